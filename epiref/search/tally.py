"""Summaries of graded pairs that merge, so that memory is flat however many pairs there are."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.plugins.bounds import Bound
from epiref.plugins.signature import ANGLES, Quantity
from epiref.running.answers import is_hang
from epiref.sampling.space import Lines
from epiref.search.census import Census, Kind
from epiref.search.grading import Batch, Graded
from epiref.search.places import Zone

# Fair and short pairs feed statistics. Aimed ones were chosen by their errors, so only their
# extremes mean anything.
Stratum: TypeAlias = Literal["fair", "short", "hard", "aimed"]

LEVELS_KM = (0.001, 0.01, 0.1, 1.0)
BINS_A_DECADE = 12
# Bin 0 is under 1 m, and the last is open.
BIN_EDGES_KM = np.concatenate([[0], 10 ** (np.arange(7 * BINS_A_DECADE + 5) / BINS_A_DECADE - 3)])
BINS = len(BIN_EDGES_KM)
POLAR_DEG = 70.0  # beside a pole a flat Earth fails at any range, which would hide all else
SECTORS = 24  # of azimuth
SHORTEST_RELATIVE_KM = 1.0  # on shorter lines a relative error mostly shows rounding
GROSS_KM, GROSS_DEG = Bound(1.0, 0.02), Bound(10.0)  # more than any rough formula errs by
MOST_ZONES = 4  # each costs a time limit. Then all but ordinary lines are given up, and then all

# |error| is counted by the leading bits of its float: 128 steps an octave from 2⁻⁵⁰ to 2³⁰.
_SHIFT, _FIRST, _STEPS = 45, (1023 - 50) << 7, 80 << 7


@dataclass(frozen=True)
class Frame:
    """What is the same for every summary of one search."""

    bound: Bound | None
    levels: tuple[float, ...]  # errors whose shortest breach is wanted
    is_direction: bool
    south: float
    lat_step: float
    rows: int

    @classmethod
    def over(
        cls,
        south: float,
        north: float,
        quantity: Quantity,
        bound: Bound | None,
        levels: tuple[float, ...],
    ) -> "Frame":
        step = next(s for s in (0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10) if north - south <= 18 * s)
        first, is_direction = int(np.floor(south / step)), quantity in ANGLES
        rows = max(int(np.ceil(north / step)) - first, 1)
        return cls(bound, () if is_direction else levels, is_direction, first * step, step, rows)

    @property
    def fault(self) -> Bound:
        """The error that counts as a fault: the bound, or else 1 m or 1°."""
        return self.bound or Bound(1.0 if self.is_direction else LEVELS_KM[0])

    def kinds(self, graded: Graded) -> Ints:
        over = graded.breaks(self.fault)
        gross = over & graded.breaks(GROSS_DEG if self.is_direction else GROSS_KM)
        return np.where(np.isnan(graded.error), Kind.MISSING, over.astype(int) + gross)

    def bins(self, lines: Lines) -> Ints:
        place = (np.log10(np.maximum(lines.distance_km, 1e-9)) + 3) * BINS_A_DECADE + 1
        bins: Ints = np.clip(place, 0, BINS - 1).astype(np.intp)
        return bins

    def cells(self, lines: Lines) -> Ints:
        """Each line's place in the grid of epicentre latitude by azimuth."""
        row = np.clip((lines.lat1 - self.south) / self.lat_step, 0, self.rows - 1).astype(np.intp)
        azimuth = lines.azimuth_deg + 360 * (lines.azimuth_deg < 0)
        return row * SECTORS + np.minimum(azimuth * (SECTORS / 360), SECTORS - 1).astype(np.intp)


@dataclass
class Spread:
    """Errors by slot: maxima over every pair, and sums over the fair ones."""

    largest: Floats  # -1 where no pair fell
    relative: Floats
    count: Floats
    squares: Floats

    @classmethod
    def of(cls, slots: Ints, length: int, size: Floats, relative: Floats, fair: bool) -> "Spread":
        spread = cls(np.full(length, -1.0), np.full(length, -1.0), *np.zeros((2, length)))
        np.maximum.at(spread.largest, slots, size)
        np.maximum.at(spread.relative, slots, relative)
        if fair:
            spread.count += np.bincount(slots, minlength=length)
            spread.squares += np.bincount(slots, size * size, minlength=length)
        return spread

    def add(self, other: "Spread") -> None:
        self.largest = np.maximum(self.largest, other.largest)
        self.relative = np.maximum(self.relative, other.relative)
        self.count, self.squares = self.count + other.count, self.squares + other.squares


def off_polar(lines: Lines) -> Mask:
    return (abs(lines.lat1) <= POLAR_DEG) & (abs(lines.lat2) <= POLAR_DEG)


def relative_errors(graded: Graded) -> Floats:
    """Each error's size over the truth; -1 on lines too short for that, or with no answer."""
    long = (graded.truth >= SHORTEST_RELATIVE_KM) & ~np.isnan(graded.error)
    return np.where(long, abs(graded.error) / np.maximum(graded.truth, SHORTEST_RELATIVE_KM), -1.0)


