"""A table is followed wherever the code keeps it, and so is what it gives."""

import collections
import functools

import numpy as np
import pytest
from replaying import EDGES, ROWS, SCALES, TABLE, assert_faithful

from epiref.proof.tracing.tracer import trace

BANDS = collections.namedtuple("Bands", "edges scales")(np.array(EDGES), SCALES)
NESTED = {"tables": [(SCALES,)]}
LOADED = {}
SMALL = np.array([3, 100, -7, 0, 127, 9], np.int8)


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
# Each is a way to keep a table, and to look up an array of pairs in it.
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
    "taken": lambda zone: SCALES.take(zone) + ROWS.take(zone + 3, axis=0, mode="clip")[:, 1],
    "of small whole numbers": lambda zone: SMALL[zone] / 7 + (SMALL[zone] == 100),
    "by way of another": lambda zone: SCALES[np.array([5, 3, 1, 0, 2, 4], "u1")[zone]],
    "loaded once": loaded_once,
    "stored in turn": stored_in_turn,
}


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


def test_whole_numbers_that_may_overflow_their_type_are_refused():
    refusal = trace(lambda a, b, c, d: b + SMALL[np.digitize(a, EDGES)] * 2, "arrays")
    assert "it computes in int8" in refusal.reason
