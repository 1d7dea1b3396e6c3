"""Choosing the stations that record each event."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.earth.sites import Sites

_SAME_SITE_KM = 0.001


@dataclass(frozen=True, eq=False)
class NearestStations:
    """The nearest stations to each event, with the true distances and azimuths to them.

    Each array has a row for each event and a column for each station.
    """

    station: Ints  # indices in the list of all stations
    distance_km: Floats
    azimuth_deg: Floats
    used: Mask  # true where the station is within the model's range

    def take(self, rows: Ints | Mask) -> "NearestStations":
        return NearestStations(*(column[rows] for column in vars(self).values()))

    def gap_deg(self) -> Floats:
        """The azimuthal gap of each event: the widest angle between adjacent stations."""
        has_azimuth = self.used & (self.distance_km > 0)  # one at the epicentre has none
        azimuth = self.azimuth_deg.astype(float) % 360
        first = np.min(azimuth, axis=1, where=has_azimuth, initial=360, keepdims=True)
        clockwise = np.sort(np.where(has_azimuth, azimuth, first + 360), axis=1)
        gap: Floats = np.diff(clockwise, axis=1, append=first + 360).max(axis=1)
        return np.where(has_azimuth.any(axis=1), gap, 360.0)


def epicentre_station_pairs(lat: Floats, lon: Floats, stations: Sites, station: Ints) -> Pairs:
    """Pair each epicentre with each of the stations that its row of `station` lists."""
    index, count = station.ravel(), station.shape[1]
    return Pairs(lat.repeat(count), lon.repeat(count), stations.lat[index], stations.lon[index])


def distinct_sites(stations: Sites) -> Ints:
    """Find the index of the first station at each site. Sensors at a site share their picks."""
    from scipy.spatial import KDTree

    points = WGS84.cartesian_km(stations.lat, stations.lon, 0.0).T
    twins = KDTree(points).query_pairs(_SAME_SITE_KM, output_type="ndarray")
    return np.setdiff1d(np.arange(len(stations)), twins[:, 1])


def find_nearest(
    events: Sites, stations: Sites, sites: Ints, count: int, reach_km: float
) -> NearestStations:
    """Find the `count` nearest of the stations `sites` to each event."""
    from scipy.spatial import KDTree

    tree = KDTree(WGS84.cartesian_km(stations.lat[sites], stations.lon[sites], 0.0).T)
    ranks = list(range(1, min(count, len(sites)) + 1))
    shape = len(events), len(ranks)
    station, distance, azimuth = (np.empty(shape, kind) for kind in (np.int32, float, np.float32))
    for rows in np.array_split(np.arange(len(events)), station.size // 20_000 + 1):
        lat, lon = events.lat[rows], events.lon[rows]
        station[rows] = sites[tree.query(WGS84.cartesian_km(lat, lon, 0.0).T, ranks)[1]]
        lines = reference.inverse(WGS84, epicentre_station_pairs(lat, lon, stations, station[rows]))
        distance[rows], azimuth[rows] = np.reshape(lines[:2], (2, len(rows), len(ranks)))
    return NearestStations(station, distance, azimuth, distance <= reach_km)
