"""A user's code, as it was when the baselines beside it were stored. It is also a program."""

import sys
from math import asin, atan2, cos, degrees, hypot, radians, sin, sqrt

import numpy as np

RADIUS_KM = 6371


def distance(lat1, lon1, lat2, lon2):
    north, east = radians(lat2 - lat1), radians(lon2 - lon1)
    term = sin(north / 2) ** 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(east / 2) ** 2
    return 2 * RADIUS_KM * asin(sqrt(term))


def bearing(lat1, lon1, lat2, lon2):
    p, q, east = radians(lat1), radians(lat2), radians(lon2 - lon1)
    return degrees(atan2(sin(east) * cos(q), cos(p) * sin(q) - sin(p) * cos(q) * cos(east))) % 360


def with_azimuths(lat1, lon1, lat2, lon2):
    there, back = bearing(lat1, lon1, lat2, lon2), bearing(lat2, lon2, lat1, lon1)
    return distance(lat1, lon1, lat2, lon2), there, back


def hypocentral(lat1, lon1, depth_km, lat2, lon2, height_m):
    return hypot(distance(lat1, lon1, lat2, lon2), depth_km + height_m / 1000)


def arccosine(lat1, lon1, lat2, lon2):
    p, q, east = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    return RADIUS_KM * np.arccos(np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(east))


if __name__ == "__main__":
    for line in sys.stdin:
        print(f"{distance(*map(float, line.split())):.6f}")
