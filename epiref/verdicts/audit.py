"""The five steps of an audit: plan, try the panel, search, explain, and judge."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from epiref.evidence.on_wgs84 import error_on_wgs84
from epiref.evidence.ranges import InRange, in_ranges
from epiref.evidence.results import Finding
from epiref.papers.casefile import read_cases
from epiref.papers.cases import CaseResult, CaseSummary, run_cases, summarise_cases
from epiref.plugins.method import Method
from epiref.plugins.published import CASES
from epiref.plugins.quantities import (
    DISTANCE,
)
from epiref.running.workers import Workers
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers, sharing_pairs, try_panels
from epiref.verdicts.alternatives import alternatives
from epiref.verdicts.entries import entry
from epiref.verdicts.explain import explain
from epiref.verdicts.judge import judge
from epiref.verdicts.passing import run_failures
from epiref.verdicts.plan import Plan, able_built_in, plan
from epiref.verdicts.report_data import Provenance, Report
from epiref.verdicts.request import Request
from epiref.verdicts.search import search


class MethodAudit(NamedTuple):
    """The results of one method's plan."""

    findings: list[Finding]
    ranges: list[InRange]


class Reproduced(NamedTuple):
    """The result of every case, and a summary of those that have a title."""

    results: tuple[CaseResult, ...] = ()
    summaries: tuple[CaseSummary, ...] = ()


def audit(request: Request, workers: Workers) -> Report:
    """Audit the methods that a request names, or else every built-in one that suits it."""
    named = request.named_methods()
    methods = named or able_built_in(request)
    plans = [plan(method, request) for method in methods]
    cases = reproduce_cases(request, methods)
    audits = carry_out(plans, workers)
    report = report_of(request, plans, audits, cases)
    if len(report.findings) == 1 and request.max_error_km:
        return replace(report, findings=(_with_advice(report.findings[0], plans[0].jobs[0]),))
    return report


def carry_out(
    plans: Sequence[Plan], workers: Workers, tried: Mapping[Job, PanelAnswers] | None = None
) -> list[MethodAudit]:
    """Take the four steps that follow the plan. A network passes the panels that it has `tried`."""
    jobs = [job for plan in plans for job in plan.jobs]
    panels = tried or try_panels(sharing_pairs(jobs), workers)

    def conclude(workers: Workers, number: int) -> MethodAudit:
        records, by_range = search(plans[number], panels)
        evidence = explain(records, workers, briefly=plans[number].is_cell)
        on_wgs84 = {record: error_on_wgs84(record) for record in records}
        findings = [replace(judge(each), on_wgs84=on_wgs84[each.record]) for each in evidence]
        return MethodAudit(findings, in_ranges(by_range))

    # Each method gets one core, except that a required proof may be long and gets them all.
    if any(job.proof == "required" for job in jobs):
        return [conclude(workers, number) for number in range(len(plans))]
    done = workers.map("Refining", partial(conclude, Workers()), range(len(plans)), ahead=64)
    return [result for _, result in done]


def reproduce_cases(request: Request, methods: Sequence[Method] | None) -> Reproduced:
    """Run the user's cases, and the published ones of these methods, or of all for None."""
    if methods is None:
        published = read_cases([CASES])
    else:
        names = {method.name for method in methods if method.built_in}
        published = [case for case in read_cases([CASES]) if case.method in names] if names else []
    cases = published + read_cases(map(Path, request.cases))
    results = run_cases(cases, methods or ())
    return Reproduced(results, summarise_cases(cases, results, methods or ()))


def report_of(
    request: Request,
    plans: Sequence[Plan],
    audits: Sequence[MethodAudit],
    cases: Reproduced,
) -> Report:
    """Gather the results of all plans into a report."""
    findings = tuple(finding for each in audits for finding in each.findings)
    subjects = [plan.jobs[0].subject for plan in plans]
    speeds = {each.method.name: each.speed for each in subjects if not each.method.built_in}
    failures = run_failures(findings, cases.results)
    return Report(
        provenance=Provenance.now(request.seed),
        request=replace(
            request.for_storing(each.method for each in subjects), speeds=speeds | request.speeds
        ),
        passed=not failures,
        failures=failures,
        methods=tuple(entry(each.method) for each in subjects),
        findings=findings,
        comparison=tuple(row for each in audits for row in each.ranges),
        cases=cases.results,
        case_summaries=cases.summaries,
    )


def _with_advice(finding: Finding, job: Job) -> Finding:
    """Add to a refuted finding the built-in formulas that would keep its bound."""
    gives_length = job.quantity == DISTANCE and not job.subject.angular
    if (
        finding.verdict == "refuted"
        and not finding.far_off
        and job.source.searchable
        and gives_length
    ):
        return replace(finding, alternatives=alternatives(job))
    return finding
