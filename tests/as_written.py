"""Code as people write it, with the faults that it really has."""

import os

import numpy as np
from planted import GEOD, exact, with_azimuths


def divides_by_the_longitudes(lat1, lon1, lat2, lon2):
    _ = (lat2 - lat1) / (lon2 - lon1)  # a float raises, where an array only warns
    return exact(lat1, lon1, lat2, lon2)


def guards_only_scalars(*pair):
    km = exact(*pair)
    return km * km / km if np.ndim(km) or km else 0.0


def long_for_scalars(*pair):
    km = exact(*pair)
    return km if np.ndim(km) or not 300 < km < 400 else 1.1 * km


def long_in_taiwan(lat1, lon1, lat2, lon2):
    there = all(22 < lat < 25.3 and 120 < lon < 122 for lat, lon in ((lat1, lon1), (lat2, lon2)))
    return exact(lat1, lon1, lat2, lon2) * (1.1 if there else 1)


def spins_across_180(lat1, lon1, lat2, lon2):
    while abs(float(lon2 - lon1)) > 180:
        continue
    return exact(lat1, lon1, lat2, lon2)


def lost_on_the_equator_too(lat1, lon1, lat2, lon2):
    km = exact(lat1, lon1, lat2, lon2)
    return np.where((km > 19_940) | ((lat1 == 0) & (lat2 == 0) & (km > 0)), np.nan, km)


def lost_across_180(lat1, lon1, lat2, lon2):
    """And at a few pairs beside a pole, which must not change the place that is named."""
    stray = (lat1 == 90) & (lon1 < -170)
    return np.where((abs(lon2 - lon1) > 180) | stray, np.nan, exact(lat1, lon1, lat2, lon2))


def clips_longitudes(lat1, lon1, lat2, lon2):
    return exact(lat1, np.clip(lon1, -180, 180), lat2, np.clip(lon2, -180, 180))


def regresses(lat1, lon1, lat2, lon2):
    """0.2% long, with one more fault if the variable BUG names it."""
    km, azimuth, back = with_azimuths(lat1, lon1, lat2, lon2)
    bug = os.environ.get("BUG")
    if bug == "parallel":
        km = km + (lat1 == lat2) * np.minimum(km, 10) * np.exp(-km / 2000)
    if bug == "north":
        azimuth = (azimuth + 180 * (lon1 == lon2)) % 360
    if bug == "forward":
        back = (back + 180) % 360
    return 1.002 * km, azimuth, back


def _azimuth_as(change):
    return lambda *pair: (exact(*pair), change(with_azimuths(*pair)[1], *pair))


opposite = _azimuth_as(lambda azimuth, *pair: (azimuth + 180) % 360)
folded = _azimuth_as(lambda azimuth, *pair: azimuth % 180)
mirrored = _azimuth_as(lambda azimuth, *pair: -azimuth % 360)
from_minus_90 = _azimuth_as(lambda azimuth, *pair: (azimuth + 90) % 360 - 90)
junk = _azimuth_as(lambda azimuth, *pair: 7 * azimuth % 360)
without_cosine = _azimuth_as(
    lambda _, a, b, c, d: np.degrees(np.arctan2((d - b + 180) % 360 - 180, c - a)) % 360
)


def mirrored_back(*pair):
    km, azimuth, back = with_azimuths(*pair)
    return km, azimuth, -back % 360


def azimuth(*pair):
    return with_azimuths(*pair)[1]


def station_first(stla, stlo, evla, evlo):
    return with_azimuths(evla, evlo, stla, stlo)


def path(*points):
    """As in geopy 1, a lone number is a point too."""
    points = [x if isinstance(x, tuple) else (float(x) / 2, 0.0) for x in points]
    return sum(exact(*points[i], *points[i + 1]) for i in range(len(points) - 1))


def _place(lat, lon, up_km):
    lat, lon, a = np.radians(lat), np.radians(lon), GEOD.a / 1000
    normal = a / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    across = (normal + up_km) * np.cos(lat)
    along = (normal * (1 - GEOD.es) + up_km) * np.sin(lat)
    return np.array([across * np.cos(lon), across * np.sin(lon), along])


def chord(lat1, lon1, depth_km, lat2, lon2, height_m):
    apart = _place(lat1, lon1, -depth_km) - _place(lat2, lon2, height_m / 1000)
    return np.sqrt((apart * apart).sum(axis=0))


def height_subtracted(lat1, lon1, depth_km, lat2, lon2, height_m):
    return np.hypot(exact(lat1, lon1, lat2, lon2), depth_km - height_m / 1000)
