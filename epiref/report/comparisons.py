"""The tables that set findings side by side. Each ranks them on one ellipsoid."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any

from epiref.evidence.ranges import RANGES, InRange
from epiref.evidence.results import Finding
from epiref.papers.arccosine import ArccosineLoss
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE
from epiref.report import captions
from epiref.report.columns import Column, counts, errors, figure, lengths, table, unit_for, words
from epiref.report.detail import budget_table
from epiref.report.document import Block, Heading, Paragraph, Table, length, number, percent
from epiref.report.ellipsoids import WGS84, are_mixed, ranking_ellipsoid, worst_on_wgs84
from epiref.report.remarks import is_only_polar, is_worse_near_a_pole
from epiref.report.sentences import describe_bound, short_name
from epiref.report.view import has_signed_errors, main_quantity, main_result
from epiref.search.tallies.frame import LEVELS_KM, POLAR_DEG
from epiref.verdicts.datum_cost import DatumBudget


def _worst_km(finding: Finding) -> float | None:
    """Return the worst error in km, or None for a direction or if no pair got an answer."""
    return finding.worst.error_km if finding.worst else None


def _ranked_tables(
    findings: Sequence[Finding],
    rank: Callable[[Finding], Any],
    tabulate: Callable[[Sequence[Finding]], Table],
) -> Iterator[Block]:
    """Rank the findings that share an ellipsoid, and list any others in a table of their own."""
    if not are_mixed(findings):
        yield tabulate(sorted(findings, key=rank))
        return
    if ranked := [finding for finding in findings if not finding.on_wgs84]:
        yield tabulate(sorted(ranked, key=rank))
        yield Paragraph("On other ellipsoids, and not ranked (--ellipsoid wgs84 ranks them all):")
    others = sorted((f for f in findings if f.on_wgs84), key=lambda f: (f.ellipsoid, f.method))
    plain = tabulate(others)
    yield Table(
        [*plain.headers, "Ellipsoid"],
        [(*row, finding.ellipsoid) for row, finding in zip(plain.rows, others, strict=True)],
        f"{plain.align}l",
        f"{plain.name}-other-ellipsoids" if ranked else plain.name,
        plain.caption,
    )


def _name_ranked(findings: Sequence[Finding]) -> str:
    """Name the ellipsoid of the first table that `_ranked_tables` makes."""
    if are_mixed(findings) and all(finding.on_wgs84 for finding in findings):
        return "each row's own ellipsoid (so the rows are not ranked)"
    return ranking_ellipsoid(findings)


def polar_note(findings: Sequence[Finding]) -> str:
    """Say that polar pairs are left out of a comparison, if there are both those and others."""
    for finding in findings:
        reaches_a_pole = max(map(abs, finding.where.grid.lat_edges_deg), default=0) > POLAR_DEG
        if reaches_a_pole and not is_only_polar(finding):
            return f" Pairs more than {POLAR_DEG:g}° from the equator are left out."
    return ""


def statistics_section(findings: Sequence[Finding], *, verdicts: bool) -> Iterator[Block]:
    """Tabulate the statistics of the fair samples, after the worst errors if `verdicts` is set."""
    findings = [finding for finding in findings if _worst_km(finding) is not None]
    if not findings:
        return
    signed = any(has_signed_errors(main_quantity(finding)) for finding in findings)
    yield Heading(2, "Statistics")
    if verdicts:
        text = f"Ranked by the worst error on {ranking_ellipsoid(findings)}."
        if are_mixed(findings):
            findings.sort(key=lambda finding: worst_on_wgs84(finding) or 0)
            text += " Each verdict is on the ellipsoid of its row."
        else:
            findings.sort(key=_size_of_worst_error)
        if len(findings) > 1:
            yield Paragraph(text)
        yield _verdict_table(findings, signed=signed)
    meaning = "method − reference" if signed else "the distance from the true point"
    pairs = "every pair" if all(f.exhaustive for f in findings) else "the fair samples alone"
    text = f"Error is {meaning}. Over {pairs}, on {_name_ranked(findings)}:"
    yield Paragraph(text, repeats_caption=True)
    tabulate = partial(_fair_sample_table, signed=signed)
    yield from _ranked_tables(findings, lambda finding: finding.rms_km or 0, tabulate)


def _size_of_worst_error(finding: Finding) -> float:
    return abs(_worst_km(finding) or 0)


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
    ellipsoids = on_wgs84 = unanswered = None
    if any(result.no_answer for result in results):
        unanswered = counts("No answer", (result.no_answer for result in results))
    if any(finding.on_wgs84 for finding in findings):
        ellipsoids = words("Ellipsoid", (finding.ellipsoid for finding in findings))
        on_wgs84 = errors(f"On {WGS84}", quantities, map(worst_on_wgs84, findings), unit)
    return table(
        _name_column(findings),
        words("Verdict", (result.verdict for result in results)),
        ellipsoids,
        bounds,
        errors("Worst error", quantities, worst_km, unit, signed=signed),
        on_wgs84,
        counts("Pairs", (result.pairs for result in results)),
        unanswered,
        name="verdicts",
        caption=f"The worst error of each method. {captions.conditions(findings)}",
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
        caption=(
            "Statistics of the error; the median and the 99th percentile are of its size. "
            f"{captions.reference_sentence(findings)} {captions.domain_sentence(findings)} "
            f"{captions.sampling_sentence(findings)}"
        ),
    )


def worst_pairs_table(findings: Sequence[Finding]) -> Iterator[Block]:
    """Tabulate the event and the station of a network at which each method is worst."""
    if findings := [finding for finding in findings if _worst_km(finding) is not None]:
        yield Paragraph(f"The worst pairs, on {_name_ranked(findings)}:", repeats_caption=True)
        yield from _ranked_tables(findings, _size_of_worst_error, _tabulate_worst_pairs)


def _tabulate_worst_pairs(findings: Sequence[Finding]) -> Table:
    quantities = [main_quantity(finding) for finding in findings]
    pairs = [finding.worst for finding in findings if finding.worst]
    return table(
        words("Method", (finding.method for finding in findings)),
        errors("Worst error", quantities, (pair.error_km for pair in pairs), signed=True),
        words("Event", (pair.event for pair in pairs)),
        words("Station", (pair.station for pair in pairs)),
        lengths("Distance", (pair.distance_km for pair in pairs), unit="km"),
        counts("Outside domain", (finding.outside_domain for finding in findings)),
        name="worst-pairs",
        caption=f"The pair at which each method errs most. {captions.conditions(findings)}",
    )


def _reach_km(finding: Finding, level_km: float, *, polar: bool) -> float:
    """Return the distance up to which a finding's errors stay within a level.

    The distance is infinite if they do so on the whole domain, and negative if it was not searched.
    """
    for reach in finding.where.ranges:
        if reach.error_km == level_km:
            km = reach.holds_to_km if polar or is_only_polar(finding) else reach.off_polar_km
            return inf if km is None else km
    return -1.0


def _reach_tables(findings: Sequence[Finding], name: str, *, polar: bool) -> Iterator[Block]:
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

    all_angles = all(main_quantity(finding).is_central_angle for finding in findings)

    def tabulate(rows: Sequence[Finding]) -> Table:
        columns = [
            words("Method", (finding.method for finding in rows)),
            words("Domain", (finding.domain for finding in rows)),
        ]
        for level_km in LEVELS_KM:
            level = CENTRAL_ANGLE.format(level_km, digits=2) if all_angles else length(level_km)
            columns.append(Column(f"{level} to, km", [cell(f, level_km) for f in rows]))
        caption = (
            "The distance up to which each method keeps each accuracy; “all” means its whole "
            f"domain.{' Pairs near a pole are included.' if polar else polar_note(rows)} "
            f"{captions.reference_sentence(rows)} {captions.search_sentence(rows)}"
        )
        return table(*columns, name=name, caption=caption)

    return _ranked_tables(findings, rank, tabulate)


def accuracy_ranges_section(findings: Sequence[Finding]) -> Iterator[Block]:
    """Tabulate the distance up to which each method keeps each level of accuracy."""
    findings = [finding for finding in findings if finding.where.ranges and finding.worst]
    if not findings:
        return
    yield Heading(2, "How far each method keeps its accuracy", fold=True)
    yield Paragraph(
        f"Each column is an accuracy on {_name_ranked(findings)}, and each figure the distance up "
        'to which every pair that was tried keeps it; "all" means the whole domain.'
        f"{polar_note(findings)}",
        repeats_caption=True,
    )
    yield from _reach_tables(findings, "ranges", polar=False)
    polar = [
        finding
        for finding in findings
        if any(map(is_worse_near_a_pole, finding.where.ranges)) and not is_only_polar(finding)
    ]
    if polar:
        on = _name_ranked(polar)
        yield Paragraph(f"Nearer a pole, these keep their accuracy less far, on {on}:")
        yield from _reach_tables(polar, "ranges-polar", polar=True)


def seismic_ranges_section(
    comparison: Sequence[InRange], findings: Sequence[Finding]
) -> Iterator[Block]:
    """Tabulate each method's largest error at local, regional and teleseismic range."""
    if not comparison:
        return
    findings = ranked_by_nearest_range(comparison, findings)
    names = _range_names(comparison)
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    yield Heading(2, f"{listed.capitalize()} range", fold=True)
    yield Paragraph(
        f"The largest error found on {_name_ranked(findings)}, and what it does to a P time: "
        f"{_define_ranges(comparison, findings)}",
        repeats_caption=True,
    )
    yield from _ranked_tables(findings, findings.index, partial(_tabulate_ranges, comparison))


