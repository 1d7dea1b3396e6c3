"""The result of testing a property on some lines, and the helpers that all such tests use."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask
from epiref.plugins.quantities import DESTINATION, Quantity
from epiref.sampling.space import Lines
from epiref.search.record import Record

# Two distances that should be equal may differ by this much. An arccosine in double precision is
# off by up to 0.14 m at either end of its range.
TOLERANCE_KM = 1e-3
LIMIT_KM = TOLERANCE_KM * (1 + 1e-6)  # output that is printed to the metre may differ by just one


@dataclass(frozen=True)
class Trial:
    """Which lines could be tried, which of them broke the property, and how to describe one."""

    lines: Lines
    tried: Mask
    broken: Mask
    detail: Callable[[int], str]  # for a row, the rest of a sentence that starts with "it"
    gap_km: Floats | None = None  # how far a distance is from what the property asks
    compared_with: Lines | None = None  # other lines, which ought to have the same answers
    raised: Mask | bool = False  # where the code raised, crashed or hung, and returned nothing
    last_digits: Mask | bool = False  # where a direction is off by a few steps of single precision


def ask_in_domain(
    record: Record, lines: Lines, among: Mask | bool = True, quantity: Quantity | None = None
) -> tuple[Floats, Mask]:
    """Ask the code for the lines in the domain. Returns the values, and which were tried."""
    tried, values = record.job.space.holds(lines) & among, np.full(lines.size, np.nan)
    batch = record.grade(lines.take(tried), quantity)
    values[tried] = batch.spread(batch.graded.value)
    tried[tried] = batch.tried
    return values, tried


def format_answer(record: Record, quantity: Quantity, value: float, length_km: float) -> str:
    """Write the code's answer for a line of that length, with enough digits to show a breach."""
    if np.isnan(value):
        return "no answer"
    if quantity == DESTINATION:
        return f"a point {format_length(abs(value - length_km), digits=6)} from the true one"
    given = record.job.subject.as_given(quantity)
    return given.format(value, digits=9) if given.unit == "deg" else f"{value:.9g} km"
