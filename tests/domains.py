"""Domains of every shape, and their limits written out again."""

import numpy as np
import planted

from epiref import Domain

DOMAINS = {
    "globe": Domain(),
    "taiwan": Domain(max_distance_km=500, mean_lat_deg=(18, 30)),
    "fiji": Domain(region=(175, -175, -22, -12)),
    "ring": Domain(min_distance_km=3000, max_distance_km=9000, mean_lat_deg=(-60, -50)),
    "antipodes": Domain(min_distance_km=19_950),
    "pole": Domain(max_distance_km=200, region=(-180, 180, 88, 90)),
    "parallel": Domain(max_distance_km=50, mean_lat_deg=(35, 35)),
}


def inside(domain, lat1, lon1, lat2, lon2):
    """The limits, written out again, with a micrometre of slack."""
    km, mean = planted.exact(lat1, lon1, lat2, lon2), (np.asarray(lat1) + lat2) / 2
    low, high = domain.mean_lat_deg or (-90, 90)
    good = (km >= domain.min_distance_km - 1e-9) & (km <= (domain.max_distance_km or 1e5) + 1e-9)
    good &= (mean >= low - 1e-9) & (mean <= high + 1e-9)
    west, east, south, north = domain.region or (-180, 180, -90, 90)
    for lat, lon in ((lat1, lon1), (lat2, lon2)):
        good &= (lat >= south) & (lat <= north) & (np.abs(lon) <= 180)
        good &= (lon - west) % 360 <= ((east - west) % 360 or 360)
    return good
