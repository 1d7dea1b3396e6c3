"""Breaches and missing answers, grouped by place, so that one fault hides no other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Ints, Mask
from epiref.evidence.clusters import (
    FEW,
    WeightedPairs,
    around_points,
    in_named_places,
    same_fault,
)
from epiref.evidence.findings import Fault
from epiref.evidence.witness import witness
from epiref.plugins.signature import Quantity, name_of
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import PLACES, special_count
from epiref.search.readable import simplest
from epiref.search.record import Record
from epiref.search.tallies.census import Severity
from epiref.search.tallies.tally import Tally

_MOST_HANGS = 3


@dataclass(frozen=True)
class _Group:
    """Faults of one kind in one place, and a pair that shows them."""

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
        is_stray = self.words == "elsewhere" and special_count(self.example.lines)[0] > 0
        return len(PLACES) if is_stray else 0


def faults(record: Record, quantity: Quantity) -> tuple[Fault, ...]:
    """Every group, the most ordinary first, each with its simplest pair."""
    tally = record.tally(quantity)
    pairs = _pairs_seen(tally)
    in_other_style = pairs.graded.lines.other_style > 0
    groups = _groups(record, quantity, pairs.take(~in_other_style))
    if record.job.subject.source(quantity).other:
        groups = _with_other_style(record, quantity, groups, pairs.take(in_other_style))
    groups = sorted([*groups, *_hangs(tally)], key=lambda group: group.rarity)
    groups = [_simplified(record, quantity, group, groups) for group in groups]
    return tuple(_fault(record, quantity, group) for group in groups)


def _pairs_seen(tally: Tally) -> WeightedPairs:
    """The census and the tally's own pairs, less those that hung."""
    graded = Graded.join([tally.leaders, *(found for found, _ in tally.failures)])
    weight = np.zeros(graded.size)
    if census := tally.census:
        graded, weight = Graded.join([census.graded, graded]), np.append(census.weight, weight)
    kept = np.ones(graded.size, dtype=bool)
    for found, reason in tally.failures:
        if reason.kind == "hang":
            kept &= (np.transpose(graded.lines.pairs) != found.lines.pairs.row(0)).any(axis=1)
    return WeightedPairs(graded, weight, np.isnan(graded.error)).take(kept)


def _groups(record: Record, quantity: Quantity, pairs: WeightedPairs) -> list[_Group]:
    """Those of one style of call."""
    frame = record.tally(quantity).frame
    answered = pairs.take(~np.isnan(pairs.graded.error))
    severity: Ints = frame.severities(answered.graded)
    grouped = partial(_groups_of_kind, record, quantity)
    groups = grouped("breach", replace(answered, faulty=severity >= Severity.OVER))
    places = {group.place for group in groups}
    if None in places:  # a rough formula may have a bug besides
        gross = grouped("gross", replace(answered, faulty=severity >= Severity.GROSS))
        groups += [group for group in gross if group.place not in places]
    return [group for group in groups if group.place or frame.bound] + grouped("no answer", pairs)


def _groups_of_kind(
    record: Record, quantity: Quantity, kind: str, pairs: WeightedPairs
) -> list[_Group]:
    clusters = []
    if record.job.source.searchable and pairs.faulty.any():
        clusters = list(around_points(record, quantity, pairs))
        clusters += in_named_places(pairs.outside(clusters))
        pairs = pairs.outside(clusters)
    groups = [_Group(kind, place, place, holds, example) for place, holds, example in clusters]
    if pairs.faulty.any():
        words = _words_for_the_rest(pairs, after_others=bool(groups))
        groups.append(_Group(kind, None, words, _anywhere, pairs.clearest(pairs.faulty)))
    return [replace(group, alone=len(groups) == 1) for group in groups]


def _words_for_the_rest(pairs: WeightedPairs, after_others: bool) -> str:
    lines = pairs.graded.lines
    ordinary = pairs.faulty & (pairs.weight > 0) & (special_count(lines) == 0)
    if after_others and ordinary.sum() < FEW:
        return "elsewhere"
    if pairs.share(_anywhere(lines)) > 0.5:
        return "on most lines"
    km = lines.distance_km[pairs.faulty]
    ends = dict.fromkeys(format_length(end, digits=3) for end in (km.min(), km.max()))
    return f"on some lines of {' to '.join(ends)}"


