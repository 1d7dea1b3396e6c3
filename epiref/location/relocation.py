"""`relocate`: events, stations and methods in, every method's shifts out."""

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
    """The set-up, as a report states it."""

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
class Assumed:
    """How the assumed stations differ from the true ones."""

    matched: int
    unmatched: int  # assumed ones with no true station of their name
    moved: int
    largest_move_km: float


@dataclass(frozen=True, kw_only=True)
class Relocation:
    """docs/location.md describes each field."""

    results: tuple[Result, ...]
    setup: Conditions
    assumed_stations: Assumed | None
    datum_change: DatumChange | None
    skipped: tuple[Skipped, ...]
    files: tuple[FileRead, ...]
    catalogue: Catalogue = field(repr=False, compare=False)
    stations_used: Sites = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Question:
    """A network, and what is to be wrong: the methods, the stations' positions, or the datum."""

    events: Input
    stations: Input
    methods: Sequence[Method] = ()
    assumed: Input | None = None
    datum_change: bool = False
    grid: Path | str | None = None  # gsi by default; "none" for three parameters alone

    def __post_init__(self) -> None:
        for method in self.methods:
            method.require_distance("relocate")
        others = {method.name for method in self.methods} - {datum_change.OLD, datum_change.NEW}
        if self.datum_change and (others or self.assumed is not None):
            raise EpirefError(
                "--datum-change compares jma-bessel on the Tokyo Datum with jma on JGD2000, so it "
                "takes no other method and no --assumed-stations"
            )
        if self.grid is not None and not self.datum_change:
            raise EpirefError("--grid is for --datum-change alone")


def relocate(setup: Setup, question: Question, how: Options, workers: Workers) -> Relocation:
    refuse_input_twice(question.events, question.stations, question.assumed)
    events, skipped = read_sites(question.events, "event", how)
    stations, bad = read_sites(question.stations, "station", how)
    read, believed, assumed, datum = [events, stations], stations, None, None
    if question.assumed is not None:
        wrong, also_bad = read_sites(question.assumed, "station", how)
        bad += also_bad
        read.append(wrong)
        believed, assumed = _as_assumed(stations, wrong)
    experiment = Experiment.of(setup, events, stations)
    if question.datum_change:
        result, datum = datum_change.compare(experiment, question.grid or "gsi", workers)
        results = [result]
    else:
        results = _by_each_method(experiment, question, believed, workers, how.warn)
    used = np.unique(experiment.near.station[experiment.near.used])
    return Relocation(
        results=tuple(results),
        setup=_conditions(experiment),
        assumed_stations=assumed,
        datum_change=datum,
        files=tuple(sites.source for sites in read if sites.source),
        skipped=(*skipped, *bad),
        catalogue=experiment.catalogue,
        stations_used=Sites(stations.lat[used], stations.lon[used]),
    )


def _as_assumed(stations: Sites, assumed: Sites) -> tuple[Sites, Assumed]:
    """The stations at the assumed positions of the same names, and how far that moves them."""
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
    return Sites(lat, lon, stations.names), Assumed(matched, unmatched, moved, float(km.max()))


def _by_each_method(
    experiment: Experiment,
    question: Question,
    believed: Sites,
    workers: Workers,
    warn: Callable[[str], None],
) -> list[Result]:
    # Wrong positions are tried with the true formula, and true ones with every other.
    exact = question.assumed is not None
    methods = question.methods or [m for m in registry.built_in() if bool(m.on_ellipsoid) == exact]
    truth = experiment.truth()
    results = [
        experiment.result(m.name, truth, experiment.locate(m, believed, workers)) for m in methods
    ]
    for method, result in zip(methods, results, strict=True):
        if hint := _wrong_call(method, result):
            warn(f"{method.name}: {hint}")
    return results


def _wrong_call(method: Method, result: Result) -> str | None:
    """The flags that code seems to need, if it loses most events or moves them far."""
    plausible = result.located > result.events / 2 and (result.epicentre_shift_km.median or 0) < 1
    return None if method.built_in or plausible else call_hint(method, Space(method.domain, WGS84))


def _conditions(experiment: Experiment) -> Conditions:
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
        distinct_sites=experiment.sites,
        default_depth_km=setup.depth_km,
        given_default_depth=0 if setup.depth_km is None else int(np.isnan(given).sum()),
        put_at_surface=int((given < 0).sum()),
    )
