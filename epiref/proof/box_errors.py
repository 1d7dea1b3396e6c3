"""Upper limits on the error of traced code in each box, compared with a goal."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from epiref.earth.domain import SLACK, Domain
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.reference import RESOLUTION_KM
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE
from epiref.proof import geodesic
from epiref.proof.boxes import NEAR, Boxes, longitude_ranges, widened
from epiref.proof.pieces import Pieces, TooManyPieces
from epiref.proof.taylor.models import ALWAYS, LONGITUDE, TINY, Model, outward
from epiref.proof.taylor.peaks import Conditions, conditions_at, highest
from epiref.proof.traces import Trace
from epiref.sampling.space import Lines, Space

_SERIES_SHARE = 1e-3  # the share of the goal that the geodesic's series may leave out
_MOST_PIECES = 24_000  # held in memory at once; one box has at most 768
_CLEAR_BREACH = 1.1  # an error of this many times the goal is clearly over it
# The weight of a box's looseness once it meets the goal. At 0, cuts would shave off slivers
# for ever.
_WEIGHT_WHEN_MET = 0.4


@dataclass(frozen=True)
class Goal:
    """The limit to be proved: the smaller of cap_km and bound_km + relative × the true value."""

    bound_km: float = np.inf
    relative: float = 0.0
    cap_km: float = np.inf

    def allowed_km(self, true_km: Floats) -> Floats:
        return np.minimum(self.bound_km + self.relative * true_km, self.cap_km)


@dataclass(frozen=True)
class ProofProblem:
    """Traced code and its domain.

    If `angular` is set, the true value is the angle at the Earth's centre, and not the geodesic.
    """

    trace: Trace
    space: Space
    angular: bool

    def true_km(self, lines: Lines) -> Floats:
        return (CENTRAL_ANGLE if self.angular else DISTANCE).reference(lines, self.space.ellipsoid)


class BoxErrors(NamedTuple):
    """What is known of the error, with one row for each box.

    Attributes:
        excess_km: the most by which the error can exceed the goal; −∞ if the box holds no pair.
        sure_excess_km: the amount by which one piece of the box, if it holds any pair, is clearly
            over the goal. An unbounded piece gets a tiny value, so that `zoom_in` examines it.
        upper_km: the upper limit on the error.
        looseness_km: roughly how much halving the box could take off that upper limit.
        suspect: a pair near the centre of the box, in the piece that errs most.
        by_longitude: whether halving the longitude of point 1 can help.
    """

    excess_km: Floats
    sure_excess_km: Floats
    upper_km: Floats
    looseness_km: Floats
    suspect: Floats
    by_longitude: Mask


def enclose_errors(problem: ProofProblem, goal: Goal, boxes: Boxes) -> BoxErrors:
    """Bound the error on each box, in groups that are small enough to fit in memory."""
    errors = BoxErrors(
        excess_km=np.full(boxes.size, -np.inf),
        sure_excess_km=np.full(boxes.size, -np.inf),
        upper_km=np.zeros(boxes.size),
        looseness_km=np.zeros(boxes.size),
        suspect=np.zeros((boxes.size, 4)),
        by_longitude=np.zeros(boxes.size, bool),
    )
    groups = [np.flatnonzero(boxes.chart == NEAR), np.flatnonzero(boxes.chart != NEAR)]
    with np.errstate(all="ignore"):
        while groups:
            rows = groups.pop()
            try:
                if rows.size:
                    _enclose_one_kind_of_chart(problem, goal, boxes.take(rows), rows, errors)
            except TooManyPieces:
                groups += np.array_split(rows, 2)
    return errors


class _Orientations(NamedTuple):
    """The lines of some boxes, with one row for each direction in which the code may get them."""

    box: Ints
    coordinates: list[Model]  # lat1, lon1, lat2 and lon2, as doubles
    conditions: Conditions
    centres: Floats


def _enclose_one_kind_of_chart(
    problem: ProofProblem, goal: Goal, boxes: Boxes, rows: Ints, errors: BoxErrors
) -> None:
    """Bound the error on boxes that are all near or all far, and store it in `errors` at `rows`."""
    domain, ellipsoid = problem.space.domain, problem.space.ellipsoid
    longest_km = problem.space.distances[1]
    allowed_share = min(goal.bound_km / longest_km + goal.relative, goal.cap_km / longest_km)
    series_share = _SERIES_SHARE * min(allowed_share, 1e-2)

    # The true value, on the boxes that reach into the domain.
    arcs = boxes.arcs()
    length, east = geodesic.enclose(ellipsoid, arcs, series_share)
    true_km = length
    if problem.angular:
        true_km = geodesic.central_km(ellipsoid, arcs, east, series_share)
    south, north = arcs.mean_deg - arcs.half_deg, arcs.mean_deg + arcs.half_deg
    limited = [
        (south, domain.latitudes),
        (north, domain.latitudes),
        (length, widened(domain.distances, 10 * RESOLUTION_KM)),
        (arcs.mean_deg, widened(domain.band, 1e-13)),
    ]
    inside = np.all([(x.high >= low) & (x.low <= high) for x, (low, high) in limited], axis=0)
    ways = _orientations(domain, np.flatnonzero(inside), south, north, boxes.side(LONGITUDE), east)
    if not ways.box.size:
        return

    # The error, on each piece into which the code's branches cut a box.
    pieces = Pieces(problem.trace, ways.coordinates, _MOST_PIECES)
    owner = ways.box[pieces.box]
    conditions = pieces.conditions + conditions_at(ways.conditions, pieces.box)
    for x, (low, high) in limited:
        conditions += _limits_as_conditions(x, owner, low, high)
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
    sure_excess = np.where(upper < np.inf, error.smallest - _CLEAR_BREACH * allowed, TINY)

    room = _room_in_branches(conditions, len(pieces.conditions), sure_excess > 0)
    looseness = np.where(upper < np.inf, looseness, room)

    # Each box takes the worst of its pieces that hold a pair and give an answer.
    answered = (pieces.value.nan < ALWAYS) & (room >= 0)
    targets = rows[owner][answered]
    np.maximum.at(errors.upper_km, targets, upper[answered])
    np.maximum.at(errors.excess_km, targets, excess[answered])
    np.maximum.at(
        errors.sure_excess_km, targets, np.where(excess > 0, sure_excess, -np.inf)[answered]
    )
    np.maximum.at(errors.looseness_km, targets, looseness[answered])
    worst = pieces.box[answered & (excess == errors.excess_km[rows[owner]])]
    errors.suspect[rows[ways.box[worst]]] = ways.centres[worst]
    errors.by_longitude[rows] = pieces.by_longitude


def _room_in_branches(conditions: Conditions, branches: int, wanted: Mask) -> Floats:
    """Measure how far the domain reaches into all the branches that each wanted piece takes.

    A piece with a negative result holds no pair. The first `branches` conditions come from the
    code's own tests, such as `if km > 501`, and the rest from the limits of the domain.
    """
    room, rows = np.full(len(wanted), np.inf), np.flatnonzero(wanted)
    conditions = conditions_at(conditions, rows) if rows.size else []
    for index, (gap, marked) in enumerate(conditions[:branches]):
        if marked.any():
            reach = highest(gap, conditions[:index:-1] + conditions[:index])
            room[rows] = np.fmin(room[rows], np.where(marked, reach, np.inf))
    return room


def _orientations(
    domain: Domain, rows: Ints, south: Model, north: Model, lon1: Model, east: Model
) -> _Orientations:
    """List each box's lines northward and southward, eastward and westward, and across 180°.

    The geodesic is the same in every direction, but no such symmetry is assumed of the code.
    """
    ways = np.array(
        [
            (swap, sign, turn, *edges)
            for swap, sign, turn in product((0, 1), (1, -1), (0, -360, 360))
            for edges in longitude_ranges(domain)
        ]
    )
    _, sign, turn, west_edge, east_edge = ways.T[:, :, None]
    ends = sign * east.low[rows] + turn, sign * east.high[rows] + turn
    reaches_west = lon1.low[rows] + np.minimum(*ends) <= east_edge + SLACK
    reaches_east = lon1.high[rows] + np.maximum(*ends) >= west_edge - SLACK
    chosen, among = np.nonzero(reaches_west & reaches_east)
    (swap, sign, turn, west_edge, east_edge), rows = ways[chosen].T, rows[among]

    south, north = (lat.within(*domain.latitudes).take(rows) for lat in (south, north))
    lon1, step = lon1.take(rows), east.take(rows) * sign + turn
    lon2 = lon1 + step
    every = np.arange(len(rows))
    conditions = _limits_as_conditions(lon2, every, west_edge, east_edge) if domain.region else []
    lon1 = lon1.within(*outward(west_edge - step.high, east_edge - step.low, 1))
    lat1, lat2 = south.where(swap > 0, north), north.where(swap > 0, south)
    coordinates = [x.as_real(False) for x in (lat1, lon1, lat2, lon2.within(west_edge, east_edge))]

    mid_step = step.polynomial.centre
    westmost = np.maximum(lon1.low, west_edge - mid_step)
    eastmost = np.minimum(lon1.high, east_edge - mid_step)
    start = (westmost + eastmost) / 2
    centres = lat1.polynomial.centre, start, lat2.polynomial.centre, start + mid_step
    clipped = [np.clip(centre, *x.limits) for centre, x in zip(centres, coordinates, strict=True)]
    return _Orientations(rows, coordinates, conditions, np.transpose(clipped))


def _looseness(error: Model, orientation: Ints) -> Floats:
    """Estimate how much of an upper limit is due to the size of the box.

    The estimate is the model's remainder, a tenth of the error's own variation, and any jump
    between the pieces of one orientation.
    """
    centre = error.polynomial.centre
    low, high = np.full(orientation.max() + 1, np.inf), np.full(orientation.max() + 1, -np.inf)
    np.minimum.at(low, orientation, centre)
    np.maximum.at(high, orientation, centre)
    looseness: Floats = error.remainder + error.polynomial.spread / 10 + (high - low)[orientation]
    return looseness


def _limits_as_conditions(
    x: Model, rows: Ints, low: Floats | float, high: Floats | float
) -> Conditions:
    """Express low ≤ x ≤ high as conditions, on the boxes that those limits pass through."""
    conditions = []
    if (crossed := (x.low < low)[rows]).any():
        conditions.append(((x - low).take(rows), crossed))
    if (crossed := (x.high > high)[rows]).any():
        conditions.append(((-x + high).take(rows), crossed))
    return conditions
