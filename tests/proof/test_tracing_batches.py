"""An array may have any length, and other pairs in it."""

import collections
import itertools

import numpy as np
import pytest
from replaying import SCALES, needle

from epiref.earth.pairs import Pairs
from epiref.proof.pieces import replay
from epiref.proof.tracing.tracer import trace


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
