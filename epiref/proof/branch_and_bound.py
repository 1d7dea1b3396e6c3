"""Halving boxes until each meets the goal: one worker's task, and the pace of the whole."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Pairs
from epiref.proof.box_errors import BoxErrors, Goal, ProofProblem, enclose_errors
from epiref.proof.boxes import NEAR, Boxes
from epiref.proof.pieces import replay
from epiref.proof.taylor.models import LONGITUDE
from epiref.proof.trial_pairs import move_into_domain
from epiref.sampling.space import Lines

BATCH = 160  # boxes halved at once; the models of their halves then fit the processor's cache
_SUSPECTS = 64  # pairs at which the trace is evaluated, in each batch
_LONGITUDE_PENALTY = 1.3  # handicaps a cut in longitude, which seldom helps for long
_ZOOM_BOXES = 6  # boxes kept at each level of `zoom_in`
_LEAST_GAIN = 0.95  # a cut helps if its halves leave under this share of the work
BOXES_PER_RATE = 120_000  # the pace is measured over this many boxes
_STEADY_RATIO = 4.0  # two rates within this factor of each other count as steady
_HOPELESS_FACTOR = 10  # a proof that would need this many times its limit on boxes is abandoned


class Task(NamedTuple):
    """One worker's share of the boxes, which are taken from the end.

    Attributes:
        closeness: if set, the goal's cap rises to stay this share above any error that is met.
        most_boxes: the task ends once this many boxes have been judged.
        fewest_left: the task also ends once fewer boxes than this are left.
    """

    boxes: Boxes
    goal: Goal
    closeness: float | None
    most_boxes: int
    fewest_left: int


class Outcome(NamedTuple):
    """The result of a task."""

    left: Boxes  # the boxes that do not yet meet the goal
    judged: int  # how many boxes were judged
    closed: float  # the total weight of the boxes that met the goal
    upper_km: float  # the upper limit on the error in those boxes
    suspects: Lines  # the pairs that seem to err most, for the real function to answer
    stuck: Pairs | None  # a pair near which halving cannot help
    worst_box: Boxes  # the box, if any, with a branch that is furthest over the goal


@dataclass
class Pace:
    """How fast a proof is advancing. It is measured in boxes, so `--jobs` cannot change it.

    Attributes:
        done: the share of the first cover that has met the goal.
    """

    most_boxes: int
    done: float = 0.0
    _rates: list[float] = field(default_factory=list)
    _boxes: int = 0
    _closed: float = 0.0

    def add(self, boxes: int, closed: float) -> None:
        self.done += closed
        self._boxes += boxes
        self._closed += closed
        if self._boxes >= BOXES_PER_RATE:
            self._rates.append(self._closed / self._boxes)
            self._boxes, self._closed = 0, 0.0

    @property
    def is_hopeless(self) -> bool:
        """Whether the rate is steady and far too low.

        A rate that is still falling fast is not hopeless: the boxes are closing in on a point,
        such as a pole, and may soon be done with it.
        """
        if len(self._rates) < 2:
            return False
        slower, faster = sorted(self._rates[-2:])
        reachable = faster * self.most_boxes * _HOPELESS_FACTOR
        return faster <= _STEADY_RATIO * slower and reachable < 1 - self.done


def run_task(problem: ProofProblem, task: Task) -> Outcome:
    """Halve a task's boxes until they meet the goal, or the task ends.

    The work is depth first, so that memory stays bounded and a small fault is reached early.
    """
    boxes, goal = task.boxes, task.goal
    judged, closed, upper_km, stuck = 0, 0.0, 0.0, None
    worst_box, worst_km = boxes.take(slice(0)), 0.0
    suspects = [problem.space.solve(Pairs.of([]))]
    while boxes.size >= task.fewest_left and judged < task.most_boxes and stuck is None:
        batch, boxes = _next_batch(boxes)
        halves, errors, count = _halve_best_side(problem, goal, batch)
        judged += count
        met = errors.excess_km <= 0
        closed += halves.weight[met].sum()
        upper_km = max(upper_km, errors.upper_km[met].max(initial=0.0))
        unmet = np.flatnonzero(~met)[np.argsort(errors.excess_km[~met], kind="stable")]
        boxes = Boxes.join([boxes, halves.take(unmet)])
        if not unmet.size:
            continue

        worst = errors.sure_excess_km.argmax()
        if errors.sure_excess_km[worst] > worst_km:
            worst_box, worst_km = halves.take(np.array([worst])), errors.sure_excess_km[worst]

        # If the trace is over the goal even at a single pair, no halving can help.
        tried = unmet[np.unique(np.linspace(0, unmet.size - 1, _SUSPECTS).astype(int))]
        lines, least_km, most_km = _trace_errors_at(problem, Pairs(*errors.suspect[tried].T))
        if task.closeness is not None:
            cap_km = least_km.max(initial=0.0) * (1 + task.closeness)
            goal = replace(goal, cap_km=max(goal.cap_km, cap_km))
        beyond_km = most_km - goal.allowed_km(problem.true_km(lines))
        suspects += [lines.take(_largest_first(least_km)[:1]), lines.take(beyond_km > 0)]
        if (beyond_km > 0).any():
            stuck = lines.pairs.take(_largest_first(beyond_km)[:1])
        elif (too_narrow := ~met & ~halves.widths_deg().any(axis=1)).any():
            stuck = Pairs(*errors.suspect[too_narrow][:1].T)
    return Outcome(boxes, judged, closed, float(upper_km), Lines.join(suspects), stuck, worst_box)


def zoom_in(problem: ProofProblem, goal: Goal, boxes: Boxes) -> Outcome:
    """Close in on a branch or a singular point, by halving only the few worst boxes.

    A fault on a thin sheet, such as one latitude, would otherwise be found only after the whole
    sheet had been tiled with tiny boxes.
    """
    judged, no_boxes, suspects = 0, boxes.take(slice(0)), Pairs.of([])
    while boxes.size and (sides := np.flatnonzero(boxes.widths_deg().any(axis=0))).size:
        for side in sides.tolist():
            boxes = boxes.halves(side)
        errors = enclose_errors(problem, goal, boxes)
        judged += boxes.size
        order = _largest_first(errors.sure_excess_km)[: (errors.sure_excess_km > 0).sum()]
        suspects = Pairs(*errors.suspect[order].T)
        boxes = boxes._replace(by_longitude=errors.by_longitude).take(order[:_ZOOM_BOXES])
        lines, least_km, _ = _trace_errors_at(problem, suspects)
        if (over := least_km > goal.allowed_km(problem.true_km(lines))).any():
            return Outcome(no_boxes, judged, 0.0, 0.0, lines.take(over), None, no_boxes)
    stuck = suspects.take(slice(1)) if suspects.size else None
    return Outcome(no_boxes, judged, 0.0, 0.0, problem.space.solve(Pairs.of([])), stuck, no_boxes)


def _largest_first(values: Floats) -> Ints:
    return np.argsort(-values, kind="stable")


def _next_batch(boxes: Boxes) -> tuple[Boxes, Boxes]:
    """Split off the newest boxes of the commoner kind of chart, and return them and the rest.

    Near and far boxes are evaluated separately, so a batch of one kind is cheaper.
    """
    near = boxes.chart == NEAR
    chosen = near if 2 * near.sum() >= boxes.size else ~near
    chosen[np.flatnonzero(chosen)[:-BATCH]] = False
    return boxes.take(chosen), boxes.take(~chosen)


def _halve_best_side(
    problem: ProofProblem, goal: Goal, boxes: Boxes
) -> tuple[Boxes, BoxErrors, int]:
    """Try halving each side of each box, and keep the halves that leave the least work.

    Returns the halves that are kept, their errors, and the number of halves that were judged.
    """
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
    # Where no single cut helps, as beside a singular point, the widest side is halved.
    helps = work_left.min(axis=1) < 2 * _LEAST_GAIN * _work_left(boxes.looseness_km)
    chosen = np.where(helps, work_left.argmin(axis=1), widths.argmax(axis=1))
    kept = np.tile(sides == chosen[rows], 2)
    return halves.take(kept), BoxErrors(*(column[kept] for column in errors)), halves.size


def _work_left(looseness_km: Floats) -> Floats:
    return np.minimum(looseness_km, 1e6) ** 0.5


def _trace_errors_at(problem: ProofProblem, pairs: Pairs) -> tuple[Lines, Floats, Floats]:
    """Move pairs into the domain, and give the least and most that the trace errs at each."""
    lines = move_into_domain(problem.space, pairs)
    if not lines.size:
        return lines, np.zeros(0), np.zeros(0)
    true_km = problem.true_km(lines)
    low, high = (limit - true_km for limit in replay(problem.trace, lines.pairs))
    return lines, np.fmax(np.fmax(low, -high), 0), np.fmax(np.fmax(-low, high), 0)
