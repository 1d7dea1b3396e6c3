"""Breaches and missing answers, grouped by place, so that one fault hides no other.

Without a bound, an error of 1 m or 1° counts as a breach. Faults that a real network could meet
come before those that need a point beyond 85° of latitude or a line under 100 m.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Mask
from epiref.evidence.faults.find_places import (
    WeightedPairs,
    extent_of_rest,
    locate_faults,
    same_fault_test,
)
from epiref.evidence.faults.remedies import remedy_for_error, remedy_for_hang, remedy_for_no_answer
from epiref.evidence.faults.sentences import (
    FaultKind,
    describe_failure,
    describe_peak,
    describe_place,
)
from epiref.evidence.results import Fault
from epiref.evidence.witness import witness
from epiref.plugins.quantities import Quantity
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import (
    PLACES,
    SHORT_LINES,
    Extent,
    FittedPlace,
    Likelihood,
    NamedPlace,
    Place,
    Scatter,
    is_ordinary,
    likelihoods,
)
from epiref.search.readable import simplest
from epiref.search.record import Record
from epiref.search.refine import largest_in
from epiref.search.tallies.census import Severity
from epiref.search.tallies.tally import Tally

_MAX_HANGS = 3
_FAULTS_TO_LENGTHEN = 32  # the longest in a place
_PEAK_RATIO = 10  # of an error to the largest on ordinary lines


@dataclass(frozen=True)
class _Group:
    """Faults of one kind, where they are, and a pair that shows them."""

    kind: FaultKind
    extent: Extent
    example: Graded
    alone: bool = False  # there is no other group of its kind
    style: str | None = None  # the one style of call that shows it, if the code has two

    @property
    def place(self) -> Place | None:
        """The place where the faults gather, or None if they are scattered."""
        return self.extent if isinstance(self.extent, Place) else None

    @property
    def is_by_length(self) -> bool:
        """Whether the place is set by the length of its lines, or by their direction."""
        return isinstance(self.extent, FittedPlace) or self.extent in SHORT_LINES

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood(likelihoods(self.example.lines)[0])

    @property
    def is_unreal(self) -> bool:
        return self.likelihood == Likelihood.UNREAL

    @property
    def rarity(self) -> int:
        """A rank for sorting: the named places in their order, after all but the leftovers."""
        if isinstance(self.extent, NamedPlace):
            return 1 + list(PLACES).index(self.extent)
        return len(PLACES) + 1 if self.extent is Scatter.ELSEWHERE else 0

    def contains_example_of(self, other: "_Group") -> bool:
        return bool(self.extent.contains(other.example.lines)[0])


def faults(record: Record, quantity: Quantity) -> tuple[tuple[Fault, ...], set[Place]]:
    """Group a quantity's faults by kind and place, and give each group a simple example.

    The groups that a real network could meet come first. The places of the breaches and gross
    errors are returned too, for comparison with those of the causes.
    """
    tally = record.tally(quantity)
    pairs = _pairs_seen(tally)
    # Few pairs were tried in a region where the code stops, so any place that they share is chance.
    stops = pairs.faulty & _is_in_stopping_region(tally, pairs.graded.lines)
    stop_groups = []
    if stops.any():
        stop_groups.append(_Group("no answer", Scatter.STOPPING_REGION, pairs.best_example(stops)))
        pairs = pairs.take(~stops)

    in_other_style = pairs.graded.lines.other_style > 0
    usual_pairs = pairs.take(~in_other_style)
    groups = _find_groups(record, quantity, usual_pairs)
    if by_length := [group for group in groups if group.is_by_length]:
        usual_pairs = _add_longer_lines(record, quantity, usual_pairs, by_length)
        groups = _find_groups(record, quantity, usual_pairs)
    if record.job.subject.source(quantity).other:
        groups = _add_other_style(record, quantity, groups, pairs.take(in_other_style))
    groups += [*stop_groups, *_group_hangs(tally)]

    groups.sort(key=lambda group: (group.is_unreal, group.rarity))
    # Leftovers go last, unless they alone have a pair that a real network could have.
    if groups and groups[0].extent is Scatter.ELSEWHERE:
        groups[0] = replace(groups[0], extent=Scatter.A_FEW_LINES)
    groups.sort(key=lambda group: group.extent is Scatter.ELSEWHERE)

    groups = [_round_example(record, quantity, group, groups) for group in groups]
    results = tuple(_make_fault(record, quantity, group, pairs.graded) for group in groups)
    errors = [group for group in groups if group.kind not in ("no answer", "hang")]
    return results, {group.place for group in errors if group.place}


def _pairs_seen(tally: Tally) -> WeightedPairs:
    """Collect the pairs that a tally keeps, but for hangs. Unanswered ones are marked faulty."""
    graded = Graded.join([tally.leaders, *(failed for failed, _ in tally.failures)])
    weight = np.zeros(graded.size)
    if census := tally.census:
        graded, weight = Graded.join([census.graded, graded]), np.append(census.weight, weight)
    kept = np.ones(graded.size, dtype=bool)
    for failed, reason in tally.failures:
        if reason.kind == "hang":
            kept &= (np.transpose(graded.lines.pairs) != failed.lines.pairs.row(0)).any(axis=1)
    return WeightedPairs(graded, weight, np.isnan(graded.error)).take(kept)


def _is_in_stopping_region(tally: Tally, lines: Lines) -> Mask:
    """Mark the lines in the region that the panel has outlined, where the code hangs or stops."""
    inside = np.zeros(lines.size, dtype=bool)
    for zone in tally.left_out:
        if zone.boxes:
            inside |= zone.contains(lines)
    return inside


def _find_groups(record: Record, quantity: Quantity, pairs: WeightedPairs) -> list[_Group]:
    """Group the faults that were seen in one style of call."""
    frame = record.tally(quantity).frame
    answered = pairs.take(~np.isnan(pairs.graded.error))
    severity = frame.severities(answered.graded)

    def group_errors(kind: FaultKind, faulty: Mask) -> list[_Group]:
        return _group_by_place(record, quantity, kind, replace(answered, faulty=faulty))

    groups = group_errors("breach", severity >= Severity.OVER)
    is_rough = any(group.place is None or group.is_by_length for group in groups)
    if not frame.bound:
        groups = _worth_reporting(groups)
    if is_rough:  # a rough formula may have a bug besides, or a place where it is far rougher
        gross = group_errors("gross", severity >= Severity.GROSS)
        groups += _worth_reporting([group for group in gross if _is_new(group, groups)], groups)
        peaks = group_errors("peak", _is_peak(answered) & (severity >= Severity.OVER))
        groups += [group for group in peaks if group.place and _is_new(group, groups)]
    return groups + _group_by_place(record, quantity, "no answer", pairs)


def _group_by_place(
    record: Record, quantity: Quantity, kind: FaultKind, pairs: WeightedPairs
) -> list[_Group]:
    """Make a group for each place where the faulty pairs gather, and one for the rest."""
    groups = []
    if record.job.source.searchable and pairs.faulty.any():
        clusters = locate_faults(record, quantity, pairs)
        groups = [_Group(kind, cluster.place, cluster.example) for cluster in clusters]
        pairs = pairs.outside(clusters)
    if pairs.faulty.any():
        extent = extent_of_rest(pairs, besides_places=bool(groups))
        groups.append(_Group(kind, extent, pairs.best_example(pairs.faulty)))
    return [replace(group, alone=len(groups) == 1) for group in groups]


def _worth_reporting(groups: list[_Group], reported: Sequence[_Group] = ()) -> list[_Group]:
    """Drop the groups with no place, unless a pair that no network has would then come first."""
    placed = [group for group in groups if group.place]
    if placed and all(group.is_unreal for group in [*reported, *placed]):
        return [group for group in groups if group.place or group.likelihood == Likelihood.USUAL]
    return placed


def _is_peak(pairs: WeightedPairs) -> Mask:
    """Mark the pairs that err far more than any ordinary line does."""
    lines, size = pairs.graded.lines, abs(pairs.graded.error)
    usual = is_ordinary(lines) & (likelihoods(lines) == Likelihood.USUAL) & (pairs.weight > 0)
    peak: Mask = usual.any() & (size > _PEAK_RATIO * size[usual].max(initial=0))
    return peak


def _is_new(group: _Group, earlier: list[_Group]) -> bool:
    """Tell whether a group of larger errors is more than the worst part of an earlier group."""
    for other in earlier:
        if other.place is None:
            continue
        if group.place == other.place:
            return False
        if group.kind == "peak" and (group.is_by_length or not other.is_by_length):
            repeats = other.contains_example_of(group)
        else:
            both_by_length = group.is_by_length and other.is_by_length
            repeats = both_by_length and not group.is_unreal and group.contains_example_of(other)
        if repeats:
            return False
    return True


def _add_longer_lines(
    record: Record, quantity: Quantity, pairs: WeightedPairs, groups: list[_Group]
) -> WeightedPairs:
    """Try lines up to four times as long as each group's longest faults, to test their limit."""
    job, lines, parts = record.job, pairs.graded.lines, [pairs.graded]
    rng = generator(job.seed, "longer lines")
    for group in groups:
        faulty = pairs.graded.breaks(record.tally(quantity).frame.fault_level)
        inside = lines.take(faulty & group.extent.contains(lines) & is_ordinary(lines))
        if not inside.size:
            continue
        longest = np.argsort(inside.distance_km)[-_FAULTS_TO_LENGTHEN:]
        old = inside.take(rng.choice(longest, job.effort.checks // 2))
        km = old.distance_km * 4 ** rng.random(old.size)
        ends, _ = reference.direct(job.space.ellipsoid, old.lat1, old.lon1, old.azimuth_deg, km)
        longer = record.moved_to(old, ends)
        parts.append(record.grade(longer.take(job.space.holds(longer)), quantity).graded)
    graded = Graded.join(parts)
    weight = np.append(pairs.weight, np.zeros(graded.size - pairs.graded.size))
    return WeightedPairs(graded, weight, np.isnan(graded.error))


def _add_other_style(
    record: Record, quantity: Quantity, usual: list[_Group], other_pairs: WeightedPairs
) -> list[_Group]:
    """Add the groups of the other style of call, and name the style of any that only one shows."""
    source = record.job.subject.source(quantity)
    assert source.other is not None
    severity = record.tally(quantity).frame.severities(other_pairs.graded)
    other_misses = (severity == Severity.MISSING).any()
    other_errs = ((severity == Severity.OVER) | (severity == Severity.GROSS)).any()
    usual_misses = any(group.kind == "no answer" for group in usual)
    usual_errs = any(group.kind != "no answer" for group in usual)
    groups = []
    for group in usual:
        # The other style had fewer pairs, so it may have this fault and not have met the place.
        may_be_shared = other_misses if group.kind == "no answer" else other_errs
        if may_be_shared or _fails_in_both_styles(record, quantity, group.example):
            groups.append(group)
        else:
            groups.append(replace(group, style=source.caller.style))
    for group in _find_groups(record, quantity, other_pairs):
        is_reported = usual_misses if group.kind == "no answer" else usual_errs
        if not _fails_in_both_styles(record, quantity, group.example):
            groups.append(replace(group, style=source.other.style))
        elif not is_reported:
            groups.append(group)
    return groups


def _fails_in_both_styles(record: Record, quantity: Quantity, example: Graded) -> bool:
    """Try a faulty pair in the style that it was not found in, and see if it fails alike."""
    other = not example.lines.other_style[0]
    again = record.grade(example.lines.in_style(other=other), quantity).graded
    close = np.allclose(again.error, example.error, rtol=0.5, atol=0, equal_nan=True)
    return bool(close or not again.size)


def _group_hangs(tally: Tally) -> list[_Group]:
    """Make a group of the first hang in each of a few places."""
    first_hangs: dict[Extent, Graded] = {}
    for failed, reason in tally.failures:
        if reason.kind == "hang":
            zones = [zone for zone in tally.left_out if zone.contains(failed.lines)[0]]
            has_one_place = zones and len(zones[0].places) == 1
            extent = zones[0].places[0] if has_one_place else Scatter.SOME_LINES
            first_hangs.setdefault(extent, failed)
    return [_Group("hang", where, hang) for where, hang in first_hangs.items()][:_MAX_HANGS]


def _round_example(
    record: Record, quantity: Quantity, group: _Group, groups: list[_Group]
) -> _Group:
    """Round a group's example, keeping it in its own place, out of the others, and as likely."""
    others = [each for each in groups if each.place and not each.contains_example_of(group)]

    def is_allowed(lines: Lines) -> Mask:
        allowed: Mask = group.extent.contains(lines) & (likelihoods(lines) <= group.likelihood)
        for other in others:
            allowed &= ~other.extent.contains(lines)
        return allowed

    has_fault = same_fault_test(record, quantity, group.example)
    if group.kind != "hang":
        example = simplest(record, quantity, group.example, has_fault, is_allowed)
    elif group is next(each for each in groups if each.kind == "hang"):
        # Each try costs a time limit, so only the first hang is rounded, and only once.
        example = simplest(record, quantity, group.example, has_fault, is_allowed, rounds=1)
    else:
        return group
    return replace(group, example=example)


def _make_fault(record: Record, quantity: Quantity, group: _Group, seen: Graded) -> Fault:
    """Put a group into words. The errors inside and outside a peak are first searched for."""
    where = describe_place(group.extent)
    if group.kind == "peak":
        seen = Graded.join([seen, group.example])
        inside = largest_in(record, quantity, seen, group.extent.contains)
        outside = largest_in(record, quantity, seen, lambda lines: ~group.extent.contains(lines))
        sentence = describe_peak(record, quantity, group.extent, inside, outside)
    else:
        # The edge of a fitted place is known only roughly.
        has_sharp_edge = group.place and not isinstance(group.place, FittedPlace)
        sentence = describe_failure(record, quantity, group.kind)
        if group.alone and has_sharp_edge and not record.tally(quantity).untested:
            sentence += " only"
        sentence += f" {where}"
    if group.style:
        sentence += f", when called with {group.style}"
    if group.kind == "hang":
        remedy: str | None = remedy_for_hang(group.extent)
    elif group.kind == "no answer":
        remedy = remedy_for_no_answer(quantity, group.extent, group.example.lines)
    else:
        remedy = remedy_for_error(quantity, group.extent)
    return Fault(
        kind="gross" if group.kind == "peak" else group.kind,
        place=where if group.place else None,
        sentence=f"{sentence}.",
        example=witness(record, quantity, group.example),
        remedy=remedy,
    )
