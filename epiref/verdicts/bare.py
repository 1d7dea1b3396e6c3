"""`epiref audit` with no arguments: an ordinary audit of each built-in method, and two tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from epiref.earth.domain import GLOBE
from epiref.papers.arccosine import rounding_table
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.search.effort import SURVEY
from epiref.verdicts.audit import carry_out, report_of, reproduce_cases
from epiref.verdicts.datum_cost import datum_budget
from epiref.verdicts.plan import Plan, all_built_in, plan
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


def bare_audit(request: Request, workers: Workers) -> Report:
    """Test every built-in claim and case, and tabulate the costs of rounding and of datums."""
    plans = [_plan_with_survey(method, request) for method in all_built_in()]
    independent_tasks: list[Callable[[], Any]] = [
        partial(reproduce_cases, request, None),
        partial(rounding_table, request.seed),
        partial(datum_budget, request.seed),
    ]
    done = workers.map("Cases and tables", lambda task: task(), independent_tasks)
    cases, rounding, datum = (result for _, result in done)
    report = report_of(request, plans, carry_out(plans, workers), cases)
    # Searched claims come before listed ones, and global ones before local.
    claims = [finding for finding in report.findings if finding.claim]
    claims.sort(key=lambda f: (f.exhaustive, f.domain != str(GLOBE), f.claim))
    survey = [finding for finding in report.findings if not finding.claim]
    return replace(
        report, findings=tuple(claims), survey=tuple(survey), rounding=rounding, datum=datum
    )


def _plan_with_survey(method: Method, request: Request) -> Plan:
    """Plan a method's part in the bare audit.

    Its claims are proved where they can be. Unless one of them covers the method's whole domain,
    that is surveyed too, with a lighter search.
    """
    usual = plan(method, request)
    jobs = [job for job in usual.jobs if job.claim]
    if not request.prove:
        jobs = [replace(job, proof="optional") for job in jobs]
    whole = usual.for_ranges
    if whole and not whole.claim:
        samples = min(SURVEY.samples, request.samples or SURVEY.samples)
        jobs.append(replace(whole, effort=replace(SURVEY, samples=samples), proof="none"))
    return Plan(jobs, whole)
