"""The rule for passing. The exit status, the JSON, pytest and the report all read its reasons."""

from collections.abc import Iterator, Sequence

from epiref.evidence.results import Failure, Finding, Proof, Property, Verdict
from epiref.papers.cases import CaseResult
from epiref.search.job import Job
from epiref.verdicts.quantity_result import QuantityResult


def verdict_on_record(job: Job) -> Verdict | None:
    """A claim's verdict is on record for the method's own ellipsoid, and for no other."""
    if job.claim and job.space.ellipsoid == job.subject.method.ellipsoid:
        return job.claim.verdict
    return None


def failures(
    job: Job,
    results: Sequence[QuantityResult],
    properties: Sequence[Property],
    proof: Proof | None,
) -> Iterator[Failure]:
    """The reasons that a job fails. The first result is of the quantity that its verdict is on."""
    own, on_record = results[0], verdict_on_record(job)
    if job.claim and on_record not in (None, own.verdict):
        yield Failure("changed", job.claim.id)
    for result in results[1:] if on_record else results:
        if result.verdict == "refuted" or result.verdict == "incomplete":
            yield Failure(result.verdict, result.quantity.name)
    yield from _of_required_properties(job, properties, own)
    if _owes_a_proof(job) and not (proof and proof.proved):
        yield Failure("not proved", own.quantity.name)


def _of_required_properties(
    job: Job, properties: Sequence[Property], own: QuantityResult
) -> Iterator[Failure]:
    for each in properties:
        if not each.holds and _is_required(each, job.required):
            yield Failure("property", each.name)
    if job.required and own.untested:
        yield Failure("cut short", own.quantity.name)


def _is_required(broken: Property, required: Sequence[str]) -> bool:
    """`all` lets code refuse a form of argument, as pyproj refuses to broadcast."""
    return broken.name in required or ("all" in required and not broken.only_raises)


def _owes_a_proof(job: Job) -> bool:
    return job.proof == "required" and bool(job.bounds) and verdict_on_record(job) != "refuted"


def run_failures(findings: Sequence[Finding], cases: Sequence[CaseResult]) -> tuple[Failure, ...]:
    """The reasons that a whole run fails."""
    of_cases = (Failure("case", case.id) for case in cases if not case.passed)
    return (*(failure for finding in findings for failure in finding.failures), *of_cases)
