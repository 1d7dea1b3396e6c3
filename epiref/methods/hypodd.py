"""HypoDD's delaz2: a geocentric angle times a radius that depends on latitude."""

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats
from epiref.earth.sphere import arc
from epiref.plugins.registry import method
from epiref.plugins.spherical import sphere_stages


def _geocentric(lat_rad: Floats) -> Floats:
    return np.arctan2(0.993231 * np.sin(lat_rad), np.cos(lat_rad))


@method(
    name="hypodd",
    source="HypoDD, delaz2",
    formula="tan ψ = 0.993231 tan φ;  s = 6378.140 (1 + 3.37853e-3 (c − sin²φ)) Δ, with c = 0",
    notes="The Fortran writes c as 1/3, which is 0 in integer division. This is the program as it "
    "runs; a port that takes a third is 0.11% longer.",
    stages=sphere_stages(WGS84, _geocentric),
    call="arrays",
)
def hypodd(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    phi1, phi2 = np.radians(lat1), np.radians(lat2)
    radius_km = 6378.140 * (1 - 3.37853e-3 * np.sin((phi1 + phi2) / 2) ** 2)
    distance: Floats = radius_km * arc(
        _geocentric(phi1), _geocentric(phi2), np.radians(lon2 - lon1)
    )
    return distance
