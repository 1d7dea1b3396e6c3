"""The comparison in section 3.4 of JMA's paper: convert old hypocentres, or locate them again."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epiref.catalogs.conversion import NEAR_JAPAN, REMOTE_LAT_DEG
from epiref.earth import datum
from epiref.earth.domain import Domain
from epiref.earth.pairs import Pairs, wrap
from epiref.earth.sites import Sites
from epiref.errors import EpirefError
from epiref.location.experiment import Experiment
from epiref.location.shifts import Result, Sizes, Status
from epiref.plugins import registry
from epiref.running.workers import Workers

NAME = "datum-change"
OLD, NEW = "jma-bessel", "jma"
PAPERS_LIMIT_DEG = 0.01


@dataclass(frozen=True, kw_only=True)
class DatumChange:
    grid: str | None
    stations_by_grid: int  # the rest, and the other events, go by three parameters
    events_by_grid: int
    beyond_papers_limit: int  # events that differ by 0.01° of latitude or of longitude
    remote_events: int  # south of 30°N
    remote_shift_km: Sizes
    other_shift_km: Sizes


def compare(
    experiment: Experiment, source: Path | str, workers: Workers
) -> tuple[Result, DatumChange]:
    """The shifts are from the new solution to the converted old one. `source` is the grid's."""
    stations, events = experiment.stations, experiment.catalogue.events
    in_place = Pairs(stations.lat, stations.lon, stations.lat, stations.lon)
    if not Domain(region=NEAR_JAPAN).holds_places(in_place).any():
        raise EpirefError("no station is in or near Japan, so the Tokyo Datum does not apply")
    grid = None if str(source) == "none" else datum.Grid.read(source)
    lat, lon, stations_by_grid = datum.shift(stations.lat, stations.lon, backward=True, grid=grid)
    if grid and not stations_by_grid.any():
        raise EpirefError(
            f"no station lies on the grid {source}; --grid none uses three parameters alone"
        )
    start = experiment.truth()
    start.lat[:], start.lon[:], _ = datum.shift(events.lat, events.lon, backward=True, grid=grid)
    old = experiment.locate(registry.named(OLD), Sites(lat, lon), workers, start)
    old.lat[:], old.lon[:], by_grid = datum.shift(old.lat, old.lon, backward=False, grid=grid)
    new = experiment.locate(registry.named(NEW), stations, workers)

    result = experiment.result(NAME, new, old)
    located, remote = result.shifts.status == Status.located, events.lat < REMOTE_LAT_DEG
    apart_deg = np.maximum(abs(old.lat - new.lat), abs(wrap(old.lon - new.lon)))
    return result, DatumChange(
        grid=str(source) if grid else None,
        stations_by_grid=int(stations_by_grid.sum()),
        events_by_grid=int((located & by_grid).sum()),
        beyond_papers_limit=int((located & (apart_deg >= PAPERS_LIMIT_DEG)).sum()),
        remote_events=int((located & remote).sum()),
        remote_shift_km=Sizes.of(result.shifts.epicentre_km[located & remote]),
        other_shift_km=Sizes.of(result.shifts.epicentre_km[located & ~remote]),
    )
