"""Breaches and missing answers, grouped by place, so that one fault hides no other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Ints, Mask
from epiref.evidence.faults.clusters import (
    FEW,
    WeightedPairs,
    around_points,
    in_named_places,
    same_fault,
)
from epiref.evidence.faults.fault_words import peak_sentence, what_it_does
from epiref.evidence.results import Fault
from epiref.evidence.witness import witness
from epiref.plugins.quantities import (
    Quantity,
)
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import (
    PLACES,
    Likelihood,
    Place,
    anywhere,
    likelihoods,
    ordinary,
    special_count,
)
from epiref.search.readable import simplest
from epiref.search.record import Record
from epiref.search.tallies.census import Severity
from epiref.search.tallies.tally import Tally

_MOST_HANGS = 3
_ELSEWHERE = "elsewhere"  # where strays are
_LENGTHENED = 32  # of the longest faults in a place
_PEAK = 10  # times the largest error on ordinary lines


@dataclass(frozen=True)
class _Group:
    """Faults of one kind in one place, and a pair that shows them."""

    kind: str  # "breach", "gross", "peak", "no answer" or "hang"
    place: str | None  # None for those that keep to no place
    words: str  # the place, or else what can be said of where they are
    holds: Place
    example: Graded
    alone: bool = False  # there is no other group of its kind
    style: str | None = None  # the one style of call that shows it, if the code has two

    @property
    def is_by_length(self) -> bool:
        return self.words.startswith("on lines")

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood(likelihoods(self.example.lines)[0])

    @property
    def is_unreal(self) -> bool:
        return self.likelihood == Likelihood.UNREAL

    @property
    def rarity(self) -> int:
        if self.place in PLACES:
            return 1 + list(PLACES).index(self.place)
        return len(PLACES) + 1 if self.words == _ELSEWHERE else 0


def faults(record: Record, quantity: Quantity) -> tuple[Fault, ...]:
    """Every group with its simplest pair. Those that a real network could meet come first."""
    tally = record.tally(quantity)
    pairs = _pairs_seen(tally)
    in_other_style = pairs.graded.lines.other_style > 0
    in_usual_style = pairs.take(~in_other_style)
    groups = _groups(record, quantity, in_usual_style)
    if any(group.is_by_length for group in groups):
        more = _with_longer_lines(record, quantity, in_usual_style, groups)
        groups = _groups(record, quantity, more)
    if record.job.subject.source(quantity).other:
        groups = _with_other_style(record, quantity, groups, pairs.take(in_other_style))
    groups = _in_order([*groups, *_hangs(tally)])
    groups = [_simplified(record, quantity, group, groups) for group in groups]
    return tuple(_fault(record, quantity, group, pairs.graded) for group in groups)


def _in_order(groups: list[_Group]) -> list[_Group]:
    """Strays go last, unless they alone have a pair that a real network could have."""
    groups = sorted(groups, key=lambda group: (group.is_unreal, group.rarity))
    if groups and groups[0].words == _ELSEWHERE:
        groups[0] = replace(groups[0], words="on a few lines")
    return sorted(groups, key=lambda group: group.words == _ELSEWHERE)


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


def _with_longer_lines(
    record: Record, quantity: Quantity, pairs: WeightedPairs, groups: list[_Group]
) -> WeightedPairs:
    """The pairs, and lines up to four times as long as the longest faults, to test their limit."""
    job, found = record.job, [pairs.graded]
    rng = generator(job.seed, "longer lines")
    for group in (group for group in groups if group.is_by_length):
        lines = pairs.graded.lines
        faulty = pairs.graded.breaks(record.tally(quantity).frame.fault_level)
        lines = lines.take(faulty & group.holds(lines) & ordinary(lines))
        if lines.size:
            longest = np.argsort(lines.distance_km)[-_LENGTHENED:]
            models = lines.take(rng.choice(longest, job.effort.checks // 2))
            km = models.distance_km * 4 ** rng.random(models.size)
            ends, _ = reference.direct(job.space.ellipsoid, *models[:2], models.azimuth_deg, km)
            longer = record.moved_to(models, ends)
            found.append(record.grade(longer.take(job.space.holds(longer)), quantity).graded)
    graded = Graded.join(found)
    weight = np.append(pairs.weight, np.zeros(graded.size - pairs.graded.size))
    return WeightedPairs(graded, weight, np.isnan(graded.error))


def _groups(record: Record, quantity: Quantity, pairs: WeightedPairs) -> list[_Group]:
    """Those of one style of call."""
    frame = record.tally(quantity).frame
    answered = pairs.take(~np.isnan(pairs.graded.error))
    severity: Ints = frame.severities(answered.graded)
    grouped = partial(_groups_of_kind, record, quantity)
    groups = grouped("breach", replace(answered, faulty=severity >= Severity.OVER))
    is_rough = any(group.place is None or group.is_by_length for group in groups)
    if not frame.bound:
        groups = _worth_telling(groups)
    if is_rough:  # it may have a bug besides, or a place where it is far rougher
        gross = grouped("gross", replace(answered, faulty=severity >= Severity.GROSS))
        gross = [group for group in gross if _is_new(group, groups)]
        groups += _worth_telling(gross, groups)
        peaks = _far_above_ordinary(answered) & (severity >= Severity.OVER)
        peak = grouped("peak", replace(answered, faulty=peaks))
        groups += [group for group in peak if group.place and _is_new(group, groups)]
    return groups + grouped("no answer", pairs)


def _worth_telling(groups: list[_Group], told: Sequence[_Group] = ()) -> list[_Group]:
    """Those with a place; and the rest too, if a pair that no network has would otherwise lead."""
    placed = [group for group in groups if group.place]
    if placed and all(group.is_unreal for group in [*told, *placed]):
        return [group for group in groups if group.place or group.likelihood == Likelihood.USUAL]
    return placed


def _far_above_ordinary(pairs: WeightedPairs) -> Mask:
    lines, size = pairs.graded.lines, abs(pairs.graded.error)
    usual = ordinary(lines) & (likelihoods(lines) == Likelihood.USUAL) & (pairs.weight > 0)
    above: Mask = usual.any() & (size > _PEAK * size[usual].max(initial=0))
    return above


def _is_new(group: _Group, earlier: list[_Group]) -> bool:
    return not any(other.place and _repeats(group, other) for other in earlier)


def _repeats(group: _Group, other: _Group) -> bool:
    """Whether a group of larger errors is only the worst part of another."""
    if group.place == other.place:
        return True
    if group.kind == "peak" and (group.is_by_length or not other.is_by_length):
        return bool(other.holds(group.example.lines)[0])
    both_by_length = group.is_by_length and other.is_by_length
    return both_by_length and not group.is_unreal and bool(group.holds(other.example.lines)[0])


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
        words, holds = _where_the_rest_are(pairs, after_others=bool(groups))
        groups.append(_Group(kind, None, words, holds, pairs.clearest(pairs.faulty)))
    return [replace(group, alone=len(groups) == 1) for group in groups]


def _where_the_rest_are(pairs: WeightedPairs, after_others: bool) -> tuple[str, Place]:
    lines = pairs.graded.lines
    plain = pairs.faulty & (pairs.weight > 0) & (special_count(lines) == 0)
    if after_others and plain.sum() < FEW:
        return _ELSEWHERE, anywhere
    if pairs.share(anywhere(lines)) > 0.5:
        return "on most lines", anywhere
    km = lines.distance_km[pairs.faulty]
    low, high = km.min(), km.max()
    if low < 0.01 and high > 0.9 * lines.distance_km.max():
        return "on some lines, both short and long", anywhere
    ends = dict.fromkeys(format_length(end, digits=3) for end in (low, high))
    span = f"up to {format_length(high, digits=3)}" if low < 1e-3 else " to ".join(ends)
    words = f"on some lines of {span}"
    return words, lambda x: (x.distance_km >= low) & (x.distance_km <= high)


def _with_other_style(
    record: Record, quantity: Quantity, usual: list[_Group], pairs: WeightedPairs
) -> list[_Group]:
    """The usual style's groups and the other's, each with its style named if it has only one."""
    source = record.job.subject.source(quantity)
    severity = record.tally(quantity).frame.severities(pairs.graded)
    assert source.other is not None
    # Each holds True if that style has missing answers, and False if it has wrong ones.
    in_other = set((severity[severity > Severity.SOUND] == Severity.MISSING).tolist())
    in_usual = {group.kind == "no answer" for group in usual}
    groups = []
    for group in usual:
        # The other style had fewer pairs, and may only have missed the place.
        shared = (group.kind == "no answer") in in_other
        shared = shared or _in_both_styles(record, quantity, group.example)
        groups.append(group if shared else replace(group, style=source.caller.style))
    for group in _groups(record, quantity, pairs):
        if not _in_both_styles(record, quantity, group.example):
            groups.append(replace(group, style=source.other.style))
        elif (group.kind == "no answer") not in in_usual:
            groups.append(group)
    return groups


def _in_both_styles(record: Record, quantity: Quantity, example: Graded) -> bool:
    """Whether the style that did not show this fault has it at this pair too."""
    other = not example.lines.other_style[0]
    again = record.grade(example.lines.in_style(other=other), quantity).graded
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
        holds = PLACES[place] if place else anywhere
        yield _Group("hang", place, place or "on some lines", holds, found)


def _simplified(record: Record, quantity: Quantity, group: _Group, groups: list[_Group]) -> _Group:
    """The group with its example rounded: in its own place, outside the others, and as likely."""
    others = [g.holds for g in groups if g.place and not g.holds(group.example.lines)[0]]

    def allowed(lines: Lines) -> Mask:
        clear: Mask = ~np.any([holds(lines) for holds in others], axis=0)
        clear &= likelihoods(lines) <= group.likelihood
        return group.holds(lines) & clear

    shows = same_fault(record, quantity, group.example)
    if group.kind != "hang":
        return replace(group, example=simplest(record, quantity, group.example, shows, allowed))
    # Each try costs a time limit, so only the first hang is rounded, and only once.
    if group is next(g for g in groups if g.kind == "hang"):
        return replace(group, example=simplest(record, quantity, group.example, shows, allowed, 1))
    return group


def _fault(record: Record, quantity: Quantity, group: _Group, seen: Graded) -> Fault:
    if group.kind == "peak":
        seen = Graded.join([seen, group.example])
        sentence = peak_sentence(record, quantity, seen, group.words, group.holds)
    else:
        # The edge of a fitted place is known only roughly.
        is_sharp = group.place in PLACES or (group.place and not group.is_by_length)
        only = group.alone and is_sharp and not record.tally(quantity).untested
        where = f"only {group.words}" if only else group.words
        sentence = f"{what_it_does(record, quantity, group.kind)} {where}"
    ending = f", when called with {group.style}." if group.style else "."
    return Fault(
        kind="gross" if group.kind == "peak" else group.kind,
        place=group.place,
        sentence=sentence + ending,
        example=witness(record, quantity, group.example),
    )
