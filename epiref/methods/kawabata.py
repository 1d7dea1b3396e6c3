"""Kawabata (川畑幸夫), 地球の扁率に基く震央距離の補正: Bessel's auxiliary sphere, cut short.

Symbols are his: ψ reduced latitude, l and λ the longitude difference on the ellipsoid and on the
sphere, σ the arc, α the azimuth, m and M as in eq. 10. He names no ellipsoid; the 5′45″ of his
Table 1 at 45° is Bessel's.
"""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np

from epiref.earth.angles import parse_angle
from epiref.earth.ellipsoid import BESSEL, WGS84
from epiref.earth.pairs import Floats, wrap
from epiref.earth.sphere import Parallels, arc_by_cosines
from epiref.plugins.method import Claim, Stage
from epiref.plugins.published import read_table
from epiref.plugins.registry import method
from epiref.plugins.spherical import GEOGRAPHIC_ANGLE, geographic, sphere_stages

SOURCE = "Kawabata, 地球の扁率に基く震央距離の補正"
_ANTIPODAL_RAD = np.radians(170)  # beyond this arc, iterating eq. 23 is slow or fails
_PASSES = 11  # short of that, each pass gains a factor of 16 or far more
_HALVINGS = 60


@method(
    name="sphere",
    source=f"{SOURCE}, eq. 1",
    formula="cos Δ = sin φ₁ sin φ₂ + cos φ₁ cos φ₂ cos l;  s = 6371 Δ",
    notes="The practice that he set out to correct. He gives no radius, so 6371 km is ours.",
    family=GEOGRAPHIC_ANGLE,
    stages=sphere_stages(WGS84, geographic),
    call="arrays",
)
def sphere(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return 6371.0 * arc_by_cosines(np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1))


def _reduced(lat_deg: Floats) -> Floats:
    return BESSEL.reduced_rad(np.radians(lat_deg))


@cache
def _table_1() -> tuple[Floats, Floats]:
    rows = read_table("kawabata/table_1.csv")
    latitudes = [parse_angle(r["mended_latitude"] or r["latitude"], "latitude") for r in rows]
    return np.array(latitudes), np.array([float(row["printed_arcsec"]) for row in rows])


def _reduced_by_table(lat_deg: Floats) -> Floats:
    less_deg = np.sign(lat_deg) * np.interp(abs(lat_deg), *_table_1()) / 3600
    return np.radians(lat_deg - less_deg)


def _triangle(psi: Parallels, lam: Floats) -> tuple[Floats, Floats]:
    """σ and α on the auxiliary sphere."""
    east, north, up = psi.bearing(lam)
    return np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)


def _longitude(psi: Parallels, dlon: Floats, sigma: Floats, alpha: Floats) -> Floats:
    sin_m = psi.cos1 * np.sin(alpha)  # eq. 10
    lam: Floats = dlon + BESSEL.e2 / 2 * sigma * sin_m  # eq. 23
    return lam


