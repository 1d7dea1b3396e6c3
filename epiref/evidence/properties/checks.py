"""Properties that any distance has, whatever its accuracy. Each is judged apart from the verdict.

To add one, write a test of some lines that gives a `Trial`, and list it in `_OF_PAIRS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from epiref.earth.pairs import Floats, Ints, Pair, Pairs, point_pair, wrap
from epiref.evidence.properties import argument_forms, azimuth_range
from epiref.evidence.properties.single_steps import SingleSteps
from epiref.evidence.properties.trials import LIMIT_KM, Trial, ask, in_style, shown
from epiref.evidence.properties.trials import TOLERANCE_KM as TOLERANCE_KM
from epiref.evidence.results import Example, Property, Witness
from epiref.evidence.rounding import Precision
from epiref.plugins.quantities import (
    DISTANCE,
)
from epiref.running.calling import IN_BULK
from epiref.running.program import ProgramCaller
from epiref.sampling.space import Lines
from epiref.search.record import Record
from epiref.search.shrink import shrink

_SCALAR_PAIRS = 1024
# What a line shows, from the least grave up. Last digits are rounding only in single precision.
_KEPT, _RAISED, _ROUNDING, _LAST_DIGITS, _WRONG = range(5)


def properties(record: Record, single: Precision | None) -> tuple[Property, ...]:
    """Every property but `answers-everywhere`. One that no pair can test is left out.

    `single` is the code's precision, if it was found to be single.
    """
    found = []
    for name, (lines_for, test) in _OF_PAIRS.items():
        if lines := lines_for(record):
            found.append(_judged(record, name, [test(record, lines)], single, test))
    for name, trials in _OF_ARGUMENTS.items():
        found.append(_judged(record, name, trials(record), single))
    return tuple(filter(None, found))


def answers_everywhere(unanswered: Witness | None) -> Property:
    example = _example(unanswered.pair, unanswered.reason or "") if unanswered else None
    return Property("answers-everywhere", example is None, example)


def _judged(
    record: Record,
    name: str,
    trials: Iterable[Trial],
    single: Precision | None,
    retry: Callable[[Record, Lines], Trial] | None = None,
) -> Property | None:
    """The example is of the gravest kind of breach, and is made simpler if there is a `retry`."""
    found = [_Breaches.of(record, x, single) for x in trials if x.tried.any()]
    kinds = {kind for each in found for kind in np.unique(each.kinds).tolist()} - {_KEPT}
    if not kinds:
        return Property(name, True, None) if found else None
    gravest = max(found, key=lambda each: each.kinds.max())
    if retry:
        gravest = _simplest(record, gravest, retry)
    return Property(
        name,
        holds=False,
        example=gravest.example(),
        only_raises=kinds == {_RAISED},
        only_rounding=kinds == {_ROUNDING},
    )


@dataclass(frozen=True)
class _Breaches:
    """A trial, with what rounding can do to it if the code works in single precision."""

    trial: Trial
    steps: SingleSteps | None

    @classmethod
    def of(cls, record: Record, trial: Trial, single: Precision | None) -> "_Breaches":
        if single and trial.broken.any():
            return cls(trial, SingleSteps.seen_in(record, trial, single))
        return cls(trial, None)

    @cached_property
    def kinds(self) -> Ints:
        """The kind of each line's breach."""
        trial = self.trial
        rounding = self.steps.explains(trial) if self.steps else False
        tests = [~trial.broken, trial.raised, rounding, trial.last_digits]
        return np.select(tests, [_KEPT, _RAISED, _ROUNDING, _LAST_DIGITS], _WRONG)

    def example(self) -> Example:
        row = int(self.kinds.argmax())
        detail = self.trial.detail(row)
        if self.steps and self.kinds[row] == _ROUNDING:
            detail += self.steps.words(self.trial, row)
        return _example(self.trial.lines.pairs.row(row), detail)


def _simplest(
    record: Record, found: _Breaches, retry: Callable[[Record, Lines], Trial]
) -> _Breaches:
    """Its gravest kind of breach again, at a pair with as few digits as can be found."""
    row, gravest = int(found.kinds.argmax()), found.kinds.max()
    model = found.trial.lines.take(slice(row, row + 1))

    def at(pairs: Pairs) -> _Breaches:
        return _Breaches(retry(record, record.moved_to(model, pairs)), found.steps)

    again = at(Pairs.of([shrink(model.pairs.row(0), lambda pairs: at(pairs).kinds == gravest)]))
    return again if again.kinds[0] == gravest else found


def _example(pair: Pair, detail: str) -> Example:
    return Example(lat1=pair[0], lon1=pair[1], lat2=pair[2], lon2=pair[3], detail=detail)


def _gives(record: Record, lines: Lines, values: Floats, row: int) -> str:
    return f"gives {shown(record, record.job.quantity, values[row], lines.distance_km[row])}"


# The lines that a property is tried on, or None where it does not apply.


def _any_lines(record: Record) -> Lines:
    return record.assorted


def _for_distance(record: Record) -> Lines | None:
    return record.assorted if record.job.quantity == DISTANCE else None


def _coincident(record: Record) -> Lines | None:
    lines = _for_distance(record)
    return lines and record.moved_to(lines, Pairs(lines.lat1, lines.lon1, lines.lat1, lines.lon1))


def _on_a_binary_grid(record: Record) -> Lines | None:
    """Longitudes that a shift does not round."""
    lines = _for_distance(record)
    if lines is None:
        return None
    lon1, lon2 = (np.round(lon * 2**40) / 2**40 for lon in (lines.lon1, lines.lon2))
    return record.moved_to(lines, Pairs(lines.lat1, lon1, lines.lat2, lon2))


