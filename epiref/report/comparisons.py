"""The tables that set findings side by side. Each is sorted by what it compares."""

from collections.abc import Iterator, Sequence
from math import inf

from epiref.evidence.ranges import RANGES, InRange
from epiref.evidence.results import Finding
from epiref.papers.arccosine import ArccosineLoss
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE
from epiref.report.columns import Column, counts, errors, figure, lengths, table, unit_for, words
from epiref.report.detail import budget_table
from epiref.report.document import Block, Heading, Paragraph, Table, length, number, percent
from epiref.report.remarks import is_worse_near_a_pole
from epiref.report.sentences import describe_bound, short_name
from epiref.report.view import has_signed_errors, main_quantity, main_result
from epiref.search.tallies.frame import LEVELS_KM, POLAR_DEG
from epiref.verdicts.datum_cost import DatumBudget


def _worst_km(finding: Finding) -> float | None:
    """Return the worst error in km, or None for a direction or if no pair got an answer."""
    return finding.worst.error_km if finding.worst else None


def _sort_by_worst_error(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: abs(_worst_km(finding) or 0))


def statistics_section(findings: Sequence[Finding], *, verdicts: bool) -> Iterator[Block]:
    """Tabulate the statistics of the fair samples, after the worst errors if `verdicts` is set."""
    findings = [finding for finding in findings if _worst_km(finding) is not None]
    if not findings:
        return
    signed = any(has_signed_errors(main_quantity(finding)) for finding in findings)
    yield Heading(2, "Statistics", fold=True)
    if verdicts:
        yield _verdict_table(_sort_by_worst_error(findings), signed=signed)
    meaning = "method − reference" if signed else "the distance from the true point"
    yield Paragraph(f"Error is {meaning}. Over the fair samples alone:")
    yield _fair_sample_table(sorted(findings, key=lambda f: f.rms_km or 0), signed=signed)


def _name_column(findings: Sequence[Finding]) -> Column:
    header = "Claim" if all(finding.claim for finding in findings) else "Method"
    return words(header, map(short_name, findings))


def _verdict_table(findings: Sequence[Finding], *, signed: bool) -> Table:
    results = [main_result(finding) for finding in findings]
    quantities = [result.quantity for result in results]
    worst_km = [result.worst_error for result in results]
    unit = unit_for(worst_km)
    bounds = None
    if any(result.bound_relative for result in results):
        bounds = Column("Bound", [describe_bound(result) for result in results])
    elif any(result.bound for result in results):
        bounds = errors("Bound", quantities, (result.bound for result in results), unit)
    return table(
        _name_column(findings),
        words("Verdict", (result.verdict for result in results)),
        bounds,
        errors("Worst error", quantities, worst_km, unit, signed=signed),
        counts("Pairs", (result.pairs for result in results)),
        counts("No answer", (result.no_answer for result in results)),
        name="verdicts",
    )


def _fair_sample_table(findings: Sequence[Finding], *, signed: bool) -> Table:
    quantities = [main_quantity(finding) for finding in findings]
    unit = unit_for(finding.rms_km for finding in findings)
    mean_header = "Bias" if signed else "Mean"
    over_bound = None
    if any(finding.bound_km for finding in findings):
        over_bound = Column("Over bound", [percent(f.share_over_bound) for f in findings])
    return table(
        _name_column(findings),
        counts("Samples", (f.fair_pairs for f in findings)),
        errors(mean_header, quantities, (f.bias_km for f in findings), unit, signed=signed),
        errors("RMS", quantities, (f.rms_km for f in findings), unit),
        errors("Median", quantities, (f.percentiles_km.get("p50") for f in findings), unit),
        errors("99%", quantities, (f.percentiles_km.get("p99") for f in findings), unit),
        over_bound,
        name="statistics",
    )


def worst_pairs_table(findings: Sequence[Finding]) -> Iterator[Block]:
    """Tabulate the event and the station of a network at which each method is worst."""
    findings = _sort_by_worst_error([f for f in findings if _worst_km(f) is not None])
    if not findings:
        return
    quantities = [main_quantity(finding) for finding in findings]
    pairs = [finding.worst for finding in findings if finding.worst]
    yield table(
        words("Method", (finding.method for finding in findings)),
        errors("Worst error", quantities, (pair.error_km for pair in pairs), signed=True),
        words("Event", (pair.event for pair in pairs)),
        words("Station", (pair.station for pair in pairs)),
        lengths("Distance", (pair.distance_km for pair in pairs), unit="km"),
        counts("Outside domain", (finding.outside_domain for finding in findings)),
        name="worst-pairs",
    )


def _reach_km(finding: Finding, level_km: float, *, polar: bool) -> float:
    """Return the distance up to which a finding's errors stay within a level.

    The distance is infinite if they do so on the whole domain, and negative if it was not searched.
    """
    for reach in finding.where.ranges:
        if reach.error_km == level_km:
            km = reach.holds_to_km if polar else reach.off_polar_km
            return inf if km is None else km
    return -1.0


