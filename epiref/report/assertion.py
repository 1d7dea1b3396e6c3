"""What `assert_accuracy` says: the message of a failure, and its rows in pytest's summary."""

from epiref.evidence.results import Finding
from epiref.report import sentences
from epiref.report.document import format_error
from epiref.report.ellipsoids import worst_on_wgs84
from epiref.report.formats.text import render
from epiref.report.short.one_finding import answer_for_one
from epiref.report.view import results_of


def summary_rows(finding: Finding) -> list[list[str]]:
    """Return a row of pytest's summary for the main quantity, and for each other with a bound."""
    main, *others = results_of(finding)
    verdict = "failed" if sentences.fails_despite_its_verdicts(finding) else main.verdict
    worst = format_error(main.quantity, main.worst_error, signed=True)
    rows = [[finding.method, verdict, sentences.describe_bound(main), worst]]
    for result in others:
        if result.bound:
            name = f"{finding.method}, {result.quantity.name}"
            worst = sentences.brief_error(result.quantity, result.worst_error)
            rows.append([name, result.verdict, sentences.describe_bound(result), worst])
    domain = finding.domain
    if finding.on_wgs84:
        on_wgs84 = sentences.brief_error(main.quantity, worst_on_wgs84(finding))
        domain += f", on {finding.ellipsoid}; it errs by {on_wgs84} on WGS84"
    return [[*row, f"{finding.pairs:,}", domain] for row in rows]


def message(finding: Finding, *, is_light: bool = False) -> str:
    """Write the message of a failed assertion, which is the finding's short answer."""
    blocks = answer_for_one(finding, is_light=is_light, verbose="`epiref audit --verbose`")
    return render(blocks).rstrip()
