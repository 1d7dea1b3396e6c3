"""Whether the code rounds as it did, and how far another rounding can move its answers."""

from dataclasses import dataclass
from math import degrees, inf, sqrt

import numpy as np

from epiref.evidence.last_bit import (
    DOUBLE,
    RADIUS_KM,
    SINGLE,
    arccosine_shift_km,
    direction_shift_deg,
    point_shift_km,
)
from epiref.search.fingerprint import NEAR_ANTIPODE_KM, PanelBlock
from epiref.verdicts.baselines.sums import BlockSums, PanelSums

BAND_DIGIT = 2e-6  # a band of a fingerprint is stored to six decimals
_FEWEST_ANSWERS = 100  # whose range is sure to show the rounding


@dataclass(frozen=True)
class Rounding:
    """The arithmetic of one quantity, as far as it bears on comparing two runs."""

    is_direction: bool
    last_bit: float
    loses_short_lines: bool = True  # as an arccosine does
    printed_step: float = 0.0
    # An arccosine or a haversine rounds on lines of every length. If only some lengths have moved,
    # neither is the cause, and nothing is allowed for them.
    at_all_lengths: bool = True

    @classmethod
    def of_any_formula(cls, panel: PanelSums) -> "Rounding":
        """The rounding of the worst formula in the code's precision."""
        return cls(panel.quantity.is_direction, SINGLE if panel.single_precision else DOUBLE)

    def limit(self, block: PanelBlock, spread: float | None, largest: float = 0.0) -> float:
        """How far another rounding moves one answer of a block, at worst, in km or degrees.

        `spread` is the range of the block's errors, if there are enough to tell. Rounding is a part
        of that range, and so cannot exceed it. `largest` is the size of the largest error.
        """
        if not self.at_all_lengths:
            return 2 * self._anywhere_km(block.longest_km) + self.printed_step
        gap_km, error = max(block.low_km, RADIUS_KM * sqrt(self.last_bit)), self.last_bit
        if block.near_antipode:
            error *= 4  # a haversine sums several terms to nearly 1, and is half of 1 − cos
        elif block.high_km > 10_000 or not self.loses_short_lines:
            gap_km = NEAR_ANTIPODE_KM
        anywhere_km = self._anywhere_km(block.longest_km + (0 if self.is_direction else largest))
        shift_km = anywhere_km + float(arccosine_shift_km(error, gap_km))
        cap = inf if spread is None else spread
        if self.is_direction:
            lever_km = min(gap_km, 1.0) if block.hard else gap_km  # a pole may be as near as 1 km
            turn_deg = float(direction_shift_deg(shift_km, lever_km, by_arccosine=True))
            return min(turn_deg, cap + degrees(4 * self.last_bit)) + self.printed_step
        if spread and (block.near_antipode or self.last_bit == DOUBLE):
            # An error that changes faster than the gap does, as Andoyer's at 180°, magnifies it.
            shift_km *= max(1.0, spread / block.high_km)
        if block.near_antipode and block.high_km <= 100:  # series and iterations are at their worst
            shift_km = max(shift_km, 1e-6)
        return min(shift_km, cap + anywhere_km) + self.printed_step

    def limit_in(self, block: PanelBlock, sums: BlockSums) -> float:
        """The `limit` for a block with these sums."""
        answers = sums.pairs - sums.no_answer
        return self.limit(block, sums.spread if answers >= _FEWEST_ANSWERS else None, sums.largest)

    def anywhere(self, block: PanelBlock) -> float:
        """How far another rounding moves an answer even of the best formula, in km or degrees."""
        shift_km = self._anywhere_km(block.longest_km)
        if not self.is_direction:
            return shift_km
        turn_deg = direction_shift_deg(shift_km, block.low_km, by_arccosine=False)
        return float(turn_deg) + 360 * self.last_bit

    def _anywhere_km(self, length_km: float) -> float:
        """What the last bits of the coordinates, or of a long result, do to a distance."""
        return float(point_shift_km(4 * self.last_bit, max(1.0, length_km / RADIUS_KM / 2)))

    def is_erratic_in(self, block: PanelBlock, was: BlockSums, now: BlockSums) -> bool:
        """Whether rounding decides so much of some answers that the block's sum shows nothing."""
        if (was.no_answer or now.no_answer) and self.may_lose_answers(block.shortest_km):
            return True
        # Within metres of a pole, an arccosine in single precision may give any direction at all.
        return self.is_direction and self.last_bit == SINGLE and block.hard and was.largest > 10

    def may_lose_answers(self, distance_km: float) -> bool:
        """Whether rounding can push a cosine past 1, or stall an iteration, at this length."""
        is_near_an_end = distance_km < 4 * RADIUS_KM * sqrt(self.last_bit) or distance_km > 19_000
        return is_near_an_end and self.at_all_lengths


def find_new_rounding(old: PanelSums, new: PanelSums) -> Rounding | None:
    """The arithmetic, if it seems to round differently than it did; otherwise None.

    New rounding moves answers all over the domain. A change that is confined to one part of it is
    not excused.
    """
    same = [
        was.sum_x == now.sum_x
        for block, (was, now) in old.blocks_shared_with(new).items()
        if block.low_km >= 1 and not block.near_antipode
    ]
    at_all_lengths = 3 * sum(same) < len(same) or not same
    is_direction = old.quantity.is_direction
    if not (old.single_precision and new.single_precision):
        return Rounding(is_direction, DOUBLE) if at_all_lengths else None

    for was, now in ((old.by_latitude, new.by_latitude), (old.by_longitude, new.by_longitude)):
        moved, filled = abs(now - was) > BAND_DIGIT, np.count_nonzero(was)
        if 3 * moved.sum() <= filled:
            return None
    if is_direction and not at_all_lengths:
        return None
    loses_short_lines = is_direction or (old.loses_short_lines and new.loses_short_lines)
    printed_step = min(old.printed_step, new.printed_step)
    return Rounding(is_direction, SINGLE, loses_short_lines, printed_step, at_all_lengths)
