"""All that is kept of the pairs tested for one quantity: statistics, maxima and a few pairs."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.plugins.bounds import Bound
from epiref.running.answers import MOST_STRAYS, NoAnswer
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded
from epiref.search.hangs import Zone
from epiref.search.tallies.census import Census
from epiref.search.tallies.frame import (
    BINS,
    SECTORS,
    Frame,
    SlotErrors,
    Slotted,
    off_polar,
    relative_errors,
)

# Fair samples and short lines feed statistics. Of any other pairs only the extremes mean anything.
Stratum: TypeAlias = Literal["fair", "short", "other"]

_MAX_FAILURES = 16
# The histogram of |error| has 128 steps for each doubling, from 2⁻⁵⁰ to 2³⁰. A step is read
# straight from the bits of the float: its exponent, and the first 7 of its 52 bits of fraction.
_DROPPED_BITS, _FIRST_STEP, _STEPS = 45, (1023 - 50) << 7, 80 << 7
# The fields that are simply added when two tallies are merged.
_SUMMED = (
    *("pairs", "no_answer", "untested", "fair", "fair_over", "fair_sum"),
    *("histogram", "short", "cause_squares", "cause_count"),
)


@dataclass
class Tally:
    """The counts, statistics and worst pairs of one quantity's answers."""

    frame: Frame
    leaders: Graded  # the worst pair of each bin and cell, and the shortest breach of each level
    by_distance: SlotErrors
    by_cell: SlotErrors
    pairs: int = 0
    no_answer: int = 0
    untested: int = 0
    shortest_untested_km: float = np.inf
    left_out: tuple[Zone, ...] = ()
    # The first pair with each reason for having no answer, and each hang.
    failures: list[tuple[Graded, NoAnswer]] = field(default_factory=list)
    strays: dict[str, Lines] = field(default_factory=dict)  # the first few of `Batch.strays`
    census: Census | None = None
    fair: int = 0  # how many fair samples were tried
    fair_over: int = 0  # how many of them break the bound
    fair_sum: float = 0.0  # the sum of their errors
    # One zero stands for an empty histogram, since it can be added to one of any length.
    histogram: Ints = field(default_factory=lambda: np.zeros(1, dtype=int))
    # Three rows by bin of distance, for the short lines: count, weight, and weighted squared error.
    short: Floats = field(default_factory=lambda: np.zeros((3, BINS)))
    # For a budget: the sum of each stage's squared error, and the number of pairs summed.
    cause_squares: Floats = field(default_factory=lambda: np.zeros(1))
    cause_count: int = 0

    @classmethod
    def of(cls, batch: Batch, frame: Frame, stratum: Stratum, *, census: bool = False) -> "Tally":
        """Tally one batch. Its stratum decides which statistics it feeds."""
        graded, answered = batch.graded, frame.slotted(batch.graded.answered())
        size, relative = answered.size, answered.relative
        by_distance = SlotErrors.of(answered.bins, BINS, size, relative)
        by_cell = SlotErrors.of(answered.cells, frame.rows * SECTORS, size, relative)
        worst = answered.graded.take(_worst_of_slots(answered, frame, by_distance, by_cell))
        missing = np.flatnonzero(np.isnan(graded.error))
        failed = dict.fromkeys([*missing[:1].tolist(), *batch.stuck])
        tally = cls(
            frame=frame,
            leaders=Graded.join([worst, graded.take(_first_breaches(graded, frame))]),
            by_distance=by_distance,
            by_cell=by_cell,
            pairs=graded.size,
            no_answer=len(missing),
            untested=batch.untested.size,
            shortest_untested_km=float(batch.untested.distance_km.min(initial=np.inf)),
            failures=[(graded.at(row), batch.reason(row)) for row in failed],
            strays=dict(batch.strays),
        )
        if census and graded.size:
            tally.census = Census.of(graded, frame.severities(graded))
        if stratum == "fair":
            tally._count_fair(graded, answered)
        if stratum == "short":
            tally._count_short(answered)
        return tally

    def _count_short(self, answered: Slotted) -> None:
        # Short lines are spread evenly in log length. This weight makes them even by area.
        weight = answered.graded.lines.distance_km**2
        weights = (None, weight, weight * answered.size * answered.size)
        self.short = np.array([np.bincount(answered.bins, w, BINS) for w in weights], float)

    def _count_fair(self, graded: Graded, answered: Slotted) -> None:
        bound, squares = self.frame.bound, answered.size * answered.size
        self.by_distance.add_squares(answered.bins, squares)
        self.by_cell.add_squares(answered.cells, squares)
        self.fair, self.fair_sum = graded.size, float(answered.graded.error.sum())
        self.fair_over = int(graded.breaks(bound).sum()) if bound else 0
        steps = answered.size.view(np.int64) >> _DROPPED_BITS
        steps -= _FIRST_STEP
        self.histogram = np.bincount(np.clip(steps, 0, _STEPS - 1, out=steps), minlength=_STEPS)

    def add(self, other: "Tally") -> None:
        """Merge another tally into this one."""
        self.by_distance.add(other.by_distance)
        self.by_cell.add(other.by_cell)
        both, frame = Graded.join([self.leaders, other.leaders]), self.frame
        worst = _worst_of_slots(frame.slotted(both), frame, self.by_distance, self.by_cell)
        self.leaders = both.take(np.union1d(worst, _first_breaches(both, frame)))
        for name in _SUMMED:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.shortest_untested_km = min(self.shortest_untested_km, other.shortest_untested_km)
        reasons = {reason for _, reason in self.failures}
        new = [
            (pair, why) for pair, why in other.failures if why not in reasons or why.kind == "hang"
        ]
        self.failures = (self.failures + new)[:_MAX_FAILURES]
        self.strays = dict(list((self.strays | other.strays).items())[:MOST_STRAYS])
        self.census = self.census.joined(other.census) if self.census else other.census

    def without_statistics(self) -> "Tally":
        """Copy only the maxima, pairs and counts, for answers that must enter no statistic."""
        return Tally(
            frame=self.frame,
            leaders=self.leaders,
            by_distance=self.by_distance.without_sums(),
            by_cell=self.by_cell.without_sums(),
            pairs=self.pairs,
            no_answer=self.no_answer,
            failures=self.failures,
            census=self.census,
        )

    def add_repeats(self, again: "Tally") -> None:
        """Merge in further answers to pairs that have been counted, without counting them again."""
        missing = max(self.no_answer, again.no_answer)
        self.add(replace(again, pairs=0))
        self.no_answer = missing

    def _leader_by(self, score: Floats) -> Graded | None:
        score = np.nan_to_num(score, nan=-1.0)
        return self.leaders.at(int(score.argmax())) if (score >= 0).any() else None

    def worst(self) -> Graded | None:
        """Find the answered pair with the largest error."""
        return self._leader_by(abs(self.leaders.error))

    def worst_relative(self) -> Graded | None:
        """Find the answered pair with the largest relative error."""
        return self._leader_by(relative_errors(self.leaders))

    def tightest(self, bound: Bound) -> Graded | None:
        """Find the answered pair that comes nearest to a bound, or goes furthest past it."""
        return self._leader_by(self.leaders.ratio(bound))

    def shortest_breach(self, level: Bound, *, polar: bool = True) -> Graded | None:
        """Find the shortest line that breaks a level; away from the poles, if `polar` is false."""
        among = self.leaders.breaks(level) & (polar | off_polar(self.leaders.lines))
        found = _row_of_least(self.leaders.lines.distance_km, among)
        return self.leaders.at(found[0]) if found else None

    def lowest_breach(self, bound: Bound) -> Graded | None:
        """Find the breach whose mean latitude is nearest the equator."""
        found = _row_of_least(abs(self.leaders.lines.pairs.mean_lat), self.leaders.breaks(bound))
        return self.leaders.at(found[0]) if found else None

    def percentile(self, percent: float) -> float:
        """Estimate a percentile of the size of the error on fair pairs, to within 0.8%."""
        running = np.cumsum(self.histogram)
        rank = percent / 100 * running[-1]
        step = int(np.searchsorted(running, rank))
        low, high = (
            (np.array([step, step + 1], dtype=np.int64) + _FIRST_STEP) << _DROPPED_BITS
        ).view(float)
        value = high - (high - low) * (running[step] - rank) / self.histogram[step]
        return min(float(value) if step else 0.0, float(self.by_distance.largest.max()))


