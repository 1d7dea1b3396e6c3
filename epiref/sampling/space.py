"""A domain on an ellipsoid: the space that a search moves in."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from epiref.earth import reference
from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Mask, Pairs

MAX_DEPTH_KM = 700.0
DEEPEST_KM, HIGHEST_KM = 800.0, -10.0  # the limits of a depth that a user gives
HEIGHT_KM = 6.0  # stations are tried from this far below the ellipsoid to this far above


class Lines(NamedTuple):
    """Pairs with their reference geodesics."""

    lat1: Floats
    lon1: Floats
    lat2: Floats
    lon2: Floats
    distance_km: Floats
    azimuth_deg: Floats
    back_azimuth_deg: Floats
    depth_km: Floats  # of a hypocentre below point 1
    height_km: Floats  # of a station above point 2
    serial: Floats  # the pair's number in a `Listing`, or -1
    other_style: Floats  # 1 to call the code in its second style (scalars or arrays), else 0

    @classmethod
    def of(cls, pairs: Pairs, geodesics: reference.Geodesics) -> "Lines":
        """Make lines with no depth, height or serial number, to be called in the first style."""
        zeros = np.zeros(pairs.size)
        return cls(*pairs, *geodesics, zeros, zeros, zeros - 1, zeros)

    @classmethod
    def join(cls, parts: Iterable["Lines"]) -> "Lines":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def pairs(self) -> Pairs:
        return Pairs(*self[:4])

    @property
    def size(self) -> int:
        return len(self.lat1)

    @property
    def columns(self) -> list[Floats]:
        """The inputs for the code under audit: lat1, lon1, lat2, lon2, depth and height."""
        return [*self[:4], self.depth_km, self.height_km]

    def in_style(self, *, other: bool) -> "Lines":
        """Mark the lines to be called in the code's second style if `other`, or else its first."""
        return self._replace(other_style=np.full(self.size, float(other)))

    def take(self, which: Mask | Ints | slice) -> "Lines":
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)  # once, and not for each column
        return Lines(*[column[which] for column in self])


@dataclass(frozen=True)
class Space:
    """A domain on an ellipsoid, with the ranges of hypocentres' depths and stations' heights."""

    domain: Domain
    ellipsoid: Ellipsoid
    depths_km: tuple[float, float] = (0.0, MAX_DEPTH_KM)
    height_km: float = 0.0  # how far a station may lie above or below the ellipsoid
    # Whether fair samples are accepted in single precision, as older baselines need. About one
    # sample in a few million is then accepted on one processor and not on another, and `check`
    # cannot compare a block that holds other pairs.
    draws_in_single_precision: bool = False

    @cached_property
    def distances(self) -> tuple[float, float]:
        """The shortest and the longest distance that a pair can have, in km."""
        shortest, longest = self.domain.distances
        return shortest, min(longest, reference.longest_km(self.ellipsoid))

    @cached_property
    def lat_reach_deg(self) -> float:
        """The largest difference in latitude that a pair can have."""
        least_radius_km = self.ellipsoid.a_km * (1 - self.ellipsoid.e2)
        south, north = self.domain.latitudes
        return min(float(np.degrees(self.distances[1] / least_radius_km)), north - south)

    @cached_property
    def latitudes(self) -> tuple[float, float]:
        """The southern and northern limits on the latitude of either point."""
        (south, north), (low, high) = self.domain.latitudes, self.domain.band
        half = self.lat_reach_deg / 2
        return max(south, low - half, 2 * low - north), min(north, high + half, 2 * high - south)

    def lon_reach_deg(self, lat_deg: Floats) -> Floats:
        """The largest difference in longitude of a pair that has one point at a given latitude."""
        angle = min(self.distances[1] / self.ellipsoid.b_km, np.pi / 2)
        ratio = np.sin(angle) / np.cos(np.radians(lat_deg))
        reach = np.where(ratio < 1, np.degrees(np.arcsin(np.minimum(ratio, 1))), 180.0)
        return np.minimum(reach, self.domain.longitudes[1])

    def solve(self, pairs: Pairs) -> Lines:
        """Solve the reference geodesics of pairs, whether or not they are inside the space."""
        lines = Lines.of(pairs, reference.inverse(self.ellipsoid, pairs))
        return lines._replace(depth_km=np.clip(lines.depth_km, *self.depths_km))

    def with_random_depths(self, lines: Lines, rng: Generator, spill: float = 0.0) -> Lines:
        """Give the lines random depths and heights.

        `spill` widens the range by that share at each end. Values that fall outside are put on the
        limit, so that the limits themselves are tried.
        """

        def between(low: float, high: float) -> Floats:
            share = rng.uniform(-spill, 1 + spill, lines.size)
            if spill:
                share = np.clip(share, 0, 1)
            return low + share * (high - low)

        lines = lines._replace(depth_km=between(*self.depths_km))
        if self.height_km:
            return lines._replace(height_km=between(-self.height_km, self.height_km))
        return lines

    def holds(self, lines: Lines) -> Mask:
        """Mark the lines that are inside the space."""
        return self.domain.holds(lines.pairs, lines.distance_km)

    def keep(self, pairs: Pairs) -> Lines:
        """Drop the pairs that are outside the space, and solve the geodesics of the rest."""
        lines = self.solve(pairs.take(self.domain.holds_places(pairs)))
        return lines.take(self.holds(lines))

    def pull_in(self, pairs: Pairs) -> Lines:
        """Move each pair that is outside the space to its edge, and solve the geodesics.

        A few may remain outside, so check the result with `holds`.
        """
        lines = self.solve(self._clamp_to_region(pairs))
        shortest, longest = self.distances
        for attempt in range(4):
            excess = np.maximum(lines.distance_km - longest, shortest - lines.distance_km)
            outside = np.flatnonzero((excess > 0) & ~self.holds(lines))
            if not outside.size:
                break
            # Moving point 2 along its line and clamping it to the region partly undo each other,
            # so each attempt aims further inside the range of distances.
            inset = np.minimum(1e-9 + 0.3 * attempt * excess[outside], (longest - shortest) / 2)
            outside_lines = lines.take(outside)
            target_km = np.clip(outside_lines.distance_km, shortest + inset, longest - inset)
            moved, _ = reference.direct(
                self.ellipsoid, *outside_lines[:2], outside_lines.azimuth_deg, target_km
            )
            for column, new in zip(
                lines[:7], self.solve(self._clamp_to_region(moved)), strict=False
            ):
                column[outside] = new
        return lines

    def _clamp_to_region(self, pairs: Pairs) -> Pairs:
        """Move pairs into the band of mean latitude, and then each point into the region."""
        low, high = self.domain.band
        inset = min(1e-12, (high - low) / 2) if self.domain.mean_lat_deg else 0.0
        shift = np.clip(pairs.mean_lat, low + inset, high - inset) - pairs.mean_lat
        lat1, lat2 = (np.clip(lat + shift, *self.domain.latitudes) for lat in pairs[::2])
        lon1, lon2 = (self._clamp_longitude(lon) for lon in pairs[1::2])
        return Pairs(lat1, lon1, lat2, lon2)

    def _clamp_longitude(self, lon: Floats) -> Floats:
        if not self.domain.region:
            return lon.copy()
        west, width = self.domain.longitudes
        past_east = (lon - west) % 360 - width
        nearer_edge = np.where(past_east < (360 - width) / 2, self.domain.region[1], west)
        return np.where(past_east > 0, nearer_edge, lon)
