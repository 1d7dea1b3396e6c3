"""`relocate`: read a network, and measure how far each method moves its hypocentres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from epiref.catalogs.events_and_stations import read_sites, refuse_input_twice
from epiref.catalogs.inputs import Input
from epiref.catalogs.rows import Options
from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Pairs
from epiref.earth.sites import FileRead, Sites, Skipped
from epiref.errors import EpirefError
from epiref.evidence.calling.hint import call_hint
from epiref.location import datum_change
from epiref.location.datum_change import DatumChange
from epiref.location.experiment import Experiment
from epiref.location.setup import Setup
from epiref.location.shifts import Catalogue, Result
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.running.workers import Workers
from epiref.sampling.space import Space


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The set-up of the experiment, as a report states it."""

    model: str
    phases: tuple[str, ...]
    nearest: int
    fewest_stations: int
    within_km: float
    deepest_km: float
    fix_depth: bool
    p_pick_error_s: float
    s_pick_error_s: float
    events: int
    stations: int
    distinct_sites: int
    default_depth_km: float | None
    given_default_depth: int
    put_at_surface: int


@dataclass(frozen=True)
class AssumedStations:
    """A summary of how the assumed positions of the stations differ from the true ones."""

    matched: int
    unmatched: int  # assumed stations whose name no true station has
    moved: int
    largest_move_km: float


@dataclass(frozen=True, kw_only=True)
class Relocation:
    """The result of `relocate`. docs/location.md describes each field."""

    results: tuple[Result, ...]
    setup: Conditions
    assumed_stations: AssumedStations | None
    datum_change: DatumChange | None
    skipped: tuple[Skipped, ...]
    files: tuple[FileRead, ...]
    catalogue: Catalogue = field(repr=False, compare=False)
    stations_used: Sites = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Question:
    """A network, and the error whose effect is wanted: in formula, station positions or datum."""

    events: Input
    stations: Input
    methods: Sequence[Method] = ()
    assumed: Input | None = None  # a file of wrong positions for the stations
    datum_change: bool = False
    grid: Path | str | None = None  # gsi by default; "none" for three parameters alone

    def __post_init__(self) -> None:
        for method in self.methods:
            method.require_distance("relocate")
        others = {method.name for method in self.methods} - {
            datum_change.OLD_METHOD,
            datum_change.NEW_METHOD,
        }
        if self.datum_change and (others or self.assumed is not None):
            raise EpirefError(
                "--datum-change compares jma-bessel on the Tokyo Datum with jma on JGD2000, so it "
                "takes no other method and no --assumed-stations"
            )
        if self.grid is not None and not self.datum_change:
            raise EpirefError("--grid is for --datum-change alone")


def relocate(setup: Setup, question: Question, reading: Options, workers: Workers) -> Relocation:
    """Read the network's files, locate each event again, and summarise the shifts."""
    refuse_input_twice(question.events, question.stations, question.assumed)
    events, skipped_events = read_sites(question.events, "event", reading)
    stations, skipped_stations = read_sites(question.stations, "station", reading)
    sites_read, skipped = [events, stations], [*skipped_events, *skipped_stations]
    assumed_stations, assumed_summary = stations, None
    if question.assumed is not None:
        wrong_stations, skipped_wrong = read_sites(question.assumed, "station", reading)
        sites_read.append(wrong_stations)
        skipped += skipped_wrong
        assumed_stations, assumed_summary = _move_to_assumed_positions(stations, wrong_stations)

    experiment = Experiment.of(setup, events, stations)
    if question.datum_change:
        result, datum = datum_change.compare(experiment, question.grid or "gsi", workers)
        results = [result]
    else:
        datum = None
        results = _run_methods(experiment, question, assumed_stations, workers, reading.warn)

    used = np.unique(experiment.near.station[experiment.near.used])
    return Relocation(
        results=tuple(results),
        setup=_describe_conditions(experiment),
        assumed_stations=assumed_summary,
        datum_change=datum,
        files=tuple(sites.source for sites in sites_read if sites.source),
        skipped=tuple(skipped),
        catalogue=experiment.catalogue,
        stations_used=Sites(stations.lat[used], stations.lon[used]),
    )


def _move_to_assumed_positions(stations: Sites, assumed: Sites) -> tuple[Sites, AssumedStations]:
    """Move each station to the assumed position of the same name, and summarise the moves."""
    rows = {name: row for row, name in enumerate(assumed.names)}
    match = np.array([rows.get(name, -1) for name in stations.names])
    found = match >= 0
    if not found.any():
        raise EpirefError(
            f"no assumed station, such as {assumed.names[0]!r}, has the name of a true one, such "
            f"as {stations.names[0]!r}; they are matched by name"
        )
    lat = np.where(found, assumed.lat[match], stations.lat)
    lon = np.where(found, assumed.lon[match], stations.lon)
    km = reference.inverse(WGS84, Pairs(stations.lat, stations.lon, lat, lon)).distance_km
    matched, moved = int(found.sum()), int((km > 1e-6).sum())
    unmatched = max(len(assumed) - matched, 0)
    return Sites(lat, lon, stations.names), AssumedStations(
        matched, unmatched, moved, float(km.max())
    )


def _run_methods(
    experiment: Experiment,
    question: Question,
    assumed_stations: Sites,
    workers: Workers,
    warn: Callable[[str], None],
) -> list[Result]:
    """Locate the events with each method, and warn of code that seems to be called wrongly."""
    if question.methods:
        methods = question.methods
    elif question.assumed is not None:  # wrong positions are tried with the exact formula
        methods = [method for method in registry.built_in() if method.on_ellipsoid]
    else:
        methods = [method for method in registry.built_in() if not method.on_ellipsoid]

    truth, results = experiment.true_solution(), []
    for method in methods:
        solution = experiment.locate(method, assumed_stations, workers)
        result = experiment.result(method.name, truth, solution)
        results.append(result)

        most_were_located = result.located > result.events / 2
        shifts_are_small = (result.epicentre_shift_km.median or 0) < 1
        if method.built_in or (most_were_located and shifts_are_small):
            continue
        if hint := call_hint(method, Space(method.domain, WGS84)):
            warn(f"{method.name}: {hint}")
    return results


def _describe_conditions(experiment: Experiment) -> Conditions:
    setup, events = experiment.setup, experiment.catalogue.events
    given = events.depths_or_nan()
    return Conditions(
        model=str(setup.model),
        phases=setup.phases,
        nearest=setup.nearest,
        fewest_stations=setup.fewest_sites,
        within_km=setup.model.furthest_km,
        deepest_km=setup.model.deepest_km,
        fix_depth=setup.fix_depth,
        p_pick_error_s=setup.pick_error_s[0],
        s_pick_error_s=setup.pick_error_s[1],
        events=len(events),
        stations=len(experiment.stations),
        distinct_sites=experiment.site_count,
        default_depth_km=setup.depth_km,
        given_default_depth=0 if setup.depth_km is None else int(np.isnan(given).sum()),
        put_at_surface=int((given < 0).sum()),
    )
