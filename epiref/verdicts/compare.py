"""Comparing methods by bands of distance. Each cell of the table is an audit of one band.

A cell audits the distance alone, without causes or properties. The bands share the fair samples
equally, and all methods get the same ones, except where a method is valid in only a part of a band.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import WGS84, parse_ellipsoid
from epiref.earth.sites import FileRead, Skipped
from epiref.errors import EpirefError
from epiref.evidence.calling.hint import no_answer_anywhere
from epiref.evidence.results import Finding, Verdict, Witness
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE
from epiref.running.workers import Workers
from epiref.sampling.fair import best_sampler
from epiref.sampling.listing import Listing
from epiref.search.effort import effort_for
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers, sharing_pairs, try_panels
from epiref.search.sources import ListedPairs
from epiref.verdicts.audit import Reproduced, carry_out, report_of
from epiref.verdicts.network import Network
from epiref.verdicts.plan import Plan, job_where_valid
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request

_FEWEST_SAMPLES = 2000  # in a band, unless fewer are asked for. They give an RMS to about 2%
_FEWEST_HARD = 16_384  # tries at hard geometry in a band


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One method's error in one band of distance. A cell with no verdict is blank."""

    method: str
    from_km: float
    to_km: float
    max_km: float | None = None  # the size of the worst error
    rms_km: float | None = None
    bias_km: float | None = None
    no_answer: int = 0
    partial: bool = False  # the method is valid in only a part of the band
    worst: Witness | None = None
    verdict: Verdict | None = None
    finding: int | None = None  # the place of the cell's audit in the report's `findings`


@dataclass(frozen=True, kw_only=True)
class ComparisonReport(Report):
    """A table of methods against bands of distance. docs/compare.md describes each field."""

    ellipsoid: str
    cells: tuple[Cell, ...]  # method by method, and band by band for each
    # The rest is for a network.
    events: int | None = None
    stations: int | None = None
    skipped: tuple[Skipped, ...] = ()
    files: tuple[FileRead, ...] = ()


def compare(request: Request, sites: Network | None, workers: Workers) -> ComparisonReport:
    """Audit each method in each band of distance, on a domain or on a network's pairs."""
    request = replace(request, ellipsoid=request.ellipsoid or WGS84.name)
    bands, methods = _bands_of(request), compared_methods(request)
    listing = Listing(sites.events, sites.stations, crossed=True) if sites else None

    # How to call a method is settled once, on the whole range, so all its cells are of one formula.
    whole_range = on_whole_range(request)
    wholes = [job_where_valid(method, whole_range, listing) for method in methods]
    jobs: dict[tuple[str, Domain], Job] = {}
    for whole in _with_same_samples(list(filter(None, wholes)), request, len(bands)):
        for band in bands:
            if job := _job_in_band(whole, band):
                jobs[whole.subject.method.name, band] = job

    panels = try_panels(sharing_pairs(list(jobs.values())), workers)
    jobs = {key: job for key, job in jobs.items() if _has_pairs(panels[job])}
    if not jobs:
        valid = "; ".join(f"{method.name} is valid for {method.domain}" for method in methods)
        raise EpirefError(f"no pair to compare on: the bands ask for {whole_range.domain}; {valid}")
    _refuse_code_with_no_answer(list(jobs.values()), panels)
    plans = [Plan([job], is_cell=True) for job in jobs.values()]
    report = report_of(request, plans, carry_out(plans, workers, panels), Reproduced())

    cells = []
    numbers = {key: number for number, key in enumerate(jobs)}
    for method in methods:
        for band in bands:
            cell = Cell(method=method.name, from_km=band.distances[0], to_km=band.distances[1])
            if (number := numbers.get((method.name, band))) is not None:
                finding = report.findings[number]
                cell = _filled_in(cell, finding, number, _is_partial(method, band, finding))
            cells.append(cell)
    report = replace(report, methods=tuple(dict.fromkeys(report.methods)))
    ellipsoid = parse_ellipsoid(request.ellipsoid or WGS84.name).name
    comparison = ComparisonReport(**vars(report), ellipsoid=ellipsoid, cells=tuple(cells))
    if sites is None:
        return comparison
    return replace(
        comparison,
        events=len(sites.events),
        stations=len(sites.stations),
        skipped=sites.skipped,
        files=tuple(each.source for each in (sites.events, sites.stations) if each.source),
    )


def on_whole_range(request: Request) -> Request:
    """Give a comparison's request the domain that all its bands make together."""
    bands = _bands_of(request)
    return replace(request, domain=replace(bands[0], max_distance_km=bands[-1].max_distance_km))