def _worst_of_slots(
    slotted: Slotted, frame: Frame, by_distance: SlotErrors, by_cell: SlotErrors
) -> Ints:
    """Find the rows of the worst pair of each bin and cell, and of the worst relative error.

    Each bin also gives its worst pair away from the poles, and its worst against a relative bound.
    """
    graded, bins, cells, size, relative = slotted
    rows = [
        _first_at_maximum(bins, size, by_distance.largest),
        _first_at_maximum(cells, size, by_cell.largest),
    ]
    if not frame.is_direction and relative.max(initial=-1) >= 0:
        rows.append(np.array([relative.argmax()]))
    scores = []
    if frame.levels:
        scores.append(np.where(off_polar(graded.lines), size, -2.0))
    if frame.bound and frame.bound.relative:
        scores.append(graded.ratio(frame.bound))
    for score in scores:
        largest = np.full(BINS, -1.0)
        np.fmax.at(largest, bins, score)
        rows.append(_first_at_maximum(bins, score, largest))
    return np.unique(np.concatenate(rows))


def _first_at_maximum(slots: Ints, score: Floats, largest: Floats) -> Ints:
    """Find, for each slot, the first row that reaches the slot's largest score."""
    rows = np.flatnonzero(score == largest[slots])
    return rows[np.unique(slots[rows], return_index=True)[1]]


def _first_breaches(graded: Graded, frame: Frame) -> Ints:
    """Find the rows of each level's shortest breach, overall and away from the poles.

    The bound counts as a level, and also gives its breach nearest the equator.
    """
    rows, away_from_poles = [], off_polar(graded.lines)
    for level in {*map(Bound, frame.levels), frame.bound or Bound(np.inf)}:
        breaks = graded.breaks(level)
        shortest = _row_of_least(graded.lines.distance_km, breaks)
        rows += shortest
        if shortest and not away_from_poles[shortest[0]]:
            rows += _row_of_least(graded.lines.distance_km, breaks & away_from_poles)
    if frame.bound:
        rows += _row_of_least(abs(graded.lines.pairs.mean_lat), graded.breaks(frame.bound))
    return np.unique(np.array(rows, dtype=np.intp))


def _row_of_least(key: Floats, among: Mask) -> list[int]:
    """List the one marked row with the least key. The list is empty if no row is marked."""
    return [int(np.where(among, key, np.inf).argmin())] if among.any() else []
