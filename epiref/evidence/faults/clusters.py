"""Where faults gather: in a named kind of place, or around one point on the map."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.evidence.faults.fitted_place import fitted_place
from epiref.plugins.quantities import (
    Quantity,
)
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import (
    HALVES,
    PLACES,
    SEAMS,
    Place,
    away_deg,
    decades,
    likelihoods,
    ordinary,
    special_count,
)
from epiref.search.record import Record

_MOST_PLACES, _MOST_SPOTS = 6, 4
_SPOT_DEG = 8.0
_STANDS_OUT = 4  # times the rate of faults on lines of like length elsewhere
FEW = 3


@dataclass
class WeightedPairs:
    """Pairs, how many each stands for, and which are faulty. The search's own have no weight."""

    graded: Graded
    weight: Floats
    faulty: Mask

    def take(self, kept: Mask) -> "WeightedPairs":
        return WeightedPairs(self.graded.take(kept), self.weight[kept], self.faulty[kept])

    def outside(self, clusters: Sequence["Cluster"]) -> "WeightedPairs":
        kept = np.ones(self.graded.size, dtype=bool)
        for cluster in clusters:
            kept &= ~cluster.holds(self.graded.lines)
        return self.take(kept)

    def share(self, among: Mask) -> float:
        return float(self.weight[among & self.faulty].sum() / max(self.weight[among].sum(), 1e-9))

    def clearest(self, among: Mask) -> Graded:
        """Of the faults that a network is likeliest to meet, a large and ordinary one."""
        faults = self.graded.take(among & self.faulty)
        likelihood = likelihoods(faults.lines)
        faults = faults.take(likelihood == likelihood.min())
        size = np.nan_to_num(abs(faults.error))
        clear = size >= size.max() / 10
        faults, size = faults.take(clear), size[clear]
        return faults.at(int(np.lexsort((-size, special_count(faults.lines)))[0]))


class Cluster(NamedTuple):
    place: str
    holds: Place
    example: Graded


def in_named_places(pairs: WeightedPairs) -> Iterator[Cluster]:
    """The places in which faults are far commoner than elsewhere. The code is not called.

    A fitted place goes first, so that a fault of all short lines is not put down to a few of them.
    """
    lines, tests = pairs.graded.lines, dict(PLACES)
    inside = {name: test(lines) for name, test in tests.items()}
    left, is_ordinary = np.ones(lines.size, dtype=bool), ordinary(lines)
    named: dict[str, Mask] = {}
    for _ in range(_MOST_PLACES):
        fit_to = pairs.take(left & is_ordinary)
        if fitted := fitted_place(fit_to.graded.lines, fit_to.weight, fit_to.faulty):
            name, tests[name] = fitted
            inside[name] = tests[name](lines)
        elif worst := _worst_place(pairs, inside, left & (pairs.weight > 0)):
            name = worst
        else:
            break
        # A place named earlier gives way if this one holds all of its faults.
        named = {n: at for n, at in named.items() if (at & pairs.faulty & ~inside[name]).any()}
        named[name] = left & inside[name]
        left &= ~inside[name]
    for name, at in named.items():
        yield Cluster(name, tests[name], pairs.clearest(at))


def _worst_place(pairs: WeightedPairs, inside: dict[str, Mask], left: Mask) -> str | None:
    """Of the places that stand out: among the purest, one that holds nearly the most faults."""
    lines = pairs.graded.lines
    decade = decades(lines)
    # Where ordinary lines fail too, a place must fail as a rule to be worth its name.
    ordinary_fail = (left & (special_count(lines) < 1) & pairs.faulty).sum() >= FEW
    rated = {
        name: (pairs.share(left & at), pairs.weight[left & at & pairs.faulty].sum())
        for name, at in inside.items()
        if _fails_often(pairs, name, left & at, ordinary_fail)
        and _stands_out(pairs, left & at, left & ~at, decade)
    }
    if not rated:
        return None
    purest = max(share for share, _ in rated.values())
    pure = [name for name in reversed(rated) if rated[name][0] >= 0.7 * purest]
    most = max(rated[name][1] for name in pure)
    return max((name for name in pure if rated[name][1] >= 0.97 * most), key=rated.__getitem__)


def _fails_often(pairs: WeightedPairs, place: str, here: Mask, ordinary_fail: bool) -> bool:
    share = pairs.share(here)
    if share > (0.5 if place in HALVES else 0.3):
        return True
    is_special = place not in HALVES | SEAMS
    return is_special and not ordinary_fail and bool((here & pairs.faulty).sum() >= FEW)


