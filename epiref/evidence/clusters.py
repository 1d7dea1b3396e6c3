"""Where faults gather: in a named kind of place, or around one point on the map."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from epiref.earth.pairs import Floats, Mask, turn_deg
from epiref.plugins.signature import Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import HALVES, PLACES, SPECIAL, away_deg, decades
from epiref.search.record import Record

_MOST_PLACES, _MOST_SPOTS = 6, 4
_SPOT_DEG = 8.0
_STANDS_OUT = 4  # times the rate of faults on lines of like length elsewhere
FEW = 3


@dataclass
class Sample:
    """Pairs with their weights, and which are faulty. Those of weight zero were aimed."""

    graded: Graded
    weight: Floats
    bad: Mask

    def take(self, kept: Mask) -> "Sample":
        return Sample(self.graded.take(kept), self.weight[kept], self.bad[kept])

    def share(self, among: Mask) -> float:
        return float(self.weight[among & self.bad].sum() / max(self.weight[among].sum(), 1e-9))


def oddity(lines: Lines) -> Floats:
    """How many special places each line is in. Crossing 180° counts for half."""
    count: Floats = sum(test(lines) for test in SPECIAL.values()) + PLACES["across 180°"](lines) / 2
    return count


def clearest(sample: Sample, among: Mask) -> Graded:
    """Of the most ordinary of these faults, the clearest."""
    faults = sample.graded.take(among & sample.bad)
    size = np.nan_to_num(abs(faults.error))
    faults, size = faults.take(clear := size >= size.max() / 10), size[clear]
    return faults.at(int(np.lexsort((-size, oddity(faults.lines)))[0]))


_Found = Iterator[tuple[str, Callable[[Lines], Mask], Graded]]


def named_places(sample: Sample) -> _Found:
    """The named places in which faults are far commoner than on lines of like length elsewhere."""
    lines, weight = sample.graded.lines, sample.weight
    inside = {name: test(lines) for name, test in PLACES.items()}
    decade = decades(lines)
    left, plain = weight > 0, oddity(lines) < 1
    named: dict[str, Mask] = {}
    for _ in range(_MOST_PLACES):
        rated = {}
        # Where ordinary lines fail too, a place must fail as a rule to be worth its name.
        least = 0.5 if (left & plain & sample.bad).sum() >= FEW else 0.0
        for name, at in inside.items():
            here, out = left & at, left & ~at
            faults, share = weight[here & sample.bad].sum(), sample.share(here)
            tried, failed = (np.bincount(decade[x], weight[x], 9) for x in (out, out & sample.bad))
            rate = np.where(tried > 0, failed / np.maximum(tried, 1e-9), sample.share(out))
            enough = (here & sample.bad).sum() >= FEW and name in SPECIAL and share >= least
            stands_out = faults > _STANDS_OUT * (weight * rate[decade])[here].sum()
            if stands_out and tried.any() and (enough or share > (0.5 if name in HALVES else 0.3)):
                rated[name] = share, faults
        if not rated:
            break
        purest = max(share for share, _ in rated.values())
        rated = {name: x for name, x in rated.items() if x[0] >= 0.7 * purest}
        most = max(faults for _, faults in rated.values())
        name = max(
            (n for n in reversed(rated) if rated[n][1] >= 0.97 * most), key=rated.__getitem__
        )
        # A place named earlier gives way if this one holds all of its faults.
        named = {n: at for n, at in named.items() if (at & sample.bad & ~inside[name]).any()}
        named[name] = left & inside[name]
        left &= ~inside[name]
    for name, at in named.items():
        yield name, PLACES[name], clearest(sample, at)


def spots(record: Record, quantity: Quantity, sample: Sample) -> _Found:
    """Faults under one place: the same line is sound when it is turned about the Earth's axis."""
    lines = sample.graded.lines
    left = oddity(lines) == 0
    if sample.share(left) > 0.05:
        return
    for _ in range(_MOST_SPOTS):
        if not (left & sample.bad).any():
            return
        example = clearest(sample, left)
        if not _is_local(record, quantity, example):
            return
        ends = {}
        for name, end in (("epicentre", slice(0, 2)), ("station", slice(2, 4))):
            lat, lon = (float(column[0]) for column in example.lines[end])
            near = sample.bad & (away_deg(lat, lon, *lines[end]) < _SPOT_DEG)
            lats, lons = (column[near] for column in lines[end])
            middle = np.mean(lats), turn_deg(lon + np.mean(turn_deg(lons - lon)))
            ends[name] = near, "({:.1f}, {:.1f})".format(*middle), partial(_near, lat, lon, end)
        most = max(near.sum() for near, _, _ in ends.values())
        named = {name: end for name, end in ends.items() if end[0].sum() >= 0.8 * most}
        words = " and ".join(f"the {name} near {at}" for name, (_, at, _) in named.items())
        if len(named) == 2 and example.lines.distance_km[0] < 500:
            words = f"both points near {ends['epicentre'][1]}"
        holds = next(iter(named.values()))[2]
        yield f"with {words}", holds, example
        left &= ~holds(lines)


def _near(lat: float, lon: float, end: slice, lines: Lines) -> Mask:
    near: Mask = away_deg(lat, lon, *lines[end]) < _SPOT_DEG
    return near


def _is_local(record: Record, quantity: Quantity, example: Graded) -> bool:
    space = record.job.space
    nudges = np.array([-1e-4, 1e-4, -3e-5, 3e-5])
    turns = np.concatenate([nudges, np.linspace(-1, 1, 24) * space.domain.longitudes[1] * 0.49])
    pairs = example.lines.pairs.take(np.zeros(len(turns), dtype=int))
    turned = pairs._replace(lon1=turn_deg(pairs.lon1 + turns), lon2=turn_deg(pairs.lon2 + turns))
    lines = record.like(example.lines, turned)
    inside = space.holds(lines) & ((abs(turns) < 1) | (abs(turns) > _SPOT_DEG))
    batch = record.grade(lines.take(inside), quantity)
    nudged, faulty = abs(turns[inside][batch.tried]) < 1, same_fault(record, quantity, example)
    again = faulty(batch.graded)
    return bool(again[nudged].sum() >= 2 and (~nudged).sum() >= FEW and again[~nudged].mean() < 0.1)


def same_fault(record: Record, quantity: Quantity, example: Graded) -> Callable[[Graded], Mask]:
    """Whether pairs have the example's fault. Half its error keeps a breach clear, and the same."""
    fault, error = record.tally(quantity).frame.fault, abs(example.error[0])
    if np.isnan(error):
        return lambda graded: np.isnan(graded.error)
    return lambda graded: graded.breaks(fault) & (abs(graded.error) >= error / 2)
