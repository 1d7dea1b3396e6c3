"""Methods audited on every event × station pair of a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from epiref.catalogs.inputs import Files
from epiref.earth.domain import GLOBE
from epiref.earth.sites import FileRead, Sites, Skipped
from epiref.errors import EpirefError
from epiref.evidence.findings import Finding, StationError
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.sampling.listing import Listing
from epiref.search.job import Job
from epiref.search.sweep import PairSink, Swept, sweep
from epiref.verdicts.audit import run_all
from epiref.verdicts.conclude import conclude
from epiref.verdicts.entries import entry
from epiref.verdicts.plan import all_built_in, make_job
from epiref.verdicts.report_data import Provenance, Report
from epiref.verdicts.request import Request


@dataclass(frozen=True, kw_only=True)
class NetworkReport(Report):
    events: int
    stations: int
    skipped: tuple[Skipped, ...]
    meets_bound: tuple[str, ...]  # on every pair that was asked for
    not_applicable: tuple[str, ...]  # no pair lies in their domain
    files: tuple[FileRead, ...] = ()


class Network(NamedTuple):
    events: Sites
    stations: Sites
    skipped: tuple[Skipped, ...]


def read_network(
    events: object, stations: object, files: Files, warn: Callable[[str], None]
) -> Network:
    """`events` and `stations` are the paths in `files`, or the objects that it names."""
    from epiref.catalogs.events_and_stations import read_sites, refuse_input_twice
    from epiref.catalogs.rows import Options

    refuse_input_twice(events, stations)
    how = Options(files.columns, files.encoding, files.skip_bad_rows, warn)
    sources, bad_events = read_sites(events, "event", how)
    receivers, bad_stations = read_sites(stations, "station", how)
    return Network(sources, receivers, (*bad_events, *bad_stations))


def network(
    request: Request,
    methods: Sequence[Method],
    sites: Network,
    workers: Workers,
    sink: PairSink | None = None,
) -> NetworkReport:
    """With no methods, all that are built in."""
    events, stations, skipped = sites
    listing = Listing(events, stations, crossed=True)
    methods = methods or all_built_in()
    jobs = [make_job(method, request, GLOBE, listing=listing) for method in methods]
    results = list(zip(jobs, sweep(listing, jobs, workers, sink), strict=True))
    tested = [(job, swept) for job, swept in results if swept.tallies[job.quantity].pairs]
    if not tested:
        valid = "; ".join(f"{method.name} is valid for {method.domain}" for method in methods)
        raise EpirefError(
            f"no pair was tested: all {listing.size:,} lie outside the domain ({valid})"
        )
    findings = run_all([partial(_finding, *result, stations) for result in tested], workers)
    applicable = {finding.method for finding in findings}
    return NetworkReport(
        provenance=Provenance.now(request.seed),
        request=request,
        passed=all(finding.passed for finding in findings),
        methods=tuple(map(entry, methods)),
        findings=tuple(findings),
        events=len(events),
        stations=len(stations),
        skipped=skipped,
        files=tuple(each.source for each in (events, stations) if each.source),
        meets_bound=tuple(
            f.method for f in findings if f.verdict == "confirmed" and not f.outside_domain
        ),
        not_applicable=tuple(m.name for m in methods if m.name not in applicable),
    )


def _finding(job: Job, swept: Swept, stations: Sites) -> Finding:
    columns = (stations.lat.tolist(), stations.lon.tolist(), swept.by_station.tolist())
    by_station = tuple(
        StationError(name, lat, lon, km if km >= 0 else None)
        for name, lat, lon, km in zip(stations.names, *columns, strict=True)
    )
    limits = "" if job.space.domain == GLOBE else f" ({job.space.domain})"
    finding = conclude(job, swept.tallies)
    return replace(finding, domain=f"the network{limits}", by_station=by_station)
