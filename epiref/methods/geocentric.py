"""The angle between geocentric positions, as global agencies print it."""

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.reference import central_angle_rad
from epiref.earth.sphere import bearing
from epiref.plugins.registry import method
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, sphere_stages


def azimuth(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    psi1, psi2 = WGS84.geocentric_rad(np.radians(lat1)), WGS84.geocentric_rad(np.radians(lat2))
    east, north, _ = bearing(psi1, psi2, np.radians(lon2 - lon1))
    return np.degrees(np.arctan2(east, north)) % 360


def back_azimuth(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return azimuth(lat2, lon2, lat1, lon1)


@method(
    name="geocentric",
    source="ISC iLoc, NEIC, and SAC's gcarc",
    formula="tan ψ = (1 − f)² tan φ;  s = 6371 Δ",
    notes="As an angle it is exact. Its error here is that of reading the angle as a length.",
    family=GEOCENTRIC_ANGLE,
    stages=sphere_stages(WGS84, WGS84.geocentric_rad),
    azimuth=azimuth,
    back_azimuth=back_azimuth,
    call="arrays",
)
def geocentric(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return 6371.0 * central_angle_rad(WGS84, Pairs(lat1, lon1, lat2, lon2))
