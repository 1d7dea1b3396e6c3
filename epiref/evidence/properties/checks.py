"""Properties that any distance has, whatever its accuracy. Each is judged apart from the verdict.

To add one, write a test of some lines that returns a `Trial`, and list it in `_TESTS_OF_PAIRS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from epiref.earth.pairs import Floats, Ints, Pair, Pairs, format_pair, wrap
from epiref.evidence.properties.argument_forms import try_broadcasting, try_integers
from epiref.evidence.properties.azimuth_range import try_azimuth_range
from epiref.evidence.properties.single_steps import SingleSteps
from epiref.evidence.properties.trials import LIMIT_KM, Trial, ask_in_domain, format_answer
from epiref.evidence.properties.trials import TOLERANCE_KM as TOLERANCE_KM
from epiref.evidence.properties.unset_values import try_leftover_memory
from epiref.evidence.results import Example, Property, Witness
from epiref.evidence.rounding import Precision
from epiref.plugins.quantities import DISTANCE
from epiref.running.calling import IN_BULK
from epiref.running.program import ProgramCaller
from epiref.sampling.space import Lines
from epiref.search.record import Record
from epiref.search.shrink import shrink

_SCALAR_PAIRS = 1024


class _Severity(IntEnum):
    """How badly one line breaks a property."""

    NONE = 0
    RAISED = 1
    ROUNDING = 2
    LAST_DIGITS = 3  # which count as rounding only in single precision
    WRONG = 4


def check_properties(record: Record, single: Precision | None) -> tuple[Property, ...]:
    """Test every property but `answers-everywhere`. One that no pair can test is left out.

    `single` is the code's precision, if it was found to be single.
    """
    found = []
    for name, (choose_lines, test) in _TESTS_OF_PAIRS.items():
        if lines := choose_lines(record):
            found.append(_judge_trials(record, name, [test(record, lines)], single, test))
    for name, run_trials in _TESTS_OF_ARGUMENTS.items():
        found.append(_judge_trials(record, name, run_trials(record), single))
    return tuple(each for each in found if each)


def answers_everywhere(unanswered: Witness | None) -> Property:
    """The property `answers-everywhere`, given a pair that has no answer, if there is one."""
    example = _example(unanswered.pair, unanswered.reason or "") if unanswered else None
    return Property("answers-everywhere", example is None, example)


@dataclass(frozen=True)
class _Breaches:
    """A trial, with what rounding can do to it if the code works in single precision."""

    trial: Trial
    steps: SingleSteps | None

    @cached_property
    def severities(self) -> Ints:
        """A `_Severity` for each line."""
        trial = self.trial
        is_rounding = self.steps.explains(trial) if self.steps else False
        return np.select(
            [~trial.broken, trial.raised, is_rounding, trial.last_digits],
            [_Severity.NONE, _Severity.RAISED, _Severity.ROUNDING, _Severity.LAST_DIGITS],
            _Severity.WRONG,
        )


def _judge_trials(
    record: Record,
    name: str,
    trials: Iterable[Trial],
    single: Precision | None,
    retry: Callable[[Record, Lines], Trial] | None = None,
) -> Property | None:
    """Decide whether a property holds. Returns None if no line could be tried.

    The example is of the most severe breach. With `retry`, it is moved to a simpler pair.
    """
    found = []
    for trial in trials:
        if trial.tried.any():
            steps = None
            if single and trial.broken.any():
                steps = SingleSteps.measure(record, trial, single)
            found.append(_Breaches(trial, steps))
    if not found:
        return None
    severities = set(np.concatenate([each.severities for each in found]).tolist())
    severities.discard(_Severity.NONE)
    if not severities:
        return Property(name, holds=True, example=None)

    worst = max(found, key=lambda each: each.severities.max())
    if retry:
        worst = _simplify(record, worst, retry)
    row = int(worst.severities.argmax())
    detail = worst.trial.detail(row)
    if worst.steps and worst.severities[row] == _Severity.ROUNDING:
        detail += worst.steps.explanation(worst.trial, row)
    return Property(
        name,
        holds=False,
        example=_example(worst.trial.lines.pairs.row(row), detail),
        only_raises=severities == {_Severity.RAISED},
        only_rounding=severities == {_Severity.ROUNDING},
    )


def _simplify(
    record: Record, found: _Breaches, retry: Callable[[Record, Lines], Trial]
) -> _Breaches:
    """Find the most severe breach again, at a pair with as few digits as possible."""
    row, severity = int(found.severities.argmax()), found.severities.max()
    line = found.trial.lines.take(slice(row, row + 1))

    def breaches_at(pairs: Pairs) -> _Breaches:
        return _Breaches(retry(record, record.moved_to(line, pairs)), found.steps)

    simplest = shrink(line.pairs.row(0), lambda pairs: breaches_at(pairs).severities == severity)
    again = breaches_at(Pairs.of([simplest]))
    return again if again.severities[0] == severity else found


def _example(pair: Pair, detail: str) -> Example:
    return Example(lat1=pair[0], lon1=pair[1], lat2=pair[2], lon2=pair[3], detail=detail)


def _describe_answer(record: Record, lines: Lines, values: Floats, row: int) -> str:
    answer = format_answer(record, record.job.quantity, values[row], lines.distance_km[row])
    return f"gives {answer}"


def _in_style(record: Record, style: str, lines: Lines) -> Lines:
    """Mark the lines to be asked for as "scalars" or as "arrays"."""
    return lines.in_style(other=record.job.subject.caller.style != style)


# Each of these returns the lines that a property is tried on, or None where it does not apply.


def _assorted_lines(record: Record) -> Lines:
    return record.assorted


def _lines_for_distance(record: Record) -> Lines | None:
    return record.assorted if record.job.quantity == DISTANCE else None


def _coincident_lines(record: Record) -> Lines | None:
    lines = _lines_for_distance(record)
    if lines is None:
        return None
    return record.moved_to(lines, Pairs(lines.lat1, lines.lon1, lines.lat1, lines.lon1))


def _lines_on_a_binary_grid(record: Record) -> Lines | None:
    """Lines whose longitudes can be shifted without being rounded."""
    lines = _lines_for_distance(record)
    if lines is None:
        return None
    lon1, lon2 = (np.round(lon * 2**40) / 2**40 for lon in (lines.lon1, lines.lon2))
    return record.moved_to(lines, Pairs(lines.lat1, lon1, lines.lat2, lon2))


def _few_lines(record: Record) -> Lines:
    count = 32 if record.job.subject.method.built_in else _SCALAR_PAIRS
    return record.assorted.take(np.linspace(0, record.assorted.size - 1, count).astype(int))


def _lines_unless_a_program(record: Record) -> Lines | None:
    subject = record.job.subject
    if isinstance(subject.caller, ProgramCaller):
        return None
    return record.assorted if subject.speed == "vectorised" else _few_lines(record)


def _lines_for_both_styles(record: Record) -> Lines | None:
    subject = record.job.subject
    return _few_lines(record) if subject.sources[0].other or subject.method.built_in else None


# The tests of the properties.


def _try_zero_at_same_point(record: Record, lines: Lines) -> Trial:
    coincident = (lines.lat1 == lines.lat2) & (lines.lon1 == lines.lon2)
    km, tried = ask_in_domain(record, lines, coincident)
    broken = tried & ~(abs(km) <= LIMIT_KM)
    return Trial(lines, tried, broken, partial(_describe_answer, record, lines, km), km)


def _try_non_negative(record: Record, lines: Lines) -> Trial:
    km, _ = ask_in_domain(record, lines)
    detail = partial(_describe_answer, record, lines, km)
    return Trial(lines, np.isfinite(km), km < -LIMIT_KM, detail, km)


def _try_same_distance(record: Record, lines: Lines, moved: Pairs) -> Trial:
    """Test that each line has the same distance as its counterpart in `moved`."""
    others = record.moved_to(lines, moved)
    after, _ = ask_in_domain(record, others)
    before, _ = ask_in_domain(record, lines, np.isfinite(after))

    def detail(row: int) -> str:
        here = _describe_answer(record, lines, before, row)
        there = format_answer(record, DISTANCE, after[row], lines.distance_km[row])
        return f"{here}, but {there} at {format_pair(moved.row(row), 10)}"

    gap = after - before
    return Trial(lines, np.isfinite(before), abs(gap) > LIMIT_KM, detail, gap, others)


def _try_symmetric(record: Record, lines: Lines) -> Trial:
    return _try_same_distance(record, lines, lines.pairs.swapped())


def _try_longitude_shift(record: Record, lines: Lines) -> Trial:
    width = record.job.space.domain.longitudes[1]
    shifts = np.array([90.0, -135.0, 180.0, 37.0])
    if width < 360:
        shifts = np.array([1.0, -0.5]) * 2 ** np.floor(np.log2(width / 3))
    shift = shifts[lines.lat1.astype(int) % len(shifts)]
    shifted = Pairs(lines.lat1, wrap(lines.lon1 + shift), lines.lat2, wrap(lines.lon2 + shift))
    return _try_same_distance(record, lines, shifted)


def _try_hemisphere_mirror(record: Record, lines: Lines) -> Trial:
    mirrored = Pairs(0.0 - lines.lat1, lines.lon1, 0.0 - lines.lat2, lines.lon2)
    return _try_same_distance(record, lines, mirrored)


def _try_inputs_unchanged(record: Record, lines: Lines) -> Trial:
    inside, broken = record.job.space.holds(lines), np.zeros(lines.size, dtype=bool)
    source, arrays = record.job.subject.sources[0], _in_style(record, "arrays", lines)
    styles = {caller.style for caller in (source.caller, source.other) if caller}
    can_write_to_inputs = bool(styles & {*IN_BULK, "compiled"})  # Python's floats cannot change
    rows = np.flatnonzero(inside)
    if can_write_to_inputs and record.grade(arrays.take(rows)).mutated:
        while len(rows) > 1:  # bisect, to find one line that shows it
            half = rows[: len(rows) // 2]
            rows = half if record.grade(arrays.take(half)).mutated else rows[len(half) :]
        broken[rows] = True
    inputs = "coordinates" if "compiled" in styles else "arrays"
    return Trial(lines, inside, broken, lambda row: f"writes to the {inputs} that it is given")


def _try_scalar_equals_array(record: Record, lines: Lines) -> Trial:
    job = record.job
    in_array, tried = ask_in_domain(record, _in_style(record, "arrays", lines))
    if job.subject.method.built_in:  # `epiref.distance` hands it a scalar as an array of one
        one_by_one = (lines.take(slice(row, row + 1)) for row in range(lines.size))
        alone = np.concatenate([ask_in_domain(record, line)[0] for line in one_by_one])
    else:
        alone, tried = ask_in_domain(record, _in_style(record, "scalars", lines), tried)
    gap = job.quantity.difference(alone, in_array)
    broken = abs(gap) > min(LIMIT_KM, job.bound.absolute if job.bound else 1)
    if not job.subject.method.built_in:
        broken |= np.isnan(alone) != np.isnan(in_array)

    def detail(row: int) -> str:
        for_scalars = _describe_answer(record, lines, alone, row)
        for_arrays = _describe_answer(record, lines, in_array, row)
        return f"{for_scalars} for scalars, but in an array {for_arrays}"

    tried &= np.isfinite(alone) | np.isfinite(in_array)
    return Trial(lines, tried, tried & broken, detail, None if job.quantity.is_direction else gap)


_TESTS_OF_PAIRS = {
    "zero-at-same-point": (_coincident_lines, _try_zero_at_same_point),
    "non-negative": (_lines_for_distance, _try_non_negative),
    "symmetric": (_lines_for_distance, _try_symmetric),
    "longitude-shift": (_lines_on_a_binary_grid, _try_longitude_shift),
    "hemisphere-mirror": (_lines_for_distance, _try_hemisphere_mirror),
    "inputs-unchanged": (_lines_unless_a_program, _try_inputs_unchanged),
    "scalar-equals-array": (_lines_for_both_styles, _try_scalar_equals_array),
    "azimuth-range": (_assorted_lines, try_azimuth_range),
}
# These choose their own lines, which are simple already, and may give several trials.
_TESTS_OF_ARGUMENTS = {
    "broadcasts": try_broadcasting,
    "integers": try_integers,
    "sets-its-values": try_leftover_memory,
}
NAMES = ("answers-everywhere", *_TESTS_OF_PAIRS, *_TESTS_OF_ARGUMENTS)
