"""`epiref.network`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import Command, azimuth_bound, named_code, warn
from epiref.catalogs.inputs import Files, Input
from epiref.earth.domain import Domain, parse_distance_limits
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.running.host import hosting

if TYPE_CHECKING:
    from epiref._api.results import NetworkResult


@hosting()
@takes_calling_options
def network(
    events: Input,
    stations: Input,
    method: Target | Sequence[Target] = (),
    max_error: str | float | None = None,
    *,
    distance: str | float | Sequence[float] | None = None,
    ellipsoid: str | None = None,
    max_azimuth_error: float | None = None,
    max_azimuth_error_deg: float | None = None,
    max_hypocentral_error: str | float | None = None,
    require: Sequence[str] = (),
    columns: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    command: Command | None = None,
    **calling: Any,
) -> "NetworkResult":
    """Audit methods on every event × station pair.

    Args:
        events, stations: each a path; an ObsPy `Catalog`, `Inventory` or `Stream`; or a table of
            named columns, such as a DataFrame, a dict of lists or a structured array.
        method: a name, a function, ``file.py:function``, or a list of these. The default is all
            built-in methods.
        max_error: the bound, such as ``"100 m"`` or ``"0.5%"``; a number is km. Without one, it
            measures.
        distance: only pairs this far apart, in km: the greatest, or both limits; or text such as
            ``"30deg:90deg"``.
        max_azimuth_error, max_azimuth_error_deg: two names for a bound on azimuths, in degrees.
        max_hypocentral_error, ellipsoid, require, jobs, executor: as for `audit`.
        columns: which column is which, as in ``"lat=y,lon=x"``.
        encoding: a file's, if it is in doubt.
        skip_bad_rows: list bad rows in `skipped` and go on, in place of raising.
        command: a program to add to the methods, as for `audit`.

    Returns:
        An object with the fields of the command's JSON: `passed`, `meets_bound`, a `Finding` for
        each method in `findings`, and what was read in `files`.

    Raises:
        EpirefError: for bad input. A fault in a method is a finding, not an exception.
    """
    from epiref._api.results import NetworkResult
    from epiref.catalogs.recognition import label
    from epiref.running.workers import Workers
    from epiref.verdicts.request import Request
    from epiref.verdicts.run import run

    files = Files(
        events=label(events),
        stations=label(stations),
        columns=columns,
        encoding=encoding,
        skip_bad_rows=skip_bad_rows,
    )
    request = Request.from_user(
        **named_code(method, command, calling)._asdict(),
        max_error=max_error,
        max_azimuth_error_deg=azimuth_bound(max_azimuth_error, max_azimuth_error_deg),
        max_hypocentral_error=max_hypocentral_error,
        require=require,
        ellipsoid=ellipsoid,
        network=files,
        domain=None if distance is None else Domain(**parse_distance_limits(distance)),
    )
    workers = Workers.asked(jobs, executor)
    report = run(request, workers, warn, events_and_stations=(events, stations))
    return NetworkResult.of(report, report)
