"""Judging boxes: how far the traced code can err on each, against a goal."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof import geodesic
from epiref.proof.boxes import NEAR, Boxes, longitude_ranges, widened
from epiref.proof.cases import Cases
from epiref.proof.taylor.models import ALWAYS, GROW, LONGITUDE, ULP, Model, outward
from epiref.proof.taylor.polynomials import VARIABLES, monomials
from epiref.proof.traces import Trace
from epiref.sampling.space import Space

_SERIES_SHARE = 1e-3  # of the goal, that the geodesic's series may leave out
Given = list[tuple[Model, Mask]]  # models that are at least 0 on the rows marked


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
    """For each box. One that holds no pair has an excess of −∞."""

    excess_km: Floats
    upper_km: Floats
    doubt_km: Floats  # roughly how much of that upper limit halving could take off
    suspect: Floats  # a pair near its centre, in the case that errs most
    by_longitude: Mask


def judge(problem: Problem, goal: Goal, boxes: Boxes) -> Judged:
    size = boxes.size
    judged = Judged(
        np.full(size, -np.inf),
        np.zeros(size),
        np.zeros(size),
        np.zeros((size, 4)),
        np.zeros(size, bool),
    )
    with np.errstate(all="ignore"):
        for part in (boxes.chart == NEAR, boxes.chart != NEAR):
            if part.any():
                _judge(problem, goal, boxes.take(part), np.flatnonzero(part), judged)
    return judged


def _judge(problem: Problem, goal: Goal, boxes: Boxes, places: Ints, judged: Judged) -> None:
    """Fill in the results for boxes of one kind of chart."""
    domain, ellipsoid = problem.space.domain, problem.space.ellipsoid
    longest_km = problem.space.distances[1]
    share = _SERIES_SHARE * min(
        goal.bound_km / longest_km + goal.relative, goal.cap_km / longest_km
    )
    arcs = boxes.arcs()
    length, east = geodesic.enclose(ellipsoid, arcs, share)
    truth = geodesic.central_km(ellipsoid, arcs, east, share) if problem.angular else length
    lat1, lat2 = arcs.mean_deg - arcs.half_deg, arcs.mean_deg + arcs.half_deg
    limited = [(lat1, domain.latitudes), (lat2, domain.latitudes)]
    limited += [(length, widened(domain.distances, 10 * RESOLUTION_KM))]
    limited += [(arcs.mean_deg, widened(domain.band, 1e-13))]
    inside = np.all([(x.high >= low) & (x.low <= high) for x, (low, high) in limited], axis=0)

    lon1, east = boxes.side(LONGITUDE), east.where(boxes.way < 0, -east)
    rows, turn, west_edge, east_edge = _sheets(lon1 + east, inside, longitude_ranges(domain))
    if not rows.size:
        return
    lon1, east = lon1.take(rows), east.take(rows) + turn
    lon2 = lon1 + east
    lon1 = lon1.within(*outward(west_edge - east.high, east_edge - east.low, 1))
    latitudes = [lat.take(rows).within(*domain.latitudes) for lat in (lat1, lat2)]
    inputs = latitudes[0], lon1, latitudes[1], lon2.within(west_edge, east_edge)
    cases = Cases(problem.trace, [x.as_real(False) for x in inputs])

    given, owner = cases.given, rows[cases.box]
    for x, (low, high) in limited:
        given += _limits(x, owner, low, high)
    if domain.region:
        given += _limits(lon2, cases.box, west_edge, east_edge)
    error, length = cases.value.as_real() - truth.take(owner), length.take(owner)
    upper = np.maximum(_highest(error, given), _highest(-error, given))
    excess = upper - min(goal.cap_km, np.inf if goal.relative else goal.bound_km)
    if goal.relative:
        allowed = length * goal.relative
        over = np.maximum(_highest(error - allowed, given), _highest(-error - allowed, given))
        excess = np.fmax(excess, over - goal.bound_km)
    excess = np.where(cases.value.nan == ALWAYS, -np.inf, np.where(upper < np.inf, excess, np.inf))

    np.maximum.at(judged.upper_km, places[owner], np.where(excess > -np.inf, upper, 0.0))
    np.maximum.at(judged.excess_km, places[owner], excess)
    np.maximum.at(judged.doubt_km, places[owner], _doubt(error, owner))
    worst = cases.box[excess == judged.excess_km[places[owner]]]
    step = east.polynomial.centre
    start = (np.maximum(lon1.low, west_edge - step) + np.minimum(lon1.high, east_edge - step)) / 2
    centre = latitudes[0].polynomial.centre, start, latitudes[1].polynomial.centre, start + step
    suspects = np.transpose([np.clip(at, *x.limits) for at, x in zip(centre, inputs, strict=True)])
    judged.suspect[places[rows[worst]]] = suspects[worst]
    judged.by_longitude[places] = cases.by_longitude


def _doubt(error: Model, box: Ints) -> Floats:
    """The remainder, a little of the error's own rise, and any jump between a box's cases."""
    centre, lowest = error.polynomial.centre, np.full(box.max() + 1, np.inf)
    np.minimum.at(lowest, box, centre)
    doubt: Floats = error.remainder + error.polynomial.spread / 10 + (centre - lowest[box])
    return doubt


def _sheets(
    unwrapped: Model, inside: Mask, ranges: list[tuple[float, float]]
) -> tuple[Ints, Floats, Floats, Floats]:
    """Each way that point 2's longitude can fall in a range: the box, the turn added, the range."""
    sheets = np.array([(turn, *edges) for edges in ranges for turn in (0.0, -360.0, 360.0)])
    turn, west, east = sheets.T[:, :, None]
    low, high = outward(unwrapped.low + turn, unwrapped.high + turn, 1)
    sheet, rows = np.nonzero(inside & (high >= west) & (low <= east))
    return rows, sheets[sheet, 0], sheets[sheet, 1], sheets[sheet, 2]


