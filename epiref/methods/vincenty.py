"""Vincenty's inverse solution, which iterates on the longitude of the auxiliary sphere."""

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, wrap
from epiref.earth.sphere import Parallels, bearing
from epiref.plugins.method import Stage
from epiref.plugins.registry import method

_SETTLED_RAD = 1e-12
_MOST_PASSES = 100


def _auxiliary_arc(u1: Floats, u2: Floats, lam: Floats) -> tuple[Floats, Floats, Floats]:
    """σ, the sine of the azimuth at the equator, and cos 2σₘ."""
    u = Parallels(u1, u2)
    east, north, up = u.bearing(lam)
    sigma, alpha = np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    start = np.arctan2(u.sin1, u.cos1 * np.cos(alpha))
    return sigma, u.cos1 * np.sin(alpha), np.cos(2 * start + sigma)


def _solve_longitude(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> tuple[Floats, Floats, Floats]:
    """Both reduced latitudes and λ, which is NaN where it passes π or never settles."""
    f = WGS84.f
    u1, u2 = WGS84.reduced_rad(np.radians(lat1)), WGS84.reduced_rad(np.radians(lat2))
    dlon = np.radians(wrap(lon2 - lon1))
    lam, active = dlon.copy(), np.arange(len(dlon))
    for _ in range(_MOST_PASSES):
        sigma, sin_alpha, cos_2m = _auxiliary_arc(u1[active], u2[active], lam[active])
        cos2_alpha = 1 - sin_alpha**2
        c = f / 16 * cos2_alpha * (4 + f * (4 - 3 * cos2_alpha))
        waves = c * np.sin(sigma) * (cos_2m + c * np.cos(sigma) * (2 * cos_2m**2 - 1))
        new = dlon[active] + (1 - c) * f * sin_alpha * (sigma + waves)
        moving = abs(new - lam[active]) > _SETTLED_RAD
        lost = abs(new) > np.pi + _SETTLED_RAD
        lam[active] = np.where(lost, np.nan, new)
        active = active[moving & ~lost]
        if not active.size:
            break
    lam[active] = np.nan
    return u1, u2, lam


def azimuth(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    east, north, _ = bearing(*_solve_longitude(lat1, lon1, lat2, lon2))
    return np.degrees(np.arctan2(east, north)) % 360


def back_azimuth(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return azimuth(lat2, lon2, lat1, lon1)


@method(
    name="vincenty",
    source="Vincenty's inverse, as in ObsPy's fallback",
    formula="λ iterated to 1e-12 rad;  s = bA (σ − Δσ)",
    notes="It has no answer near the antipode, where the iteration does not settle. "
    "pymap3d's form of it does answer there, with an error of up to 67 km.",
    family="the geodesic",
    stages=[Stage("series cut short")],
    azimuth=azimuth,
    back_azimuth=back_azimuth,
    call="arrays",
)
def vincenty(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    sigma, sin_alpha, cos_2m = _auxiliary_arc(*_solve_longitude(lat1, lon1, lat2, lon2))
    k2 = WGS84.second_e2 * (1 - sin_alpha**2)
    big_a = 1 + k2 / 16384 * (4096 + k2 * (-768 + k2 * (320 - 175 * k2)))
    big_b = k2 / 1024 * (256 + k2 * (-128 + k2 * (74 - 47 * k2)))
    third = big_b / 6 * cos_2m * (4 * np.sin(sigma) ** 2 - 3) * (4 * cos_2m**2 - 3)
    second = big_b / 4 * (np.cos(sigma) * (2 * cos_2m**2 - 1) - third)
    distance: Floats = WGS84.b_km * big_a * (sigma - big_b * np.sin(sigma) * (cos_2m + second))
    return distance
