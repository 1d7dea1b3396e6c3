"""Kinds of place that faults keep to."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.earth.sphere import arc
from epiref.sampling.space import Lines

Place = Callable[[Lines], Mask]

_HIGH_LAT_DEG, _NEAR_POLE_DEG = 70, 85
_NEAR_ANTIPODE_KM = 400
_NEARLY_DEG = 15  # of a direction


def _lon_gap(lines: Lines) -> Floats:
    return abs(turn_deg(lines.lon2 - lines.lon1))


def _antipodal(lines: Lines) -> Mask:
    opposite: Mask = (lines.lat1 == -lines.lat2) & (
        (_lon_gap(lines) > 180 - 1e-12) | (abs(lines.lat1) == 90)
    )
    return opposite


def _near_antipodal(lines: Lines) -> Mask:
    across = (180 - _lon_gap(lines)) * np.cos(np.radians(lines.lat1))
    near: Mask = np.hypot(lines.lat1 + lines.lat2, across) < _NEAR_ANTIPODE_KM / 111
    return near


def _just_under_zero(first: Floats, second: Floats) -> Mask:
    return ((first < 0) & (first > -1)) | ((second < 0) & (second > -1))


def _nearly_zero(first: Floats, second: Floats) -> Mask:
    sizes = np.abs([first, second])
    found: Mask = np.any((sizes > 0) & (sizes < 1e-4), axis=0)
    return found


def _highest_lat(lines: Lines) -> Floats:
    return np.maximum(abs(lines.lat1), abs(lines.lat2))


def _off_north_or_south_deg(lines: Lines) -> Floats:
    return abs((lines.azimuth_deg + 90) % 180 - 90)


# Each table runs from the most ordinary place to the rarest. Fair samples often fall in these:
HALVES: dict[str, Place] = {
    "with a point west of Greenwich": lambda x: (x.lon1 < 0) | (x.lon2 < 0),
    "with a point south of the equator": lambda x: (x.lat1 < 0) | (x.lat2 < 0),
    "with the epicentre west of Greenwich": lambda x: x.lon1 < 0,
    "with the station west of Greenwich": lambda x: x.lon2 < 0,
    "with the epicentre south of the equator": lambda x: x.lat1 < 0,
    "with the station south of the equator": lambda x: x.lat2 < 0,
    "between east and west longitudes": lambda x: np.sign(x.lon1) * x.lon2 < 0,
    "across the equator": lambda x: np.sign(x.lat1) * x.lat2 < 0,
}
SEAMS: dict[str, Place] = {
    "across Greenwich": lambda x: (x.lon1 * x.lon2 <= 0) & (abs(x.lon2 - x.lon1) <= 180),
    "across 180°": lambda x: abs(x.lon2 - x.lon1) >= 180,
}
# And seldom or never in these:
SPECIAL: dict[str, Place] = {
    # Where the sign of −0° 30′ is lost.
    "with a point just south of the equator": lambda x: _just_under_zero(x.lat1, x.lat2),
    "with a point just west of Greenwich": lambda x: _just_under_zero(x.lon1, x.lon2),
    "on lines under 1 km": lambda x: x.distance_km < 1,
    "at equal latitudes": lambda x: abs(x.lat1 - x.lat2) < 1e-9,
    "at opposite latitudes": lambda x: (x.lat1 == -x.lat2) & (x.lat1 != 0),
    "along a meridian": lambda x: abs(_lon_gap(x) - 90) > 90 - 1e-9,
    "with a point on the equator": lambda x: (x.lat1 == 0) | (x.lat2 == 0),
    "along the equator": lambda x: (abs(x.lat1) < 1e-4) & (abs(x.lat2) < 1e-4),
    "with a point on Greenwich": lambda x: (x.lon1 == 0) | (x.lon2 == 0),
    "with a point on 180°": lambda x: (abs(x.lon1) == 180) | (abs(x.lon2) == 180),
    "on lines under 1 m": lambda x: x.distance_km < 1e-3,
    "at coincident points": lambda x: x.distance_km == 0,
    "with a point near a pole": lambda x: _highest_lat(x) > _NEAR_POLE_DEG,
    "with a point on a pole": lambda x: (abs(x.lat1) == 90) | (abs(x.lat2) == 90),
    "near the antipode": _near_antipodal,
    "at exact antipodes": _antipodal,
}
# Such as a latitude of 1e-15, which only arithmetic makes.
NEARLY_ZERO: dict[str, Place] = {
    "with a point within metres of the equator": lambda x: _nearly_zero(x.lat1, x.lat2),
    "with a point within metres of Greenwich": lambda x: _nearly_zero(x.lon1, x.lon2),
}
PLACES = HALVES | SEAMS | SPECIAL | NEARLY_ZERO
DIRECTIONS: dict[str, Place] = {
    "that run nearly north or south": lambda x: _off_north_or_south_deg(x) < _NEARLY_DEG,
    "that run nearly east or west": lambda x: _off_north_or_south_deg(x) > 90 - _NEARLY_DEG,
}
_BY_LENGTH = ("on lines under 1 km", "on lines under 1 m")


class Likelihood(IntEnum):
    """Whether a real network could have a pair."""

    USUAL = 0
    RARE = 1
    UNREAL = 2


def likelihoods(lines: Lines) -> Ints:
    km, lat = lines.distance_km, _highest_lat(lines)
    rare = (km < 1) | (lat > _HIGH_LAT_DEG) | _near_antipodal(lines)
    unreal = ((km > 0) & (km < 0.1)) | (lat > _NEAR_POLE_DEG)
    for test in NEARLY_ZERO.values():
        unreal |= test(lines)
    return np.select([unreal, rare], [Likelihood.UNREAL, Likelihood.RARE], Likelihood.USUAL)


def anywhere(lines: Lines) -> Mask:
    return np.ones(lines.size, dtype=bool)


def ordinary(lines: Lines) -> Mask:
    """Lines of any length that are far from the poles and in no other special place."""
    tests = SPECIAL | NEARLY_ZERO
    special = [test(lines) for name, test in tests.items() if name not in _BY_LENGTH]
    special += [SEAMS["across 180°"](lines), _highest_lat(lines) > _HIGH_LAT_DEG]
    found: Mask = ~np.any(special, axis=0)
    return found


def special_count(lines: Lines) -> Floats:
    """How many special places each line is in. Crossing 180° counts for half."""
    count: Floats = sum(test(lines) for test in SPECIAL.values()) + SEAMS["across 180°"](lines) / 2
    return count


def decades(lines: Lines) -> Ints:
    """From 0, for lines under a metre, to 8."""
    decade: Ints = np.clip(np.log10(np.maximum(lines.distance_km, 1e-9)) + 4, 0, 8).astype(np.int64)
    return decade


def signatures(lines: Lines) -> Ints:
    """A number that is the same for lines in the same places and the same decade of length."""
    number = decades(lines)
    for test in PLACES.values():
        number = 2 * number + test(lines)
    return 2 * number + (_highest_lat(lines) > _HIGH_LAT_DEG)


def away_deg(lat: float | Floats, lon: float | Floats, lats: Floats, lons: Floats) -> Floats:
    return np.degrees(arc(np.radians(np.array(lat)), np.radians(lats), np.radians(lons - lon)))