@dataclass
class Tally:
    """All that is kept of the pairs tested for one quantity."""

    frame: Frame
    leaders: Graded  # the worst pair of each bin and cell, and the shortest breach of each level
    by_distance: Spread
    by_cell: Spread
    pairs: int = 0
    no_answer: int = 0
    untested: int = 0
    shortest_untested_km: float = np.inf
    shunned: tuple[Zone, ...] = ()
    failures: list[tuple[Graded, str]] = field(default_factory=list)  # the first, and each hang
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
    def of(cls, batch: Batch, frame: Frame, stratum: Stratum, *, census: bool = True) -> "Tally":
        graded, fair = batch.graded, stratum == "fair"
        missing = np.isnan(graded.error)
        answered = graded.take(~missing) if missing.any() else graded
        size, relative = abs(answered.error), relative_errors(answered)
        bins, cells = frame.bins(answered.lines), frame.cells(answered.lines)
        by_distance = Spread.of(bins, BINS, size, relative, fair)
        by_cell = Spread.of(cells, frame.rows * SECTORS, size, relative, fair)
        best = _leading(answered, frame, (bins, cells), (by_distance, by_cell), size, relative)
        leaders = Graded.join([answered.take(best), graded.take(_breaches(graded, frame))])

        tally = cls(frame, leaders, by_distance, by_cell, graded.size, int(missing.sum()))
        tally.untested = batch.untested.size
        tally.shortest_untested_km = float(batch.untested.distance_km.min(initial=np.inf))
        rows = dict.fromkeys([*np.flatnonzero(missing)[:1].tolist(), *batch.stuck])
        tally.failures = [(graded.at(row), batch.reason(row)) for row in rows]
        if census and stratum != "aimed" and graded.size:
            tally.census = Census.of(graded, frame.kinds(graded))
        if fair:
            tally.fair, tally.fair_sum = graded.size, float(answered.error.sum())
            tally.fair_over = int(graded.breaks(frame.bound).sum()) if frame.bound else 0
            steps = np.clip((size.view(np.int64) >> _SHIFT) - _FIRST, 0, _STEPS - 1)
            tally.histogram = np.bincount(steps, minlength=_STEPS)
        if stratum == "short":
            weight = answered.lines.distance_km**2  # from even in log s to even by area
            sums = (np.bincount(bins, w, BINS) for w in (None, weight, weight * size * size))
            tally.short = np.array(list(sums), dtype=float)
        return tally

    def add(self, other: "Tally") -> None:
        self.by_distance.add(other.by_distance)
        self.by_cell.add(other.by_cell)
        both, frame = Graded.join([self.leaders, other.leaders]), self.frame
        best = _leading(
            both,
            frame,
            (frame.bins(both.lines), frame.cells(both.lines)),
            (self.by_distance, self.by_cell),
            np.nan_to_num(abs(both.error), nan=-2.0),
            relative_errors(both),
        )
        self.leaders = both.take(np.union1d(best, _breaches(both, frame)))
        for name in _SUMMED:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.shortest_untested_km = min(self.shortest_untested_km, other.shortest_untested_km)
        reasons = {reason for _, reason in self.failures}
        self.failures += [
            (found, reason)
            for found, reason in other.failures
            if reason not in reasons or is_hang(reason)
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
        found = _least(self.leaders.lines.distance_km, among)
        return self.leaders.at(found[0]) if found else None

    def lowest_breach(self, bound: Bound) -> Graded | None:
        """The breach whose mean latitude is nearest the equator."""
        found = _least(abs(self.leaders.lines.pairs.mean_lat), self.leaders.breaks(bound))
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


def _leading(
    graded: Graded,
    frame: Frame,
    slots: tuple[Ints, Ints],
    spreads: tuple[Spread, Spread],
    size: Floats,
    relative: Floats,
) -> Ints:
    """The worst of each cell and bin: in all, off the poles, and against a relative bound."""
    found = [
        _best(where, size, spread.largest) for where, spread in zip(slots, spreads, strict=True)
    ]
    if graded.size and not frame.is_direction and relative.max() >= 0:
        found.append(np.array([relative.argmax()]))
    scores = [np.where(off_polar(graded.lines), size, -2.0)] if frame.levels else []
    if frame.bound and frame.bound.relative:
        scores.append(np.nan_to_num(graded.ratio(frame.bound), nan=-2.0))
    for score in scores:
        largest = np.full(BINS, -1.0)
        np.maximum.at(largest, slots[0], score)
        found.append(_best(slots[0], score, largest))
    return np.unique(np.concatenate(found))


def _best(slots: Ints, size: Floats, largest: Floats) -> Ints:
    """For each slot, the first pair that reaches its maximum."""
    found = np.flatnonzero(size == largest[slots])
    return found[np.unique(slots[found], return_index=True)[1]]


def _least(key: Floats, among: Mask) -> list[int]:
    return [int(np.where(among, key, np.inf).argmin())] if among.any() else []


def _breaches(graded: Graded, frame: Frame) -> Ints:
    found, inhabited = [], off_polar(graded.lines)
    for level in {*map(Bound, frame.levels), frame.bound or Bound(np.inf)}:
        found += (least := _least(graded.lines.distance_km, breaks := graded.breaks(level)))
        if least and not inhabited[least[0]]:
            found += _least(graded.lines.distance_km, breaks & inhabited)
    if frame.bound:
        found += _least(abs(graded.lines.pairs.mean_lat), graded.breaks(frame.bound))
    return np.unique(np.array(found, dtype=np.intp))
