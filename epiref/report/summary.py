"""The sentences that sum up a whole run, in the short answer and in the full report."""

from collections.abc import Iterator, Sequence

from epiref.evidence.results import Finding
from epiref.plugins.bounds import format_bound
from epiref.report.document import Block, Bullets, Paragraph
from epiref.report.ellipsoids import WGS84, are_mixed, is_within_bound_on_wgs84, ranking_ellipsoid
from epiref.report.view import results_of
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report

LIGHT_NOTE = "This was a light search, which can miss a narrow fault."
_MAX_FAILED_CASES_LISTED = 20


def is_light(report: Report) -> bool:
    """Whether some verdict rests on a light search."""
    return report.request.effort == "light" and not all(f.exhaustive for f in report.findings)


def failures_first(report: Report) -> list[Finding]:
    return sorted(report.findings, key=lambda finding: finding.passed)


def failed_cases_line(report: Report) -> list[tuple[str, str]]:
    """Return the line that opens a report in which only cases fail, or else no line."""
    failed_cases = describe_failed_cases(report)
    if failed_cases and all(finding.passed for finding in report.findings):
        return [("failed", f"{failed_cases}, which are listed below.")]
    return []


def footnotes(findings: Sequence[Finding]) -> Iterator[str]:
    """Say what the dagger and the verdict "confirmed" mean, if the findings have them."""
    if any(finding.variant for finding in findings):
        yield "† The source's bound, put to a variant of its method."
    confirmed = [f for f in findings if f.verdict == "confirmed" and not f.exhaustive]
    proved = [f for f in confirmed if f.proof and f.proof.proved]
    if confirmed and not proved:
        yield "Confirmed means that a search found no breach: searched, not proved."
    elif len(proved) < len(confirmed):
        yield "Unless it says proved, confirmed means that a search found no breach."


def case_blocks(report: Report) -> Iterator[Block]:
    """Count the published cases that were reproduced, and list those that were not."""
    failed = [case for case in report.cases if not case.passed]
    misprints = sum(case.passed and case.note is not None for case in report.cases)
    text = f"Cases: {len(report.cases) - len(failed):,} of {len(report.cases):,} reproduced"
    if misprints:
        text += f", {misprints} of them with a known misprint"
    yield Paragraph(f"{text}.")
    if failed:
        listed = failed[:_MAX_FAILED_CASES_LISTED]
        yield Bullets([("", f"{case.id}: {case.note}") for case in listed])


def describe_failed_cases(report: Report) -> str | None:
    count = sum(failure.kind == "case" for failure in report.failures)
    return f"{count:,} of the cases" if count else None


def pass_or_fail_sentence(report: Report) -> str:
    if report.failures:
        failed = [f.claim or f.method for f in report.findings if f.failures]
        if failed_cases := describe_failed_cases(report):
            failed.append(failed_cases)
        return f"Failed: {', '.join(failed)}."
    if expected := [finding for finding in report.findings if finding.on_record]:
        if all(finding.built_in for finding in expected):
            return "Passed: every verdict is as on record."
        return "Passed: every claim has the verdict that is expected of it."
    if any(result.bound for finding in report.findings for result in results_of(finding)):
        if are_mixed(report.findings):
            return "Passed: within the bound, each on its own ellipsoid."
        if report.findings[0].on_wgs84:
            return f"Passed: within the bound on {report.findings[0].ellipsoid}."
        return "Passed: within the bound."
    return "No bound was given."


def describe_network(report: NetworkReport) -> str:
    """State a network's size, the methods that keep the bound, and those that do not apply."""
    text = f"{report.events:,} events × {report.stations:,} stations."
    if bound_km := report.request.max_error_km:
        bound = format_bound(bound_km, report.request.max_error_relative)
        on_wgs84 = [
            f.method
            for f in report.findings
            if is_within_bound_on_wgs84(f) and not f.outside_domain
        ]
        within = {ranking_ellipsoid(report.findings): on_wgs84}
        if report.findings[0].on_wgs84 and not are_mixed(report.findings):
            within = {report.findings[0].ellipsoid: list(report.meets_bound), WGS84: on_wgs84}
        for ellipsoid, names in within.items():
            text += f" Within {bound} on every pair, on {ellipsoid}: {', '.join(names) or 'none'}."
    if report.not_applicable:
        text += f" {describe_not_applicable(report)}"
    return text


def describe_not_applicable(report: NetworkReport) -> str:
    return f"No pair lies in the domain of {', '.join(report.not_applicable)}."
