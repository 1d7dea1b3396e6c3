"""From a job's tallies to its finding."""

import numpy as np

from epiref.errors import EpirefError
from epiref.evidence import breakdown
from epiref.evidence.budget import budget, ellipsoid_cost
from epiref.evidence.diagnosis import diagnose, unanswered_shares
from epiref.evidence.directions import diagnose_direction
from epiref.evidence.findings import (
    Finding,
    QuantityBand,
    QuantityFinding,
    Verdict,
)
from epiref.evidence.properties import properties
from epiref.evidence.witness import quantity_witness, witness
from epiref.running.subject import Quantity
from epiref.search.grading import ANGLES
from epiref.search.job import Job
from epiref.search.refine import Search
from epiref.search.scan import Tallies
from epiref.search.tally import Tally


def conclude(job: Job, tallies: Tallies) -> Finding:
    search, tally = Search(job, tallies), tallies["distance"]
    if not tally.pairs:
        raise EpirefError(
            f"no pair was tested: none lies in the domain of {job.subject.method.name}"
        )
    for quantity in tallies:
        search.refine(quantity)
    diagnosis, laws = diagnose(search), properties(search)
    worst = search.worst()
    causes = budget(search, worst) if worst else ()
    sides = tuple(_side(search, quantity) for quantity in tallies if quantity != "distance")

    bound, verdict = job.bound_km, _verdict(tally)
    breach = tally.shortest_breach(bound) if bound else None
    failure = search.unanswered()
    unanswered = witness(job, *failure) if failure else None
    counterexample = unanswered if breach else None
    if bound and (largest := tally.worst()) and largest.breaks(bound)[0]:
        # Half the worst error keeps it a clear breach, and of the same fault.
        least = max(bound, abs(largest.error[0]) / 2)
        counterexample = witness(job, search.simplest(largest, lambda g: abs(g.error) > least))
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
        rms_km=breakdown.rms(tally),
        percentiles_km=breakdown.percentiles(tally),
        share_over_bound=tally.fair_over / tally.fair if bound and tally.fair else None,
        diagnosis=diagnosis,
        budget=causes,
        ellipsoid_cost=ellipsoid_cost(search, worst) if worst else None,
        properties=laws,
        no_answer_by_geometry=unanswered_shares(search, "distance"),
        quantities=sides,
        where=breakdown.of_tally(tally, job.space),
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


def _side(search: Search, quantity: Quantity) -> QuantityFinding:
    job, tally = search.job, search.tallies[quantity]
    diagnosis = diagnose_direction(search, quantity) if quantity in ANGLES else ()

    worst, failure = search.worst(quantity), search.unanswered(quantity)
    bands = breakdown.by_distance(tally, job.space)
    return QuantityFinding(
        quantity=quantity,
        unit="deg" if quantity in ANGLES else "km",
        bound=tally.frame.bound,
        verdict=_verdict(tally),
        pairs=tally.pairs,
        no_answer=tally.no_answer,
        worst=quantity_witness(job, quantity, worst) if worst else None,
        unanswered=quantity_witness(job, quantity, failure[0]) if failure else None,
        rms=breakdown.rms(tally),
        percentiles=breakdown.percentiles(tally),
        by_distance=tuple(QuantityBand(b.low, b.high, b.max_km, b.rms_km) for b in bands),
        no_answer_by_geometry=unanswered_shares(search, quantity),
        diagnosis=diagnosis,
    )
