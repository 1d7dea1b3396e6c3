"""`epiref.compare`."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from epiref._api.inputs import Command, named_code, warn
from epiref.catalogs.inputs import Files, Input
from epiref.earth.domain import Domain
from epiref.errors import EpirefError
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.running.host import hosting
from epiref.running.workers import Workers
from epiref.search.effort import EffortLevel
from epiref.verdicts.request import DEFAULT_BANDS_KM, DEFAULT_SEED, Request

if TYPE_CHECKING:
    from epiref._api.results import ComparisonResult


@hosting()
@takes_calling_options
def compare(
    methods: Target | Sequence[Target] = (),
    bands: str | Iterable[str | float] = DEFAULT_BANDS_KM,
    max_error: str | float | None = None,
    domain: Domain | None = None,
    *,
    ellipsoid: str | None = None,
    events: Input | None = None,
    stations: Input | None = None,
    columns: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    command: Command | None = None,
    effort: EffortLevel = "full",
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    executor: Executor | None = None,
    **calling: Any,
) -> "ComparisonResult":
    """Tabulate the errors of several methods in bands of distance, on one ellipsoid.

    Args:
        methods: names, functions or routines, as for `audit`. A name may carry its own flags, as
            in ``"mycode.py:distance --unit m"``.
        bands: the edges of the bands: km, or text such as ``"30deg"``.
        max_error: a bound for each cell, as for `audit`. Without one, errors are only measured.
        domain: limits on mean latitude and region. The bands set the distances.
        ellipsoid: that of the reference. The default is WGS84.
        events, stations: a network whose pairs are used, in place of a sample. See `network`.
        columns, encoding, skip_bad_rows: how to read a network's files, as for `network`.
        command: a program to add to the methods, as for `audit`.
        samples: the number of fair samples, which the bands share. The default suits the code.
        effort, seed, jobs, executor: as for `audit`.

    Returns:
        An object with the fields of the command's JSON: `passed`, `ellipsoid`, and `cells`, which
        has a cell for each method and band.

    Raises:
        EpirefError: for bad input. A fault in a method is a finding, not an exception.
    """
    from epiref._api.results import ComparisonResult
    from epiref.catalogs.recognition import label
    from epiref.verdicts.run import run

    files, network = None, None
    if events is not None and stations is not None:
        network = events, stations
        files = Files(
            events=label(events),
            stations=label(stations),
            columns=columns,
            encoding=encoding,
            skip_bad_rows=skip_bad_rows,
        )
    elif events is not None or stations is not None:
        raise EpirefError("a network needs both events and stations")
    request = Request.from_user(
        **named_code(methods, command, calling)._asdict(),
        bands=DEFAULT_BANDS_KM if bands is None else bands,
        max_error=max_error,
        domain=domain,
        ellipsoid=ellipsoid,
        network=files,
        effort=effort,
        samples=samples,
        seed=seed,
    )
    report = run(request, Workers.asked(jobs, executor), warn, events_and_stations=network)
    return ComparisonResult.of(report, report)