def _one_pass(
    reduce: Callable[[Floats], Floats], lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> tuple[Floats, Floats, Floats]:
    """Steps i to iv. He reads σ and α off a globe; here they come from the sphere with λ = l."""
    psi1, psi2, dlon = reduce(lat1), reduce(lat2), np.radians(wrap(lon2 - lon1))
    psi = Parallels(psi1, psi2)
    return psi1, psi2, _longitude(psi, dlon, *_triangle(psi, dlon))


def _series(psi1: Floats, sigma: Floats, alpha: Floats) -> Floats:
    """Eq. 18. Its last term is printed with a plus; the integral of eq. 17 has a minus."""
    k2 = BESSEL.second_e2 * (1 - (np.cos(psi1) * np.sin(alpha)) ** 2)
    big_m = np.arctan2(np.sin(psi1), np.cos(psi1) * np.cos(alpha))  # eq. 10
    distance: Floats = BESSEL.b_km * (
        (1 + k2 / 4 - 3 * k2**2 / 64) * sigma
        - (k2 / 4 - k2**2 / 16) * np.sin(sigma) * np.cos(2 * big_m + sigma)
        - k2**2 / 128 * np.sin(2 * sigma) * np.cos(4 * big_m + 2 * sigma)
    )
    return distance


def _by_bisection(psi1: Floats, psi2: Floats, dlon: Floats) -> Floats:
    """The distance, with eq. 23 solved by bisecting the starting azimuth.

    Put the point further from the equator first and in the south. Then the longitude at which
    the line first reaches the other's parallel northward grows steadily with α, from 0 to π.
    """
    swap = abs(psi1) < abs(psi2)
    psi1, psi2 = np.where(swap, psi2, psi1), np.where(swap, psi1, psi2)
    psi1, psi2 = -abs(psi1), np.where(psi1 > 0, -psi2, psi2)
    sin1, cos1, sin2 = abs(np.sin(psi1)), np.cos(psi1), np.sin(psi2)
    spread = np.sin(psi1 - psi2) * np.sin(psi1 + psi2)  # cos²ψ₂ − cos²ψ₁, without cancellation
    # α − 90° is bisected as sinh(t)·1e-18, which resolves the lines that hug the equator.
    high = np.arcsinh(np.pi / 2 * 1e18) + 0 * dlon
    low = -high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        turn = np.sinh(middle) / 1e18
        sin_m, north1 = cos1 * np.cos(turn), -cos1 * np.sin(turn)
        north2 = np.sqrt(north1**2 + abs(spread))
        sigma = np.arctan2(sin2, north2) + np.arctan2(sin1, north1)
        lam = np.arctan2(sin_m * sin2, north2) + np.arctan2(sin_m * sin1, north1)
        short = lam - BESSEL.e2 / 2 * sigma * sin_m < abs(dlon)  # eq. 23
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    on_equator = (sin1 < 1e-15) & (abs(dlon) <= np.pi * (1 - BESSEL.e2 / 2))
    along_equator = BESSEL.b_km * abs(dlon) / (1 - BESSEL.e2 / 2)
    return np.where(on_equator, along_equator, _series(psi1, sigma, np.pi / 2 + turn))


def _claim(name: str, verdict: Literal["confirmed", "refuted"], form: str) -> Claim:
    return Claim(
        id=f"{name}-globe",
        bound_km=0.5,
        verdict=verdict,
        statement=f"Kawabata's 0.5 km around the globe, {form}",
        variant=name != "kawabata",
    )


_E4 = "e⁴ dropped from the longitude equation"


def solved(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    psi1, psi2, dlon = _reduced(lat1), _reduced(lat2), np.radians(wrap(lon2 - lon1))
    psi = Parallels(psi1, psi2)
    sigma, alpha = _triangle(psi, dlon)
    far = sigma > _ANTIPODAL_RAD
    for _ in range(_PASSES):
        sigma, alpha = _triangle(psi, _longitude(psi, dlon, sigma, alpha))
    distance = _series(psi1, sigma, alpha)
    if far.any():
        distance[far] = _by_bisection(psi1[far], psi2[far], dlon[far])
    return distance


def series(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    psi1, psi2, lam = _one_pass(_reduced, lat1, lon1, lat2, lon2)
    return _series(psi1, *_triangle(Parallels(psi1, psi2), lam))


@method(
    name="kawabata",
    ellipsoid=BESSEL,
    source=f"{SOURCE}, steps i to vi",
    formula="tan ψ = √(1 − e²) tan φ;  λ = l + (e²/2) σ sin m, once;  s = bσ",
    notes="Eq. 19 drops the term (k²/4)σ, which he puts at 0.45 km for a full circuit. "
    "It is some 150 times that.",
    claims=[_claim("kawabata", "refuted", "as printed")],
    stages=[Stage(_E4, solved), Stage("one pass", series), Stage("series dropped")],
    call="arrays",
)
def printed(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return BESSEL.b_km * arc_by_cosines(*_one_pass(_reduced, lat1, lon1, lat2, lon2))  # v, vi


@method(
    name="kawabata-tables",
    ellipsoid=BESSEL,
    source=f"{SOURCE}, steps i to vi with Table 1",
    formula="ψ = φ − Table 1, interpolated;  λ = l + (e²/2) σ sin m, once;  s = bσ",
    stages=[
        Stage(_E4, solved),
        Stage("one pass", series),
        Stage("series dropped", printed),
        Stage("table rounding"),
    ],
    call="arrays",
)
def tables(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return BESSEL.b_km * arc_by_cosines(*_one_pass(_reduced_by_table, lat1, lon1, lat2, lon2))


_EQ_18 = "s = b [(1 + k²/4 − 3k⁴/64) σ − (k²/4 − k⁴/16) sin σ cos(2M + σ) − …]"

method(
    name="kawabata-series",
    ellipsoid=BESSEL,
    source=f"{SOURCE}, eq. 18",
    formula=f"λ = l + (e²/2) σ sin m, once;  {_EQ_18}",
    notes="Our repair, not his procedure: it keeps the series that he drops.",
    claims=[_claim("kawabata-series", "refuted", "with his series kept")],
    stages=[Stage(_E4, solved), Stage("one pass")],
    call="arrays",
)(series)

method(
    name="kawabata-solved",
    ellipsoid=BESSEL,
    source=f"{SOURCE}, eq. 18 and 23",
    formula=f"λ = l + (e²/2) σ sin m, solved;  {_EQ_18}",
    notes="Our repair, not his procedure: it keeps his series and solves his longitude equation.",
    claims=[
        _claim(
            "kawabata-solved", "confirmed", "with his series kept and his longitude equation solved"
        )
    ],
    stages=[Stage(_E4)],
    call="arrays",
)(solved)
