"""Small faulty functions, for the tests of what a report says of them and how it replays them."""

import numpy as np
from planted import GEOD, exact, with_azimuths


def no_antipode(lat1, lon1, lat2, lon2):
    km = exact(lat1, lon1, lat2, lon2)
    return np.where(km > 19_999, np.nan, km)


def long_past_460(lat1, lon1, lat2, lon2):
    km = exact(lat1, lon1, lat2, lon2)
    return np.where(km > 459.99, km + 2, km)


def always_zero(lat1, lon1, lat2, lon2):
    return 0 * exact(lat1, lon1, lat2, lon2)


def no_azimuth_southward(lat1, lon1, lat2, lon2):
    km, azimuth, back = with_azimuths(lat1, lon1, lat2, lon2)
    return km, np.where(lat2 < lat1 - 1, np.nan, azimuth), back


def no_back_azimuth_southward(lat1, lon1, lat2, lon2):
    km, azimuth, back = with_azimuths(lat1, lon1, lat2, lon2)
    return km, azimuth, np.where(lat2 < lat1 - 1, np.nan, back)


def heading_on_arrival(lat1, lon1, lat2, lon2):
    """Half a degree too far round."""
    return (with_azimuths(lat1, lon1, lat2, lon2)[2] + 180.5) % 360


def with_heading_on_arrival(*pair):
    return *with_azimuths(*pair)[:2], heading_on_arrival(*pair)


def degrees_on_a_sphere(lat1, lon1, lat2, lon2):
    p, q, gap = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    north = np.cos(p) * np.sin(q) - np.sin(p) * np.cos(q) * np.cos(gap)
    up = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(gap)
    return np.degrees(np.arctan2(np.hypot(np.cos(q) * np.sin(gap), north), up))


def local_arrays(lat1, lon1, lat2, lon2):
    """It takes arrays alone, refuses long lines, and turns the azimuth by 2°."""
    km, azimuth, _ = with_azimuths(lat1[:], lon1, lat2, lon2)
    if (km > 300).any():
        raise ValueError("too far")
    return km, azimuth + 2


def local_points(epicentre, station):
    km = exact(*epicentre, *station)
    if km > 300:
        raise ValueError("too far")
    return km * 1.01


def long_for_scalars(lat1, lon1, lat2, lon2):
    return exact(lat1, lon1, lat2, lon2) + (0 if np.ndim(lat1) else 5)


def long_matrix(events, stations):
    return 1.01 * exact(*np.broadcast_arrays(events[:, :1], events[:, 1:], *stations.T))


def flat_hypocentral(lat1, lon1, lat2, lon2, depth_km, height_m):
    return np.hypot(exact(lat1, lon1, lat2, lon2), depth_km - height_m / 1000)


def no_deep_hypocentral(lat1, lon1, lat2, lon2, depth_km):
    return np.where(depth_km > 20, np.nan, np.hypot(exact(lat1, lon1, lat2, lon2), depth_km))


def overshoots_for_scalars(lat, lon, azimuth, distance_km):
    lon2, lat2, _ = GEOD.fwd(lon, lat, azimuth, distance_km * (1000 if np.ndim(lat) else 1001))
    return lat2, lon2


def overshoots(lat, lon, azimuth, distance_km):
    """A destination that is 0.1% too far along the line."""
    lon2, lat2, _ = GEOD.fwd(lon, lat, azimuth, distance_km * 1001)
    return lat2, lon2
