"""Spherical trigonometry in forms that lose no digits. All angles are in radians."""

from typing import TypeAlias

import numpy as np

from epiref.earth.pairs import Floats

KM_PER_DEGREE = 6371.0 * np.pi / 180  # the seismologist's degree
Bearing: TypeAlias = tuple[Floats, Floats, Floats]


class Parallels:
    """The sines and cosines of two latitudes, computed once for an iteration on the longitude."""

    def __init__(self, lat1: Floats, lat2: Floats) -> None:
        self.sin1, self.cos1 = np.sin(lat1), np.cos(lat1)
        self.sin2, self.cos2 = np.sin(lat2), np.cos(lat2)

    def bearing(self, dlon: Floats) -> Bearing:
        """The function `bearing`, for these two latitudes and a difference in longitude."""
        cos2_cos_dlon = self.cos2 * np.cos(dlon)
        east, north = self.cos2 * np.sin(dlon), self.cos1 * self.sin2 - self.sin1 * cos2_cos_dlon
        return east, north, self.sin1 * self.sin2 + self.cos1 * cos2_cos_dlon


def bearing(lat1: Floats, lat2: Floats, dlon: Floats) -> Bearing:
    """The unit vector to point 2, as east, north and up at point 1.

    With σ the arc and α the azimuth, these are sin σ sin α, sin σ cos α and cos σ.
    """
    return Parallels(lat1, lat2).bearing(dlon)


def arc(lat1: Floats, lat2: Floats, dlon: Floats) -> Floats:
    """The great-circle angle, accurate to rounding error at every length."""
    east, north, up = bearing(lat1, lat2, dlon)
    return np.arctan2(np.hypot(east, north), up)


def arc_by_cosines(lat1: Floats, lat2: Floats, dlon: Floats) -> Floats:
    """The great-circle angle by the law of cosines, which loses digits on short lines.

    The cosine is clipped to ±1, as anyone who worked the formula by hand would have done.
    """
    cosine = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(dlon)
    angle: Floats = np.arccos(np.minimum(np.maximum(cosine, -1), 1))
    return angle
