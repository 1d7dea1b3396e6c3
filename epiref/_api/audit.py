"""`epiref.audit`."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import azimuth_bound, property_names
from epiref.earth.domain import GLOBE, Domain
from epiref.errors import EpirefError, unknown
from epiref.plugins.signature import DEFAULT_TIMEOUT_S, Calling
from epiref.running import foreign
from epiref.running.host import hosting
from epiref.verdicts.request import DEFAULT_SEED, Request, limits

if TYPE_CHECKING:
    from epiref.evidence.results import Finding


@hosting()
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
    order: str | Sequence[str] = "latlon",
    call: str | None = None,
    pick: int | str | Sequence[int | str] | None = None,
    pick_azimuth: int | str | None = None,
    pick_back_azimuth: int | str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    angles: str = "deg",
    longitudes: str | Sequence[float] = "-180:180",
    latitudes: str = "geographic",
    west_positive: bool = False,
    quantity: str = "distance",
    max_azimuth_error: float | None = None,
    max_hypocentral_error: str | float | None = None,
    depth: str | float | Sequence[float] | None = None,
    prove: bool = False,
    arg: Mapping[str, Any] | Sequence[str] = (),
    link: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    build_flags: str | Sequence[str] = "",
) -> "Finding":
    """Search a domain for a method's worst error, and judge it against a bound.

    Args:
        method: a function, a registered name, ``module:function``, ``file.py:function``, or a
            routine in Fortran, C or C++, as in ``delaz.f:delaz``.
        max_error: the bound, such as ``"100 m"``, ``"0.5%"`` or ``"1m+0.1%"``; a number is km.
            Code that returns an angle may have one, such as ``"0.01deg"``.
            Without any bound, it measures.
        domain: where to search. Limits left out are those of the method's valid domain.
        claim: the id of one of the method's claims, in place of `max_error` and `domain`.
        ellipsoid: the reference's. The default is the method's own, or WGS84.
        max_azimuth_error, max_azimuth_error_deg: two names for a bound on azimuths, in degrees.
        max_hypocentral_error: a bound on hypocentral distance, written as `max_error` is.
        depth: the depths to try, in km: the greatest, or both limits. The default is 0 to 700.
        prove: prove the bound, and fail unless it is proved; with no bound, bracket the worst
            error to 1%. The result is the finding's `proof`.
        require: properties that must hold for the finding to pass, or ``["all"]``.
        samples: the number of fair samples. The default suits the method's speed class.
        seed: the same seed gives the same finding, for any `jobs` or `executor`.
        jobs: processes to use. The default is all cores.
        executor: runs the work in place of our own processes, such as Dask's. It is left open.
        unit: what the function returns: ``km``, ``m``, ``mi``, ``nmi``, ``deg``, ``rad`` or
            ``deg-as-km``.
        quantity: what that is: ``distance``, ``azimuth``, ``back-azimuth``, ``final-azimuth``,
            ``hypocentral`` or ``destination``. The verdict is on it. Code for a destination takes
            ``lat1,lon1,azimuth,distance``, with the distance in `unit`, and returns a point.
        order: ``latlon``, ``lonlat``, or its arguments by name, as in
            ``"lat1,lon1,depth_km,lat2,lon2,height_m"``. ``_`` is one that is no coordinate.
        arg: values for its other arguments, as in ``{"n": 1}`` or ``["n=1"]``.
        link, build_flags: for a routine, more sources or libraries; and flags for the compiler.
        angles: the unit of the coordinates that it takes, ``deg`` or ``rad``.
        longitudes: ``"0:360"`` if it takes them in that range.
        latitudes: ``geocentric`` if it takes those.
        west_positive: whether the longitudes that it takes grow westward.
        call: ``scalars``, ``arrays``, ``points``, or ``matrix`` for code that takes n × 2 and
            m × 2 points and gives n × m. The default is each of the first three that works.
        pick, pick_azimuth, pick_back_azimuth: the items of its result, by index or by key.
            For a destination, `pick` is two: the latitude and the longitude.
        timeout_s: how long one call may take before it counts as a hang.

    Raises:
        EpirefError: for bad input, or if no pair gets an answer. Any other fault in the
            method is a finding, not an exception.
    """
    from epiref.running.workers import Workers
    from epiref.verdicts.audit import carry_out
    from epiref.verdicts.plan import Plan, make_job

    how: dict[str, Any] = {"unit": unit, "order": order, "call": call, "pick": pick}
    how |= {"pick_azimuth": pick_azimuth, "pick_back_azimuth": pick_back_azimuth}
    how |= {"angles": angles, "longitudes": longitudes, "quantity": quantity}
    how |= {"latitudes": latitudes, "west_positive": west_positive}
    how |= {"arg": arg, "link": link, "build_flags": build_flags}
    request = Request(
        calling=Calling(**how, timeout_s=timeout_s),
        max_azimuth_error_deg=azimuth_bound(max_azimuth_error, max_azimuth_error_deg),
        require=property_names(require),
        domain=domain,
        ellipsoid=ellipsoid,
        samples=samples,
        seed=seed,
        prove=bool(prove),
        **limits(max_error, max_hypocentral_error, depth),
    )
    workers = Workers.asked(jobs, executor)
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
    (outcome,) = carry_out([Plan([job])], workers)
    return outcome.findings[0]
