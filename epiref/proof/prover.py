"""Proving that traced code keeps a bound at every pair of a domain."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, point_pair
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof.box_errors import Goal, ProofProblem
from epiref.proof.boxes import Boxes, cover
from epiref.proof.branch_and_bound import BATCH, Outcome, Task, run_task, zoom_in
from epiref.proof.missing_answers import is_always_a_number, unbounded_where_nan
from epiref.proof.pace import Pace
from epiref.proof.pieces import replay, untraced_at
from epiref.proof.traces import SHORT_ARRAYS, Refusal, Trace, TracedCode
from epiref.proof.trial_pairs import (
    on_each_branch,
    rounded_variants,
    spread_over,
    where_digits_decide,
)
from epiref.running.workers import Workers
from epiref.sampling.space import Lines, Space

MOST_BOXES = 2_000_000
_TIGHTEN_BOXES = MOST_BOXES // 5
_BRACKET = 0.01  # how far above the worst error its upper limit may be, when no bound is given
_LEAST_GAP_KM = 1e-7  # no bracket need be narrower than this
_TASK_BOXES = 8_000
_MOST_TASKS = 64  # in one round
_ANSWER_BOXES = 40_000  # to prove that every pair gets an answer
_ANY_NUMBER = Goal(1e12)
_ADVICE = "try a looser bound or a smaller domain"
_BAR = 1000  # the length of the progress bar

Answer = Callable[[Pairs], Floats]


@dataclass(frozen=True)
class ProofAttempt:
    """What the prover found.

    Attributes:
        proved: whether the bound holds at every pair where the function returns a number. With
            no bound, whether the worst error was bracketed.
        upper_km: no error is larger. None unless proved.
        reason: why it is not proved, as words that can follow "not proved: ".
        boxes: how many boxes were judged.
        always_answers: True if it is proved that every pair gets a number, False if a pair was
            found that does not, and otherwise None.
    """

    proved: bool
    upper_km: float | None
    reason: str | None
    boxes: int
    always_answers: bool | None = None


def prove(
    code: TracedCode | Refusal,
    space: Space,
    bound_km: float | None,
    bound_relative: float | None,
    worst_seen_km: float,
    answer: Answer,
    workers: Workers,
    most_boxes: int = MOST_BOXES,
    *,
    tighten: float | None = None,
    angular: bool = False,
    step: str = "proving",
) -> ProofAttempt:
    """Prove a bound on the error, or bracket the worst error. The result is the same for any jobs.

    Args:
        code: from `tracing.tracer.trace`. A refusal gives "not proved", with its reason.
        space: the domain and the ellipsoid.
        bound_km, bound_relative: the error allowed at a true distance s is bound_km +
            bound_relative × s. With neither, the worst error is bracketed to 1%.
        worst_seen_km: the largest error that a search saw, or 0.
        answer: the real function's distances in km, with NaN for no answer. It is called only
            in this process, to check the trace and to confirm large errors. So the caller sees
            any pair that breaks the bound, or that has no answer.
        workers: the cores, and the progress bar.
        most_boxes: the limit on the work.
        tighten: with a bound, also try to bring `upper_km` within this share (0.02) of the worst
            error. If that takes too many boxes, the bound alone is proved.
        angular: judge against the angle at the Earth's centre, at 111.195 km a degree.
        step: the progress bar's label.
    """
    if isinstance(code, Refusal):
        return ProofAttempt(False, None, str(code), 0)
    bounded = bound_km is not None or bool(bound_relative)
    bound = Goal(bound_km or 0.0, bound_relative or 0.0) if bounded else Goal()
    problem = ProofProblem(code.distance, space, angular)
    run = _ProofRun(code, problem, bound, answer, workers, step, lower_km=abs(worst_seen_km))
    try:
        run.try_each_branch()
        upper_km = None
        if bounded and tighten is not None:
            with suppress(_GoalMissed):
                upper_km = run.upper_limit_km(tighten, _TIGHTEN_BOXES)
        if upper_km is None:
            upper_km = run.upper_limit_km(None if bounded else _BRACKET, most_boxes)
        always_answers = run.always_answers()
        return ProofAttempt(True, run.checked(upper_km), None, run.boxes, always_answers)
    except _NotProved as why:
        return ProofAttempt(False, None, str(why), run.boxes, False if run.unanswered else None)


def disagreement(code: TracedCode, space: Space, answer: Answer) -> str | None:
    """Why a function is not what its trace says, if a pair on any of its branches shows that."""
    problem = ProofProblem(code.distance, space, angular=False)
    try:
        _ProofRun(code, problem, Goal(), answer, Workers(), "", np.inf).try_each_branch()
    except _NotProved as why:
        return str(why)
    return None


class _NotProved(Exception):
    """Ends a proof, with the reason."""


class _GoalMissed(_NotProved):
    """The boxes did not meet this goal, but may meet a looser one."""


@dataclass
class _ProofRun:
    """The work done so far, and what the real function has answered."""

    code: TracedCode
    problem: ProofProblem
    bound: Goal
    answer: Answer
    workers: Workers
    step: str
    lower_km: float  # the largest error that the real function was seen to make
    boxes: int = 0
    unanswered: bool = False

    def try_each_branch(self) -> None:
        """Hold the real function to its trace: in one long array, and in short ones."""
        space = self.problem.space
        found = on_each_branch(space, self.code.branches)
        firsts = [lines.take(slice(1)) for lines in found]
        self.ask(Lines.join([*firsts, spread_over(space), *found]))
        if short := _in_short_arrays(firsts):
            self._judge(Lines.join(short), np.concatenate([self.answer(x.pairs) for x in short]))

    def always_answers(self) -> bool | None:
        space = self.problem.space
        if not self.unanswered and not is_always_a_number(self.code.answer, space):
            self.ask(where_digits_decide(space))
            problem = replace(self.problem, trace=unbounded_where_nan(self.code.answer))
            try:
                self._cover(problem, lambda: _ANY_NUMBER, None, _ANSWER_BOXES)
            except _GoalMissed:
                return False if self.unanswered else None
        return not self.unanswered

    def upper_limit_km(self, closeness: float | None, most_boxes: int) -> float:
        """A limit that keeps the bound, and is within any `closeness` of the worst error."""
        return self._cover(self.problem, partial(self._goal, closeness), closeness, most_boxes)

    def _cover(
        self,
        problem: ProofProblem,
        goal_now: Callable[[], Goal],
        closeness: float | None,
        most_boxes: int,
    ) -> float:
        """Halve boxes until each meets the goal, and give the highest of their upper limits."""
        boxes, upper_km, limit = cover(problem.space), 0.0, self.boxes + most_boxes
        quiet, pace, next_zoom = replace(self.workers, progress=None), Pace(most_boxes), 0
        while boxes.size:
            if self.boxes >= limit:
                raise _GoalMissed(f"it needs more than {most_boxes:,} boxes; {_ADVICE}")
            goal = goal_now()
            boxes, tasks = _next_tasks(boxes, goal, closeness, limit - self.boxes)
            with closing(quiet.map(self.step, partial(run_task, problem), tasks)) as outcomes:
                for _, outcome in outcomes:
                    self._check_outcome(outcome)
                    boxes = Boxes.join([boxes, outcome.left])
                    upper_km = max(upper_km, outcome.upper_km)
                    if outcome.worst_box.size and self.boxes >= next_zoom:
                        self._check_outcome(zoom_in(problem, goal, outcome.worst_box))
                        next_zoom = 2 * self.boxes
                    self._check_pace(pace, outcome)
        self._show_progress(_BAR)
        return upper_km

    def _check_pace(self, pace: Pace, outcome: Outcome) -> None:
        pace.add(outcome.used, outcome.closed)
        self._show_progress(min(int(pace.done**4 * _BAR), _BAR - 1))
        if pace.is_hopeless and outcome.suspects.size:
            place = point_pair(outcome.suspects.pairs.row(-1), 6)
            raise _GoalMissed(f"the boxes are not closing, as near {place}; {_ADVICE}")

    def _goal(self, closeness: float | None) -> Goal:
        if closeness is None:
            return self.bound
        cap_km = self.lower_km + max(self.lower_km * closeness, _LEAST_GAP_KM)
        return replace(self.bound, cap_km=cap_km * (1 - 1e-12))

    def _show_progress(self, done: int) -> None:
        if self.workers.progress:
            self.workers.progress(self.step, done, _BAR)

    def _check_outcome(self, outcome: Outcome) -> None:
        """Put a task's suspects to the real function, and stop if the task was stuck."""
        self.boxes += outcome.used
        self.ask(outcome.suspects)
        if outcome.stuck is not None:
            self.ask(rounded_variants(self.problem.space, outcome.stuck))
            raise _GoalMissed(_why_unbounded(self.problem.trace, outcome.stuck))

    def ask(self, lines: Lines) -> None:
        """Put pairs to the real function, and hold its answers against the bound and the trace."""
        if lines.size:
            self._judge(lines, np.asarray(self.answer(lines.pairs), dtype=float))

    def _judge(self, lines: Lines, values: Floats) -> None:
        true_km, answered = self.problem.true_km(lines), np.isfinite(values)
        self.unanswered |= not answered.all()
        if self.unanswered and self.bound != Goal():
            pair = lines.pairs.row(int(answered.argmin()))
            raise _NotProved(f"it gives no answer at {point_pair(pair, 10)}")
        errors = np.where(answered, abs(values - true_km), 0.0)
        over = errors - self.bound.allowed_km(true_km)
        broken = over.max() > 0
        worst = int(np.argmax(over if broken else errors))
        pair = lines.pairs.row(worst)
        if broken or errors[worst] > self.lower_km:
            reference.confirm(self.problem.space.ellipsoid, pair, float(lines.distance_km[worst]))
        if broken:
            raise _NotProved(f"the bound is broken at {point_pair(pair, 10)}")
        self.lower_km = max(self.lower_km, float(errors.max()))
        _check_trace(self.code.answer, lines.pairs, values)

    def checked(self, upper_km: float) -> float:
        """An upper limit, unless it contradicts an error that was seen."""
        if upper_km + RESOLUTION_KM < self.lower_km:
            raise _NotProved(
                f"an error of {self.lower_km:.9g} km was seen, above the trace's upper limit of "
                f"{upper_km:.9g} km: the code hides something, or this is a fault in epiref"
            )
        return max(upper_km, self.lower_km)


