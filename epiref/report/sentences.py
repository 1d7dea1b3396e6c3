"""Verdicts, and the bounds, errors and pairs in them, in plain words."""

from collections.abc import Iterator

from epiref.earth.pairs import point_pair
from epiref.evidence.findings import Finding, QuantityFinding, Witness
from epiref.plugins.bounds import format_bound
from epiref.plugins.signature import name_of
from epiref.report.document import MISSING, at_most, length, number, percent


def own_part(finding: Finding) -> QuantityFinding | None:
    """The figures of the quantity that the verdict is on, unless that is the distance."""
    return next((side for side in finding.quantities if side.quantity == finding.quantity), None)


def other_parts(finding: Finding) -> list[QuantityFinding]:
    return [side for side in finding.quantities if side.quantity != finding.quantity]


def size(side: QuantityFinding, value: float | None) -> str:
    return length(value) if side.unit == "km" else number(value, ".3g", "°")


def bound(found: Finding | QuantityFinding) -> str:
    if isinstance(found, Finding):
        if own := own_part(found):
            return bound(own)
        return format_bound(found.bound_km, found.bound_relative) if found.bound_km else MISSING
    if not found.bound:
        return MISSING
    if found.unit == "deg":
        return f"{found.bound:g}°"
    return format_bound(found.bound, found.bound_relative)


def error(found: Witness | None, *, signed: bool = True, digits: int = 4) -> str:
    if found and found.error_deg is not None:
        return f"{found.error_deg:+.{digits}g}°".lstrip("" if signed else "+-")
    km = found.error_km if found else None
    return length(km if signed or km is None else abs(km), signed=signed, digits=digits)


def title(finding: Finding) -> str:
    if finding.claim:
        return f"{finding.method}: {finding.claim}"
    what = finding.method
    if finding.quantity != "distance":
        what = f"the {name_of(finding.quantity)} of {what}"
    return what + (" on " if finding.domain.startswith("the ") else ", ") + finding.domain


def subject(finding: Finding) -> str:
    """What was put to the test."""
    if finding.statement:
        return finding.statement + " †" * finding.variant
    return title(finding) + f", within {bound(finding)}" * (bound(finding) != MISSING)


def _counts(found: Finding | QuantityFinding, worst: str | None) -> Iterator[str]:
    if worst:
        sound = found.verdict in ("confirmed", "incomplete")
        where = " where it answers" if found.no_answer else ""
        yield f"{'the worst error found is' if sound else 'errs by up to'} {worst}{where}"
    if found.no_answer:
        yield f"no answer at {found.no_answer:,} of {found.pairs:,} pairs"
    if found.untested:
        yield f"the search was cut short, with {found.untested:,} pairs untested"


def outcome(finding: Finding) -> str:
    """What came of it."""
    worst = error(finding.worst, signed=False) if finding.worst else None
    if finding.bound_relative and finding.worst_relative:
        worst = f"{percent(abs(finding.worst_relative.relative_error or 0))}, and {worst}"
    parts, reach, proof = list(_counts(finding, worst)), [], finding.proof
    if finding.exhaustive and finding.verdict == "confirmed":
        parts.append(f"every one of its {finding.pairs:,} pairs was tried")
    elif proof and proof.upper_km is not None:
        limits = f"{error(finding.worst, signed=False)} and {at_most(proof.upper_km)}"
        parts[0] = f"proved; the worst error lies between {limits}"
        if finding.bound_relative and finding.worst_relative:
            share = percent(abs(finding.worst_relative.relative_error or 0))
            parts.append(f"the worst relative error found is {share}")
    elif proof and proof.argued_km:
        parts.append(
            f"the source's equations err by at most {at_most(proof.argued_km)}, by a proof on "
            "paper that does not cover our code for solving them"
        )
    elif proof and finding.verdict != "refuted":
        parts.append(f"not proved: {proof.reason}")
    shortest = min((band.low for band in finding.where.by_distance), default=0)
    if finding.holds_to_km and finding.holds_to_km > shortest * 1.0001 + 0.001:
        reach.append(f"under {length(finding.holds_to_km)}")
    if finding.holds_to_lat_deg:
        reach.append(f"below {finding.holds_to_lat_deg:.1f}° of mean latitude")
    if reach:
        parts.append(f"holds only {', or '.join(reach)}")
    if proof and proof.holds_to_km:
        parts.append(f"proved up to {length(proof.holds_to_km)}")
    if finding.on_record and finding.on_record != finding.verdict:
        parts.append(f"CHANGED: it is on record as {finding.on_record}")
    elif finding.claim and not finding.on_record:
        parts.append(f"this is against {finding.ellipsoid}, which the claim's record is not about")
    return "; ".join(parts)


def verdicts(finding: Finding, *, whole: bool = True) -> list[tuple[str, str]]:
    """A word and a sentence for each quantity, with any that fails the run first.

    Unless `whole`, a further quantity is left out where it has no bound.
    """
    own = finding.verdict, f"{subject(finding)}: {outcome(finding)}."
    lines: list[tuple[str, str]] = [own]
    for side in other_parts(finding):
        if whole or side.bound:
            worst = size(side, abs(side.worst.error or 0)) if side.worst else None
            what = f"its {name_of(side.quantity)}" + f", within {bound(side)}" * bool(side.bound)
            if side.verdict in ("refuted", "incomplete"):
                what = f"the {what[4:].replace(', within', f' of {finding.method}, within')}"
            lines.append((side.verdict, f"{what}: {'; '.join(_counts(side, worst))}."))
    if finding.passed:
        return lines
    lines.sort(key=lambda line: line[0] not in ("refuted", "incomplete"))
    if lines[0][0] in ("refuted", "incomplete"):
        return lines
    broken = ", ".join(law.name for law in finding.properties if not law.holds)
    changed = finding.on_record not in (None, finding.verdict)
    why = "its verdict is not the one on record" if changed else f"these properties fail: {broken}"
    if not changed and finding.proof and not finding.proof.proved:
        why = "a proof was asked for, and the bound is not proved"
    return [("failed", f"{finding.claim or finding.method}: {why}."), *lines]


def witness(found: Witness, digits: int = 12) -> str:
    where = point_pair(found.pair)
    if found.event is not None:
        where = f"event {found.event} and station {found.station}, {where}"
    if found.depth_km is not None:
        where += f", {found.depth_km:.6g} km deep"
        where += f" and {found.height_km:.6g} km high," if found.height_km else ","
    unit, value, truth = " km", found.method_km, found.reference_km
    if found.reference_deg is not None:
        unit, value, truth = "°", found.method_deg, found.reference_deg
    if value is None:
        return f"at {where} it {found.reason}; the reference is {truth:.{digits}g}{unit}"
    return (
        f"at {where} it gives {value:.{digits}g}{unit} and the reference "
        f"{truth:.{digits}g}{unit}, an error of {error(found, digits=5)}"
    )
