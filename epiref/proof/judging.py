"""Judging boxes: how far the traced code can err on each, against a goal."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from epiref.earth.domain import SLACK, Domain
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof import geodesic
from epiref.proof.boxes import NEAR, Boxes, longitude_ranges, widened
from epiref.proof.cases import Cases, TooManyCases
from epiref.proof.taylor.models import ALWAYS, LONGITUDE, TINY, Model, outward
from epiref.proof.taylor.peaks import Given, highest
from epiref.proof.traces import Trace
from epiref.sampling.space import Space

_SERIES_SHARE = 1e-3  # of the goal, that the geodesic's series may leave out
_MOST_CASES = 24_000  # at once. One box has at most 768
_WELL_OVER = 1.1
_MET = 0.4  # the weight of doubt where the goal is met. At 0, cuts would shave off slivers for ever


@dataclass(frozen=True)
class Goal:
    """That the error is within bound_km + relative × distance, and also within cap_km."""

    bound_km: float = np.inf
    relative: float = 0.0
    cap_km: float = np.inf

    def allowed_km(self, distance_km: Floats) -> Floats:
        return np.minimum(self.bound_km + self.relative * distance_km, self.cap_km)


@dataclass(frozen=True)
class Problem:
    """Traced code on a domain. `angular` sets it against the angle at the Earth's centre."""

    trace: Trace
    space: Space
    angular: bool = False


class Judged(NamedTuple):
    """For each box. One that holds no pair has an excess of −∞.

    An unbounded case counts as just over in `certain_km`, so that a true singular point is pursued.
    """

    excess_km: Floats
    certain_km: Floats  # by how much one of its cases, if any pair takes it, is well over the goal
    upper_km: Floats
    doubt_km: Floats  # roughly how much of that upper limit halving could take off
    suspect: Floats  # a pair near its centre, in the case that errs most
    by_longitude: Mask


def judge(problem: Problem, goal: Goal, boxes: Boxes) -> Judged:
    none, zeros = np.full(boxes.size, -np.inf), np.zeros(boxes.size)
    judged = Judged(none, none.copy(), zeros, zeros.copy(), np.zeros((boxes.size, 4)), zeros > 0)
    waiting = [np.flatnonzero(boxes.chart == NEAR), np.flatnonzero(boxes.chart != NEAR)]
    with np.errstate(all="ignore"):
        while waiting:
            places = waiting.pop()
            try:
                if places.size:
                    _judge(problem, goal, boxes.take(places), places, judged)
            except TooManyCases:
                waiting += np.array_split(places, 2)
    return judged


class _Images(NamedTuple):
    """A box's geodesics, in each way that the code can be given them. One row a way."""

    box: Ints
    coordinates: list[Model]  # lat1, lon1, lat2 and lon2, as doubles
    given: Given
    centres: Floats


