"""Verdicts, and the bounds, errors and pairs in them, in plain words."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from epiref.earth.pairs import point_pair
from epiref.earth.reference import RESOLUTION_KM
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.results import Failure, Finding, QuantityFinding, Witness
from epiref.plugins.bounds import BESIDE_A_SHARE_KM, format_bound
from epiref.plugins.quantities import (
    QUANTITIES,
)
from epiref.report.document import MISSING, at_most, length, number, percent

_BAD = ("refuted", "incomplete")
_ANTIPODAL_KM = 19_900  # any longer line ends within about 1° of the antipode
_RIGHT = {"km": RESOLUTION_KM, "deg": 1e-9}  # an error no larger than this is rounding


def own_part(finding: Finding) -> QuantityFinding | None:
    """The figures of the quantity that the verdict is on, unless that is the distance."""
    return next((side for side in finding.quantities if side.quantity == finding.quantity), None)


def other_parts(finding: Finding) -> list[QuantityFinding]:
    return [side for side in finding.quantities if side.quantity != finding.quantity]


def size(side: QuantityFinding, value: float | None) -> str:
    return length(value) if side.unit == "km" else number(value, ".3g", "°")


def angle(degrees: float, *, signed: bool = False, digits: int = 4) -> str:
    if degrees == 0:
        return "0°"
    return f"{degrees:{'+' if signed else ''}.{digits}g}°"


def _rounded(value: float, digits: int, rounding: str) -> float:
    return float(Context(digits, rounding).create_decimal(repr(value)))


def _upper_limit(finding: Finding, km: float) -> str:
    if finding.angular:
        return angle(_rounded(km / KM_PER_DEGREE, 4, ROUND_CEILING))
    return at_most(km)


def searched_range(km: float, error_km: float, lead: str) -> str | None:
    """Words for the lines shorter than `km`, on which no error over `error_km` was found.

    The range is rounded down. None is given if it is under twice the error, since code that
    always answers 0 does nearly as well.
    """
    if km >= _ANTIPODAL_KM:
        return "except near the antipode"
    km = _rounded(km, 3, ROUND_FLOOR)
    return f"{lead} {length(km)}" if km >= 2 * error_km else None


def bound(found: Finding | QuantityFinding) -> str:
    if isinstance(found, Finding):
        if own := own_part(found):
            return bound(own)
        if not found.bound_km:
            return MISSING
        if found.angular and found.bound_km != BESIDE_A_SHARE_KM:
            return _bound_as_angle(found.bound_km, found.bound_relative)
        return format_bound(found.bound_km, found.bound_relative)
    if not found.bound:
        return MISSING
    if found.unit == "deg":
        return f"{found.bound:g}°"
    return format_bound(found.bound, found.bound_relative)


def _bound_as_angle(km: float, relative: float | None) -> str:
    """A bound that is no round angle was given as a length, which is then shown too."""
    degrees = km / KM_PER_DEGREE
    share = f" + {relative * 100:.6g}%" if relative else ""
    if f"{degrees:.6g}" == f"{degrees:.12g}":
        return angle(degrees, digits=6) + share
    return f"{angle(degrees)} ({length(km)}){share}"


def error(found: Witness | None, *, signed: bool = True, digits: int = 4) -> str:
    if found is None:
        return MISSING
    if found.error_deg is not None:
        degrees = found.error_deg if signed else abs(found.error_deg)
        return angle(degrees, signed=signed, digits=digits)
    if found.error_km is None:
        return MISSING
    return length(found.error_km if signed else abs(found.error_km), signed=signed, digits=digits)


def title(finding: Finding) -> str:
    if finding.claim:
        return f"{finding.method}: {finding.claim}"
    what = finding.method
    if finding.quantity != "distance":
        what = f"the {QUANTITIES[finding.quantity].words} of {what}"
    return what + (" on " if finding.domain.startswith("the ") else ", ") + finding.domain


def subject(finding: Finding) -> str:
    """What was put to the test."""
    if finding.statement:
        return f"{finding.statement} †" if finding.variant else finding.statement
    return title(finding) + _within(finding)


def _within(found: Finding | QuantityFinding) -> str:
    return "" if bound(found) == MISSING else f", within {bound(found)}"


def is_right(found: Finding | QuantityFinding) -> bool:
    """Whether it gave answers, and none was further off than the reference can tell."""
    if isinstance(found, QuantityFinding):
        rounding = min(_RIGHT[found.unit], found.bound or 1)
        return found.worst is not None and abs(found.worst.error or 0) <= rounding
    if own := own_part(found):
        return is_right(own)
    return found.worst is not None and abs(found.worst.error_km or 0) <= RESOLUTION_KM


def _worst_error(found: Finding | QuantityFinding, worst: str) -> str:
    if found.no_answer and is_right(found):
        return "it is right wherever it answers"
    where = " where it answers" if found.no_answer else ""
    if found.verdict in ("confirmed", "incomplete") or is_right(found):
        return f"the worst error found is {worst}{where}"
    return f"errs by up to {worst}{where}"


def _counts(found: Finding | QuantityFinding, worst: str | None) -> Iterator[str]:
    if worst:
        yield _worst_error(found, worst)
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
        limit = _upper_limit(finding, finding.proof.upper_km)
        parts[0] = f"proved; the worst error lies between {worst} and {limit}"
        parts += [f"the worst relative error found is {share}"] if share else []
        if finding.proof.always_answers is None:
            parts.append("that every pair gets an answer is searched, not proved")
        elif finding.proof.always_answers and not finding.claim:
            parts.append("every pair gets an answer")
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
    """What a refuted bound still covers. No range is rounded up."""
    if ranges := list(_ranges_with_no_breach(finding)):
        yield f"no breach was found {', nor '.join(ranges)}"
    if finding.proof and finding.proof.holds_to_km:
        yield f"proved up to {length(_rounded(finding.proof.holds_to_km, 4, ROUND_FLOOR))}"


def _ranges_with_no_breach(finding: Finding) -> Iterator[str]:
    km = finding.holds_to_km or 0
    shortest_km = min((band.low for band in finding.where.by_distance), default=0)
    words = searched_range(km, finding.bound_km or 0, "under")
    if words and km > shortest_km * 1.01:
        yield words
    if finding.holds_to_lat_deg and km < _ANTIPODAL_KM:
        yield f"below {_rounded(finding.holds_to_lat_deg, 3, ROUND_FLOOR):g}° of mean latitude"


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
    name = QUANTITIES[side.quantity].words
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
    """What the code gave at one pair, beside the reference."""
    where = _where(found)
    if found.azimuth_deg is not None:
        given, truth = _points(found, digits)
        off = f"which is {error(found, signed=False, digits=5)} away"
    else:
        given, truth = _figures(found, digits)
        off = f"an error of {error(found, digits=5)}"
    if given is None:
        return f"at {where} it {found.reason}; the reference is {truth}"
    return f"at {where} it gives {given} and the reference {truth}, {off}"


def _where(found: Witness) -> str:
    where = point_pair(found.pair)
    if found.azimuth_deg is not None:
        start = point(found.lat1, found.lon1, 15)
        where = f"{start}, going {length(found.distance_km, digits=7)} at {found.azimuth_deg:.7g}°,"
    if found.event is not None:
        where = f"event {found.event} and station {found.station}, {where}"
    if found.depth_km is not None:
        where += f", {found.depth_km:.6g} km deep"
        where += f" and {found.height_km:.6g} km high," if found.height_km else ","
    return where


def _figures(found: Witness, digits: int) -> tuple[str | None, str]:
    """The code's value, if it gave one, and the reference."""
    unit, value, truth = " km", found.method_km, found.reference_km
    if found.reference_deg is not None:
        unit, value, truth = "°", found.method_deg, found.reference_deg
    return None if value is None else f"{value:.{digits}g}{unit}", f"{truth:.{digits}g}{unit}"


def _points(found: Witness, digits: int) -> tuple[str | None, str]:
    """The code's destination, if it gave one, and the true one."""
    truth = point(found.lat2, found.lon2, digits)
    if found.method_lat is None or found.method_lon is None:
        return None, truth
    return point(found.method_lat, found.method_lon, digits), truth


def point(lat: float, lon: float, digits: int) -> str:
    """To the decimals that a longitude of three figures has with so many digits."""
    lat, lon = (round(x, digits - 3) + 0.0 for x in (lat, lon))  # adding 0.0 turns -0.0 into 0.0
    return f"({lat:.15g}, {lon:.15g})"
