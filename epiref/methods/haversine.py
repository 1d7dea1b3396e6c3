"""The haversine formula on geographic latitudes."""

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats
from epiref.plugins.registry import method
from epiref.plugins.spherical import GEOGRAPHIC_ANGLE, geographic, sphere_stages


@method(
    name="haversine",
    source="OpenQuake, and most scripts",
    formula="hav Δ = hav Δφ + cos φ₁ cos φ₂ hav Δλ;  s = 6371 Δ",
    family=GEOGRAPHIC_ANGLE,
    stages=sphere_stages(WGS84, geographic),
    call="arrays",
)
def haversine(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    phi1, phi2, dlon = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    term = np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * np.sin(dlon / 2) ** 2
    distance: Floats = 6371.0 * 2 * np.arcsin(np.sqrt(np.minimum(term, 1)))
    return distance
