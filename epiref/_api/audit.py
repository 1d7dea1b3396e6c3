"""`epiref.audit`."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from epiref.earth.domain import GLOBE, Domain
from epiref.errors import EpirefError, unknown
from epiref.plugins import foreign
from epiref.plugins.method import DEFAULT_TIMEOUT_S, Calling, parse_bound_km
from epiref.verdicts.request import DEFAULT_SEED, Request

if TYPE_CHECKING:
    from epiref.evidence.findings import Finding


def audit(
    method: str | Callable[..., Any],
    max_error: str | float | None = None,
    domain: Domain | None = None,
    *,
    claim: str | None = None,
    ellipsoid: str | None = None,
    max_azimuth_error_deg: float | None = None,
    require: Sequence[str] = (),
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    executor: Executor | None = None,
    unit: str = "km",
    order: str = "latlon",
    call: str | None = None,
    pick: int | str | None = None,
    pick_azimuth: int | str | None = None,
    pick_back_azimuth: int | str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> "Finding":
    """Search a domain for a method's worst error, and judge it against a bound.

    Args:
        method: a function, a registered name, ``module:function`` or ``file.py:function``.
        max_error: the bound, such as ``"100 m"``; a number is km. Without one, it measures.
        domain: where to search. Limits left out are those of the method's valid domain.
        claim: the id of one of the method's claims, in place of `max_error` and `domain`.
        ellipsoid: the reference's. The default is the method's own, or WGS84.
        max_azimuth_error_deg: a bound on the azimuths too.
        require: properties that must hold for the finding to pass, or ``["all"]``.
        samples: the number of fair samples. The default suits the method's speed class.
        seed: the same seed gives the same finding, for any `jobs` or `executor`.
        jobs: processes to use. The default is all cores on Linux, and one elsewhere.
        executor: runs the work in place of our own processes, such as Dask's. It is left open.
        unit: what the function returns: ``km``, ``m``, ``deg`` or ``deg-as-km``.
        order: ``latlon`` or ``lonlat``.
        call: ``scalars``, ``arrays`` or ``points``. The default is found by probing.
        pick, pick_azimuth, pick_back_azimuth: the items of its result, by index or by key.
        timeout_s: how long one call may take before it counts as a hang.

    Raises:
        EpirefError: for bad input. A fault in the method is a finding, not an exception.
    """
    from epiref.running.workers import FORKS, Workers, all_cores
    from epiref.verdicts.audit import run_all, tally_all
    from epiref.verdicts.conclude import conclude
    from epiref.verdicts.plan import make_job

    request = Request(
        calling=Calling(
            unit=unit,
            order=order,
            call=call,
            pick=pick,
            pick_azimuth=pick_azimuth,
            pick_back_azimuth=pick_back_azimuth,
            timeout_s=timeout_s,
        ),
        max_error_km=None if max_error is None else parse_bound_km(max_error),
        max_azimuth_error_deg=max_azimuth_error_deg,
        require=(require,) if isinstance(require, str) else tuple(require),
        domain=domain,
        ellipsoid=ellipsoid,
        samples=samples,
        seed=seed,
    )
    # Without fork, a new process would import the caller's script again and run it.
    workers = Workers((all_cores() if FORKS else 1) if jobs is None else jobs, executor)
    found = foreign.resolve(method, request.calling)
    claims = {each.id: each for each in found.claims}
    if claim is None:
        job = make_job(found, request, domain or GLOBE)
    elif max_error is not None or domain is not None:
        raise EpirefError("a claim has its own bound and domain; give either it or them")
    elif claim in claims:
        job = make_job(found, request, claims[claim].domain, claims[claim])
    else:
        raise unknown(f"claim of {found.name}", claim, claims)
    (tallies,) = tally_all([job], workers)
    finding: Finding = run_all([lambda: conclude(job, tallies)], workers)[0]
    return finding
