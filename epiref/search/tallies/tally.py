"""All that is kept of the pairs tested for one quantity: statistics, maxima and a few pairs."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.plugins.bounds import Bound
from epiref.running.answers import NoAnswer
from epiref.search.grading import Batch, Graded
from epiref.search.places import Zone
from epiref.search.tallies.census import Census
from epiref.search.tallies.frame import (
    BINS,
    SECTORS,
    Frame,
    Placed,
    Spread,
    off_polar,
    relative_errors,
)
from epiref.search.tallies.leaders import Sieve, first_breaches, least, worst_of_slots

# Fair and short pairs feed statistics. Aimed ones were chosen by their errors, so only their
# extremes mean anything.
Stratum: TypeAlias = Literal["fair", "short", "hard", "aimed"]

MOST_ZONES = 4  # each costs a time limit. Then all but ordinary lines are given up, and then all

# |error| is counted by the leading bits of its float: 128 steps an octave from 2⁻⁵⁰ to 2³⁰.
_SHIFT, _FIRST, _STEPS = 45, (1023 - 50) << 7, 80 << 7


@dataclass
class Tally:
    frame: Frame
    leaders: Graded  # the worst pair of each bin and cell, and the shortest breach of each level
    by_distance: Spread
    by_cell: Spread
    pairs: int = 0
    no_answer: int = 0
    untested: int = 0
    shortest_untested_km: float = np.inf
    shunned: tuple[Zone, ...] = ()
    failures: list[tuple[Graded, NoAnswer]] = field(
        default_factory=list
    )  # the first, and each hang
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
    def of(
        cls,
        batch: Batch,
        frame: Frame,
        stratum: Stratum,
        *,
        census: bool = True,
        sieve: Sieve | None = None,
    ) -> "Tally":
        """With a `sieve`, the result is fit only for adding to the tally that the sieve is from."""
        graded, missing = batch.graded, np.isnan(batch.graded.error)
        whole = not missing.any()
        placed = frame.placed(graded if whole else graded.take(~missing))
        news = placed.take(sieve.passing(placed)) if sieve and whole else placed
        relative = relative_errors(news.graded)
        by_distance = Spread.of(news.bins, BINS, news.size, relative)
        by_cell = Spread.of(news.cells, frame.rows * SECTORS, news.size, relative)
        worst = news.graded.take(worst_of_slots(news, frame, by_distance, by_cell))
        candidates = news.graded if whole else graded  # a missing answer is a breach too
        leaders = Graded.join([worst, candidates.take(first_breaches(candidates, frame))])

        tally = cls(frame, leaders, by_distance, by_cell, graded.size, int(missing.sum()))
        tally.untested = batch.untested.size
        tally.shortest_untested_km = float(batch.untested.distance_km.min(initial=np.inf))
        rows = dict.fromkeys([*np.flatnonzero(missing)[:1].tolist(), *batch.stuck])
        tally.failures = [(graded.at(row), batch.reason(row)) for row in rows]
        if census and stratum != "aimed" and graded.size:
            tally.census = Census.of(graded, frame.kinds(graded))
        if stratum == "fair":
            tally._count_fair(graded, placed)
        if stratum == "short":
            weight = placed.graded.lines.distance_km**2  # from even in log s to even by area
            weights = (None, weight, weight * placed.size * placed.size)
            tally.short = np.array([np.bincount(placed.bins, w, BINS) for w in weights], float)
        return tally

    def _count_fair(self, graded: Graded, answered: Placed) -> None:
        bound, squares = self.frame.bound, answered.size * answered.size
        self.by_distance.count_in(answered.bins, squares)
        self.by_cell.count_in(answered.cells, squares)
        self.fair, self.fair_sum = graded.size, float(answered.graded.error.sum())
        self.fair_over = int(graded.breaks(bound).sum()) if bound else 0
        steps = answered.size.view(np.int64) >> _SHIFT
        steps -= _FIRST
        self.histogram = np.bincount(np.clip(steps, 0, _STEPS - 1, out=steps), minlength=_STEPS)

    def sieve(self) -> Sieve:
        return Sieve.of(self.leaders, self.frame, replace(self.by_distance), replace(self.by_cell))

    def add(self, other: "Tally") -> None:
        self.by_distance.add(other.by_distance)
        self.by_cell.add(other.by_cell)
        both, frame = Graded.join([self.leaders, other.leaders]), self.frame
        worst = worst_of_slots(frame.placed(both), frame, self.by_distance, self.by_cell)
        self.leaders = both.take(np.union1d(worst, first_breaches(both, frame)))
        for name in _SUMMED:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.shortest_untested_km = min(self.shortest_untested_km, other.shortest_untested_km)
        reasons = {reason for _, reason in self.failures}
        self.failures += [
            (found, reason)
            for found, reason in other.failures
            if reason not in reasons or reason.kind == "hang"
        ][: max(4 * MOST_ZONES - len(self.failures), 0)]
        self.census = self.census.joined(other.census) if self.census else other.census

    def extremes(self) -> "Tally":
        """This tally with no part in any statistic, for pairs that will be tried again."""
        spreads = [
            replace(s, count=0 * s.count, squares=0 * s.squares)
            for s in (self.by_distance, self.by_cell)
        ]
        kept = Tally(self.frame, self.leaders, spreads[0], spreads[1], self.pairs, self.no_answer)
        kept.failures, kept.census = self.failures, self.census
        return kept

    def add_repeats(self, batch: Batch, stratum: Stratum = "aimed") -> None:
        """Take in further answers to pairs that have been counted."""
        missing, again = self.no_answer, Tally.of(batch, self.frame, stratum)
        self.add(replace(again, pairs=0))
        self.no_answer = max(missing, again.no_answer)

    def shun(self, zones: list[Zone]) -> None:
        for zone in zones:
            earlier = sum(old.other_style == zone.other_style for old in self.shunned)
            last = Zone.wide if earlier == MOST_ZONES else Zone
            self.shunned += (zone if earlier < MOST_ZONES else last(zone.other_style),)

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
