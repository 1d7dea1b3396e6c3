"""Telling a fault of a place from a smooth error that merely passes the bound there."""

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, turn_deg
from epiref.plugins.quantities import Quantity
from epiref.search.grading import Graded
from epiref.search.places import NamedPlace, Place
from epiref.search.record import Record

_FAULTS_TO_MOVE, _MIN_MOVED = 32, 4
_SAME_ERROR = 0.25  # the share by which an error may change, and count as the same
# Ways to move a line, the slightest first: degrees north and east, a turn, and a factor on its
# length. The first set that takes some lines out of a place is used.
_MOVES = (
    [(1.1, 0, 0, 1), (-1.1, 0, 0, 1), (0, 1.1, 0, 1), (0, -1.1, 0, 1), (0, 0, 3, 1), (0, 0, -3, 1)],
    [(0, 0, 20, 1), (0, 0, -20, 1), (0, 0, 0, 1.5)],
    [(10, 0, 0, 1), (-10, 0, 0, 1), (0, 20, 0, 1), (0, -20, 0, 1)],
)
# Formulas fail gradually towards these, and they are wide enough to say where.
_ALWAYS_PLACES = (NamedPlace.NEAR_POLE, NamedPlace.NEAR_ANTIPODE)


def is_smooth(record: Record, quantity: Quantity, place: Place, faults: Graded) -> bool:
    """Tell whether the faulty lines of a place keep their errors when moved just outside it."""
    if place in _ALWAYS_PLACES or np.isnan(faults.error).any():
        return False
    space, level = record.job.space, record.tally(quantity).frame.fault_level
    faults = faults.take(np.random.default_rng(0).permutation(faults.size)[:_FAULTS_TO_MOVE])

    def in_bounds(graded: Graded) -> Floats:
        return graded.error / np.maximum(level.allowed(graded.truth), 1e-12)

    for moves in _MOVES:
        before = Graded.join([faults] * len(moves))
        north, east, turn, stretch = np.repeat(moves, faults.size, axis=0).T
        old = before.lines
        lat, lon = np.clip(old.lat1 + north, -90, 90), turn_deg(old.lon1 + east)
        pairs, _ = reference.direct(
            space.ellipsoid, lat, lon, old.azimuth_deg + turn, old.distance_km * stretch
        )
        moved = record.moved_to(old, pairs)
        has_left = space.holds(moved) & ~place.contains(moved)
        if has_left.sum() >= _MIN_MOVED:
            batch = record.grade(moved.take(has_left), quantity)
            inside = in_bounds(before.take(has_left))
            change = abs(batch.spread(in_bounds(batch.graded)) - inside)
            return bool(np.mean(change <= _SAME_ERROR * abs(inside)) >= 0.8)
    return False
