"""The verdict and the figures of one quantity, read from the record after the last call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence import breakdown
from epiref.evidence.causes import telling
from epiref.evidence.results import Breakdown, Fault, NamedCause, Unanswered, Verdict, Witness
from epiref.evidence.witness import witness
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import (
    Quantity,
)
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.explain import Evidence, QuantityEvidence


@dataclass(frozen=True, kw_only=True)
class QuantityResult:
    """Errors are in km, or in degrees for a direction. docs/reports.md describes each field."""

    quantity: Quantity
    bound: Bound | None
    verdict: Verdict
    pairs: int
    fair_pairs: int
    no_answer: int
    untested: int
    worst_pair: Graded | None
    worst: Witness | None
    worst_relative: Witness | None
    counterexample: Witness | None
    unanswered: Witness | None
    margin: float | None
    holds_to_km: float | None
    holds_to_lat_deg: float | None
    bias: float | None
    rms: float | None
    percentiles: dict[str, float]
    share_over_bound: float | None
    where: Breakdown
    causes: tuple[NamedCause, ...]
    diagnosis: tuple[str, ...]
    notes: tuple[str, ...]
    faults: tuple[Fault, ...]
    unanswered_shares: tuple[Unanswered, ...]


def verdict_of(tally: Tally) -> Verdict:
    """The one place where a verdict is decided. A pair with no answer is a breach too."""
    if tally.frame.bound is None:
        return "measured"
    if tally.shortest_breach(tally.frame.bound):
        return "refuted"
    return "incomplete" if tally.untested else "confirmed"


def result_of(evidence: Evidence, quantity: Quantity) -> QuantityResult:
    record, own = evidence.record, evidence.of[quantity]
    tally = record.tally(quantity)
    bound = tally.frame.bound
    breach = tally.shortest_breach(bound) if bound else None
    worst = _rounded_unless_bettered(own.worst, tally.worst(), lambda graded: abs(graded.error))
    relative = _rounded_unless_bettered(own.worst_relative, tally.worst_relative(), relative_errors)

    def shown(found: Graded | None) -> Witness | None:
        return found and witness(record, quantity, found)

    causes = _causes(own, worst)
    missing = [fault.example for fault in own.faults if fault.kind in ("no answer", "hang")]
    first_failure = tally.failures[0][0] if tally.failures else None
    return QuantityResult(
        quantity=quantity,
        bound=bound,
        verdict=verdict_of(tally),
        pairs=tally.pairs,
        fair_pairs=tally.fair,
        no_answer=tally.no_answer,
        untested=tally.untested,
        worst_pair=worst,
        worst=shown(worst),
        worst_relative=shown(relative),
        counterexample=own.faults[0].example if breach and own.faults else shown(breach),
        unanswered=missing[0] if missing else shown(first_failure),
        margin=_margin(tally, worst),
        holds_to_km=_holds_to_km(tally, breach),
        holds_to_lat_deg=_holds_to_lat(record.job, tally),
        bias=breakdown.bias(tally),
        rms=breakdown.rms(tally),
        percentiles=breakdown.percentiles(tally),
        share_over_bound=tally.fair_over / tally.fair if bound and tally.fair else None,
        where=breakdown.of_tally(tally, record.job.space),
        causes=causes,
        diagnosis=_diagnosis(own, causes),
        notes=_notes(record.job, own, worst),
        faults=own.faults,
        unanswered_shares=own.unanswered_shares,
    )


def _causes(own: QuantityEvidence, worst: Graded | None) -> tuple[NamedCause, ...]:
    if not (own.explanation and worst):
        return ()
    causes = telling.causes(own.explanation, worst, own.faults)
    if own.snapping:  # it accounts for what would else be found by place
        causes = (own.snapping, *(cause for cause in causes if cause.kind != "place"))
    return tuple(sorted(causes, key=lambda cause: -cause.size))


def _diagnosis(own: QuantityEvidence, causes: tuple[NamedCause, ...]) -> tuple[str, ...]:
    of_faults = (fault.sentence for fault in own.faults if fault.place)
    return tuple(filter(None, [*(cause.sentence for cause in causes), own.hint, *of_faults]))


def _notes(job: Job, own: QuantityEvidence, worst: Graded | None) -> tuple[str, ...]:
    """What no cause accounts for, in a user's code, where that quantity was asked about."""
    if not (own.explanation and worst) or own.hint or own.snapping or job.subject.method.built_in:
        return ()
    if own.explanation.model.quantity not in (job.quantity, *job.bounds):
        return ()
    return tuple(telling.what_remains(own.explanation, worst, own.faults))


def _rounded_unless_bettered(
    rounded: Graded | None, best: Graded | None, score: Callable[[Graded], Floats]
) -> Graded | None:
    if rounded and best and score(best)[0] <= score(rounded)[0] * (1 + 2e-6):
        return rounded
    return best


def _margin(tally: Tally, worst: Graded | None) -> float | None:
    """The least room left under the bound."""
    bound = tally.frame.bound
    tightest = tally.tightest(bound) if bound and bound.relative else worst
    if not (bound and tightest):
        return None
    return float((bound.allowed(tightest.truth) - abs(tightest.error))[0])


def _holds_to_km(tally: Tally, shortest_breach: Graded | None) -> float | None:
    if shortest_breach is None:
        return None
    reach_km = float(shortest_breach.lines.distance_km[0])
    return reach_km if breakdown.searched_to(tally, reach_km) else None


def _holds_to_lat(job: Job, tally: Tally) -> float | None:
    """The |mean latitude| below which the bound holds, if that is a fair part of the domain."""
    lowest = tally.frame.bound and tally.lowest_breach(tally.frame.bound)
    if not (lowest and job.source.searchable) or tally.untested:
        return None
    low, high = np.clip(job.space.domain.band, *job.space.latitudes)
    nearest, furthest = abs(np.clip(0, low, high)), max(-low, high)
    found = abs(float(lowest.lines.pairs.mean_lat[0]))
    return found if found - nearest > 0.1 * (furthest - nearest) > 0 else None
