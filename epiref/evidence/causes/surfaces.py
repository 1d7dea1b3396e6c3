"""Lines as they would be on other Earths: spheres, flat maps and other ellipsoids."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.plane import latitude_minute_km, longitude_minute_km
from epiref.earth.sphere import bearing
from epiref.evidence.causes.model import Alter, Constant, Points, Surface
from epiref.plugins.method import Method
from epiref.sampling.space import Lines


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
# The latitudes whose cosine a flat Earth may take, and the name of each as a term.
COSINES = {"mean": "cosine_mean", "epicentre's": "cosine_lat1", "station's": "cosine_lat2"}
# The terms that can be altered in each formula.
HAVERSINE_TERMS = frozenset({"lat_difference", "lon_difference", "cosine_lat1", "cosine_lat2"})
HUBENY_TERMS = frozenset(
    {"mean_lat", "lat1", "lat2", "e2", "f", "w_lat", "cosine_mean", "m_power", "n_power", "m", "n"}
)
# Words that are the same for a distance and for a direction.
BACKWARDS_TITLE = "A sphere, on latitudes corrected the wrong way"
BACKWARDS_REMEDY = "Multiply tan φ by (1 − f)², in place of dividing."
NO_COSINE_TITLE = "A flat Earth without the cosine of latitude"
NO_COSINE_REMEDY = "Multiply the longitude difference by the cosine of the mean latitude."


def ellipsoid_remedy(right: Ellipsoid, name_of_used: str) -> str:
    return f"Use the a and f of {right.name}, or give --ellipsoid {name_of_used} if that is meant."


def sphere(
    pairs: Pairs, radius_km: float, tangent_ratio: float = 1.0, *, alter: Alter | None = None
) -> Surface:
    """Solve lines on a sphere, using latitudes ψ for which tan ψ = tangent_ratio · tan φ.

    With `alter` it is the haversine formula, with some terms altered, and gives no directions.
    """
    latitude = partial(_with_tangent_times, tangent_ratio)
    if alter is None:
        return _on_sphere(pairs, radius_km, latitude)
    lat1, lat2 = np.degrees(latitude(np.radians([pairs.lat1, pairs.lat2])))
    differences = {"lat_difference": lat2 - lat1, "lon_difference": pairs.lon2 - pairs.lon1}
    terms = alter(differences | {"cosine_lat1": lat1, "cosine_lat2": lat2})
    rad = {name: np.radians(degrees) for name, degrees in terms.items()}
    cosines = np.cos(rad["cosine_lat1"]) * np.cos(rad["cosine_lat2"])
    h = np.sin(rad["lat_difference"] / 2) ** 2 + cosines * np.sin(rad["lon_difference"] / 2) ** 2
    unknown = np.full(pairs.size, np.nan)
    return Surface(2 * radius_km * np.arcsin(np.sqrt(np.clip(h, 0, 1))), unknown, unknown)


def _with_tangent_times(ratio: float, lat_rad: Floats) -> Floats:
    return np.arctan2(ratio * np.sin(lat_rad), np.cos(lat_rad))


def sphere_of_local_radius(
    taken_at: str,
    pairs: Pairs,
    equator_km: float,
    midway_km: float,
    pole_km: float,
    tangent_ratio: float = 1.0,
) -> Surface:
    """Solve lines on a sphere whose radius is a parabola in sin² φ, given at 0°, 45° and 90°.

    That fits the geocentric and Gaussian radii, and those of curvature, to a few parts in 10⁸.
    """
    ends = np.radians([pairs.lat1, pairs.lat2])
    geocentric = _with_tangent_times(tangent_ratio, ends)
    lats: dict[str, Floats] = {
        "the mean latitude": ends.mean(axis=0, keepdims=True),
        "the mean geocentric latitude": geocentric.mean(axis=0, keepdims=True),
        "the epicentre": ends[:1],
        "the station": ends[1:],
        "both ends": ends,
    }
    sin2, bulge_km = np.sin(lats[taken_at]) ** 2, midway_km - (equator_km + pole_km) / 2
    radii_km = equator_km + (pole_km - equator_km) * sin2 + 4 * bulge_km * sin2 * (1 - sin2)
    on_unit_sphere = sphere(pairs, 1.0, tangent_ratio)
    return Surface(radii_km.mean(axis=0) * on_unit_sphere.distance_km, *on_unit_sphere[1:3])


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
    cosine: str | None,
    pairs: Pairs,
    north_km: float,
    east_km: float | None = None,
    *,
    alter: Alter = dict,
) -> Surface:
    """Solve lines on a flat map, given the km in a degree north and, at the equator, east."""
    return _on_map(pairs, north_km, (east_km or north_km) * _map_cosine(cosine, pairs, alter))


def _map_cosine(term: str | None, pairs: Pairs, alter: Alter) -> Floats:
    """Take the cosine of the latitude that a value of `COSINES` names. None gives 1."""
    if term is None:
        return np.ones(pairs.size)
    lats = {"cosine_mean": pairs.mean_lat, "cosine_lat1": pairs.lat1, "cosine_lat2": pairs.lat2}
    cosine: Floats = np.cos(np.radians(alter(lats)[term]))
    return cosine


def hubeny(ellipsoid: Ellipsoid, pairs: Pairs, *, alter: Alter = dict) -> Surface:
    """Solve lines by Hubeny's formula, with each of its terms open to alteration."""
    lats = {"mean_lat": pairs.mean_lat, "lat1": pairs.lat1, "lat2": pairs.lat2}
    given = alter(lats | {"e2": ellipsoid.e2, "f": ellipsoid.f})
    e2, mean = given["e2"], given["mean_lat"]
    used = alter({"w_lat": mean, "cosine_mean": mean, "m_power": 3, "n_power": 1})
    w = np.sqrt(1 - e2 * np.sin(np.radians(used["w_lat"])) ** 2)
    m = ellipsoid.a_km * (1 - e2) / w ** used["m_power"]
    n = ellipsoid.a_km / w ** used["n_power"]
    radii = alter({"m": m, "n": n})
    cosine = np.cos(np.radians(used["cosine_mean"]))
    return _on_map(pairs, np.radians(radii["m"]), np.radians(radii["n"] * cosine))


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


