"""The experiment: make exact arrival times, and locate each event again with a method."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints, Pairs
from epiref.earth.sites import Sites
from epiref.errors import EpirefError
from epiref.evidence.one_pair import ready, valid_at
from epiref.location.locator import Locator, Solution, pick_scatter
from epiref.location.neighbours import (
    NearestStations,
    distinct_sites,
    epicentre_station_pairs,
    find_nearest,
)
from epiref.location.setup import Setup
from epiref.location.shifts import Catalogue, EventShifts, Result, Status, summarise
from epiref.location.time_table import PHASES
from epiref.plugins.method import Method
from epiref.running.workers import Workers

_PAIRS_PER_TASK = 8000


@dataclass(frozen=True, eq=False)
class Experiment:
    """A network that is ready for its events to be located with any method."""

    setup: Setup
    catalogue: Catalogue
    stations: Sites
    site_count: int  # stations at the same place count as one site
    near: NearestStations

    @classmethod
    def of(cls, setup: Setup, events: Sites, stations: Sites) -> "Experiment":
        """Choose each event's stations, and estimate the scatter that errors in picks cause."""
        depth_km, sites = _event_depths(events, setup.depth_km), distinct_sites(stations)
        near = find_nearest(events, stations, sites, setup.nearest, setup.model.furthest_km)
        counts = near.used.sum(axis=1)
        status = np.select(
            [counts < setup.fewest_sites, np.isnan(depth_km), depth_km > setup.model.deepest_km],
            [Status.too_few_stations, Status.no_depth, Status.too_deep],
        ).astype(np.int8)
        scatter, gap_deg = np.full((3, len(events)), np.nan), np.full(len(events), np.nan)
        for rows in _pending_batches(status, near):
            batch = near.take(rows)
            scatter[:, rows] = pick_scatter(setup, batch, depth_km[rows])
            gap_deg[rows] = batch.gap_deg()
            status[rows[np.isnan(scatter[0, rows])]] = Status.unconverged
        catalogue = Catalogue(events, depth_km, status, near.used, gap_deg, scatter)
        return cls(setup, catalogue, stations, len(sites), near)

    def true_solution(self) -> Solution:
        """A new `Solution` with every event at its true hypocentre."""
        events = self.catalogue.events
        return Solution(
            status=self.catalogue.status.copy(),
            lat=events.lat.copy(),
            lon=events.lon.copy(),
            depth_km=self.catalogue.depth_km.copy(),
            origin_s=np.zeros(len(events)),
            time_error_s=np.zeros((*self.near.used.shape, len(PHASES)), dtype=np.float32),
        )

    def locate(
        self,
        method: Method,
        assumed_stations: Sites,
        workers: Workers,
        start: Solution | None = None,
    ) -> Solution:
        """Locate the events with a method's distances to the assumed positions of the stations.

        The search begins at `start`, which is updated in place, or else at the true hypocentres.
        """
        solution = self.true_solution() if start is None else start
        near, subject = self.near, None
        for rows in _pending_batches(solution.status, near):
            pairs = epicentre_station_pairs(
                solution.lat[rows], solution.lon[rows], assumed_stations, near.station[rows]
            )
            valid = valid_at(method, pairs).reshape(len(rows), -1)
            solution.status[rows[(near.used[rows] & ~valid).any(axis=1)]] = Status.outside_domain
            if not subject and valid.any():
                subject = ready(method, pairs.take(np.flatnonzero(valid)[:8]))
        if not subject:
            return solution
        locator = Locator(self.setup, subject.distance_km, assumed_stations)

        def task(rows: Ints) -> Solution:
            return locator.locate(
                solution.lat[rows], solution.lon[rows], solution.depth_km[rows], near.take(rows)
            )

        batches = _pending_batches(solution.status, near)
        for rows, found in workers.map(method.name, task, batches, ahead=4):
            for column, values in zip(solution, found, strict=True):
                column[rows] = values
        return solution

    def result(self, name: str, before: Solution, after: Solution) -> Result:
        """Measure the shifts from one solution to another, and summarise them."""
        status = np.where(after.status == Status.located, before.status, after.status)
        located = status == Status.located
        line = reference.inverse(WGS84, Pairs(before.lat, before.lon, after.lat, after.lon))
        azimuth = np.radians(line.azimuth_deg)
        changes = (
            line.distance_km * np.cos(azimuth),
            line.distance_km * np.sin(azimuth),
            after.depth_km - before.depth_km,
            after.origin_s - before.origin_s,
        )
        # Adding 0.0 turns -0.0 into 0.0.
        shifts = EventShifts(status, *(np.where(located, x + 0.0, np.nan) for x in changes))
        return summarise(name, self.catalogue, shifts, after.time_error_s - before.time_error_s)


def _event_depths(events: Sites, default_km: float | None) -> Floats:
    """Fill in missing depths, and put any event above sea level at the model's surface."""
    if events.depth_km is None and default_km is None:
        raise EpirefError("the events have no depths; give them one with --depth KM (depth_km=)")
    given = events.depths_or_nan()
    filled = np.where(np.isnan(given), np.nan if default_km is None else default_km, given)
    return np.maximum(filled, 0)


def _pending_batches(status: Ints, near: NearestStations) -> list[Ints]:
    """Split the indices of the events that have not been left out into batches."""
    rows = np.flatnonzero(status == Status.located)
    size = max(_PAIRS_PER_TASK // near.used.shape[1], 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]
