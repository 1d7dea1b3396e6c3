"""Which pairs a tally holds on to: the worst of each slot, and the first to break each level."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.plugins.bounds import Bound
from epiref.search.grading import Graded
from epiref.search.tallies.frame import (
    BINS,
    SHORTEST_RELATIVE_KM,
    Frame,
    Placed,
    Spread,
    off_polar,
    relative_errors,
)


def worst_of_slots(placed: Placed, frame: Frame, by_distance: Spread, by_cell: Spread) -> Ints:
    """The worst of each cell and bin: in all, off the poles, and against a relative bound."""
    graded, bins, cells, size = placed
    found = [_best(bins, size, by_distance.largest), _best(cells, size, by_cell.largest)]
    if graded.size and not frame.is_direction and (relative := relative_errors(graded)).max() >= 0:
        found.append(np.array([relative.argmax()]))
    scores = [_off_polar_sizes(placed)] if frame.levels else []
    if frame.bound and frame.bound.relative:
        scores.append(graded.ratio(frame.bound))
    found += [_best(bins, score, _largest(bins, score)) for score in scores]
    return np.unique(np.concatenate(found))


def first_breaches(graded: Graded, frame: Frame) -> Ints:
    """The shortest breach of each level, and of the bound also the one nearest the equator."""
    found, inhabited = [], off_polar(graded.lines)
    for level in {*map(Bound, frame.levels), frame.bound or Bound(np.inf)}:
        found += (first := least(graded.lines.distance_km, breaks := graded.breaks(level)))
        if first and not inhabited[first[0]]:
            found += least(graded.lines.distance_km, breaks & inhabited)
    if frame.bound:
        found += least(abs(graded.lines.pairs.mean_lat), graded.breaks(frame.bound))
    return np.unique(np.array(found, dtype=np.intp))


def least(key: Floats, among: Mask) -> list[int]:
    """The row with the least key among some, or no row."""
    return [int(np.where(among, key, np.inf).argmin())] if among.any() else []


def _off_polar_sizes(placed: Placed) -> Floats:
    return np.where(off_polar(placed.graded.lines), placed.size, -2.0)


def _largest(bins: Ints, score: Floats) -> Floats:
    largest = np.full(BINS, -1.0)
    np.fmax.at(largest, bins, score)
    return largest


def _best(slots: Ints, size: Floats, largest: Floats) -> Ints:
    """For each slot, the first pair that reaches its maximum."""
    found = np.flatnonzero(size == largest[slots])
    return found[np.unique(slots[found], return_index=True)[1]]


@dataclass(frozen=True)
class Sieve:
    """Passes every pair that could raise a tally's maxima or join its leaders, and few others.

    After a million samples, only a pair in a thousand is news. Sifting first saves most of the
    cost of tallying, and leaves the tally just as it would have been.
    """

    bound: Bound | None
    by_distance: Spread
    by_cell: Spread
    floor: Floats  # by bin: the error that makes a leader there
    ratio: Floats  # by bin: the same, as a multiple of what the bound allows
    reach_km: float  # a breach of the bound is news if it is shorter than this,
    lat_deg: float  # or nearer the equator

    @classmethod
    def of(cls, leaders: Graded, frame: Frame, by_distance: Spread, by_cell: Spread) -> "Sieve":
        placed, lines, bound = frame.placed(leaders), leaders.lines, frame.bound or Bound(np.inf)
        floor = _largest(placed.bins, _off_polar_sizes(placed) if frame.levels else placed.size)
        for level in frame.levels:
            breaches = placed.bins[leaders.breaks(Bound(level)) & off_polar(lines)]
            shorter = floor[: breaches.min(initial=BINS) + 1]
            np.minimum(shorter, level, out=shorter)
        breaks = leaders.breaks(bound)
        return cls(
            frame.bound,
            by_distance,
            by_cell,
            floor,
            _largest(placed.bins, leaders.ratio(bound)),
            lines.distance_km[breaks & off_polar(lines)].min(initial=np.inf),
            abs(lines.pairs.mean_lat)[breaks].min(initial=np.inf),
        )

    def passing(self, placed: Placed) -> Ints:
        """The rows that pass, of pairs that all have answers."""
        graded, bins, cells, size = placed
        relative = size / np.maximum(graded.truth, SHORTEST_RELATIVE_KM)
        news = size > self.floor[bins]
        news |= size > self.by_cell.largest[cells]
        news |= relative > self.by_distance.relative[bins]
        news |= relative > self.by_cell.relative[cells]
        if self.bound:
            sooner = graded.lines.distance_km < self.reach_km
            sooner |= abs(graded.lines.pairs.mean_lat) < self.lat_deg
            news |= sooner & graded.breaks(self.bound)
        if self.bound and self.bound.relative:
            news |= graded.ratio(self.bound) > self.ratio[bins]
        return np.flatnonzero(news)
