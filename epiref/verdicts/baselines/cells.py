"""Telling a local change from new rounding in single precision, by the cells of a block.

New rounding moves the sum of every cell, as a random walk over its pairs. A local change moves a
few cells much further. So the size of the rounding is measured on the cells themselves, and the
model of rounding only caps it, lest a change everywhere be taken for rounding.
"""

from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.last_bit import SINGLE
from epiref.search.fingerprint import PanelBlock
from epiref.verdicts.baselines.rounding import Rounding
from epiref.verdicts.baselines.sums import BlockSums

# Rounding has longer tails than a normal distribution, and there are thousands of cells. These
# margins were set on five common formulas, each under harmless edits and compiler flags.
_SIGMAS = 7
_BADLY_ROUNDED_PAIRS = 3  # that any cell may have, however quiet the others are
_FEWEST_CELLS = 16  # on which the rounding can be measured


class CellComparison(NamedTuple):
    changed: Mask  # by row and column
    unseen: float  # the change on one pair that the fullest cell can hide, in km or degrees


def compare_cells(
    block: PanelBlock, was: BlockSums, now: BlockSums, rounding: Rounding, tolerance: float
) -> CellComparison | None:
    """Find the cells that have moved by more than rounding. None if they cannot be compared."""
    if was.cells is None or now.cells is None or not np.array_equal(was.cells[0], now.cells[0]):
        return None
    counts, moved = was.cells[0], abs(now.cells - was.cells)
    root_counts, filled = np.sqrt(counts), counts > 0
    worst = rounding.limit_in(block, was)
    # Rounding is coarser near longitude 180° than elsewhere, so a quiet majority proves little.
    anywhere = rounding.anywhere(block)

    def allowance(moved: Floats, stored: Floats, worst: float) -> Floats:
        scatter = worst
        if filled.sum() >= _FEWEST_CELLS:
            # Three quarters of a normal distribution lie within 1.15 standard deviations.
            measured = np.percentile(moved[filled] / root_counts[filled], 75) / 1.15
            scatter = min(max(float(measured), anywhere / 3), worst)
        last_stored_digit = 4 * SINGLE * abs(stored)
        random_walk: Floats = _SIGMAS * scatter * root_counts
        return random_walk + _BADLY_ROUNDED_PAIRS * worst + last_stored_digit

    signed = allowance(moved[1], was.cells[1], worst) + 3 * tolerance * root_counts
    changed = moved[1] > signed
    if was.loses_short_lines == now.loses_short_lines:  # or one sum is tapered, and the other plain
        if rounding.loses_short_lines:  # the shortest lines round worst, and are tapered most
            worst = max(worst * block.low_km / block.high_km, anywhere)
        bias = anywhere if block.hard or block.low_km < 1000 else anywhere / 3
        changed |= moved[2] > allowance(moved[2], was.cells[2], worst) + (bias + tolerance) * counts
    return CellComparison(changed, float(signed.max()))
