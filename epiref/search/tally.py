"""Summaries of graded pairs that merge, so that memory is flat however many pairs there are."""

from dataclasses import dataclass, field

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.sampling.space import Lines
from epiref.search import places
from epiref.search.grading import Batch, Graded

LEVELS_KM = (0.001, 0.01, 0.1, 1.0)
BINS_A_DECADE = 12
# Bin 0 is under 1 m, and the last is open.
BIN_EDGES_KM = np.concatenate([[0], 10 ** (np.arange(7 * BINS_A_DECADE + 5) / BINS_A_DECADE - 3)])
BINS = len(BIN_EDGES_KM)
SECTORS = 24  # of azimuth
SHORTEST_RELATIVE_KM = 1.0  # on shorter lines a relative error mostly shows rounding

# |error| is counted by the leading bits of its float: 128 steps an octave from 2⁻⁵⁰ to 2³⁰.
_SHIFT, _FIRST, _STEPS = 45, (1023 - 50) << 7, 80 << 7


@dataclass(frozen=True)
class Frame:
    """What is the same for every summary of one search."""

    bound: float | None
    levels: tuple[float, ...]  # errors whose shortest breach is wanted
    south: float
    lat_step: float
    rows: int

    @classmethod
    def over(
        cls, south: float, north: float, bound: float | None, levels: tuple[float, ...]
    ) -> "Frame":
        step = next(s for s in (0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10) if north - south <= 18 * s)
        first = int(np.floor(south / step))
        rows = max(int(np.ceil(north / step)) - first, 1)
        return cls(bound, levels, first * step, step, rows)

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
    hung: bool = False
    failure: tuple[Graded, str] | None = None  # one pair without an answer, and why
    fair: int = 0
    fair_over: int = 0
    fair_sum: float = 0.0
    histogram: Ints = field(default_factory=lambda: np.zeros(1, dtype=int))  # broadcasts
    cause_squares: Floats = field(default_factory=lambda: np.zeros(1))  # by step of the stages
    cause_count: int = 0
    confined: dict[str, frozenset[str]] = field(default_factory=dict)  # fault: places that hold it

    @classmethod
    def of(cls, batch: Batch, frame: Frame, *, fair: bool) -> "Tally":
        graded = batch.graded
        missing = np.isnan(graded.error)
        answered = graded.take(~missing) if missing.any() else graded
        size, distance_km = abs(answered.error), answered.lines.distance_km
        relative = np.where(
            distance_km >= SHORTEST_RELATIVE_KM,
            size / np.maximum(distance_km, SHORTEST_RELATIVE_KM),
            -1.0,
        )
        bins, cells = frame.bins(answered.lines), frame.cells(answered.lines)
        by_distance = Spread.of(bins, BINS, size, relative, fair)
        by_cell = Spread.of(cells, frame.rows * SECTORS, size, relative, fair)
        best = np.union1d(_best(bins, size, by_distance), _best(cells, size, by_cell))
        leaders = Graded.join([answered.take(best), graded.take(_breaches(graded, frame))])

        tally = cls(frame, leaders, by_distance, by_cell, graded.size, int(missing.sum()))
        tally.untested, tally.hung = batch.untested, batch.reply.batch.hung
        if tally.no_answer:
            first = graded.size - 1 if tally.hung else int(missing.argmax())
            tally.failure = graded.take(np.array([first])), batch.reply.reason(first)
        if fair:
            tally.fair, tally.fair_sum = graded.size, float(answered.error.sum())
            tally.fair_over = int(graded.breaks(frame.bound).sum()) if frame.bound else 0
            steps = np.clip((size.view(np.int64) >> _SHIFT) - _FIRST, 0, _STEPS - 1)
            tally.histogram = np.bincount(steps, minlength=_STEPS)
        faults = {
            "missing": missing,
            "gross": abs(graded.error) > 1 + graded.lines.distance_km / 50,
        }
        faults["over"] = abs(graded.error) > (frame.bound or LEVELS_KM[0])
        for fault, found in faults.items():
            if found.any():
                where = np.flatnonzero(found)
                shared = places.shared_by(graded.lines.take(where[:32]))
                tally.confined[fault] = shared and places.shared_by(graded.lines.take(where))
        return tally

    def add(self, other: "Tally") -> None:
        self.by_distance.add(other.by_distance)
        self.by_cell.add(other.by_cell)
        both = Graded.join([self.leaders, other.leaders])
        size = np.nan_to_num(abs(both.error), nan=-2.0)
        best = _best(self.frame.bins(both.lines), size, self.by_distance)
        best = np.union1d(best, _best(self.frame.cells(both.lines), size, self.by_cell))
        self.leaders = both.take(np.union1d(best, _breaches(both, self.frame)))
        for name in ("pairs", "no_answer", "untested", "fair", "fair_over", "fair_sum"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.histogram = self.histogram + other.histogram
        self.cause_squares = self.cause_squares + other.cause_squares
        self.cause_count += other.cause_count
        self.failure = (
            other.failure if other.hung and not self.hung else self.failure or other.failure
        )
        self.hung |= other.hung
        for fault, shared in other.confined.items():
            self.confined[fault] = self.confined.get(fault, shared) & shared

    def worst(self) -> Graded | None:
        """The answered pair with the largest error."""
        size = abs(self.leaders.error)
        return (
            None if np.isnan(size).all() else self.leaders.take(np.nanargmax(size, keepdims=True))
        )

    def shortest_breach(self, level: float) -> Graded | None:
        found = _least(self.leaders.lines.distance_km, self.leaders.breaks(level))
        return self.leaders.take(np.array(found)) if found else None

    def lowest_breach(self) -> Graded | None:
        """The breach of the bound whose mean latitude is nearest the equator."""
        breaks = self.leaders.breaks(self.frame.bound or np.inf)
        found = _least(abs(self.leaders.lines.pairs.mean_lat), breaks)
        return self.leaders.take(np.array(found)) if found else None

    def percentile(self, percent: float) -> float:
        """Of |error| over the answered fair pairs, to within 0.8%."""
        running = np.cumsum(self.histogram)
        rank = percent / 100 * running[-1]
        step = int(np.searchsorted(running, rank))
        low, high = (np.array([step, step + 1], dtype=np.int64) + _FIRST << _SHIFT).view(float)
        value = high - (high - low) * (running[step] - rank) / self.histogram[step]
        return min(float(value) if step else 0.0, float(self.by_distance.largest.max()))


def _best(slots: Ints, size: Floats, spread: Spread) -> Ints:
    """For each slot, the first pair that reaches its maximum."""
    found = np.flatnonzero(size == spread.largest[slots])
    return found[np.unique(slots[found], return_index=True)[1]]


def _least(key: Floats, among: np.ndarray) -> list[int]:
    return [int(np.where(among, key, np.inf).argmin())] if among.any() else []


def _breaches(graded: Graded, frame: Frame) -> Ints:
    found = []
    for level in {*frame.levels, frame.bound or np.inf}:
        found += _least(graded.lines.distance_km, graded.breaks(level))
    if frame.bound:
        found += _least(abs(graded.lines.pairs.mean_lat), graded.breaks(frame.bound))
    return np.unique(np.array(found, dtype=np.intp))
