"""The fourth step of an audit: gather the evidence. It is the last step that calls the code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epiref.evidence.budget import BudgetPairs, find_budget_pairs
from epiref.evidence.calling.hint import call_hint
from epiref.evidence.causes.explanation import ErrorSplit, split_error, with_worst_pairs
from epiref.evidence.causes.snapping import snapping
from epiref.evidence.diagnosis import far_off, typical, unanswered_shares
from epiref.evidence.faults.groups import faults
from epiref.evidence.notes import conventions, notes, unrepeatable
from epiref.evidence.properties.checks import properties
from epiref.evidence.results import Fault, NamedCause, Proof, Property, Unanswered
from epiref.plugins.quantities import (
    DISTANCE,
    Quantity,
)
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
    explanation: ErrorSplit | None
    snapping: NamedCause | None
    unanswered_shares: tuple[Unanswered, ...]
    hint: str | None = None  # the flags that would fit, if it seems to be called in the wrong way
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
    job, hint = record.job, _hint(record)
    by_quantity = {quantity: _ask_about(record, quantity) for quantity in job.quantities}
    precisions = (each.explanation.precision for each in by_quantity.values() if each.explanation)
    single = next((precision for precision in precisions if precision.single), None)
    own = by_quantity[job.quantity]
    own.hint = hint
    if hint and job.quantity == DISTANCE:  # called in the wrong way, it fits some absurd formula
        own.explanation = None
    return Evidence(
        record=record,
        of=by_quantity,
        single_precision=single is not None,
        properties=properties(record, single),
        conventions=conventions(record),
        notes=notes(record, called_rightly=not hint),
        budget_pairs=find_budget_pairs(record),
    )


def _ask_about(record: Record, quantity: Quantity) -> QuantityEvidence:
    explanation = split_error(record, quantity)
    # In single precision, and where a direction is far off, many values repeat anyway.
    may_snap = (
        explanation and not explanation.precision.single and typical(explanation.fair.error) < 1
    )
    return QuantityEvidence(
        explanation=explanation,
        snapping=snapping(record, quantity) if may_snap and quantity.is_direction else None,
        unanswered_shares=unanswered_shares(record, quantity),
    )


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
        if each.explanation:  # later calls may have come upon larger errors than it has seen
            each.explanation = with_worst_pairs(record, each.explanation)