def _bands_of(request: Request) -> list[Domain]:
    """Cut the request's domain into its bands of distance."""
    places = request.domain or GLOBE
    if places.distances != GLOBE.distances:
        raise EpirefError("the bands set the distances, so leave those out of the domain")
    return [
        replace(places, min_distance_km=low, max_distance_km=high)
        for low, high in pairwise(request.bands_km or ())
    ]


def compared_methods(request: Request) -> list[Method]:
    """Find the methods that a request names, and give each a name that no other has."""
    named = request.named_methods()
    if not named:
        raise EpirefError("name the methods to compare; `epiref methods` lists the built-in ones")
    uses = Counter(method.name for method in named)
    methods: dict[str, Method] = {}
    for number, method in enumerate(named, 1):
        _require_distance(method)
        name = method.name
        if uses[name] > 1 and method.own_flags:
            name += f" {method.own_flags}"
        if name in methods:
            name += f" ({number})"
        methods[name] = replace(method, name=name, stages=())  # stages are only for a budget
    return list(methods.values())


def _require_distance(method: Method) -> None:
    if method.calling.judged != DISTANCE:
        gives = method.calling.given_quantity.words
        raise EpirefError(f"compare needs epicentral distances; {method.name} gives the {gives}")


def _with_same_samples(jobs: Sequence[Job], request: Request, bands: int) -> list[Job]:
    """Give all jobs one panel: that of an audit of the slowest code, split among the bands."""
    if not jobs:
        return []
    slowest = min(jobs, key=lambda job: job.effort.chunk)
    speed = request.speeds.get(slowest.subject.method.name, slowest.subject.speed)
    in_all = slowest.effort.samples
    in_each = max(ceil(in_all / bands), min(in_all, _FEWEST_SAMPLES))
    effort = effort_for(speed, in_each, request.effort)
    hard = max(slowest.effort.hard // bands, _FEWEST_HARD)  # which cost the most to draw
    effort = replace(effort, hard=min(hard, effort.hard))
    # A cell shows neither directions nor ranges of use, so those are not searched for.
    return [replace(job, effort=effort, quantities=(DISTANCE,), levels_km=()) for job in jobs]


def _job_in_band(whole: Job, band: Domain) -> Job | None:
    """Narrow a job to one band of distance. The result is None if no pair can lie there."""
    _require_distance(whole.subject.method)  # its answers may have shown another quantity
    domain = band.overlap(whole.space.domain)
    if domain is None:
        return None
    space, source = replace(whole.space, domain=domain), whole.source
    if isinstance(source, ListedPairs):
        return replace(whole, source=replace(source, space=space, asked=band))
    try:
        best_sampler(space)
    except EpirefError:
        return None
    probed = source.probed.take(space.holds(source.probed)) if source.probed else None
    return replace(whole, source=replace(source, space=space, probed=probed))


def _has_pairs(panel: PanelAnswers) -> bool:
    return bool(panel.tallies[DISTANCE].pairs or panel.tallies[DISTANCE].untested)


def _refuse_code_with_no_answer(jobs: Sequence[Job], panels: dict[Job, PanelAnswers]) -> None:
    """Refuse code that answers in no band, as an audit does. It is probably called wrongly."""
    answering = {job.subject.method.name for job in jobs if panels[job].tallies[DISTANCE].worst()}
    for job in jobs:
        method, failures = job.subject.method, panels[job].tallies[DISTANCE].failures
        if method.name not in answering and job.source.searchable and not method.built_in:
            raise no_answer_anywhere(method, failures[0][1], None)


def _is_partial(method: Method, band: Domain, finding: Finding) -> bool:
    """Whether some of the band's pairs lie outside the method's valid domain."""
    if finding.domain_kind == "network" or band.pairs:
        return finding.outside_domain > 0
    (south, north), (low, high) = band.latitudes, band.band
    reachable = replace(band, mean_lat_deg=(max(south, low), min(north, high)))
    return bool(method.domain.pairs) or not reachable.within(method.domain)


def _filled_in(blank: Cell, finding: Finding, number: int, is_partial: bool) -> Cell:
    error_km = finding.worst.error_km if finding.worst else None
    return replace(
        blank,
        max_km=None if error_km is None else abs(error_km),
        rms_km=finding.rms_km,
        bias_km=finding.bias_km,
        no_answer=finding.no_answer,
        partial=is_partial,
        worst=finding.worst,
        verdict=finding.verdict,
        finding=number,
    )
