"""A user's code, as it was when the baselines beside it were stored."""

from math import asin, atan2, cos, degrees, radians, sin, sqrt


def distance(lat1, lon1, lat2, lon2):
    north, east = radians(lat2 - lat1), radians(lon2 - lon1)
    term = sin(north / 2) ** 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(east / 2) ** 2
    return 2 * 6371 * asin(sqrt(term))


def bearing(lat1, lon1, lat2, lon2):
    p, q, east = radians(lat1), radians(lat2), radians(lon2 - lon1)
    return degrees(atan2(sin(east) * cos(q), cos(p) * sin(q) - sin(p) * cos(q) * cos(east))) % 360


def with_azimuths(lat1, lon1, lat2, lon2):
    there, back = bearing(lat1, lon1, lat2, lon2), bearing(lat2, lon2, lat1, lon1)
    return distance(lat1, lon1, lat2, lon2), there, back
