"""Seeded code with known patterns, in either precision, and the causes that it truly has."""

from dataclasses import dataclass, field

import numpy as np
from pyproj import Geod

import epiref

WGS84 = Geod(ellps="WGS84")
SPHERES = ("sphere", "geocentric", "geocentric-backwards", "authalic", "reduced")
FLAT = ("flat-earth", "missing-cosine")
FORMULAS = ("hypo71", "hypodd", "andoyer", "hubeny", "kawabata", "richter")
PLACES = {
    "with the station south of the equator": lambda a, b, c, d: c < 0,
    "with the epicentre west of Greenwich": lambda a, b, c, d: b < 0,
    "across 180°": lambda a, b, c, d: abs(d - b) > 180,
    "along a meridian": lambda a, b, c, d: b == d,
}
TURNS = {
    "opposite": lambda x: x + 180,
    "mirrored": lambda x: 360 - x,
    "folded": lambda x: np.degrees(np.arctan(np.tan(np.radians(x)))),
}
VERTICALS = {  # the surface distance, the depth and the height give the straight distance
    "depth-twice": lambda s, z, h: np.hypot(np.hypot(s, z + h), z),
    "height-sign": lambda s, z, h: np.hypot(s, z - h),
    "height-ignored": lambda s, z, h: np.hypot(s, z),
    "depth-unit": lambda s, z, h: np.hypot(s, z / 1000 + h),
}


@dataclass
class Patterned:
    function: object
    kinds: set
    options: dict = field(default_factory=dict)
    method: str | None = None
    place: str | None = None


def latitude(kind, e2, phi):
    if kind == "authalic":
        e = e2**0.5

        def area(s):
            return s / (1 - e2 * s**2) + np.arctanh(e * s) / e

        exact = np.arcsin(np.clip(area(np.sin(phi.astype(float))) / area(1.0), -1, 1))
        return exact.astype(phi.dtype)
    power = {"sphere": 0, "geocentric": 1, "geocentric-backwards": -1, "reduced": 0.5}[kind]
    return np.arctan2((1 - e2) ** power * np.sin(phi), np.cos(phi))


def on_sphere(kind, rng):
    radius = float(rng.choice([6371, 6378.137, 6367.45, rng.uniform(6350, 6390)]))
    e2 = WGS84.es if kind == "authalic" else float(rng.choice([WGS84.es, 0.006722670, 0.006674372]))

    def lines(lat1, lon1, lat2, lon2):
        p, q = (latitude(kind, e2, np.radians(lat)) for lat in (lat1, lat2))
        gap = np.radians(lon2 - lon1)
        east, north = (
            np.cos(q) * np.sin(gap),
            np.cos(p) * np.sin(q) - np.sin(p) * np.cos(q) * np.cos(gap),
        )
        up = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(gap)
        return radius * np.arctan2(np.hypot(east, north), up), np.degrees(np.arctan2(east, north))

    return lines


def on_map(kind, rng):
    km = float(rng.choice([111, 111.195, 111.32, rng.uniform(110, 112)]))
    at_the_epicentre = rng.random() < 0.5

    def lines(lat1, lon1, lat2, lon2):
        east = (lon2 - lon1) - 360 * np.round((lon2 - lon1) / 360)
        if kind == "flat-earth":
            east = east * np.cos(np.radians(lat1 if at_the_epicentre else (lat1 + lat2) / 2))
        return km * np.hypot(east, lat2 - lat1), np.degrees(np.arctan2(east, lat2 - lat1))

    return lines


def on_ellipsoid(geod):
    def lines(lat1, lon1, lat2, lon2):
        azimuth, _, metres = geod.inv(*(x.astype(float) for x in (lon1, lat1, lon2, lat2)))
        return (metres / 1000).astype(lat1.dtype), azimuth.astype(lat1.dtype)

    return lines


def surface(kind, rng):
    """A function that gives the distance and the azimuth."""
    if kind in SPHERES:
        return on_sphere(kind, rng)
    if kind in FLAT:
        return on_map(kind, rng)
    if kind in FORMULAS:
        return lambda *pair: (epiref.distance(*pair, kind).astype(pair[0].dtype), None)
    if kind == "ellipsoid":
        return on_ellipsoid(Geod(ellps=rng.choice(["bessel", "intl", "krass", "airy"])))
    return on_ellipsoid(WGS84)


def distance(kind, rng, dtype):
    lines = surface(kind, rng)
    place = rng.choice([None, *PLACES], p=[0.4, 0.15, 0.15, 0.15, 0.15])
    extra_km = 10 ** rng.uniform(-1, 1)

    def function(*pair):
        km = lines(*(x.astype(dtype) for x in pair))[0]
        return km + dtype(extra_km) * PLACES[place](*pair) if place else km

    longest_km = rng.choice([500, 2000] if kind in FLAT else [2000, 10_000, 19_000])
    kinds = {"formula" if kind in FORMULAS else kind, "place" if place else None}
    options = {"domain": epiref.Domain(max_distance_km=longest_km, region=(-180, 180, -70, 70))}
    return Patterned(function, kinds, options, kind if kind in FORMULAS else None, place)


def direction(kind, rng, dtype):
    lines, turn = surface(kind, rng), rng.choice([None, *TURNS])

    def function(*pair):
        azimuth = lines(*(x.astype(dtype) for x in pair))[1]
        return TURNS[turn](azimuth) if turn else azimuth

    domain = epiref.Domain(min_distance_km=1, max_distance_km=1000, region=(100, 170, 10, 60))
    return Patterned(function, {kind, turn}, {"quantity": "azimuth", "domain": domain})


def hypocentral(kind, rng, dtype):
    lines, vertical = surface(kind, rng), rng.choice([None, *VERTICALS])
    join = VERTICALS.get(vertical, lambda s, z, h: np.hypot(s, z + h))

    def function(*arguments):
        lat1, lon1, depth, lat2, lon2, height = (x.astype(dtype) for x in arguments)
        return join(lines(lat1, lon1, lat2, lon2)[0], depth, height)

    options = {"quantity": "hypocentral", "order": "lat1,lon1,depth_km,lat2,lon2,height_km"}
    options |= {"depth": 50, "domain": epiref.Domain(max_distance_km=300, mean_lat_deg=(20, 50))}
    return Patterned(function, {kind, vertical, "flat-earth"}, options)


RECIPES = [
    *((distance, kind) for kind in (*SPHERES, *FLAT, *FORMULAS, "ellipsoid", None)),
    *((direction, kind) for kind in (*SPHERES[:3], *FLAT, None)),
    *((hypocentral, kind) for kind in (*SPHERES[:2], *FLAT, None)),
]


def patterned(number):
    """Each round of the recipes is in the other precision than the last."""
    turn, place = divmod(number, len(RECIPES))
    make, kind = RECIPES[place]
    single = (turn + place) % 2 == 1
    made = make(kind, np.random.default_rng(number), np.float32 if single else float)
    made.kinds = {*made.kinds, "single-precision" if single else None} - {None}
    return made