def _in_short_arrays(pairs: list[Lines]) -> list[Lines]:
    """Each pair in an array of each short length. The last is filled up from the start."""
    return [
        Lines.join(pairs[(start + step) % len(pairs)] for step in range(length))
        for length in SHORT_ARRAYS
        for start in range(0, len(pairs), length)
    ]


def _check_trace(trace: Trace, pairs: Pairs, values: Floats) -> None:
    """Stop unless the trace gives the real function's answers."""
    answered, (low, high) = np.isfinite(values), replay(trace, pairs)
    if (differs := answered & ~((values >= low) & (values <= high))).any():
        raise _NotProved(
            f"the function's answer at {point_pair(pairs.row(int(differs.argmax())), 10)} is not "
            "its trace's, so it depends on more than the pair"
        )
    if (unbounded := answered & (high - low == np.inf)).any():
        raise _NotProved(_why_unbounded(trace, pairs.take(np.flatnonzero(unbounded)[:1])))


def _why_unbounded(trace: Trace, pair: Pairs) -> str:
    if refusal := untraced_at(trace, pair):
        return str(refusal)
    return (
        f"the error cannot be bounded closely enough near {point_pair(pair.row(0), 10)}, where the "
        "code jumps, divides by zero or loses digits, or only just keeps the bound"
    )


def _next_tasks(
    boxes: Boxes, goal: Goal, closeness: float | None, room: int
) -> tuple[Boxes, list[Task]]:
    """The boxes that must wait, and a round of tasks from the newest. Jobs play no part."""
    count = min(boxes.size // BATCH, _MOST_TASKS, room // _TASK_BOXES)
    count = max(1, count - count % 2)  # an even number keeps two cores busy
    newest = boxes.take(slice(-count * 2 * BATCH, None))
    most, fewest = (_TASK_BOXES, BATCH // 2) if count > 1 else (min(room, 6 * BATCH), 1)
    tasks = [
        Task(newest.take(slice(first, None, count)), goal, closeness, most, fewest)
        for first in range(count)
    ]
    return boxes.take(slice(boxes.size - newest.size)), tasks
