"""Hubeny's formula, as Japanese mapping software has it: Richter's form on GRS80."""

from epiref.earth.ellipsoid import GRS80
from epiref.earth.pairs import Floats
from epiref.earth.plane import flat_km
from epiref.plugins.method import Stage
from epiref.plugins.registry import method


@method(
    name="hubeny",
    ellipsoid=GRS80,
    source="Japanese mapping software",
    formula="Δ = √((N cos φ Δλ)² + (M Δφ)²) at the mean latitude",
    notes="Meant for short lines.",
    family="Richter's formula",
    stages=[Stage("flat Earth")],
    call="arrays",
)
def hubeny(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return flat_km(GRS80, lat1, lon1, lat2, lon2)
