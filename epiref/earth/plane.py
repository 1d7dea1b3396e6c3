"""Distances on a plane that touches the ellipsoid at a pair's mean latitude."""

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, wrap


def longitude_minute_km(ellipsoid: Ellipsoid, lat_deg: Floats) -> Floats:
    """The length of one minute of longitude, from N cos φ. Richter calls it A."""
    lat = np.radians(lat_deg)
    return ellipsoid.prime_vertical_km(lat) * np.cos(lat) * (np.pi / 10800)


def latitude_minute_km(ellipsoid: Ellipsoid, lat_deg: Floats) -> Floats:
    """The length of one minute of latitude, from M. Richter calls it B."""
    return ellipsoid.meridional_km(np.radians(lat_deg)) * (np.pi / 10800)


def offsets_km(
    a_km: Floats, b_km: Floats, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> tuple[Floats, Floats]:
    """The east and north offsets, Δx = A Δλ and Δy = B Δφ, with Δλ and Δφ in minutes."""
    return a_km * 60 * abs(wrap(lon2 - lon1)), b_km * 60 * abs(lat2 - lat1)


def flat_km(ellipsoid: Ellipsoid, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The plane distance √(Δx² + Δy²), with A and B exact at the mean latitude."""
    mean_lat = (lat1 + lat2) / 2
    a_km, b_km = longitude_minute_km(ellipsoid, mean_lat), latitude_minute_km(ellipsoid, mean_lat)
    return np.hypot(*offsets_km(a_km, b_km, lat1, lon1, lat2, lon2))
