"""One worker's share of the branch and bound: halving boxes until each meets the goal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Pairs
from epiref.proof.box_errors import BoxErrors, Goal, ProofProblem, enclose_errors
from epiref.proof.boxes import NEAR, Boxes
from epiref.proof.pieces import replay
from epiref.proof.taylor.models import LONGITUDE
from epiref.proof.trial_pairs import moved_inside
from epiref.sampling.space import Lines

BATCH = 160  # boxes halved at once; their halves' models then fit the processor's cache
_SUSPECTS = 64  # tried in each batch
_LONGITUDE_PENALTY = 1.3  # of a cut in longitude, which seldom helps for long
_ZOOM_BOXES = 6  # kept at each level of `zoom_in`
_LEAST_GAIN = 0.95  # a cut helps if its halves leave under this share of the work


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
    closed: float  # the weight of the boxes that met the goal
    upper_km: float  # on the boxes that met the goal
    suspects: Lines  # the pairs that seem to err most, for the real function to answer
    stuck: Pairs | None  # a pair about which no halving can help
    worst_box: Boxes  # the box, if any, with a branch that is furthest over the goal


def run_task(problem: ProofProblem, task: Task) -> Outcome:
    """Depth first, so that memory stays bounded and a small fault is reached early."""
    boxes, goal = task.boxes, task.goal
    used, closed, upper_km, stuck = 0, 0.0, 0.0, None
    worst_box, worst_km = boxes.take(slice(0)), 0.0
    suspects = [problem.space.solve(Pairs.of([]))]
    while boxes.size >= task.fewest and used < task.most and stuck is None:
        batch, boxes = _next_batch(boxes)
        halves, errors, count = _halve(problem, goal, batch)
        used += count
        met = errors.excess_km <= 0
        closed += halves.weight[met].sum()
        upper_km = max(upper_km, errors.upper_km[met].max(initial=0.0))
        order = np.flatnonzero(~met)[np.argsort(errors.excess_km[~met], kind="stable")]
        boxes = Boxes.join([boxes, halves.take(order)])
        if not order.size:
            continue
        worst = errors.sure_excess_km.argmax()
        if errors.sure_excess_km[worst] > worst_km:
            worst_box, worst_km = halves.take(np.array([worst])), errors.sure_excess_km[worst]
        tried = order[np.unique(np.linspace(0, order.size - 1, _SUSPECTS).astype(int))]
        lines, least_km, most_km = _errors_at(problem, Pairs(*errors.suspect[tried].T))
        if task.closeness is not None:
            cap_km = least_km.max(initial=0.0) * (1 + task.closeness)
            goal = replace(goal, cap_km=max(goal.cap_km, cap_km))
        beyond_km = most_km - goal.allowed_km(problem.true_km(lines))
        suspects += [lines.take(_descending(least_km)[:1]), lines.take(beyond_km > 0)]
        if (beyond_km > 0).any():
            stuck = lines.pairs.take(_descending(beyond_km)[:1])
        elif (too_narrow := ~met & ~halves.widths_deg().any(axis=1)).any():
            stuck = Pairs(*errors.suspect[too_narrow][:1].T)
    return Outcome(boxes, used, closed, float(upper_km), Lines.join(suspects), stuck, worst_box)


def zoom_in(problem: ProofProblem, goal: Goal, boxes: Boxes) -> Outcome:
    """Close in on a branch or a singular point, by following only a few boxes down.

    A fault on a thin sheet, as at one latitude, would otherwise be tiled before it was met.
    """
    used, nothing, suspects = 0, boxes.take(slice(0)), Pairs.of([])
    while boxes.size and (sides := np.flatnonzero(boxes.widths_deg().any(axis=0))).size:
        for side in sides.tolist():
            boxes = boxes.halves(side)
        errors, used = enclose_errors(problem, goal, boxes), used + boxes.size
        order = _descending(errors.sure_excess_km)[: (errors.sure_excess_km > 0).sum()]
        suspects = Pairs(*errors.suspect[order].T)
        boxes = boxes._replace(by_longitude=errors.by_longitude).take(order[:_ZOOM_BOXES])
        lines, least_km, _ = _errors_at(problem, suspects)
        if (over := least_km > goal.allowed_km(problem.true_km(lines))).any():
            return Outcome(nothing, used, 0.0, 0.0, lines.take(over), None, nothing)
    stuck = suspects.take(slice(1)) if suspects.size else None
    return Outcome(nothing, used, 0.0, 0.0, problem.space.solve(Pairs.of([])), stuck, nothing)


def _descending(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")


def _next_batch(boxes: Boxes) -> tuple[Boxes, Boxes]:
    """The newest boxes of the commoner kind of chart, and the rest. Each kind costs a pass."""
    near = boxes.chart == NEAR
    chosen = near if 2 * near.sum() >= boxes.size else ~near
    chosen[np.flatnonzero(chosen)[:-BATCH]] = False
    return boxes.take(chosen), boxes.take(~chosen)


def _halve(problem: ProofProblem, goal: Goal, boxes: Boxes) -> tuple[Boxes, BoxErrors, int]:
    """Try halving each side, and keep the halves that leave the least to do."""
    widths = boxes.widths_deg()
    widths[~widths.any(axis=1), 0] = 1.0
    rows, sides = np.nonzero(widths)
    halves = boxes.take(rows).halves(sides)
    errors = enclose_errors(problem, goal, halves)
    halves = halves._replace(looseness_km=errors.looseness_km, by_longitude=errors.by_longitude)
    work_left = np.full(widths.shape, np.inf)
    work_left[rows, sides] = _work_left(errors.looseness_km).reshape(2, -1).sum(axis=0)
    work_left[:, LONGITUDE] *= _LONGITUDE_PENALTY
    widths[:, LONGITUDE] /= 8
    # Where no one cut helps, as beside a singular point, the widest side goes.
    helps = work_left.min(axis=1) < 2 * _LEAST_GAIN * _work_left(boxes.looseness_km)
    chosen = np.where(helps, work_left.argmin(axis=1), widths.argmax(axis=1))
    kept = np.tile(sides == chosen[rows], 2)
    return halves.take(kept), BoxErrors(*(column[kept] for column in errors)), halves.size


def _work_left(looseness_km: Floats) -> Floats:
    return np.minimum(looseness_km, 1e6) ** 0.5


def _errors_at(problem: ProofProblem, pairs: Pairs) -> tuple[Lines, Floats, Floats]:
    """Pairs moved into the domain, with the least and the most that the trace errs at each."""
    lines = moved_inside(problem.space, pairs)
    if not lines.size:
        return lines, np.zeros(0), np.zeros(0)
    true_km = problem.true_km(lines)
    low, high = (limit - true_km for limit in replay(problem.trace, lines.pairs))
    return lines, np.fmax(np.fmax(low, -high), 0), np.fmax(np.fmax(-low, high), 0)
