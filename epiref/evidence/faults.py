"""Breaches and missing answers, grouped by place, so that one fault hides no other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask, turn_deg
from epiref.plugins.signature import Quantity
from epiref.running.answers import is_hang
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import HALVES, PLACES, SPECIAL, away_deg, decades
from epiref.search.record import Record
from epiref.search.tallies.census import Kind

_MOST_PLACES, _MOST_SPOTS, _MOST_HANGS = 6, 4, 3
_SPOT_DEG = 8.0
_STANDS_OUT = 4  # times the rate of faults on lines of like length elsewhere
_FEW = 3


@dataclass(frozen=True)
class Group:
    """Faults of one kind in one place, and the simplest pair found there."""

    kind: str  # "breach", "gross", "no answer" or "hang"
    place: str | None  # None for those that keep to no place
    words: str  # the place, or else what can be said of where they are
    holds: Callable[[Lines], Mask]
    example: Graded
    alone: bool = False  # there is no other group of its kind
    style: str | None = None  # the one style of call that shows it, if the code has two

    @property
    def rarity(self) -> int:
        if self.place in PLACES:
            return 1 + list(PLACES).index(self.place)
        return len(PLACES) * int(_oddity(self.example.lines)[0] > 0 and self.words == "elsewhere")


@dataclass
class _Sample:
    """Pairs with their weights, and which are faulty. Those of weight zero were aimed."""

    graded: Graded
    weight: Floats
    bad: Mask

    def take(self, kept: Mask) -> "_Sample":
        return _Sample(self.graded.take(kept), self.weight[kept], self.bad[kept])

    def share(self, among: Mask) -> float:
        return float(self.weight[among & self.bad].sum() / max(self.weight[among].sum(), 1e-9))


def groups(record: Record, quantity: Quantity) -> list[Group]:
    """Every group, the most ordinary first, each with its simplest pair."""
    tally, source = record.tally(quantity), record.job.subject.source(quantity)
    hangs = [found for found, reason in tally.failures if is_hang(reason)]
    aimed = Graded.join([tally.leaders, *(found for found, _ in tally.failures)])
    census = tally.census
    graded = Graded.join([census.graded, aimed]) if census else aimed
    weight = np.concatenate([census.weight if census else [], np.zeros(aimed.size)])
    kinds, counted = tally.frame.kinds(graded), np.ones(graded.size, dtype=bool)
    for hang in hangs:
        counted &= (np.transpose(graded.lines.pairs) != hang.lines.pairs.row(0)).any(axis=1)

    by_style: list[list[Group]] = []
    for other in (False, True):
        among = counted & ((graded.lines.other_style > 0) == other)
        whole = _Sample(graded, weight, kinds == Kind.MISSING).take(among)
        answered = among & (kinds != Kind.MISSING)
        over, gross = (
            _Sample(graded, weight, kinds >= least).take(answered)
            for least in (Kind.OVER, Kind.GROSS)
        )
        found = _grouped(record, quantity, "breach", over)
        if any(group.place is None for group in found):  # a rough formula may have a bug besides
            named = {group.place for group in found}
            found += [g for g in _grouped(record, quantity, "gross", gross) if g.place not in named]
        found = [group for group in found if group.place or tally.frame.bound]
        by_style.append(found + _grouped(record, quantity, "no answer", whole))

    found, others = by_style
    if source.other:
        usual, missing = source.caller.style, (kinds == Kind.MISSING)[graded.lines.other_style > 0]
        faulty = (kinds > Kind.SOUND)[graded.lines.other_style > 0]
        shared = {"no answer": missing.any(), "breach": (faulty & ~missing).any()}
        found = [
            g if shared.get(g.kind, shared["breach"]) else replace(g, style=usual) for g in found
        ]
        found += [
            replace(group, style=source.other.style)
            for group in others
            if not _in_both(record, quantity, group.example) or not _like(group, found)
        ]
    for hang in hangs:
        zone = next((zone for zone in tally.shunned if zone.holds(hang.lines)[0]), None)
        place = zone.places[0] if zone and len(zone.places) == 1 else None
        if len(same := [g for g in found if g.kind == "hang"]) < _MOST_HANGS and (
            place not in {g.place for g in same}
        ):
            holds = PLACES[place] if place else _anywhere
            found.append(Group("hang", place, place or "on some lines", holds, hang))
    found.sort(key=lambda group: group.rarity)
    return [_simplified(record, quantity, group, found) for group in found]


def _like(group: Group, found: list[Group]) -> bool:
    return any((g.kind == "no answer") == (group.kind == "no answer") for g in found)


def _in_both(record: Record, quantity: Quantity, example: Graded) -> bool:
    """Whether the usual style has the other's fault at this pair, and so has told of it already."""
    again = record.grade(example.lines.in_style(other=False), quantity).graded
    close = np.allclose(again.error, example.error, rtol=0.5, atol=0, equal_nan=True)
    return bool(close or not again.size)


