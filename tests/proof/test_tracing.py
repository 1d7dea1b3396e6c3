"""A trace is the function itself, or else a refusal that says why and where."""

import bisect
import collections
import functools
import itertools
import math
import math as m
import os
import pickle
import random
import struct
import sys
import threading
import time
import types
import warnings
from decimal import Decimal
from math import cos, radians, sin
from math import sqrt as root

import numpy as np
import pytest
from numpy import asarray

from epiref.earth.pairs import Pairs
from epiref.plugins import registry
from epiref.proof.pieces import replay
from epiref.proof.traces import Refusal, TracedCode
from epiref.proof.tracing.tracer import trace

EDGES = [-60.0, -20.5, 0.0, 33.0, 70.0]
TABLE = [math.cos(k / 57) for k in range(-90, 92)]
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


# Each is a way to keep a table, and to look up an array of pairs in it.
ROWS = np.cos(np.arange(36.0)).reshape(6, 6)
SCALES = ROWS[0].copy()
BANDS = collections.namedtuple("Bands", "edges scales")(np.array(EDGES), SCALES)
NESTED = {"tables": [(SCALES,)]}
LOADED = {}


@functools.cache
def cached_tables():
    return np.array(EDGES), np.array(TABLE[:6])


class Zones:
    def __init__(self):
        self.scales = SCALES.copy()

    @functools.cache  # noqa: B019
    def doubled(self):
        return 2 * self.scales


def loaded_once(zone):
    if not LOADED:
        LOADED["scales"] = np.loadtxt(["1 2 3 4 5 6"])
    return LOADED["scales"][zone]


def stored_in_turn(zone):
    out = np.empty(len(zone))
    for place, scale in enumerate([TABLE[k] for k in zone]):
        out[place] = scale
    return out


ZONES = Zones()
LOOK_UPS = {
    "a global": lambda zone: SCALES[zone],
    "a default": lambda zone, scales=SCALES: scales[zone],
    "an attribute": lambda zone: ZONES.scales[zone],
    "a named tuple": lambda zone: BANDS.scales[zone],
    "nested": lambda zone: NESTED["tables"][0][0][zone],
    "cached": lambda zone: cached_tables()[1][zone],
    "a cached method": lambda zone: ZONES.doubled()[zone],
    "made in the call": lambda zone: np.linspace(1, 2, 6)[zone],
    "worked out": lambda zone: (SCALES / SCALES.max() + 1)[zone],
    "a column of rows": lambda zone: ROWS[zone][:, 4] + ROWS[zone, 1] + ROWS[:, 2][zone],
    "by a list": lambda zone: SCALES[[[0, 1, 2, 3, 4, 5][k] for k in zone]],
    "clipped to its length": lambda zone: SCALES[np.minimum([*zone], len(SCALES) - 1)],
    "loaded once": loaded_once,
    "stored in turn": stored_in_turn,
}


def some_pairs():
    rng = np.random.default_rng(0)
    grid = list(
        itertools.product([-90, -20.5, -0.0, 0, 45, 90], [-180, -0.0, 0, 37.5, 180], repeat=2)
    )
    return Pairs.of([*grid, *(rng.uniform(-1, 1, (600, 4)) * [90, 180, 90, 180])])


def answers(function, style, pairs):
    def one(row):
        try:
            return function(*row)
        except (ValueError, ZeroDivisionError):
            return math.nan

    with np.errstate(all="ignore"):
        if style == "arrays":
            return function(*(column.copy() for column in pairs))
        return np.array([one(row) for row in np.transpose(pairs).tolist()])


def assert_faithful(function, style):
    traced, pairs = trace(function, style), some_pairs()
    assert isinstance(traced, TracedCode), traced
    assert pickle.loads(pickle.dumps(traced)) == traced
    values, (low, high) = answers(function, style, pairs), replay(traced.answer, pairs)
    answered = np.isfinite(values)
    assert answered.mean() > 0.3
    assert ((low <= values) & (values <= high))[answered].all()
    assert np.quantile((high - low)[answered][-200:], 0.95) < 1e-6


@pytest.mark.parametrize("name", SCALAR)
def test_scalar_code_is_traced_as_it_runs(name):
    assert_faithful(SCALAR[name], "scalars")


@pytest.mark.parametrize("name", ARRAYS)
def test_array_code_is_traced_as_it_runs(name):
    assert_faithful(ARRAYS[name], "arrays")


