"""The last step of an audit: from the evidence to a `Finding`, which is the released JSON.

Every quantity is judged alike, into a `QuantityResult`. A finding rearranges those: its own
keys are in km, and `quantities` has the directions and the hypocentral distance.
"""

from dataclasses import replace
from typing import Any

from epiref.earth.domain import GLOBE
from epiref.errors import EpirefError
from epiref.evidence.budget import budget, ellipsoid_cost
from epiref.evidence.causes import describing
from epiref.evidence.fingerprints import make_fingerprints
from epiref.evidence.properties.checks import answers_everywhere
from epiref.evidence.results import (
    Breakdown,
    Cause,
    Curve,
    DomainKind,
    DomainLimits,
    ErrorGrid,
    Finding,
    Proof,
    QuantityBand,
    QuantityFinding,
    QuantityWitness,
    SettledCalling,
    Witness,
)
from epiref.plugins.calling_options import as_flags
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.search.job import Job
from epiref.search.sources import ListedPairs
from epiref.verdicts import passing
from epiref.verdicts.explain import Evidence
from epiref.verdicts.quantity_result import QuantityResult, read_result


def judge(evidence: Evidence) -> Finding:
    """Turn a job's evidence into its finding, without calling the code again."""
    job = evidence.record.job
    results = [read_result(evidence, quantity) for quantity in job.quantities]
    main = results[0]  # the quantity that the verdict is on
    notes, unexplained = evidence.notes, [note for result in results for note in result.notes]
    properties = (answers_everywhere(main.unanswered), *evidence.properties)
    proof = _withdraw_if_contradicted(evidence.proof, main)
    failures = tuple(passing.failures(job, results, properties, proof, evidence.far_off))
    untestable = set(job.required) - {"all", *(each.name for each in properties)}
    if untestable and not failures:
        raise EpirefError(
            f"{min(untestable)} is required, but cannot be tested on this code and domain"
        )
    conventions = [f"{quantity} in ±180°" for quantity in evidence.signed_directions]
    if job.subject.forward:
        conventions.append("forward azimuth at point 2")
    others = (result for result in results if result.quantity != DISTANCE)
    return Finding(
        **_fields_of_the_job(job),
        **_fields_in_km(evidence, main),
        verdict=main.verdict,
        passed=not failures,
        failures=failures,
        exhaustive=not job.source.searchable and not main.untested,
        pairs=main.pairs,
        fair_pairs=main.fair_pairs,
        no_answer=main.no_answer,
        untested=main.untested,
        outside_domain=job.source.outside_domain(main.pairs + main.untested),
        worst=main.worst,
        counterexample=main.counterexample,
        unanswered=main.unanswered,
        share_over_bound=main.share_over_bound,
        causes=main.causes,
        diagnosis=main.diagnosis,
        faults=main.faults,
        no_answer_by_geometry=main.unanswered_shares,
        quantities=tuple(_quantity_finding(job, result) for result in others),
        properties=properties,
        notes=(*unexplained, *notes.assumptions, *notes.observations, *notes.particulars),
        assumptions=notes.assumptions,
        observations=(*notes.observations, *unexplained),
        built_in=job.subject.method.built_in,
        language=job.subject.language,
        conventions=tuple(conventions),
        signed_directions=tuple(quantity.name for quantity in evidence.signed_directions),
        gives_final_azimuth=job.subject.forward,
        depends_on_earlier_calls=evidence.record.depends_on_earlier_calls,
        proof=proof,
        fingerprints=make_fingerprints(evidence.record, evidence.precisions),
        hint=evidence.by_quantity[job.quantity].hint,
        far_off=evidence.far_off,
    )


def _withdraw_if_contradicted(proof: Proof | None, main: QuantityResult) -> Proof | None:
    """Withdraw whatever part of a proof the recorded answers speak against."""
    if proof and main.no_answer:
        proof = replace(proof, always_answers=False)
    if not proof or proof.upper_km is None:
        return proof
    if main.verdict == "refuted":
        reason = "the bound is broken"
    elif main.verdict == "incomplete":
        reason = "the search was cut short"
    elif main.worst_pair and abs(main.worst_pair.error[0]) > proof.upper_km:
        reason = "the search saw an error above the prover's limit, which is a fault of epiref's"
    else:
        return proof
    always_answers = False if main.no_answer else None
    return replace(proof, proved=False, upper_km=None, reason=reason, always_answers=always_answers)


