"""A trace is the function itself, or else a refusal that says why and where."""

import bisect
import math
import math as m
import sys
import types
from math import cos, radians, sin
from math import sqrt as root

import numpy as np
import pytest
from numpy import asarray
from replaying import EDGES, TABLE, assert_faithful

from epiref.plugins import registry
from epiref.proof.traces import Refusal, TracedCode
from epiref.proof.tracing.tracer import trace

HELPERS = types.SimpleNamespace(tangent=math.tan, more=[math.atan])


class Holder:
    arc = math.atan2


def closed_over(function=math.cos):
    return lambda a, b, c, d: function(a - c) + d


def guarded(a, b, c, d):
    try:
        return math.acos(a / 45) + 1 / math.floor(c / 30)
    except ValueError:
        return -5.0
    except ZeroDivisionError:
        return -7.0


def wrapped(a, b, c, d):
    gap = d - b
    while gap > 180:
        gap -= 360
    while gap < -180:
        gap += 360
    return gap


def searched(a, b, c, d):
    for edge, value in zip(EDGES, TABLE, strict=False):
        if (a + c) / 2 <= edge:
            return value * b
    return d


def fixed_loop(a, b, c, d):
    x = a
    for _ in range(20):
        x = 0.5 * x + sin(x / 50) / (2 + cos(b))
    return x


def interpolated(a, b, c, d):
    cell = int(a + 90)
    return TABLE[cell] + (TABLE[cell + 1] - TABLE[cell]) * (a + 90 - cell)


def polite(a, b, c, d):
    if not isinstance(a, int | float) or hasattr(a, "__len__") or not np.isscalar(a):
        raise TypeError(f"not a number: {type(a)}")
    if abs(a) > 90 or not math.isfinite(d):
        raise ValueError(f"bad latitude {a}")
    return float(a or 0.0) + np.sin(c)


SCALAR = {
    "from-import": lambda a, b, c, d: sin(radians(a)) * root(abs(b)),
    "alias": lambda a, b, c, d: m.degrees(m.atan2(a, b)) + m.hypot(a, c, d),
    "default": lambda a, b, c, d, f=math.sin, *, g=math.cos: f(a) + g(b),
    "closure": closed_over(),
    "attributes": lambda a, b, c, d: HELPERS.tangent(a) + HELPERS.more[0](b) + Holder().arc(c, d),
    "min and max": lambda a, b, c, d: min(a, c, 10) + max([b, d]) + sum([a, b, c / 3]),
    "remainders": lambda a, b, c, d: (
        (d - b) % 360 + a // 7 + m.fmod(c, 11) + divmod(b, 2 * m.pi)[1]
    ),
    "rounding": lambda a, b, c, d: round(a, 2) + round(b) + int(c) + m.ceil(d) + m.trunc(a),
    "powers": lambda a, b, c, d: a**2 + abs(b) ** 0.5 + m.pow(c, 3) + m.exp(a / 90) + m.log(d),
    "signs": lambda a, b, c, d: m.copysign(a, b) + (c > 0) - m.isclose(a, c),
    "geocentric": lambda a, b, c, d: m.atan(0.9933 * m.tan(radians(a))),
    "bisect": lambda a, b, c, d: TABLE[bisect.bisect(EDGES, a)] * b,
    "dictionary": lambda a, b, c, d: {True: 2.0, False: 3.0}[a > c] * d,
    "vectors": lambda a, b, c, d: (
        np.linalg.norm(np.cross([1.0, 2, 3], np.array([a, b, c])))
        + np.array([a, b]) @ np.array([c, d])
    ),
    "numpy divides by zero": lambda a, b, c, d: np.arctan(b / np.float64(1) / a),
    **{f.__name__: f for f in (guarded, wrapped, searched, fixed_loop, interpolated, polite)},
}


def in_place(a, b, c, d):
    gap = np.array(d, dtype=float)
    alias = gap
    gap -= b
    gap[gap > 180] -= 360
    if (abs(a) > 90).any() or np.max(c) > 90:
        raise ValueError("latitude")
    return alias


def series(a, b, c, d):
    terms, total = (1.0, 0.5, 0.25, 0.125, 0.0625), 0.0  # as many as one pair has places
    for power in range(len(terms)):
        total = total + terms[power] * (a / 90) ** power
    return total