def _define_ranges(comparison: Sequence[InRange], findings: Sequence[Finding]) -> str:
    """Say which distances and latitudes each range covers for these findings."""
    methods = {finding.method for finding in findings}
    comparison = [row for row in comparison if row.method in methods]
    names = _range_names(comparison)
    definitions = [_define_range([row for row in comparison if row.range == x]) for x in names]
    text = f"{'; '.join(definitions)}. Each is within the method's domain"
    if all(finding.domain_limits.region for finding in findings):
        text += " and region."
    else:
        text += f", and within {POLAR_DEG:g}° of the equator."
    if "teleseismic" in names:
        text += (
            " No time is given at teleseismic range. There agencies use the geocentric angle with "
            "an ellipticity correction, so a difference from the geodesic is no error in time."
        )
    return text


def brief_ranges_table(comparison: Sequence[InRange], findings: Sequence[Finding]) -> list[Block]:
    """Tabulate the largest errors in each range, for findings that share an ellipsoid."""
    if not findings:
        return []
    spans = []
    for name in _range_names(comparison):
        rows = [row for row in comparison if row.range == name]
        low_km, high_km = min(row.low_km for row in rows), max(row.high_km for row in rows)
        spans.append(f"{name} is {low_km:,.5g} to {high_km:,.5g} km")
    caption = (
        f"The largest error on {ranking_ellipsoid(findings)}, within each method's domain and "
        f"{POLAR_DEG:g}° of the equator: {'; '.join(spans)}."
    )
    return [Paragraph(caption), _tabulate_ranges(comparison, findings)]


