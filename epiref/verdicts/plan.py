"""The first step of an audit: from a request to the jobs that answer it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.earth.pairs import Pairs
from epiref.errors import EpirefError, unknown
from epiref.evidence.calling.assuming import with_assumed_calling
from epiref.evidence.calling.hint import call_hint, no_answer_anywhere, prepared
from epiref.evidence.properties import checks as properties
from epiref.plugins import registry
from epiref.plugins.method import Claim, Method
from epiref.plugins.quantities import (
    AZIMUTH,
    DESTINATION,
    DIRECTIONS,
    HYPOCENTRAL,
)
from epiref.plugins.signature import NO_SUCH_ITEM
from epiref.running.program import Program
from epiref.running.subject import Subject
from epiref.sampling.fair import PROBES, generator, probes
from epiref.sampling.hard import hard_lines
from epiref.sampling.listing import Listing
from epiref.sampling.space import HEIGHT_KM, Lines, Space
from epiref.search.effort import effort_for
from epiref.search.grading import grade
from epiref.search.job import Job
from epiref.search.places import SPECIAL
from epiref.search.sources import DomainPairs, ListedPairs, PairSource
from epiref.verdicts.request import Request


@dataclass(frozen=True)
class Plan:
    """The jobs of one method. Each gives a finding, and counts the others' answers too."""

    jobs: Sequence[Job]
    for_ranges: Job | None = None  # the job whose domain is split into local, regional and so on
    is_cell: bool = False  # of a comparison, which has no use for causes, faults or properties


def all_built_in() -> list[Method]:
    """List every built-in method except the reference."""
    return [method for method in registry.built_in() if not method.on_ellipsoid]


def able_built_in(request: Request) -> list[Method]:
    """List the built-in methods that give the request's quantity and are valid on its domain."""
    judged = request.calling.judged
    if judged == DESTINATION:
        raise EpirefError("no built-in method gives a destination; name your own code")
    able = (method.judging(judged) for method in all_built_in() if judged in method.functions)
    return [method for method in able if _is_valid(method, request.domain or GLOBE)]


def plan(method: Method, request: Request) -> Plan:
    """Make a job for each of the method's claims, or one job for the user's bound and domain."""
    if request.claim is not None:
        claims = {claim.id: claim for claim in method.claims}
        if request.claim not in claims:
            raise unknown(f"claim of {method.name}", request.claim, claims)
        claim = claims[request.claim]
        return Plan([make_job(method, request, claim.domain, claim)])
    if request.has_bound_or_domain or not method.claims:
        job = make_job(method, request, request.domain or GLOBE)
        return Plan([job], job)
    jobs = [make_job(method, request, claim.domain, claim) for claim in method.claims]
    whole = [job for job in jobs if job.space.domain == method.domain]
    return Plan(jobs, whole[-1] if whole else make_job(method, request, GLOBE))


def _is_valid(method: Method, domain: Domain) -> bool:
    try:
        return domain.filled_from(method.domain).within(method.domain)
    except EpirefError:
        return False


def make_job(
    method: Method,
    request: Request,
    domain: Domain,
    claim: Claim | None = None,
    listing: Listing | None = None,
) -> Job:
    """Make a job on a domain, or on a list of pairs.

    Limits that the domain leaves out are those of the method's valid domain.
    """
    has_bound = bool(request.bounds or claim)
    if not (has_bound or method.built_in or method.calling_is_settled):
        method = _with_assumed_calling(method, request, domain, listing)
    space = _space_to_search(method, request, domain)
    method = method.against(space.ellipsoid if request.ellipsoid else None)
    for name in request.require:
        if name not in (*properties.NAMES, "all"):
            raise unknown("property", name, [*properties.NAMES, "all"])
    bounds = request.bounds | ({method.calling.judged: claim.bound} if claim else {})
    if space.domain.pairs:
        listing = Listing.of(Pairs.of(space.domain.pairs))
    source, ordinary, awkward = (
        _pairs_of_list(method, space, listing) if listing else _pairs_of_domain(method, space)
    )
    bound = bounds.get(method.calling.judged)
    subject = prepared(
        method,
        space,
        ordinary,
        awkward and awkward.columns,
        min(properties.TOLERANCE_KM, bound.absolute if bound else 1),
        both_styles="scalar-equals-array" in request.require,
    )
    _refuse_if_no_answers(subject, space, ordinary)
    _refuse_unused_bounds(subject, request)
    _refuse_angle_bound_on_length(subject.method, request, claim)
    # A list of pairs may have no true depths, so there hypocentral distance must be asked for.
    has_depths = source.searchable or HYPOCENTRAL in (subject.quantity, *bounds)
    return Job(
        subject=subject,
        source=source,
        effort=effort_for(
            request.speeds.get(method.name, subject.speed), request.samples, request.effort
        ),
        seed=int(request.seed),
        quantities=tuple(q for q in subject.quantities if has_depths or q != HYPOCENTRAL),
        bounds={q: bound for q, bound in bounds.items() if q in subject.quantities},
        claim=claim,
        required=request.require,
        proof="required" if request.prove else "none",
        known_breaches=request.known_breaches,
    )


