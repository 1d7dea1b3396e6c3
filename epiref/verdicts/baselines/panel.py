"""The answers on the panel, compared with those of a baseline by their fingerprints."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal, NamedTuple

import numpy as np

from epiref.earth.pairs import Mask
from epiref.evidence.last_bit import DOUBLE, SINGLE
from epiref.search.fingerprint import PanelBlock
from epiref.verdicts.baselines.cells import CellComparison, compare_cells
from epiref.verdicts.baselines.rounding import BAND_DIGIT, Rounding, find_new_rounding
from epiref.verdicts.baselines.sums import BlockSums, PanelSums
from epiref.verdicts.baselines.where import describe_epicentres, describe_lengths

# How far each answer may move. A block sums up to a million, so this is finer than for a figure.
ANSWER_TOLERANCE_KM = 1e-8
_WEIGHT_ROUNDING = 1e-10  # where the pairs differ in their last bit, as on another machine
# A change may be partly cancelled by the rounding, or have a small weight.
_SAFETY = 1.5


@dataclass(frozen=True)
class Sensitivity:
    """The smallest change on one pair that is seen, on ordinary lines of some lengths."""

    low_km: float
    high_km: float
    smallest_seen: float | None  # in km, or in degrees for a direction; None if any can be missed


@dataclass(frozen=True, kw_only=True)
class PanelCoverage:
    """How much of one fingerprint was compared, and how finely. A row of the JSON's `panel`."""

    finding: str
    quantity: str
    other_style: bool
    answers: Literal["same", "close", "changed"]  # close: within rounding and the tolerance
    pairs: int
    # The pairs that were not compared, for each of the three reasons.
    left_out: int  # the code hangs, crashes or keeps failing on lines like them
    unmatched: int  # their blocks held other pairs in the baseline
    unsteady: int  # rounding makes some answers of their blocks erratic, or missing
    sensitivity: tuple[Sensitivity, ...]  # if the answers are close


class ChangedBlock(NamedTuple):
    """A block of the panel whose answers have changed, with its old and new sums."""

    block: PanelBlock
    was: BlockSums
    now: BlockSums
    missing_has_changed: bool  # its count of missing answers, by more than rounding explains


class PanelComparison(NamedTuple):
    coverage: PanelCoverage
    new_rounding: Rounding | None
    where: str | None  # the lines on which the answers have changed, if any have
    changed_blocks: tuple[ChangedBlock, ...]


class _BlockComparison(NamedTuple):
    has_changed: bool
    unseen: float | None = None  # the change on one pair that can hide; None if any can
    cells: CellComparison | None = None
    missing_has_changed: bool = False


def compare_panel(label: str, old: PanelSums, new: PanelSums, tolerance: float) -> PanelComparison:
    """Compare two fingerprints of one quantity. Each answer may move by `tolerance`."""
    new_rounding, shared = find_new_rounding(old, new), old.blocks_shared_with(new)
    compared = {
        block: _compare_block(block, was, now, old, new_rounding, tolerance)
        for block, (was, now) in shared.items()
    }
    changed = {block: each for block, each in compared.items() if each.has_changed}

    where, sensitivity = None, []
    answers: Literal["same", "close", "changed"] = "same"
    if changed:
        answers = "changed"
        rows, columns = _locate_change(old, new, changed, new_rounding)
        where = describe_lengths(list(changed)) + describe_epicentres(old.region, rows, columns)
    elif any(was.shift_to(now) for was, now in shared.values()):
        answers = "close"
        for block, each in compared.items():
            if not (block.hard or block.near_antipode):
                smallest_seen = None if each.unseen is None else _SAFETY * each.unseen
                if old.quantity.is_direction and (smallest_seen or 0) > 180:
                    smallest_seen = None
                sensitivity.append(Sensitivity(block.low_km, block.high_km, smallest_seen))

    pairs = max(old.pairs + old.untested, new.pairs + new.untested)
    matched = sum(was.pairs for was, _ in shared.values())
    unsteady = [block for block, each in compared.items() if each == _BlockComparison(False)]
    coverage = PanelCoverage(
        finding=label,
        quantity=old.quantity.name,
        other_style=old.other_style,
        answers=answers,
        pairs=pairs,
        left_out=new.untested,
        unmatched=pairs - new.untested - matched,
        unsteady=sum(old.blocks[block].pairs for block in unsteady),
        sensitivity=tuple(sensitivity),
    )
    changed_blocks = tuple(
        ChangedBlock(block, *shared[block], each.missing_has_changed)
        for block, each in changed.items()
    )
    return PanelComparison(coverage, new_rounding, where, changed_blocks)


