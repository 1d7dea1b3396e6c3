"""The one rule for passing. The exit status, the JSON, pytest and the report all follow it."""

from collections.abc import Iterator, Sequence

from epiref.evidence.results import Failure, Finding, Proof, Property, Verdict
from epiref.papers.cases import CaseResult
from epiref.search.job import Job
from epiref.verdicts.quantity_result import QuantityResult


def verdict_on_record(job: Job) -> Verdict | None:
    """The recorded verdict of the job's claim, which holds only on the method's own ellipsoid."""
    if job.claim and job.space.ellipsoid == job.subject.method.ellipsoid:
        return job.claim.verdict
    return None


def failures(
    job: Job,
    results: Sequence[QuantityResult],
    properties: Sequence[Property],
    proof: Proof | None,
    far_off: bool,
) -> Iterator[Failure]:
    """Yield each reason why a job fails. The first result is of the quantity of its verdict."""
    own, on_record = results[0], verdict_on_record(job)
    if job.claim and on_record not in (None, own.verdict):
        yield Failure("changed", job.claim.id)
    for result in results[1:] if on_record else results:
        if result.verdict == "refuted" or result.verdict == "incomplete":
            yield Failure(result.verdict, result.quantity.name)
    if far_off and own.verdict == "measured":  # such figures are no measure of a formula
        yield Failure("far off", own.quantity.name)
    for broken in (each for each in properties if not each.holds):
        # `all` lets code refuse a form of argument, as pyproj refuses to broadcast.
        if broken.name in job.required or ("all" in job.required and not broken.only_raises):
            yield Failure("property", broken.name)
    if job.required and own.untested:
        yield Failure("cut short", own.quantity.name)
    owes_a_proof = job.proof == "required" and job.bounds and on_record != "refuted"
    if owes_a_proof and not (proof and proof.proved):
        yield Failure("not proved", own.quantity.name)


def run_failures(findings: Sequence[Finding], cases: Sequence[CaseResult]) -> tuple[Failure, ...]:
    """Collect the reasons why a whole run fails."""
    of_cases = (Failure("case", case.id) for case in cases if not case.passed)
    return (*(failure for finding in findings for failure in finding.failures), *of_cases)
