"""Breaches and missing answers, grouped by place, so that one fault hides no other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Mask
from epiref.evidence.clusters import (
    FEW,
    Sample,
    clearest,
    named_places,
    oddity,
    same_fault,
    spots,
)
from epiref.plugins.signature import Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import PLACES
from epiref.search.record import Record
from epiref.search.tallies.census import Kind

_MOST_HANGS = 3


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
        return len(PLACES) * int(oddity(self.example.lines)[0] > 0 and self.words == "elsewhere")


def groups(record: Record, quantity: Quantity) -> list[Group]:
    """Every group, the most ordinary first, each with its simplest pair."""
    tally, source = record.tally(quantity), record.job.subject.source(quantity)
    hangs = [found for found, reason in tally.failures if reason.kind == "hang"]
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
        whole = Sample(graded, weight, kinds == Kind.MISSING).take(among)
        answered = among & (kinds != Kind.MISSING)
        over, gross = (
            Sample(graded, weight, kinds >= least).take(answered)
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
        told = found.copy()
        for group in others:
            if not _in_both(record, quantity, group.example):
                found.append(replace(group, style=source.other.style))
            elif not _like(group, told):
                found.append(group)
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


def _grouped(record: Record, quantity: Quantity, kind: str, sample: Sample) -> list[Group]:
    if not sample.bad.any():
        return []
    found = []
    for finder in (partial(spots, record, quantity), named_places):
        for place, holds, example in finder(sample) if not record.job.listing else ():
            found.append(Group(kind, place, place, holds, example))
        for group in found:
            sample = sample.take(~group.holds(sample.graded.lines))
    if sample.bad.any():
        lines, everything = sample.graded.lines, np.ones(sample.graded.size, dtype=bool)
        km = lines.distance_km[sample.bad]
        ends = " to ".join(dict.fromkeys(format_length(x, digits=3) for x in (km.min(), km.max())))
        words = "on most lines" if sample.share(everything) > 0.5 else f"on some lines of {ends}"
        if found and (sample.bad & (sample.weight > 0) & (oddity(lines) == 0)).sum() < FEW:
            words = "elsewhere"
        found.append(Group(kind, None, words, _anywhere, clearest(sample, everything)))
    return [replace(group, alone=len(found) == 1) for group in found]


def _simplified(record: Record, quantity: Quantity, group: Group, found: list[Group]) -> Group:
    """The group with its example rounded, inside its own place and outside the others."""
    start = group.example.lines
    others = [g.holds for g in found if g.place and not g.holds(start)[0]]

    def allowed(lines: Lines) -> Mask:
        clear: Mask = ~np.any([holds(lines) for holds in others], axis=0)
        return group.holds(lines) & clear

    shows = same_fault(record, quantity, group.example)
    if group.kind == "hang" and group is not next(g for g in found if g.kind == "hang"):
        return group  # each try costs a time limit
    rounds = 1 if group.kind == "hang" else 8
    simple = record.simplest(group.example, shows, quantity, among=allowed, rounds=rounds)
    return replace(group, example=simple)
