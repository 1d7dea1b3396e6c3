"""All the calling that follows a scan. No figure is read until the last call is made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from epiref.errors import EpirefError
from epiref.evidence import budget
from epiref.evidence.call_hint import call_hint
from epiref.evidence.depths import diagnose_depths
from epiref.evidence.diagnosis import Recognised, far_off, recognise, unanswered_shares
from epiref.evidence.directions import diagnose_direction
from epiref.evidence.faults import groups
from epiref.evidence.findings import Fault, Proof, Property, Unanswered
from epiref.evidence.notes import conventions, notes, unrepeatable
from epiref.evidence.properties import properties
from epiref.evidence.witness import fault
from epiref.plugins.signature import Quantity
from epiref.search.grading import Graded
from epiref.search.record import Record
from epiref.search.refine import readable, refine
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.plan import no_answer
from epiref.verdicts.proving import Prover


@dataclass
class Learned:
    """Of one quantity."""

    diagnosis: tuple[str, ...] = ()
    shares: tuple[Unanswered, ...] = ()
    faults: tuple[Fault, ...] = ()
    worst: Graded | None = None
    climbed_to: tuple[float, ...] = ()


@dataclass
class Inquiry:
    record: Record
    prover: Prover | None
    learned: dict[Quantity, Learned] = field(default_factory=dict)
    laws: tuple[Property, ...] = ()
    notes: tuple[str, ...] = ()
    conventions: tuple[str, ...] = ()
    tried: budget.Tried | None = None
    worst_relative: Graded | None = None
    proof: Proof | None = None


def inquire(records: Sequence[Record], prover: Prover | None) -> list[Inquiry]:
    """Records of one method go through each step together, since they count each other's pairs."""
    inquiries = [Inquiry(record, prover) for record in records]
    for step in (_refine, _question, _refine, _prove, _refine, _place, _round):
        for inquiry in inquiries:
            step(inquiry)
    return inquiries


def _heights(tally: Tally) -> tuple[float, ...]:
    """The worst error, and the worst against the bound."""
    bound = tally.frame.fault
    worst, tightest = tally.worst(), tally.tightest(bound)
    return (abs(worst.error[0]), tightest.ratio(bound)[0]) if worst and tightest else (0, 0)


def _refine(inquiry: Inquiry) -> None:
    """Climb; and after the first time, only where other questions came upon higher ground."""
    record, job = inquiry.record, inquiry.record.job
    if not record.tally().pairs:
        raise EpirefError(
            f"no pair was tested: none lies in the domain of {job.subject.method.name}"
        )
    if not (record.tally().worst() or job.listing or job.subject.method.built_in):
        hint = None if record.stuck() else call_hint(job.subject.method, job.space)
        raise no_answer(job.subject.method, record.tally().failures[0][1], hint)
    for quantity in job.quantities:
        learned = inquiry.learned.setdefault(quantity, Learned())
        heights = zip(_heights(record.tally(quantity)), learned.climbed_to, strict=False)
        if not learned.climbed_to or any(now > 1.01 * then for now, then in heights):
            refine(record, quantity)
            learned.climbed_to = _heights(record.tally(quantity))


def _question(inquiry: Inquiry) -> None:
    record, job = inquiry.record, inquiry.record.job
    known = recognise(record) if job.quantity == "distance" else Recognised()
    for quantity, learned in inquiry.learned.items():
        diagnose = diagnose_depths if quantity == "hypocentral" else diagnose_direction
        learned.diagnosis = (
            known.diagnosis if quantity == "distance" else diagnose(record, quantity)
        )
        learned.shares = unanswered_shares(record, quantity)
    hint = None
    if not job.subject.method.built_in and far_off(record):
        space = (
            job.space if not job.listing else replace(job.space, domain=job.subject.method.domain)
        )
        if hint := call_hint(job.subject.method, space):
            own = inquiry.learned[job.quantity]
            # A distance that is called in the wrong way only fits some absurd formula.
            own.diagnosis = (*(() if job.quantity == "distance" else own.diagnosis), hint)
    inquiry.laws, inquiry.conventions = properties(record), conventions(record)
    inquiry.notes = notes(record, called_rightly=hint is None)
    inquiry.tried = budget.explore(
        record, known.like if hint is None and job.revision > 1 else None
    )


def _prove(inquiry: Inquiry) -> None:
    inquiry.proof = inquiry.prover(inquiry.record) if inquiry.prover else None


def _place(inquiry: Inquiry) -> None:
    record, job = inquiry.record, inquiry.record.job
    worst = record.tally().worst()
    if job.bound and worst and worst.breaks(job.bound)[0] and not job.subject.method.built_in:
        inquiry.notes += unrepeatable(record, job.quantity, worst)
    for quantity, learned in inquiry.learned.items():
        learned.faults = tuple(fault(record, quantity, group) for group in groups(record, quantity))


def _round(inquiry: Inquiry) -> None:
    record = inquiry.record
    inquiry.worst_relative = readable(
        record, record.job.quantity, Tally.worst_relative, relative_errors
    )
    for quantity, learned in reversed(inquiry.learned.items()):
        learned.worst = readable(record, quantity, Tally.worst, lambda graded: abs(graded.error))