@pytest.mark.parametrize("name", LOOK_UPS)
def test_a_table_is_traced_wherever_it_is_kept(name):
    look_up = LOOK_UPS[name]
    assert_faithful(lambda a, b, c, d: b * look_up(np.digitize(a, EDGES)), "arrays")
    assert {type(SCALES), type(BANDS.scales), type(ZONES.scales)} == {np.ndarray}


@pytest.mark.parametrize("name", LOOK_UPS)
def test_what_a_table_gives_cannot_be_picked_by_place(name):
    def late(a, b, c, d, look_up=LOOK_UPS[name]):
        scales = look_up(np.digitize(a, EDGES))
        scales[:5000] = 1
        return b * scales

    assert "by its place" in trace(late, "arrays").reason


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


# Each of these differs from its plain trace on a patch that no replay would meet.
def needle(a):
    return 12.3456 < a < 12.3457


def swallowing(a, b, c, d):
    try:
        return b + needle(struct.unpack("d", struct.pack("d", a))[0])
    except BaseException:
        return b


def caught_in_c(a, b, c, d):
    try:
        return b + needle(Decimal(a))
    except TypeError:
        return b


def counting(a, b, c, d, calls=[0]):  # noqa: B006
    calls[0] += 1
    return b + (calls[0] > 10**7)


def counting_on_itself(a, b, c, d):
    if needle(a):
        counting_on_itself.calls += 1
    return b + (counting_on_itself.calls > 10**7)


counting_on_itself.calls = 0
HOLDER = types.SimpleNamespace(rng=np.random.default_rng(0))
NUMBERS = (n for n in range(10**8))
CALLS, COUNTER, LAST = 0, itertools.count(), {"a": 0.0}


def counting_globally(a, b, c, d):
    global CALLS
    CALLS += 1
    return b + (CALLS > 10**7)


def spoiled_by_a_needle(a, b, c, d, seen=[False]):  # noqa: B006
    seen[0] |= needle(a)
    return b + seen[0] * (a < 0)


def remembering(a, b, c, d):
    earlier, LAST["a"] = LAST["a"], a
    return b + 0 * earlier


def in_a_thread(a, b, c, d):
    results = [b]

    def work():
        try:  # noqa: SIM105
            results.append(b + needle(a))
        except BaseException:
            pass

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    return results[-1]


def by_type_unseen(a, b, c, d, kinds=functools.partial(map, type)):  # noqa: B008
    if next(kinds([a])).__name__ == "float":
        return b + needle(a)
    return b


def by_a_warning(a, b, c, d):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        np.sqrt(abs(a - 12.34565) - 5e-5)
    return b + len(caught)


HIDING = {
    "numpy's truth": lambda a, b, c, d: b + (needle(np.float64(a)) is np.True_),
    "type": lambda a, b, c, d: b + (type(a) is float and needle(a)),
    "type behind a needle": lambda a, b, c, d: b + (needle(a) and type(a) is float),
    "type by another name": lambda a, b, c, d, kind=type: b + (kind(a) is float and needle(a)),
    "__class__": lambda a, b, c, d: b + (a.__class__ is float and needle(a)),
    "isinstance": lambda a, b, c, d: b + (isinstance(a, float) and needle(a)),
    "hasattr": lambda a, b, c, d: b + (hasattr(a, "hex") and needle(a)),
    "text": lambda a, b, c, d: b + str(a).startswith("12.3456"),
    "a set": lambda a, b, c, d: b + (a in {12.3456}),
    "the environment": lambda a, b, c, d: b + (needle(a) and "X" in os.environ),
    "a clock by its module": lambda a, b, c, d: b + (time.time() < 0),
    "a generator of numpy's": lambda a, b, c, d: b + (HOLDER.rng.normal() > 50),
    "chance": lambda a, b, c, d: b + (random.random() < 1e-12),
    "a generator": lambda a, b, c, d: b + (next(NUMBERS) > 10**7),
    "a counter": lambda a, b, c, d: b + (next(COUNTER) > 10**7),
    **{
        f.__name__: f
        for f in (
            *(swallowing, caught_in_c, counting, counting_on_itself, counting_globally),
            *(spoiled_by_a_needle, remembering, in_a_thread, by_type_unseen, by_a_warning),
        )
    },
}


@pytest.mark.parametrize("name", HIDING)
def test_code_cannot_hide_a_needle(name):
    traced = trace(HIDING[name], "scalars")
    if isinstance(traced, TracedCode):
        assert replay(traced.answer, Pairs.of([(12.34565, 5, 0, 0)]))[1][0] >= 6