def _limits(x: Model, rows: Ints, low: Floats | float, high: Floats | float) -> Given:
    """What a domain's limits add, in the boxes that they pass through."""
    given = []
    if (crossed := (x.low < low)[rows]).any():
        given.append(((x - low).take(rows), crossed))
    if (crossed := (x.high > high)[rows]).any():
        given.append(((-x + high).take(rows), crossed))
    return given


def _parabolas(x: Model) -> tuple[Floats, Floats, Floats]:
    """An upper limit of the form c + Σ (slopeᵢ xᵢ + bendᵢ xᵢ²), with room for its rounding."""
    p = x.polynomial
    slopes, bends = np.zeros((2, VARIABLES, x.size))
    others = abs(p.terms)
    for v in p.variables:
        first, second = monomials(p.variables)[v,], monomials(p.variables)[v, v]
        slopes[v], bends[v] = p.terms[first], p.terms[second]
        others[[first, second]] = 0
    rounding = 256 * ULP * (p.sizes[0] + p.spread)
    return p.centre + ((others[1:].sum(axis=0) + x.remainder) * GROW + rounding), slopes, bends


def _peak(constant: Floats, slopes: Floats, bends: Floats) -> Floats:
    slopes = abs(slopes)
    peaks = np.where(slopes < -2 * bends, slopes * slopes / (-4 * bends), slopes + bends)
    peak: Floats = constant + peaks.sum(axis=0)
    return peak


def _highest(x: Model, given: Given) -> Floats:
    """An upper limit on x, among the points of each box that meet what is given.

    If g ≥ 0 there, then x ≤ x + μg for any μ ≥ 0. A μ that cancels one of x's slopes discounts
    the part of the box that lies outside, where the error often goes on growing.
    """
    constant, slopes, bends = _parabolas(x)
    best = _peak(constant, slopes, bends)
    for g, marked in given:
        rows = np.flatnonzero(marked)
        own, other = (constant[rows], slopes[:, rows], bends[:, rows]), _parabolas(g.take(rows))
        for v in g.polynomial.variables:
            weight = np.maximum(-own[1][v] / other[1][v], 0)
            trial = [mine + weight * theirs for mine, theirs in zip(own, other, strict=True)]
            peak = _peak(*trial)
            better = peak < best[rows]
            chosen = rows[better]
            best[chosen], constant[chosen] = peak[better], trial[0][better]
            slopes[:, chosen], bends[:, chosen] = trial[1][:, better], trial[2][:, better]
    return np.fmin(best, x.high)
