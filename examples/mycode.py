"""A distance function to audit: the haversine formula, on scalars."""

from math import asin, cos, radians, sin, sqrt


def distance(lat1, lon1, lat2, lon2):
    north, east = radians(lat2 - lat1), radians(lon2 - lon1)
    term = sin(north / 2) ** 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(east / 2) ** 2
    return 2 * 6371 * asin(sqrt(term))