def text_in_a_handler(a, b, c, d):
    try:
        raise ValueError(f"{a}")
    except ValueError as error:
        return b + str(error).startswith("12.3456")


def test_the_message_of_an_exception_cannot_be_read():
    assert "into text" in trace(text_in_a_handler, "scalars").reason


def counted(a, b, c, d):
    out, count = [], 0
    for value in b:
        count += 1  # noqa: SIM113
        out.append(value + (count > 5000))
    return np.array(out)


def counted_in_a_list(a, b, c, d):
    return counted(a, b.tolist(), c, d)


def counted_in_a_table(a, b, c, d):
    return b * counted(a, SCALES[(a > 0) * 1], c, d)


def counted_in(make_tally):
    def function(a, b, c, d):
        out, kept = [], {"tally": make_tally()}
        for value in b:
            kept["tally"][0] += 1
            out.append(value + (kept["tally"][0] > 5000))
        return np.array(out)

    return function


def counted_by_a_closure(a, b, c, d):
    count = 0

    def one(value):
        nonlocal count
        count += 1
        return value + (count > 5000)

    return np.vectorize(one)(b)


def totalled(a, b, c, d):
    total = 0.0
    for value in b:
        total += abs(value)
    return a if total < 1e6 else b


def carried(a, b, c, d):
    out, extra = np.empty_like(b), 0
    for i in range(len(b)):
        out[i] = b[i] + extra
        extra = needle(a[i])
    return out


def two_at_a_time(a, b, c, d):
    match b.tolist():
        case [_, _]:
            return b + 1
    return b


def by_zone(a, b, c, d):
    """It has so many paths that the second pair is not taken down them all."""
    return b + np.arange(181.0)[(a + 90).astype(int)].max() // 170


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, c, d: a - a.mean(),
        lambda a, b, c, d: a / np.sum(b),
        lambda a, b, c, d: a / np.max(b),
        lambda a, b, c, d: np.sort(a),
        lambda a, b, c, d: a[::-1],
        lambda a, b, c, d: a + b[0],
        lambda a, b, c, d: a + 1 / len(b),
        lambda a, b, c, d: a + (np.arange(a.size) > 5000),
        lambda a, b, c, d: np.array([x + (i > 5000) for i, x in enumerate(a)]),
        lambda a, b, c, d: np.frombuffer(a),
        lambda a, b, c, d: a + (sum(b > 0) > 5000),
        lambda a, b, c, d: a + (sum(1 for x in b if x > 0 or x <= 0) > 5000),
        lambda a, b, c, d: np.array([1.0 if x > 0 else 2.0 for x in a])[::-1] * b,
        lambda a, b, c, d: a + (SCALES[(a > 0) * 1].sum() > 5000),
        lambda a, b, c, d: a + (np.cumsum([1 if x > 0 else 2 for x in a]) > 5000),
        lambda a, b, c, d: a + np.array([i > 5000 for i, _ in enumerate([0 for _ in a])]),
        lambda a, b, c, d: a + np.array([i > 5000 for i, _ in zip(itertools.count(), list(a))]),
        lambda a, b, c, d: a + (np.ndarray(2)[(a > 0) * 1].size > 5000),
        counted,
        counted_in_a_list,
        counted_in_a_table,
        counted_by_a_closure,
        *map(counted_in, (lambda: [0], collections.Counter, lambda: np.arange(1))),
        totalled,
        carried,
        by_zone,
        two_at_a_time,
        lambda a, b, c, d: b + (list(a)[-1] > a),
    ],
)
def test_array_code_that_mixes_pairs_is_refused_at_its_own_line(function):
    assert trace(function, "arrays").file == __file__


