"""Masui (増井由春), 2点間の距離を測る: the formula of Rika Nenpyo, and his refinement of it.

His listing gives the constants but omits the program's body, so `masui` and `masui-bessel` are
reconstructions: B1 to B4 are the series of the geocentric radius, taken at the mean latitude.
"""

from itertools import combinations

import numpy as np

from epiref.earth.angles import parse_angle
from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import BESSEL, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.earth.sphere import arc_by_cosines
from epiref.plugins.method import Claim
from epiref.plugins.published import read_table
from epiref.plugins.registry import method
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, sphere_stages

SOURCE = "Masui, 2点間の距離を測る"
RIKA_NENPYO = Ellipsoid("rika-nenpyo", 6378136.0, 1 - (1 - 6.694470e-3) ** 0.5)
_RECONSTRUCTED = "A reconstruction: his listing gives the constants but omits the program's body."
_RADIUS = "(B1 + B2 cos 2ψ − B3 cos 4ψ + B4 cos 6ψ) Δ at the mean geocentric latitude ψ"


def _geocentric(phi: Floats) -> Floats:
    seconds = 692.750 * np.sin(2 * phi) - 1.163 * np.sin(4 * phi) + 0.003 * np.sin(6 * phi)  # §3
    return phi - np.radians(seconds / 3600)


def _arc_and_mean_latitude(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> tuple[Floats, Floats]:
    """Δ and the mean geocentric latitude."""
    psi1, psi2 = _geocentric(np.radians(lat1)), _geocentric(np.radians(lat2))
    return arc_by_cosines(psi1, psi2, np.radians(lon2 - lon1)), (psi1 + psi2) / 2


def _in_equatorial_radii(*pair: Floats) -> Floats:
    delta, psi = _arc_and_mean_latitude(*pair)
    b1, b2, b3, b4 = 0.99832706, 0.00167645, 0.00000352, 0.00000001  # §4
    return delta * (b1 + b2 * np.cos(2 * psi) - b3 * np.cos(4 * psi) + b4 * np.cos(6 * psi))


def _prefectures() -> Domain:
    offices = [
        (parse_angle(row["latitude"], "latitude"), parse_angle(row["longitude"], "longitude"))
        for row in read_table("masui/offices.csv")
    ]
    return Domain(pairs=[(*first, *second) for first, second in combinations(offices, 2)])


@method(
    name="rika-nenpyo",
    ellipsoid=RIKA_NENPYO,
    source=f"{SOURCE}, §3, after Rika Nenpyo",
    formula="ψ = φ − 692.750″ sin 2φ + 1.163″ sin 4φ − 0.003″ sin 6φ;  s = 6378.136 Δ",
    family=GEOCENTRIC_ANGLE,
    stages=sphere_stages(RIKA_NENPYO, RIKA_NENPYO.geocentric_rad, _geocentric),
    call="arrays",
)
def rika_nenpyo(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return RIKA_NENPYO.a_km * _arc_and_mean_latitude(lat1, lon1, lat2, lon2)[0]


@method(
    name="masui",
    ellipsoid=RIKA_NENPYO,
    source=f"{SOURCE}, §4 (a reconstruction)",
    formula=f"s = 6378.136 {_RADIUS}",
    notes=_RECONSTRUCTED,
    stages=sphere_stages(RIKA_NENPYO, RIKA_NENPYO.geocentric_rad, _geocentric),
    call="arrays",
)
def masui(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return RIKA_NENPYO.a_km * _in_equatorial_radii(lat1, lon1, lat2, lon2)


@method(
    name="masui-bessel",
    ellipsoid=BESSEL,
    source=f"{SOURCE}, §4 and §5 (a reconstruction)",
    formula=f"s = 6377.397155 {_RADIUS}",
    notes=f"{_RECONSTRUCTED} The geodesic stands in for Rika Nenpyo's table of distances.",
    claims=[
        Claim(
            id="masui-prefectures",
            bound_km=0.1,
            domain=_prefectures(),
            statement="Masui's 0.1 km between the prefectural offices, as we reconstruct his code",
            variant=True,
        )
    ],
    stages=sphere_stages(BESSEL, RIKA_NENPYO.geocentric_rad, _geocentric),
    call="arrays",
)
def masui_bessel(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return 6377.397155 * _in_equatorial_radii(lat1, lon1, lat2, lon2)
