"""Events located from exact times, with the distances that a formula gives.

Each round asks the formula once, for all events together, and then solves without it. A call of
foreign code is slow, and its rounding would trip a solver that asked at every step.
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
from epiref.location.neighbours import Neighbours, with_each_station
from epiref.location.setup import Setup
from epiref.location.shifts import Status
from epiref.location.time_table import PHASES

_PROBE_KM = 10.0  # far enough that a formula's rounding hardly shows in its slope
_MOST_ROUNDS = 10
_SETTLED_KM, _SETTLED_SHARE = 1e-6, 1e-2  # of the move so far. Another round would add far less
_JITTER_S = 0.01  # RMS. A formula that rounds never settles, but its times come to within this
_RUNAWAY_KM = 500.0
_MARGIN = 1.1  # how far past a model's last depth and distance its times are trusted


class Solution(NamedTuple):
    """Events as one locator has them. Only the places of those that are `located` mean anything."""

    status: Ints
    lat: Floats
    lon: Floats
    depth_km: Floats
    origin_s: Floats
    time_error_s: Floats  # at the true hypocentre, by event, station and phase


def _arrivals(setup: Setup, near: Neighbours, depth_km: Floats) -> tuple[Mask, Floats]:
    """Which picks there are, and their exact times."""
    picked = np.isin(PHASES, setup.phases)[:, None, None] & near.used
    return picked, setup.model.times(near.distance_km * near.used, depth_km[:, None]).time_s


def pick_scatter(setup: Setup, near: Neighbours, depth_km: Floats) -> Floats:
    """What errors in the picks would do with true distances. See `least_squares.scatter`."""
    distance, azimuth = near.distance_km * near.used, np.radians(near.azimuth_deg, dtype=float)
    gradient = -2 * distance * np.array([np.sin(azimuth), np.cos(azimuth)])
    picked, times = _arrivals(setup, near, depth_km)
    problem = LocalProblem(setup.model, setup.fix_depth, picked, times, distance, gradient)
    return scatter(problem, depth_km, setup.pick_error_s)


@dataclass(frozen=True)
class Locator:
    setup: Setup
    formula: Callable[[Pairs], Floats]  # km, or NaN
    stations: Sites  # where it believes them to be

    def locate(self, lat: Floats, lon: Floats, depth_km: Floats, near: Neighbours) -> Solution:
        """From the given hypocentres, with the times of `near`'s true distances."""
        model, count = self.setup.model, len(lat)
        lat, lon = lat.copy(), lon.copy()
        depth, origin_s = np.maximum(depth_km, SURFACE_KM), np.zeros(count)
        picked, arrival_s = _arrivals(self.setup, near, depth)
        rows, moved_km, converged = np.arange(count), np.zeros(count), np.zeros(count, dtype=bool)
        for round_ in range(_MOST_ROUNDS):
            distance, gradient = self._ask_formula(lat[rows], lon[rows], near.take(rows))
            if round_ == 0:
                answered = np.isfinite(distance.sum(axis=1))
                error_s = model.times(distance, depth[:, None]).time_s - arrival_s
            times = picked[:, rows], arrival_s[:, rows]
            problem = LocalProblem(model, self.setup.fix_depth, *times, distance, gradient)
            place, origin_s[rows], change_s, solved = solve(problem, depth[rows])
            east, north, depth[rows] = place.T
            step_km = np.hypot(east, north)
            moved_km[rows] += step_km
            solved &= (step_km < _RUNAWAY_KM) & (depth[rows] < _MARGIN * model.deepest_km)
            solved &= (distance < _MARGIN * model.furthest_km).all(axis=1)
            _move(lat, lon, rows[solved], np.arctan2(east, north)[solved], step_km[solved])
            settled = step_km <= _SETTLED_KM + _SETTLED_SHARE * moved_km[rows]
            converged[rows] = solved & (settled | (change_s <= _JITTER_S))
            rows = rows[solved & ~settled]
            if not rows.size:
                break
        depth = depth_km + (depth - np.maximum(depth_km, SURFACE_KM))
        status = np.select([~answered, ~converged], [Status.no_answer, Status.unconverged])
        return Solution(status, lat, lon, depth, origin_s, error_s.transpose(1, 2, 0))

    def _ask_formula(self, lat: Floats, lon: Floats, near: Neighbours) -> tuple[Floats, Floats]:
        """The formula's distances, and the gradients of their squares, east and north."""
        steps = np.full(len(lat), _PROBE_KM)
        around = [reference.direct(WGS84, lat, lon, 0 * lat + a, steps) for a in (90, 0, 270, 180)]
        places = [(lat, lon), *((line.lat2, line.lon2) for line, _ in around)]
        used = near.used.ravel()
        asked = Pairs.join(
            with_each_station(*at, self.stations, near.station).take(used) for at in places
        )
        answers = self.formula(asked).reshape(len(places), -1)
        km = np.zeros((len(places), *near.used.shape))
        km[:, near.used] = np.where((answers >= 0) & (answers < 1e12), answers, np.nan)
        change = (km[1:] ** 2 - km[0] ** 2 - _PROBE_KM**2) / _PROBE_KM
        # At the edge of a method's domain, one side may have no answer.
        ahead, behind = change[:2], -change[2:]
        both = np.where(np.isnan(ahead), behind, ahead) + np.where(np.isnan(behind), ahead, behind)
        return km[0], both / 2


def _move(lat: Floats, lon: Floats, rows: Ints, azimuth_rad: Floats, km: Floats) -> None:
    if (moving := km > 0).any():
        rows, azimuth = rows[moving], np.degrees(azimuth_rad[moving])
        moved, _ = reference.direct(WGS84, lat[rows], lon[rows], azimuth, km[moving])
        lat[rows], lon[rows] = moved.lat2, moved.lon2
