"""The fourth step of an audit: gather the evidence. It is the last step that calls the code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epiref.evidence.budget import BudgetPairs, find_budget_pairs
from epiref.evidence.call_hint import call_hint
from epiref.evidence.depths import diagnose_depths
from epiref.evidence.diagnosis import Recognised, far_off, recognise, unanswered_shares
from epiref.evidence.directions import diagnose_direction
from epiref.evidence.faults import faults
from epiref.evidence.findings import Fault, Proof, Property, Unanswered
from epiref.evidence.notes import conventions, notes, unrepeatable
from epiref.evidence.properties import properties
from epiref.plugins.signature import Quantity
from epiref.running.workers import Workers
from epiref.search.grading import Graded
from epiref.search.readable import rounded_best
from epiref.search.record import Record
from epiref.search.refine import refine
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.proving import prove


@dataclass
class QuantityEvidence:
    diagnosis: tuple[str, ...]
    unanswered_shares: tuple[Unanswered, ...]
    faults: tuple[Fault, ...] = ()
    worst: Graded | None = None  # both are rounded for reading
    worst_relative: Graded | None = None


@dataclass
class Evidence:
    record: Record
    of: dict[Quantity, QuantityEvidence]
    single_precision: bool
    properties: tuple[Property, ...]
    conventions: tuple[str, ...]
    notes: tuple[str, ...]
    budget_pairs: BudgetPairs | None
    proof: Proof | None = None


def explain(records: Sequence[Record], workers: Workers) -> list[Evidence]:
    """The records of one method take each step together, since they count each other's answers.

    Any question may come upon a worse pair than the search did, so it climbs again after each.
    """
    found = [_question(record) for record in records]
    for record in records:
        refine(record)
    for evidence in found:
        evidence.proof = prove(evidence.record, workers)
    for record in records:
        refine(record)
    for evidence in found:
        _place_faults(evidence)
    for evidence in found:
        _round_worst_pairs(evidence)
    return found


def _question(record: Record) -> Evidence:
    job = record.job
    known = recognise(record) if job.quantity == "distance" else Recognised()
    by_quantity = {
        quantity: QuantityEvidence(
            _diagnosis(record, quantity, known), unanswered_shares(record, quantity)
        )
        for quantity in job.quantities
    }
    if hint := _hint(record):
        own = by_quantity[job.quantity]
        # A distance that is called in the wrong way only fits some absurd formula.
        own.diagnosis = (hint,) if job.quantity == "distance" else (*own.diagnosis, hint)
    return Evidence(
        record=record,
        of=by_quantity,
        single_precision=known.single_precision,
        properties=properties(record, known.single_precision),
        conventions=conventions(record),
        notes=notes(record, called_rightly=not hint),
        budget_pairs=find_budget_pairs(record, None if hint else known.like),
    )


def _diagnosis(record: Record, quantity: Quantity, known: Recognised) -> tuple[str, ...]:
    if quantity == "distance":
        return known.diagnosis
    if quantity == "destination":
        return ()
    if quantity == "hypocentral":
        return diagnose_depths(record, quantity)
    return diagnose_direction(record, quantity)


def _hint(record: Record) -> str | None:
    """The flags that would fit, if the code seems to be called in the wrong way."""
    job, method = record.job, record.job.subject.method
    if method.built_in or not far_off(record):
        return None
    domain = job.space.domain if job.source.searchable else method.domain
    return call_hint(method, replace(job.space, domain=domain))


def _place_faults(evidence: Evidence) -> None:
    record = evidence.record
    evidence.notes += unrepeatable(record)
    for quantity, each in evidence.of.items():
        each.faults = faults(record, quantity)


def _round_worst_pairs(evidence: Evidence) -> None:
    """The verdict's own worst pair is rounded last, when no other call can better it."""
    record, own = evidence.record, evidence.record.job.quantity
    evidence.of[own].worst_relative = rounded_best(
        record, own, Tally.worst_relative, relative_errors
    )
    for quantity, each in reversed(evidence.of.items()):
        each.worst = rounded_best(record, quantity, Tally.worst, lambda graded: abs(graded.error))
