"""Boxes of pairs that cover a domain with no gap.

A box's four sides are the mean latitude, half the difference of the latitudes, half the
difference ω of longitude on the auxiliary sphere, and the longitude of point 1. A box stands for
lines that run either way in latitude and in longitude. These coordinates are the "near" chart.
Around the antipode there are three "far" charts, whose first and third sides are a scale and a
bearing. In these terms the poles are ordinary places, and both coincident and antipodal pairs lie
along edges of the boxes.
"""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from epiref.earth.domain import SLACK, Domain
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.proof.geodesic import Antipodal, Arcs
from epiref.proof.taylor.models import LONGITUDE, Model
from epiref.proof.taylor.polynomials import VARIABLES
from epiref.sampling.space import Space

NEAR, FAR_NORTH, FAR_SOUTH, FAR_MIDDLE = range(4)  # the charts
_FAR_DEG = 11.25  # how far the far charts reach from the antipode, in mean latitude and in ω/2
_NARROWEST_DEG = 1e-13


class Boxes(NamedTuple):
    """A table with one row for each box. `low` and `high` have a column for each side."""

    low: Floats
    high: Floats
    chart: Ints
    weight: Floats  # the box's share of the first cover
    looseness_km: Floats  # roughly how much halving could take off its upper limit
    by_longitude: Mask  # whether halving the longitude of point 1 can help

    @classmethod
    def join(cls, parts: Iterable["Boxes"]) -> "Boxes":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.chart)

    def take(self, which: Mask | Ints | slice) -> "Boxes":
        return Boxes._make(column[which] for column in self)

    def widths_deg(self) -> Floats:
        """Estimate how far each side moves a pair. A side that is not worth halving gets 0."""
        widths = self.high - self.low
        usable = widths > np.where(self.chart == NEAR, 1.0, 0.01)[:, None] * _NARROWEST_DEG
        widths[:, ::2] *= np.where(self.chart == NEAR, 1.0, _FAR_DEG)[:, None]
        usable[:, LONGITUDE] &= self.by_longitude
        return widths * usable

    def halves(self, sides: Ints | int) -> "Boxes":
        """Halve each box along a side: all the lower halves, then all the upper halves.

        Both halves include the face between them.
        """
        rows = np.arange(self.size)
        middle = (self.low[rows, sides] + self.high[rows, sides]) / 2
        both = Boxes.join([self, self])
        both.high[rows, sides] = both.low[rows + self.size, sides] = middle
        return both._replace(weight=both.weight / 2)

    def side(self, index: int) -> Model:
        """The coordinate along one side of the boxes, as a Taylor model."""
        return Model.variable(index, self.low[:, index].copy(), self.high[:, index].copy())

    def arcs(self) -> Arcs:
        """The arcs on the auxiliary sphere. The boxes must be all near, or all far."""
        first, half, third = map(self.side, range(3))
        if self.chart[0] == NEAR:
            return Arcs(first, half, third)
        middle = self.chart == FAR_MIDDLE
        edge = third.like(np.where(self.chart == FAR_SOUTH, -1.0, 1.0))
        mean_deg = edge.where(middle, third).as_real() * _FAR_DEG
        short_deg = third.where(middle, third.like(1.0)).as_real() * _FAR_DEG
        antipodal = Antipodal(first, mean_deg, short_deg)
        return Arcs(first * mean_deg, half, 90 - first * short_deg, antipodal)


def widened(limits: tuple[float, float], rounding: float) -> tuple[float, float]:
    """Widen a domain's limits to take in every pair that the domain's own test accepts.

    That test has the reference's error in a distance, and up to 90° × 2⁻⁵³ = 1e-14° in a mean.
    """
    slack = rounding + (SLACK if limits[1] - limits[0] < SLACK else 0.0)
    return limits[0] - slack, limits[1] + slack


def longitude_ranges(domain: Domain) -> list[tuple[float, float]]:
    """The longitudes that a point can have, as ranges within ±180°."""
    west, east = domain.region[:2] if domain.region else (-180.0, 180.0)
    if west > east:
        return [(west, 180.0), (-180.0, east)]
    # A region that ends at 180° also has the points that are written as −180°, and vice versa.
    other_names = [(-edge, -edge) for edge in (west, east) if abs(edge) == 180]
    if len(other_names) == 1:
        return [(west, east), *other_names]
    return [(west, east)]


def _largest_half_omega_deg(space: Space) -> float:
    """An upper limit on ω/2 in the domain, with over 1% to spare for rounding.

    hav σ ≥ cos β₁ cos β₂ hav ω, where σ ≤ s/b and no |β| is above the highest latitude.
    """
    half_arc = min((space.distances[1] + 1) / space.ellipsoid.b_km, math.pi) / 2
    sine = 1.01 * math.sin(half_arc) / math.cos(math.radians(max(map(abs, space.latitudes))))
    return math.degrees(math.asin(min(sine, 1.0)))


def cover(space: Space) -> Boxes:
    """Make the first boxes, which hold every pair of the domain and some pairs outside it."""
    (south, north), band = space.domain.latitudes, widened(space.domain.band, 1e-13)
    reach = min(space.lat_reach_deg / 2 + SLACK, 90.0)
    south, north, near_limit = max(south, band[0]), min(north, band[1]), 90 - _FAR_DEG
    charts = [
        (NEAR, (south, north), (0.0, near_limit)),
        (NEAR, (max(south, _FAR_DEG), north), (near_limit, 90.0)),
        (NEAR, (south, min(north, -_FAR_DEG)), (near_limit, 90.0)),
        (FAR_NORTH, (0.0, 1.0), (0.0, 1.0)),
        (FAR_SOUTH, (0.0, 1.0), (0.0, 1.0)),
        (FAR_MIDDLE, (0.0, 1.0), (-1.0, 1.0)),
    ]
    if (widest := _largest_half_omega_deg(space)) < near_limit:
        charts = [(NEAR, (south, north), (0.0, widest))]
    rows = [
        (*np.transpose([first, (0.0, reach), third, longitudes]).ravel(), chart)
        for (chart, first, third), longitudes in product(charts, longitude_ranges(space.domain))
        if first[0] <= first[1]
    ]
    table, count = np.array(rows), len(rows)
    boxes = Boxes(
        low=table[:, :VARIABLES],
        high=table[:, VARIABLES : 2 * VARIABLES],
        chart=table[:, -1].astype(int),
        weight=np.full(count, 1 / count),
        looseness_km=np.full(count, np.inf),
        by_longitude=np.zeros(count, bool),
    )
    for side in (0, 0, 1, 2, 1, 2):
        boxes = boxes.halves(side)
    return boxes
