"""Exact code, and the same with one fault planted: every kind that field code has shipped."""

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")


def exact(lat1, lon1, lat2, lon2):
    return GEOD.inv(lon1, lat1, lon2, lat2)[2] / 1000


def with_azimuths(lat1, lon1, lat2, lon2):
    azimuth, back, metres = GEOD.inv(lon1, lat1, lon2, lat2)
    return metres / 1000, azimuth % 360, back % 360


def where(condition, wrong):
    """Exact, except where `condition(lat1, lon1, lat2, lon2, km)` holds."""

    def function(lat1, lon1, lat2, lon2):
        km = exact(lat1, lon1, lat2, lon2)
        return np.where(condition(lat1, lon1, lat2, lon2, km), wrong(km), km)

    return function


def nan(km):
    return np.nan


def off(km):
    return km + 0.05


def gap(lon1, lon2):
    return abs((lon2 - lon1 + 180) % 360 - 180)


def raises_on_tiny(lat1, lon1, lat2, lon2):
    if np.any(
        (lat1 != lat2) & (abs(lat1 - lat2) < 1e-13) & (lat1 < -20) & (gap(lon1, lon2) < 1e-4)
    ):
        raise ValueError("math domain error")
    return exact(lat1, lon1, lat2, lon2)


def single(lat1, lon1, lat2, lon2):
    return exact(*(np.float32(x).astype(float) for x in (lat1, lon1, lat2, lon2)))


def single_cosine(lat1, lon1, lat2, lon2):
    """Short lines in the south pass through an arccosine in single precision."""
    km = exact(lat1, lon1, lat2, lon2)
    lossy = 6371 * np.arccos(np.cos(np.float32(km / 6371))).astype(float)
    return np.where((km < 1) & (lat1 < 0), lossy, km)


def unwrapped(lat1, lon1, lat2, lon2):
    """Goes the long way round, but only westward and on lines under 500 km."""
    km = exact(lat1, lon1, lat2, lon2)
    return np.where((lon2 - lon1 > 180) & (km < 500), 40_000 - km, km)


def bump(lat, lon, radius_km, end, *, compact=False):
    """A smooth hill of 20 m, twice the bound, under one end of the line."""

    def function(lat1, lon1, lat2, lon2):
        lats, lons = np.radians((lat1, lon1) if end == 1 else (lat2, lon2))
        p, q = np.radians([lat, lon])
        cosine = np.sin(p) * np.sin(lats) + np.cos(p) * np.cos(lats) * np.cos(lons - q)
        square = 2 * (1 - cosine) * (6371 / radius_km) ** 2
        height = np.maximum(1 - square, 0) ** 2 if compact else np.exp(-square)
        return exact(lat1, lon1, lat2, lon2) + 0.02 * height

    return function


def path_bump(lat1, lon1, lat2, lon2):
    """The same, but only for lines from near one place to near another."""
    square = ((lat1 + 33) ** 2 + (lon1 + 71) ** 2 + (lat2 - 48) ** 2 + (lon2 - 11) ** 2) / 3**2
    return exact(lat1, lon1, lat2, lon2) + 0.02 * np.exp(-square)


BOUND = "10 m"
FAULTS = {
    "fallback on the equator, far west": where(
        lambda a, b, c, d, km: (a == 0) & (c == 0) & (b < -100) & (d < b), lambda km: 20004.0
    ),
    "radius on the equator, long lines": where(
        lambda a, b, c, d, km: (a == 0) & (c == 0) & (km > 15_000), lambda km: km * 0.9989
    ),
    "station alone on the equator": where(lambda a, b, c, d, km: (c == 0) & (a < -40), off),
    "antipode, from the south-west": where(
        lambda a, b, c, d, km: (a == -c) & (gap(b, d) == 180) & (a < -10) & (a > -80) & (b < 0), nan
    ),
    "antipode, whole degrees": where(
        lambda a, b, c, d, km: (a == -c) & (gap(b, d) == 180) & (a % 1 == 0) & (a % 15 != 0), nan
    ),
    "a sliver near the antipode": where(
        lambda a, b, c, d, km: (a == -c) & (abs(gap(b, d) - 179.6) < 0.002) & (a < -30), nan
    ),
    "near the antipode, off the parallel": where(
        lambda a, b, c, d, km: (km > 19_990) & (a + c > 0.01) & (a > 50), off
    ),
    "exception on a tiny line": raises_on_tiny,
    "lines of 1 to 2 m, going south": where(
        lambda a, b, c, d, km: (km > 0.001) & (km < 0.002) & (c < a) & (b < 0), nan
    ),
    "coincident, in the south-west": where(
        lambda a, b, c, d, km: (a == c) & (b == d) & (a < -20) & (a > -30) & (b < -60), nan
    ),
    "longitude not wrapped": unwrapped,
    "exactly -180": where(lambda a, b, c, d, km: (d == -180) & (abs(c) < 60) & (b > 0), off),
    "single precision": single_cosine,
    "station on the south pole": where(lambda a, b, c, d, km: (c == -90) & (a > 0) & (a < 90), nan),
    "epicentre on the north pole": where(
        lambda a, b, c, d, km: (a == 90) & (km < 100) & (km > 1), off
    ),
    "swapped": lambda a, b, c, d: exact(b, a, d, c),
    "degrees for km": lambda a, b, c, d: exact(a, b, c, d) / 111.195,
    "sign lost within a degree of Greenwich": lambda a, b, c, d: exact(
        a, np.where((b > -1) & (d > 0) & (d < 1), abs(b), b), c, d
    ),
    "sign lost just south of the equator": lambda a, b, c, d: exact(
        a, b, np.where(c > -0.01, abs(c), c), d
    ),
    "equal latitudes, long and southern": where(
        lambda a, b, c, d, km: (a == c) & (a < -5) & (km > 9000), off
    ),
    "equal longitudes, short and northward": where(
        lambda a, b, c, d, km: (b == d) & (c > a) & (km < 50) & (km > 5), off
    ),
    "opposite longitudes": where(lambda a, b, c, d, km: (b == -d) & (b % 1 != 0) & (a != c), off),
    "latitude equal to longitude": where(lambda a, b, c, d, km: (c == d) & (c % 1 != 0), off),
    "one latitude equal to the other longitude": where(
        lambda a, b, c, d, km: (a == d) & (a % 1 != 0), off
    ),
    "equal differences": where(lambda a, b, c, d, km: (c - a == d - b) & (abs(c - a) > 1), off),
    "a quarter turn": where(lambda a, b, c, d, km: (d - b == -90) & (a != c), off),
    "bump at the epicentre": bump(-37.3, -72.9, 15, 1),
    "bump at the station": bump(8.7, 151.3, 15, 2),
    "bump with no tail": bump(21.4, -38.6, 60, 2, compact=True),
    "bump on one path": path_bump,
}
