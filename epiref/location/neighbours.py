"""Which stations record each event."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.earth.sites import Sites

_SAME_SITE_KM = 0.001


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A row for each event, and a column for each of its nearest sites, along true geodesics."""

    station: Ints
    distance_km: Floats
    azimuth_deg: Floats
    used: Mask  # near enough to count

    def take(self, rows: Ints | Mask) -> "Neighbours":
        return Neighbours(*(column[rows] for column in vars(self).values()))

    def gap_deg(self) -> Floats:
        """The widest angle between the directions of two adjacent stations."""
        seen = self.used & (self.distance_km > 0)  # a station at the epicentre has no direction
        azimuth = self.azimuth_deg.astype(float) % 360
        first = np.min(azimuth, axis=1, where=seen, initial=360, keepdims=True)
        round_trip = np.sort(np.where(seen, azimuth, first + 360), axis=1)
        gap: Floats = np.diff(round_trip, axis=1, append=first + 360).max(axis=1)
        return np.where(seen.any(axis=1), gap, 360.0)


def with_each_station(lat: Floats, lon: Floats, stations: Sites, station: Ints) -> Pairs:
    """Each epicentre with each station in its row."""
    index, count = station.ravel(), station.shape[1]
    return Pairs(lat.repeat(count), lon.repeat(count), stations.lat[index], stations.lon[index])


def distinct_sites(stations: Sites) -> Ints:
    """The first station at each place. Sensors that share a site give one P and one S."""
    from scipy.spatial import KDTree

    points = WGS84.cartesian_km(stations.lat, stations.lon, 0.0).T
    twins = KDTree(points).query_pairs(_SAME_SITE_KM, output_type="ndarray")
    return np.setdiff1d(np.arange(len(stations)), twins[:, 1])


def nearest(events: Sites, stations: Sites, sites: Ints, count: int, reach_km: float) -> Neighbours:
    from scipy.spatial import KDTree

    tree = KDTree(WGS84.cartesian_km(stations.lat[sites], stations.lon[sites], 0.0).T)
    ranks = list(range(1, min(count, len(sites)) + 1))
    shape = len(events), len(ranks)
    station, distance, azimuth = (np.empty(shape, kind) for kind in (np.int32, float, np.float32))
    for rows in np.array_split(np.arange(len(events)), station.size // 20_000 + 1):
        lat, lon = events.lat[rows], events.lon[rows]
        station[rows] = sites[tree.query(WGS84.cartesian_km(lat, lon, 0.0).T, ranks)[1]]
        lines = reference.inverse(WGS84, with_each_station(lat, lon, stations, station[rows]))
        distance[rows], azimuth[rows] = np.reshape(lines[:2], (2, len(rows), len(ranks)))
    return Neighbours(station, distance, azimuth, distance <= reach_km)
