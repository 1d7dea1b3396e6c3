"""The error budget of a method that lists its stages: how much each stage adds to the error."""

from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats
from epiref.evidence import breakdown
from epiref.evidence.results import Cause
from epiref.plugins.quantities import DISTANCE
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.record import Record
from epiref.search.refine import climb_each_term, largest_rows
from epiref.search.stages import WHOLE, Stages

_PRECISE_PAIRS = 48  # fair pairs, and as many hard ones; mpmath is 1000 times slower than numpy


class BudgetPairs(NamedTuple):
    """The answered pairs from which a budget is drawn up."""

    fair: Graded
    hard: Graded
    peaks: Graded  # where each stage errs most
    stages: Stages


def find_budget_pairs(record: Record) -> BudgetPairs | None:
    """Search for each stage's largest error. Give None if the method has no stages to search."""
    job, worst = record.job, record.tally().worst()
    if not (worst and job.subject.method.stages and job.quantity == DISTANCE) or record.stuck():
        return None
    stages = Stages(job.subject, job.space.ellipsoid)
    fair, hard = (
        record.grade(lines).graded.answered() for lines in (record.ordinary, record.assorted)
    )
    seen = Graded.join([fair, hard, worst])
    return BudgetPairs(fair, hard, _find_peaks(record, stages, seen), stages)


def budget(record: Record, pairs: BudgetPairs | None, worst: Graded) -> tuple[Cause, ...]:
    """Measure each stage's error at the worst pair, at its largest, and as an RMS on fair pairs."""
    tally = record.tally()
    if pairs is None:
        error = float(worst.error[0])
        return (Cause(WHOLE, error, abs(error), breakdown.rms(tally)),)
    fair, hard, peaks, stages = pairs
    some_fair = fair.take(slice(_PRECISE_PAIRS))
    some_hard = hard.take(np.linspace(0, hard.size - 1, min(_PRECISE_PAIRS, hard.size)).astype(int))
    chosen = Graded.join([some_fair, some_hard, peaks, worst])
    causes = []
    for row, (cause, values) in enumerate(stages.split(chosen.lines, chosen.value).items()):
        if row == stages.count:  # the extra last row, for rounding
            rms = _rms(values[: some_fair.size])
        elif tally.cause_count:
            rms = float(np.sqrt(tally.cause_squares[row] / tally.cause_count))
        else:
            rms = _rms(stages.steps(fair.lines, fair.value)[cause])
        causes.append(Cause(cause, float(values[-1]), float(abs(values).max()), rms))
    return tuple(causes)


def ellipsoid_cost(record: Record, worst: Graded) -> Cause | None:
    """Measure how far geodesics on the job's ellipsoid are from those on WGS84.

    The coordinates are left unchanged, so this is no shift of datum.
    """
    if record.job.space.ellipsoid == WGS84 or record.job.quantity != DISTANCE:
        return None
    lines = Lines.join([record.ordinary, record.assorted, worst.lines])
    cost = lines.distance_km - reference.inverse(WGS84, lines.pairs).distance_km
    name = f"{record.job.space.ellipsoid.name} against wgs84"
    return Cause(name, float(cost[-1]), float(abs(cost).max()), _rms(cost[: record.ordinary.size]))


def _rms(values: Floats) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None


def _find_peaks(record: Record, stages: Stages, seen: Graded) -> Graded:
    """Find the pairs at which each stage errs most, by climbing from those seen."""

    def steps_at(lines: Lines) -> Floats:
        value = record.values(lines)
        return np.where(np.isnan(value), np.nan, list(stages.steps(lines, value).values()))

    steps = np.array(list(stages.steps(seen.lines, seen.value).values()))
    peaks = seen.take(largest_rows(steps).ravel())
    if not record.job.source.searchable:
        return peaks
    best = climb_each_term(record.job, seen.lines, steps, steps_at, "budget")
    return Graded.join([peaks, record.grade(best).graded.answered()])
