"""How far another order of arithmetic, or another machine, can move the answers of one block."""

from math import degrees, sqrt

from epiref.search.fingerprint import PanelBlock

DOUBLE, SINGLE = 2.0**-53, 2.0**-24  # the last bit, as a share of the number
_RADIUS_KM = 6371.0


def rounding(block: PanelBlock, last_bit: float, is_direction: bool, spread: float) -> float:
    """For one answer, in km or degrees. The block's errors have this `spread`, from least to most.

    The worst form in use is an arccosine. At a gap d from the epicentre or its antipode, the last
    bit of a cosine is worth R²/d times that bit, up to R times its square root: 7 cm in double
    precision and 1.6 km in single.
    """
    gap_km = max(block.low_km, _RADIUS_KM * sqrt(last_bit))
    anywhere_km = 4 * _RADIUS_KM * last_bit
    blur_km = anywhere_km + _RADIUS_KM**2 * last_bit / gap_km
    if is_direction:  # which may be an arccosine again, of a ratio to that distance
        gap_km = min(gap_km, 1.0) if block.hard else gap_km  # a pole may be as near as that
        return min(degrees(sqrt(blur_km / gap_km)), spread + degrees(4 * last_bit))
    # An error that changes faster than the gap does, as Andoyer's at the antipode, magnifies it.
    magnified_km = blur_km * max(1.0, spread / block.high_km)
    if block.near_antipode and block.high_km <= 100:  # series and iterations are at their worst
        magnified_km = max(magnified_km, 1e-6)
    return min(magnified_km, spread + anywhere_km)


def may_lose_answers(distance_km: float, last_bit: float) -> bool:
    """Whether, on a line this long, the last bit can push a cosine past 1 or stall an iteration."""
    return distance_km < 4 * _RADIUS_KM * sqrt(last_bit) or distance_km > 19_000