def _stands_out(pairs: WeightedPairs, here: Mask, elsewhere: Mask, decade: Ints) -> bool:
    tried, failed = (
        np.bincount(decade[among], pairs.weight[among], 9)
        for among in (elsewhere, elsewhere & pairs.faulty)
    )
    rate = np.where(tried > 0, failed / np.maximum(tried, 1e-9), pairs.share(elsewhere))
    expected = (pairs.weight * rate[decade])[here].sum()
    return bool(tried.any() and pairs.weight[here & pairs.faulty].sum() > _STANDS_OUT * expected)


def around_points(record: Record, quantity: Quantity, pairs: WeightedPairs) -> Iterator[Cluster]:
    """Faults under one place: the same line is sound when it is turned about the Earth's axis."""
    left = special_count(pairs.graded.lines) == 0
    if pairs.share(left) > 0.05:
        return
    for _ in range(_MOST_SPOTS):
        if not (left & pairs.faulty).any():
            return
        example = pairs.clearest(left)
        place, holds = place_around(example, pairs.graded.lines.take(pairs.faulty))
        here = holds(pairs.graded.lines)
        like = left & pairs.faulty & (decades(pairs.graded.lines) == decades(example.lines))
        # Rounding, too, changes when a line is turned, but its faults are scattered.
        scattered = here[like].mean() < 1 / (2 * _MOST_SPOTS)
        if scattered or not _is_local(record, quantity, example):
            return
        yield Cluster(place, holds, pairs.clearest(left & here))
        left &= ~here


_ENDS = {"epicentre": slice(0, 2), "station": slice(2, 4)}


def place_around(example: Graded, faults: Lines) -> tuple[str, Place]:
    """It is named by whichever ends most of the faults share with the example."""
    pair = list(example.lines.pairs.row(0))
    near = {end: faults.take(_near({end: pair[at]}, faults)) for end, at in _ENDS.items()}
    most = max(lines.size for lines in near.values())
    middles = {end: _middle(near[end], end) for end in near if near[end].size >= 0.8 * most}
    words = " and ".join(f"the {end} near {middle}" for end, middle in middles.items())
    if len(middles) == 2 and example.lines.distance_km[0] < 500:
        middles["station"] = middles["epicentre"]
        words = f"both points near {middles['epicentre']}"
    return f"with {words}", partial(_near, middles)


def _near(points: Mapping[str, Sequence[float]], lines: Lines) -> Mask:
    """Whether each of the named ends is near its point."""
    away = [away_deg(lat, lon, *lines[_ENDS[end]]) for end, (lat, lon) in points.items()]
    near: Mask = np.max(away, axis=0) < _SPOT_DEG
    return near


def _middle(lines: Lines, end: str) -> tuple[float, float]:
    lats, lons = lines[_ENDS[end]]
    lon = turn_deg(lons[0] + np.mean(turn_deg(lons - lons[0])))
    return round(float(np.mean(lats)), 1), round(float(lon), 1)


def _is_local(record: Record, quantity: Quantity, example: Graded) -> bool:
    space = record.job.space
    nudges = np.array([-1e-4, 1e-4, -3e-5, 3e-5])
    turns = np.concatenate([nudges, np.linspace(-1, 1, 24) * space.domain.longitudes[1] * 0.49])
    pairs = example.lines.pairs.take(np.zeros(len(turns), dtype=int))
    turned = pairs._replace(lon1=turn_deg(pairs.lon1 + turns), lon2=turn_deg(pairs.lon2 + turns))
    lines = record.moved_to(example.lines, turned)
    inside = space.holds(lines) & ((abs(turns) < 1) | (abs(turns) > _SPOT_DEG))
    batch = record.grade(lines.take(inside), quantity)
    nudged = abs(turns[inside][batch.tried]) < 1
    again = same_fault(record, quantity, example)(batch.graded)
    return bool(again[nudged].sum() >= 2 and (~nudged).sum() >= FEW and again[~nudged].mean() < 0.1)


def same_fault(record: Record, quantity: Quantity, example: Graded) -> Callable[[Graded], Mask]:
    """Whether pairs have the example's fault: as severe, and with at least half of its error."""
    frame, error = record.tally(quantity).frame, abs(example.error[0])
    if np.isnan(error):
        return lambda graded: np.isnan(graded.error)
    severity = frame.severities(example)[0]
    return lambda graded: (frame.severities(graded) >= severity) & (abs(graded.error) >= error / 2)
