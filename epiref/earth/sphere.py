"""Spherical trigonometry in forms that lose no digits. All angles are in radians."""

from typing import TypeAlias

import numpy as np

from epiref.earth.pairs import Floats

KM_PER_DEGREE = 6371.0 * np.pi / 180  # the seismologist's degree
Bearing: TypeAlias = tuple[Floats, Floats, Floats]


class Parallels:
    """Two latitudes, whose sines and cosines an iteration on the longitude need take only once."""

    def __init__(self, lat1: Floats, lat2: Floats) -> None:
        self.sin1, self.cos1 = np.sin(lat1), np.cos(lat1)
        self.sin2, self.cos2 = np.sin(lat2), np.cos(lat2)

    def bearing(self, dlon: Floats) -> Bearing:
        near = self.cos2 * np.cos(dlon)
        east, north = self.cos2 * np.sin(dlon), self.cos1 * self.sin2 - self.sin1 * near
        return east, north, self.sin1 * self.sin2 + self.cos1 * near


def bearing(lat1: Floats, lat2: Floats, dlon: Floats) -> Bearing:
    """Point 2 in the east, north and up of point 1: sin σ sin α, sin σ cos α and cos σ."""
    return Parallels(lat1, lat2).bearing(dlon)


def arc(lat1: Floats, lat2: Floats, dlon: Floats) -> Floats:
    """The great-circle angle, good to rounding at every length."""
    east, north, up = bearing(lat1, lat2, dlon)
    return np.arctan2(np.hypot(east, north), up)


def arc_by_cosines(lat1: Floats, lat2: Floats, dlon: Floats) -> Floats:
    """The same angle by the law of cosines, which does lose short lines.

    The cosine is held within ±1, as whoever worked it by hand would have held it.
    """
    cosine = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(dlon)
    angle: Floats = np.arccos(np.minimum(np.maximum(cosine, -1), 1))
    return angle
