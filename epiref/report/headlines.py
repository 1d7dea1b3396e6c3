"""How a report opens: the verdicts, what is wrong, and whether the run passed."""

from collections.abc import Iterator, Sequence

from epiref.evidence.results import Finding
from epiref.report import detail, sentences
from epiref.report.document import Block, Bullets, Code, Paragraph
from epiref.report.remarks import remarks_on
from epiref.verdicts.report_data import Report

MOST_IN_DETAIL = 3  # findings
_MOST_LISTED = 20


def verdicts(report: Report) -> Iterator[Block]:
    """Whatever fails the run comes first."""
    findings = sorted(report.findings, key=lambda finding: finding.passed)
    few = len(findings) <= MOST_IN_DETAIL
    anchors = {id(finding): slug for slug, finding in detail.by_slug(report).items()}
    linked = [(line, anchors[id(f)]) for f in findings for line in sentences.verdicts(f, whole=few)]
    if findings[0].passed and (cases := _failed_cases(report)):
        linked.insert(0, (("failed", f"{cases}, which are listed below."), ""))
    yield Bullets([line for line, _ in linked], [anchor for _, anchor in linked])
    for finding in findings if few else ():
        yield from _remarks(finding, named=len(findings) > 1)
    if footnotes := " ".join(_footnotes(findings)):
        yield Paragraph(footnotes)


def _failed_cases(report: Report) -> str | None:
    count = sum(failure.kind == "case" for failure in report.failures)
    return f"{count:,} of the cases" if count else None


def _footnotes(findings: Sequence[Finding]) -> Iterator[str]:
    if any(f.variant for f in findings):
        yield "† The source's bound, put to a variant of its method."
    searched = (f for f in findings if f.verdict == "confirmed" and not f.exhaustive)
    proved = {bool(f.proof and f.proof.proved) for f in searched}
    if proved == {True, False}:
        yield "Unless it says proved, confirmed means that a search found no breach."
    elif proved == {False}:
        yield "Confirmed means that a search found no breach: searched, not proved."


def _remarks(finding: Finding, *, named: bool) -> Iterator[Block]:
    """The command that replays the first of their pairs follows it at once."""
    remarks = remarks_on(finding)
    lead = f"{finding.method}: " if named else ""
    first = next((i for i, remark in enumerate(remarks) if remark.example), len(remarks))
    items = [("", lead + remark.text) for remark in remarks]
    if items:
        yield Bullets(items[: first + 1])
    if first < len(remarks) and (example := remarks[first].example):
        yield Code(example.replay)
    if items[first + 1 :]:
        yield Bullets(items[first + 1 :])


def summary(report: Report) -> Paragraph:
    if report.failures:
        failed = [f.claim or f.method for f in report.findings if f.failures]
        return Paragraph(f"Failed: {', '.join(filter(None, [*failed, _failed_cases(report)]))}.")
    if any(finding.on_record for finding in report.findings):
        return Paragraph("Passed: every verdict is as on record.")
    if any(f.bound_km or any(q.bound for q in f.quantities) for f in report.findings):
        return Paragraph("Passed: within the bound.")
    return Paragraph("No bound was given.")


def cases(report: Report) -> Iterator[Block]:
    if not report.cases:
        return
    failed = [case for case in report.cases if not case.passed]
    misprints = sum(case.passed and case.note is not None for case in report.cases)
    text = f"Cases: {len(report.cases) - len(failed):,} of {len(report.cases):,} reproduced"
    yield Paragraph(text + (f", {misprints} of them with a known misprint." if misprints else "."))
    if failed:
        yield Bullets([("", f"{case.id}: {case.note}") for case in failed[:_MOST_LISTED]])
