"""Auditing methods on every event × station pair of a user's own network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from epiref.catalogs.inputs import Files
from epiref.earth.domain import GLOBE
from epiref.earth.pairs import Floats
from epiref.earth.sites import FileRead, Sites, Skipped
from epiref.errors import EpirefError
from epiref.evidence import on_wgs84
from epiref.evidence.results import Finding, StationError
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.sampling.listing import Listing
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.panel import Batches, Listener, PanelAnswers, try_panels
from epiref.search.sources import Chunk
from epiref.verdicts.audit import carry_out
from epiref.verdicts.entries import entry
from epiref.verdicts.passing import run_failures
from epiref.verdicts.plan import Plan, all_built_in, job_where_valid
from epiref.verdicts.report_data import Provenance, Report
from epiref.verdicts.request import Request


@dataclass(frozen=True, kw_only=True)
class NetworkReport(Report):
    events: int
    stations: int
    skipped: tuple[Skipped, ...]
    meets_bound: tuple[str, ...]  # on every pair, and each on the ellipsoid of its own verdict
    not_applicable: tuple[str, ...]  # no pair lies in their domain
    files: tuple[FileRead, ...] = ()


class Network(NamedTuple):
    events: Sites
    stations: Sites
    skipped: tuple[Skipped, ...]


def read_network(
    events: object, stations: object, files: Files, warn: Callable[[str], None]
) -> Network:
    """Read the events and the stations, from paths or from objects, as `files` says."""
    from epiref.catalogs.events_and_stations import read_sites, refuse_input_twice
    from epiref.catalogs.rows import Options

    refuse_input_twice(events, stations)
    how = Options(files.columns, files.encoding, files.skip_bad_rows, warn)
    sources, bad_events = read_sites(events, "event", how)
    receivers, bad_stations = read_sites(stations, "station", how)
    return Network(sources, receivers, (*bad_events, *bad_stations))


class PairSink(NamedTuple):
    """A destination for each pair's results. Workers run `format`, and the caller `write`."""

    format: Callable[[Listing, Job, Batches], str]
    write: Callable[[str], object]


def audit_network(
    request: Request, sites: Network, workers: Workers, sink: PairSink | None = None
) -> NetworkReport:
    """Audit the request's methods, or else all built-in ones, on every event × station pair."""
    listing = Listing(sites.events, sites.stations, crossed=True)
    methods = request.named_methods() or all_built_in()
    jobs = [job for method in methods if (job := job_where_valid(method, request, listing))]
    if sink:  # its rows take far more memory than their numbers do
        jobs = [replace(j, effort=replace(j.effort, chunk=j.effort.chunk // 4)) for j in jobs]
    panels, extremes = _try_every_pair(listing, jobs, workers, sink)
    tested = [job for job in jobs if panels[job].tallies[job.quantity].pairs]
    if not tested:
        valid = "; ".join(f"{method.name} is valid for {method.domain}" for method in methods)
        if request.domain:
            valid = f"--distance is {request.domain}; {valid}"
        raise EpirefError(
            f"no pair was tested: all {listing.size:,} lie outside the domain ({valid})"
        )
    outcomes = carry_out([Plan([job]) for job in tested], workers, panels)
    findings = tuple(
        _with_extremes(outcome.findings[0], job, sites.stations, extremes[job])
        for job, outcome in zip(tested, outcomes, strict=True)
    )
    probed = {job.subject.method.name: job.subject.method for job in jobs}
    return _network_report(request, [probed.get(x.name, x) for x in methods], sites, findings)


class _Extremes(NamedTuple):
    """The worst errors of one job on some of the network's pairs."""

    by_station: Floats  # the largest |error| at each station, or −1 for none
    on_wgs84: list[Graded]  # empty if the job is on WGS84 already


def _try_every_pair(
    listing: Listing, jobs: Sequence[Job], workers: Workers, sink: PairSink | None
) -> tuple[dict[Job, PanelAnswers], dict[Job, _Extremes]]:
    """Return each job's answers, and its worst errors."""
    extremes = {job: _Extremes(np.full(len(listing.stations), -1.0), []) for job in jobs}

    def take(job: Job, digest: tuple[_Extremes, str]) -> None:
        (new, rows), old = digest, extremes[job]
        worst = [*old.on_wgs84, *new.on_wgs84]
        if worst:
            worst = [on_wgs84.keep_worst(job, Graded.join(worst))]
        extremes[job] = _Extremes(np.maximum(old.by_station, new.by_station), worst)
        if sink:
            sink.write(rows)

    listener = Listener(partial(_summarise_chunk, listing, sink.format if sink else None), take)
    return try_panels([jobs] if jobs else [], workers, listener), extremes


def _summarise_chunk(
    listing: Listing,
    format_rows: Callable[[Listing, Job, Batches], str] | None,
    job: Job,
    chunk: Chunk,
    batches: Batches,
) -> tuple[_Extremes, str]:
    """Reduce one chunk to its worst errors, and its rows for the sink."""
    extremes = _Extremes(np.full(len(listing.stations), -1.0), [])
    if job.quantity in batches:
        graded = batches[job.quantity].graded.answered()
        _, stations = listing.ends(graded.lines.serial.astype(int))
        np.maximum.at(extremes.by_station, stations, abs(graded.error))
        if not on_wgs84.is_like_wgs84(job.space.ellipsoid):
            extremes.on_wgs84.append(on_wgs84.worst_on_wgs84(job, graded))
    rows = format_rows(listing, job, batches) if format_rows and not chunk.other_style else ""
    return extremes, rows


def _with_extremes(finding: Finding, job: Job, stations: Sites, extremes: _Extremes) -> Finding:
    """Add the errors at each station and on WGS84, and name the network as the finding's domain."""
    if extremes.on_wgs84:
        finding = replace(finding, on_wgs84=on_wgs84.summarise(job, extremes.on_wgs84))
    columns = (stations.lat.tolist(), stations.lon.tolist(), extremes.by_station.tolist())
    by_station = tuple(
        StationError(name, lat, lon, km if km >= 0 else None)
        for name, lat, lon, km in zip(stations.names, *columns, strict=True)
    )
    limits = "" if job.space.domain == GLOBE else f" ({job.space.domain})"
    return replace(finding, domain=f"the network{limits}", by_station=by_station)


def _network_report(
    request: Request, probed: Sequence[Method], sites: Network, findings: tuple[Finding, ...]
) -> NetworkReport:
    failures, applicable = run_failures(findings, ()), {finding.method for finding in findings}
    meeting = (f.method for f in findings if f.verdict == "confirmed" and not f.outside_domain)
    return NetworkReport(
        provenance=Provenance.now(request.seed),
        request=request.for_storing(probed),
        passed=not failures,
        failures=failures,
        methods=tuple(map(entry, probed)),
        findings=findings,
        events=len(sites.events),
        stations=len(sites.stations),
        skipped=sites.skipped,
        files=tuple(each.source for each in (sites.events, sites.stations) if each.source),
        meets_bound=tuple(meeting),
        not_applicable=tuple(m.name for m in probed if m.name not in applicable),
    )