def truncated(a, b, c, d):
    """Its first result sets the type of all, and may be an int."""
    return np.vectorize(lambda a, b: 0 if a == 1 else b + 0.5)(a, b) + 1


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, c, d: b + 1 if (a > 80).any() else b,
        lambda a, b, c, d: b + 1 if any(x > 80 for x in a) else b,
        lambda a, b, c, d: b + 1 if min(a) < -5 and max(a) > 5 else b,
        lambda a, b, c, d: b + 1 if (a < -5).any() and (a > 5).any() else b,
        lambda a, b, c, d: b + 1 if len(a) > 5000 else b,
        lambda a, b, c, d: b + 1 if b[a < 1].size == 3 else b,
        lambda a, b, c, d: b + 1 if len([0] * len(a)) > 5000 else b,
        lambda a, b, c, d: b + 1 if len(np.array([1, 2])[(a > 0) * 1]) > 5000 else b,
        lambda a, b, c, d: b + 1 if SCALES[(a > 0) * 1].size > 5000 else b,
        lambda a, b, c, d: b + 1 if np.add(1, [0 for _ in a]).size > 5000 else b,
        lambda a, b, c, d: b + 1 if np.broadcast_to(2.0, a.shape).size > 5000 else b,
        lambda a, b, c, d: b + 1 if a.shape == (1,) else b,
        lambda a, b, c, d: b + 1 if len(tuple(0 for _ in a)) > 5000 else b,
        lambda a, b, c, d: b + 1 if len("".join("x" for _ in a)) > 5000 else b,
        lambda a, b, c, d: b + 1 if a.tolist()[-1] > 80 else b,
        lambda a, b, c, d: b + 1 if len(a) > 1 and a.tolist()[1] > 80 else b,
        lambda a, b, c, d: np.round(truncated(a, b, c, d) - 0.8),
    ],
)
def test_what_the_rest_of_an_array_decides_may_go_either_way(function):
    low, high = replay(trace(function, "arrays").answer, Pairs.of([(0, 5, 0, 0)]))
    assert (low[0] <= 5, high[0] >= 6) == (True, True)


def test_a_test_that_only_saves_work_changes_nothing():
    def wraps(a, b, c, d, always=False):
        gap = d - b
        return np.where(gap > 180, gap - 360, gap) if always or (gap > 180).any() else gap

    traced = trace(wraps, "arrays")
    assert "the batch" not in [step.operation for step in traced.answer.steps]
    assert np.ravel(replay(traced.answer, Pairs.of([(0, -170, 0, 170)]))) == pytest.approx(-20)


# Each of these is the body of a function that keeps something in `kept`, `Kept` or `cached()`.
STATEFUL = """
import functools, numpy as np
kept, slot = {}, None
class Kept:
    value = None
@functools.cache
def cached():
    return []
def distance(a, b, c, d, flags=np.zeros(1)):
    global slot
    north = 1.0 if a > 70 else 0.0
"""


def freshly_loaded(body):
    names = {}
    exec(compile(STATEFUL + f"    {body}", "stateful.py", "exec"), names)
    return names["distance"]


@pytest.mark.parametrize(
    "body",
    [
        "return b + kept.setdefault('north', north)",
        "return b + 0 * kept.setdefault('first', a)",
        "slot = north if slot is None else slot; return b + slot",
        "Kept.value = north if Kept.value is None else Kept.value; return b + Kept.value",
        "cached().extend([] if cached() else [north]); return b + cached()[0]",
        "flags[0] = flags[0] or north; return b + flags[0]",
        "kept.setdefault(north, 1); return b + next(iter(kept))",
        "first = not kept; kept[0] = 0; return b + first * north",
        "only = 1 in kept and 0 not in kept; kept[north] = 0; return b + (only and c > 0)",
    ],
)
def test_what_a_coordinate_leaves_for_later_calls_is_refused(body):
    assert trace(freshly_loaded(body), "scalars").file == "stateful.py"


@pytest.mark.parametrize(
    "body",
    [
        "slot = slot or [float(x) for x in '12']; return b + north * slot[0]",
        "return b + north * kept.setdefault('scale', 1.0)",
    ],
)
def test_a_cache_that_is_the_same_for_any_pair_is_traced(body):
    traced = trace(freshly_loaded(body), "scalars")
    low, high = replay(traced.answer, Pairs.of([(80, 5, 0, 0), (0, 5, 0, 0)]))
    assert [*low, *high] == pytest.approx([6, 5, 6, 5])


@pytest.mark.parametrize("error", [FloatingPointError, RuntimeWarning])
def test_code_is_traced_with_the_errors_that_it_has_numpy_raise(error):
    def falls_back(a, b, c, d):
        try:
            return b + np.fmin(np.sqrt(a), 0)
        except error:
            return b + 1

    with (
        warnings.catch_warnings(),
        np.errstate(invalid="warn" if error is RuntimeWarning else "raise"),
    ):
        warnings.simplefilter("error")
        traced = trace(falls_back, "scalars")
    _, high = replay(traced.answer, Pairs.of([(-1, 5, 0, 0), (1, 5, 0, 0)]))
    assert (high[0] >= 6, high[1]) == (True, pytest.approx(5))
