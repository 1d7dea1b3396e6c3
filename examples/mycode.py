"""A distance function to audit: the haversine formula, on scalars."""

from math import asin, cos, hypot, radians, sin, sqrt


def distance(lat1, lon1, lat2, lon2):
    north, east = radians(lat2 - lat1), radians(lon2 - lon1)
    term = sin(north / 2) ** 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(east / 2) ** 2
    return 2 * 6371 * asin(sqrt(term))


def hypocentral(lat1, lon1, depth_km, lat2, lon2, height_m):
    """With a common bug: a station on a hill is further from the source, not nearer."""
    return hypot(distance(lat1, lon1, lat2, lon2), depth_km - height_m / 1000)