def _reach_table(findings: Sequence[Finding], name: str, *, polar: bool) -> Table:
    def cell(finding: Finding, level_km: float) -> str:
        km = _reach_km(finding, level_km, polar=polar)
        if km == inf:
            return "all"
        if km < 0:
            return "not searched"
        return "none" if km < max(level_km / 1000, 0.001) else figure(float(f"{km:.3g}"))

    def rank(finding: Finding) -> list[float]:
        """Rank by the reach at the third level of error, and break ties by the finer levels."""
        longest_km = finding.where.by_distance[-1].high
        return [-min(_reach_km(finding, x, polar=polar), longest_km) for x in LEVELS_KM[2::-1]]

    findings = sorted(findings, key=rank)
    all_angles = all(main_quantity(finding).is_central_angle for finding in findings)
    columns = [
        words("Method", (finding.method for finding in findings)),
        words("Domain", (finding.domain for finding in findings)),
    ]
    for level_km in LEVELS_KM:
        level = CENTRAL_ANGLE.format(level_km, digits=2) if all_angles else length(level_km)
        columns.append(Column(f"{level} to, km", [cell(f, level_km) for f in findings]))
    return table(*columns, name=name)


def accuracy_ranges_section(findings: Sequence[Finding]) -> Iterator[Block]:
    """Tabulate the distance up to which each method keeps each level of accuracy."""
    findings = [finding for finding in findings if finding.where.ranges and finding.worst]
    if not findings:
        return
    polar = [f for f in findings if any(map(is_worse_near_a_pole, f.where.ranges))]
    yield Heading(2, "How far each method keeps its accuracy", fold=True)
    yield Paragraph(
        "Each column is an accuracy, and each figure the distance up to which every pair that was "
        f"tried keeps it. These are for pairs within {POLAR_DEG:g}° of the equator, where networks "
        'are; "all" means the whole domain.'
    )
    yield _reach_table(findings, "ranges", polar=False)
    if polar:
        yield Paragraph("Nearer a pole, these keep their accuracy less far:")
        yield _reach_table(polar, "ranges-polar", polar=True)


def seismic_ranges_section(
    comparison: Sequence[InRange], findings: Sequence[Finding]
) -> Iterator[Block]:
    """Tabulate each method's largest error at local, regional and teleseismic range."""
    if not comparison:
        return
    # Methods are sorted by their error in the first range that they have.
    first_km = {row.method: row.max_km or 0 for row in reversed(comparison)}
    methods = sorted(first_km, key=lambda method: first_km[method])
    quantity_of = {finding.method: main_quantity(finding) for finding in findings}
    quantities = [quantity_of[method] for method in methods]

    columns, definitions = [words("Method", methods)], []
    for name, (low_km, high_km, speed) in RANGES.items():
        row_of = {row.method: row for row in comparison if row.range == name}
        if not row_of:
            continue
        rows = [row_of.get(method) for method in methods]
        largest_km = [row.max_km if row else None for row in rows]
        p_times_s = [row.max_p_time_s if row else None for row in rows]
        columns.append(errors(name.capitalize(), quantities, largest_km))
        definition = f"{name} is {low_km:,.0f} to {high_km:,.0f} km"
        if any(seconds is not None for seconds in p_times_s):
            columns.append(Column("P, s", [_format_p_time(seconds) for seconds in p_times_s]))
            definition += f", with P at {speed:g} km/s"
        definitions.append(definition)

    text = (
        f"The largest error found, and what it does to a P time: {'; '.join(definitions)}. Each is "
        f"within the method's domain and, unless a region was given, within {POLAR_DEG:g}° of the "
        "equator."
    )
    if any(row.range == "teleseismic" for row in comparison):
        text += (
            " No time is given at teleseismic range. There agencies use the geocentric angle with "
            "an ellipticity correction, so a difference from the geodesic is no error in time."
        )
    yield Heading(2, "Local, regional and teleseismic range", fold=True)
    yield Paragraph(text)
    yield table(*columns, name="comparison")


def _format_p_time(seconds: float | None) -> str:
    if seconds is not None and seconds < 0.001:
        return "<0.001"
    return number(seconds, ".3f")


def arccosine_section(rows: Sequence[ArccosineLoss]) -> Iterator[Block]:
    """Tabulate the rounding error of the law of cosines on short lines."""
    if not rows:
        return
    yield Heading(2, "The arccosine on short lines", fold=True)
    yield Paragraph(
        "Masui warns that the law of cosines loses short lines. This is the largest rounding "
        f"error over {rows[0].pairs} lines of each length, against 40 digits."
    )
    yield table(
        lengths("Line", (r.distance_km for r in rows), unit="m"),
        lengths("Arccosine, single", (r.arccos_single_km for r in rows), unit="m"),
        lengths("Chord, single", (r.chord_single_km for r in rows), unit="m"),
        lengths("Arccosine, double", (r.arccos_double_km for r in rows), unit="nm"),
        lengths("Chord, double", (r.chord_double_km for r in rows), unit="nm"),
        name="rounding",
    )


def datum_section(cost: DatumBudget | None) -> Iterator[Block]:
    """State the error that comes of mixing positions on the Tokyo Datum and on JGD2000."""
    if not cost:
        return
    yield Heading(2, "Mixing the Tokyo Datum with JGD2000", fold=True)
    yield Paragraph(
        "In Japan, an epicentre left on the Tokyo Datum and a station on JGD2000 give a "
        f"distance that is off by up to {length(cost.max_km)}, RMS {length(cost.rms_km)} "
        f"({cost.domain}; {cost.pairs:,} pairs; {cost.transformation})."
    )
    yield budget_table(cost.budget, DISTANCE, name="datum")
