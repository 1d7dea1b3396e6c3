"""From a job's tallies to its finding."""

import shlex
from dataclasses import replace

import numpy as np

from epiref.analysis import where
from epiref.analysis.budget import budget, ellipsoid_cost
from epiref.analysis.diagnosis import diagnose, diagnose_direction, unanswered_shares
from epiref.analysis.examiner import Examiner
from epiref.analysis.findings import (
    Finding,
    SideBand,
    SideFinding,
    SideWitness,
    Verdict,
    Witness,
)
from epiref.analysis.grading import ANGLES, Graded, truth
from epiref.analysis.job import Job
from epiref.analysis.properties import properties
from epiref.analysis.scan import Tallies
from epiref.analysis.tally import Tally
from epiref.earth import reference
from epiref.earth.pairs import Pair
from epiref.errors import EpirefError
from epiref.plugins.method import Calling
from epiref.plugins.subject import Quantity

_KEPT = 1 - 1e-6  # of the worst error, when its pair is rounded for reading


def conclude(job: Job, tallies: Tallies) -> Finding:
    examiner, tally = Examiner(job, tallies), tallies["distance"]
    if not tally.pairs:
        raise EpirefError(
            f"no pair was tested: none lies in the domain of {job.subject.method.name}"
        )
    for quantity in tallies:
        examiner.refine(quantity)
    unanswered: list[Witness] = []

    def find_unanswered() -> Witness | None:
        if tally.failure:
            found, reason = _unanswered(examiner, "distance", *tally.failure)
            unanswered.append(_witness(job, found, reason))
        return unanswered[0] if unanswered else None

    diagnosis = diagnose(examiner)
    laws = properties(examiner, find_unanswered)
    worst = _worst(examiner, "distance")
    causes = budget(examiner, worst) if worst else ()
    sides = tuple(_side(examiner, quantity) for quantity in tallies if quantity != "distance")

    bound, verdict = job.bound_km, _verdict(tally)
    if worst and bound and verdict == "refuted" and not worst.breaks(bound)[0]:
        worst = _worst(examiner, "distance")  # the breach turned up after the worst was chosen
    breach = tally.shortest_breach(bound) if bound else None
    counterexample = (unanswered[0] if unanswered else find_unanswered()) if breach else None
    if bound and worst and worst.breaks(bound)[0]:
        # Half the worst error keeps it a clear breach, and of the same fault.
        least = max(bound, abs(worst.error[0]) / 2)
        counterexample = _witness(job, examiner.simplest(worst, lambda g: abs(g.error) > least))
    answered = tally.by_distance.count.sum()
    passed = verdict == job.claim.verdict if job.claim else verdict != "refuted"
    passed &= all(side.verdict != "refuted" for side in sides)
    passed &= all(law.holds for law in laws if law.name in job.required)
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
        worst=_witness(job, worst) if worst else None,
        counterexample=counterexample,
        unanswered=unanswered[0] if unanswered else None,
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


def _worst(examiner: Examiner, quantity: Quantity) -> Graded | None:
    tally = examiner.tallies[quantity]
    if not (worst := tally.worst()):
        return None
    size, bound = abs(worst.error[0]), tally.frame.bound or np.inf
    least = max(size * _KEPT, np.nextafter(bound, np.inf) if size > bound else 0)
    return examiner.simplest(worst, lambda graded: abs(graded.error) >= least, quantity)


def _unanswered(
    examiner: Examiner, quantity: Quantity, found: Graded, reason: str
) -> tuple[Graded, str]:
    simple = examiner.simplest(found, lambda graded: np.isnan(graded.error), quantity)
    again = examiner.grade(simple.lines, quantity)
    if again.graded.size and np.isnan(again.graded.error[0]):
        return simple, again.reply.reason(0)
    return found, reason


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _witness(job: Job, found: Graded, reason: str | None = None) -> Witness:
    pair, ellipsoid = found.lines.pairs.row(0), job.space.ellipsoid
    distance_km = float(found.lines.distance_km[0])
    reference.confirm(ellipsoid, pair, distance_km)
    witness = Witness(
        lat1=pair[0],
        lon1=pair[1],
        lat2=pair[2],
        lon2=pair[3],
        distance_km=distance_km,
        reference_km=float(truth("distance", found.lines, ellipsoid, job.subject.angular)[0]),
        method_km=_number(found.value[0]),
        error_km=_number(found.error[0]),
        reason=reason,
        replay=_replay(job, pair),
    )
    if job.listing and job.listing.crossed:
        event, station = (int(end[0]) for end in job.listing.ends(found.lines.serial.astype(int)))
        names = job.listing.events.names[event], job.listing.stations.names[station]
        return replace(witness, event=names[0], station=names[1])
    return witness


def _replay(job: Job, pair: Pair) -> str:
    """A command that shows this pair again, or a Python call if no command can name the method."""
    method, ellipsoid = job.subject.method, job.space.ellipsoid
    numbers = [repr(x).removesuffix(".0") for x in pair]
    options = {key: getattr(method.calling, key) for key in ("unit", "order", "call", "pick")}
    options = {k: v for k, v in options.items() if v != getattr(Calling, k) and not method.built_in}
    if not method.spec:
        keywords = "".join(f", {key}={value!r}" for key, value in options.items())
        name = method.name if method.name.isidentifier() else "function"
        return f"epiref.distance({', '.join(numbers)}, method={name}{keywords})"
    if ellipsoid != method.ellipsoid or method.on_ellipsoid:
        options["ellipsoid"] = ellipsoid.name
    flags = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    naming = method.spec if len(method.spec) > 1 else ("--method", *method.spec)
    return shlex.join(["epiref", "distance", *numbers, *naming, *flags])


def _side(examiner: Examiner, quantity: Quantity) -> SideFinding:
    job, tally = examiner.job, examiner.tallies[quantity]
    diagnosis = diagnose_direction(examiner, quantity) if quantity in ANGLES else ()

    def witness(found: Graded) -> SideWitness:
        lat1, lon1, lat2, lon2 = pair = found.lines.pairs.row(0)
        reference.confirm(job.space.ellipsoid, pair, float(found.lines.distance_km[0]))
        return SideWitness(
            lat1=lat1,
            lon1=lon1,
            lat2=lat2,
            lon2=lon2,
            distance_km=float(found.lines.distance_km[0]),
            depth_km=None if quantity in ANGLES else float(found.lines.depth_km[0]),
            value=_number(found.value[0]),
            reference=float(truth(quantity, found.lines, job.space.ellipsoid)[0]),
            error=_number(found.error[0]),
        )

    worst = _worst(examiner, quantity)
    missing = _unanswered(examiner, quantity, *tally.failure)[0] if tally.failure else None
    bands = where.by_distance(tally, job.space)
    return SideFinding(
        quantity=quantity,
        unit="deg" if quantity in ANGLES else "km",
        bound=tally.frame.bound,
        verdict=_verdict(tally),
        pairs=tally.pairs,
        no_answer=tally.no_answer,
        worst=witness(worst) if worst else None,
        unanswered=witness(missing) if missing else None,
        rms=where.rms(tally),
        percentiles=where.percentiles(tally),
        by_distance=tuple(SideBand(b.low, b.high, b.max_km, b.rms_km) for b in bands),
        no_answer_by_geometry=unanswered_shares(examiner, quantity),
        diagnosis=diagnosis,
    )
