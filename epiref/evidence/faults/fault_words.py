"""What a fault's sentence says that the code does."""

from functools import partial

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.quantities import (
    DISTANCE,
    Quantity,
)
from epiref.search.grading import Graded
from epiref.search.places import Place
from epiref.search.record import Record
from epiref.search.refine import largest_in


def peak_sentence(
    record: Record, quantity: Quantity, seen: Graded, where: str, holds: Place
) -> str:
    """The largest error in a place and outside it, each climbed to from the pairs seen."""
    there = largest_in(record, quantity, seen, holds)
    elsewhere = largest_in(record, quantity, seen, lambda lines: ~holds(lines))
    subject, size = record.job.it_or_its(quantity), partial(_size, record, quantity)
    sentence = f"{subject} errs by up to about {size(there)} {where}"
    if elsewhere < there / 4 and not record.tally(quantity).untested:
        return f"{sentence}, and {size(elsewhere)} elsewhere"
    return sentence


def what_it_does(record: Record, quantity: Quantity, kind: str) -> str:
    frame, subject = record.tally(quantity).frame, record.job.it_or_its(quantity)
    slight = "the bound" if frame.bound else _size(record, quantity, frame.fault_level.absolute)
    missing = "answer" if quantity == record.job.quantity else record.job.name_of(quantity)
    return {
        "breach": f"{subject} errs by more than {slight}",
        "gross": f"{subject} errs by more than {'10°' if frame.is_direction else '2%'}",
        "no answer": f"It gives no {missing}",
        "hang": f"{subject} hangs",
    }[kind]


def _size(record: Record, quantity: Quantity, error: float) -> str:
    """An error to two digits, as an angle if the code returns one."""
    if record.tally(quantity).frame.is_direction:
        return _degrees(error)
    length = format_length(error, digits=2)
    if quantity == DISTANCE and record.job.subject.angular:
        return f"{_degrees(error / KM_PER_DEGREE)} ({length})"
    return length


def _degrees(angle: float) -> str:
    return np.format_float_positional(angle, 2, fractional=False, trim="-") + "°"
