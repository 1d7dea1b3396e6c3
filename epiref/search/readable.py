"""Pairs that the search found, rounded to the fewest digits that still show the same."""

from collections.abc import Callable

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pairs
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines, Space
from epiref.search.grading import Graded
from epiref.search.record import Record
from epiref.search.shrink import ROUNDS, shrink
from epiref.search.tallies.tally import Tally

_KEPT = 1 - 1e-6  # of the worst error, when its pair is rounded


def simplest(
    record: Record,
    quantity: Quantity,
    found: Graded,
    still: Callable[[Graded], Mask],
    among: Callable[[Lines], Mask] | None = None,
    rounds: int = ROUNDS,
) -> Graded:
    """A pair with as few digits as will `still` show what this one shows."""
    if not record.job.source.searchable:
        return found
    space, unanswered = record.job.space, bool(np.isnan(found.error[0]))

    def first_that_shows(lines: Lines) -> Graded | None:
        allowed = space.holds(lines) & among(lines) if among else space.holds(lines)
        graded = record.grade(lines.take(allowed), quantity, risk_hang=unanswered).graded
        rows = np.flatnonzero(still(graded))
        return graded.at(rows[0]) if len(rows) else None

    if found.lines.other_style[0] and rounds > 1:
        found = first_that_shows(found.lines.in_style(other=False)) or found
    if quantity == HYPOCENTRAL and rounds > 1:
        found = first_that_shows(_with_rounder_depths(found.lines, space)) or found
    seen = {found.lines.pairs.row(0): found}

    def shows(pairs: Pairs) -> Mask:
        shown = first_that_shows(record.moved_to(found.lines, pairs))
        if shown is None:
            return np.zeros(pairs.size, dtype=bool)
        seen[shown.lines.pairs.row(0)] = shown
        same: Mask = (np.transpose(pairs) == shown.lines.pairs.row(0)).all(axis=1)
        return same

    return seen[shrink(found.lines.pairs.row(0), shows, rounds)]


def _with_rounder_depths(line: Lines, space: Space) -> Lines:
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
    """The best pair by some score, rounded as far as keeps its score and its side of the bound."""
    bound = record.tally(quantity).frame.bound or Bound(np.inf)

    def as_good_as(model: Graded) -> Callable[[Graded], Mask]:
        least, broken = score(model)[0] * _KEPT, model.breaks(bound)[0]
        return lambda graded: (score(graded) >= least) & (graded.breaks(bound) >= broken)

    found = best(record.tally(quantity))
    if found is None:
        return None
    for _ in range(3):  # rounding may come upon a better pair, which is then rounded in its turn
        simple = simplest(record, quantity, found, as_good_as(found))
        found = best(record.tally(quantity)) or found
        if as_good_as(found)(simple)[0]:
            return simple
    return found
