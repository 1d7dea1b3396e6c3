"""Code whose trace would leave something out is not proved, and its plain relatives still are."""

import collections
import enum
import itertools
import math
import operator
import types
from decimal import Decimal

import numpy as np
import pytest
from attempts import close, hubeny, proof_of
from replaying import assert_faithful

from epiref.earth.domain import Domain
from epiref.earth.pairs import Pairs
from epiref.proof.pieces import replay, untraced_at
from epiref.proof.traces import Refusal
from epiref.proof.tracing.tracer import trace

REGION = Domain(min_distance_km=50, max_distance_km=100, region=(121, 122, 24, 25))
DEGREES = np.arange(17.0)


def assert_not_taken_for_b(function, style, lat1=0.0):
    """Each function here returns b = 5, but for a fault. The trace must allow for the fault."""
    traced = trace(function, style)
    if isinstance(traced, Refusal):
        assert traced.file == __file__
    else:
        assert replay(traced.answer, Pairs.of([(lat1, 5, 0, 0)]))[1][0] >= 6


def switched_by_any(a, b, c, d):
    return np.cosh(b) if (a > 75).any() else b


def switched_by_all(a, b, c, d):
    return b if np.all(c > -70) else np.cbrt(b)


def switched_in_a_loop(a, b, c, d):
    for lat in a:
        if lat > 75:
            return np.cosh(b)
    return b


def switched_beside_a_table(a, b, c, d):
    """It has so many paths that the second pair takes only one."""
    return switched_in_a_loop(a, b + 0 * DEGREES[(abs(c) / 5.5).astype(int)], c, d)


def switched_by_a_handler(a, b, c, d):
    def check():
        if (a > 75).any():
            raise ValueError(f"{np.count_nonzero(a > 75)} are too far north")

    try:
        check()
    except ValueError:
        return b + 1
    return b


def switched_unless_it_raises(a, b, c, d):
    if (a > 75).any():
        if np.median(a) > 80:
            raise ValueError("too far north")
        return b + 1
    return b


@pytest.mark.parametrize(
    "function",
    [
        switched_by_any,
        switched_by_all,
        switched_in_a_loop,
        switched_beside_a_table,
        switched_by_a_handler,
        switched_unless_it_raises,
    ],
)
def test_an_untraced_branch_that_another_pair_can_take_is_not_dropped(function):
    assert_not_taken_for_b(function, "arrays")


def test_the_reason_names_an_untraced_branch_that_only_a_far_pair_takes():
    def function(*pair):
        km = hubeny(*pair)
        if (pair[0] < -60).any():
            return np.cbrt(km)
        return np.cosh(km) if (km > 2500).any() else km

    reason = proof_of(function, REGION, 0.5).reason
    assert reason.startswith(("it uses numpy.cosh", "it uses numpy.cbrt"))


def test_a_guard_is_proved_although_its_message_cannot_be_traced():
    def guarded(*pair):
        if (far := pair[0] > 75).any():
            raise ValueError(f"{np.count_nonzero(far)} are too far north")
        return hubeny(*pair)

    assert proof_of(guarded, REGION, 0.5).proved


def test_a_second_pair_that_is_held_to_one_path_must_not_be_tested_on_account_of_the_first():
    def function(a, b, c, d):
        any_polar = [lat for lat in a if lat > 75]
        extra = [1.0 if any_polar and lat < -30 else 0.0 for lat in a]
        return b + np.array(extra) + 0 * DEGREES[(abs(c) / 5.5).astype(int)]

    assert_not_taken_for_b(function, "arrays", lat1=-40)


@pytest.mark.parametrize(
    "is_mixed",
    [
        lambda lat1, lat2: np.isscalar(lat2) and not np.isscalar(lat1),
        lambda lat1, lat2: isinstance(lat1, float) and np.size(lat2) > 100,
    ],
)
def test_a_fault_that_needs_a_number_beside_an_array_is_in_the_trace(is_mixed):
    def function(a, b, c, d):
        return b + 0 * c + (2.0 * close(c, 26.5432) if is_mixed(a, c) else 0)

    traced, on_the_patch = trace(function, "arrays").answer, Pairs.of([(0, 5, 26.5432, 0)])
    assert np.ravel(replay(traced, on_the_patch)) == pytest.approx([5, 7])
    assert "one point is given as numbers" in untraced_at(traced, on_the_patch).reason


def test_other_arithmetic_for_a_number_beside_an_array_is_proved_if_it_keeps_the_bound():
    def function(*pair):
        return hubeny(*pair) + (0.01 if np.ndim(pair[0]) == 0 else 0.0)

    assert proof_of(function, REGION, 0.5).proved


@pytest.mark.parametrize("style", ["scalars", "arrays"])
def test_a_proof_covers_only_the_style_that_was_traced(style):
    assert proof_of(hubeny, REGION, 0.5, scalars=style == "scalars").styles == (style,)


ZONES = types.SimpleNamespace(home=12)


def same_in_a_later_round(a, b, c, d):
    for zone, home in ((None, None), (int(a), 12)):
        at_home = zone is home
    return b + at_home


def same_once_assigned(a, b, c, d, zone=None, home=12):
    return b + ((zone := int(a)) > 0 and zone is home)


