"""Hard geometry: the pairs that fair samples never hit, and on which distance code breaks.

Each kind of pair is a function of uniform random numbers. It fixes one relation, such as equal
latitudes, and draws the rest from mixtures of ordinary and special values. Each kind therefore
meets the others in every hemisphere, direction and length.

Stored baselines depend on these pairs bit for bit, so the order of the random draws must not
change.
"""

import math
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
    """Random coordinates and offsets in a space, made from a source of numbers in [0, 1)."""

    space: Space
    uniform: Callable[[], Floats]

    @classmethod
    def of(cls, space: Space, rng: Generator, count: int) -> "RandomCoordinates":
        return cls(space, lambda: rng.random(count))

    def choose(self, *options: Any) -> Floats:
        """Choose one option at random for each pair. An option is a number or an array."""
        choice = (self.uniform() * len(options)).astype(np.intp)
        if all(np.isscalar(option) for option in options):
            return np.array(options, dtype=float)[choice]
        table = np.array(np.broadcast_arrays(*options), dtype=float)
        return table[choice, np.arange(len(choice))]  # as np.choose, in a third of the time

    def sign(self) -> Floats:
        return self.choose(1.0, -1.0)

    def tiny_offset(self) -> Floats:
        """Draw offsets of either sign, from a hundredth of a degree down to the last bit."""
        return self.sign() * 10 ** (-2 - 14 * self.uniform())

    def offset(self, limit: Floats | float) -> Floats:
        """Draw offsets of either sign up to a limit: uniform, logarithmic or whole numbers."""
        u = self.uniform()
        return self.sign() * self.choose(limit * u, limit * u, limit * 1e-7**u, np.floor(limit * u))

    def _coordinate(
        self, ordinary: Floats, low: float, width: float, special_values: tuple[float, ...]
    ) -> Floats:
        """Replace some ordinary coordinates by round numbers, special values or a range's ends."""
        special, edge = self.choose(*special_values), self.choose(low, low + width)
        near_special = special + self.sign() * 10 ** (1 - 15 * self.uniform() ** 2)
        scale = 10 ** np.floor(8 * self.uniform())
        few_decimals = np.round(ordinary * scale) / scale
        common = (np.round(ordinary), ordinary, ordinary, ordinary, few_decimals, few_decimals)
        value = self.choose(*common, 15 * np.round(ordinary / 15), special, near_special, edge)
        return np.where((value - low) % 360 <= width, value, ordinary)

    def _centred_uniform(self) -> Floats:
        """Draw numbers in [0, 1), shifted so that a draw of zero gives the middle of a range."""
        return (self.uniform() + 0.5) % 1

    def lat(self) -> Floats:
        south, north = self.space.latitudes
        ordinary = south + (north - south) * self._centred_uniform()
        value = self._coordinate(ordinary, south, north - south, (0.0, 90.0, -90.0, -0.0))
        return np.clip(value, south, north)

    def lon(self) -> Floats:
        west, width = self.space.domain.longitudes
        special_values = (0.0, 180.0, -180.0, -0.0)
        return wrap(
            self._coordinate(west + width * self._centred_uniform(), west, width, special_values)
        )

    def pairs(self) -> Pairs:
        """Draw pairs, with point 2 offset from point 1, or independent if the space allows."""
        lat1, lon1 = self.lat(), self.lon()
        lat_reach, lon_reach = self.space.lat_reach_deg, self.space.lon_reach_deg(lat1)
        nearby_lat, nearby_lon = lat1 + self.offset(lat_reach), wrap(lon1 + self.offset(lon_reach))
        nearby_lat = np.where(abs(nearby_lat) > 90, lat1, nearby_lat)
        lat2, lon2 = self.lat(), self.lon()
        lat2 = np.where(abs(lat2 - lat1) <= lat_reach, lat2, nearby_lat)
        lon2 = np.where(abs(wrap(lon2 - lon1)) <= lon_reach, lon2, nearby_lon)
        return Pairs(lat1, lon1, self.choose(lat2, nearby_lat), self.choose(lon2, nearby_lon))

    def pairs_at_distance(self, distance_km: Floats) -> Pairs:
        """Draw pairs at the given distances, half of them on or near a point of the compass."""
        compass = 45 * np.floor(8 * self.uniform())
        ordinary = 360 * self.uniform()
        azimuth = self.choose(compass, compass + self.offset(5.0), ordinary, ordinary)
        lat, lon = self.lat(), self.lon()
        pairs, _ = reference.direct(self.space.ellipsoid, lat, lon, azimuth, distance_km)
        return pairs