def ranked_by_nearest_range(
    comparison: Sequence[InRange], findings: Sequence[Finding]
) -> list[Finding]:
    """Take one finding of each compared method, ranked by the error in its first range."""
    first_km = {row.method: row.max_km or 0 for row in reversed(comparison)}
    one_each = {finding.method: finding for finding in findings if finding.method in first_km}
    return sorted(one_each.values(), key=lambda finding: first_km[finding.method])


def _range_names(comparison: Sequence[InRange]) -> list[str]:
    return [name for name in RANGES if any(row.range == name for row in comparison)]


def _tabulate_ranges(comparison: Sequence[InRange], findings: Sequence[Finding]) -> Table:
    columns = [words("Method", (finding.method for finding in findings))]
    for name in _range_names(comparison):
        row_of = {row.method: row for row in comparison if row.range == name}
        rows = [row_of.get(finding.method) for finding in findings]
        largest_km = [row.max_km if row else None for row in rows]
        p_times_s = [row.max_p_time_s if row else None for row in rows]
        columns.append(errors(name.capitalize(), list(map(main_quantity, findings)), largest_km))
        if any(seconds is not None for seconds in p_times_s):
            columns.append(Column("P, s", [_format_p_time(seconds) for seconds in p_times_s]))
    caption = (
        "The largest error in each range, and what it does to a P time: "
        f"{_define_ranges(comparison, findings)} {captions.reference_sentence(findings)} "
        f"{captions.domain_sentence(findings)} "
        "Largest errors were found by a short search within each range."
    )
    return table(*columns, name="comparison", caption=caption)


def _define_range(rows: Sequence[InRange]) -> str:
    """Say which distances were searched in one range, and name methods that had fewer of them."""
    methods: dict[tuple[float, float], list[str]] = {}
    for row in rows:
        methods.setdefault((row.low_km, row.high_km), []).append(row.method)
    widest, *narrower = sorted(methods, key=lambda span: span[0] - span[1])
    text = f"{rows[0].range} is {widest[0]:,.5g} to {widest[1]:,.5g} km"
    for low_km, high_km in narrower:
        text += f" ({low_km:,.5g} to {high_km:,.5g} km for {', '.join(methods[low_km, high_km])})"
    if any(row.max_p_time_s is not None for row in rows):
        text += f", with P at {rows[0].p_speed_km_s:g} km/s"
    return text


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
        f"error over {rows[0].pairs} lines of each length, against 40 digits.",
        repeats_caption=True,
    )
    yield table(
        lengths("Line", (r.distance_km for r in rows), unit="m"),
        lengths("Arccosine, single", (r.arccos_single_km for r in rows), unit="m"),
        lengths("Chord, single", (r.chord_single_km for r in rows), unit="m"),
        lengths("Arccosine, double", (r.arccos_double_km for r in rows), unit="nm"),
        lengths("Chord, double", (r.chord_double_km for r in rows), unit="nm"),
        name="rounding",
        caption=(
            "Masui warns that the law of cosines loses short lines. This is the largest rounding "
            f"error on a sphere over {rows[0].pairs} random lines of each length, in single and "
            "double precision. The reference is the chord formula, worked to 40 digits."
        ),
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
    caption = (
        "The error in distance from an epicentre on the Tokyo Datum to a station on JGD2000, by "
        "cause. The reference is the geodesic (Karney, 2013) on GRS80, with both on JGD2000. "
        f"Domain: {cost.domain}. Largest errors were found by a search over {cost.pairs:,} pairs."
    )
    yield budget_table(cost.budget, DISTANCE, name="datum", caption=caption)
