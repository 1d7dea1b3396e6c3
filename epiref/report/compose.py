"""An audit or a network audit as a document."""

from collections.abc import Iterator, Sequence

from epiref.evidence.findings import Finding
from epiref.report import comparisons, detail, headlines
from epiref.report.document import Block, Figure, Heading, Paragraph
from epiref.report.network import network
from epiref.search.tallies.frame import POLAR_DEG
from epiref.verdicts.report_data import Report

BOUNDS_FIGURE, METHODS_FIGURE = "bounds", "methods"
_LIGHTER = "These had a lighter search, which can miss a narrow peak. Name one for the full search."


def compose(report: Report, *, brief: bool = False) -> list[Block]:
    """The verdicts first. A brief document is for a terminal."""
    findings = (*report.findings, *report.survey)
    slugs = detail.slugs(findings)
    blocks: list[Block] = [] if brief else [Heading(1, "epiref report"), Heading(2, "Verdicts")]
    blocks += headlines.verdicts(report, slugs)
    blocks += [*headlines.cases(report), headlines.summary(report), *network(report)]
    if not brief:
        blocks += _overview(report)
    if len(findings) > 1:  # for one, these tables would only repeat its own section
        blocks += comparisons.statistics(report.findings, verdicts=not brief or not report.survey)
        blocks += comparisons.ranges(report.findings if brief else findings)
    elif not brief:
        blocks += [*comparisons.statistics(findings, verdicts=True), *comparisons.ranges(findings)]
    if len(findings) > 1 or not brief:
        blocks += comparisons.by_range(report.comparison)
    if not brief:
        blocks += [*comparisons.rounding(report.rounding), *comparisons.datum(report.datum)]
    if not brief or len(findings) <= headlines.MOST_IN_DETAIL:
        blocks += _sections(report, slugs, brief=brief)
    else:
        blocks.append(Paragraph("For budgets and worst pairs, name one method or add --out DIR."))
    origin = report.provenance
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    closing = f"epiref {origin.epiref}, seed {origin.seed}; {versions}."
    return [*blocks, *([] if brief else [Heading(2, "Made with")]), Paragraph(closing)]


def bounded(report: Report) -> list[Finding]:
    """The findings that the figure of errors against bounds shows."""
    return [f for f in report.findings if f.bound_km and f.worst and not f.bound_relative]


def charted(report: Report) -> list[Finding]:
    """For each method, the finding on its widest domain."""
    widest = {f.method: f for f in (*report.findings, *report.survey) if f.where.curve.max_km}
    return list(widest.values())


def _overview(report: Report) -> Iterator[Block]:
    if len(bounded(report)) > 1:
        yield Figure(BOUNDS_FIGURE, "Each worst error, against its bound.", True)
    if len(charted(report)) > 1:
        yield Heading(2, "Choosing a formula")
        yield Figure(
            METHODS_FIGURE,
            "Go up from your greatest distance to the error that you can accept: any formula below "
            "that point will do. Each curve is the largest error found within "
            f"{POLAR_DEG:g}° of the equator, "
            "on the method's own ellipsoid. Formulas that err alike share a curve.",
            True,
        )


def _sections(report: Report, slugs: Sequence[str], *, brief: bool) -> Iterator[Block]:
    methods = {method.name: method for method in report.methods}
    findings = (*report.findings, *report.survey)
    for i, (finding, slug) in enumerate(zip(findings, slugs, strict=True)):
        if not brief and i == 0:
            yield Heading(2, "Findings in detail")
        if not brief and i == len(report.findings):
            yield Heading(2, "Other methods and domains")
            yield Paragraph(_LIGHTER)
        yield from detail.section(
            finding, methods[finding.method], slug, brief=brief, alone=len(findings) == 1
        )
