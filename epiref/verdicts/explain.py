"""The fourth step of an audit: gather the evidence of where the code errs, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from epiref.evidence.budget import BudgetPairs, find_budget_pairs
from epiref.evidence.calling.hint import call_hint, is_nonsense
from epiref.evidence.causes.explanation import ErrorSplit, split_error, with_worst_pairs
from epiref.evidence.causes.snapping import snapping
from epiref.evidence.diagnosis import FEWEST, answered, far_off, typical, unanswered_shares
from epiref.evidence.faults.groups import faults
from epiref.evidence.notes import (
    Notes,
    find_signed_directions,
    gather_notes,
    note_unrepeatable_answer,
)
from epiref.evidence.properties.checks import check_properties
from epiref.evidence.results import Fault, NamedCause, Proof, Property, Unanswered
from epiref.evidence.rounding import Precision, measure_precision
from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.running.workers import Workers
from epiref.search.grading import Graded
from epiref.search.places import Place
from epiref.search.readable import rounded_best
from epiref.search.record import Record
from epiref.search.refine import refine
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.proving import prove


@dataclass
class QuantityEvidence:
    """What was learned of one quantity's errors."""

    explanation: ErrorSplit | None
    snapping: NamedCause | None  # of a direction, to a few values
    unanswered_shares: tuple[Unanswered, ...]
    hint: str | None = None  # the flags that would fit, if the code seems to be called wrongly
    faults: tuple[Fault, ...] = ()
    error_places: set[Place] = field(default_factory=set)  # of the faults that are wrong answers
    # The worst pairs, with their coordinates rounded for reading.
    worst: Graded | None = None
    worst_relative: Graded | None = None


@dataclass
class Evidence:
    """All that a job's finding is made from."""

    record: Record
    by_quantity: dict[Quantity, QuantityEvidence]
    precisions: dict[Quantity, Precision]  # of each quantity that has enough answers to tell
    properties: tuple[Property, ...]
    signed_directions: tuple[Quantity, ...]
    notes: Notes
    budget_pairs: BudgetPairs | None
    far_off: bool  # the answers are nonsense, and no cause explains them
    proof: Proof | None = None


def explain(
    records: Sequence[Record], workers: Workers, *, briefly: bool = False
) -> list[Evidence]:
    """Gather the evidence for each record of one method.

    The records take each step together, since they count each other's answers. Any step may come
    upon a worse pair than the search did, so the search is refined again after it. `briefly` leaves
    out the causes, the properties and the faults, which take most of the time.
    """
    found = [_examine_briefly(record) if briefly else _examine(record) for record in records]
    for record in records:
        refine(record)
    for evidence in found:
        evidence.proof = prove(evidence.record, workers)
    for record in records:
        refine(record)
    for evidence in found:
        evidence.notes.observations += note_unrepeatable_answer(evidence.record)
        for quantity, each in evidence.by_quantity.items():
            if not briefly:
                each.faults, each.error_places = faults(evidence.record, quantity)
    for evidence in found:
        _round_worst_pairs(evidence)
    return found


def _examine(record: Record) -> Evidence:
    """Find the causes of the errors, test the properties, and write the notes."""
    job, method = record.job, record.job.subject.method
    is_rough = not method.built_in and far_off(record)
    by_quantity = {quantity: _examine_quantity(record, quantity) for quantity in job.quantities}
    precisions = {
        quantity: each.explanation.precision
        for quantity, each in by_quantity.items()
        if each.explanation
    }
    single = next((precision for precision in precisions.values() if precision.single), None)
    hint, explanation = None, by_quantity[job.quantity].explanation
    if is_rough:
        domain = job.space.domain if job.source.searchable else method.domain
        is_explained = explanation is not None and explanation.fits
        hint = call_hint(method, replace(job.space, domain=domain), has_cause=is_explained)
    by_quantity[job.quantity].hint = hint
    # Code that is called wrongly fits some absurd formula. But if it belies its own argument names,
    # the swap is a fault of the code.
    is_swapped = explanation is not None and explanation.model.has("swapped-coordinates")
    belies_names = is_swapped and method.calling.sources.get("order") == "names"
    if hint and job.quantity == DISTANCE and not belies_names:
        explanation = by_quantity[job.quantity].explanation = None
    has_cause = bool(explanation and explanation.model.matches)
    misreads = explanation is not None and explanation.model.misreads
    return Evidence(
        record=record,
        by_quantity=by_quantity,
        precisions=precisions,
        properties=check_properties(record, single),
        signed_directions=find_signed_directions(record),
        notes=gather_notes(record, called_rightly=not (hint or misreads)),
        budget_pairs=find_budget_pairs(record),
        far_off=is_rough and not has_cause and (hint is not None or is_nonsense(record)),
    )


def _examine_briefly(record: Record) -> Evidence:
    """Find only what was assumed, and how the code rounds, unless it may be called wrongly."""
    quantity, precisions = record.job.quantity, {}
    if not record.job.subject.method.built_in:
        if far_off(record) and record.tally().worst():
            return _examine(record)
        if (sample := answered(record, quantity)).size >= FEWEST:
            precisions[quantity], _ = measure_precision(record, quantity, sample)
    return Evidence(
        record=record,
        by_quantity={quantity: QuantityEvidence(None, None, ())},
        precisions=precisions,
        properties=(),
        signed_directions=(),
        notes=gather_notes(record, called_rightly=False),
        budget_pairs=None,
        far_off=False,
    )


def _examine_quantity(record: Record, quantity: Quantity) -> QuantityEvidence:
    explanation, snapped = split_error(record, quantity), None
    if explanation and quantity.is_direction:
        # In single precision, and where a direction is far off, many values repeat anyway.
        is_close = typical(explanation.fair.error) < 1
        if is_close and not explanation.precision.single:
            snapped = snapping(record, quantity)
    return QuantityEvidence(explanation, snapped, unanswered_shares(record, quantity))


def _round_worst_pairs(evidence: Evidence) -> None:
    """Round the worst pairs' coordinates. The verdict's goes last, so no later call can beat it."""
    record, main = evidence.record, evidence.record.job.quantity
    evidence.by_quantity[main].worst_relative = rounded_best(
        record, main, Tally.worst_relative, relative_errors
    )
    for quantity, each in reversed(evidence.by_quantity.items()):
        each.worst = rounded_best(record, quantity, Tally.worst, lambda graded: abs(graded.error))
        if each.explanation:  # later calls may have found larger errors than it has seen
            each.explanation = with_worst_pairs(record, each.explanation)
