"""How far another order of arithmetic, or another machine, can move the answers of one block."""

from math import degrees, sqrt

from epiref.evidence.last_bit import (
    RADIUS_KM,
    arccosine_shift_km,
    direction_shift_deg,
    point_shift_km,
)
from epiref.search.fingerprint import PanelBlock


def rounding_limit(block: PanelBlock, last_bit: float, is_direction: bool, spread: float) -> float:
    """How far new rounding can move one answer of a block, in km or degrees.

    It allows for an arccosine, the worst form in use. `spread` is the range of the block's errors,
    which rounding is a part of and so cannot exceed.
    """
    gap_km = max(block.low_km, RADIUS_KM * sqrt(last_bit))
    anywhere_km = float(point_shift_km(4 * last_bit))
    shift_km = anywhere_km + float(arccosine_shift_km(last_bit, gap_km))
    if is_direction:
        lever_km = min(gap_km, 1.0) if block.hard else gap_km  # a pole may be as near as 1 km
        turn_deg = float(direction_shift_deg(shift_km, lever_km, by_arccosine=True))
        return min(turn_deg, spread + degrees(4 * last_bit))
    # An error that changes faster than the gap does, as Andoyer's at the antipode, magnifies it.
    shift_km *= max(1.0, spread / block.high_km)
    if block.near_antipode and block.high_km <= 100:  # series and iterations are at their worst
        shift_km = max(shift_km, 1e-6)
    return min(shift_km, spread + anywhere_km)


def may_lose_answers(distance_km: float, last_bit: float) -> bool:
    """Whether, on a line this long, the last bit can push a cosine past 1 or stall an iteration."""
    return distance_km < 4 * RADIUS_KM * sqrt(last_bit) or distance_km > 19_000
