"""A finding's budget: each cause at the worst pair, at its largest, and on average."""

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints
from epiref.evidence import breakdown
from epiref.evidence.findings import Cause
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.climb import Start, climb
from epiref.search.grading import Graded
from epiref.search.refine import Search
from epiref.search.stages import WHOLE, Stages

_PRECISE_PAIRS = 48  # fair, and as many hard: mpmath is a thousand times slower than numpy


def budget(search: Search, worst: Graded) -> tuple[Cause, ...]:
    """Each cause at the worst pair, its searched maximum, and its RMS over fair pairs."""
    job, tally = search.job, search.tallies["distance"]
    stages = Stages(job.subject, job.space.ellipsoid)
    if not job.subject.method.stages or search.hung:
        error = float(worst.error[0])
        return (Cause(WHOLE, error, abs(error), breakdown.rms(tally)),)

    fair, hard = (_answered(search, x) for x in (search.ordinary, search.assorted))
    both = Graded.join([fair, hard, worst])
    steps = np.array(list(stages.steps(both.lines, both.value).values()))
    peaks = _peaks(search, stages, both, steps)
    few = fair.take(slice(_PRECISE_PAIRS))
    odd = hard.take(np.linspace(0, hard.size - 1, min(_PRECISE_PAIRS, hard.size)).astype(int))
    chosen = Graded.join([few, odd, peaks, worst])
    causes = []
    for row, (cause, values) in enumerate(stages.split(chosen.lines, chosen.value).items()):
        if row == len(steps):  # rounding
            rms = _rms(values[: few.size])
        elif tally.cause_count:
            rms = float(np.sqrt(tally.cause_squares[row] / tally.cause_count))
        else:
            rms = _rms(steps[row, : fair.size])
        causes.append(Cause(cause, float(values[-1]), float(abs(values).max()), rms))
    return tuple(causes)


def ellipsoid_cost(search: Search, worst: Graded) -> Cause | None:
    """What the reference's ellipsoid adds against WGS84, with the coordinates unchanged."""
    if search.job.space.ellipsoid == WGS84:
        return None
    lines = Lines.join([search.ordinary, search.assorted, worst.lines])
    cost = lines.distance_km - reference.inverse(WGS84, lines.pairs).distance_km
    name = f"{search.job.space.ellipsoid.name} against wgs84"
    return Cause(name, float(cost[-1]), float(abs(cost).max()), _rms(cost[: search.ordinary.size]))


def _rms(values: Floats) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None


def _answered(search: Search, lines: Lines) -> Graded:
    graded = search.grade(lines).graded
    return graded.take(~np.isnan(graded.error))


def _peaks(search: Search, stages: Stages, found: Graded, steps: Floats) -> Graded:
    """For each cause, the pairs where it is largest, refined."""
    job = search.job
    rows = np.argsort(-abs(steps), axis=1, kind="stable")[:, :2]
    peaks = found.take(rows.ravel())
    if job.listing:
        return peaks
    cause_of = np.repeat(np.arange(len(steps)), rows.shape[1])
    starts = [
        Start(peaks.lines.take(slice(i, i + 1)), steps[cause, row])
        for i, (cause, row) in enumerate(zip(cause_of, rows.ravel(), strict=True))
    ]

    def measure(lines: Lines, parents: Ints) -> Floats:
        value = job.subject.distance_km(lines.pairs)
        each = np.array(list(stages.steps(lines, value).values()))
        return np.where(np.isnan(value), np.nan, each[cause_of[parents], np.arange(lines.size)])

    rng = generator(job.seed, "budget")
    best = climb(job.space, starts, measure, rng, job.effort.brood, job.effort.rounds // 3)
    return Graded.join([peaks, _answered(search, best)])
