"""Proving that traced code keeps a bound at every pair of a domain."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, format_pair
from epiref.earth.reference import RESOLUTION_KM
from epiref.proof.box_errors import Goal, ProofProblem
from epiref.proof.boxes import Boxes, cover
from epiref.proof.branch_and_bound import BATCH, Outcome, Pace, Task, run_task, zoom_in
from epiref.proof.pieces import is_always_a_number, replay, untraced_at
from epiref.proof.traces import SHORT_ARRAYS, Refusal, Style, Trace, TracedCode, unbounded_where_nan
from epiref.proof.trial_pairs import (
    coincident_and_antipodal_pairs,
    pairs_on_each_branch,
    random_pairs,
    rounded_variants,
)
from epiref.running.workers import Workers
from epiref.sampling.space import Lines, Space

MOST_BOXES = 2_000_000
_TIGHTEN_BOXES = MOST_BOXES // 5
_BRACKET = 0.01  # how far above the worst error its upper limit may be, when no bound is given
_LEAST_GAP_KM = 1e-7  # no bracket need be narrower than this
_TASK_BOXES = 8_000
_MOST_TASKS = 64  # in one round
_ANSWER_BOXES = 40_000  # the limit on boxes for proving that every pair gets an answer
_ANY_NUMBER = Goal(1e12)  # a goal that every finite answer meets
_ADVICE = "try a looser bound or a smaller domain"
_BAR_LENGTH = 1000  # steps of the progress bar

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
        styles: the styles of call that the proof covers. Empty unless proved.
    """

    proved: bool
    upper_km: float | None
    reason: str | None
    boxes: int
    always_answers: bool | None = None
    styles: tuple[Style, ...] = ()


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
        if upper_km + RESOLUTION_KM < run.lower_km:
            raise _NotProved(
                f"an error of {run.lower_km:.9g} km was seen, above the trace's upper limit of "
                f"{upper_km:.9g} km: the code hides something, or this is a fault in epiref"
            )
    except _NotProved as why:
        return ProofAttempt(False, None, str(why), run.boxes, False if run.unanswered else None)
    upper_km = max(upper_km, run.lower_km)
    return ProofAttempt(True, upper_km, None, run.boxes, always_answers, (code.style,))


def disagreement(code: TracedCode, space: Space, answer: Answer) -> str | None:
    """Compare a function with a trace on each branch, and return the reason if they differ.

    This is all that a second style of call needs, if its trace is one that is already proved.
    """
    problem = ProofProblem(code.distance, space, angular=False)
    try:
        _ProofRun(code, problem, Goal(), answer, Workers(), "", np.inf).try_each_branch()
    except _NotProved as why:
        return str(why)
    return None


class _NotProved(Exception):
    """Raised to end a proof. The message is the reason."""


class _GoalMissed(_NotProved):
    """Raised when the boxes do not meet one goal, though they may meet a looser one."""


