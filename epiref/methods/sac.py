"""SAC's dist: Rudoe's length of the normal section.

The plane through the station that holds the epicentre's vertical cuts the ellipsoid in an
ellipse. That is SAC's plane where the station is north of the equator; elsewhere it swaps the
ends. With ε the ellipse's second eccentricity squared, b₀ its minor semi-axis and u the parametric
angle, the length is b₀ ∫ √(1 + ε sin²u) du, which Rudoe expands in ε.
"""

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats
from epiref.plugins.method import Stage
from epiref.plugins.registry import method

SAC = Ellipsoid("sac", 6378160.0, 0.00335293)


def _normal_section(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """b₀, ε, and u at both ends of the shorter arc."""
    swap = lat2 <= 0
    lat1, lat2 = np.where(swap, lat2, lat1), np.where(swap, lat1, lat2)
    lon1, lon2 = np.where(swap, lon2, lon1), np.where(swap, lon1, lon2)
    phi1, phi2, dlon = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    sin1, cos1 = np.sin(phi1), np.cos(phi1)
    n1, n2 = SAC.prime_vertical_km(phi1), SAC.prime_vertical_km(phi2)
    # The station in the epicentre's up, north and east.
    out = n2 * np.cos(phi2) * np.cos(dlon) - n1 * cos1
    rise = (1 - SAC.e2) * (n2 * np.sin(phi2) - n1 * sin1)
    up, north = cos1 * out + sin1 * rise, cos1 * rise - sin1 * out
    east = n2 * np.cos(phi2) * np.sin(dlon)
    ahead = np.hypot(east, north)
    # The polar axis has the parts sin φ₁ upward and `climb` forward in the plane.
    climb = cos1 * np.cos(np.arctan2(east, north))
    tilt = np.arctan2(sin1, climb)
    epsilon = SAC.second_e2 * (sin1**2 + climb**2)
    stretch = np.sqrt(1 + epsilon)
    b0 = n1 * np.sqrt(1 + SAC.second_e2 * climb**2) / (1 + epsilon)
    u1 = np.arctan2(np.sin(tilt), stretch * np.cos(tilt))
    cos_u2 = np.cos(u1) + (up * np.cos(tilt) - ahead * np.sin(tilt)) / (b0 * stretch)
    sin_u2 = np.sin(u1) + (up * np.sin(tilt) + ahead * np.cos(tilt)) / b0
    sweep = np.arctan2(
        sin_u2 * np.cos(u1) - cos_u2 * np.sin(u1), cos_u2 * np.cos(u1) + sin_u2 * np.sin(u1)
    )
    return b0, epsilon, u1, u1 + sweep


def _integrated(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    b0, epsilon, u1, u2 = _normal_section(lat1, lon1, lat2, lon2)
    total = np.zeros_like(b0)
    for node, weight in zip(*np.polynomial.legendre.leggauss(16), strict=True):
        total += weight * np.sqrt(1 + epsilon * np.sin((u1 + u2 + node * (u2 - u1)) / 2) ** 2)
    return b0 * abs(u2 - u1) / 2 * total


@method(
    name="sac",
    ellipsoid=SAC,
    source="SAC's dist, after Rudoe",
    formula="s = b₀ [c₀ (u₂ − u₁) + c₂ (sin 2u₂ − sin 2u₁) + c₄ (sin 4u₂ − sin 4u₁)]",
    notes="Written from the definition, with the section through the epicentre's vertical "
    "where the station is north of the equator, and through the station's elsewhere. Newer builds "
    "of SAC can use GeographicLib instead.",
    stages=[Stage("geodesic to normal section", _integrated), Stage("series")],
    call="arrays",
)
def sac(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    b0, eps, u1, u2 = _normal_section(lat1, lon1, lat2, lon2)
    c0 = 1 + eps / 4 - 3 * eps**2 / 64 + 5 * eps**3 / 256
    c2 = -eps / 8 + eps**2 / 32 - 15 * eps**3 / 1024
    c4 = -(eps**2) / 256 + 3 * eps**3 / 1024
    waves = c2 * (np.sin(2 * u2) - np.sin(2 * u1)) + c4 * (np.sin(4 * u2) - np.sin(4 * u1))
    distance: Floats = b0 * abs(c0 * (u2 - u1) + waves)
    return distance
