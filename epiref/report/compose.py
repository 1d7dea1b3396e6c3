"""An audit or a network audit as a document."""

from collections.abc import Iterator

from epiref.evidence.results import Finding
from epiref.report import comparisons, detail, headlines
from epiref.report.document import Block, Figure, Heading, Paragraph
from epiref.report.network import network
from epiref.search.tallies.frame import POLAR_DEG
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report

BOUNDS_FIGURE, METHODS_FIGURE = "bounds", "methods"
_LIGHTER = "These had a lighter search, which can miss a narrow peak. Name one for the full search."


def compose(report: Report, *, brief: bool = False) -> list[Block]:
    """The verdicts first. A brief document is for a terminal."""
    return list(_brief(report) if brief else _full(report))


def _brief(report: Report) -> Iterator[Block]:
    findings = (*report.findings, *report.survey)
    yield from _verdicts(report)
    if len(findings) > 1:  # for one, these tables would only repeat its own section
        yield from comparisons.statistics(report.findings, verdicts=not report.survey)
        yield from comparisons.ranges(report.findings)
        yield from comparisons.by_range(report.comparison, findings)
    if len(findings) <= headlines.MOST_IN_DETAIL:
        yield from _sections(report, brief=True)
    else:
        yield Paragraph("For budgets and worst pairs, name one method or add --out DIR.")
    yield _made_with(report)


def _full(report: Report) -> Iterator[Block]:
    findings = (*report.findings, *report.survey)
    yield Heading(1, "epiref report")
    yield Heading(2, "Verdicts")
    yield from _verdicts(report)
    yield from _overview(report)
    tabulated = report.findings if len(findings) > 1 else findings
    yield from comparisons.statistics(tabulated, verdicts=True)
    yield from comparisons.ranges(findings)
    yield from comparisons.by_range(report.comparison, findings)
    yield from comparisons.rounding(report.rounding)
    yield from comparisons.datum(report.datum)
    yield from _sections(report, brief=False)
    yield Heading(2, "Made with")
    yield _made_with(report)


def _verdicts(report: Report) -> Iterator[Block]:
    yield from headlines.verdicts(report)
    yield from headlines.cases(report)
    yield headlines.summary(report)
    if isinstance(report, NetworkReport):
        yield from network(report)


def _made_with(report: Report) -> Paragraph:
    origin = report.provenance
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    return Paragraph(f"epiref {origin.epiref}, seed {origin.seed}; {versions}.")


def bounded(report: Report) -> list[Finding]:
    """The findings that the figure of errors against bounds shows."""
    return [f for f in report.findings if f.bound_km and f.worst and not f.bound_relative]


def charted(report: Report) -> list[Finding]:
    """For each method, the finding on its widest domain."""
    widest = {f.method: f for f in (*report.findings, *report.survey) if f.where.curve.max_km}
    return list(widest.values())


def _overview(report: Report) -> Iterator[Block]:
    if len(bounded(report)) > 1:
        yield Figure(BOUNDS_FIGURE, "Each worst error, against its bound.", headline=True)
    if len(charted(report)) > 1:
        yield Heading(2, "Choosing a formula")
        yield Figure(
            METHODS_FIGURE,
            "Find your greatest distance, and take any formula whose shade there is an error that "
            "you can accept. On the right is the error at the end of each bar. Errors are the "
            f"largest found within {POLAR_DEG:g}° of the equator, on the method's own ellipsoid.",
            headline=True,
        )


def _sections(report: Report, *, brief: bool) -> Iterator[Block]:
    methods = {method.name: method for method in report.methods}
    findings = detail.by_slug(report)
    for i, (slug, finding) in enumerate(findings.items()):
        if not brief and i == 0:
            yield Heading(2, "Findings in detail")
        if not brief and i == len(report.findings):
            yield Heading(2, "Other methods and domains")
            yield Paragraph(_LIGHTER)
        yield from detail.section(
            finding, methods[finding.method], slug, brief=brief, alone=len(findings) == 1
        )
