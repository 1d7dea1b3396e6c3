"""What a user would write without epiref: samples, one geodesic call, the formula, a maximum.

Usage: python benchmarks/plain_script.py PAIRS
"""

import sys

import numpy as np
import pyproj

count = int(sys.argv[1])
rng = np.random.default_rng(0)
lat1, lat2 = np.degrees(np.arcsin(rng.uniform(-1, 1, (2, count))))
lon1, lon2 = rng.uniform(-180, 180, (2, count))
truth_km = pyproj.Geod(ellps="GRS80").inv(lon1, lat1, lon2, lat2)[2] / 1000


def cosines(lat, lon):
    psi, lam = np.arctan((1 - 6.694380e-3) * np.tan(np.radians(lat))), np.radians(lon)
    across = np.cos(psi)
    return across * np.cos(lam), across * np.sin(lam), np.sin(psi)


q = sum((u - v) ** 2 for u, v in zip(cosines(lat1, lon1), cosines(lat2, lon2), strict=True)) / 4
jma_km = 2 * 6371.009 * np.arctan(np.sqrt(q / (1 - q)))
print(np.nanmax(abs(jma_km - truth_km)))
