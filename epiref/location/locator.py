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
from epiref.location.least_squares import SURFACE_KM, Problem, scatter, solve
from epiref.location.neighbours import Neighbours, crossed
from epiref.location.setup import Setup
from epiref.location.table import PHASES

_PROBE_KM = 10.0  # far enough that a formula's rounding hardly shows in its slope
_MOST_ROUNDS = 10
_SETTLED_KM, _SETTLED_SHARE = 1e-6, 1e-2  # of the way come. A further round would move far less
_JITTER_S = 0.01  # RMS. A formula that rounds never settles, but its times come to within this
_RUNAWAY_KM = 500.0
_MARGIN = 1.1  # how far past a model's last depth and distance its times are trusted


class Hypocentres(NamedTuple):
    lat: Floats
    lon: Floats
    depth_km: Floats


class Located(NamedTuple):
    """One value for each event. Only those that converged mean anything."""

    lat: Floats
    lon: Floats
    depth_km: Floats
    origin_s: Floats
    answered: Mask  # the formula gave a distance from the true epicentre to every station
    converged: Mask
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
    problem = Problem(setup.model, setup.fix_depth, picked, times, distance, gradient)
    return scatter(problem, depth_km, setup.pick_error_s)


@dataclass(frozen=True)
class Locator:
    setup: Setup
    formula: Callable[[Pairs], Floats]  # km, or NaN
    stations: Sites  # where it believes them to be

    def locate(self, start: Hypocentres, near: Neighbours) -> Located:
        """The times are those of `near`'s true distances, from the depths of `start`."""
        model, count = self.setup.model, len(start.lat)
        lat, lon = start.lat.copy(), start.lon.copy()
        depth, origin_s = np.maximum(start.depth_km, SURFACE_KM), np.zeros(count)
        picked, arrival_s = _arrivals(self.setup, near, depth)
        rows, come_km, converged = np.arange(count), np.zeros(count), np.zeros(count, dtype=bool)
        for round_ in range(_MOST_ROUNDS):
            distance, gradient = self._measure(lat[rows], lon[rows], near.take(rows))
            if round_ == 0:
                answered = np.isfinite(distance.sum(axis=1))
                error_s = model.times(distance, depth[:, None]).time_s - arrival_s
            times = picked[:, rows], arrival_s[:, rows]
            problem = Problem(model, self.setup.fix_depth, *times, distance, gradient)
            place, origin_s[rows], change_s, solved = solve(problem, depth[rows])
            east, north, depth[rows] = place.T
            move_km = np.hypot(east, north)
            come_km[rows] += move_km
            solved &= (move_km < _RUNAWAY_KM) & (depth[rows] < _MARGIN * model.deepest_km)
            solved &= (distance < _MARGIN * model.furthest_km).all(axis=1)
            _move(lat, lon, rows[solved], np.arctan2(east, north)[solved], move_km[solved])
            settled = move_km <= _SETTLED_KM + _SETTLED_SHARE * come_km[rows]
            converged[rows] = solved & (settled | (change_s <= _JITTER_S))
            if not (rows := rows[solved & ~settled]).size:
                break
        depth = start.depth_km + (depth - np.maximum(start.depth_km, SURFACE_KM))
        return Located(lat, lon, depth, origin_s, answered, converged, error_s.transpose(1, 2, 0))

    def _measure(self, lat: Floats, lon: Floats, near: Neighbours) -> tuple[Floats, Floats]:
        """The formula's distances, and the gradients of their squares, east and north."""
        steps = np.full(len(lat), _PROBE_KM)
        around = [reference.direct(WGS84, lat, lon, 0 * lat + a, steps) for a in (90, 0, 270, 180)]
        places = [(lat, lon), *((line.lat2, line.lon2) for line, _ in around)]
        used = near.used.ravel()
        asked = Pairs.join(crossed(*at, self.stations, near.station).take(used) for at in places)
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
