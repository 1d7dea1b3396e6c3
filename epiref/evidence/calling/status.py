"""Notes on a compiled routine's status argument or return code, if it changes with the pair."""

from collections.abc import Iterator

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask, format_pair
from epiref.evidence.faults.find_places import WeightedPairs, locate_residual
from epiref.evidence.faults.sentences import describe_place
from epiref.plugins.quantities import DISTANCE
from epiref.plugins.signature import Pick
from epiref.running.routine import RETURNED, RoutineCaller
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.record import Record

_MAX_CODES = 4  # an integer with more values than this is a count, as of iterations
_LENGTH_SLACK = 1.01  # a routine tests its own distance, which may be this far from the true one


def returned_lines(record: Record) -> Graded:
    """Collect ordinary and hard lines on which the routine returns, even with NaN.

    Those of the census are added, since after a hang few new lines may be tried.
    """
    batch = record.grade(Lines.join([record.ordinary, record.assorted]))
    returned = np.ones(batch.graded.size, dtype=bool)
    for row in np.flatnonzero(np.isnan(batch.graded.value)).tolist():
        returned[row] = batch.reason(row).kind not in ("crash", "hang")
    parts = [batch.graded.take(returned)]
    if census := record.tally().census:
        parts.append(census.graded.take(np.isfinite(census.graded.value)))
    return Graded.join(parts)


def status_notes(record: Record, caller: RoutineCaller) -> Iterator[str]:
    """Yield a note on each integer that the routine gives, and that has a few different values."""
    interface = caller.routine.interface
    keys: list[Pick] = [
        x.name for x in interface.arguments if x.kind == "integer" and x.is_writable
    ]
    if interface.result and interface.result.kind == "integer":
        keys.append(RETURNED)
    keys = [key for key in keys if key not in caller.judged]
    if not keys:
        return
    graded = returned_lines(record)
    answers = caller.read(keys, graded.lines.columns)
    answered = np.isfinite(answers.values[:, 0])
    graded = graded.take(answered)
    for key, values in zip(keys, answers.values[answered].T, strict=True):
        codes, counts = np.unique(values, return_counts=True)
        if not 1 < len(codes) <= _MAX_CODES:
            continue
        zero_is_common = np.mean(values == 0) > 0.05  # or else it may be the code for failure
        usual = 0 if zero_is_common else codes[counts.argmax()]
        cases = [f"{x:g} {_where(record, graded, values == x)}" for x in codes if x != usual]
        name = "the alternate return" if interface.has_alternate_returns else "the return code"
        yield (
            f"Its status changes with the pair: {key or name} is {'; '.join(cases)}; elsewhere it "
            f"is {usual:g}. Its answers are judged whatever the status."
        )


def _where(record: Record, graded: Graded, marked: Mask) -> str:
    """Put into words where some lines are: beyond a length, in known places, or by an example."""
    km = graded.lines.distance_km
    if limit := _dividing_length(km[~marked], km[marked]):
        return f"on lines over {format_length(limit)}"
    if limit := _dividing_length(km[marked], km[~marked]):
        return f"on lines under {format_length(limit)}"
    is_distance = record.job.quantity == DISTANCE
    if is_distance and (limit := _dividing_length(graded.value[~marked], graded.value[marked])):
        return f"where it gives over {format_length(limit)}"
    pairs = WeightedPairs(graded, np.ones(graded.size), marked)
    clusters = locate_residual(pairs)
    words = [describe_place(cluster.place) for cluster in clusters]
    if (rest := pairs.outside(clusters)).faulty.any():
        example = format_pair(rest.best_example(rest.faulty).lines.pairs.row(0))
        words.append(f"on some {'other ' if clusters else ''}lines, such as {example}")
    return " and ".join(words)


def _dividing_length(shorter_km: Floats, longer_km: Floats) -> float | None:
    """Find a round length that has one set of lines under it and the other over it, if any does."""
    low, high = shorter_km.max() / _LENGTH_SLACK, longer_km.min() * _LENGTH_SLACK
    if not 1e-3 < low <= high < 2 * low:  # with a wider gap, the length would be a guess
        return None
    roundings = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 18))
    return next(length for length in roundings if low <= length <= high)
