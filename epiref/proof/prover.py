"""Proving that traced code keeps a bound at every pair of a domain."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pair, Pairs, point_pair
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof.boxes import Boxes, cover
from epiref.proof.cases import replay, untraced_at
from epiref.proof.halving import BATCH, Outcome, Task, pursue, work
from epiref.proof.judging import Goal, Problem
from epiref.proof.probes import around, spread_over
from epiref.proof.traces import Refusal, Trace
from epiref.running.workers import Workers
from epiref.sampling.space import Lines, Space
from epiref.search.grading import truth

MOST_BOXES = 2_000_000
BRACKET = 0.01  # how far above the worst error its upper limit may be, when no bound is given
_LEAST_GAP_KM = 1e-7  # no bracket need be narrower than this
_TASK_BOXES = 8_000
_MOST_TASKS = 64  # in one round
_BAR = 1000

Answer = Callable[[Pairs], Floats]


@dataclass(frozen=True)
class Proof:
    """What the prover found.

    Attributes:
        proved: whether the bound holds at every pair where the function returns a number. With
            no bound, whether the worst error was bracketed.
        upper_km: no error is larger. None unless proved.
        lower_km: the largest error that the real function was seen to make, here or before.
        reason: why it is not proved, as words that can follow "not proved: ".
        boxes: how many boxes were judged.
        pair: a pair in the domain that breaks the bound if `breach` is set. Otherwise one that
            errs by `lower_km`, if that is more than was seen before; or None.
        breach: whether the real function breaks the bound at `pair`.
    """

    proved: bool
    upper_km: float | None
    lower_km: float
    reason: str | None
    boxes: int = 0
    pair: Pair | None = None
    breach: bool = False


def prove(
    trace: Trace | Refusal,
    space: Space,
    bound_km: float | None,
    bound_relative: float | None,
    worst_seen_km: float,
    answer: Answer,
    workers: Workers,
    most_boxes: int = MOST_BOXES,
    *,
    tighten: float | None = None,
    tighten_boxes: int = MOST_BOXES // 5,
    angular: bool = False,
    step: str = "proving",
) -> Proof:
    """Prove a bound on the error, or bracket the worst error. The result is the same for any jobs.

    Args:
        trace: from `tracing.tracer.trace`. A refusal gives "not proved", with its reason.
        space: the domain and the ellipsoid.
        bound_km, bound_relative: the error allowed at a geodesic distance s is bound_km +
            bound_relative × s. With neither, the worst error is bracketed to 1%.
        worst_seen_km: the largest error that a search saw, or 0.
        answer: the real function's distances in km, with NaN for no answer. It is called only
            in this process, on batches, to check the trace and to confirm large errors.
        workers: the cores, and the progress bar.
        most_boxes: the limit on the work.
        tighten: with a bound, also try to bring `upper_km` within this share (0.02) of the worst
            error. If that takes over `tighten_boxes` more boxes, the bound alone is proved.
        angular: judge against the angle at the Earth's centre, at 111.195 km a degree.
        step: the progress bar's label.
    """
    bounded = bound_km is not None or bool(bound_relative)
    bound = Goal(bound_km or 0.0, bound_relative or 0.0) if bounded else Goal()
    record = _Record(space, angular, bound, answer, abs(worst_seen_km))
    if isinstance(trace, Refusal):
        return record.result(str(trace))
    record.trace = trace
    record.ask(spread_over(space, trace))
    descend = partial(_descend, Problem(trace, space, angular), record, workers, step)
    if not bounded:
        return record.result(descend(BRACKET, most_boxes))
    if tighten is not None and isinstance(upper_km := descend(tighten, tighten_boxes), float):
        return record.result(upper_km)
    return record.result(descend(None, most_boxes))


@dataclass
class _Record:
    """What the real function has answered, and the work done so far."""

    space: Space
    angular: bool
    bound: Goal
    answer: Answer
    lower_km: float
    trace: Trace | None = None
    boxes: int = 0
    pair: Pair | None = None
    breach: bool = False
    fault: str | None = None  # set once nothing can be proved

    def ask(self, lines: Lines) -> None:
        """Put pairs to the real function, and hold its answers against the bound and the trace."""
        if not lines.size or self.breach:
            return
        values = np.asarray(self.answer(lines.pairs), dtype=float)
        answered = np.isfinite(values)
        errors = abs(values - truth("distance", lines, self.space.ellipsoid, self.angular))
        errors = np.where(answered, errors, 0.0)
        over = errors - self.bound.allowed_km(lines.distance_km)
        self.breach = bool(over.max() > 0)
        worst = int(np.argmax(over if self.breach else errors))
        if self.breach or errors[worst] > self.lower_km:
            self.pair = lines.pairs.row(worst)
            reference.confirm(self.space.ellipsoid, self.pair, float(lines.distance_km[worst]))
        self.lower_km = max(self.lower_km, float(errors.max()))
        if self.breach:
            self.fault = f"the bound is broken at {point_pair(lines.pairs.row(worst), 10)}"
        elif self.trace and not self.fault:
            low, high = replay(self.trace, lines.pairs)
            if (strays := answered & ~((values >= low) & (values <= high))).any():
                where = point_pair(lines.pairs.row(int(strays.argmax())), 10)
                self.fault = (
                    f"the function's answer at {where} is not "
                    "its trace's, so it depends on more than the pair"
                )
            elif (unbounded := answered & (high - low == np.inf)).any():
                self.fault = self.obstacle(lines.pairs.take(np.flatnonzero(unbounded)[:1]))

    def obstacle(self, pair: Pairs) -> str:
        """Why the error cannot be bounded about a pair."""
        if self.trace and (refusal := untraced_at(self.trace, pair)):
            return str(refusal)
        where = point_pair(pair.row(0), 10)
        return (
            f"the error cannot be bounded closely enough near {where}, where the code "
            "jumps, divides by zero or loses digits, or only just keeps the bound"
        )

    def result(self, upper_km: float | str) -> Proof:
        """The proof, from an upper limit or the reason why there is none."""
        if self.fault or isinstance(upper_km, str):
            reason = self.fault or str(upper_km)
        elif upper_km + RESOLUTION_KM < self.lower_km:
            reason = (
                f"an error of {self.lower_km:.9g} km was seen, above the trace's upper limit of "
                f"{upper_km:.9g} km: the code hides something, or this is a fault in epiref"
            )
        else:
            upper_km = max(upper_km, self.lower_km)
            return Proof(True, upper_km, self.lower_km, None, self.boxes, self.pair)
        return Proof(False, None, self.lower_km, reason, self.boxes, self.pair, self.breach)


def _descend(
    problem: Problem,
    record: _Record,
    workers: Workers,
    step: str,
    closeness: float | None,
    most_boxes: int,
) -> float | str:
    """An upper limit on the error that meets the goal, or the reason why none was found."""
    boxes, upper_km, limit = cover(problem.space), 0.0, record.boxes + most_boxes
    quiet, done, next_pursuit = replace(workers, progress=None), 0.0, 0
    while boxes.size and not record.fault:
        if record.boxes >= limit:
            return (
                f"it needs more than {most_boxes:,} boxes; try a looser bound or a smaller domain"
            )
        goal = record.bound
        if closeness is not None:
            cap_km = record.lower_km + max(record.lower_km * closeness, _LEAST_GAP_KM)
            goal = replace(goal, cap_km=cap_km * (1 - 1e-12))
        boxes, tasks = _deal(boxes, goal, closeness, limit - record.boxes)
        with closing(quiet.map(step, partial(work, problem), tasks)) as outcomes:
            for task, outcome in outcomes:
                if reason := _take_in(record, outcome):
                    return reason
                boxes, upper_km = Boxes.join([boxes, outcome.left]), max(upper_km, outcome.upper_km)
                if outcome.lead.size and record.boxes >= next_pursuit:
                    if reason := _take_in(record, pursue(problem, goal, outcome.lead)):
                        return reason
                    next_pursuit = 2 * record.boxes
                done += task.boxes.weight.sum() - outcome.left.weight.sum()
                if workers.progress:
                    workers.progress(step, min(int(done**4 * _BAR), _BAR - 1), _BAR)
    if workers.progress:
        workers.progress(step, _BAR, _BAR)
    return record.fault or upper_km


def _deal(boxes: Boxes, goal: Goal, closeness: float | None, room: int) -> tuple[Boxes, list[Task]]:
    """The boxes that must wait, and a round of tasks from the newest. Jobs play no part."""
    count = max(1, min(boxes.size // BATCH, _MOST_TASKS, room // _TASK_BOXES))
    count -= count % 2 * (count > 1)
    dealt = boxes.take(slice(-count * 2 * BATCH, None))
    most, fewest = (_TASK_BOXES, BATCH // 2) if count > 1 else (min(room, 6 * BATCH), 1)
    tasks = [
        Task(dealt.take(slice(first, None, count)), goal, closeness, most, fewest)
        for first in range(count)
    ]
    return boxes.take(slice(boxes.size - dealt.size)), tasks


def _take_in(record: _Record, outcome: Outcome) -> str | None:
    """Check a task's suspects with the real function, and give the reason to stop, if any."""
    record.boxes += outcome.used
    record.ask(outcome.suspects)
    if outcome.stuck is None or record.fault:
        return record.fault
    record.ask(around(record.space, outcome.stuck))
    return record.fault or record.obstacle(outcome.stuck)
