"""From a job's tallies to its finding."""

import numpy as np

from epiref.analysis import where
from epiref.analysis.budget import budget, ellipsoid_cost
from epiref.analysis.diagnosis import diagnose, unanswered_shares
from epiref.analysis.directions import diagnose_direction
from epiref.analysis.examiner import Examiner
from epiref.analysis.findings import (
    Finding,
    SideBand,
    SideFinding,
    Verdict,
)
from epiref.analysis.grading import ANGLES
from epiref.analysis.job import Job
from epiref.analysis.properties import properties
from epiref.analysis.scan import Tallies
from epiref.analysis.tally import Tally
from epiref.analysis.witness import side_witness, witness
from epiref.errors import EpirefError
from epiref.plugins.subject import Quantity


def conclude(job: Job, tallies: Tallies) -> Finding:
    examiner, tally = Examiner(job, tallies), tallies["distance"]
    if not tally.pairs:
        raise EpirefError(
            f"no pair was tested: none lies in the domain of {job.subject.method.name}"
        )
    for quantity in tallies:
        examiner.refine(quantity)
    diagnosis, laws = diagnose(examiner), properties(examiner)
    worst = examiner.worst()
    causes = budget(examiner, worst) if worst else ()
    sides = tuple(_side(examiner, quantity) for quantity in tallies if quantity != "distance")

    bound, verdict = job.bound_km, _verdict(tally)
    breach = tally.shortest_breach(bound) if bound else None
    failure = examiner.unanswered()
    unanswered = witness(job, *failure) if failure else None
    counterexample = unanswered if breach else None
    if bound and (largest := tally.worst()) and largest.breaks(bound)[0]:
        # Half the worst error keeps it a clear breach, and of the same fault.
        least = max(bound, abs(largest.error[0]) / 2)
        counterexample = witness(job, examiner.simplest(largest, lambda g: abs(g.error) > least))
    answered = tally.by_distance.count.sum()
    passed = verdict == job.claim.verdict if job.claim else verdict != "refuted"
    passed &= all(side.verdict != "refuted" for side in sides)
    passed &= all(law.holds for law in laws if {law.name, "all"} & set(job.required))
    if passed and (missing := set(job.required) - {"all", *(law.name for law in laws)}):
        raise EpirefError(
            f"{min(missing)} is required, but cannot be tested on this code and domain"
        )
    return Finding(
        method=job.subject.method.name,
        claim=job.claim.id if job.claim else None,
        statement=job.claim.statement or None if job.claim else None,
        variant=bool(job.claim and job.claim.variant),
        domain=str(job.space.domain),
        ellipsoid=job.space.ellipsoid.name,
        reference="central angle" if job.subject.angular else "geodesic",
        bound_km=bound,
        verdict=verdict,
        on_record=job.claim.verdict if job.claim else None,
        passed=passed,
        exhaustive=job.listing is not None and not tally.untested and not tally.hung,
        pairs=tally.pairs,
        fair_pairs=tally.fair,
        no_answer=tally.no_answer,
        untested=tally.untested,
        outside_domain=_outside(job, tally),
        worst=witness(job, worst) if worst else None,
        counterexample=counterexample,
        unanswered=unanswered,
        margin_km=bound - abs(float(worst.error[0])) if bound and worst else None,
        holds_to_km=float(breach.lines.distance_km[0]) if breach else None,
        holds_to_lat_deg=_holds_to_lat(job, tally) if breach else None,
        bias_km=float(tally.fair_sum / answered) if answered else None,
        rms_km=where.rms(tally),
        percentiles_km=where.percentiles(tally),
        share_over_bound=tally.fair_over / tally.fair if bound and tally.fair else None,
        diagnosis=diagnosis,
        budget=causes,
        ellipsoid_cost=ellipsoid_cost(examiner, worst) if worst else None,
        properties=laws,
        no_answer_by_geometry=unanswered_shares(examiner, "distance"),
        quantities=sides,
        where=where.where(tally, job.space),
    )


def _verdict(tally: Tally) -> Verdict:
    if tally.frame.bound is None:
        return "measured"
    return "refuted" if tally.shortest_breach(tally.frame.bound) else "confirmed"


def _outside(job: Job, tally: Tally) -> int:
    listed = job.listing.size if job.listing and not tally.hung else 0
    return max(listed - tally.pairs - tally.untested, 0)


def _holds_to_lat(job: Job, tally: Tally) -> float | None:
    """The |mean latitude| below which the bound holds, if that is a fair part of the domain."""
    lowest = tally.lowest_breach()
    if job.listing or not lowest:
        return None
    low, high = np.clip(job.space.domain.band, *job.space.latitudes)
    nearest, furthest = abs(np.clip(0, low, high)), max(-low, high)
    found = abs(float(lowest.lines.pairs.mean_lat[0]))
    return found if found - nearest > 0.1 * (furthest - nearest) > 0 else None


def _side(examiner: Examiner, quantity: Quantity) -> SideFinding:
    job, tally = examiner.job, examiner.tallies[quantity]
    diagnosis = diagnose_direction(examiner, quantity) if quantity in ANGLES else ()

    worst, failure = examiner.worst(quantity), examiner.unanswered(quantity)
    bands = where.by_distance(tally, job.space)
    return SideFinding(
        quantity=quantity,
        unit="deg" if quantity in ANGLES else "km",
        bound=tally.frame.bound,
        verdict=_verdict(tally),
        pairs=tally.pairs,
        no_answer=tally.no_answer,
        worst=side_witness(job, quantity, worst) if worst else None,
        unanswered=side_witness(job, quantity, failure[0]) if failure else None,
        rms=where.rms(tally),
        percentiles=where.percentiles(tally),
        by_distance=tuple(SideBand(b.low, b.high, b.max_km, b.rms_km) for b in bands),
        no_answer_by_geometry=unanswered_shares(examiner, quantity),
        diagnosis=diagnosis,
    )
