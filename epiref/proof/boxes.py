"""Boxes that cover a domain with no gap, and the pairs that each holds.

A box's four sides are the mean latitude, half the difference of the latitudes, half the
difference ω of longitude on the auxiliary sphere, and the longitude of point 1. It stands for
lines that run either way in latitude and in longitude. About the antipode,
the first and third become a scale and a bearing. In these terms the poles are
ordinary places, and both coincident and antipodal pairs lie along edges of the boxes.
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
    """One row a box."""

    low: Floats
    high: Floats
    chart: Ints
    weight: Floats  # its share of the first cover
    looseness_km: Floats  # how loosely its error is known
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
        """Roughly how far each side moves a pair, or 0 if there is no use in halving it."""
        widths = self.high - self.low
        usable = widths > np.where(self.chart == NEAR, 1.0, 0.01)[:, None] * _NARROWEST_DEG
        widths[:, ::2] *= np.where(self.chart == NEAR, 1.0, _FAR_DEG)[:, None]
        usable[:, LONGITUDE] &= self.by_longitude
        return widths * usable

    def halves(self, sides: Ints | int) -> "Boxes":
        """Every box's lower half and then every upper half. Both hold the face between them."""
        rows = np.arange(self.size)
        middle = (self.low[rows, sides] + self.high[rows, sides]) / 2
        both = Boxes.join([self, self])
        both.high[rows, sides] = both.low[rows + self.size, sides] = middle
        return both._replace(weight=both.weight / 2)

    def side(self, index: int) -> Model:
        return Model.variable(index, self.low[:, index].copy(), self.high[:, index].copy())

    def arcs(self) -> Arcs:
        """The arcs in boxes that are all near, or all far."""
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
    """A domain's limits, with all that its own test of a pair lets in.

    That test has the reference's error in a distance, and up to 90° × 2⁻⁵³ = 1e-14° in a mean.
    """
    slack = rounding + (SLACK if limits[1] - limits[0] < SLACK else 0.0)
    return limits[0] - slack, limits[1] + slack


def longitude_ranges(domain: Domain) -> list[tuple[float, float]]:
    """The longitudes that a point can have, as ranges within ±180°."""
    west, east = domain.region[:2] if domain.region else (-180.0, 180.0)
    if west > east:
        return [(west, 180.0), (-180.0, east)]
    seam = [(-edge, -edge) for edge in (west, east) if abs(edge) == 180]
    return [(west, east), *(seam if len(seam) == 1 else [])]


def half_omega_reach_deg(space: Space) -> float:
    """The most that ω/2 can be, with 1% and more to spare for rounding.

    hav σ ≥ cos β₁ cos β₂ hav ω, where σ ≤ s/b and no |β| is above the highest latitude.
    """
    half_arc = min((space.distances[1] + 1) / space.ellipsoid.b_km, math.pi) / 2
    sine = 1.01 * math.sin(half_arc) / math.cos(math.radians(max(map(abs, space.latitudes))))
    return math.degrees(math.asin(min(sine, 1.0)))


def cover(space: Space) -> Boxes:
    """Boxes that hold every pair of the domain, and some others."""
    (south, north), band = space.domain.latitudes, widened(space.domain.band, 1e-13)
    reach = min(space.lat_reach_deg / 2 + SLACK, 90.0)
    south, north, turn = max(south, band[0]), min(north, band[1]), 90 - _FAR_DEG
    charts = [
        (NEAR, (south, north), (0.0, turn)),
        (NEAR, (max(south, _FAR_DEG), north), (turn, 90.0)),
        (NEAR, (south, min(north, -_FAR_DEG)), (turn, 90.0)),
        (FAR_NORTH, (0.0, 1.0), (0.0, 1.0)),
        (FAR_SOUTH, (0.0, 1.0), (0.0, 1.0)),
        (FAR_MIDDLE, (0.0, 1.0), (-1.0, 1.0)),
    ]
    if (widest := half_omega_reach_deg(space)) < turn:
        charts = [(NEAR, (south, north), (0.0, widest))]
    rows = [
        (*np.transpose([first, (0.0, reach), third, longitudes]).ravel(), chart)
        for (chart, first, third), longitudes in product(charts, longitude_ranges(space.domain))
        if first[0] <= first[1]
    ]
    table, ones = np.array(rows), np.ones(len(rows))
    low, high = table[:, :VARIABLES], table[:, VARIABLES : 2 * VARIABLES]
    boxes = Boxes(low, high, table[:, -1].astype(int), ones / len(rows), ones * np.inf, ones < 0)
    for side in (0, 0, 1, 2, 1, 2):
        boxes = boxes.halves(side)
    return boxes
