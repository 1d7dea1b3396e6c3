"""Rounding the pairs that a search found to the fewest digits that still show the same error."""

from collections.abc import Callable

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pairs
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines, Space
from epiref.search.grading import Graded
from epiref.search.places import LineTest, anywhere
from epiref.search.record import Record
from epiref.search.shrink import ROUNDS, shrink
from epiref.search.tallies.tally import Tally

_SHARE_TO_KEEP = 1 - 1e-6  # of the worst error, when its pair is rounded


def simplest(
    record: Record,
    quantity: Quantity,
    found: Graded,
    shows_fault: Callable[[Graded], Mask],
    in_place: LineTest = anywhere,
    rounds: int = ROUNDS,
) -> Graded:
    """Round a pair to as few digits as still pass `shows_fault`, staying in a place if given.

    The usual style of call and a round depth are preferred too. A listed pair is not changed.
    """
    if not record.job.source.searchable:
        return found
    space, unanswered = record.job.space, bool(np.isnan(found.error[0]))

    def first_that_shows(lines: Lines) -> Graded | None:
        allowed = space.holds(lines) & in_place(lines)
        graded = record.grade(lines.take(allowed), quantity, risk_hang=unanswered).graded
        rows = np.flatnonzero(shows_fault(graded))
        return graded.at(rows[0]) if len(rows) else None

    if found.lines.other_style[0] and rounds > 1:
        found = first_that_shows(found.lines.in_style(other=False)) or found
    if quantity == HYPOCENTRAL and rounds > 1:
        found = first_that_shows(_with_rounder_depths(found.lines, space)) or found
    seen = {found.lines.pairs.row(0): found}

    def mark_first_that_shows(pairs: Pairs) -> Mask:
        shown = first_that_shows(record.moved_to(found.lines, pairs))
        if shown is None:
            return np.zeros(pairs.size, dtype=bool)
        seen[shown.lines.pairs.row(0)] = shown
        same: Mask = (np.transpose(pairs) == shown.lines.pairs.row(0)).all(axis=1)
        return same

    return seen[shrink(found.lines.pairs.row(0), mark_first_that_shows, rounds)]


def _with_rounder_depths(line: Lines, space: Space) -> Lines:
    """Copy a line with its depth and height rounded in several ways, the roundest first."""
    depth_km, height_km = float(line.depth_km[0]), float(line.height_km[0])
    depths = [round(depth_km, digits) for digits in (-4, -2, -1, 0, 1, 3)]
    heights = [0.0, *(round(height_km, digits) + 0.0 for digits in (0, 1, 3))]
    return line.take(np.zeros(len(depths) * len(heights), dtype=int))._replace(
        depth_km=np.clip(depths * len(heights), *space.depths_km),
        height_km=np.repeat(heights, len(depths)),
    )


def rounded_best(
    record: Record,
    quantity: Quantity,
    best: Callable[[Tally], Graded | None],
    score: Callable[[Graded], Floats],
) -> Graded | None:
    """Round a tally's best pair by some score, keeping that score and any breach of the bound."""
    bound = record.tally(quantity).frame.bound or Bound(np.inf)

    def as_good_as(original: Graded) -> Callable[[Graded], Mask]:
        least_score, broken = score(original)[0] * _SHARE_TO_KEEP, original.breaks(bound)[0]
        return lambda graded: (score(graded) >= least_score) & (graded.breaks(bound) >= broken)

    found = best(record.tally(quantity))
    if found is None:
        return None
    for _ in range(3):  # rounding may find a better pair, which must then be rounded too
        simple = simplest(record, quantity, found, as_good_as(found))
        found = best(record.tally(quantity)) or found
        if as_good_as(found)(simple)[0]:
            return simple
    return found
