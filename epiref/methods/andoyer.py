"""The Andoyer–Lambert formula: a great circle, corrected to first order in the flattening.

Pyrocko uses it with a radius that is 3 m longer.
"""

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, wrap
from epiref.plugins.method import Stage
from epiref.plugins.registry import method


@method(
    name="andoyer",
    source="Andoyer and Lambert, as in Pyrocko and Meeus",
    formula="s = 2aω (1 + f H₁ sin²F cos²G − f H₂ cos²F sin²G)",
    stages=[Stage("first order in the flattening")],
    call="arrays",
)
def andoyer(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """F is the mean latitude, G and L are half the differences, and 2ω is the great circle."""
    mean, half = np.radians(lat1 + lat2) / 2, np.radians(lat1 - lat2) / 2
    across = np.radians(wrap(lon1 - lon2)) / 2
    sin_f, sin_g, sin_l = np.sin(mean) ** 2, np.sin(half) ** 2, np.sin(across) ** 2
    cos_f, cos_g, cos_l = np.cos(mean) ** 2, np.cos(half) ** 2, np.cos(across) ** 2
    s, c = sin_g * cos_l + cos_f * sin_l, cos_g * cos_l + sin_f * sin_l
    omega = np.arctan2(np.sqrt(s), np.sqrt(c))
    r = np.sqrt(s * c) / omega
    h1, h2 = (3 * r - 1) / (2 * c), (3 * r + 1) / (2 * s)
    correction = WGS84.f * (h1 * sin_f * cos_g - h2 * cos_f * sin_g)
    return np.where(s < 1e-300, 0.0, 2 * omega * WGS84.a_km * (1 + correction))