def _fields_of_the_job(job: Job) -> dict[str, Any]:
    """The fields of a finding that say what was asked."""
    claim, domain, given = job.claim, job.space.domain, job.subject.as_given(job.quantity)
    domain_kind: DomainKind = "globe" if domain == GLOBE else "limited"
    if isinstance(job.source, ListedPairs) and job.source.listing.crossed:
        domain_kind = "network"
    bound_deg = None
    if given.is_central_angle and job.bound:
        bound_deg = given.in_unit(job.bound.absolute)
    return {
        "method": job.subject.method.name,
        "quantity": _name_as_asked(job, job.quantity),
        "claim": claim.id if claim else None,
        "statement": claim.statement if claim and claim.statement else None,
        "angular": given.is_central_angle,
        "bound_deg": bound_deg,
        "variant": bool(claim and claim.variant),
        "on_record": passing.verdict_on_record(job),
        "domain": str(domain),
        "domain_kind": domain_kind,
        "domain_limits": DomainLimits(
            min_distance_km=domain.min_distance_km,
            max_distance_km=domain.max_distance_km,
            mean_lat_deg=domain.mean_lat_deg,
            region=domain.region,
            listed_pairs=len(domain.pairs or ()),
        ),
        "ellipsoid": job.space.ellipsoid.name,
        "reference": given.reference_words,
        "calling": _settled_calling(job.subject.method),
    }


def _settled_calling(method: Method) -> SettledCalling:
    values = method.calling.stated_options()
    if method.built_in:  # which needs no flag but for the quantity
        values = {name: value for name, value in values.items() if name == "quantity"}
    found = method.calling.found_options()
    source = {name: method.calling.sources[name] if name in found else "flag" for name in values}
    return SettledCalling(tuple(as_flags(values)), dict(source), values)


def _fields_in_km(evidence: Evidence, main: QuantityResult) -> dict[str, Any]:
    """The fields of a finding that hold lengths. They are empty for a direction."""
    if main.quantity.is_direction:
        return {
            **dict.fromkeys(["bound_km", "margin_km", "holds_to_km", "holds_to_lat_deg"]),
            **dict.fromkeys(["bias_km", "rms_km", "ellipsoid_cost"]),
            "percentiles_km": {},
            "budget": (),
            "where": Breakdown((), (), (), (), Curve((), (), ()), ErrorGrid((), ())),
        }
    record, worst, bound = evidence.record, main.worst_pair, main.bound
    explanation = evidence.by_quantity[main.quantity].explanation
    # A budget follows the stages that the method lists, or else the causes that were found.
    if worst is None:
        rows: tuple[Cause, ...] = ()
    elif explanation and main.causes and not evidence.budget_pairs:
        rows = describing.budget(explanation, worst)
    else:
        rows = budget(record, evidence.budget_pairs, worst)
    return {
        "bound_km": bound.absolute if bound else None,
        "bound_relative": bound.relative if bound and bound.relative else None,
        "worst_relative": main.worst_relative,
        "margin_km": main.margin,
        "holds_to_km": main.holds_to_km,
        "holds_to_lat_deg": main.holds_to_lat_deg,
        "bias_km": main.bias,
        "rms_km": main.rms,
        "percentiles_km": main.percentiles,
        "budget": rows,
        "ellipsoid_cost": ellipsoid_cost(record, worst) if worst else None,
        "where": main.where,
    }


def _name_as_asked(job: Job, quantity: Quantity) -> str:
    """The quantity's name in the JSON: `final-azimuth` if the user asked for it by that name."""
    return job.subject.method.calling.quantity if quantity == job.quantity else quantity.name


def _quantity_finding(job: Job, result: QuantityResult) -> QuantityFinding:
    bound = result.bound
    return QuantityFinding(
        quantity=_name_as_asked(job, result.quantity),
        unit=result.quantity.unit,
        bound=bound.absolute if bound else None,
        bound_relative=bound.relative if bound and bound.relative else None,
        verdict=result.verdict,
        pairs=result.pairs,
        no_answer=result.no_answer,
        untested=result.untested,
        worst=_quantity_witness(result.worst),
        unanswered=_quantity_witness(result.unanswered),
        rms=result.rms,
        percentiles=result.percentiles,
        by_distance=tuple(
            QuantityBand(band.low, band.high, band.max_km, band.rms_km, band.short_pairs)
            for band in result.where.by_distance
        ),
        no_answer_by_geometry=result.unanswered_shares,
        causes=result.causes,
        diagnosis=result.diagnosis,
        faults=result.faults,
    )


def _quantity_witness(pair: Witness | None) -> QuantityWitness | None:
    """Restate a shown pair with its figures in the quantity's own unit."""
    if pair is None:
        return None
    value, reference, error = pair.method_km, pair.reference_km, pair.error_km
    if pair.reference_deg is not None:
        value, reference, error = pair.method_deg, pair.reference_deg, pair.error_deg
    return QuantityWitness(
        lat1=pair.lat1,
        lon1=pair.lon1,
        lat2=pair.lat2,
        lon2=pair.lon2,
        distance_km=pair.distance_km,
        depth_km=pair.depth_km,
        height_km=pair.height_km,
        value=value,
        reference=reference,
        error=error,
        replay=pair.replay,
        call=pair.call,
    )