ARRAYS = {
    "series": series,
    "where": lambda a, b, c, d: np.where(
        (a > 0) & ~(b > d) | (c == 0), np.sign(a), np.clip(c, -9, 9)
    ),
    "casts": lambda a, b, c, d: asarray(a, float).astype(int) + np.atleast_1d(b).astype(np.float64),
    "tables": lambda a, b, c, d: (
        np.interp(a, EDGES, TABLE[:5]) + np.array(TABLE)[np.digitize(c, EDGES)]
    ),
    "NaN comes back": lambda a, b, c, d: (
        np.nan_to_num(np.arccos(a / 45)) + np.fmin(np.sqrt(b), 3) + np.where(np.sqrt(d) < 5, 1, 2)
    ),
    "stacked": lambda a, b, c, d: (
        np.sum(np.stack([a, b, c], axis=-1) ** 2, axis=-1) + np.polyval([1, 2, 3], d)
    ),
    "the cut": lambda a, b, c, d: np.arctan2(a * b, c) + np.round(d, 1) + np.mod(b, 360),
    "row by row": lambda a, b, c, d: np.array([sin(x) + y for x, y in zip(a, b, strict=True)]),
    "in place": in_place,
    "a table in a loop": lambda a, b, c, d: np.array(
        [x * EDGES[min(int(abs(y) / 40), len(EDGES) - 1)] for x, y in zip(a, c, strict=True)]
    ),
}


@pytest.mark.parametrize("name", SCALAR)
def test_scalar_code_is_traced_as_it_runs(name):
    assert_faithful(SCALAR[name], "scalars")


@pytest.mark.parametrize("name", ARRAYS)
def test_array_code_is_traced_as_it_runs(name):
    assert_faithful(ARRAYS[name], "arrays")


@pytest.mark.parametrize("name", ["andoyer", "hsu-nearest", "jma", "kawabata-tables", "masui"])
def test_built_in_methods_are_traced_as_they_run(name):
    assert_faithful(registry.named(name).function, "arrays")


def test_peers_are_traced_as_they_run():
    from geopy.distance import great_circle
    from haversine import haversine, haversine_vector
    from obspy.geodetics import locations2degrees
    from pymap3d.haversine import anglesep

    assert_faithful(lambda a, b, c, d: great_circle((a, b), (c, d)).km, "points")
    assert_faithful(lambda a, b, c, d: haversine((a, b), (c, d), normalize=True), "points")
    assert_faithful(lambda a, b, c, d: haversine_vector((a, b), (c, d))[0], "points")
    assert_faithful(lambda a, b, c, d: anglesep(b, a, d, c), "arrays")
    assert_faithful(locations2degrees, "arrays")
    assert trace(locations2degrees, "arrays") == trace(locations2degrees, "scalars")


@pytest.mark.sweep
def test_peers_that_iterate_or_are_compiled_are_refused():
    from geographiclib.geodesic import Geodesic
    from obspy.geodetics import calc_vincenty_inverse

    karney = trace(lambda *pair: Geodesic.WGS84.Inverse(*pair)["s12"], "scalars")
    assert "geographiclib" in karney.file
    assert "converges" in trace(lambda *pair: calc_vincenty_inverse(*pair)[0], "scalars").reason
    assert "compiled" in trace(registry.named("karney").function, "arrays").reason


def test_every_patch_is_undone():
    def everything():
        held = [math.sin, sin, root, asarray, np.array, HELPERS.tangent, *HELPERS.more, Holder.arc]
        default = SCALAR["default"]
        held += [*default.__defaults__, *default.__kwdefaults__.values(), sys.gettrace()]
        return [*held, SCALAR["closure"].__closure__[0].cell_contents, set(globals())]

    before = everything()
    assert isinstance(trace(polite, "scalars"), TracedCode)
    assert isinstance(trace(lambda a, *_: float(a) + math.gamma(a), "scalars"), Refusal)
    assert everything() == before


def test_a_refusal_gives_the_line():
    def converging(a, b, c, d):
        while abs(a - cos(a)) > 1e-12:
            a = cos(a)
        return a

    refusal = trace(converging, "scalars")
    assert "converges" in refusal.reason
    assert (refusal.file, refusal.line) == (__file__, converging.__code__.co_firstlineno + 1)
