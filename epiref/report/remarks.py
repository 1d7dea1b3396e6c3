"""What is said of a finding after its verdict: diagnoses, faults, statistics and ranges."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from epiref.earth.pairs import point_pair
from epiref.evidence.results import Fault, Finding, Property, QuantityFinding, Reach, Witness
from epiref.plugins.quantities import (
    QUANTITIES,
)
from epiref.report.document import length, percent
from epiref.report.labels import error_size
from epiref.report.sentences import other_parts, searched_range, witness
from epiref.search.tallies.frame import POLAR_DEG

_COORDINATES_KM = 20_000  # what the digits of a destination have to span


class Remark(NamedTuple):
    text: str
    example: Witness | None = None


def remarks_on(finding: Finding) -> list[Remark]:
    """All else that is wrong or worth knowing: causes, faults with their pairs, and notes."""
    parts: list[Finding | QuantityFinding] = [finding, *other_parts(finding)]
    found = [Remark(text) for part in parts for text in _causes_and_hints(part)]
    found += map(_with_pair, _faults_to_tell(finding))
    if finding.alternatives:
        found.append(Remark(_alternatives(finding)))
    if broken := [each for each in finding.properties if not each.holds]:
        found.append(Remark(f"Properties that fail: {_by_reason(broken)}."))
    return found + [Remark(note) for note in finding.notes]


def _causes_and_hints(part: Finding | QuantityFinding) -> Iterator[str]:
    yield from (cause.text for cause in part.causes if cause.sentence)
    told = {cause.sentence for cause in part.causes} | {fault.sentence for fault in part.faults}
    yield from (text for text in part.diagnosis if text not in told)


def _alternatives(finding: Finding) -> str:
    kept = ", ".join(f"{x.method} ({length(x.max_km, digits=3)})" for x in finding.alternatives)
    if len(finding.alternatives) == 1:
        return f"A built-in formula that would keep the bound: {kept}."
    return f"Built-in formulas that would keep the bound, simplest first: {kept}."


def _by_reason(broken: list[Property]) -> str:
    """Their names, with those that give a wrong number first."""
    names = {
        "": [x.name for x in broken if not (x.only_rounding or x.only_raises)],
        " (only through single-precision rounding)": [x.name for x in broken if x.only_rounding],
        " (only by raising an exception)": [x.name for x in broken if x.only_raises],
    }
    return "; ".join(", ".join(group) + reason for reason, group in names.items() if group)


def _faults_to_tell(finding: Finding) -> Iterator[Fault]:
    """One call may give all the quantities, so a missing answer is told once."""
    for number, fault in enumerate(finding.faults):
        if all(fault.example != earlier.example for earlier in finding.faults[:number]):
            yield fault
    told = {(fault.kind, fault.place) for fault in finding.faults}
    for side in other_parts(finding):
        for fault in side.faults:
            repeats = fault.kind in ("no answer", "hang") and (fault.kind, fault.place) in told
            if not repeats and (side.bound or fault.kind != "breach"):
                yield fault
            told.add((fault.kind, fault.place))


def _with_pair(fault: Fault) -> Remark:
    example = fault.example
    error, truth = example.error_km, example.reference_km
    if example.reference_deg is not None:
        error, truth = example.error_deg, example.reference_deg
    if example.azimuth_deg is not None:
        truth = _COORDINATES_KM
    slight = error is not None and abs(error) < 1e-5 * truth  # both values would read the same
    text = witness(example, digits=12 if slight else 7)
    return Remark(f"{fault.sentence} {text[0].upper()}{text[1:]}.", example)


def worse_by_a_pole(reach: Reach) -> bool:
    elsewhere_km = inf if reach.off_polar_km is None else reach.off_polar_km
    return reach.holds_to_km is not None and max(reach.holds_to_km, 0.9) < 0.9 * elsewhere_km


def statistics(finding: Finding) -> Iterator[str]:
    """For one finding, what the tables of statistics and of ranges would hold."""
    if finding.rms_km is not None:
        yield _fair_samples(finding)
    what = f"its {QUANTITIES[finding.quantity].words}" if other_parts(finding) else "it"
    found = f"on these pairs {what} is" if finding.exhaustive else f"the search found {what}"
    polar = list(filter(worse_by_a_pole, finding.where.ranges))
    if kept := _keeps(finding, [(r.error_km, r.off_polar_km) for r in finding.where.ranges]):
        lead = f"Within {POLAR_DEG:g}° of the equator {found}" if polar else found.capitalize()
        yield f"{lead} good to {kept}."
        if nearer := _keeps(finding, [(r.error_km, r.holds_to_km) for r in polar]):
            yield f"Nearer a pole {found} good to {nearer}."
        elif polar:
            yield "Nearer a pole it is worse."


def _fair_samples(finding: Finding) -> str:
    mean = f"bias {error_size(finding, finding.bias_km, signed=True, digits=3)}"
    if finding.quantity == "destination":  # a miss has no sign
        mean = f"mean miss {error_size(finding, finding.bias_km, digits=3)}"
    rms = error_size(finding, finding.rms_km, digits=3)
    most = error_size(finding, finding.percentiles_km["p99"], digits=3)
    over = ""
    if finding.bound_km:
        share = percent(finding.share_over_bound) if finding.share_over_bound else "none"
        over = f"; {share} of them break the bound"
    return (
        f"Of {finding.pairs:,} pairs, {finding.fair_pairs:,} are fair samples: {mean}, "
        f"RMS {rms}, 99% under {most}{over}."
    )


def _keeps(finding: Finding, reaches: list[tuple[float, float | None]]) -> str:
    """Each level of error with its range. Of levels with one range, the finest says it all."""
    finest: dict[str, str] = {}
    for level_km, km in reaches:
        words = "everywhere" if km is None else searched_range(km, level_km, "out to")
        if words and words not in finest:
            finest[words] = error_size(finding, level_km, digits=1 if finding.angular else 4)
    return ", ".join(f"{level} {words}" for words, level in finest.items())


def details(finding: Finding) -> list[str]:
    """The shares with no answer and the broken properties, a sentence each."""
    found = []
    parts: list[Finding | QuantityFinding] = [finding, *other_parts(finding)]
    for part in parts:
        if shares := part.no_answer_by_geometry:
            places = ", ".join(f"{percent(s.no_answer / s.pairs)} of {s.geometry}" for s in shares)
            found.append(f"It gives no {QUANTITIES[part.quantity].words} for {places}.")
    told = any(fault.example == finding.unanswered for fault in finding.faults)
    found += [
        f"{each.name} fails: at {point_pair(each.example.pair)} it {each.example.detail}."
        for each in finding.properties
        if each.example and not (each.name == "answers-everywhere" and told)
    ]
    if finding.outside_domain:
        found.append(
            f"{finding.outside_domain:,} pairs lie outside its domain and were not judged."
        )
    return found
