"""How a report opens: the verdicts, what is wrong, and whether the run passed."""

from collections.abc import Iterator

from epiref.evidence.findings import Finding
from epiref.report import sentences
from epiref.report.document import Block, Bullets, Code, Paragraph
from epiref.verdicts.audit import Report

MOST_IN_DETAIL = 3  # findings
_MOST_LISTED = 20


def verdicts(report: Report) -> Iterator[Block]:
    """Whatever fails the run comes first."""
    findings = sorted(report.findings, key=lambda finding: finding.passed)
    few = len(findings) <= MOST_IN_DETAIL
    lines = [line for finding in findings for line in sentences.verdicts(finding, whole=few)]
    if findings[0].passed and (count := sum(not case.passed for case in report.cases)):
        lines.insert(0, ("failed", f"{count:,} of the cases, which are listed below."))
    yield Bullets(lines)
    for finding in findings if few else ():
        yield from _remarks(finding, named=len(findings) > 1)
    notes = []
    if any(f.variant for f in findings):
        notes.append("† The source's bound, put to a variant of its method.")
    if any(f.verdict == "confirmed" and not f.exhaustive for f in findings):
        notes.append("Confirmed means that a search found no breach: searched, not proved.")
    if notes:
        yield Paragraph(" ".join(notes))


def _remarks(finding: Finding, *, named: bool) -> Iterator[Block]:
    """With the command that replays the first of their pairs."""
    if remarks := sentences.remarks(finding):
        lead = f"{finding.claim or finding.method}: " * named
        yield Bullets([("", lead + remark.text) for remark in remarks])
    if example := next((remark.example for remark in remarks if remark.example), None):
        yield Code(example.replay)


def summary(report: Report) -> Paragraph:
    if report.passed:
        if not any(f.bound_km or any(q.bound for q in f.quantities) for f in report.findings):
            return Paragraph("No bound was given.")
        claims = any(f.on_record for f in report.findings)
        return Paragraph(
            f"Passed: {'every verdict is as on record' if claims else 'within the bound'}."
        )
    failed = [f.claim or f.method for f in report.findings if not f.passed]
    if count := sum(not case.passed for case in report.cases):
        failed.append(f"{count:,} of the cases")
    return Paragraph(f"Failed: {', '.join(failed)}.")


def cases(report: Report) -> Iterator[Block]:
    if not report.cases:
        return
    failed = [case for case in report.cases if not case.passed]
    misprints = sum(case.passed and case.note is not None for case in report.cases)
    text = f"Cases: {len(report.cases) - len(failed):,} of {len(report.cases):,} reproduced"
    yield Paragraph(text + (f", {misprints} of them with a known misprint." if misprints else "."))
    if failed:
        yield Bullets([("", f"{case.id}: {case.note}") for case in failed[:_MOST_LISTED]])
