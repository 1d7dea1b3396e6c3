"""The short answer for several findings: the papers' claims, or methods side by side."""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf

from epiref.evidence.results import Finding
from epiref.report import comparisons, summary
from epiref.report.columns import Column, counts, table, words
from epiref.report.document import MISSING, Block, Bullets, Paragraph, format_error
from epiref.report.ellipsoids import WGS84, are_mixed, ranking_ellipsoid, worst_on_wgs84
from epiref.report.remarks import calling_sentences
from epiref.report.sentences import describe_bound, verdict_lines
from epiref.report.short.fitting import (
    LINES_FOR_ONE_METHOD,
    LINES_FOR_SEVERAL,
    count_of,
    left_out_sentence,
    longest_that_fits,
)
from epiref.report.view import main_result
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report

_MAX_VERDICTS_IN_WORDS = 3  # more than this, unless they are claims, are counted and tabulated


def answer_for_several(report: Report, inputs: Sequence[Block], verbose: str) -> list[Block]:
    """Lay out several findings: their verdicts, and a table of the methods with the best first.

    `inputs` are the blocks on the files that were read and on the cases. `verbose` is what the
    user types to see the rest.
    """
    findings = summary.failures_first(report)
    has_claims = any(finding.claim for finding in findings)
    in_words = has_claims or len(findings) <= _MAX_VERDICTS_IN_WORDS
    lines = summary.failed_cases_line(report)
    if in_words:
        for finding in findings:
            lines += verdict_lines(finding, with_unbounded=False)
    else:
        lines.append((verdict_lines(findings[0])[0][0], _count_verdicts(report)))
    if summary.is_light(report):
        lines.append(("light", summary.LIGHT_NOTE))

    closing = list(summary.footnotes(findings))
    if in_words or report.passed:  # or else the table shows which methods fail
        closing.append(summary.pass_or_fail_sentence(report))
    if report.survey:
        candidates = comparisons.ranked_by_nearest_range(
            report.comparison, (*findings, *report.survey)
        )
        optional = [finding for finding in candidates if not finding.on_wgs84]
    else:
        candidates = [] if has_claims else sorted(findings, key=lambda f: _rank(f, findings))
        optional = [finding for finding in candidates if finding.passed]

    def lay_out(optional_rows: int) -> list[Block]:
        shown = optional[:optional_rows]
        if report.survey:
            tables = comparisons.brief_ranges_table(report.comparison, shown)
        else:
            names = {finding.method for finding in shown}
            shown = [f for f in candidates if f.method in names or not f.passed]
            tables = _ranking(shown, report)
        left_out = left_out_sentence(
            verbose, count_of(len(candidates) - len(shown), "method"), "more tables"
        )
        return [
            Bullets(lines),
            *_assumptions(findings),
            *tables,
            *inputs,
            Paragraph(" ".join([*closing, left_out, "For a method's causes, audit it alone."])),
        ]

    is_one_method = len(report.methods) == 1
    max_lines = LINES_FOR_ONE_METHOD if is_one_method else LINES_FOR_SEVERAL
    return longest_that_fits(lay_out, len(optional), max_lines)


def _count_verdicts(report: Report) -> str:
    """Say how many methods have each verdict, against what bound, and on which pairs."""
    findings = report.findings
    verdicts = Counter(finding.verdict for finding in summary.failures_first(report))
    text = f"{len(findings)} methods"
    if isinstance(report, NetworkReport):
        text += f" on {report.events:,} events × {report.stations:,} stations"
    elif len({finding.domain for finding in findings}) == 1:
        text += f" ({findings[0].domain})"
    if main_result(findings[0]).bound:
        tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
        text += f", within {describe_bound(main_result(findings[0]))}: {tally}"
    if also := sum(bool(_other_failures(finding)) for finding in findings):
        text += f"; the table shows other failures for {also} of them"
    if are_mixed(findings):
        return f"{text}. Each verdict is on the ellipsoid of its row, and the ranking on {WGS84}."
    ellipsoid = ranking_ellipsoid(findings)
    return f"{text}. Errors are against the {findings[0].reference} on {ellipsoid}."


def _assumptions(findings: Sequence[Finding]) -> Iterator[Block]:
    """Say how each method was called, where that was not the user's own choice."""
    items = []
    for finding in findings:
        sentences = [*calling_sentences(finding), *finding.assumptions, finding.hint]
        if text := " ".join(filter(None, sentences)):
            items.append(("", f"{finding.method}: {text}"))
    if items:
        yield Bullets(list(dict.fromkeys(items)))


def _rank(finding: Finding, findings: Sequence[Finding]) -> tuple[bool, float]:
    """Rank by the worst error on one ellipsoid. A method that leaves out some pairs goes last."""
    worst = worst_on_wgs84(finding) if are_mixed(findings) else main_result(finding).worst_size
    is_partial = bool(finding.no_answer or finding.outside_domain)
    return is_partial, inf if worst is None else worst


def _ranking(findings: Sequence[Finding], report: Report) -> list[Block]:
    """Tabulate each method's verdict and worst error. A column with nothing in it is left out."""
    if not findings:
        return []
    results = [main_result(finding) for finding in findings]

    def errors(header: str, sizes: Sequence[float | None]) -> Column:
        cells = zip(results, sizes, strict=True)
        return Column(header, [format_error(x.quantity, size, digits=3) for x, size in cells])

    columns = [words("Method", (finding.method for finding in findings))]
    if any(result.bound for result in results):
        columns.append(words("Verdict", map(_verdict_cell, findings)))
    columns.append(errors("Worst", [x.worst_size if x.worst else None for x in results]))
    columns.append(errors("RMS", [result.rms for result in results]))
    if any(finding.on_wgs84 for finding in findings):
        columns.append(words("Ellipsoid", (finding.ellipsoid for finding in findings)))
        columns.append(errors(f"On {WGS84}", [worst_on_wgs84(f) for f in findings]))
    if any(finding.no_answer for finding in findings):
        columns.append(counts("No answer", (finding.no_answer for finding in findings)))
    if any(finding.outside_domain for finding in findings):
        columns.append(counts("Not judged", (finding.outside_domain for finding in findings)))
    domains = {finding.domain for finding in report.findings}
    if len(domains) > 1 and not isinstance(report, NetworkReport):
        columns.append(words("Domain", (finding.domain for finding in findings)))
    other_failures = [_other_failures(finding) for finding in findings]
    if any(other_failures):
        columns.append(words("Also fails", (text or MISSING for text in other_failures)))
    return [table(*columns)]


def _verdict_cell(finding: Finding) -> str:
    is_proved = finding.verdict == "confirmed" and finding.proof and finding.proof.proved
    return "proved" if is_proved else finding.verdict


def _other_failures(finding: Finding) -> str:
    """Name each reason why a finding fails the run, other than its own verdict."""
    names: list[str] = []
    for failure in finding.failures:
        if failure.kind not in ("refuted", "incomplete", "property"):
            names.append(failure.kind)
        elif failure.name != finding.quantity:
            names.append(failure.name)
    return ", ".join(names)
