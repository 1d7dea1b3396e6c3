"""All that is kept of the pairs tested for one quantity: statistics, maxima and a few pairs."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints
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
from epiref.search.tallies.leaders import first_breaches, least, worst_of_slots

# Fair samples and short lines feed statistics. Of any other pairs only the extremes mean anything.
Stratum: TypeAlias = Literal["fair", "short", "other"]

_MOST_FAILURES = 16
# |error| is counted by the leading bits of its float: 128 steps an octave from 2⁻⁵⁰ to 2³⁰.
_SHIFT, _FIRST, _STEPS = 45, (1023 - 50) << 7, 80 << 7


@dataclass
class Tally:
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
    strays: dict[str, Lines] = field(default_factory=dict)  # the first few; see `Batch`
    census: Census | None = None
    fair: int = 0
    fair_over: int = 0
    fair_sum: float = 0.0
    histogram: Ints = field(default_factory=lambda: np.zeros(1, dtype=int))  # broadcasts
    # By bin, the short lines' count, and their weights and squares as if they were fair.
    short: Floats = field(default_factory=lambda: np.zeros((3, BINS)))
    cause_squares: Floats = field(default_factory=lambda: np.zeros(1))  # by stage
    cause_count: int = 0

    @classmethod
    def of(cls, batch: Batch, frame: Frame, stratum: Stratum, *, census: bool = False) -> "Tally":
        graded, answered = batch.graded, frame.slotted(batch.graded.answered())
        size, relative = answered.size, answered.relative
        by_distance = SlotErrors.of(answered.bins, BINS, size, relative)
        by_cell = SlotErrors.of(answered.cells, frame.rows * SECTORS, size, relative)
        worst = answered.graded.take(worst_of_slots(answered, frame, by_distance, by_cell))
        missing = np.flatnonzero(np.isnan(graded.error))
        failed = dict.fromkeys([*missing[:1].tolist(), *batch.stuck])
        tally = cls(
            frame=frame,
            leaders=Graded.join([worst, graded.take(first_breaches(graded, frame))]),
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
        weight = answered.graded.lines.distance_km**2  # from even in log s to even by area
        weights = (None, weight, weight * answered.size * answered.size)
        self.short = np.array([np.bincount(answered.bins, w, BINS) for w in weights], float)

    def _count_fair(self, graded: Graded, answered: Slotted) -> None:
        bound, squares = self.frame.bound, answered.size * answered.size
        self.by_distance.count_in(answered.bins, squares)
        self.by_cell.count_in(answered.cells, squares)
        self.fair, self.fair_sum = graded.size, float(answered.graded.error.sum())
        self.fair_over = int(graded.breaks(bound).sum()) if bound else 0
        steps = answered.size.view(np.int64) >> _SHIFT
        steps -= _FIRST
        self.histogram = np.bincount(np.clip(steps, 0, _STEPS - 1, out=steps), minlength=_STEPS)

    def add(self, other: "Tally") -> None:
        self.by_distance.add(other.by_distance)
        self.by_cell.add(other.by_cell)
        both, frame = Graded.join([self.leaders, other.leaders]), self.frame
        worst = worst_of_slots(frame.slotted(both), frame, self.by_distance, self.by_cell)
        self.leaders = both.take(np.union1d(worst, first_breaches(both, frame)))
        for name in _SUMMED:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.shortest_untested_km = min(self.shortest_untested_km, other.shortest_untested_km)
        reasons = {reason for _, reason in self.failures}
        unseen = [(x, why) for x, why in other.failures if why not in reasons or why.kind == "hang"]
        self.failures = (self.failures + unseen)[:_MOST_FAILURES]
        self.strays = dict(list((self.strays | other.strays).items())[:MOST_STRAYS])
        self.census = self.census.joined(other.census) if self.census else other.census

    def without_statistics(self) -> "Tally":
        """Its maxima, its pairs and their count, for answers that must not enter a statistic."""
        return Tally(
            frame=self.frame,
            leaders=self.leaders,
            by_distance=self.by_distance.maxima_alone(),
            by_cell=self.by_cell.maxima_alone(),
            pairs=self.pairs,
            no_answer=self.no_answer,
            failures=self.failures,
            census=self.census,
        )

    def add_repeats(self, again: "Tally") -> None:
        """Take in further answers to pairs that have been counted."""
        missing = max(self.no_answer, again.no_answer)
        self.add(replace(again, pairs=0))
        self.no_answer = missing

    def _top(self, score: Floats) -> Graded | None:
        score = np.nan_to_num(score, nan=-1.0)
        return self.leaders.at(int(score.argmax())) if (score >= 0).any() else None

    def worst(self) -> Graded | None:
        """The answered pair with the largest error."""
        return self._top(abs(self.leaders.error))

    def worst_relative(self) -> Graded | None:
        return self._top(relative_errors(self.leaders))

    def tightest(self, bound: Bound) -> Graded | None:
        """The answered pair that comes nearest to a bound, or goes furthest past it."""
        return self._top(self.leaders.ratio(bound))

    def shortest_breach(self, level: Bound, *, polar: bool = True) -> Graded | None:
        among = self.leaders.breaks(level) & (polar | off_polar(self.leaders.lines))
        found = least(self.leaders.lines.distance_km, among)
        return self.leaders.at(found[0]) if found else None

    def lowest_breach(self, bound: Bound) -> Graded | None:
        """The breach whose mean latitude is nearest the equator."""
        found = least(abs(self.leaders.lines.pairs.mean_lat), self.leaders.breaks(bound))
        return self.leaders.at(found[0]) if found else None

    def percentile(self, percent: float) -> float:
        """Of |error| over the answered fair pairs, to within 0.8%."""
        running = np.cumsum(self.histogram)
        rank = percent / 100 * running[-1]
        step = int(np.searchsorted(running, rank))
        low, high = (np.array([step, step + 1], dtype=np.int64) + _FIRST << _SHIFT).view(float)
        value = high - (high - low) * (running[step] - rank) / self.histogram[step]
        return min(float(value) if step else 0.0, float(self.by_distance.largest.max()))


_SUMMED = (
    *("pairs", "no_answer", "untested", "fair", "fair_over", "fair_sum"),
    *("histogram", "short", "cause_squares", "cause_count"),
)
