"""From a request to the jobs that answer it."""

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.earth.pairs import Pairs
from epiref.errors import EpirefError, unknown
from epiref.evidence import properties
from epiref.plugins import registry
from epiref.plugins.method import Claim, Method
from epiref.running.probing import prepare
from epiref.sampling.fair import PROBES, generator, probes
from epiref.sampling.hard import hard_lines
from epiref.sampling.listing import Listing
from epiref.sampling.space import Space
from epiref.search.grading import ANGLES
from epiref.search.job import Job, effort_for
from epiref.verdicts.request import Request


def all_built_in() -> list[Method]:
    """Every built-in method but the reference."""
    return [method for method in registry.built_in() if not method.on_ellipsoid]


def audit_jobs(request: Request, named: list[Method]) -> list[Job]:
    if request.own_terms:
        asked = request.domain or Domain()
        methods = named or [m for m in all_built_in() if _is_valid(m, asked)]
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
    space = Space(domain, ellipsoid or method.ellipsoid)
    if domain.pairs:
        listing = Listing.of(Pairs.of(domain.pairs))
    if listing:
        ordinary = space.keep(listing.pairs(listing.spread(256))).pairs.take(slice(PROBES))
    if not listing or not ordinary.size:
        ordinary = probes(space)
    awkward = None
    if not method.built_in and not listing:
        awkward = hard_lines(space, generator(0, "awkward"), 64).pairs
    bound_km = claim.bound_km if claim else request.max_error_km
    subject = prepare(method, ordinary, awkward, min(properties.TOLERANCE_KM, bound_km or 1))
    if request.max_azimuth_error_deg and not any(q in subject.outputs for q in ANGLES):
        raise EpirefError(f"{method.name} gives no azimuth to bound; see --pick-azimuth")
    for name in request.require:
        if name not in (*properties.NAMES, "all"):
            raise unknown("property", name, [*properties.NAMES, "all"])
    return Job(
        subject=subject,
        space=space,
        effort=effort_for(subject.speed, request.samples),
        seed=int(request.seed),
        bound_km=bound_km,
        azimuth_bound_deg=request.max_azimuth_error_deg,
        claim=claim,
        listing=listing,
        required=request.require,
    )
