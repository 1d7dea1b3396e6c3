"""Spherical trigonometry in forms that lose no digits. All angles are in radians."""

import numpy as np

from epiref.earth.pairs import Floats

KM_PER_DEGREE = 6371.0 * np.pi / 180  # the seismologist's degree


def bearing(lat1: Floats, lat2: Floats, dlon: Floats) -> tuple[Floats, Floats, Floats]:
    """Point 2 in the east, north and up of point 1: sin σ sin α, sin σ cos α and cos σ."""
    sin1, cos1, sin2, cos2 = np.sin(lat1), np.cos(lat1), np.sin(lat2), np.cos(lat2)
    near = cos2 * np.cos(dlon)
    return cos2 * np.sin(dlon), cos1 * sin2 - sin1 * near, sin1 * sin2 + cos1 * near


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