def _anywhere(lines: Lines) -> Mask:
    return np.ones(lines.size, dtype=bool)


def _with_other_style(
    record: Record, quantity: Quantity, usual: list[_Group], pairs: WeightedPairs
) -> list[_Group]:
    """The usual style's groups and the other's, each with its style named if it has only one."""
    source = record.job.subject.source(quantity)
    severity = record.tally(quantity).frame.severities(pairs.graded)
    assert source.other is not None
    # Both are sets of "is it a missing answer?"
    in_other = set((severity[severity > Severity.SOUND] == Severity.MISSING).tolist())
    in_usual = {group.kind == "no answer" for group in usual}
    groups = []
    for group in usual:
        shared = (group.kind == "no answer") in in_other
        groups.append(group if shared else replace(group, style=source.caller.style))
    for group in _groups(record, quantity, pairs):
        if not _in_both_styles(record, quantity, group.example):
            groups.append(replace(group, style=source.other.style))
        elif (group.kind == "no answer") not in in_usual:
            groups.append(group)
    return groups


def _in_both_styles(record: Record, quantity: Quantity, example: Graded) -> bool:
    """Whether the usual style has the other's fault at this pair."""
    again = record.grade(example.lines.in_style(other=False), quantity).graded
    close = np.allclose(again.error, example.error, rtol=0.5, atol=0, equal_nan=True)
    return bool(close or not again.size)


def _hangs(tally: Tally) -> Iterator[_Group]:
    """The first in each of a few places."""
    by_place: dict[str | None, Graded] = {}
    for found, reason in tally.failures:
        if reason.kind == "hang":
            places = next((z.places for z in tally.left_out if z.holds(found.lines)[0]), ())
            by_place.setdefault(places[0] if len(places) == 1 else None, found)
    for place, found in list(by_place.items())[:_MOST_HANGS]:
        holds = PLACES[place] if place else _anywhere
        yield _Group("hang", place, place or "on some lines", holds, found)


def _simplified(record: Record, quantity: Quantity, group: _Group, groups: list[_Group]) -> _Group:
    """The group with its example rounded, inside its own place and outside the others."""
    others = [g.holds for g in groups if g.place and not g.holds(group.example.lines)[0]]

    def allowed(lines: Lines) -> Mask:
        clear: Mask = ~np.any([holds(lines) for holds in others], axis=0)
        return group.holds(lines) & clear

    shows = same_fault(record, quantity, group.example)
    if group.kind != "hang":
        return replace(group, example=simplest(record, quantity, group.example, shows, allowed))
    # Each try costs a time limit, so only the first hang is rounded, and only once.
    if group is next(g for g in groups if g.kind == "hang"):
        return replace(group, example=simplest(record, quantity, group.example, shows, allowed, 1))
    return group


def _fault(record: Record, quantity: Quantity, group: _Group) -> Fault:
    words = [_what_it_does(record, quantity, group.kind), group.words]
    if group.alone and group.place and not record.tally(quantity).untested:
        words.insert(1, "only")
    ending = f", when called with {group.style}." if group.style else "."
    return Fault(
        kind=group.kind,
        place=group.place,
        sentence=" ".join(words) + ending,
        example=witness(record, quantity, group.example),
    )


def _what_it_does(record: Record, quantity: Quantity, kind: str) -> str:
    frame, own = record.tally(quantity).frame, quantity == record.job.quantity
    subject = "It" if own else f"Its {name_of(quantity)}"
    slight, gross = ("1°", "10°") if frame.is_direction else ("1 m", "2%")
    return {
        "breach": f"{subject} errs by more than {'the bound' if frame.bound else slight}",
        "gross": f"{subject} errs by more than {gross}",
        "no answer": f"It gives no {'answer' if own else name_of(quantity)}",
        "hang": f"{subject} hangs",
    }[kind]
