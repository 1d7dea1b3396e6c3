"""The three kinds of velocity model: a half-space, a layered sphere, and a table of times."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.location.rays import first_arrivals_s
from epiref.location.time_table import (
    FURTHEST_KM,
    PHASES,
    Times,
    TimeTable,
    nodes_km,
    times_from_slowness,
)
from epiref.plugins.published import CASES

RADIUS_KM = 6371.0
DEEPEST_KM = 800.0  # a little below the deepest earthquakes
_BOTTOM_KM = 2000.0  # a first arrival within FURTHEST_KM turns far above this


@dataclass(frozen=True)
class HalfSpace:
    """A flat half-space with constant P and S speeds, in which rays are straight."""

    name: str
    speeds: tuple[float, float]
    deepest_km = DEEPEST_KM
    furthest_km = FURTHEST_KM

    def __str__(self) -> str:
        return "straight rays in a flat half-space at {:g} and {:g} km/s".format(*self.speeds)

    def times(self, distance_km: Floats, depth_km: Floats) -> Times:
        slowness = 1 / np.multiply.outer(self.speeds, np.ones(distance_km.shape))
        return times_from_slowness(slowness, distance_km, depth_km)

    def tabulated(self, depth_km: Floats, distance_km: Floats) -> TimeTable:
        return _tabulate(self, depth_km, distance_km)


@dataclass(frozen=True, eq=False)
class Layers:
    """A sphere whose speeds are linear in depth between the given depths.

    A depth that is given twice is a discontinuity. Below the last depth the speeds are constant.
    """

    name: str
    depth_km: Floats
    speeds: Floats  # by phase and depth
    radius_km: float = RADIUS_KM
    deepest_km = DEEPEST_KM
    furthest_km = FURTHEST_KM

    def __str__(self) -> str:
        text = f"{self.name} in a sphere of radius {self.radius_km:,.10g} km"
        if self.depth_km[-1] < DEEPEST_KM:
            text += f", with no change of speed below {self.depth_km[-1]:g} km"
        return text

    @cached_property
    def _table(self) -> TimeTable:
        depths = nodes_km((1, 60), (2, 120), (5, 300), (10, DEEPEST_KM))
        jumps = self.depth_km[1:][np.diff(self.depth_km) == 0]
        for jump in jumps[(jumps > 0.5) & (jumps < DEEPEST_KM)]:  # a node at each kink
            depths = np.union1d(depths[abs(depths - jump) > 0.25], [jump])
        return self.tabulated(depths, nodes_km((1, 200), (2, 400), (10, FURTHEST_KM)))

    def times(self, distance_km: Floats, depth_km: Floats) -> Times:
        return self._table.times(distance_km, depth_km)

    def tabulated(self, depth_km: Floats, distance_km: Floats) -> TimeTable:
        """Trace rays to make a table of first arrivals at the given depths and distances."""
        above = self.depth_km < _BOTTOM_KM
        depths, times = np.append(self.depth_km[above], _BOTTOM_KM), []
        for phase, speed in zip(PHASES, self.speeds, strict=True):
            profile = depths, np.append(speed[above], np.interp(_BOTTOM_KM, self.depth_km, speed))
            try:
                times.append(first_arrivals_s(profile, self.radius_km, depth_km, distance_km))
            except EpirefError as error:
                raise EpirefError(f"{self.name}, for {phase}: {error}") from None
        return TimeTable(depth_km, distance_km, np.array(times))


@dataclass(frozen=True)
class PublishedTable:
    """A table of travel times that was read from a file."""

    name: str
    table: TimeTable

    def __str__(self) -> str:
        return f"the table {self.name}"

    @property
    def deepest_km(self) -> float:
        return min(float(self.table.depth_km[-1]), DEEPEST_KM)

    @property
    def furthest_km(self) -> float:
        return min(float(self.table.distance_km[-1]), FURTHEST_KM)

    def times(self, distance_km: Floats, depth_km: Floats) -> Times:
        return self.table.times(distance_km, depth_km)

    def tabulated(self, depth_km: Floats, distance_km: Floats) -> TimeTable:
        return _tabulate(self, depth_km, distance_km)


Model: TypeAlias = HalfSpace | Layers | PublishedTable


def _tabulate(model: Model, depth_km: Floats, distance_km: Floats) -> TimeTable:
    times = model.times(distance_km[None], depth_km[:, None])
    return TimeTable(depth_km, distance_km, times.time_s)


@cache
def iasp91() -> Layers:
    """Build the iasp91 model by sampling its published polynomials every 20 km or less."""
    lines = (CASES / "iasp91" / "speeds.csv").read_text(encoding="utf-8").splitlines()
    depths, speeds = [], []
    for row in np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=","):
        depths.append(np.linspace(row[0], row[1], int((row[1] - row[0]) // 20) + 2))
        speeds.append(polyval(1 - depths[-1] / RADIUS_KM, row[2:].reshape(2, 4).T))
    return Layers("iasp91", np.concatenate(depths), np.concatenate(speeds, axis=1))
