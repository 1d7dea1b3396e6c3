"""From the records of one method's jobs to their findings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from epiref.errors import EpirefError
from epiref.evidence import breakdown
from epiref.evidence.budget import budget, ellipsoid_cost
from epiref.evidence.findings import (
    Breakdown,
    Curve,
    Finding,
    Grid,
    Proof,
    QuantityBand,
    QuantityFinding,
    Verdict,
    Witness,
)
from epiref.evidence.properties import answers_everywhere
from epiref.evidence.ranges import InRange, in_range, search_ranges
from epiref.evidence.witness import quantity_witness, witness
from epiref.plugins.signature import ANGLES, Quantity
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.scan import Tallies
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.inquiry import Inquiry, inquire
from epiref.verdicts.proving import Prover

_NOWHERE = Breakdown((), (), (), (), Curve((), (), ()), Grid((), ()))
_REFERENCES = {"hypocentral": "straight chord", **dict.fromkeys(ANGLES, "geodesic")}


def conclude(job: Job, tallies: Tallies, prover: Prover | None = None) -> Finding:
    return conclude_method([(job, tallies)], None, prover)[0][0]


def conclude_method(
    scanned: Sequence[tuple[Job, Tallies]], whole: Job | None, prover: Prover | None
) -> tuple[list[Finding], list[InRange]]:
    """A finding for each of a method's jobs, and its errors by range in the `whole` job."""
    records = [Record(job, tallies) for job, tallies in scanned]
    sound = not any(record.stuck() or not record.tally().worst() for record in records)
    ranges = search_ranges(whole) if whole and whole.quantity == "distance" and sound else {}
    for one, other in combinations([*records, *ranges.values()], 2):
        one.share_with(other)
    findings = [_finding(inquiry) for inquiry in inquire(records, prover)]
    return findings, [in_range(name, x) for name, x in ranges.items() if not x.tally().untested]


@dataclass(frozen=True)
class _Reading:
    """One quantity's record, read after the last call."""

    inquiry: Inquiry
    quantity: Quantity

    @cached_property
    def tally(self) -> Tally:
        return self.inquiry.record.tally(self.quantity)

    def shown(self, found: Graded | None) -> Witness | None:
        return found and witness(self.inquiry.record, self.quantity, found)

    @cached_property
    def breach(self) -> Graded | None:
        """The shortest."""
        bound = self.tally.frame.bound
        return bound and self.tally.shortest_breach(bound)

    @property
    def verdict(self) -> Verdict:
        if self.tally.frame.bound is None:
            return "measured"
        return "refuted" if self.breach else "incomplete" if self.tally.untested else "confirmed"

    @cached_property
    def worst(self) -> Graded | None:
        """The rounded pair, unless a later call found a worse one."""
        rounded, now = self.inquiry.learned[self.quantity].worst, self.tally.worst()
        stands = rounded and now and abs(now.error[0]) <= abs(rounded.error[0]) * (1 + 2e-6)
        return rounded if stands else now

    def first(self, *kinds: str) -> Witness | None:
        faults = self.inquiry.learned[self.quantity].faults
        return next((fault.example for fault in faults if fault.kind in kinds), None)

    @cached_property
    def unanswered(self) -> Witness | None:
        failure = self.tally.failures[0][0] if self.tally.failures else None
        return self.first("no answer", "hang") or self.shown(failure)

    @property
    def diagnosis(self) -> tuple[str, ...]:
        learned = self.inquiry.learned[self.quantity]
        return (*learned.diagnosis, *(fault.sentence for fault in learned.faults if fault.place))


