"""`epiref audit` with no arguments: an audit of each built-in method and plugin, and two tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from epiref.errors import EpirefError
from epiref.papers.arccosine import rounding_table
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.search.effort import SURVEY
from epiref.verdicts.audit import MethodAudit, carry_out, report_of, reproduce_cases
from epiref.verdicts.datum_cost import datum_budget
from epiref.verdicts.passing import run_failures
from epiref.verdicts.plan import Plan, all_built_in, plan
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


def bare_audit(request: Request, workers: Workers, warn: Callable[[str], None]) -> Report:
    """Test every claim and case, and tabulate the costs of rounding and of datums."""
    plans = [_plan_with_survey(method, request) for method in all_built_in()]
    independent_tasks: list[Callable[[], Any]] = [
        partial(reproduce_cases, request, None),
        partial(rounding_table, request.seed),
        partial(datum_budget, request.seed),
    ]
    done = workers.map("Cases and tables", lambda task: task(), independent_tasks)
    cases, rounding, datum = (result for _, result in done)
    audits = carry_out(plans, workers)
    plugins = _audit_plugins(request, workers, warn)
    report = report_of(
        replace(request, plugins=tuple(plugins)),
        [*plans, *(plan for plan, _ in plugins.values())],
        [*audits, *(audit for _, audit in plugins.values())],
        cases,
    )
    # The papers' claims come first: searched ones before listed, and global ones before local.
    claims = [finding for finding in report.findings if finding.claim]
    claims.sort(key=lambda f: (not f.built_in, f.exhaustive, f.domain_kind != "globe", f.claim))
    survey = [finding for finding in report.findings if not finding.claim]
    failures = run_failures(claims, report.cases)  # a survey has no bound, so it cannot fail
    return replace(
        report,
        findings=tuple(claims),
        survey=tuple(survey),
        passed=not failures,
        failures=failures,
        rounding=rounding,
        datum=datum,
    )


def _audit_plugins(
    request: Request, workers: Workers, warn: Callable[[str], None]
) -> dict[str, tuple[Plan, MethodAudit]]:
    """Audit the plugins that a baseline names, or else all that are installed.

    An installed plugin that cannot be audited is left out with a warning. One that a baseline
    names must still run.
    """
    names = request.plugins
    if names is None:
        names = tuple(x.name for x in registry.every() if x.spec and not x.built_in)
    audited = {}
    for name in names:
        try:
            (method,) = replace(request, methods=(name,)).named_methods()
            its_plan = _plan_with_survey(method, request)
            audited[name] = its_plan, carry_out([its_plan], workers)[0]
        except EpirefError as error:
            if request.plugins is not None:
                raise
            warn(f"plugin {name} could not be audited, and was left out: {error}")
    return audited


def _plan_with_survey(method: Method, request: Request) -> Plan:
    """Plan a method's part in the bare audit.

    A built-in method's claims are proved where they can be. Unless a claim covers the method's
    whole domain, that is surveyed too, with a lighter search.
    """
    usual = plan(method, request)
    jobs = [job for job in usual.jobs if job.claim]
    if method.built_in and not request.prove:
        jobs = [replace(job, proof="optional") for job in jobs]
    whole = usual.for_ranges
    if whole and not whole.claim:
        effort = replace(SURVEY, samples=min(SURVEY.samples, request.samples or SURVEY.samples))
        if whole.subject.speed != "vectorised" and not method.built_in:
            effort = whole.effort  # which is sized for slow code
        jobs.append(replace(whole, effort=effort, proof="none"))
    return Plan(jobs, whole)
