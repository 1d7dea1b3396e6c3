"""The one way in. The commands, the Python functions and `check` all hand a request to `run`."""

from collections.abc import Callable

from epiref.catalogs.inputs import Input
from epiref.running.workers import Workers
from epiref.verdicts.audit import audit
from epiref.verdicts.bare import bare_audit
from epiref.verdicts.compare import compare
from epiref.verdicts.network import PairSink, audit_network, read_network
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


def run(
    request: Request,
    workers: Workers,
    warn: Callable[[str], None],
    *,
    events_and_stations: tuple[Input, Input] | None = None,
    sink: PairSink | None = None,
) -> Report:
    """Carry out a request, and return its report.

    Args:
        request: what to audit, where, and against which bounds.
        workers: the processes to use.
        warn: is told of each doubt about a network's files, and of a plugin that is left out.
        events_and_stations: objects in memory, to be read in place of the network's files.
        sink: takes the results of each of a network's pairs.
    """
    request = request.with_stored_names()
    sites = None
    if files := request.network:
        events, stations = events_and_stations or (files.events, files.stations)
        sites = read_network(events, stations, files, warn)
    if request.bands_km:
        return compare(request, sites, workers)
    if sites:
        return audit_network(request, sites, workers, sink)
    if request.is_bare:
        return bare_audit(request, workers, warn)
    return audit(request, workers)
