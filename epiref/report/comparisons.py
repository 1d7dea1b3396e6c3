"""The tables that set findings side by side. Each is sorted by what it compares."""

from collections.abc import Iterator, Sequence
from math import inf

from epiref.evidence.ranges import RANGES, InRange
from epiref.evidence.results import Finding
from epiref.papers.arccosine import ArccosineLoss
from epiref.report import detail, sentences
from epiref.report.columns import Column, counts, errors, figure, lengths, table, unit_for, words
from epiref.report.document import MISSING, Block, Heading, Paragraph, length, number, percent
from epiref.report.labels import error_size, short_name
from epiref.report.remarks import worse_by_a_pole
from epiref.search.tallies.frame import LEVELS_KM, POLAR_DEG
from epiref.verdicts.datum_cost import DatumBudget


def _worst_km(finding: Finding) -> float | None:
    return finding.worst.error_km if finding.worst else None


def statistics(findings: Sequence[Finding], *, verdicts: bool) -> Iterator[Block]:
    findings = [finding for finding in findings if _worst_km(finding) is not None]
    if not findings:
        return
    yield Heading(2, "Statistics", fold=True)
    if verdicts:
        yield _verdict_table(sorted(findings, key=lambda f: abs(_worst_km(f) or 0)))
    meaning = "the distance from the true point" if _unsigned(findings) else "method − reference"
    yield Paragraph(f"Error is {meaning}. Over the fair samples alone:")
    yield _fair_sample_table(sorted(findings, key=lambda f: f.rms_km or 0))


def _unsigned(findings: Sequence[Finding]) -> bool:
    return all(finding.quantity == "destination" for finding in findings)


def _names(rows: Sequence[Finding]) -> Column:
    header = "Claim" if all(f.claim for f in rows) else "Method"
    return words(header, map(short_name, rows))


def _bounds(rows: Sequence[Finding], unit: str) -> Column:
    if any(f.bound_relative for f in rows):
        return Column("Bound", [sentences.bound(f) for f in rows])
    return errors("Bound", rows, (f.bound_km for f in rows), unit=unit)


def _verdict_table(rows: Sequence[Finding]) -> Block:
    unit = unit_for(map(_worst_km, rows))
    return table(
        _names(rows),
        words("Verdict", (f.verdict for f in rows)),
        _bounds(rows, unit) if any(f.bound_km for f in rows) else None,
        errors("Worst error", rows, map(_worst_km, rows), signed=not _unsigned(rows), unit=unit),
        counts("Pairs", (f.pairs for f in rows)),
        counts("No answer", (f.no_answer for f in rows)),
        name="verdicts",
    )


def _fair_sample_table(rows: Sequence[Finding]) -> Block:
    unit, signed = unit_for(f.rms_km for f in rows), not _unsigned(rows)
    over_bound = Column("Over bound", [percent(f.share_over_bound) for f in rows])
    return table(
        _names(rows),
        counts("Samples", (f.fair_pairs for f in rows)),
        errors(
            "Bias" if signed else "Mean", rows, (f.bias_km for f in rows), signed=signed, unit=unit
        ),
        errors("RMS", rows, (f.rms_km for f in rows), unit=unit),
        errors("Median", rows, (f.percentiles_km.get("p50") for f in rows), unit=unit),
        errors("99%", rows, (f.percentiles_km.get("p99") for f in rows), unit=unit),
        over_bound if any(f.bound_km for f in rows) else None,
        name="statistics",
    )


def _reach_km(finding: Finding, level: float, *, polar: bool) -> float:
    """Infinite for all of the domain, and negative if it was not searched."""
    for reach in finding.where.ranges:
        if reach.error_km == level:
            km = reach.holds_to_km if polar else reach.off_polar_km
            return inf if km is None else km
    return -1.0