def _opposite_longitude(lon: Floats) -> Floats:
    return np.where(lon > 0, lon - 180, lon + 180)


def _any_length(draw: RandomCoordinates) -> Pairs:
    shortest, longest = draw.space.distances
    return draw.pairs_at_distance(shortest + (longest - shortest) * 1e-8 ** (draw.uniform() ** 1.5))


def _coincident(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    return Pairs(lat, lon, lat, lon)


def _tiny(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    last_bit = np.nextafter(lat, 100 * draw.sign())
    lat2 = draw.choose(lat + draw.tiny_offset(), lat + draw.tiny_offset(), last_bit, lat)
    return Pairs(lat, lon, lat2, lon + draw.tiny_offset() * draw.choose(1.0, 1.0, 1.0, 0.0))


def _antipodal(draw: RandomCoordinates) -> Pairs:
    lat, lon = draw.lat(), draw.lon()
    return Pairs(lat, lon, -lat, _opposite_longitude(lon))


def _near_antipodal(draw: RandomCoordinates) -> Pairs:
    lat1, lon1, lat2, lon2 = _antipodal(draw)
    ellipsoid = draw.space.ellipsoid
    # The two shortest lines to the opposite parallel merge at about this longitude.
    cusp = 180 * ellipsoid.f * np.cos(ellipsoid.reduced_rad(np.radians(lat1)))
    cusp *= draw.sign() * (1 + draw.offset(0.005))
    lat_offset = draw.choose(0.0, draw.tiny_offset(), draw.offset(2.0), draw.offset(0.7))
    return Pairs(
        lat1,
        lon1,
        lat2 + lat_offset,
        lon2 + draw.choose(draw.offset(2.0), draw.tiny_offset(), cusp),
    )


def _polar(draw: RandomCoordinates) -> Pairs:
    pole = 90 * draw.sign()
    away = abs(draw.offset(draw.space.lat_reach_deg))
    return Pairs(pole, draw.lon(), draw.choose(pole - np.sign(pole) * away, draw.lat()), draw.lon())


def _equatorial(draw: RandomCoordinates) -> Pairs:
    lon = draw.lon()
    zero = np.zeros_like(lon)
    return Pairs(zero, lon, zero, lon + draw.offset(draw.space.lon_reach_deg(zero)))


def _meridional(draw: RandomCoordinates) -> Pairs:
    pairs = draw.pairs()
    return pairs._replace(lon2=draw.choose(pairs.lon1, pairs.lon1, _opposite_longitude(pairs.lon1)))


def _equal_latitudes(draw: RandomCoordinates) -> Pairs:
    pairs = draw.pairs()
    return pairs._replace(lat2=pairs.lat1)


def _across_meridian(meridian: float) -> Callable[[RandomCoordinates], Pairs]:
    """Make the recipe for pairs with a point on each side of a meridian, 0° or 180°."""

    def recipe(draw: RandomCoordinates) -> Pairs:
        pairs = draw.pairs()
        limit = draw.space.lon_reach_deg(pairs.lat1) / 2
        west, east = meridian - abs(draw.offset(limit)), -meridian + abs(draw.offset(limit))
        return pairs._replace(lon1=west, lon2=east)

    return recipe


def _whole_degrees(draw: RandomCoordinates) -> Pairs:
    return Pairs(*map(np.round, draw.pairs()))


def _ties(draw: RandomCoordinates) -> Pairs:
    """Draw pairs in which one coordinate, or a difference, is equal or opposite to another."""
    lat1, lon1, lat2, lon2 = draw.pairs()
    sign, step = draw.sign(), draw.offset(draw.space.lat_reach_deg)
    lon1 = draw.choose(lon1, lon1, lon1, sign * lat1, sign * lat2)
    lat2 = draw.choose(lat2, lat2, -lat1, lat1 + np.round(step), lat1 + draw.sign() * 90)
    ties = (sign * lat1, sign * lat2, -lon1, lon1 + sign * (lat2 - lat1), lon1 + sign * 90)
    return Pairs(lat1, lon1, lat2, draw.choose(lon2, lon2, lon1 + step, *ties))


def _edges(draw: RandomCoordinates) -> Pairs:
    """Draw pairs on the limits of the space, by overshooting them and moving back inside."""
    pairs = draw.pairs_at_distance(draw.choose(*draw.space.distances))
    low, high = draw.space.domain.band
    if draw.space.domain.mean_lat_deg:
        shift = draw.choose(0.0, low - pairs.mean_lat, high - pairs.mean_lat)
        pairs = pairs._replace(lat1=pairs.lat1 + shift, lat2=pairs.lat2 + shift)
    corners = Pairs(draw.lat(), draw.lon(), draw.lat(), draw.lon())
    return draw.space.pull_in(pairs.where(draw.uniform() > 0.7, corners)).pairs


KINDS: dict[str, Callable[[RandomCoordinates], Pairs]] = {
    "anywhere": RandomCoordinates.pairs,
    "any-length": _any_length,
    "coincident": _coincident,
    "tiny": _tiny,
    "antipodal": _antipodal,
    "near-antipodal": _near_antipodal,
    "polar": _polar,
    "equatorial": _equatorial,
    "meridional": _meridional,
    "equal-latitudes": _equal_latitudes,
    "antimeridian": _across_meridian(180.0),
    "greenwich": _across_meridian(0.0),
    "whole-degrees": _whole_degrees,
    "ties": _ties,
    "edges": _edges,
}
_WEIGHTS = {"anywhere": 3, "any-length": 4, "near-antipodal": 2, "ties": 2}


def lines_of_kind(kind: str, draw: RandomCoordinates) -> Lines:
    """Draw pairs of one kind, swap the points of about half, and drop any outside the space."""
    lat1, lon1, lat2, lon2 = KINDS[kind](draw)
    pairs = Pairs(lat1, wrap(lon1), np.clip(lat2, -90, 90), wrap(lon2))
    return draw.space.keep(pairs.where(draw.uniform() >= 0.5, pairs.swapped()))


@lru_cache(maxsize=256)
def yields(space: Space) -> dict[str, float]:
    """Find the kinds of pair that a space has, each with the share of tries that land inside."""
    tries = 256
    draw = RandomCoordinates.of(space, generator(0, "kinds"), tries)
    shares = {kind: lines_of_kind(kind, draw).size / tries for kind in KINDS}
    return {kind: share for kind, share in shares.items() if share > 0}


def hard_lines(space: Space, rng: Generator, tries: int) -> Lines:
    """Draw up to about `tries` pairs, of every kind that the space has, in random order."""
    weights = {kind: _WEIGHTS.get(kind, 1) for kind in yields(space)} or {"edges": 1}
    parts = []
    for kind, weight in weights.items():
        count = math.ceil(tries * weight / sum(weights.values()))
        parts.append(lines_of_kind(kind, RandomCoordinates.of(space, rng, count)))
    lines = space.with_random_depths(Lines.join(parts), rng, spill=0.2)
    return lines.take(rng.permutation(lines.size))
