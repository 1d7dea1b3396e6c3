"""What `assert_accuracy` says: the message of a failure, and its rows of pytest's summary."""

from epiref.evidence.results import Finding
from epiref.report import sentences
from epiref.report.remarks import details, remarks_on


def summary_rows(finding: Finding) -> list[list[str]]:
    word = "failed" if sentences.verdicts(finding)[0][0] == "failed" else finding.verdict
    rows = [[finding.method, word, sentences.bound(finding), sentences.error(finding.worst)]]
    for side in sentences.other_parts(finding):
        if side.bound:
            name = f"{finding.method}, {side.quantity}"
            worst = sentences.size(side, side.worst.error if side.worst else None)
            rows.append([name, side.verdict, sentences.bound(side), worst])
    return [[*row, f"{finding.pairs:,}", finding.domain] for row in rows]


def message(finding: Finding) -> str:
    lines = [f"{word}: {text}" for word, text in sentences.verdicts(finding)]
    for remark in remarks_on(finding):
        lines.append(f"  {remark.text}")
        if remark.example:
            lines.append(f"    replay: {remark.example.replay}")
    if finding.worst and finding.verdict == "refuted":
        lines.append(f"  The worst: {sentences.witness(finding.worst)}.")
        lines.append(f"    replay: {finding.worst.replay}")
    return "\n".join(lines + details(finding))
