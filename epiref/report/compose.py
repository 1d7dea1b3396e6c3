"""An audit or a network audit as a document."""

from collections.abc import Iterator, Sequence

from epiref.evidence.findings import Finding, Reach
from epiref.evidence.ranges import LIMIT_DEG, RANGES
from epiref.report import detail, opening, sentences
from epiref.report.document import (
    Block,
    Heading,
    Paragraph,
    Table,
    length,
    number,
    percent,
)
from epiref.report.network import network
from epiref.search.tally import LEVELS_KM
from epiref.verdicts.audit import Report

_LIGHTER = "These had a lighter search, which can miss a narrow peak. Name one for the full search."


def compose(report: Report, *, brief: bool = False) -> list[Block]:
    """The verdicts first. A brief document is for a terminal."""
    blocks: list[Block] = [] if brief else [Heading(1, "epiref report"), Heading(2, "Verdicts")]
    blocks += [
        *opening.verdicts(report),
        *network(report),
        *opening.cases(report),
        opening.summary(report),
    ]
    blocks += [Heading(2, "Statistics"), *_statistics(report.findings)]
    findings = (*report.findings, *report.survey)
    blocks += _ranges(report.findings if brief else findings)
    blocks += _comparison(report)
    if not brief:
        blocks += [*_rounding(report), *_datum(report)]
    if not brief or len(findings) <= opening.MOST_IN_DETAIL:
        methods = {method.name: method for method in report.methods}
        for i, (finding, slug) in enumerate(zip(findings, detail.slugs(findings), strict=True)):
            if not brief and i in (0, len(report.findings)):
                blocks.append(
                    Heading(2, "Other methods and domains" if i else "Findings in detail")
                )
            if not brief and i == len(report.findings):
                blocks.append(Paragraph(_LIGHTER))
            blocks += detail.section(finding, methods[finding.method], slug, brief=brief)
    else:
        blocks.append(Paragraph("For budgets and worst pairs, name one method or add --out DIR."))
    origin = report.provenance
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    return [*blocks, Paragraph(f"epiref {origin.epiref}, seed {origin.seed}; {versions}.")]


def _statistics(findings: Sequence[Finding]) -> Iterator[Block]:
    what = "Claim" if all(f.claim for f in findings) else "Method"
    rows: list[tuple[str, ...]] = [
        (
            f.claim or f.method,
            f.verdict,
            sentences.bound(f),
            sentences.error(f.worst),
            length(f.margin_km, signed=True, digits=3),
            f"{f.pairs:,}",
            f"{f.no_answer:,}",
        )
        for f in findings
    ]
    headers = (what, "Verdict", "Bound", "Worst error", "Margin", "Pairs", "No answer")
    yield Table(headers, rows, "llrrrrr", "verdicts")
    yield Paragraph("Error is method − reference. Over the fair samples alone:")
    rows = [
        (
            f.claim or f.method,
            f"{f.fair_pairs:,}",
            length(f.bias_km, signed=True, digits=3),
            length(f.rms_km, digits=3),
            length(f.percentiles_km.get("p50"), digits=3),
            length(f.percentiles_km.get("p99"), digits=3),
            percent(f.share_over_bound),
        )
        for f in findings
    ]
    headers = (what, "Samples", "Bias", "RMS", "Median", "99%", "Over bound")
    yield Table(headers, rows, "lrrrrrr", "statistics")


def _ranges(findings: Sequence[Finding]) -> Iterator[Block]:
    def reach(found: Reach | None) -> str:
        if found is None:
            return "not searched"
        if found.holds_to_km is None:
            return "all"
        return (
            "none"
            if found.holds_to_km < found.error_km / 1000
            else length(found.holds_to_km, digits=3)
        )

    findings = [f for f in findings if f.where.ranges]
    if not findings:
        return
    yield Heading(2, "How far each method keeps its accuracy")
    yield Paragraph(
        "The distance below which no pair was found to err by more, or to go unanswered. "
        "Where none was found, it is all of the domain."
        + " On the globe, a flat Earth is at its worst beside a pole."
        * (len(findings) > 10)
    )
    levels = [f"Keeps {length(level)}" for level in LEVELS_KM]
    rows = [
        (
            f.method,
            f.domain,
            *(reach({r.error_km: r for r in f.where.ranges}.get(x)) for x in LEVELS_KM),
        )
        for f in findings
    ]
    yield Table(("Method", "Domain", *levels), rows, "llrrrr", "ranges")


def _comparison(report: Report) -> Iterator[Block]:
    if not report.comparison:
        return
    found = {(row.method, row.range): row for row in report.comparison}
    ranges = [name for name in RANGES if any(name == row.range for row in report.comparison)]
    rows = []
    for method in dict.fromkeys(row.method for row in report.comparison):
        cells = [method]
        for row in (found.get((method, name)) for name in ranges):
            seconds = row.max_p_time_s if row else None
            time = "<0.001" if seconds is not None and seconds < 0.001 else number(seconds, ".3f")
            cells += [length(row.max_km if row else None, digits=3), time]
        rows.append(cells)
    yield Heading(2, "Local, regional and teleseismic range")
    stated = "; ".join(
        "{} is {:,.0f} to {:,.0f} km, at {:g} km/s".format(n, *RANGES[n]) for n in ranges
    )
    yield Paragraph(
        f"The largest error found, and the same in seconds of P time: {stated}. Each is within "
        f"the method's domain and, unless a region was given, within {LIMIT_DEG:g}° of the equator."
    )
    headers = ["Method", *(text for name in ranges for text in (name.capitalize(), "P, s"))]
    yield Table(headers, rows, "l" + "rr" * len(ranges), "comparison")


def _rounding(report: Report) -> Iterator[Block]:
    if not report.rounding:
        return
    yield Heading(2, "The arccosine on short lines")
    yield Paragraph(
        "Masui warns that the law of cosines loses short lines. This is the largest rounding "
        f"error over {report.rounding[0].pairs} lines of each length, against 40 digits."
    )
    rows = [
        [
            length(km, digits=2 + (km == r.distance_km))
            for km in (
                r.distance_km,
                r.arccos_single_km,
                r.chord_single_km,
                r.arccos_double_km,
                r.chord_double_km,
            )
        ]
        for r in report.rounding
    ]
    headers = ("Line", "Arccosine, single", "Chord, single", "Arccosine, double", "Chord, double")
    yield Table(headers, rows, "rrrrr", "rounding")


def _datum(report: Report) -> Iterator[Block]:
    if datum := report.datum:
        yield Heading(2, "Mixing the Tokyo Datum with JGD2000")
        yield Paragraph(
            "In Japan, an epicentre left on the Tokyo Datum and a station on JGD2000 give a "
            f"distance that is off by up to {length(datum.max_km)}, RMS {length(datum.rms_km)} "
            f"({datum.domain}; {datum.pairs:,} pairs; {datum.transformation})."
        )
        yield detail.budget_table(datum.budget, "datum")
