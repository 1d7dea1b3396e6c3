"""Places: sets of lines, such as those along the equator or those under 5 km, where code may err.

A place is data, and can tell which lines it contains. `evidence/faults/find_places.py` finds the
places where errors gather, and `evidence/faults/sentences.py` puts a place into words.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.earth.sphere import arc
from epiref.sampling.space import Lines

LineTest: TypeAlias = Callable[[Lines], Mask]
Point: TypeAlias = tuple[float, float]  # latitude and longitude

NEAR_POINT_DEG = 8.0  # the radius of a place around a point
_HIGH_LAT_DEG, _NEAR_POLE_DEG = 70, 85
_NEAR_ANTIPODE_KM = 400
_NEAR_DIRECTION_DEG = 15


class NamedPlace(Enum):
    """A place with a fixed meaning. The value is its name in reports, and its test is below."""

    A_POINT_WEST = "with a point west of Greenwich"
    A_POINT_SOUTH = "with a point south of the equator"
    EPICENTRE_WEST = "with the epicentre west of Greenwich"
    STATION_WEST = "with the station west of Greenwich"
    EPICENTRE_SOUTH = "with the epicentre south of the equator"
    STATION_SOUTH = "with the station south of the equator"
    EAST_TO_WEST = "between east and west longitudes"
    ACROSS_EQUATOR = "across the equator"
    ACROSS_GREENWICH = "across Greenwich"
    ACROSS_180 = "across 180°"
    JUST_SOUTH = "with a point just south of the equator"
    JUST_WEST = "with a point just west of Greenwich"
    UNDER_1_KM = "on lines under 1 km"
    EQUAL_LATITUDES = "at equal latitudes"
    OPPOSITE_LATITUDES = "at opposite latitudes"
    ALONG_MERIDIAN = "along a meridian"
    ON_EQUATOR = "with a point on the equator"
    ALONG_EQUATOR = "along the equator"
    ON_GREENWICH = "with a point on Greenwich"
    ON_180 = "with a point on 180°"
    UNDER_1_M = "on lines under 1 m"
    COINCIDENT = "at coincident points"
    NEAR_POLE = "with a point near a pole"
    ON_POLE = "with a point on a pole"
    NEAR_ANTIPODE = "near the antipode"
    ANTIPODES = "at exact antipodes"
    TINY_LATITUDE = "with a point within metres of the equator"
    TINY_LONGITUDE = "with a point within metres of Greenwich"
    NORTH_OR_SOUTH = "that run nearly north or south"
    EAST_OR_WEST = "that run nearly east or west"

    def contains(self, lines: Lines) -> Mask:
        return _TESTS[self](lines)


@dataclass(frozen=True)
class FittedPlace:
    """The lines under some length, or those of them that lie in one hemisphere or run one way."""

    under_km: float  # infinite if only the direction matters
    within: NamedPlace | None = None

    def contains(self, lines: Lines) -> Mask:
        short = lines.distance_km < self.under_km
        return short & self.within.contains(lines) if self.within else short


@dataclass(frozen=True)
class AroundPoints:
    """The lines that have the epicentre near one point, or the station near one, or both."""

    epicentre: Point | None = None
    station: Point | None = None
    is_one_point: bool = False  # the lines are short, so one point serves for both ends

    def contains(self, lines: Lines) -> Mask:
        near = np.ones(lines.size, dtype=bool)
        if self.epicentre:
            near &= away_deg(*self.epicentre, lines.lat1, lines.lon1) < NEAR_POINT_DEG
        if self.station:
            near &= away_deg(*self.station, lines.lat2, lines.lon2) < NEAR_POINT_DEG
        return near


@dataclass(frozen=True)
class LengthRange:
    """The lengths over which faults are scattered, when they gather in no place."""

    shortest_km: float
    longest_km: float

    def contains(self, lines: Lines) -> Mask:
        return (lines.distance_km >= self.shortest_km) & (lines.distance_km <= self.longest_km)


class Scatter(Enum):
    """How widely faults are scattered, when they have neither a place nor a range of lengths."""

    MOST_LINES = "on most lines"
    SHORT_AND_LONG = "on some lines, both short and long"
    SOME_LINES = "on some lines"
    A_FEW_LINES = "on a few lines"
    STOPPING_REGION = "in the region where it stops"  # which a note describes
    ELSEWHERE = "elsewhere"  # the few that are left outside the places found

    def contains(self, lines: Lines) -> Mask:
        return anywhere(lines)


Place: TypeAlias = NamedPlace | FittedPlace | AroundPoints
Extent: TypeAlias = Place | LengthRange | Scatter  # all that can be said of where faults are


def _lon_difference_deg(lines: Lines) -> Floats:
    return abs(turn_deg(lines.lon2 - lines.lon1))


def _highest_lat(lines: Lines) -> Floats:
    return np.maximum(abs(lines.lat1), abs(lines.lat2))


def _angle_to_meridian_deg(lines: Lines) -> Floats:
    return abs((lines.azimuth_deg + 90) % 180 - 90)


def _is_antipodal(lines: Lines) -> Mask:
    on_opposite_meridians = (_lon_difference_deg(lines) > 180 - 1e-12) | (abs(lines.lat1) == 90)
    antipodal: Mask = (lines.lat1 == -lines.lat2) & on_opposite_meridians
    return antipodal


def _is_near_antipodal(lines: Lines) -> Mask:
    east_deg = (180 - _lon_difference_deg(lines)) * np.cos(np.radians(lines.lat1))
    near: Mask = np.hypot(lines.lat1 + lines.lat2, east_deg) < _NEAR_ANTIPODE_KM / 111
    return near


def _either_just_under_zero(first: Floats, second: Floats) -> Mask:
    return ((first < 0) & (first > -1)) | ((second < 0) & (second > -1))


def _either_tiny(first: Floats, second: Floats) -> Mask:
    sizes = np.abs([first, second])
    tiny: Mask = np.any((sizes > 0) & (sizes < 1e-4), axis=0)
    return tiny


# The tables run from the most ordinary place to the rarest, and faults are listed in that order.
# Fair samples often fall in the first two tables.
HEMISPHERES: dict[NamedPlace, LineTest] = {
    NamedPlace.A_POINT_WEST: lambda x: (x.lon1 < 0) | (x.lon2 < 0),
    NamedPlace.A_POINT_SOUTH: lambda x: (x.lat1 < 0) | (x.lat2 < 0),
    NamedPlace.EPICENTRE_WEST: lambda x: x.lon1 < 0,
    NamedPlace.STATION_WEST: lambda x: x.lon2 < 0,
    NamedPlace.EPICENTRE_SOUTH: lambda x: x.lat1 < 0,
    NamedPlace.STATION_SOUTH: lambda x: x.lat2 < 0,
    NamedPlace.EAST_TO_WEST: lambda x: np.sign(x.lon1) * x.lon2 < 0,
    NamedPlace.ACROSS_EQUATOR: lambda x: np.sign(x.lat1) * x.lat2 < 0,
}
# Longitudes jump at one of these meridians, whether they run from 0° or from −180°.
SEAMS: dict[NamedPlace, LineTest] = {
    NamedPlace.ACROSS_GREENWICH: lambda x: (x.lon1 * x.lon2 <= 0) & (abs(x.lon2 - x.lon1) <= 180),
    NamedPlace.ACROSS_180: lambda x: abs(x.lon2 - x.lon1) >= 180,
}
# Fair samples seldom or never fall in these.
SPECIAL: dict[NamedPlace, LineTest] = {
    # The first two are where code loses the sign of a coordinate such as −0° 30′.
    NamedPlace.JUST_SOUTH: lambda x: _either_just_under_zero(x.lat1, x.lat2),
    NamedPlace.JUST_WEST: lambda x: _either_just_under_zero(x.lon1, x.lon2),
    NamedPlace.UNDER_1_KM: lambda x: x.distance_km < 1,
    NamedPlace.EQUAL_LATITUDES: lambda x: abs(x.lat1 - x.lat2) < 1e-9,
    NamedPlace.OPPOSITE_LATITUDES: lambda x: (x.lat1 == -x.lat2) & (x.lat1 != 0),
    NamedPlace.ALONG_MERIDIAN: lambda x: abs(_lon_difference_deg(x) - 90) > 90 - 1e-9,
    NamedPlace.ON_EQUATOR: lambda x: (x.lat1 == 0) | (x.lat2 == 0),
    NamedPlace.ALONG_EQUATOR: lambda x: (abs(x.lat1) < 1e-4) & (abs(x.lat2) < 1e-4),
    NamedPlace.ON_GREENWICH: lambda x: (x.lon1 == 0) | (x.lon2 == 0),
    NamedPlace.ON_180: lambda x: (abs(x.lon1) == 180) | (abs(x.lon2) == 180),
    NamedPlace.UNDER_1_M: lambda x: x.distance_km < 1e-3,
    NamedPlace.COINCIDENT: lambda x: x.distance_km == 0,
    NamedPlace.NEAR_POLE: lambda x: _highest_lat(x) > _NEAR_POLE_DEG,
    NamedPlace.ON_POLE: lambda x: (abs(x.lat1) == 90) | (abs(x.lat2) == 90),
    NamedPlace.NEAR_ANTIPODE: _is_near_antipodal,
    NamedPlace.ANTIPODES: _is_antipodal,
}
# A coordinate such as 1e-15° comes only from arithmetic, and never from a catalogue.
_TINY_COORDINATES: dict[NamedPlace, LineTest] = {
    NamedPlace.TINY_LATITUDE: lambda x: _either_tiny(x.lat1, x.lat2),
    NamedPlace.TINY_LONGITUDE: lambda x: _either_tiny(x.lon1, x.lon2),
}
PLACES = HEMISPHERES | SEAMS | SPECIAL | _TINY_COORDINATES
# A direction is named only as a part of a `FittedPlace`.
HEADINGS: dict[NamedPlace, LineTest] = {
    NamedPlace.NORTH_OR_SOUTH: lambda x: _angle_to_meridian_deg(x) < _NEAR_DIRECTION_DEG,
    NamedPlace.EAST_OR_WEST: lambda x: _angle_to_meridian_deg(x) > 90 - _NEAR_DIRECTION_DEG,
}
SHORT_LINES = (NamedPlace.UNDER_1_KM, NamedPlace.UNDER_1_M)
_TESTS = PLACES | HEADINGS


class Likelihood(IntEnum):
    """How likely a real network is to have a pair."""

    USUAL = 0
    RARE = 1
    UNREAL = 2


def likelihoods(lines: Lines) -> Ints:
    """Give each line its `Likelihood`."""
    km, lat = lines.distance_km, _highest_lat(lines)
    rare = (km < 1) | (lat > _HIGH_LAT_DEG) | _is_near_antipodal(lines)
    unreal = ((km > 0) & (km < 0.1)) | (lat > _NEAR_POLE_DEG)
    for test in _TINY_COORDINATES.values():
        unreal |= test(lines)
    return np.select([unreal, rare], [Likelihood.UNREAL, Likelihood.RARE], Likelihood.USUAL)


def anywhere(lines: Lines) -> Mask:
    """Accept every line."""
    return np.ones(lines.size, dtype=bool)


def is_ordinary(lines: Lines) -> Mask:
    """Mark the lines, of any length, that are far from the poles and in no other special place."""
    tests = SPECIAL | _TINY_COORDINATES
    special = [test(lines) for place, test in tests.items() if place not in SHORT_LINES]
    special += [NamedPlace.ACROSS_180.contains(lines), _highest_lat(lines) > _HIGH_LAT_DEG]
    ordinary: Mask = ~np.any(special, axis=0)
    return ordinary


def count_special_places(lines: Lines) -> Floats:
    """Count the special places that each line is in. Crossing 180° counts for half."""
    count = sum(test(lines) for test in SPECIAL.values())
    return count + NamedPlace.ACROSS_180.contains(lines) / 2


def length_decades(lines: Lines) -> Ints:
    """Number each line's decade of length, from 0 for under a metre to 8 for over 10,000 km."""
    decade: Ints = np.clip(np.log10(np.maximum(lines.distance_km, 1e-9)) + 4, 0, 8).astype(np.int64)
    return decade


def place_codes(lines: Lines) -> Ints:
    """Give the same number to lines that share all their named places and decade of length."""
    code = length_decades(lines)
    for test in PLACES.values():
        code = 2 * code + test(lines)
    return 2 * code + (_highest_lat(lines) > _HIGH_LAT_DEG)


def away_deg(lat: float | Floats, lon: float | Floats, lats: Floats, lons: Floats) -> Floats:
    """Measure the angle on a sphere from a point to each of some others."""
    return np.degrees(arc(np.radians(np.array(lat)), np.radians(lats), np.radians(lons - lon)))