def _reach_table(findings: Sequence[Finding], name: str, *, polar: bool) -> Block:
    def cell(finding: Finding, level: float) -> str:
        km = _reach_km(finding, level, polar=polar)
        if km == inf:
            return "all"
        if km < 0:
            return "not searched"
        return "none" if km < max(level / 1000, 0.001) else figure(float(f"{km:.3g}"))

    def rank(finding: Finding) -> list[float]:
        longest = finding.where.by_distance[-1].high
        return [-min(_reach_km(finding, x, polar=polar), longest) for x in LEVELS_KM[2::-1]]

    def header(level: float) -> str:
        if all(f.angular for f in findings):
            return f"{error_size(findings[0], level, digits=2)} to, km"
        return f"{length(level)} to, km"

    rows = sorted(findings, key=rank)
    return table(
        words("Method", (f.method for f in rows)),
        words("Domain", (f.domain for f in rows)),
        *(Column(header(x), [cell(f, x) for f in rows]) for x in LEVELS_KM),
        name=name,
    )


def ranges(findings: Sequence[Finding]) -> Iterator[Block]:
    if not (findings := [f for f in findings if f.where.ranges and f.worst]):
        return
    polar = [f for f in findings if any(map(worse_by_a_pole, f.where.ranges))]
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


def by_range(comparison: Sequence[InRange], findings: Sequence[Finding]) -> Iterator[Block]:
    if not comparison:
        return
    # Methods are sorted by their error in the first range that they have.
    first_km = {row.method: row.max_km or 0 for row in reversed(comparison)}
    methods = sorted(first_km, key=lambda method: first_km[method])
    by_method = {finding.method: finding for finding in findings}
    owners = [by_method[method] for method in methods]
    columns, stated = [words("Method", methods)], []
    for name, (low, high, speed) in RANGES.items():
        if not (rows := {row.method: row for row in comparison if row.range == name}):
            continue
        largest, p_times = _range_columns(name, owners, [rows.get(method) for method in methods])
        columns.append(largest)
        stated.append(f"{name} is {low:,.0f} to {high:,.0f} km")
        if set(p_times.cells) != {MISSING}:
            columns.append(p_times)
            stated[-1] += f", with P at {speed:g} km/s"
    yield Heading(2, "Local, regional and teleseismic range", fold=True)
    yield _about_the_ranges(comparison, stated)
    yield table(*columns, name="comparison")


def _about_the_ranges(comparison: Sequence[InRange], stated: Sequence[str]) -> Paragraph:
    text = (
        f"The largest error found, and what it does to a P time: {'; '.join(stated)}. Each is "
        f"within the method's domain and, unless a region was given, within {POLAR_DEG:g}° of the "
        "equator."
    )
    if "teleseismic" in {row.range for row in comparison}:
        text += (
            " No time is given at teleseismic range. There agencies use the geocentric angle with "
            "an ellipticity correction, so a difference from the geodesic is no error in time."
        )
    return Paragraph(text)


def _range_columns(
    name: str, findings: Sequence[Finding], rows: Sequence[InRange | None]
) -> tuple[Column, Column]:
    """The largest errors in one range, and what they do to a P time."""
    largest = errors(name.capitalize(), findings, (row.max_km if row else None for row in rows))
    seconds = [row.max_p_time_s if row else None for row in rows]
    cells = ["<0.001" if x is not None and x < 0.001 else number(x, ".3f") for x in seconds]
    return largest, Column("P, s", cells)


def rounding(rows: Sequence[ArccosineLoss]) -> Iterator[Block]:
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


def datum(found: DatumBudget | None) -> Iterator[Block]:
    if found:
        yield Heading(2, "Mixing the Tokyo Datum with JGD2000", fold=True)
        yield Paragraph(
            "In Japan, an epicentre left on the Tokyo Datum and a station on JGD2000 give a "
            f"distance that is off by up to {length(found.max_km)}, RMS {length(found.rms_km)} "
            f"({found.domain}; {found.pairs:,} pairs; {found.transformation})."
        )
        yield detail.budget_table(found.budget, name="datum")
