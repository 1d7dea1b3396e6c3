"""The sentences that state a verdict, a bound, or what the code gave at one pair."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context

from epiref.earth.pairs import format_pair
from epiref.evidence.results import Failure, Finding, Witness
from epiref.plugins.bounds import RELATIVE_BOUND_FLOOR_KM, format_bound
from epiref.plugins.quantities import DESTINATION, DISTANCE, Quantity
from epiref.report.document import (
    MISSING,
    format_angle,
    format_error,
    format_point,
    format_upper_limit,
    length,
    percent,
)
from epiref.report.ellipsoids import worst_on_wgs84
from epiref.report.view import ResultView, main_quantity, results_of, values_at

_FAILING_VERDICTS = ("refuted", "incomplete")
_ANTIPODAL_KM = 19_900  # any longer line ends within about 1° of the antipode
_SHORTEST_RANGE_KM = 0.001  # on shorter lines a relative bound holds only by its floor of 1 mm
_COORDINATE_SPAN_KM = 20_000  # the range that the digits of a destination's coordinates cover


def heading(finding: Finding) -> str:
    """Name a finding by its claim's statement, or else by its method and its domain."""
    if finding.statement:
        return finding.statement
    if finding.claim:
        return f"{finding.method}: {finding.claim}"
    name, quantity = finding.method, main_quantity(finding)
    if quantity.recorded_as != DISTANCE:
        name = f"the {quantity.words} of {name}"
    if finding.domain_kind == "limited":
        return f"{name}, {finding.domain}"
    return f"{name} on {finding.domain}"


def short_name(finding: Finding) -> str:
    """Name a finding in a table or a figure: by its claim if it has one, or else by its method."""
    return heading(finding) if finding.claim else finding.method


def verdict_lines(finding: Finding, *, with_unbounded: bool = True) -> list[tuple[str, str]]:
    """Return a verdict and a sentence for each quantity, with those that fail the run first.

    Without `with_unbounded`, a quantity other than the main one is left out if it has no bound.
    """
    main, *others = results_of(finding)
    subject = heading(finding)
    if not finding.statement:
        subject += _within_bound(main)
    elif finding.variant:
        subject += " †"
    text = f"{subject}: {'; '.join(_outcome_clauses(finding, main))}."
    if finding.on_wgs84:
        text += f" {_other_ellipsoid_sentence(finding, main)}"
    lines: list[tuple[str, str]] = [(main.verdict, text)]
    for result in others:
        if with_unbounded or result.bound:
            lines.append((result.verdict, _other_quantity_sentence(finding, result)))

    if not finding.passed:
        lines.sort(key=lambda line: line[0] not in _FAILING_VERDICTS)
    if fails_despite_its_verdicts(finding):
        name = finding.claim or finding.method
        lines.insert(0, ("failed", f"{name}: {_failure_reasons(finding.failures)}."))
    return lines


def fails_despite_its_verdicts(finding: Finding) -> bool:
    """Whether a finding fails the run for a reason that no verdict shows, such as a property."""
    kinds = {failure.kind for failure in finding.failures}
    if finding.passed or kinds.intersection(_FAILING_VERDICTS):
        return False
    return not ("changed" in kinds and finding.verdict in _FAILING_VERDICTS)


def _failure_reasons(failures: Sequence[Failure]) -> str:
    broken = ", ".join(failure.name for failure in failures if failure.kind == "property")
    reasons = {
        "changed": "its verdict is not the one that was expected of its claim",
        "property": f"these properties fail: {broken}",
        "cut short": "properties are required, and the search was cut short",
        "far off": "as it was called, its answers are too far off to measure a formula by",
        "not proved": "a proof was asked for, and the bound is not proved",
    }
    return "; ".join(dict.fromkeys(reasons[failure.kind] for failure in failures))


def _other_ellipsoid_sentence(finding: Finding, main: ResultView) -> str:
    """Name the ellipsoid of a verdict that is not on WGS84, and give the error on WGS84."""
    text, worst = f"That is on the {finding.ellipsoid} ellipsoid", worst_on_wgs84(finding)
    if finding.on_wgs84 and worst is not None:
        text += f"; on WGS84 it errs by up to {brief_error(main.quantity, worst)}"
        if main.verdict == "confirmed" and not finding.on_wgs84.within_bound:
            text += ", which is over the bound"
    return f"{text}."


