"""From a request to the jobs that answer it."""

from dataclasses import replace

import numpy as np

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.earth.pairs import Pairs
from epiref.errors import EpirefError, unknown
from epiref.evidence import properties
from epiref.evidence.call_hint import call_hint, prepared
from epiref.plugins import registry
from epiref.plugins.method import Claim, Method
from epiref.plugins.signature import ANGLES, NO_SUCH_ITEM
from epiref.running.answers import NoAnswer
from epiref.running.program import Program
from epiref.running.subject import Subject
from epiref.sampling.fair import PROBES, generator, probes
from epiref.sampling.hard import hard_lines
from epiref.sampling.listing import Listing
from epiref.sampling.space import HEIGHT_KM, Lines, Space
from epiref.search.grading import grade
from epiref.search.job import Job, effort_for
from epiref.search.places import SPECIAL
from epiref.verdicts.request import Request


class ItemInDoubt(EpirefError):
    """A bound on azimuths would pass over an item that may be one."""


def all_built_in() -> list[Method]:
    """Every built-in method but the reference."""
    return [method for method in registry.built_in() if not method.on_ellipsoid]


def audit_jobs(request: Request, named: list[Method]) -> list[Job]:
    if request.own_terms or (request.calling.judged != "distance" and not named):
        asked = request.domain or Domain()
        judged = request.calling.judged
        able = (m.judging(judged) for m in all_built_in() if judged in m.functions)
        methods = named or [m for m in able if _is_valid(m, asked)]
        return [make_job(method, request, asked) for method in methods]
    jobs = []
    for method in named or all_built_in():
        jobs += [make_job(method, request, claim.domain, claim) for claim in method.claims]
        if named and not method.claims:
            jobs.append(make_job(method, request, Domain()))
    return jobs if named else sorted(jobs, key=_reading_order)


def _reading_order(job: Job) -> tuple[bool, bool, str]:
    """Searched claims before listed ones, global ones before local, and then by id."""
    claim = job.claim.id if job.claim else ""
    return bool(job.listing), job.space.domain != Domain(), claim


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
    """A job on a domain. Limits that the domain leaves out are those of the method's own."""
    if not _is_valid(method, domain):
        raise EpirefError(f"{method.name} is valid only for {method.domain}, not for {domain}")
    domain = domain.filled_from(method.domain)
    ellipsoid = parse_ellipsoid(request.ellipsoid) if request.ellipsoid else None
    method = method.against(ellipsoid)
    tall = any("height" in name for name in method.calling.names)
    space = Space(domain, ellipsoid or method.ellipsoid, height_km=HEIGHT_KM * tall)
    space = replace(space, depths_km=request.depths_km or space.depths_km)
    for name in request.require:
        if name not in (*properties.NAMES, "all"):
            raise unknown("property", name, [*properties.NAMES, "all"])
    bounds = {method.calling.judged: claim.bound} if claim else {}
    bounds |= {q: bound for q, bound in request.bounds.items() if q not in bounds}
    if domain.pairs:
        listing = Listing.of(Pairs.of(domain.pairs))
    ordinary, awkward = _probes(method, space, listing)
    bound = bounds.get(method.calling.judged)
    subject = prepared(
        method,
        space,
        ordinary,
        awkward and awkward.columns,
        min(properties.TOLERANCE_KM, bound.absolute if bound else 1),
        both_styles="scalar-equals-array" in request.require,
    )
    _refuse_if_silent(subject, space, ordinary)
    _check_bounds(subject, request)
    return Job(
        subject=subject,
        space=space,
        effort=effort_for(subject.speed, request.samples),
        seed=int(request.seed),
        bounds={q: bound for q, bound in bounds.items() if q in subject.quantities},
        claim=claim,
        listing=listing,
        required=request.require,
        probed=awkward and Lines.join([ordinary, awkward]),
        revision=request.revision,
        prove=request.prove or claim is not None,
    )


def _probes(method: Method, space: Space, listing: Listing | None) -> tuple[Lines, Lines | None]:
    """The ordinary pairs and the awkward ones from which to learn how the code is called."""
    if listing:
        lines = listing.lines(space, listing.spread(256))
        lines = lines.take(space.holds(lines))
        # A list may be short, or all of one odd kind, such as coincident points.
        plain = lines.take(~np.any([test(lines) for test in SPECIAL.values()], axis=0))
        if plain.size >= PROBES or method.built_in:
            return plain.take(slice(PROBES)), None
        return probes(replace(space, domain=method.domain)), None
    if method.built_in:
        return probes(space), None
    awkward = hard_lines(space, generator(0, "awkward"), 64)
    return probes(space), awkward.take(slice(0 if isinstance(method.function, Program) else None))


def _refuse_if_silent(subject: Subject, space: Space, ordinary: Lines) -> None:
    """Spare the search where no probe gets an answer and other flags would fit."""
    if subject.method.built_in:
        return
    batch = grade(subject, space.ellipsoid, ordinary, [subject.quantity])[subject.quantity]
    silent = (
        np.isnan(batch.graded.error).all() and batch.reason(batch.graded.size - 1).kind != "hang"
    )
    if silent and (hint := call_hint(subject.method, space)):
        raise no_answer(subject.method, batch.reason(0), hint)


def no_answer(method: Method, reason: NoAnswer, hint: str | None) -> EpirefError:
    hint = hint or "No --call, --order, --angles, --pick or --unit that was tried fits it."
    return EpirefError(f"{method.name} gave no answer at any pair: it {reason}. {hint}")


def _check_bounds(subject: Subject, request: Request) -> None:
    """A bound that nothing would be held to must not pass."""
    name, given = subject.method.name, subject.quantities
    doubtful = [item.pick for item in subject.unjudged if item.may_be_direction]
    if request.max_azimuth_error_deg and doubtful:
        flag = "--pick-back-azimuth" if "azimuth" in given else "--pick-azimuth"
        raise ItemInDoubt(
            f"item {doubtful[0]!r} of {name} may be an azimuth, and would go unjudged; give "
            f"{flag} {doubtful[0]} if it is one, or {flag} {NO_SUCH_ITEM}"
        )
    if request.max_azimuth_error_deg and not set(given) & set(ANGLES):
        raise EpirefError(
            f"{name} gives no azimuth to bound; see --pick-azimuth and --quantity azimuth"
        )
    if (request.max_hypocentral_error_km or request.depths_km) and "hypocentral" not in given:
        raise EpirefError(
            f"{name} gives no hypocentral distance, so depths and their bound mean nothing with "
            f"--quantity {subject.quantity}; see --quantity hypocentral"
        )
    if request.max_error_km and subject.quantity != "distance":
        flag = "--max-azimuth-error" if subject.quantity in ANGLES else "--max-hypocentral-error"
        raise EpirefError(
            f"--max-error bounds the distance; with --quantity {subject.quantity} give {flag}"
        )
