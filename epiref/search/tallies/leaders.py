"""A tally's *leaders*: the worst of each slot, and the first to break each level."""

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.plugins.bounds import Bound
from epiref.search.grading import Graded
from epiref.search.tallies.frame import BINS, Frame, SlotErrors, Slotted, off_polar


def worst_of_slots(
    slotted: Slotted, frame: Frame, by_distance: SlotErrors, by_cell: SlotErrors
) -> Ints:
    """The worst of each cell and bin: in all, off the poles, and against a relative bound."""
    graded, bins, cells, size, _ = slotted
    found = [_best(bins, size, by_distance.largest), _best(cells, size, by_cell.largest)]
    if not frame.is_direction and slotted.relative.max(initial=-1) >= 0:
        found.append(np.array([slotted.relative.argmax()]))
    scores = [np.where(off_polar(graded.lines), size, -2.0)] if frame.levels else []
    if frame.bound and frame.bound.relative:
        scores.append(graded.ratio(frame.bound))
    found += [_best(bins, score, _largest(bins, score)) for score in scores]
    return np.unique(np.concatenate(found))


def first_breaches(graded: Graded, frame: Frame) -> Ints:
    """The shortest breach of each level, and of the bound also the one nearest the equator."""
    found, away_from_poles = [], off_polar(graded.lines)
    for level in {*map(Bound, frame.levels), frame.bound or Bound(np.inf)}:
        breaks = graded.breaks(level)
        shortest = least(graded.lines.distance_km, breaks)
        found += shortest
        if shortest and not away_from_poles[shortest[0]]:
            found += least(graded.lines.distance_km, breaks & away_from_poles)
    if frame.bound:
        found += least(abs(graded.lines.pairs.mean_lat), graded.breaks(frame.bound))
    return np.unique(np.array(found, dtype=np.intp))


def least(key: Floats, among: Mask) -> list[int]:
    """The row with the least key among some, or no row."""
    return [int(np.where(among, key, np.inf).argmin())] if among.any() else []


def _largest(bins: Ints, score: Floats) -> Floats:
    largest = np.full(BINS, -1.0)
    np.fmax.at(largest, bins, score)
    return largest


def _best(slots: Ints, size: Floats, largest: Floats) -> Ints:
    """For each slot, the first pair that reaches its maximum."""
    found = np.flatnonzero(size == largest[slots])
    return found[np.unique(slots[found], return_index=True)[1]]