def _finding(inquiry: Inquiry) -> Finding:
    record, job = inquiry.record, inquiry.record.job
    own = _Reading(inquiry, job.quantity)
    tally, bound, verdict, worst = own.tally, job.bound, own.verdict, own.worst
    sides = tuple(_quantity(_Reading(inquiry, q)) for q in job.quantities if q != "distance")
    laws = (answers_everywhere(own.unanswered), *inquiry.laws)
    # A claim's verdict is on record for the method's own ellipsoid, and for no other.
    same = job.claim and job.space.ellipsoid == job.subject.method.ellipsoid
    on_record = job.claim.verdict if job.claim and same else None
    passed = verdict == on_record if on_record else verdict in ("confirmed", "measured")
    others = (side for side in sides if side.quantity != job.quantity)
    passed &= all(side.verdict in ("confirmed", "measured") for side in others)
    passed &= all(law.holds for law in laws if {law.name, "all"} & set(job.required))
    proof = _standing(inquiry.proof, own)
    if proof and inquiry.prover and inquiry.prover.demanded and job.bounds:
        passed &= proof.proved or on_record == "refuted"
    passed &= not (job.required and tally.untested)
    if passed and (missing := set(job.required) - {"all", *(law.name for law in laws)}):
        raise EpirefError(
            f"{min(missing)} is required, but cannot be tested on this code and domain"
        )
    in_km = job.quantity not in ANGLES
    answered = tally.by_distance.count.sum() * in_km
    reach_km = float(own.breach.lines.distance_km[0]) if own.breach and in_km else None
    tightest = tally.tightest(bound) if bound and bound.relative else worst
    relative = tally.worst_relative() if in_km else None
    if relative and (rounded := inquiry.worst_relative):
        kept = relative_errors(relative)[0] <= relative_errors(rounded)[0] * (1 + 2e-6)
        relative = rounded if kept else relative
    return Finding(
        method=job.subject.method.name,
        claim=job.claim.id if job.claim else None,
        statement=job.claim.statement or None if job.claim else None,
        variant=bool(job.claim and job.claim.variant),
        domain=str(job.space.domain),
        ellipsoid=job.space.ellipsoid.name,
        reference=_REFERENCES.get(job.quantity)
        or ("central angle" if job.subject.angular else "geodesic"),
        bound_km=bound.absolute if bound and in_km else None,
        verdict=verdict,
        on_record=on_record,
        passed=passed,
        exhaustive=job.listing is not None and not tally.untested,
        pairs=tally.pairs,
        fair_pairs=tally.fair,
        no_answer=tally.no_answer,
        untested=tally.untested,
        outside_domain=max(job.listing.size - tally.pairs - tally.untested, 0)
        if job.listing
        else 0,
        worst=own.shown(worst),
        counterexample=own.breach
        and (own.first("breach", "gross", "no answer", "hang") or own.shown(own.breach)),
        unanswered=own.unanswered,
        margin_km=float((bound.allowed(tightest.truth) - abs(tightest.error))[0])
        if bound and tightest and in_km
        else None,
        holds_to_km=reach_km if breakdown.searched_to(tally, reach_km) else None,
        holds_to_lat_deg=_holds_to_lat(job, tally) if own.breach and in_km else None,
        bias_km=float(tally.fair_sum / answered) if answered else None,
        rms_km=breakdown.rms(tally) if in_km else None,
        percentiles_km=breakdown.percentiles(tally) if in_km else {},
        share_over_bound=tally.fair_over / tally.fair if bound and tally.fair else None,
        diagnosis=own.diagnosis,
        budget=budget(record, inquiry.tried, worst) if worst and in_km else (),
        ellipsoid_cost=ellipsoid_cost(record, worst)
        if worst and job.quantity == "distance"
        else None,
        properties=laws,
        no_answer_by_geometry=inquiry.learned[job.quantity].shares,
        quantities=sides,
        where=breakdown.of_tally(tally, job.space) if in_km else _NOWHERE,
        quantity=job.quantity,
        bound_relative=bound.relative or None if bound else None,
        worst_relative=own.shown(relative),
        faults=inquiry.learned[job.quantity].faults,
        notes=inquiry.notes,
        conventions=inquiry.conventions,
        proof=proof,
    )


def _standing(proof: Proof | None, own: _Reading) -> Proof | None:
    """The proof, unless anything in the record speaks against it."""
    if not proof or proof.upper_km is None:
        return proof
    if own.verdict in ("refuted", "incomplete"):
        reason = "the bound is broken" if own.breach else "the search was cut short"
    elif own.worst and abs(own.worst.error[0]) > proof.upper_km:
        reason = "the search saw an error above the prover's limit, which is a fault of epiref's"
    else:
        return proof
    return replace(proof, proved=False, upper_km=None, reason=reason)


def _holds_to_lat(job: Job, tally: Tally) -> float | None:
    """The |mean latitude| below which the bound holds, if that is a fair part of the domain."""
    lowest = job.bound and tally.lowest_breach(job.bound)
    if job.listing or tally.untested or not lowest:
        return None
    low, high = np.clip(job.space.domain.band, *job.space.latitudes)
    nearest, furthest = abs(np.clip(0, low, high)), max(-low, high)
    found = abs(float(lowest.lines.pairs.mean_lat[0]))
    return found if found - nearest > 0.1 * (furthest - nearest) > 0 else None


def _quantity(reading: _Reading) -> QuantityFinding:
    tally, bound, worst = reading.tally, reading.tally.frame.bound, reading.shown(reading.worst)
    learned = reading.inquiry.learned[reading.quantity]
    bands = breakdown.by_distance(tally, reading.inquiry.record.job.space)
    return QuantityFinding(
        quantity=reading.quantity,
        unit="deg" if reading.quantity in ANGLES else "km",
        bound=bound.absolute if bound else None,
        verdict=reading.verdict,
        pairs=tally.pairs,
        no_answer=tally.no_answer,
        worst=quantity_witness(worst) if worst else None,
        unanswered=quantity_witness(reading.unanswered) if reading.unanswered else None,
        rms=breakdown.rms(tally),
        percentiles=breakdown.percentiles(tally),
        by_distance=tuple(
            QuantityBand(b.low, b.high, b.max_km, b.rms_km, b.short_pairs) for b in bands
        ),
        no_answer_by_geometry=learned.shares,
        diagnosis=reading.diagnosis,
        bound_relative=bound.relative or None if bound else None,
        untested=tally.untested,
        faults=learned.faults,
    )
