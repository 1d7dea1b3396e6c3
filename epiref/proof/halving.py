"""One worker's share of the branch and bound: halving boxes until each meets the goal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.proof.boxes import NEAR, Boxes
from epiref.proof.cases import replay
from epiref.proof.judging import Goal, Judged, Problem, judge
from epiref.proof.taylor.models import LONGITUDE
from epiref.sampling.space import Lines
from epiref.search.grading import truth

BATCH = 160  # boxes halved at once; their halves' models then fit the processor's cache
_SUSPECTS = 64  # tried in each batch
_HANDICAP = 1.3  # of a cut in longitude, which seldom helps for long
_FOLLOWED = 6
_LEAST_GAIN = 0.95


class Task(NamedTuple):
    """Boxes to work on, last first, until `most` have been judged or under `fewest` are left.

    With `closeness`, the goal's cap rises to stay that share above any error that is met.
    """

    boxes: Boxes
    goal: Goal
    closeness: float | None
    most: int
    fewest: int


class Outcome(NamedTuple):
    left: Boxes
    used: int
    upper_km: float  # on the boxes that met the goal
    suspects: Lines  # the pairs that seem to err most, for the real function to answer
    stuck: Pairs | None  # a pair about which no halving can help
    lead: Boxes  # the box, if any, with a branch that is furthest over the goal


def work(problem: Problem, task: Task) -> Outcome:
    """Depth first, so that memory stays bounded and a small fault is reached early."""
    boxes, goal = task.boxes, task.goal
    used, upper_km, stuck = 0, 0.0, None
    lead, lead_km = boxes.take(slice(0)), 0.0
    found = [problem.space.solve(Pairs.of([]))]
    while boxes.size >= task.fewest and used < task.most and stuck is None:
        batch, boxes = _next_batch(boxes)
        halves, judged, count = _halve(problem, goal, batch)
        used += count
        met = judged.excess_km <= 0
        upper_km = max(upper_km, judged.upper_km[met].max(initial=0.0))
        order = np.flatnonzero(~met)[np.argsort(judged.excess_km[~met], kind="stable")]
        boxes = Boxes.join([boxes, halves.take(order)])
        if not order.size:
            continue
        if (certain_km := judged.certain_km.max()) > lead_km:
            lead, lead_km = halves.take(np.array([judged.certain_km.argmax()])), certain_km
        tried = order[np.unique(np.linspace(0, order.size - 1, _SUSPECTS).astype(int))]
        lines, least_km, most_km = _try(problem, Pairs(*judged.suspect[tried].T))
        if lines.size:
            found.append(lines.take(np.argsort(-least_km, kind="stable")[:1]))
            if task.closeness is not None:
                goal = replace(goal, cap_km=max(goal.cap_km, least_km.max() * (1 + task.closeness)))
            beyond = most_km - goal.allowed_km(lines.distance_km)
            if (beyond > 0).any():
                found.append(lines.take(beyond > 0))
                stuck = lines.pairs.take(np.argsort(-beyond, kind="stable")[:1])
        widths = halves.widths_deg()
        if stuck is None and (ended := ~met & ~widths.any(axis=1)).any():
            stuck = Pairs(*judged.suspect[ended][:1].T)
    return Outcome(boxes, used, float(upper_km), Lines.join(found), stuck, lead)


def pursue(problem: Problem, goal: Goal, lead: Boxes) -> Outcome:
    """Close in on a branch or a singular point, by following only a few boxes down.

    A fault on a thin sheet, as at one latitude, would otherwise be tiled before it was met.
    """
    boxes, used, nothing, suspects = lead, 0, lead.take(slice(0)), Pairs.of([])
    while boxes.size and (sides := np.flatnonzero(boxes.widths_deg().any(axis=0))).size:
        for side in sides:
            boxes = boxes.halves(np.full(boxes.size, side))
        judged, used = judge(problem, goal, boxes), used + boxes.size
        order = np.argsort(-judged.certain_km, kind="stable")[: (judged.certain_km > 0).sum()]
        suspects = Pairs(*judged.suspect[order].T)
        boxes = boxes._replace(by_longitude=judged.by_longitude).take(order[:_FOLLOWED])
        lines, least_km, _ = _try(problem, suspects)
        if (over := least_km > goal.allowed_km(lines.distance_km)).any():
            return Outcome(nothing, used, 0.0, lines.take(over), None, nothing)
    stuck = suspects.take(slice(1)) if suspects.size else None
    return Outcome(nothing, used, 0.0, problem.space.solve(Pairs.of([])), stuck, nothing)


def _next_batch(boxes: Boxes) -> tuple[Boxes, Boxes]:
    """The newest boxes of the commoner kind of chart, and the rest. Each kind costs a pass."""
    near = boxes.chart == NEAR
    chosen = near if 2 * near.sum() >= boxes.size else ~near
    chosen[np.flatnonzero(chosen)[:-BATCH]] = False
    return boxes.take(chosen), boxes.take(~chosen)


def _halve(problem: Problem, goal: Goal, boxes: Boxes) -> tuple[Boxes, Judged, int]:
    """Try halving each side, and keep the halves that leave the least to do."""
    widths = boxes.widths_deg()
    widths[~widths.any(axis=1), 0] = 1.0
    rows, sides = np.nonzero(widths)
    halves = boxes.take(rows).halves(sides)
    judged = judge(problem, goal, halves)
    halves = halves._replace(doubt_km=judged.doubt_km, by_longitude=judged.by_longitude)
    to_do = np.full(widths.shape, np.inf)
    to_do[rows, sides] = _to_do(judged.doubt_km).reshape(2, -1).sum(axis=0)
    to_do[:, LONGITUDE] *= _HANDICAP
    widths[:, LONGITUDE] /= 8
    # Where no one cut helps, as beside a singular point, the widest side goes.
    helps = to_do.min(axis=1) < 2 * _LEAST_GAIN * _to_do(boxes.doubt_km)
    chosen = np.where(helps, to_do.argmin(axis=1), widths.argmax(axis=1))
    kept = np.tile(sides == chosen[rows], 2)
    return halves.take(kept), Judged(*(column[kept] for column in judged)), halves.size


def _to_do(doubt_km: Floats) -> Floats:
    return np.minimum(doubt_km, 1e6) ** 0.5


def _try(problem: Problem, pairs: Pairs) -> tuple[Lines, Floats, Floats]:
    """Pairs moved into the domain, with the least and the most that the trace errs at each."""
    space = problem.space
    lines = space.pull_in(pairs)
    lines = lines.take(space.holds(lines))
    if not lines.size:
        return lines, np.zeros(0), np.zeros(0)
    true_km = truth("distance", lines, space.ellipsoid, problem.angular)
    low, high = (limit - true_km for limit in replay(problem.trace, lines.pairs))
    return lines, np.fmax(np.fmax(low, -high), 0), np.fmax(np.fmax(-low, high), 0)
