"""Locating events from exact arrival times, with the distances that a formula gives.

Each round calls the formula once, for all events together, and then solves a local problem without
it. Foreign code is slow to call, and its rounding would upset a solver that called it at every
step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.earth.sites import Sites
from epiref.location.least_squares import SURFACE_KM, LocalProblem, scatter, solve
from epiref.location.neighbours import NearestStations, epicentre_station_pairs
from epiref.location.setup import Setup
from epiref.location.shifts import Status
from epiref.location.time_table import PHASES

_GRADIENT_STEP_KM = 10.0  # far enough that a formula's rounding hardly affects its gradient
_MAX_ROUNDS = 10
# The last round moves an event less than this length plus this share of its move so far.
# Another round would add far less.
_CONVERGED_KM, _CONVERGED_SHARE = 1e-6, 1e-2
# A formula that rounds its answers never converges, but its RMS change in time falls below this.
_ROUNDING_NOISE_S = 0.01
_DIVERGED_KM = 500.0
_EXTRAPOLATION_FACTOR = 1.1  # how far past a model's last depth and distance its times are trusted


class Solution(NamedTuple):
    """The hypocentres of some events. A position is meaningful only if its status is `located`."""

    status: Ints
    lat: Floats
    lon: Floats
    depth_km: Floats
    origin_s: Floats
    time_error_s: Floats  # at the true hypocentre, by event, station and phase


def _exact_arrivals(setup: Setup, near: NearestStations, depth_km: Floats) -> tuple[Mask, Floats]:
    """Mark the picks that exist, and compute their exact times, by phase, event and station."""
    picked = np.isin(PHASES, setup.phases)[:, None, None] & near.used
    return picked, setup.model.times(near.distance_km * near.used, depth_km[:, None]).time_s


def pick_scatter(setup: Setup, near: NearestStations, depth_km: Floats) -> Floats:
    """Estimate how far random errors in picks would move each event, given true distances."""
    distance, azimuth = near.distance_km * near.used, np.radians(near.azimuth_deg, dtype=float)
    gradient = -2 * distance * np.array([np.sin(azimuth), np.cos(azimuth)])
    picked, times = _exact_arrivals(setup, near, depth_km)
    problem = LocalProblem(setup.model, setup.fix_depth, picked, times, distance, gradient)
    return scatter(problem, depth_km, setup.pick_error_s)


@dataclass(frozen=True)
class Locator:
    setup: Setup
    formula: Callable[[Pairs], Floats]  # distances in km, or NaN for no answer
    stations: Sites  # at their assumed positions

    def locate(self, lat: Floats, lon: Floats, depth_km: Floats, near: NearestStations) -> Solution:
        """Locate events from the given starts, using times made from `near`'s true distances."""
        model, count = self.setup.model, len(lat)
        lat, lon = lat.copy(), lon.copy()
        depth, origin_s = np.maximum(depth_km, SURFACE_KM), np.zeros(count)
        picked, arrival_s = _exact_arrivals(self.setup, near, depth)
        rows, moved_km, converged = np.arange(count), np.zeros(count), np.zeros(count, dtype=bool)
        for round_ in range(_MAX_ROUNDS):
            distance, gradient = self._distances_and_gradients(
                lat[rows], lon[rows], near.take(rows)
            )
            if round_ == 0:
                answered = np.isfinite(distance.sum(axis=1))
                error_s = model.times(distance, depth[:, None]).time_s - arrival_s
            times = picked[:, rows], arrival_s[:, rows]
            problem = LocalProblem(model, self.setup.fix_depth, *times, distance, gradient)
            position, origin_s[rows], change_s, solved = solve(problem, depth[rows])
            east, north, depth[rows] = position.T
            step_km = np.hypot(east, north)
            moved_km[rows] += step_km
            solved &= step_km < _DIVERGED_KM
            solved &= depth[rows] < _EXTRAPOLATION_FACTOR * model.deepest_km
            solved &= (distance < _EXTRAPOLATION_FACTOR * model.furthest_km).all(axis=1)
            if (moving := solved & (step_km > 0)).any():
                moved, azimuth = rows[moving], np.degrees(np.arctan2(east, north)[moving])
                line, _ = reference.direct(WGS84, lat[moved], lon[moved], azimuth, step_km[moving])
                lat[moved], lon[moved] = line.lat2, line.lon2
            step_is_small = step_km <= _CONVERGED_KM + _CONVERGED_SHARE * moved_km[rows]
            converged[rows] = solved & (step_is_small | (change_s <= _ROUNDING_NOISE_S))
            rows = rows[solved & ~step_is_small]
            if not rows.size:
                break
        depth = depth_km + (depth - np.maximum(depth_km, SURFACE_KM))
        status = np.select([~answered, ~converged], [Status.no_answer, Status.unconverged])
        return Solution(status, lat, lon, depth, origin_s, error_s.transpose(1, 2, 0))

    def _distances_and_gradients(
        self, lat: Floats, lon: Floats, near: NearestStations
    ) -> tuple[Floats, Floats]:
        """Get the formula's distances, and the east and north gradients of their squares.

        The gradients are central differences, from a point on each side of the epicentre.
        """
        steps = np.full(len(lat), _GRADIENT_STEP_KM)
        around = [
            reference.direct(WGS84, lat, lon, 0 * lat + azimuth, steps)
            for azimuth in (90, 0, 270, 180)
        ]
        points = [(lat, lon), *((line.lat2, line.lon2) for line, _ in around)]
        used = near.used.ravel()
        pairs = Pairs.join(
            epicentre_station_pairs(*point, self.stations, near.station).take(used)
            for point in points
        )
        answers = self.formula(pairs).reshape(len(points), -1)
        km = np.zeros((len(points), *near.used.shape))
        km[:, near.used] = np.where((answers >= 0) & (answers < 1e12), answers, np.nan)
        change = (km[1:] ** 2 - km[0] ** 2 - _GRADIENT_STEP_KM**2) / _GRADIENT_STEP_KM
        # At the edge of a method's domain, one side may have no answer.
        ahead, behind = change[:2], -change[2:]
        ahead = np.where(np.isnan(ahead), behind, ahead)
        behind = np.where(np.isnan(behind), ahead, behind)
        return km[0], (ahead + behind) / 2