@dataclass
class _ProofRun:
    """The state of one proof: the work done so far, and what the real function has answered."""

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
        """Compare the real function with its trace, in one long array and in short arrays."""
        space = self.problem.space
        found = pairs_on_each_branch(space, self.code.branches)
        firsts = [lines.take(slice(1)) for lines in found]
        self.try_pairs(Lines.join([*firsts, random_pairs(space), *found]))
        if not firsts:
            return
        short_arrays = []
        for length in SHORT_ARRAYS:
            for start in range(0, len(firsts), length):
                rows = np.arange(start, start + length) % len(firsts)  # the last array wraps round
                short_arrays.append(Lines.join(firsts[row] for row in rows))
        values = np.concatenate([self.answer(lines.pairs) for lines in short_arrays])
        self._check_answers(Lines.join(short_arrays), values)

    def always_answers(self) -> bool | None:
        """Try to prove that every pair gets a number. None means neither proved nor refuted."""
        space = self.problem.space
        if not self.unanswered and not is_always_a_number(self.code.answer, space.domain):
            self.try_pairs(coincident_and_antipodal_pairs(space))
            problem = replace(self.problem, trace=unbounded_where_nan(self.code.answer))
            try:
                self._halve_until_met(problem, lambda: _ANY_NUMBER, None, _ANSWER_BOXES)
            except _GoalMissed:
                return False if self.unanswered else None
        return not self.unanswered

    def upper_limit_km(self, closeness: float | None, most_boxes: int) -> float:
        """Prove an upper limit within the bound, and within `closeness` of the worst error."""
        return self._halve_until_met(
            self.problem, partial(self._current_goal, closeness), closeness, most_boxes
        )

    def _halve_until_met(
        self,
        problem: ProofProblem,
        goal_now: Callable[[], Goal],
        closeness: float | None,
        most_boxes: int,
    ) -> float:
        """Halve boxes until each meets the goal, and give the highest of their upper limits."""
        boxes, upper_km, limit = cover(problem.space), 0.0, self.boxes + most_boxes
        workers = replace(self.workers, progress=None)  # the bar shows the pace, and not the tasks
        pace, next_zoom = Pace(most_boxes), 0
        while boxes.size:
            if self.boxes >= limit:
                raise _GoalMissed(f"it needs more than {most_boxes:,} boxes; {_ADVICE}")
            goal = goal_now()
            boxes, tasks = _next_tasks(boxes, goal, closeness, limit - self.boxes)
            with closing(workers.map(self.step, partial(run_task, problem), tasks)) as outcomes:
                for _, outcome in outcomes:
                    self._check_outcome(outcome)
                    boxes = Boxes.join([boxes, outcome.left])
                    upper_km = max(upper_km, outcome.upper_km)
                    if outcome.worst_box.size and self.boxes >= next_zoom:
                        self._check_outcome(zoom_in(problem, goal, outcome.worst_box))
                        next_zoom = 2 * self.boxes
                    self._check_pace(pace, outcome)
        self._show_progress(_BAR_LENGTH)
        return upper_km

    def _check_pace(self, pace: Pace, outcome: Outcome) -> None:
        """Move the progress bar, and stop the proof if it is far too slow."""
        pace.add(outcome.judged, outcome.closed)
        self._show_progress(min(int(pace.done**4 * _BAR_LENGTH), _BAR_LENGTH - 1))
        if pace.is_hopeless and outcome.suspects.size:
            place = format_pair(outcome.suspects.pairs.row(-1), 6)
            raise _GoalMissed(f"the boxes are not closing, as near {place}; {_ADVICE}")

    def _current_goal(self, closeness: float | None) -> Goal:
        """The bound, capped at a share `closeness` above the worst error seen so far."""
        if closeness is None:
            return self.bound
        cap_km = self.lower_km + max(self.lower_km * closeness, _LEAST_GAP_KM)
        return replace(self.bound, cap_km=cap_km * (1 - 1e-12))

    def _show_progress(self, done: int) -> None:
        if self.workers.progress:
            self.workers.progress(self.step, done, _BAR_LENGTH)

    def _check_outcome(self, outcome: Outcome) -> None:
        """Call the real function at a task's suspect pairs, and stop if the task was stuck."""
        self.boxes += outcome.judged
        self.try_pairs(outcome.suspects)
        if outcome.stuck is not None:
            self.try_pairs(rounded_variants(self.problem.space, outcome.stuck))
            raise _GoalMissed(_why_unbounded(self.problem.trace, outcome.stuck))

    def try_pairs(self, lines: Lines) -> None:
        """Call the real function at some pairs, and check its answers."""
        if lines.size:
            self._check_answers(lines, np.asarray(self.answer(lines.pairs), dtype=float))

    def _check_answers(self, lines: Lines, values: Floats) -> None:
        """Stop the proof if a real answer is missing, breaks the bound or belies the trace."""
        true_km, answered = self.problem.true_km(lines), np.isfinite(values)
        self.unanswered |= not answered.all()
        if self.unanswered and self.bound != Goal():
            pair = lines.pairs.row(int(answered.argmin()))
            raise _NotProved(f"it gives no answer at {format_pair(pair, 10)}")
        errors = np.where(answered, abs(values - true_km), 0.0)
        over = errors - self.bound.allowed_km(true_km)
        broken = over.max() > 0
        worst = int(np.argmax(over if broken else errors))
        pair = lines.pairs.row(worst)
        if broken or errors[worst] > self.lower_km:
            reference.confirm(self.problem.space.ellipsoid, pair, float(lines.distance_km[worst]))
        if broken:
            raise _NotProved(f"the bound is broken at {format_pair(pair, 10)}")
        self.lower_km = max(self.lower_km, float(errors.max()))

        trace, pairs = self.code.answer, lines.pairs
        low, high = replay(trace, pairs)
        if (differs := answered & ~((values >= low) & (values <= high))).any():
            place = format_pair(pairs.row(int(differs.argmax())), 10)
            raise _NotProved(
                f"the function's answer at {place} is not its trace's, so it depends on more than "
                "the pair"
            )
        if (unbounded := answered & (high - low == np.inf)).any():
            raise _NotProved(_why_unbounded(trace, pairs.take(np.flatnonzero(unbounded)[:1])))


def _why_unbounded(trace: Trace, pair: Pairs) -> str:
    if refusal := untraced_at(trace, pair):
        return str(refusal)
    return (
        f"the error cannot be bounded closely enough near {format_pair(pair.row(0), 10)}, where "
        "the code jumps, divides by zero or loses digits, or only just keeps the bound"
    )


def _next_tasks(
    boxes: Boxes, goal: Goal, closeness: float | None, boxes_left: int
) -> tuple[Boxes, list[Task]]:
    """Deal the newest boxes into a round of tasks, and return the other boxes and the tasks.

    The tasks do not depend on the number of jobs, so neither does the result of a proof.
    """
    count = min(boxes.size // BATCH, _MOST_TASKS, boxes_left // _TASK_BOXES)
    count = max(1, count - count % 2)  # an even number keeps two cores busy
    newest = boxes.take(slice(-count * 2 * BATCH, None))
    if count > 1:
        most_boxes, fewest_left = _TASK_BOXES, BATCH // 2
    else:
        most_boxes, fewest_left = min(boxes_left, 6 * BATCH), 1
    tasks = [
        Task(newest.take(slice(first, None, count)), goal, closeness, most_boxes, fewest_left)
        for first in range(count)
    ]
    return boxes.take(slice(boxes.size - newest.size)), tasks