def _anywhere(lines: Lines) -> Mask:
    return np.ones(lines.size, dtype=bool)


def _oddity(lines: Lines) -> Floats:
    """How many special places each line is in. Crossing 180° counts for half."""
    count: Floats = sum(test(lines) for test in SPECIAL.values()) + PLACES["across 180°"](lines) / 2
    return count


def _example(sample: _Sample, among: Mask) -> Graded:
    """Of the most ordinary of these faults, the clearest."""
    faults = sample.graded.take(among & sample.bad)
    size = np.nan_to_num(abs(faults.error))
    faults, size = faults.take(clear := size >= size.max() / 10), size[clear]
    return faults.at(int(np.lexsort((-size, _oddity(faults.lines)))[0]))


def _grouped(record: Record, quantity: Quantity, kind: str, sample: _Sample) -> list[Group]:
    if not sample.bad.any():
        return []
    found = []
    for finder in (partial(_spots, record, quantity), _places):
        for place, holds, example in finder(sample) if not record.job.listing else ():
            found.append(Group(kind, place, place, holds, example))
        for group in found:
            sample = sample.take(~group.holds(sample.graded.lines))
    if sample.bad.any():
        lines, everything = sample.graded.lines, np.ones(sample.graded.size, dtype=bool)
        km = lines.distance_km[sample.bad]
        ends = " to ".join(dict.fromkeys(format_length(x, digits=3) for x in (km.min(), km.max())))
        words = "on most lines" if sample.share(everything) > 0.5 else f"on some lines of {ends}"
        if found and (sample.bad & (sample.weight > 0) & (_oddity(lines) == 0)).sum() < _FEW:
            words = "elsewhere"
        found.append(Group(kind, None, words, _anywhere, _example(sample, everything)))
    return [replace(group, alone=len(found) == 1) for group in found]


_Found = Iterator[tuple[str, Callable[[Lines], Mask], Graded]]


def _places(sample: _Sample) -> _Found:
    """The named places in which faults are far commoner than on lines of like length elsewhere."""
    lines, weight = sample.graded.lines, sample.weight
    inside = {name: test(lines) for name, test in PLACES.items()}
    decade = decades(lines)
    left, plain = weight > 0, _oddity(lines) < 1
    named: dict[str, Mask] = {}
    for _ in range(_MOST_PLACES):
        rated = {}
        # Where ordinary lines fail too, a place must fail as a rule to be worth its name.
        least = 0.5 if (left & plain & sample.bad).sum() >= _FEW else 0.0
        for name, at in inside.items():
            here, out = left & at, left & ~at
            faults, share = weight[here & sample.bad].sum(), sample.share(here)
            tried, failed = (np.bincount(decade[x], weight[x], 9) for x in (out, out & sample.bad))
            rate = np.where(tried > 0, failed / np.maximum(tried, 1e-9), sample.share(out))
            enough = (here & sample.bad).sum() >= _FEW and name in SPECIAL and share >= least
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
        yield name, PLACES[name], _example(sample, at)


def _spots(record: Record, quantity: Quantity, sample: _Sample) -> _Found:
    """Faults under one place: the same line is sound when it is turned about the Earth's axis."""
    lines = sample.graded.lines
    left = _oddity(lines) == 0
    if sample.share(left) > 0.05:
        return
    for _ in range(_MOST_SPOTS):
        if not (left & sample.bad).any():
            return
        example = _example(sample, left)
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
    nudged, faulty = abs(turns[inside][batch.tried]) < 1, _shows(record, quantity, example)
    again = faulty(batch.graded)
    return bool(
        again[nudged].sum() >= 2 and (~nudged).sum() >= _FEW and again[~nudged].mean() < 0.1
    )


def _shows(record: Record, quantity: Quantity, example: Graded) -> Callable[[Graded], Mask]:
    """Whether pairs have the example's fault. Half its error keeps a breach clear, and the same."""
    fault, error = record.tally(quantity).frame.fault, abs(example.error[0])
    if np.isnan(error):
        return lambda graded: np.isnan(graded.error)
    return lambda graded: graded.breaks(fault) & (abs(graded.error) >= error / 2)


def _simplified(record: Record, quantity: Quantity, group: Group, found: list[Group]) -> Group:
    """The group with its example rounded, inside its own place and outside the others."""
    start = group.example.lines
    others = [g.holds for g in found if g.place and not g.holds(start)[0]]

    def allowed(lines: Lines) -> Mask:
        clear: Mask = ~np.any([holds(lines) for holds in others], axis=0)
        return group.holds(lines) & clear

    shows = _shows(record, quantity, group.example)
    if group.kind == "hang" and group is not next(g for g in found if g.kind == "hang"):
        return group  # each try costs a time limit
    rounds = 1 if group.kind == "hang" else 8
    simple = record.simplest(group.example, shows, quantity, among=allowed, rounds=rounds)
    return replace(group, example=simple)
