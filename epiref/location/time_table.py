"""A table of P and S times by depth and distance, and interpolation in it."""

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
    """Make a table's nodes from 0. Each stretch is a step, and the end up to which it is used."""
    starts = [0.0, *(end for _, end in stretches)]
    parts = [
        np.arange(start, end, step) for start, (step, end) in zip(starts, stretches, strict=False)
    ]
    return np.concatenate([*parts, starts[-1:]], dtype=float)


JMA_DEPTHS_KM = nodes_km((2, 50), (5, 200), (10, 700))
JMA_DISTANCES_KM = nodes_km((2, 50), (5, 200), (10, FURTHEST_KM))


class Times(NamedTuple):
    """Travel times and their derivatives. The first axis of each array is P and then S."""

    time_s: Floats
    by_distance: Floats  # s/km
    by_depth: Floats  # s/km


def times_from_slowness(
    slowness: Floats, distance_km: Floats, depth_km: Floats, *slopes: Floats
) -> Times:
    """Compute times from the mean slowness along the straight line √(distance² + depth²).

    `slopes` are the derivatives of the slowness by distance and by depth, if it is not constant.
    """
    length = np.maximum(np.hypot(distance_km, depth_km), 1e-12)
    by_distance, by_depth = slowness * (distance_km / length), slowness * (depth_km / length)
    if slopes:
        by_distance, by_depth = by_distance + slopes[0] * length, by_depth + slopes[1] * length
    return Times(slowness * length, by_distance, by_depth)


@dataclass(frozen=True, eq=False)
class TimeTable:
    """Times by phase, depth and distance. The depths and the distances both ascend from 0."""

    depth_km: Floats
    distance_km: Floats
    time_s: Floats

    @cached_property
    def _slowness_at_nodes(self) -> Floats:
        """Time ÷ straight-line distance, which is smooth at the source, and its derivatives.

        The axes are the order of the derivative by depth, the order by distance, phase, and node.
        """
        length = np.hypot(self.depth_km[:, None], self.distance_km)
        length[0, 0] = 1
        slowness = self.time_s / length
        slowness[:, 0, 0] = slowness[:, 0, 1]
        across = np.gradient(slowness, self.distance_km, axis=2)
        across[:, :, 0] = 0  # by symmetry
        both = np.array([slowness, across])
        return np.array([both, np.gradient(both, self.depth_km, axis=2)]).reshape(2, 2, 2, -1)

    def times(self, distance_km: Floats, depth_km: Floats) -> Times:
        """Interpolate times by Hermite cubics, which use only the neighbouring cells.

        A spline would ring around the kink where one branch overtakes another, and straight
        lines would put a kink at every node, where least squares could get stuck.
        """
        column, distance_weights = _hermite_weights(self.distance_km, distance_km)
        row, depth_weights = _hermite_weights(self.depth_km, depth_km)
        width = len(self.distance_km)
        corner = row * width + column
        slowness, by_distance, by_depth = np.zeros((3, len(PHASES), *corner.shape))
        for (depth_end, depth_order), (depth_weight, depth_rate) in depth_weights.items():
            value, gradient = np.zeros((2, *slowness.shape))
            for (distance_end, distance_order), (weight, rate) in distance_weights.items():
                index = corner + (depth_end * width + distance_end)
                node = self._slowness_at_nodes[depth_order, distance_order].take(index, axis=1)
                value += weight * node
                gradient += rate * node
            slowness += depth_weight * value
            by_distance += depth_weight * gradient
            by_depth += depth_rate * value
        return times_from_slowness(slowness, distance_km, depth_km, by_distance, by_depth)


def _hermite_weights(
    nodes: Floats, x: Floats
) -> tuple[Ints, dict[tuple[int, int], tuple[Floats, Floats]]]:
    """Find the cell of each x, and the four weights of a Hermite cubic with their derivatives.

    A weight's key is the end of the cell (0 or 1), and then 0 for the value there or 1 for the
    slope. Past the last node the cubic continues as a straight line.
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
