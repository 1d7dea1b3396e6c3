"""How far the traced code can err on each box, set against a goal."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from epiref.earth.domain import SLACK, Domain
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof import geodesic
from epiref.proof.boxes import NEAR, Boxes, longitude_ranges, widened
from epiref.proof.pieces import Pieces, TooManyPieces
from epiref.proof.taylor.models import ALWAYS, LONGITUDE, TINY, Model, outward
from epiref.proof.taylor.peaks import Conditions, conditions_at, highest
from epiref.proof.traces import Trace
from epiref.sampling.space import Lines, Space
from epiref.search.grading import truth

_SERIES_SHARE = 1e-3  # of the goal, that the geodesic's series may leave out
_MOST_PIECES = 24_000  # at once. One box has at most 768
_WELL_OVER = 1.1  # times the goal
_WEIGHT_WHEN_MET = 0.4  # of a box's looseness. At 0, cuts would shave off slivers for ever


@dataclass(frozen=True)
class Goal:
    """That the error is within bound_km + relative × the true value, and also within cap_km."""

    bound_km: float = np.inf
    relative: float = 0.0
    cap_km: float = np.inf

    def allowed_km(self, true_km: Floats) -> Floats:
        return np.minimum(self.bound_km + self.relative * true_km, self.cap_km)


@dataclass(frozen=True)
class ProofProblem:
    """Traced code on a domain. `angular` sets it against the angle at the Earth's centre."""

    trace: Trace
    space: Space
    angular: bool

    def true_km(self, lines: Lines) -> Floats:
        return truth("distance", lines, self.space.ellipsoid, self.angular)


class BoxErrors(NamedTuple):
    """For each box. One that holds no pair has an excess of −∞.

    An unbounded piece has a tiny `sure_excess_km`, so that a true singular point is zoomed in on.
    """

    excess_km: Floats
    sure_excess_km: Floats  # by how much a piece, if any pair is in it, is well over the goal
    upper_km: Floats
    looseness_km: Floats  # roughly how much of that upper limit halving could take off
    suspect: Floats  # a pair near its centre, in the piece that errs most
    by_longitude: Mask


def enclose_errors(problem: ProofProblem, goal: Goal, boxes: Boxes) -> BoxErrors:
    none, zeros = np.full(boxes.size, -np.inf), np.zeros(boxes.size)
    errors = BoxErrors(none, none.copy(), zeros, zeros.copy(), np.zeros((boxes.size, 4)), zeros > 0)
    waiting = [np.flatnonzero(boxes.chart == NEAR), np.flatnonzero(boxes.chart != NEAR)]
    with np.errstate(all="ignore"):
        while waiting:
            places = waiting.pop()
            try:
                if places.size:
                    _fill_in(problem, goal, boxes.take(places), places, errors)
            except TooManyPieces:
                waiting += np.array_split(places, 2)
    return errors


class _Orientations(NamedTuple):
    """A box's geodesics, in each way that the code can be given them. One row a way."""

    box: Ints
    coordinates: list[Model]  # lat1, lon1, lat2 and lon2, as doubles
    conditions: Conditions
    centres: Floats


def _fill_in(
    problem: ProofProblem, goal: Goal, boxes: Boxes, places: Ints, errors: BoxErrors
) -> None:
    """Write the results for boxes of one kind of chart into `errors`, at their `places`."""
    domain, ellipsoid = problem.space.domain, problem.space.ellipsoid
    arcs, share = boxes.arcs(), _series_share(goal, problem.space.distances[1])
    length, east = geodesic.enclose(ellipsoid, arcs, share)
    true_km = geodesic.central_km(ellipsoid, arcs, east, share) if problem.angular else length
    south, north = arcs.mean_deg - arcs.half_deg, arcs.mean_deg + arcs.half_deg
    limited = [(south, domain.latitudes), (north, domain.latitudes)]
    limited += [(length, widened(domain.distances, 10 * RESOLUTION_KM))]
    limited += [(arcs.mean_deg, widened(domain.band, 1e-13))]
    inside = np.all([(x.high >= low) & (x.low <= high) for x, (low, high) in limited], axis=0)
    ways = _orientations(domain, np.flatnonzero(inside), south, north, boxes.side(LONGITUDE), east)
    if not ways.box.size:
        return

    pieces = Pieces(problem.trace, ways.coordinates, _MOST_PIECES)
    owner = ways.box[pieces.box]
    conditions = pieces.conditions + conditions_at(ways.conditions, pieces.box)
    for x, (low, high) in limited:
        conditions += _crossed_limits(x, owner, low, high)
    error = pieces.value.as_real() - true_km.take(owner)
    upper = np.maximum(highest(error, conditions), highest(-error, conditions))
    excess = upper - min(goal.cap_km, np.inf if goal.relative else goal.bound_km)
    if goal.relative:
        relative_km = (true_km * goal.relative).take(owner)
        over = np.maximum(*(highest(side - relative_km, conditions) for side in (error, -error)))
        excess = np.maximum(excess, over - goal.bound_km)
    excess = np.where(upper < np.inf, excess, np.inf)
    looseness = _looseness(error, pieces.box) * np.where(excess > 0, 1.0, _WEIGHT_WHEN_MET)
    allowed = goal.allowed_km(true_km.high[owner])
    sure = np.where(upper < np.inf, error.smallest - _WELL_OVER * allowed, TINY)

    room = _room_in_branches(conditions, len(pieces.conditions), sure > 0)
    looseness = np.where(upper < np.inf, looseness, room)

    answered = (pieces.value.nan < ALWAYS) & (room >= 0)
    at = places[owner][answered]
    np.maximum.at(errors.upper_km, at, upper[answered])
    np.maximum.at(errors.excess_km, at, excess[answered])
    np.maximum.at(errors.sure_excess_km, at, np.where(excess > 0, sure, -np.inf)[answered])
    np.maximum.at(errors.looseness_km, at, looseness[answered])
    worst = pieces.box[answered & (excess == errors.excess_km[places[owner]])]
    errors.suspect[places[ways.box[worst]]] = ways.centres[worst]
    errors.by_longitude[places] = pieces.by_longitude