def _other_quantity_sentence(finding: Finding, result: ResultView) -> str:
    subject = f"its {result.quantity.words}"
    if result.verdict in _FAILING_VERDICTS:
        subject = f"the {result.quantity.words} of {finding.method}"
    if finding.on_wgs84:
        subject += f" on {finding.ellipsoid}"
    clauses = _search_clauses(result, brief_error(result.quantity, result.worst_size))
    return f"{subject}{_within_bound(result)}: {'; '.join(clauses)}."


def _outcome_clauses(finding: Finding, main: ResultView) -> list[str]:
    """Say what the search and the proof found for the main quantity."""
    proof = finding.proof
    worst = format_error(main.quantity, main.worst_size)
    share = None
    if main.bound_relative and finding.worst_relative:
        share = percent(abs(finding.worst_relative.relative_error or 0))
    clauses = _search_clauses(main, f"{share}, and {worst}" if share else worst)

    if finding.exhaustive and main.verdict == "confirmed":
        clauses.append(f"every one of its {main.pairs:,} pairs was tried")
    elif proof and proof.upper_km is not None:
        limit = format_upper_limit(main.quantity, proof.upper_km)
        clauses[0] = f"proved; the worst error lies between {worst} and {limit}"
        if share:
            clauses.append(f"the worst relative error found is {share}")
        if proof.always_answers is None:
            clauses.append("that every pair gets an answer is searched, not proved")
        elif proof.always_answers and not finding.claim:
            clauses.append("every pair gets an answer")
        if proof.styles:
            clauses.append(_styles_covered(proof.styles))
    elif proof and proof.argued_km:
        limit = format_upper_limit(DISTANCE, proof.argued_km)
        clauses.append(
            f"the source's equations err by at most {limit}, by a proof on "
            "paper that does not cover our code for solving them"
        )
    elif proof and main.verdict != "refuted":
        clauses.append(f"not proved: {proof.reason}")

    return [*clauses, *_where_the_bound_holds(finding), *_expectation_of_claim(finding)]


def _expectation_of_claim(finding: Finding) -> list[str]:
    """Say what was expected of a claim, where the verdict alone would mislead."""
    is_unexpected = any(failure.kind == "changed" for failure in finding.failures)
    if is_unexpected and finding.built_in:
        return [f"CHANGED: it is on record as {finding.on_record}"]
    if not finding.built_in and finding.on_record == "refuted":
        return ["its author expects the claim to be refuted"]
    if finding.claim and not finding.on_record:
        return [f"this is against {finding.ellipsoid}, which the claim is not about"]
    return []


def _styles_covered(styles: Sequence[str]) -> str:
    words = {"scalars": "numbers", "points": "two points", "arrays": "arrays of equal length"}
    text = f"the proof covers calls with {' and with '.join(words[style] for style in styles)}"
    return f"{text}, but not a number beside an array" if "arrays" in styles else text


def _search_clauses(result: ResultView, worst: str) -> list[str]:
    """State the worst error, given in words, and how many pairs went unanswered or untested."""
    clauses = []
    if result.worst:
        where = " where it answers" if result.no_answer else ""
        if result.no_answer and result.is_right:
            clauses.append("it is right wherever it answers")
        elif result.verdict in ("confirmed", "incomplete") or result.is_right:
            clauses.append(f"the worst error found is {worst}{where}")
        else:
            clauses.append(f"errs by up to {worst}{where}")
    if result.no_answer:
        clauses.append(f"no answer at {result.no_answer:,} of {result.pairs:,} pairs")
    if result.untested:
        clauses.append(f"the search was cut short, with {result.untested:,} pairs untested")
    return clauses