def _a_few(record: Record) -> Lines:
    count = 32 if record.job.subject.method.built_in else _SCALAR_PAIRS
    return record.assorted.take(np.linspace(0, record.assorted.size - 1, count).astype(int))


def _unless_a_program(record: Record) -> Lines | None:
    subject = record.job.subject
    if isinstance(subject.caller, ProgramCaller):
        return None
    return record.assorted if subject.speed == "vectorised" else _a_few(record)


def _for_both_styles(record: Record) -> Lines | None:
    subject = record.job.subject
    return _a_few(record) if subject.sources[0].other or subject.method.built_in else None


# The tests.


def _zero(record: Record, lines: Lines) -> Trial:
    km, tried = ask(record, lines, (lines.lat1 == lines.lat2) & (lines.lon1 == lines.lon2))
    broken = tried & ~(abs(km) <= LIMIT_KM)
    return Trial(lines, tried, broken, partial(_gives, record, lines, km), km)


def _non_negative(record: Record, lines: Lines) -> Trial:
    km, _ = ask(record, lines)
    return Trial(lines, np.isfinite(km), km < -LIMIT_KM, partial(_gives, record, lines, km), km)


def _same_at(record: Record, lines: Lines, moved: Pairs) -> Trial:
    others = record.moved_to(lines, moved)
    after, _ = ask(record, others)
    before, _ = ask(record, lines, np.isfinite(after))

    def detail(i: int) -> str:
        there = shown(record, DISTANCE, after[i], lines.distance_km[i])
        return f"{_gives(record, lines, before, i)}, but {there} at {point_pair(moved.row(i), 10)}"

    gap = after - before
    return Trial(lines, np.isfinite(before), abs(gap) > LIMIT_KM, detail, gap, others)


def _symmetric(record: Record, lines: Lines) -> Trial:
    return _same_at(record, lines, lines.pairs.swapped())


def _same_when_shifted(record: Record, lines: Lines) -> Trial:
    width = record.job.space.domain.longitudes[1]
    shifts = np.array([90.0, -135.0, 180.0, 37.0])
    if width < 360:
        shifts = np.array([1.0, -0.5]) * 2 ** np.floor(np.log2(width / 3))
    shift = shifts[lines.lat1.astype(int) % len(shifts)]
    shifted = Pairs(lines.lat1, wrap(lines.lon1 + shift), lines.lat2, wrap(lines.lon2 + shift))
    return _same_at(record, lines, shifted)


def _same_when_mirrored(record: Record, lines: Lines) -> Trial:
    mirrored = Pairs(0.0 - lines.lat1, lines.lon1, 0.0 - lines.lat2, lines.lon2)
    return _same_at(record, lines, mirrored)


def _inputs_unchanged(record: Record, lines: Lines) -> Trial:
    inside, broken = record.job.space.holds(lines), np.zeros(lines.size, dtype=bool)
    source, arrays = record.job.subject.sources[0], in_style(record, "arrays", lines)
    styles = {caller.style for caller in (source.caller, source.other) if caller}
    rows = np.flatnonzero(inside)
    # Python's floats cannot change.
    if styles & {*IN_BULK, "compiled"} and record.grade(arrays.take(rows)).mutated:
        while len(rows) > 1:
            half = rows[: len(rows) // 2]
            rows = half if record.grade(arrays.take(half)).mutated else rows[len(half) :]
        broken[rows] = True
    inputs = "coordinates" if "compiled" in styles else "arrays"
    return Trial(lines, inside, broken, lambda i: f"writes to the {inputs} that it is given")


def _scalar_equals_array(record: Record, lines: Lines) -> Trial:
    job = record.job
    among, tried = ask(record, in_style(record, "arrays", lines))
    if job.subject.method.built_in:  # `epiref.distance` hands it a scalar as an array of one
        ones = (lines.take(slice(i, i + 1)) for i in range(lines.size))
        alone = np.concatenate([ask(record, line)[0] for line in ones])
    else:
        alone, tried = ask(record, in_style(record, "scalars", lines), tried)
    gap = job.quantity.difference(alone, among)
    broken = abs(gap) > min(LIMIT_KM, job.bound.absolute if job.bound else 1)
    if not job.subject.method.built_in:
        broken |= np.isnan(alone) != np.isnan(among)

    def detail(i: int) -> str:
        for_scalars, in_array = (_gives(record, lines, values, i) for values in (alone, among))
        return f"{for_scalars} for scalars, but in an array {in_array}"

    tried &= np.isfinite(alone) | np.isfinite(among)
    return Trial(lines, tried, tried & broken, detail, None if job.quantity.is_direction else gap)


_OF_PAIRS = {
    "zero-at-same-point": (_coincident, _zero),
    "non-negative": (_for_distance, _non_negative),
    "symmetric": (_for_distance, _symmetric),
    "longitude-shift": (_on_a_binary_grid, _same_when_shifted),
    "hemisphere-mirror": (_for_distance, _same_when_mirrored),
    "inputs-unchanged": (_unless_a_program, _inputs_unchanged),
    "scalar-equals-array": (_for_both_styles, _scalar_equals_array),
    "azimuth-range": (_any_lines, azimuth_range.in_range),
}
# These choose their own lines, which are simple already, and give a trial for each way of calling.
_OF_ARGUMENTS = {"broadcasts": argument_forms.broadcasts, "integers": argument_forms.integers}
NAMES = ("answers-everywhere", *_OF_PAIRS, *_OF_ARGUMENTS)
