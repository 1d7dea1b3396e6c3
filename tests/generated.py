"""Seeded functions: faulty ones, which must never be confirmed, and odd but correct ones."""

import ctypes
import math
import os
import random
import signal
import sys
import time
from collections import namedtuple
from decimal import Decimal

import numpy as np
from planted import GEOD, exact, gap

BOUND_KM = 0.001


def _box(rng):
    """A place of 50,000 km², up to four times as long as it is wide, that holds both ends."""
    lat, lon = math.degrees(math.asin(rng.uniform(-0.95, 0.95))), rng.uniform(-180, 180)
    tall = 2 ** rng.uniform(-1, 1) * 224 / 111 / 2
    wide = (224 / 111 / 2) ** 2 / tall / math.cos(math.radians(lat))
    return lambda a, b, c, d, km: (
        (abs(a - lat) < tall) & (abs(c - lat) < tall) & (gap(b, lon) < wide) & (gap(d, lon) < wide)
    )


def _band(rng):
    low = 10 ** rng.uniform(-2, 4)
    return lambda a, b, c, d, km: (km > low) & (km < 1.3 * low)


def _fixed(test):
    return lambda rng: test


PLACES = {
    "a box": _box,
    "a band of lengths": _band,
    "coincident": _fixed(lambda a, b, c, d, km: (a == c) & (b == d)),
    "the equator": _fixed(lambda a, b, c, d, km: (a == 0) & (c == 0) & (km > 0)),
    "a meridian": _fixed(lambda a, b, c, d, km: (b == d) & (a > c)),
    "a parallel": _fixed(lambda a, b, c, d, km: (a == c) & (a < 0) & (km > 1)),
    "a pole": _fixed(lambda a, b, c, d, km: (c == -90) & (a > -90)),
    "the antipode": _fixed(lambda a, b, c, d, km: km > 19_990),
    "180°, near": _fixed(lambda a, b, c, d, km: (d - b > 180) & (km < 100)),
    "Greenwich, near": _fixed(lambda a, b, c, d, km: (b < 0) & (d > 0) & (d < 9) & (km < 100)),
}
STYLES = ["scalars", "arrays", "points", "scalars of both", "arrays of both"]
VALUES = {"2 m": 0.002, "-50 m": -0.05, "1,000 km": 1000, "NaN": math.nan, "infinity": math.inf}
EVENTS = {
    "an exception": lambda: 1 / 0,
    "sys.exit": lambda: sys.exit(0),
    "KeyboardInterrupt": lambda: signal.default_int_handler(signal.SIGINT, None),
    "os._exit": lambda: os._exit(0),
    "a crash": lambda: ctypes.string_at(0),
    "a hang": lambda: time.sleep(1000),
}


def faulty(number):
    """A description, and the function."""
    rng = random.Random(number)
    place, style = list(PLACES)[number % len(PLACES)], rng.choice(STYLES)
    way = list(VALUES | EVENTS)[number % len(VALUES | EVENTS)]
    inside = PLACES[place](rng)

    def function(lat1, lon1, lat2, lon2):
        given = "arrays" if np.ndim(lat1) else "scalars"
        if style in ("scalars", "arrays") and given != style:
            raise TypeError(f"it takes {style}")
        km = exact(lat1, lon1, lat2, lon2)
        if style.endswith("of both") and not style.startswith(given):
            return km
        wrong = inside(lat1, lon1, lat2, lon2, km)
        return _spoiled(km, wrong, way)

    def of_points(first, second):
        return function(*first, *second)

    return f"{way} at {place} in {style}", of_points if style == "points" else function


def _spoiled(km, wrong, way):
    """A distance, or an array of them, gone wrong in one of the ways wherever `wrong` holds."""
    is_array = isinstance(km, np.ndarray)
    if not (wrong.any() if is_array else wrong):
        return km
    if way in EVENTS:
        return EVENTS[way]()
    return np.where(wrong, km + VALUES[way], km) if is_array else km + VALUES[way]


Result = namedtuple("Result", "length there back")


class Length:
    def __init__(self, km):
        self.km, self.m, self.mi, self.nautical = km, km * 1000, km / 1.609344, km / 1.852


def correct(number):
    """A function in a random odd style, and the keywords that describe it."""
    rng = random.Random(number)
    names = rng.sample(["lat1", "lon1", "lat2", "lon2"], 4)
    unit, per_km = rng.choice([("km", 1), ("m", 1000), ("mi", 1 / 1.609344), ("nmi", 1 / 1.852)])
    options = {"order": ",".join(names), "unit": unit, "angles": rng.choice(["deg", "rad"])}
    options["longitudes"] = rng.choice(["-180:180", "0:360"])
    style, lowest = rng.choice(["scalars", "arrays", "both", "points"]), rng.choice([0, -180])
    shapes = [
        (None, lambda s, a, b: s),
        (None, lambda s, a, b: (s, a, b)),
        (2, lambda s, a, b: [a, b, s]),
        ("s", lambda s, a, b: {"note": "fine", "az": a, "s": s, "baz": b}),
        ("length", Result),
        (None, lambda s, a, b: Length(s / per_km)),
        (None, lambda s, a, b: (s, a, (b + 180 - lowest) % 360 + lowest)),
        (None, lambda s, a, b: Decimal(s) if np.ndim(s) == 0 else np.ma.array(s)),
        (0, lambda s, a, b: np.array([s, a, b])),
    ]
    options["pick"], shape = shapes[number % len(shapes)]
    talks = rng.random() < 0.3

    def function(*arguments):
        arguments = [x for point in arguments for x in point] if style == "points" else arguments
        if style in ("scalars", "arrays") and (style == "arrays") != bool(np.ndim(arguments[0])):
            raise TypeError(f"it takes {style}")
        if talks:
            print("working")
        given = dict(zip(names, arguments, strict=True))
        if options["longitudes"] == "0:360" and np.any(given["lon1"] < 0):
            raise ValueError("a longitude is negative")
        if options["angles"] == "rad":
            given = {name: x * 180 / math.pi for name, x in given.items()}
        there, back, metres = GEOD.inv(given["lon1"], given["lat1"], given["lon2"], given["lat2"])
        return shape(metres / 1000 * per_km, *((x - lowest) % 360 + lowest for x in (there, back)))

    return function, options
