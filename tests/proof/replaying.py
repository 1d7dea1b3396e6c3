"""What the tests of tracing share: holding a trace to its function's own answers."""

import itertools
import math
import pickle

import numpy as np

from epiref.earth.pairs import Pairs
from epiref.proof.pieces import replay
from epiref.proof.traces import TracedCode
from epiref.proof.tracing.tracer import trace

EDGES = [-60.0, -20.5, 0.0, 33.0, 70.0]
TABLE = [math.cos(k / 57) for k in range(-90, 92)]
ROWS = np.cos(np.arange(36.0)).reshape(6, 6)
SCALES = ROWS[0].copy()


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


def needle(a):
    """A patch that no replay would meet."""
    return 12.3456 < a < 12.3457