def _compare_block(
    block: PanelBlock,
    was: BlockSums,
    now: BlockSums,
    old: PanelSums,
    new_rounding: Rounding | None,
    tolerance: float,
) -> _BlockComparison:
    """Compare one block's count of missing answers, its extremes, its sum, and any cells."""
    is_unsteady = new_rounding is not None and new_rounding.is_erratic_in(block, was, now)
    by_chance = 0.0
    if new_rounding and is_unsteady:
        most_missing = max(was.no_answer, now.no_answer)
        by_chance = most_missing / 2 + 3 * sqrt(most_missing)
        if new_rounding.last_bit == SINGLE:  # the last bit of a constant decides for many pairs
            if old.quantity.is_direction:
                return _BlockComparison(False)
            by_chance = most_missing
    if abs(now.no_answer - was.no_answer) > by_chance:
        return _BlockComparison(True, missing_has_changed=True)
    if was.least is None or was.greatest is None or now.least is None or now.greatest is None:
        return _BlockComparison(False, None if is_unsteady else 0.0)

    each_answer, odd_answer = tolerance + _WEIGHT_ROUNDING * was.largest, 0.0
    if new_rounding:
        each_answer += new_rounding.limit_in(block, was)
    elif old.single_precision:
        # Such code may work in double precision inside. When that rounds differently, the last
        # bit of an odd result turns over.
        inside = Rounding(old.quantity.is_direction, DOUBLE)
        each_answer += inside.limit_in(block, was)
        odd_answer = 4 * SINGLE * (360 if old.quantity.is_direction else block.longest_km)
    extremes_moved = max(abs(now.least - was.least), abs(now.greatest - was.greatest))
    has_changed = extremes_moved > 4 * each_answer + odd_answer
    if is_unsteady:
        return _BlockComparison(has_changed)

    allowed = each_answer * _growth_in_sum(was) + odd_answer
    has_changed |= was.shift_to(now) > allowed
    unseen = min(allowed, was.spread + 4 * each_answer + odd_answer)
    cells = compare_cells(block, was, now, new_rounding, tolerance) if new_rounding else None
    if cells:
        has_changed |= bool(cells.changed.any())
        unseen = min(unseen, cells.unseen)
    return _BlockComparison(has_changed, unseen, cells)


def _growth_in_sum(sums: BlockSums) -> float:
    """How many times further a block's sum can move than each of its answers does.

    Small changes add up as a random walk; and, if they are all alike, as the weights do.
    """
    return 3 * sqrt(sums.pairs) + sums.weight


def _locate_change(
    old: PanelSums,
    new: PanelSums,
    changed: dict[PanelBlock, _BlockComparison],
    new_rounding: Rounding | None,
) -> tuple[Mask, Mask]:
    """Mark the bands of the epicentre's latitude and longitude where the answers have changed."""
    grids = [each.cells.changed for each in changed.values() if each.cells]
    if grids := [grid for grid in grids if grid.any()]:
        finest = max(grid.size for grid in grids)
        cells = np.any([grid for grid in grids if grid.size == finest], axis=0)
        return np.asarray(cells.any(axis=1)), np.asarray(cells.any(axis=0))

    rows, columns = abs(new.by_latitude - old.by_latitude), abs(new.by_longitude - old.by_longitude)
    least = BAND_DIGIT
    if new_rounding:  # which has moved every band a little
        shift = min(old.blocks[block].shift_to(new.blocks[block]) for block in changed)
        background = max(shift / 20, 8 * float(np.median(rows)))
        # A background that rounding cannot make is itself a change, all over the domain.
        most_by_rounding = sum(
            new_rounding.limit_in(block, sums) * _growth_in_sum(sums)
            for block, sums in old.blocks.items()
        )
        least = max(least, min(background, most_by_rounding))
    return rows > least, columns > least
