"""The report of an audit, or of a network audit, as a list of blocks."""

from collections.abc import Iterator

from epiref.evidence.results import Finding
from epiref.report import comparisons, detail, reading, summary
from epiref.report.cases import cases_section
from epiref.report.document import Block, Bullets, Code, Figure, Heading, Paragraph
from epiref.report.ellipsoids import are_mixed, ranking_ellipsoid
from epiref.report.remarks import calling_sentences, remarks_on
from epiref.report.sentences import verdict_lines
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report

BOUNDS_FIGURE, METHODS_FIGURE = "bounds", "methods"
_MAX_FINDINGS_IN_DETAIL = 3
_SURVEY_NOTE = (
    "These had a lighter search, which can miss a narrow peak. Name one for the full search."
)


def compose(report: Report, *, brief: bool = False) -> list[Block]:
    """Lay out a report as blocks, with the verdicts first. A `brief` one is for `--verbose`."""
    if all(finding.far_off for finding in report.findings):  # so no table would mean anything
        title = [] if brief else [Heading(1, "epiref report")]
        return [*title, *_opening(report), _provenance(report)]
    return list(_brief_report(report) if brief else _full_report(report))


def _brief_report(report: Report) -> Iterator[Block]:
    findings = (*report.findings, *report.survey)
    yield from _opening(report)
    if len(findings) > 1:  # for one finding, these tables would only repeat its own section
        yield from comparisons.statistics_section(report.findings, verdicts=not report.survey)
        yield from comparisons.accuracy_ranges_section(report.findings)
        yield from comparisons.seismic_ranges_section(report.comparison, findings)
    if len(findings) <= _MAX_FINDINGS_IN_DETAIL:
        yield from _finding_sections(report, brief=True)
    else:
        yield Paragraph("For budgets and worst pairs, name one method or add --out DIR.")
    yield _provenance(report)


def _full_report(report: Report) -> Iterator[Block]:
    findings = (*report.findings, *report.survey)
    yield Heading(1, "epiref report")
    yield Heading(2, "Verdicts")
    yield from _opening(report)
    if len(bounded := bounded_findings(report)) > 1:
        caption = f"Each worst error on {ranking_ellipsoid(bounded)}, against its bound."
        if are_mixed(bounded) and any(finding.claim for finding in bounded):
            caption = "Each worst error, against its bound, on the ellipsoid that is named with it."
        yield Figure(BOUNDS_FIGURE, caption, headline=True)
    if len(widest := widest_findings(report)) > 1:
        yield Heading(2, "Choosing a formula")
        yield Figure(METHODS_FIGURE, _methods_caption(widest), headline=True)
    tabulated = report.findings if len(findings) > 1 else findings
    yield from comparisons.statistics_section(tabulated, verdicts=True)
    yield from comparisons.accuracy_ranges_section(findings)
    yield from comparisons.seismic_ranges_section(report.comparison, findings)
    yield from cases_section(report.case_summaries)
    yield from comparisons.arccosine_section(report.rounding)
    yield from comparisons.datum_section(report.datum)
    yield from _finding_sections(report, brief=False)
    yield Heading(2, "Made with")
    yield _provenance(report)


def _methods_caption(findings: list[Finding]) -> str:
    domains = {finding.domain for finding in findings}
    domain = domains.pop() if len(domains) == 1 else "each method's own domain"
    return (
        "Find your greatest distance, and take any formula whose shade there is an error that you "
        "can accept. On the right is the error at the end of each bar. Errors are the largest "
        f"found against the {findings[0].reference} on {ranking_ellipsoid(findings)} ({domain})."
        f"{comparisons.polar_note(findings)}"
    )


def bounded_findings(report: Report) -> list[Finding]:
    """Select the findings with a fixed bound in km, for the figure of errors against bounds."""
    return [f for f in report.findings if f.bound_km and f.worst and not f.bound_relative]


def widest_findings(report: Report) -> list[Finding]:
    """Select each method's finding on its widest domain, which is the last one listed."""
    widest = {f.method: f for f in (*report.findings, *report.survey) if f.where.curve.max_km}
    return list(widest.values())


def _opening(report: Report) -> Iterator[Block]:
    """Open a report with its verdicts, what is wrong, and whether the run passed."""
    findings = summary.failures_first(report)
    in_detail = len(findings) <= _MAX_FINDINGS_IN_DETAIL
    slugs = {id(finding): slug for slug, finding in detail.findings_by_slug(report).items()}
    lines = summary.failed_cases_line(report)
    links = [""] * len(lines)
    for finding in findings:
        for line in verdict_lines(finding, with_unbounded=in_detail):
            lines.append(line)
            links.append(slugs[id(finding)])
    if summary.is_light(report):
        lines.insert(1, ("light", summary.LIGHT_NOTE))
        links.insert(1, "")
    yield Bullets(lines, links)

    for finding in findings:
        if in_detail or finding.far_off:
            yield from _remark_blocks(finding, with_name=len(findings) > 1)
        elif sentences := list(calling_sentences(finding)):
            yield Bullets([("", f"{finding.method}: {text}") for text in sentences])
    if footnotes := " ".join(summary.footnotes(findings)):
        yield Paragraph(footnotes)
    if report.cases:
        yield from summary.case_blocks(report)
    yield Paragraph(summary.pass_or_fail_sentence(report))
    if isinstance(report, NetworkReport):
        yield from _network_blocks(report)


def _remark_blocks(finding: Finding, *, with_name: bool) -> Iterator[Block]:
    """List a finding's remarks. The first one that names a pair is followed by its replay."""
    prefix = f"{finding.method}: " if with_name else ""
    items: list[tuple[str, str]] = []
    replay_is_shown = False
    for remark in remarks_on(finding):
        items.append(("", prefix + remark.text))
        if remark.example and not replay_is_shown:
            yield Bullets(items)
            yield Code(remark.example.replay)
            items, replay_is_shown = [], True
    if items:
        yield Bullets(items)


def _network_blocks(report: NetworkReport) -> Iterator[Block]:
    """Describe a network: its size, the files that were read, and each method's worst pair."""
    yield Paragraph(summary.describe_network(report))
    yield from reading.files(report.files)
    yield from comparisons.worst_pairs_table(report.findings)
    yield from reading.skipped(report.skipped)


def _finding_sections(report: Report, *, brief: bool) -> Iterator[Block]:
    methods = {method.name: method for method in report.methods}
    findings = detail.findings_by_slug(report)
    for index, (slug, finding) in enumerate(findings.items()):
        if not brief and index == 0:
            yield Heading(2, "Findings in detail")
        if not brief and index == len(report.findings):
            yield Heading(2, "Other methods and domains")
            yield Paragraph(_SURVEY_NOTE)
        if finding.far_off:
            continue
        yield from detail.finding_section(
            finding, methods[finding.method], slug, brief=brief, alone=len(findings) == 1
        )


def _provenance(report: Report) -> Paragraph:
    origin = report.provenance
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    return Paragraph(f"epiref {origin.epiref}, seed {origin.seed}; {versions}.")