def _judge(problem: Problem, goal: Goal, boxes: Boxes, places: Ints, judged: Judged) -> None:
    """Fill in the results for boxes of one kind of chart."""
    domain, ellipsoid = problem.space.domain, problem.space.ellipsoid
    longest_km = problem.space.distances[1]
    share = min(goal.bound_km / longest_km + goal.relative, goal.cap_km / longest_km)
    share = _SERIES_SHARE * min(share, 1e-2)
    arcs = boxes.arcs()
    length, east = geodesic.enclose(ellipsoid, arcs, share)
    truth = geodesic.central_km(ellipsoid, arcs, east, share) if problem.angular else length
    south, north = arcs.mean_deg - arcs.half_deg, arcs.mean_deg + arcs.half_deg
    limited = [(south, domain.latitudes), (north, domain.latitudes)]
    limited += [(length, widened(domain.distances, 10 * RESOLUTION_KM))]
    limited += [(arcs.mean_deg, widened(domain.band, 1e-13))]
    inside = np.all([(x.high >= low) & (x.low <= high) for x, (low, high) in limited], axis=0)
    images = _images(domain, np.flatnonzero(inside), (south, north), boxes.side(LONGITUDE), east)
    if not images.box.size:
        return

    cases = Cases(problem.trace, images.coordinates, _MOST_CASES)
    owner = images.box[cases.box]
    given = cases.given + [(g.take(cases.box), marked[cases.box]) for g, marked in images.given]
    for x, (low, high) in limited:
        given += _limits(x, owner, low, high)
    error = cases.value.as_real() - truth.take(owner)
    upper = _largest(error, None, given)
    excess = upper - min(goal.cap_km, np.inf if goal.relative else goal.bound_km)
    if goal.relative:
        over = _largest(error, (length * goal.relative).take(owner), given)
        excess = np.maximum(excess, over - goal.bound_km)
    excess = np.where(upper < np.inf, excess, np.inf)
    answered = cases.value.nan < ALWAYS
    doubt = _doubt(error, cases.box) * np.where(excess > 0, 1.0, _MET)

    at = places[owner][answered]
    np.maximum.at(judged.upper_km, at, upper[answered])
    np.maximum.at(judged.excess_km, at, excess[answered])
    allowed = goal.allowed_km(length.high[owner])
    certain = np.where(upper < np.inf, error.smallest - _WELL_OVER * allowed, TINY)
    np.maximum.at(judged.certain_km, at, np.where(excess > 0, certain, -np.inf)[answered])
    np.maximum.at(judged.doubt_km, at, doubt[answered])
    worst = cases.box[excess == judged.excess_km[places[owner]]]
    judged.suspect[places[images.box[worst]]] = images.centres[worst]
    judged.by_longitude[places] = cases.by_longitude


def _images(
    domain: Domain, rows: Ints, latitudes: tuple[Model, Model], lon1: Model, east: Model
) -> _Images:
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

    south, north = (lat.within(*domain.latitudes).take(rows) for lat in latitudes)
    lon1, step = lon1.take(rows), east.take(rows) * way + turn
    lon2 = lon1 + step
    given = _limits(lon2, np.arange(len(rows)), west_edge, east_edge) if domain.region else []
    lon1 = lon1.within(*outward(west_edge - step.high, east_edge - step.low, 1))
    lat1, lat2 = south.where(swap > 0, north), north.where(swap > 0, south)
    coordinates = [x.as_real(False) for x in (lat1, lon1, lat2, lon2.within(west_edge, east_edge))]

    by = step.polynomial.centre
    start = (np.maximum(lon1.low, west_edge - by) + np.minimum(lon1.high, east_edge - by)) / 2
    centres = lat1.polynomial.centre, start, lat2.polynomial.centre, start + by
    clipped = [np.clip(at, *x.limits) for at, x in zip(centres, coordinates, strict=True)]
    return _Images(rows, coordinates, given, np.transpose(clipped))


def _doubt(error: Model, image: Ints) -> Floats:
    """The remainder, a little of the error's own rise, and any jump between an image's cases."""
    centre = error.polynomial.centre
    low, high = np.full(image.max() + 1, np.inf), np.full(image.max() + 1, -np.inf)
    np.minimum.at(low, image, centre)
    np.maximum.at(high, image, centre)
    doubt: Floats = error.remainder + error.polynomial.spread / 10 + (high - low)[image]
    return doubt


def _largest(error: Model, allowed: Model | None, given: Given) -> Floats:
    """An upper limit on |error| − allowed."""
    sides = (error, -error) if allowed is None else (error - allowed, -error - allowed)
    return np.maximum(*(highest(side, given) for side in sides))


def _limits(x: Model, rows: Ints, low: Floats | float, high: Floats | float) -> Given:
    """What a domain's limits add, in the boxes that they pass through."""
    given = []
    if (crossed := (x.low < low)[rows]).any():
        given.append(((x - low).take(rows), crossed))
    if (crossed := (x.high > high)[rows]).any():
        given.append(((-x + high).take(rows), crossed))
    return given