def job_where_valid(method: Method, request: Request, listing: Listing | None = None) -> Job | None:
    """Make a job on the part of the request's domain where the method is valid, if any is."""
    asked = request.domain or GLOBE
    valid = asked.overlap(method.domain)
    if valid is None:
        return None
    job = make_job(method, request, valid, listing=listing)
    if isinstance(job.source, ListedPairs):
        return replace(job, source=replace(job.source, asked=asked))
    return job


def _with_assumed_calling(
    method: Method, request: Request, domain: Domain, listing: Listing | None
) -> Method:
    """Try the code on a few of the job's pairs, and assume the calling that its answers show."""
    space = _space_to_search(method, request, domain)
    if space.domain.pairs:
        listing = Listing.of(Pairs.of(space.domain.pairs))
    if not listing:
        return with_assumed_calling(method, space, probes(space))
    _, ordinary, _ = _pairs_of_list(method, space, listing)
    return with_assumed_calling(method, replace(space, domain=method.domain), ordinary)


def _space_to_search(method: Method, request: Request, domain: Domain) -> Space:
    if not _is_valid(method, domain):
        raise EpirefError(f"{method.name} is valid only for {method.domain}, not for {domain}")
    takes_height = any("height" in name for name in method.calling.names)
    space = Space(
        domain.filled_from(method.domain),
        parse_ellipsoid(request.ellipsoid) if request.ellipsoid else method.ellipsoid,
        height_km=HEIGHT_KM if takes_height else 0.0,
        draws_in_single_precision=request.revision < 3,
    )
    return replace(space, depths_km=request.depths_km or space.depths_km)


def _pairs_of_domain(method: Method, space: Space) -> tuple[PairSource, Lines, Lines | None]:
    """Return a domain's pairs, and the ordinary and awkward ones on which the code is probed."""
    ordinary = probes(space)
    if method.built_in:
        return DomainPairs(space), ordinary, None
    if isinstance(method.function, Program):
        return DomainPairs(space, for_program=True, probed=ordinary), ordinary, None
    awkward = hard_lines(space, generator(0, "awkward"), 64)
    return DomainPairs(space, probed=Lines.join([ordinary, awkward])), ordinary, awkward


def _pairs_of_list(
    method: Method, space: Space, listing: Listing
) -> tuple[PairSource, Lines, None]:
    """Return a list's pairs, and the ordinary ones on which the code is probed."""
    source = ListedPairs(space, listing)
    lines = source.ordinary(generator(0, "probe"), 256)
    # A list may be short, or all of one odd kind, such as coincident points.
    plain = lines.take(~np.any([test(lines) for test in SPECIAL.values()], axis=0))
    if plain.size >= PROBES or method.built_in:
        return source, plain.take(slice(PROBES)), None
    return source, probes(replace(space, domain=method.domain)), None


def _refuse_if_no_answers(subject: Subject, space: Space, ordinary: Lines) -> None:
    """Stop before the search if no trial pair gets an answer, and other flags would fit."""
    if subject.method.built_in:
        return
    batch = grade(subject, space.ellipsoid, ordinary, [subject.quantity])[subject.quantity]
    if batch.graded.answered().size or batch.reason(batch.graded.size - 1).kind == "hang":
        return
    if hint := call_hint(subject.method, space):
        raise no_answer_anywhere(subject.method, batch.reason(0), hint)


def _refuse_unused_bounds(subject: Subject, request: Request) -> None:
    """Refuse a bound on something that the code does not give, which would pass unseen."""
    name, given = subject.method.name, subject.quantities
    if request.max_azimuth_error_deg:
        _refuse_unused_azimuth_bound(subject)
    if (request.max_hypocentral_error_km or request.depths_km) and HYPOCENTRAL not in given:
        raise EpirefError(
            f"{name} gives no hypocentral distance, so depths and their bound mean nothing with "
            f"--quantity {subject.quantity}; see --quantity hypocentral"
        )
    if request.max_error_km and subject.quantity.bound_flag != "--max-error":
        flag = subject.quantity.bound_flag
        raise EpirefError(
            f"--max-error bounds the distance; with --quantity {subject.quantity} give {flag}"
        )


def _refuse_angle_bound_on_length(method: Method, request: Request, claim: Claim | None) -> None:
    if not (request.max_error_is_angle or (claim and claim.bound_is_angle)):
        return
    calling = method.calling
    if calling.judged == DESTINATION:
        raise EpirefError("the bound is an angle, but a destination's error is a length, as in 1km")
    if not calling.angular and calling.unit != "deg-as-km":
        raise EpirefError(
            f"the bound is an angle, but {method.name} is taken to return a length; give a bound "
            "such as 1km, or --unit deg or --unit rad if your code returns an angle"
            + (f", with --pick for it if that is not {calling.pick}" if calling.pick else "")
        )


def _refuse_unused_azimuth_bound(subject: Subject) -> None:
    name, given = subject.method.name, subject.quantities
    if doubtful := [item.pick for item in subject.unjudged if item.may_be_direction]:
        flag = "--pick-back-azimuth" if AZIMUTH in given else "--pick-azimuth"
        raise EpirefError(
            f"item {doubtful[0]!r} of {name} may be an azimuth, and would go unjudged; give "
            f"{flag} {doubtful[0]} if it is one, or {flag} {NO_SUCH_ITEM}"
        )
    if not set(given) & set(DIRECTIONS):
        raise EpirefError(
            f"{name} gives no azimuth to bound; see --pick-azimuth and --quantity azimuth"
        )