def _where_the_bound_holds(finding: Finding) -> list[str]:
    """Say at which distances and latitudes a refuted bound still holds. Limits are rounded down."""
    holds_to_km = finding.holds_to_km or 0
    shortest_km = min((band.low for band in finding.where.by_distance), default=0)
    ranges = []
    is_trivial = finding.bound_relative and holds_to_km < _SHORTEST_RANGE_KM
    distances = None if is_trivial else searched_range(holds_to_km, finding.bound_km or 0, "under")
    if distances and holds_to_km > shortest_km * 1.01:
        ranges.append(distances)
    if finding.holds_to_lat_deg and holds_to_km < _ANTIPODAL_KM:
        ranges.append(f"below {_round_down(finding.holds_to_lat_deg, 3):g}° of mean latitude")

    clauses = []
    if ranges:
        clauses.append(f"no breach was found {', nor '.join(ranges)}")
    if finding.proof and finding.proof.holds_to_km:
        clauses.append(f"proved up to {length(_round_down(finding.proof.holds_to_km, 4))}")
    return clauses


def searched_range(km: float, error_km: float, preposition: str) -> str | None:
    """Describe the lines shorter than `km`, on which no error over `error_km` was found.

    The range is rounded down, as in "under 459 km". Returns None if it is under twice the error,
    since code that always answers 0 does nearly as well.
    """
    if km >= _ANTIPODAL_KM:
        return "except near the antipode"
    km = _round_down(km, 3)
    return f"{preposition} {length(km)}" if km >= 2 * error_km else None


def _round_down(value: float, digits: int) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(value)))


def brief_error(quantity: Quantity, error: float | None) -> str:
    """Write an error for a quantity's short summary, in which a direction has three digits."""
    return format_error(quantity, error, digits=3 if quantity.is_direction else 4)


def describe_bound(result: ResultView) -> str:
    """Write a result's bound as the user would type it, or a dash if it has none."""
    bound, relative = result.bound, result.bound_relative
    if not bound:
        return MISSING
    if result.quantity.is_direction:
        return f"{bound:g}°"
    is_only_a_share = bound == RELATIVE_BOUND_FLOOR_KM
    if is_only_a_share or not result.quantity.is_central_angle:
        return format_bound(bound, relative)

    degrees = result.quantity.in_unit(bound)
    share = f" + {relative * 100:.6g}%" if relative else ""
    if f"{degrees:.6g}" == f"{degrees:.12g}":
        return format_angle(degrees, digits=6) + share
    # A bound that is not a round angle was given as a length, so the length is shown too.
    return f"{format_angle(degrees)} ({length(bound)}){share}"


def _within_bound(result: ResultView) -> str:
    return f", within {describe_bound(result)}" if result.bound else ""


def describe_example(pair: Witness, quantity: Quantity) -> str:
    """Describe a pair with seven digits, or with more if its two values would read the same."""
    _, reference, error = values_at(pair)
    scale = _COORDINATE_SPAN_KM if quantity == DESTINATION else reference
    is_slight = error is not None and abs(error) < 1e-5 * scale
    return describe_pair(pair, quantity, digits=12 if is_slight else 7)


def describe_pair(pair: Witness, quantity: Quantity, digits: int = 12) -> str:
    """Say what the code gave at one pair, what the reference is, and how far apart they are."""
    value, reference, error = values_at(pair)
    given = None
    if quantity == DESTINATION:
        start = format_point(pair.lat1, pair.lon1, 15)
        where = f"{start}, going {length(pair.distance_km, digits=7)} at {pair.azimuth_deg:.7g}°,"
        truth = format_point(pair.lat2, pair.lon2, digits)
        if pair.method_lat is not None and pair.method_lon is not None:
            given = format_point(pair.method_lat, pair.method_lon, digits)
        difference = f"which is {length(abs(error or 0), digits=5)} away"
    else:
        where = format_pair(pair.pair)
        unit, write = ("°", format_angle) if quantity.unit == "deg" else (" km", length)
        truth = f"{reference:.{digits}g}{unit}"
        if value is not None:
            given = f"{value:.{digits}g}{unit}"
        difference = f"an error of {write(error or 0, signed=True, digits=5)}"

    if pair.event is not None:
        where = f"event {pair.event} and station {pair.station}, {where}"
    if pair.depth_km is not None:
        height = f" and {pair.height_km:.6g} km high" if pair.height_km else ""
        where += f", {pair.depth_km:.6g} km deep{height},"
    if given is None:
        return f"at {where} it {pair.reason}; the reference is {truth}"
    return f"at {where} it gives {given} and the reference {truth}, {difference}"
