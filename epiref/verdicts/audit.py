"""The main job: a request in, a report out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from epiref.earth.domain import GLOBE
from epiref.papers.arccosine import rounding_table
from epiref.papers.casefile import read_cases
from epiref.papers.cases import run_cases
from epiref.plugins.published import CASES
from epiref.running.workers import Workers
from epiref.search.job import SURVEY, Job
from epiref.search.scan import Tallies, scan
from epiref.search.sweep import sweep
from epiref.verdicts.alternatives import alternatives
from epiref.verdicts.conclude import conclude_method
from epiref.verdicts.datum_cost import datum_budget
from epiref.verdicts.entries import entry
from epiref.verdicts.plan import all_built_in, audit_jobs, make_job
from epiref.verdicts.proving import Prover
from epiref.verdicts.report_data import Provenance, Report
from epiref.verdicts.request import Request


def tally_all(jobs: Sequence[Job], workers: Workers) -> list[Tallies]:
    searched = iter(scan([job for job in jobs if not job.listing], workers))
    return [
        sweep(job.listing, [job], workers)[0].tallies if job.listing else next(searched)
        for job in jobs
    ]


def run_all(tasks: Sequence[Callable[[], Any]], workers: Workers) -> list[Any]:
    """The results of unlike tasks."""
    done = workers.map("Refining", lambda index: tasks[index](), range(len(tasks)), ahead=64)
    return [result for _, result in done]


def audit(request: Request, workers: Workers) -> Report:
    """Claims and cases; or, with a bound or a domain, one finding a method.

    A bare request also surveys, with a lighter search, the whole valid domain of each built-in
    method that has no claim on all of it.
    """
    named = request.named_methods()
    jobs = audit_jobs(request, named)
    bare = not named and not request.own_terms and request.calling.judged == "distance"
    names = {job.subject.method.name for job in jobs}
    cases = [case for case in read_cases([CASES]) if bare or case.method in names]
    results = run_cases(cases + read_cases(map(Path, request.cases)), named)

    # Each method on all of the domain that the user, or else the method, allows.
    methods = all_built_in() if bare else [job.subject.method for job in jobs]
    whole = {job.subject.method.name: job for job in jobs if _is_whole(job, request)}
    missing = {m.name: m for m in methods if m.name not in whole}
    light = replace(SURVEY, samples=min(SURVEY.samples, request.samples or SURVEY.samples))
    extra = {
        name: replace(make_job(m, request, GLOBE), effort=light, prove=False)
        for name, m in missing.items()
    }
    searched = jobs + (list(extra.values()) if bare else [])

    tallies = tally_all(searched, workers)
    described = {method.name: entry(method) for method in methods}
    scanned = list(zip(searched, tallies, strict=True))
    rows = {
        name: [i for i, job in enumerate(searched) if job.subject.method.name == name]
        for name in described
    }
    # A proof that was asked for may be long, so it gets all the cores. Those of claims are short.
    prover = Prover(workers, demanded=True) if request.prove else None
    if bare and not prover and request.revision > 1:
        prover = Prover(Workers(), demanded=False)
    tasks: list[Callable[[], Any]] = [
        partial(
            conclude_method, [scanned[i] for i in rows[name]], None if job.listing else job, prover
        )
        for name in described
        for job in [(whole | extra)[name]]
    ]
    if bare:
        tasks += [partial(rounding_table, request.seed), partial(datum_budget, request.seed)]
    done = run_all(tasks, Workers() if request.prove else workers)
    concluded = dict(zip(described, done, strict=False))
    by_row = {i: f for name in rows for i, f in zip(rows[name], concluded[name][0], strict=True)}
    findings = tuple(by_row[i] for i in range(len(jobs)))
    if len(jobs) == 1 and request.max_error_km and not jobs[0].listing and request.revision > 1:
        broken = findings[0].verdict == "refuted" and not jobs[0].subject.angular
        findings = (replace(findings[0], alternatives=alternatives(jobs[0]) if broken else ()),)
    return Report(
        provenance=Provenance.now(request.seed),
        request=request,
        passed=all(item.passed for item in (*findings, *results)),
        methods=tuple(described.values()),
        findings=findings,
        survey=tuple(by_row[i] for i in range(len(jobs), len(searched))),
        comparison=tuple(row for _, ranges in concluded.values() for row in ranges),
        rounding=done[-2] if bare else (),
        datum=done[-1] if bare else None,
        cases=results,
    )


def _is_whole(job: Job, request: Request) -> bool:
    return request.own_terms or not job.claim or job.space.domain == job.subject.method.domain
