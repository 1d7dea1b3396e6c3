"""The last step of an audit: from the evidence to a `Finding`, which is the released JSON.

Every quantity is judged alike, into a `QuantityResult`. A finding is a view of those: its own
keys are in km, and `quantities` has the directions and the hypocentral distance.
"""

from dataclasses import replace
from typing import Any

from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError
from epiref.evidence.budget import budget, ellipsoid_cost
from epiref.evidence.causes import telling
from epiref.evidence.fingerprints import fingerprints
from epiref.evidence.properties.checks import answers_everywhere
from epiref.evidence.results import (
    Breakdown,
    Cause,
    Curve,
    ErrorGrid,
    Finding,
    Proof,
    Property,
    QuantityBand,
    QuantityFinding,
    QuantityWitness,
    Witness,
)
from epiref.plugins.quantities import (
    DISTANCE,
    Quantity,
)
from epiref.search.job import Job
from epiref.verdicts import passing
from epiref.verdicts.explain import Evidence
from epiref.verdicts.quantity_result import QuantityResult, result_of

_NO_LENGTHS: dict[str, Any] = {
    **dict.fromkeys(["bound_km", "margin_km", "holds_to_km", "holds_to_lat_deg"]),
    **dict.fromkeys(["bias_km", "rms_km", "ellipsoid_cost"]),
    "budget": (),
    "where": Breakdown((), (), (), (), Curve((), (), ()), ErrorGrid((), ())),
}


def judge(evidence: Evidence) -> Finding:
    job = evidence.record.job
    results = [result_of(evidence, quantity) for quantity in job.quantities]
    own = results[0]
    properties = (answers_everywhere(own.unanswered), *evidence.properties)
    proof = _unless_contradicted(evidence.proof, own)
    failures = tuple(passing.failures(job, results, properties, proof))
    if not failures:
        _refuse_untested_requirements(job, properties)
    in_km = (
        _NO_LENGTHS | {"percentiles_km": {}}
        if job.quantity.is_direction
        else _lengths(evidence, own)
    )
    return Finding(
        **_what_was_asked(job),
        **in_km,
        verdict=own.verdict,
        passed=not failures,
        failures=failures,
        exhaustive=not job.source.searchable and not own.untested,
        pairs=own.pairs,
        fair_pairs=own.fair_pairs,
        no_answer=own.no_answer,
        untested=own.untested,
        outside_domain=job.source.outside_domain(own.pairs + own.untested),
        worst=own.worst,
        counterexample=own.counterexample,
        unanswered=own.unanswered,
        share_over_bound=own.share_over_bound,
        causes=own.causes,
        diagnosis=own.diagnosis,
        faults=own.faults,
        no_answer_by_geometry=own.unanswered_shares,
        quantities=tuple(_in_own_unit(job, each) for each in results if each.quantity != DISTANCE),
        properties=properties,
        notes=(*(note for each in results for note in each.notes), *evidence.notes),
        conventions=evidence.conventions,
        proof=proof,
        fingerprints=fingerprints(evidence.record, evidence.single_precision),
    )


def _unless_contradicted(proof: Proof | None, own: QuantityResult) -> Proof | None:
    """The proof, unless anything in the record speaks against it."""
    if proof and own.no_answer:
        proof = replace(proof, always_answers=False)
    if not proof or proof.upper_km is None:
        return proof
    if own.verdict == "refuted":
        reason = "the bound is broken"
    elif own.verdict == "incomplete":
        reason = "the search was cut short"
    elif own.worst_pair and abs(own.worst_pair.error[0]) > proof.upper_km:
        reason = "the search saw an error above the prover's limit, which is a fault of epiref's"
    else:
        return proof
    always_answers = False if own.no_answer else None
    return replace(proof, proved=False, upper_km=None, reason=reason, always_answers=always_answers)


