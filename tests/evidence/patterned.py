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
    words: str = ""  # that the text of some cause has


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


def change(function, *columns):
    """Apply a function to some of lat1, lon1, lat2 and lon2, given by number."""
    return lambda *pair: [function(x) if i in columns else x for i, x in enumerate(pair)]


MISREADINGS = {  # the words of each, and what it does to the coordinates
    "lost-sign": {
        "drops the sign of both longitudes": change(abs, 1, 3),
        "drops the sign of the epicentre's latitude": change(abs, 0),
        "drops the sign of the station's longitude": change(abs, 3),
        "reverses the sign of one point's longitude": change(np.negative, 1),
    },
    "swapped-coordinates": {
        "the station's latitude and longitude": lambda a, b, c, d: (a, b, d, c),
        "the epicentre's latitude and longitude": lambda a, b, c, d: (b, a, c, d),
    },
    "degrees-for-radians": {
        "the station's coordinates as radians": change(np.degrees, 2, 3),
        "both latitudes as radians": change(np.degrees, 0, 2),
        "the epicentre's longitude as degrees": change(np.radians, 1),
    },
    "place": {
        "taken as 89.5°": change(lambda x: np.clip(x, -89.5, 89.5), 0, 2),
        "taken as 85°": change(lambda x: np.clip(x, -85, 85), 0, 2),
    },
}


def pick(rng, table):
    return list(table.items())[rng.integers(len(table))]


def misread(kind, rng, dtype):
    bases = ["sphere", "geocentric"]
    if kind in ("lost-sign", "place"):  # the latitudes stay within ±90°
        bases += ["ellipsoid", "andoyer", None]
    base = bases[rng.integers(len(bases))]
    lines, (words, alter) = surface(base, rng), pick(rng, MISREADINGS[kind])
    return Patterned(
        lambda *pair: lines(*alter(*(x.astype(dtype) for x in pair)))[0],
        {kind, "formula" if base in FORMULAS else base},
        {"domain": epiref.Domain(max_distance_km=rng.choice([2000, 15_000]))},
        method=base,
        words=words,
    )


def scaled(kind, rng, dtype):
    lines = on_sphere(kind, rng)
    words, factor = pick(rng, {"half": 0.5, "twice": 2.0, "180/π": 180 / np.pi})
    return Patterned(
        lambda *pair: factor * lines(*(x.astype(dtype) for x in pair))[0],
        {kind, "scale"},
        {"domain": epiref.Domain(max_distance_km=5000)},
        words=words,
    )


def slipped(kind, rng, dtype):
    """Hubeny's formula with one wrong term."""
    geod = Geod(ellps=rng.choice(["GRS80", "bessel", "intl"]))
    slips = ["M has W for", "N has W² for", "M and N are swapped", "station's latitude", "is f"]
    slip = str(rng.choice(slips))

    def function(*pair):
        lat1, lon1, lat2, lon2 = (np.radians(x.astype(dtype)) for x in pair)
        lat = lat2 if slip == "station's latitude" else (lat1 + lat2) / 2
        e2, a = geod.f if slip == "is f" else geod.es, geod.a / 1000
        w = np.sqrt(1 - e2 * np.sin(lat) ** 2)
        m = a * (1 - e2) / (w if slip == "M has W for" else w**3)
        n = a / (w**2 if slip == "N has W² for" else w)
        if slip == "M and N are swapped":
            m, n = n, m
        return np.hypot(m * (lat2 - lat1), n * np.cos(lat) * (lon2 - lon1))

    domain = epiref.Domain(max_distance_km=500, region=(100, 170, 10, 60))
    return Patterned(function, {kind, "formula"}, {"domain": domain}, "hubeny", words=slip)


def local_radius(kind, rng, dtype):
    angle, at_the_epicentre = on_sphere(kind, rng), rng.random() < 0.5
    flattening = float(rng.choice([1 / 297, 1 / 298.257, -1 / 150]))

    def function(*pair):
        lat1, _, lat2, _ = pair = [x.astype(dtype) for x in pair]
        lat = np.radians(lat1 if at_the_epicentre else (lat1 + lat2) / 2)
        return angle(*pair)[0] * (1 - flattening * (np.sin(lat) ** 2 - 0.5))

    words = "taken at the epicentre" if at_the_epicentre else "taken at the mean"
    options = {"domain": epiref.Domain(max_distance_km=3000)}
    return Patterned(function, {kind}, options, words=words)


HEADINGS = {  # what code for a destination does to its azimuth
    "quadrant": lambda x: np.degrees(np.arccos(np.cos(np.radians(x)))),
    "mirrored": lambda x: 90 - x,
    "degrees-for-radians": np.degrees,
}


def destination(kind, rng, dtype):
    turn = [None, *HEADINGS][rng.integers(4)]
    geod = Geod(ellps=rng.choice(["bessel", "intl", "airy"])) if kind == "ellipsoid" else WGS84
    if kind in ("sphere", "geocentric"):
        geod = Geod(a=1000 * rng.uniform(6350, 6390), f=0)
    ratio, degree_km = 1 - WGS84.es * (kind == "geocentric"), rng.uniform(110, 112)

    def function(*arguments):
        lat, lon, azimuth, km = (x.astype(dtype).astype(float) for x in arguments)
        if turn:  # from the uncut azimuth, whose last bit as radians would hide an ellipsoid
            azimuth = HEADINGS[turn](arguments[2])
        if kind == "flat-earth":
            north, east = (km * f(np.radians(azimuth)) / degree_km for f in (np.cos, np.sin))
            point = lat + north, lon + east / np.cos(np.radians(lat))
        else:
            lat = np.degrees(np.arctan(ratio * np.tan(np.radians(lat))))
            lon, lat, _ = geod.fwd(lon, lat, azimuth, 1000 * km)
            point = np.degrees(np.arctan(np.tan(np.radians(lat)) / ratio)), lon
        return point

    domain = epiref.Domain(max_distance_km=2000, region=(100, 170, -40, 60))
    return Patterned(function, {kind, turn}, {"quantity": "destination", "domain": domain})


RECIPES = [
    *((distance, kind) for kind in (*SPHERES, *FLAT, *FORMULAS, "ellipsoid", None)),
    *((direction, kind) for kind in (*SPHERES[:3], *FLAT, None)),
    *((hypocentral, kind) for kind in (*SPHERES[:2], *FLAT, None)),
]


ALTERED = [
    *((misread, kind) for kind in MISREADINGS),
    (scaled, "sphere"),
    (slipped, "slip"),
    *((local_radius, kind) for kind in SPHERES[:2]),
    *((destination, kind) for kind in (*SPHERES[:2], "flat-earth", "ellipsoid", None)),
]


def patterned(number, recipes=RECIPES):
    """Each round of the recipes is in the other precision than the last."""
    turn, place = divmod(number, len(recipes))
    make, kind = recipes[place]
    single = (turn + place) % 2 == 1
    made = make(kind, np.random.default_rng(number), np.float32 if single else float)
    made.kinds = {*made.kinds, "single-precision" if single else None} - {None}
    return made
