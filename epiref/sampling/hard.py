"""Hard geometry: the pairs that fair samples never hit, and on which distance code breaks.

Each kind is a recipe over uniform numbers. It fixes one relation and leaves the rest to mixtures
of ordinary and special values, so that it meets the other kinds in every hemisphere, direction and
length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines, Space


@dataclass(frozen=True)
class RandomCoordinates:
    """Coordinates and offsets for a space, made from a source of numbers in [0, 1)."""

    space: Space
    uniform: Callable[[], Floats]

    @classmethod
    def of(cls, space: Space, rng: Generator, count: int) -> "RandomCoordinates":
        return cls(space, lambda: rng.random(count))

    def one_of(self, *options: Any) -> Floats:
        choice = (self.uniform() * len(options)).astype(np.intp)
        if all(np.isscalar(option) for option in options):
            return np.array(options, dtype=float)[choice]
        table = np.array(np.broadcast_arrays(*options), dtype=float)
        return table[choice, np.arange(len(choice))]  # as np.choose, in a third of the time

    def sign(self) -> Floats:
        return self.one_of(1.0, -1.0)

    def tiny(self) -> Floats:
        """From a hundredth of a degree down to the last bit."""
        return self.sign() * 10 ** (-2 - 14 * self.uniform())

    def gap(self, most: Floats | float) -> Floats:
        """An offset of any size up to a limit."""
        u = self.uniform()
        return self.sign() * self.one_of(most * u, most * u, most * 1e-7**u, np.floor(most * u))

    def _coordinate(
        self, free: Floats, low: float, width: float, marks: tuple[float, ...]
    ) -> Floats:
        mark, edge = self.one_of(*marks), self.one_of(low, low + width)
        near = mark + self.sign() * 10 ** (1 - 15 * self.uniform() ** 2)
        scale = 10 ** np.floor(8 * self.uniform())
        written = np.round(free * scale) / scale
        plain = (np.round(free), free, free, free, written, written)
        value = self.one_of(*plain, 15 * np.round(free / 15), mark, near, edge)
        return np.where((value - low) % 360 <= width, value, free)

    def _spread(self) -> Floats:
        return (self.uniform() + 0.5) % 1  # so that zero is the middle of a range

    def lat(self) -> Floats:
        south, north = self.space.latitudes
        free = south + (north - south) * self._spread()
        value = self._coordinate(free, south, north - south, (0.0, 90.0, -90.0, -0.0))
        return np.clip(value, south, north)

    def lon(self) -> Floats:
        west, width = self.space.domain.longitudes
        marks = (0.0, 180.0, -180.0, -0.0)
        return wrap(self._coordinate(west + width * self._spread(), west, width, marks))

    def any(self) -> Pairs:
        """Two points, independent where the space lets them be, and often tied."""
        lat1, lon1 = self.lat(), self.lon()
        lat_reach, lon_reach = self.space.lat_reach_deg, self.space.lon_reach_deg(lat1)
        lat_by, lon_by = lat1 + self.gap(lat_reach), wrap(lon1 + self.gap(lon_reach))
        lat_by = np.where(abs(lat_by) > 90, lat1, lat_by)
        lat2, lon2 = self.lat(), self.lon()
        lat2 = np.where(abs(lat2 - lat1) <= lat_reach, lat2, lat_by)
        lon2 = np.where(abs(wrap(lon2 - lon1)) <= lon_reach, lon2, lon_by)
        return Pairs(lat1, lon1, self.one_of(lat2, lat_by), self.one_of(lon2, lon_by))

    def line(self, distance_km: Floats) -> Pairs:
        cardinal = 45 * np.floor(8 * self.uniform())
        free = 360 * self.uniform()
        azimuth = self.one_of(cardinal, cardinal + self.gap(5.0), free, free)
        return reference.direct(self.space.ellipsoid, self.lat(), self.lon(), azimuth, distance_km)[
            0
        ]


def _opposite(lon: Floats) -> Floats:
    return np.where(lon > 0, lon - 180, lon + 180)


def _any_length(draw: RandomCoordinates) -> Pairs:
    shortest, longest = draw.space.distances
    return draw.line(shortest + (longest - shortest) * 1e-8 ** (draw.uniform() ** 1.5))


def _coincident(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    return Pairs(lat, lon, lat, lon)


def _tiny(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    last_bit = np.nextafter(lat, 100 * draw.sign())
    lat2 = draw.one_of(lat + draw.tiny(), lat + draw.tiny(), last_bit, lat)
    return Pairs(lat, lon, lat2, lon + draw.tiny() * draw.one_of(1.0, 1.0, 1.0, 0.0))


def _antipodal(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    return Pairs(lat, lon, -lat, _opposite(lon))


def _near_antipodal(draw: RandomCoordinates) -> Pairs:
    lat1, lon1, lat2, lon2 = _antipodal(draw)
    ellipsoid = draw.space.ellipsoid
    # The two shortest lines to the opposite parallel merge at about this longitude.
    cusp = 180 * ellipsoid.f * np.cos(ellipsoid.reduced_rad(np.radians(lat1)))
    cusp *= draw.sign() * (1 + draw.gap(0.005))
    lat_by = draw.one_of(0.0, draw.tiny(), draw.gap(2.0), draw.gap(0.7))
    return Pairs(lat1, lon1, lat2 + lat_by, lon2 + draw.one_of(draw.gap(2.0), draw.tiny(), cusp))


def _polar(draw: RandomCoordinates) -> Pairs:
    pole = 90 * draw.sign()
    away = abs(draw.gap(draw.space.lat_reach_deg))
    return Pairs(pole, draw.lon(), draw.one_of(pole - np.sign(pole) * away, draw.lat()), draw.lon())


def _equatorial(draw: RandomCoordinates) -> Pairs:
    lon = draw.lon()
    zero = np.zeros_like(lon)
    return Pairs(zero, lon, zero, lon + draw.gap(draw.space.lon_reach_deg(zero)))


def _meridional(draw: RandomCoordinates) -> Pairs:
    pairs = draw.any()
    return pairs._replace(lon2=draw.one_of(pairs.lon1, pairs.lon1, _opposite(pairs.lon1)))


def _equal_latitudes(draw: RandomCoordinates) -> Pairs:
    pairs = draw.any()
    return pairs._replace(lat2=pairs.lat1)


def _astride(meridian: float) -> Callable[[RandomCoordinates], Pairs]:
    def recipe(draw: RandomCoordinates) -> Pairs:
        pairs = draw.any()
        most = draw.space.lon_reach_deg(pairs.lat1) / 2
        west, east = meridian - abs(draw.gap(most)), -meridian + abs(draw.gap(most))
        return pairs._replace(lon1=west, lon2=east)

    return recipe


def _whole_degrees(draw: RandomCoordinates) -> Pairs:
    return Pairs(*map(np.round, draw.any()))


def _ties(draw: RandomCoordinates) -> Pairs:
    """One coordinate, or difference, equal or opposite to another."""
    lat1, lon1, lat2, lon2 = draw.any()
    sign, step = draw.sign(), draw.gap(draw.space.lat_reach_deg)
    lon1 = draw.one_of(lon1, lon1, lon1, sign * lat1, sign * lat2)
    lat2 = draw.one_of(lat2, lat2, -lat1, lat1 + np.round(step), lat1 + draw.sign() * 90)
    ties = (sign * lat1, sign * lat2, -lon1, lon1 + sign * (lat2 - lat1), lon1 + sign * 90)
    return Pairs(lat1, lon1, lat2, draw.one_of(lon2, lon2, lon1 + step, *ties))


def _edges(draw: RandomCoordinates) -> Pairs:
    """Pairs that overshoot the limits and are pulled back to them."""
    pairs = draw.line(draw.one_of(*draw.space.distances))
    low, high = draw.space.domain.band
    if draw.space.domain.mean_lat_deg:
        shift = draw.one_of(0.0, low - pairs.mean_lat, high - pairs.mean_lat)
        pairs = pairs._replace(lat1=pairs.lat1 + shift, lat2=pairs.lat2 + shift)
    corners = Pairs(draw.lat(), draw.lon(), draw.lat(), draw.lon())
    return draw.space.pull_in(pairs.where(draw.uniform() > 0.7, corners)).pairs


KINDS: dict[str, Callable[[RandomCoordinates], Pairs]] = {
    "anywhere": RandomCoordinates.any,
    "any-length": _any_length,
    "coincident": _coincident,
    "tiny": _tiny,
    "antipodal": _antipodal,
    "near-antipodal": _near_antipodal,
    "polar": _polar,
    "equatorial": _equatorial,
    "meridional": _meridional,
    "equal-latitudes": _equal_latitudes,
    "antimeridian": _astride(180.0),
    "greenwich": _astride(0.0),
    "whole-degrees": _whole_degrees,
    "ties": _ties,
    "edges": _edges,
}
_WEIGHTS = {"anywhere": 3, "any-length": 4, "near-antipodal": 2, "ties": 2}


def lines_of_kind(kind: str, draw: RandomCoordinates) -> Lines:
    """Pairs of a kind, either way round, less those that fall outside the space."""
    lat1, lon1, lat2, lon2 = KINDS[kind](draw)
    pairs = Pairs(lat1, wrap(lon1), np.clip(lat2, -90, 90), wrap(lon2))
    return draw.space.keep(pairs.where(draw.uniform() >= 0.5, pairs.swapped()))


@lru_cache(maxsize=256)
def yields(space: Space) -> dict[str, float]:
    """The kinds that the space has, each with the share of tries that land in it."""
    tries = 256
    draw = RandomCoordinates.of(space, generator(0, "kinds"), tries)
    return {kind: share for kind in KINDS if (share := lines_of_kind(kind, draw).size / tries)}


def hard_lines(space: Space, rng: Generator, tries: int) -> Lines:
    """Pairs of every kind that the space has, shuffled; at most about `tries` of them."""
    weights = {kind: _WEIGHTS.get(kind, 1) for kind in yields(space)} or {"edges": 1}
    parts = []
    for kind, weight in weights.items():
        count = -(-tries * weight // sum(weights.values()))
        parts.append(lines_of_kind(kind, RandomCoordinates.of(space, rng, count)))
    lines = space.with_random_depths(Lines.join(parts), rng, spill=0.2)
    return lines.take(rng.permutation(lines.size))
