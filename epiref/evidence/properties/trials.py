"""What comes of trying a property on some lines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.quantities import (
    DESTINATION,
    DISTANCE,
    Quantity,
)
from epiref.sampling.space import Lines
from epiref.search.record import Record

# An arccosine in double precision is off by up to 0.14 m at either end of its range.
TOLERANCE_KM = 1e-3
LIMIT_KM = TOLERANCE_KM * (1 + 1e-6)  # output printed to the metre may differ by just one


@dataclass(frozen=True)
class Trial:
    """Which lines could be tried, which broke the property, and how to say so for one."""

    lines: Lines
    tried: Mask
    broken: Mask
    detail: Callable[[int], str]  # reads on from "it"
    gap_km: Floats | None = None  # how far a distance is from what the property asks
    compared_with: Lines | None = None  # other lines, which ought to have the same answers
    raised: Mask | bool = False  # where the code raised, crashed or hung, and returned nothing
    last_digits: Mask | bool = False  # where a direction is off by a few steps of single precision


def ask(
    record: Record, lines: Lines, among: Mask | bool = True, quantity: Quantity | None = None
) -> tuple[Floats, Mask]:
    """The method's values, and which were tried. Outside the domain it owes no answer."""
    tried, values = record.job.space.holds(lines) & among, np.full(lines.size, np.nan)
    batch = record.grade(lines.take(tried), quantity)
    values[tried] = batch.spread(batch.graded.value)
    tried[tried] = batch.tried
    return values, tried


def in_style(record: Record, style: str, lines: Lines) -> Lines:
    return lines.in_style(other=record.job.subject.caller.style != style)


def shown(record: Record, quantity: Quantity, value: float, length_km: float) -> str:
    """An answer for a line of that length."""
    if np.isnan(value):
        return "no answer"
    if quantity == DESTINATION:
        return f"a point {format_length(abs(value - length_km), digits=6)} from the true one"
    if quantity == DISTANCE and record.job.subject.angular:
        return f"{value / KM_PER_DEGREE:.9g}°"
    return f"{value:.9g}°" if quantity.is_direction else f"{value:.9g} km"
