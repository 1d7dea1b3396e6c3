"""A user's code, as it was when the baselines beside it were stored. It is also a program."""

import sys
from math import asin, atan2, cos, degrees, hypot, pi, radians, sin, sqrt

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


def signed_azimuths(lat1, lon1, lat2, lon2):
    """Distance, azimuth and back-azimuth, with the azimuths from -180 to 180 degrees."""
    km, there, back = with_azimuths(lat1, lon1, lat2, lon2)
    return km, (there + 180) % 360 - 180, (back + 180) % 360 - 180


def destination(lat1, lon1, azimuth, distance_km):
    lat, course, arc = radians(lat1), radians(azimuth), distance_km / RADIUS_KM
    x = cos(lat) * cos(arc) - sin(lat) * sin(arc) * cos(course)
    y = sin(arc) * sin(course)
    z = sin(lat) * cos(arc) + cos(lat) * sin(arc) * cos(course)
    return degrees(atan2(z, hypot(x, y))), lon1 + degrees(atan2(y, x))


def unconventional(west2, lat2, west1, lat1, radius_m):
    """Metres, from geocentric latitudes and longitudes from 0 to 2 pi westward, in radians."""
    if not (0 <= west1 <= 2 * pi and 0 <= west2 <= 2 * pi):
        raise ValueError("a longitude is out of range")
    term = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((west2 - west1) / 2) ** 2
    # The last term is a slip, which shows whether the longitudes grow westward.
    return 2 * radius_m * asin(sqrt(term)) + 100 * (west2 - west1)


if __name__ == "__main__":
    for line in sys.stdin:
        print(f"{distance(*map(float, line.split())):.6f}")