def _room_in_branches(conditions: Conditions, branches: int, wanted: Mask) -> Floats:
    """How far the domain can reach into all the branches of a piece, which is empty if under 0.

    The first conditions are those of the branches, as of `if km > 501`.
    """
    room, rows = np.full(len(wanted), np.inf), np.flatnonzero(wanted)
    conditions = conditions_at(conditions, rows) if rows.size else []
    for index, (gap, marked) in enumerate(conditions[:branches]):
        if marked.any():
            reach = highest(gap, conditions[:index:-1] + conditions[:index])
            room[rows] = np.fmin(room[rows], np.where(marked, reach, np.inf))
    return room


def _series_share(goal: Goal, longest_km: float) -> float:
    """The share of a distance that the geodesic's series may leave out."""
    allowed = min(goal.bound_km / longest_km + goal.relative, goal.cap_km / longest_km)
    return _SERIES_SHARE * min(allowed, 1e-2)


def _orientations(
    domain: Domain, rows: Ints, south: Model, north: Model, lon1: Model, east: Model
) -> _Orientations:
    """Northward and southward, eastward and westward, and across 180° or not.

    The geodesic is the same for all, but nothing of the kind is assumed of the code.
    """
    ways = np.array(
        [
            (swap, way, turn, *edges)
            for swap, way, turn in product((0, 1), (1, -1), (0, -360, 360))
            for edges in longitude_ranges(domain)
        ]
    )
    _, way, turn, west_edge, east_edge = ways.T[:, :, None]
    ends = way * east.low[rows] + turn, way * east.high[rows] + turn
    reaches_west = lon1.low[rows] + np.minimum(*ends) <= east_edge + SLACK
    reaches_east = lon1.high[rows] + np.maximum(*ends) >= west_edge - SLACK
    chosen, among = np.nonzero(reaches_west & reaches_east)
    (swap, way, turn, west_edge, east_edge), rows = ways[chosen].T, rows[among]

    south, north = (lat.within(*domain.latitudes).take(rows) for lat in (south, north))
    lon1, step = lon1.take(rows), east.take(rows) * way + turn
    lon2 = lon1 + step
    every = np.arange(len(rows))
    conditions = _crossed_limits(lon2, every, west_edge, east_edge) if domain.region else []
    lon1 = lon1.within(*outward(west_edge - step.high, east_edge - step.low, 1))
    lat1, lat2 = south.where(swap > 0, north), north.where(swap > 0, south)
    coordinates = [x.as_real(False) for x in (lat1, lon1, lat2, lon2.within(west_edge, east_edge))]

    by = step.polynomial.centre
    start = (np.maximum(lon1.low, west_edge - by) + np.minimum(lon1.high, east_edge - by)) / 2
    centres = lat1.polynomial.centre, start, lat2.polynomial.centre, start + by
    clipped = [np.clip(at, *x.limits) for at, x in zip(centres, coordinates, strict=True)]
    return _Orientations(rows, coordinates, conditions, np.transpose(clipped))


def _looseness(error: Model, way: Ints) -> Floats:
    """The remainder, a little of the error's own rise, and any jump between a way's pieces."""
    centre = error.polynomial.centre
    low, high = np.full(way.max() + 1, np.inf), np.full(way.max() + 1, -np.inf)
    np.minimum.at(low, way, centre)
    np.maximum.at(high, way, centre)
    looseness: Floats = error.remainder + error.polynomial.spread / 10 + (high - low)[way]
    return looseness


def _crossed_limits(x: Model, rows: Ints, low: Floats | float, high: Floats | float) -> Conditions:
    """What a domain's limits add, in the boxes that they pass through."""
    conditions = []
    if (crossed := (x.low < low)[rows]).any():
        conditions.append(((x - low).take(rows), crossed))
    if (crossed := (x.high > high)[rows]).any():
        conditions.append(((-x + high).take(rows), crossed))
    return conditions