# Each is 1 too long at a = 12.5, or at 12, which nothing but its identity or its type tells apart.
UNLIKE_A_STAND_IN = {
    "is": lambda a, b, c, d, home=12: b + (int(a) is home),
    "is not": lambda a, b, c, d: b + (0 if ZONES.home is not math.floor(a) else 1),
    "two results": lambda a, b, c, d: b + (int(a) is round(c + 12)),
    "in a later round": same_in_a_later_round,
    "once assigned": same_once_assigned,
    "operator.is_": lambda a, b, c, d: b + operator.is_(int(a), 12),
    "a Decimal": lambda a, b, c, d: b + (a == Decimal("12.5")),
    "a complex number": lambda a, b, c, d: b + (a == 12.5 + 0j),
    "a modulus": lambda a, b, c, d: b + pow(int(a), 2, 11) if a > 12 > a - 1 else b,
}


@pytest.mark.parametrize("name", UNLIKE_A_STAND_IN)
def test_what_a_stand_in_cannot_imitate_is_refused(name):
    assert UNLIKE_A_STAND_IN[name](12.5, 5, 0, 0) == 6
    assert_not_taken_for_b(UNLIKE_A_STAND_IN[name], "scalars", lat1=12.5)


class Unit(enum.IntEnum):
    KM = 1
    M = 1000


MISSING, RADIUS = object(), 6371.0


def test_identity_with_anything_but_a_coordinate_is_traced():
    def function(a, b, c, d, unit=Unit.KM, scale=MISSING, lib=math, radius=RADIUS):
        scale = 2.0 if scale is MISSING else scale
        known = [a is not None, a is not MISSING, (a > 0) is True, lib is math, radius is RADIUS]
        return b * scale * sum(known) * (1 if unit is Unit.KM else 1000)

    assert_faithful(function, "scalars")


class Tally:
    __slots__ = ("count",)


def counted_in_a_slot(a, b, c, d):
    out, tally = [], Tally()
    tally.count = 0
    for value in b:
        tally.count += 1
        out.append(value + (tally.count > 3000))
    return np.array(out)


def counted_in(make, key):
    def function(a, b, c, d):
        out, kept = [], {"for": {"this": {"call": make()}}}
        for value in b:
            kept["for"]["this"]["call"][key] += 1
            out.append(value + bool(kept["for"]["this"]["call"][key] > 3000))
        return np.array(out)

    return function


def counted_by(make):
    def function(a, b, c, d):
        numbers = make()
        return np.array([value + (next(numbers) > 3000) for value in b])

    return function


def sliced(a, b, c, d):
    values = b.tolist()
    return b + 1 if values[3000:] else b


def counted_by_a_method(a, b, c, d):
    north = [bool(lat > 0) for lat in a]
    return b + 1 if north.count(False) > 3000 else b


def counted_by_a_counter(a, b, c, d):
    return b + 1 if collections.Counter([bool(lat > 0) for lat in a])[False] > 3000 else b


def picked_from_a_range(a, b, c, d):
    if len(a) > 3000:
        return b + range(len(a))[1]
    return b


def overwritten(a, b, c, d):
    result = b + 0
    if len(a) > 3000:
        result.real = b + 1
    return result


# Each is 1 too long at the end of an array of over 3,000 pairs.
ON_LONG_ARRAYS = {
    "deep in containers": counted_in(lambda: [0], 0),
    "late in a list": counted_in(lambda: [0] * 90, 77),
    "late in an array": counted_in(lambda: np.zeros(90), 77),
    "late in a dict": counted_in(lambda: dict.fromkeys(range(90), 0), 77),
    "in a short array": counted_in(lambda: np.zeros(2), 1),
    "in a deque": counted_in(lambda: collections.deque([0]), 0),
    "in a slot": counted_in_a_slot,
    "in an iterator": counted_by(lambda: iter(range(10**9))),
    "in itertools.count": counted_by(lambda: itertools.count()),
    **{
        function.__name__: function
        for function in (
            *(sliced, counted_by_a_method, counted_by_a_counter),
            *(picked_from_a_range, overwritten),
        )
    },
}


@pytest.mark.parametrize("name", ON_LONG_ARRAYS)
def test_a_fault_on_long_arrays_is_not_left_out(name):
    function, zeros = ON_LONG_ARRAYS[name], np.zeros(3100)
    assert function(zeros, zeros + 5, zeros, zeros)[-1] == 6
    assert_not_taken_for_b(function, "arrays")


def test_a_table_that_the_call_makes_is_not_taken_for_a_count():
    def function(a, b, c, d):
        terms, out = [1 / (k + 1) for k in range(40)], []
        table, vector = np.cos(np.arange(50.0)), np.zeros(2)
        for lat, lon in zip(a, b, strict=True):
            vector[:] = lat * terms[35], lon * table[45]
            out.append(vector[0] + vector[1] * sum(terms[:3]))
        return np.array(out)

    assert_faithful(function, "arrays")


def test_state_inside_an_array_of_objects_is_refused():
    shelves = np.empty(1, object)
    shelves[0] = [0]

    def function(a, b, c, d):
        shelves[0][0] += 1
        return b + (shelves[0][0] > 10**7)

    assert "keeps state" in trace(function, "scalars").reason


class Unlistable(dict):
    def items(self):
        raise NotImplementedError


SETTINGS = Unlistable(extra=1)


def test_code_is_refused_if_it_catches_an_error_that_ended_the_watch_on_it():
    def extra():
        return SETTINGS["extra"]

    def function(a, b, c, d):
        try:
            return b + extra()
        except NotImplementedError:
            return b

    assert "could be watched" in trace(function, "scalars").reason