def _refuse_untested_requirements(job: Job, properties: tuple[Property, ...]) -> None:
    if missing := set(job.required) - {"all", *(each.name for each in properties)}:
        raise EpirefError(
            f"{min(missing)} is required, but cannot be tested on this code and domain"
        )


def _what_was_asked(job: Job) -> dict[str, Any]:
    claim = job.claim
    return {
        "method": job.subject.method.name,
        "quantity": _named_as_asked(job, job.quantity),
        "claim": claim.id if claim else None,
        "statement": claim.statement if claim and claim.statement else None,
        "angular": job.subject.angular,
        "bound_deg": job.bound.absolute / KM_PER_DEGREE
        if job.subject.angular and job.bound
        else None,
        "variant": bool(claim and claim.variant),
        "on_record": passing.verdict_on_record(job),
        "domain": str(job.space.domain),
        "ellipsoid": job.space.ellipsoid.name,
        "reference": job.subject.as_given(job.quantity).reference_words,
    }


def _lengths(evidence: Evidence, own: QuantityResult) -> dict[str, Any]:
    record, worst, bound = evidence.record, own.worst_pair, own.bound
    return {
        "bound_km": bound.absolute if bound else None,
        "bound_relative": bound.relative if bound and bound.relative else None,
        "worst_relative": own.worst_relative,
        "margin_km": own.margin,
        "holds_to_km": own.holds_to_km,
        "holds_to_lat_deg": own.holds_to_lat_deg,
        "bias_km": own.bias,
        "rms_km": own.rms,
        "percentiles_km": own.percentiles,
        "budget": _budget(evidence, own),
        "ellipsoid_cost": ellipsoid_cost(record, worst) if worst else None,
        "where": own.where,
    }


def _budget(evidence: Evidence, own: QuantityResult) -> tuple[Cause, ...]:
    """By the stages that the method lists; or else by the causes that were found."""
    explanation = evidence.of[own.quantity].explanation
    if own.worst_pair is None:
        return ()
    if explanation and own.causes and not evidence.budget_pairs:
        return telling.budget(explanation, own.worst_pair)
    return budget(evidence.record, evidence.budget_pairs, own.worst_pair)


def _named_as_asked(job: Job, quantity: Quantity) -> str:
    """A final azimuth is judged as a back-azimuth that is turned half round."""
    return job.subject.method.calling.quantity if quantity == job.quantity else quantity.name


def _in_own_unit(job: Job, result: QuantityResult) -> QuantityFinding:
    bound, bands = result.bound, result.where.by_distance
    return QuantityFinding(
        quantity=_named_as_asked(job, result.quantity),
        unit=result.quantity.unit,
        bound=bound.absolute if bound else None,
        bound_relative=bound.relative if bound and bound.relative else None,
        verdict=result.verdict,
        pairs=result.pairs,
        no_answer=result.no_answer,
        untested=result.untested,
        worst=_pair_in_own_unit(result.worst),
        unanswered=_pair_in_own_unit(result.unanswered),
        rms=result.rms,
        percentiles=result.percentiles,
        by_distance=tuple(
            QuantityBand(b.low, b.high, b.max_km, b.rms_km, b.short_pairs) for b in bands
        ),
        no_answer_by_geometry=result.unanswered_shares,
        causes=result.causes,
        diagnosis=result.diagnosis,
        faults=result.faults,
    )


def _pair_in_own_unit(found: Witness | None) -> QuantityWitness | None:
    if found is None:
        return None
    value, reference, error = found.method_km, found.reference_km, found.error_km
    if found.reference_deg is not None:
        value, reference, error = found.method_deg, found.reference_deg, found.error_deg
    same = (
        "lat1",
        "lon1",
        "lat2",
        "lon2",
        "distance_km",
        "depth_km",
        "height_km",
        "replay",
        "call",
    )
    return QuantityWitness(
        value=value, reference=reference, error=error, **{key: getattr(found, key) for key in same}
    )
