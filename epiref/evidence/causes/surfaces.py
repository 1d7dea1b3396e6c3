"""Lines as they would be on other Earths: spheres, flat maps and other ellipsoids."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.plane import latitude_minute_km, longitude_minute_km
from epiref.earth.sphere import bearing
from epiref.evidence.causes.model import Constant, Surface
from epiref.plugins.method import Method


class Latitudes(NamedTuple):
    """A sort of latitude ψ that may be put on a sphere."""

    words: str
    ratio: tuple[Constant, ...] = ()  # tan ψ / tan φ, if it is fitted


# The keys are kinds of cause. Each ratio's range covers the ellipsoids in use.
LATITUDES = {
    "sphere": Latitudes("geographic latitudes"),
    "geocentric": Latitudes("geocentric latitudes", (Constant(1 - WGS84.e2, 0.9928, 0.9938),)),
    "geocentric-backwards": Latitudes(
        "latitudes corrected the wrong way: tan φ is divided by (1 − f)², where geocentric ones "
        "multiply",
        (Constant(1 / (1 - WGS84.e2), 1.0062, 1.0073),),
    ),
    "reduced": Latitudes("reduced latitudes", (Constant(1 - WGS84.f, 0.9964, 0.9969),)),
    "authalic": Latitudes("authalic latitudes"),
}
# The latitudes whose cosine a flat Earth may take.
COSINES: dict[str, Callable[[Pairs], Floats]] = {
    "mean": lambda pairs: np.cos(np.radians(pairs.mean_lat)),
    "epicentre's": lambda pairs: np.cos(np.radians(pairs.lat1)),
    "station's": lambda pairs: np.cos(np.radians(pairs.lat2)),
}
# Words that are the same for a distance and for a direction.
BACKWARDS_TITLE = "A sphere, on latitudes corrected the wrong way"
BACKWARDS_REMEDY = "Multiply tan φ by (1 − f)², in place of dividing."
NO_COSINE_TITLE = "A flat Earth without the cosine of latitude"
NO_COSINE_REMEDY = "Multiply the longitude difference by the cosine of the mean latitude."


def ellipsoid_remedy(right: Ellipsoid, name_of_used: str) -> str:
    return f"Use the a and f of {right.name}, or give --ellipsoid {name_of_used} if that is meant."


def sphere(pairs: Pairs, radius_km: float, tangent_ratio: float = 1.0) -> Surface:
    """Solve lines on a sphere, using latitudes ψ for which tan ψ = tangent_ratio · tan φ."""

    def latitude(lat_rad: Floats) -> Floats:
        return np.arctan2(tangent_ratio * np.sin(lat_rad), np.cos(lat_rad))

    return _on_sphere(pairs, radius_km, latitude)


def sphere_with_rough_radians(pairs: Pairs, radius_km: float, degrees_in_radian: float) -> Surface:
    """Solve lines on a sphere, converting degrees with an inexact value of 180/π."""
    return sphere(Pairs(*(np.degrees(x / degrees_in_radian) for x in pairs)), radius_km)


def authalic_sphere(ellipsoid: Ellipsoid, pairs: Pairs, radius_km: float) -> Surface:
    """Solve lines on a sphere, using the latitudes that preserve the ellipsoid's areas."""
    e = max(ellipsoid.e2**0.5, 1e-9)

    def area(sine: Floats) -> Floats:
        below: Floats = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
        return below

    def latitude(lat_rad: Floats) -> Floats:
        authalic: Floats = np.arcsin(np.clip(area(np.sin(lat_rad)) / area(np.ones(1)), -1, 1))
        return authalic

    return _on_sphere(pairs, radius_km, latitude)


def _on_sphere(pairs: Pairs, radius_km: float, latitude: Callable[[Floats], Floats]) -> Surface:
    first, second = latitude(np.radians(pairs.lat1)), latitude(np.radians(pairs.lat2))
    gap = np.radians(pairs.lon2 - pairs.lon1)
    east, north, up = bearing(first, second, gap)
    back_east, back_north, _ = bearing(second, first, -gap)
    return Surface(
        radius_km * np.arctan2(np.hypot(east, north), up),
        np.degrees(np.arctan2(east, north)),
        np.degrees(np.arctan2(back_east, back_north)),
        radius_km,
    )


def flat(
    cosine: Callable[[Pairs], Floats | float],
    pairs: Pairs,
    north_km: float,
    east_km: float | None = None,
) -> Surface:
    """Solve lines on a flat map, given the km in a degree north and, at the equator, east."""
    return _on_map(pairs, north_km, (east_km or north_km) * cosine(pairs))


def flat_on_ellipsoid(pairs: Pairs, a_km: float, flattening: float) -> Surface:
    """Solve lines in Richter's form, with the ellipsoid's degrees at the mean latitude."""
    ellipsoid, mean = Ellipsoid("fitted", 1000 * a_km, flattening), pairs.mean_lat
    north_km, east_km = latitude_minute_km(ellipsoid, mean), longitude_minute_km(ellipsoid, mean)
    return _on_map(pairs, 60 * north_km, 60 * east_km)


def _on_map(pairs: Pairs, north_km: Floats | float, east_km: Floats | float) -> Surface:
    north, east = north_km * (pairs.lat2 - pairs.lat1), east_km * turn_deg(pairs.lon2 - pairs.lon1)
    azimuth = np.degrees(np.arctan2(east, north))
    return Surface(np.hypot(east, north), azimuth, azimuth + 180)


def geodesic(pairs: Pairs, a_km: float, flattening: float) -> Surface:
    """Solve lines exactly on another ellipsoid."""
    # One pair is repeated, since pyproj takes an array of one for a scalar.
    lat1, lon1, lat2, lon2 = Pairs.join([pairs, pairs.take(slice(1))])
    azimuth, back, metres = Geod(a=1000 * a_km, f=flattening).inv(lon1, lat1, lon2, lat2)
    return Surface(metres[: pairs.size] / 1000, azimuth[: pairs.size], back[: pairs.size])


def by_method(method: Method, pairs: Pairs) -> Surface:
    """Take distances from a built-in method. The directions are NaN."""
    unknown = np.full(pairs.size, np.nan)
    return Surface(method.function(*pairs), unknown, unknown)