def destination_on_sphere(lines: Lines, radius_km: float, tangent_ratio: float = 1.0) -> Points:
    """Follow lines on a sphere, using latitudes ψ for which tan ψ = tangent_ratio · tan φ."""
    start = _with_tangent_times(tangent_ratio, np.radians(lines.lat1))
    azimuth, arc = np.radians(lines.azimuth_deg), lines.distance_km / radius_km
    north = np.sin(arc) * np.cos(azimuth)
    x = np.cos(start) * np.cos(arc) - np.sin(start) * north
    y = np.sin(arc) * np.sin(azimuth)
    z = np.sin(start) * np.cos(arc) + np.cos(start) * north
    lat = np.arctan2(z, tangent_ratio * np.hypot(x, y))
    return np.degrees(lat), lines.lon1 + np.degrees(np.arctan2(y, x))


def destination_on_map(
    cosine: str | None, lines: Lines, north_km: float, east_km: float, *, alter: Alter = dict
) -> Points:
    """Follow lines on a flat map, given the km in a degree north and, at the equator, east."""
    azimuth = np.radians(lines.azimuth_deg)
    lat = lines.lat1 + lines.distance_km * np.cos(azimuth) / north_km
    degree_km = east_km * _map_cosine(cosine, lines.pairs._replace(lat2=lat), alter)
    return lat, lines.lon1 + lines.distance_km * np.sin(azimuth) / degree_km


def destination_on_ellipsoid(lines: Lines, a_km: float, flattening: float) -> Points:
    """Follow lines exactly on another ellipsoid."""
    # One line is repeated, since pyproj takes an array of one for a scalar.
    given = Lines.join([lines, lines.take(slice(1))])
    geod = Geod(a=1000 * a_km, f=flattening)
    lon, lat, _ = geod.fwd(given.lon1, given.lat1, given.azimuth_deg, 1000 * given.distance_km)
    return lat[: lines.size], lon[: lines.size]
