"""The verdict and the figures of one quantity, read from the record after the last call."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence import breakdown
from epiref.evidence.causes import describing
from epiref.evidence.results import Breakdown, Fault, NamedCause, Unanswered, Verdict, Witness
from epiref.evidence.witness import witness
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import Quantity
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.tallies.frame import relative_errors
from epiref.search.tallies.tally import Tally
from epiref.verdicts.explain import Evidence, QuantityEvidence


@dataclass(frozen=True, kw_only=True)
class QuantityResult:
    """The verdict and the figures of one quantity. docs/reports.md describes each field.

    Errors are in km, or in degrees for a direction.
    """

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
    """Decide a verdict. Nothing else does. A pair with no answer counts as a breach."""
    if tally.frame.bound is None:
        return "measured"
    if tally.shortest_breach(tally.frame.bound):
        return "refuted"
    return "incomplete" if tally.untested else "confirmed"


def read_result(evidence: Evidence, quantity: Quantity) -> QuantityResult:
    """Read one quantity's verdict and figures from its tally and its evidence."""
    record, job, found = evidence.record, evidence.record.job, evidence.by_quantity[quantity]
    tally = record.tally(quantity)
    bound = tally.frame.bound
    breach = tally.shortest_breach(bound) if bound else None
    worst = _prefer_rounded(found.worst, tally.worst(), lambda graded: abs(graded.error))
    worst_relative = _prefer_rounded(found.worst_relative, tally.worst_relative(), relative_errors)

    causes, notes = _causes_and_notes(job, found, worst)
    diagnosis = [cause.sentence for cause in causes]
    diagnosis += [found.hint, *(fault.sentence for fault in found.faults if fault.place)]

    holds_to_km = float(breach.lines.distance_km[0]) if breach else None
    if holds_to_km is not None and not breakdown.searched_to(tally, holds_to_km):
        holds_to_km = None

    margin = None  # the least room that is left under the bound
    tightest = tally.tightest(bound) if bound and bound.relative else worst
    if bound and tightest:
        margin = float((bound.allowed(tightest.truth) - abs(tightest.error))[0])

    def show(pair: Graded | None) -> Witness | None:
        return witness(record, quantity, pair) if pair else None

    missing = [fault.example for fault in found.faults if fault.kind in ("no answer", "hang")]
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
        worst=show(worst),
        worst_relative=show(worst_relative),
        counterexample=found.faults[0].example if breach and found.faults else show(breach),
        unanswered=missing[0] if missing else show(first_failure),
        margin=margin,
        holds_to_km=holds_to_km,
        holds_to_lat_deg=_holds_to_lat_deg(job, tally),
        bias=breakdown.bias(tally),
        rms=breakdown.rms(tally),
        percentiles=breakdown.percentiles(tally),
        share_over_bound=tally.fair_over / tally.fair if bound and tally.fair else None,
        where=breakdown.of_tally(tally, job.space),
        causes=causes,
        diagnosis=tuple(sentence for sentence in diagnosis if sentence),
        notes=notes,
        faults=_drop_covered_remedies(found),
        unanswered_shares=found.unanswered_shares,
    )


def _prefer_rounded(
    rounded: Graded | None, worst: Graded | None, score: Callable[[Graded], Floats]
) -> Graded | None:
    """Choose the pair with rounded coordinates, unless a later call has found a worse one."""
    if rounded and worst and score(worst)[0] <= score(rounded)[0] * (1 + 2e-6):
        return rounded
    return worst


def _causes_and_notes(
    job: Job, found: QuantityEvidence, worst: Graded | None
) -> tuple[tuple[NamedCause, ...], tuple[str, ...]]:
    """The causes of the error, largest first, and notes on what they leave unexplained."""
    if not (found.explanation and worst):
        return (), ()
    causes = describing.causes(found.explanation, worst, found.error_places)
    if found.snapping:  # it accounts for what would otherwise be found by place
        causes = (found.snapping, *(cause for cause in causes if cause.kind != "place"))
    notes: tuple[str, ...] = ()
    was_asked_about = found.explanation.quantity in (job.quantity, *job.bounds)
    if was_asked_about and not (found.hint or found.snapping or job.subject.method.built_in):
        notes = tuple(describing.what_remains(found.explanation, worst, found.faults))
    return tuple(sorted(causes, key=lambda cause: -cause.size)), notes


def _drop_covered_remedies(found: QuantityEvidence) -> tuple[Fault, ...]:
    """Take the remedy off each fault that a cause, or a wrong call, accounts for."""
    faults = []
    for fault in found.faults:
        is_covered = found.explanation and describing.covers(found.explanation, fault)
        faults.append(replace(fault, remedy=None) if found.hint or is_covered else fault)
    return tuple(faults)


def _holds_to_lat_deg(job: Job, tally: Tally) -> float | None:
    """The |mean latitude| below which the bound holds, if that is over a tenth of the domain's."""
    bound = tally.frame.bound
    lowest_breach = tally.lowest_breach(bound) if bound else None
    if not (lowest_breach and job.source.searchable) or tally.untested:
        return None
    south, north = np.clip(job.space.domain.band, *job.space.latitudes)
    lowest, highest = abs(np.clip(0, south, north)), max(-south, north)
    lat_deg = abs(float(lowest_breach.lines.pairs.mean_lat[0]))
    return lat_deg if lat_deg - lowest > 0.1 * (highest - lowest) > 0 else None
