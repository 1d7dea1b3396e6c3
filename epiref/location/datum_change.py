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
OLD_METHOD, NEW_METHOD = "jma-bessel", "jma"
_JMA_THRESHOLD_DEG = 0.01  # JMA's paper counts the events that differ by this much


@dataclass(frozen=True, kw_only=True)
class DatumChange:
    """The figures of the comparison that can be set beside those in JMA's paper."""

    grid: str | None
    stations_by_grid: int  # other stations and events are converted by three parameters
    events_by_grid: int
    beyond_papers_limit: int  # events that differ by 0.01° of latitude or of longitude
    remote_events: int  # south of 30°N
    remote_shift_km: Sizes
    other_shift_km: Sizes


def compare(
    experiment: Experiment, grid_source: Path | str, workers: Workers
) -> tuple[Result, DatumChange]:
    """Locate each event on the Tokyo Datum and convert it, and locate it again on JGD2000.

    The shifts are from the new solution to the converted old one. `grid_source` is a TKY2JGD.par
    file, "gsi" or "none".
    """
    stations, events = experiment.stations, experiment.catalogue.events
    station_points = Pairs(stations.lat, stations.lon, stations.lat, stations.lon)
    if not Domain(region=NEAR_JAPAN).holds_places(station_points).any():
        raise EpirefError("no station is in or near Japan, so the Tokyo Datum does not apply")
    grid = None if str(grid_source) == "none" else datum.Grid.read(grid_source)
    lat, lon, stations_by_grid = datum.shift(stations.lat, stations.lon, backward=True, grid=grid)
    if grid and not stations_by_grid.any():
        raise EpirefError(
            f"no station lies on the grid {grid_source}; --grid none uses three parameters alone"
        )
    start = experiment.true_solution()
    start.lat[:], start.lon[:], _ = datum.shift(events.lat, events.lon, backward=True, grid=grid)
    old = experiment.locate(registry.named(OLD_METHOD), Sites(lat, lon), workers, start)
    old.lat[:], old.lon[:], events_by_grid = datum.shift(
        old.lat, old.lon, backward=False, grid=grid
    )
    new = experiment.locate(registry.named(NEW_METHOD), stations, workers)

    result = experiment.result(NAME, new, old)
    located, remote = result.shifts.status == Status.located, events.lat < REMOTE_LAT_DEG
    difference_deg = np.maximum(abs(old.lat - new.lat), abs(wrap(old.lon - new.lon)))
    return result, DatumChange(
        grid=str(grid_source) if grid else None,
        stations_by_grid=int(stations_by_grid.sum()),
        events_by_grid=int((located & events_by_grid).sum()),
        beyond_papers_limit=int((located & (difference_deg >= _JMA_THRESHOLD_DEG)).sum()),
        remote_events=int((located & remote).sum()),
        remote_shift_km=Sizes.of(result.shifts.epicentre_km[located & remote]),
        other_shift_km=Sizes.of(result.shifts.epicentre_km[located & ~remote]),
    )
