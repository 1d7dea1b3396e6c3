"""HYPO71's short distance in its later form: Richter's, with A and B as polynomials."""

from functools import partial

import numpy as np

from epiref.earth.ellipsoid import CLARKE_1866
from epiref.earth.pairs import Floats
from epiref.earth.plane import flat_km, offsets_km
from epiref.plugins.method import Stage
from epiref.plugins.registry import method


@method(
    name="hypo71",
    ellipsoid=CLARKE_1866,
    source="HYPO71",
    formula="Δ = √((A Δλ)² + (B Δφ)²);  A/cos φ and B quadratic in sin²φ at the mean latitude",
    notes="Meant for a local network. This is the later, polynomial form: the original looks A "
    "and B up in tables that end at 70°. Its constants are close to Clarke's ellipsoid of 1866. "
    "Across 180° it takes the short way round, which HYPO71 itself does not.",
    stages=[Stage("flat Earth", partial(flat_km, CLARKE_1866)), Stage("polynomials for A and B")],
    call="arrays",
)
def hypo71(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    phi = np.radians((lat1 + lat2) / 2)
    s2 = np.sin(phi) ** 2
    a_km = (1.8553654 + 0.0062792 * s2 + 0.0000319 * s2**2) * np.cos(phi)
    b_km = 1.8428071 + 0.0187098 * s2 + 0.0001583 * s2**2
    return np.hypot(*offsets_km(a_km, b_km, lat1, lon1, lat2, lon2))
