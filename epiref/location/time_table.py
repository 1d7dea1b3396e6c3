"""A table of P and S times by depth and distance, and the times between its cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints

PHASES = ("P", "S")
# Further out the geodesic no longer gives the true time: agencies then use the geocentric angle
# with a correction for ellipticity.
FURTHEST_KM = 2000.0


def nodes_km(*stretches: tuple[float, float]) -> Floats:
    """Nodes from 0, by a step up to an end, then by the next step up to the next end."""
    starts = [0.0, *(end for _, end in stretches)]
    parts = [np.arange(a, end, step) for a, (step, end) in zip(starts, stretches, strict=False)]
    return np.concatenate([*parts, starts[-1:]], dtype=float)


JMA_DEPTHS_KM = nodes_km((2, 50), (5, 200), (10, 700))
JMA_DISTANCES_KM = nodes_km((2, 50), (5, 200), (10, FURTHEST_KM))


class Times(NamedTuple):
    """Each has P and then S along its first axis."""

    time_s: Floats
    by_distance: Floats  # s/km
    by_depth: Floats


def along_straight_line(
    slowness: Floats, distance_km: Floats, depth_km: Floats, *slopes: Floats
) -> Times:
    """Times from the mean slowness along √(distance² + depth²), and its two slopes if any."""
    length = np.maximum(np.hypot(distance_km, depth_km), 1e-12)
    by_distance, by_depth = slowness * (distance_km / length), slowness * (depth_km / length)
    if slopes:
        by_distance, by_depth = by_distance + slopes[0] * length, by_depth + slopes[1] * length
    return Times(slowness * length, by_distance, by_depth)


@dataclass(frozen=True, eq=False)
class TimeTable:
    """Depths and distances both ascend from 0. `time_s` is by phase, depth and distance."""

    depth_km: Floats
    distance_km: Floats
    time_s: Floats

    @cached_property
    def _nodes(self) -> Floats:
        """Time ÷ straight-line distance, which is smooth at the source, and its slopes."""
        length = np.hypot(self.depth_km[:, None], self.distance_km)
        length[0, 0] = 1
        slowness = self.time_s / length
        slowness[:, 0, 0] = slowness[:, 0, 1]
        across = np.gradient(slowness, self.distance_km, axis=2)
        across[:, :, 0] = 0  # by symmetry
        both = np.array([slowness, across])
        return np.array([both, np.gradient(both, self.depth_km, axis=2)]).reshape(2, 2, 2, -1)

    def times(self, distance_km: Floats, depth_km: Floats) -> Times:
        """By cubics from the neighbouring cells alone.

        A spline would ring around the kink where one branch overtakes another, and straight
        lines would put a kink at every node, on which least squares would catch.
        """
        column, across = _hermite(self.distance_km, distance_km)
        row, down = _hermite(self.depth_km, depth_km)
        width = len(self.distance_km)
        corner = row * width + column
        slowness, by_distance, by_depth = np.zeros((3, len(PHASES), *corner.shape))
        for (below, kind), (weight, slope) in down.items():
            value, gradient = np.zeros((2, *slowness.shape))
            for (beyond, other), (share, rate) in across.items():
                node = self._nodes[kind, other].take(corner + (below * width + beyond), axis=1)
                value += share * node
                gradient += rate * node
            slowness += weight * value
            by_distance += weight * gradient
            by_depth += slope * value
        return along_straight_line(slowness, distance_km, depth_km, by_distance, by_depth)


def _hermite(nodes: Floats, x: Floats) -> tuple[Ints, dict[tuple[int, int], tuple[Floats, Floats]]]:
    """Each x's cell, and by (which end, value or slope) the weight and its rate of change.

    Past the last node the cubic goes on as a straight line.
    """
    cell = np.clip(np.searchsorted(nodes, x, "right") - 1, 0, len(nodes) - 2)
    width = np.diff(nodes)[cell]
    inside = np.minimum(x, nodes[-1])
    u = (inside - nodes[cell]) / width
    v = 1 - u
    far, rate = u * u * (1 + 2 * v), 6 * u * v / width
    return cell, {
        (0, 0): (1 - far, -rate),
        (1, 0): (far, rate),
        (0, 1): (width * u * v * v, v * (1 - 3 * u)),
        (1, 1): (x - inside - width * u * u * v, u * (1 - 3 * v)),
    }
