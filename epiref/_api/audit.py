"""`epiref.audit`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import Command, azimuth_bound, one_named_code, warn
from epiref.earth.domain import GLOBE, Domain
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.running.host import hosting
from epiref.running.workers import Workers
from epiref.search.effort import EffortLevel
from epiref.verdicts.request import DEFAULT_SEED, Request

if TYPE_CHECKING:
    from epiref._api.results import AuditResult


@hosting()
@takes_calling_options
def audit(
    method: Target | None = None,
    max_error: str | float | None = None,
    domain: Domain | None = None,
    *,
    command: Command | None = None,
    claim: str | None = None,
    ellipsoid: str | None = None,
    max_azimuth_error: float | None = None,
    max_azimuth_error_deg: float | None = None,
    max_hypocentral_error: str | float | None = None,
    depth: str | float | Sequence[float] | None = None,
    prove: bool = False,
    require: Sequence[str] = (),
    effort: EffortLevel = "full",
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    executor: Executor | None = None,
    **calling: Any,
) -> "AuditResult":
    """Search a domain for a method's worst error, and judge it against a bound.

    Args:
        method: a function, a registered name, ``module:function``, ``file.py:function``, or a
            routine in Fortran, C or C++, as in ``delaz.f:delaz``.
        max_error: the bound, such as ``"100 m"``, ``"0.5%"`` or ``"1m+0.1%"``; a number is km.
            Code that returns an angle may have a bound such as ``"0.01deg"``.
            Without any bound, the error is only measured.
        domain: where to search. Limits left out are those of the method's valid domain.
        command: in place of `method`, a program that reads lines of ``lat1 lon1 lat2 lon2`` and
            writes a line for each.
        claim: the id of one of the method's claims, in place of `max_error` and `domain`.
        ellipsoid: that of the reference. The default is the method's own, or WGS84.
        max_azimuth_error, max_azimuth_error_deg: two names for a bound on azimuths, in degrees.
        max_hypocentral_error: a bound on hypocentral distance, written as `max_error` is.
        depth: the depths to try, in km: the greatest, or both limits. The default is 0 to 700.
        prove: prove the bound, and fail unless it is proved; with no bound, bracket the worst
            error to 1%. The result is the finding's `proof`.
        require: properties that must hold for the finding to pass, or ``["all"]``.
        effort: ``full``, or ``light`` for a first look that tries far fewer pairs.
        samples: the number of fair samples. The default suits the effort and the method's speed.
        seed: the same seed gives the same finding, for any `jobs` or `executor`.
        jobs: processes to use. The default is all cores.
        executor: runs the work in place of our own processes, such as Dask's. It is left open.

    Returns:
        A `Finding`, which prints as the short answer and has `to_frame`, `plot` and `save`.

    Raises:
        EpirefError: for bad input, or if no pair gets an answer. Any other fault in the
            method is a finding, not an exception.
    """
    from epiref._api.results import AuditResult
    from epiref.verdicts.run import run

    if domain is None and claim is None:
        domain = GLOBE  # with no domain, a request would be for all of the method's claims
    request = Request.from_user(
        **one_named_code(method, command, calling)._asdict(),
        max_error=max_error,
        max_azimuth_error_deg=azimuth_bound(max_azimuth_error, max_azimuth_error_deg),
        max_hypocentral_error=max_hypocentral_error,
        claim=claim,
        domain=domain,
        depth=depth,
        ellipsoid=ellipsoid,
        require=require,
        prove=bool(prove),
        effort=effort,
        samples=samples,
        seed=seed,
    )
    report = run(request, Workers.asked(jobs, executor), warn)
    return AuditResult.of(report.findings[0], report)
