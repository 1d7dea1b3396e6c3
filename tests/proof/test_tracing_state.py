"""Nothing but the pair may decide an answer unseen: no type, clock, cache or setting."""

import functools
import itertools
import os
import random
import struct
import threading
import time
import types
import warnings
from decimal import Decimal

import numpy as np
import pytest
from replaying import needle

from epiref.earth.pairs import Pairs
from epiref.proof.pieces import replay
from epiref.proof.traces import TracedCode
from epiref.proof.tracing.tracer import trace


# Each of these differs from its plain trace on the needle.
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
