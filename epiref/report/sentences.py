"""Verdicts, and the bounds, errors and pairs in them, in plain words."""

from collections.abc import Iterator, Sequence

from epiref.earth.pairs import point_pair
from epiref.evidence.findings import Failure, Finding, QuantityFinding, Witness
from epiref.plugins.bounds import format_bound
from epiref.plugins.signature import name_of
from epiref.report.document import MISSING, at_most, length, number, percent

_BAD = ("refuted", "incomplete")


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
        return f"{finding.statement} †" if finding.variant else finding.statement
    return title(finding) + _within(finding)


def _within(found: Finding | QuantityFinding) -> str:
    return "" if bound(found) == MISSING else f", within {bound(found)}"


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
    share = None
    if finding.bound_relative and finding.worst_relative:
        share = percent(abs(finding.worst_relative.relative_error or 0))
    parts = list(_counts(finding, f"{share}, and {worst}" if share else worst))
    if finding.exhaustive and finding.verdict == "confirmed":
        parts.append(f"every one of its {finding.pairs:,} pairs was tried")
    elif finding.proof and finding.proof.upper_km is not None:
        parts[0] = (
            f"proved; the worst error lies between {worst} and {at_most(finding.proof.upper_km)}"
        )
        parts += [f"the worst relative error found is {share}"] if share else []
    else:
        parts += _unproved(finding)
    return "; ".join([*parts, *_where_it_holds(finding), *_against_the_record(finding)])


def _unproved(finding: Finding) -> Iterator[str]:
    proof = finding.proof
    if proof and proof.argued_km:
        yield (
            f"the source's equations err by at most {at_most(proof.argued_km)}, by a proof on "
            "paper that does not cover our code for solving them"
        )
    elif proof and finding.verdict != "refuted":
        yield f"not proved: {proof.reason}"


def _where_it_holds(finding: Finding) -> Iterator[str]:
    reach = []
    shortest = min((band.low for band in finding.where.by_distance), default=0)
    if finding.holds_to_km and finding.holds_to_km > shortest * 1.0001 + 0.001:
        reach.append(f"under {length(finding.holds_to_km)}")
    if finding.holds_to_lat_deg:
        reach.append(f"below {finding.holds_to_lat_deg:.1f}° of mean latitude")
    if reach:
        yield f"holds only {', or '.join(reach)}"
    if finding.proof and finding.proof.holds_to_km:
        yield f"proved up to {length(finding.proof.holds_to_km)}"


def _against_the_record(finding: Finding) -> Iterator[str]:
    if any(failure.kind == "changed" for failure in finding.failures):
        yield f"CHANGED: it is on record as {finding.on_record}"
    elif finding.claim and not finding.on_record:
        yield f"this is against {finding.ellipsoid}, which the claim's record is not about"


def verdicts(finding: Finding, *, whole: bool = True) -> list[tuple[str, str]]:
    """A word and a sentence for each quantity, with any that fails the run first.

    Unless `whole`, a further quantity is left out where it has no bound.
    """
    lines: list[tuple[str, str]] = [(finding.verdict, f"{subject(finding)}: {outcome(finding)}.")]
    lines += [_side_verdict(finding, side) for side in other_parts(finding) if whole or side.bound]
    if finding.passed:
        return lines
    lines.sort(key=lambda line: line[0] not in _BAD)
    kinds = {failure.kind for failure in finding.failures}
    if kinds & set(_BAD) or ("changed" in kinds and finding.verdict in _BAD):
        return lines
    return [("failed", f"{finding.claim or finding.method}: {_why(finding.failures)}."), *lines]


def _side_verdict(finding: Finding, side: QuantityFinding) -> tuple[str, str]:
    worst = size(side, abs(side.worst.error or 0)) if side.worst else None
    name = name_of(side.quantity)
    what = f"the {name} of {finding.method}" if side.verdict in _BAD else f"its {name}"
    return side.verdict, f"{what}{_within(side)}: {'; '.join(_counts(side, worst))}."


def _why(failures: Sequence[Failure]) -> str:
    """The reasons for failing that no verdict shows."""
    broken = ", ".join(failure.name for failure in failures if failure.kind == "property")
    reasons = {
        "changed": "its verdict is not the one on record",
        "property": f"these properties fail: {broken}",
        "cut short": "properties are required, and the search was cut short",
        "not proved": "a proof was asked for, and the bound is not proved",
    }
    return "; ".join(dict.fromkeys(reasons[failure.kind] for failure in failures))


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
