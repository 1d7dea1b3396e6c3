"""Putting places and faults into words, as the results are made."""

from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.lengths import format_length
from epiref.plugins.quantities import Quantity
from epiref.search.places import AroundPoints, Extent, FittedPlace, LengthRange
from epiref.search.record import Record

# A breach is over the bound, and a gross error is more than any rough formula makes. A peak is
# far above the code's own error on ordinary lines.
FaultKind: TypeAlias = Literal["breach", "gross", "peak", "no answer", "hang"]


def describe_place(place: Extent) -> str:
    """Write a place as the end of a sentence, such as "on lines under about 5 km"."""
    if isinstance(place, FittedPlace):
        words = "on lines"
        if place.under_km < np.inf:
            words += f" under about {format_length(place.under_km)}"
        return f"{words} {place.within.value}" if place.within else words
    if isinstance(place, AroundPoints):
        if place.is_one_point:
            return f"with both points near {place.epicentre}"
        ends = {"epicentre": place.epicentre, "station": place.station}
        near = [f"the {end} near {point}" for end, point in ends.items() if point]
        return f"with {' and '.join(near)}"
    if isinstance(place, LengthRange):
        shortest = format_length(place.shortest_km, digits=3)
        longest = format_length(place.longest_km, digits=3)
        if place.shortest_km < 1e-3:
            return f"on some lines of up to {longest}"
        if shortest == longest:
            return f"on some lines of {longest}"
        return f"on some lines of {shortest} to {longest}"
    return str(place.value)


def describe_failure(record: Record, quantity: Quantity, kind: FaultKind) -> str:
    """Write the start of a fault's sentence, such as "It errs by more than the bound"."""
    job, frame = record.job, record.tally(quantity).frame
    subject = job.it_or_its(quantity)
    if kind == "hang":
        return f"{subject} hangs"
    if kind == "no answer":
        return f"It gives no {'answer' if quantity == job.quantity else job.name_of(quantity)}"
    if kind == "gross":
        level = "10°" if quantity.is_direction else "2%"
    elif frame.bound:
        level = "the bound"
    else:
        level = _format_roughly(record, quantity, frame.fault_level.absolute)
    return f"{subject} errs by more than {level}"


def describe_peak(
    record: Record, quantity: Quantity, place: Extent, inside: float, outside: float
) -> str:
    """Write the largest error in a place, and that outside it if it is far smaller."""
    searched_everywhere = not record.tally(quantity).untested
    subject, size = record.job.it_or_its(quantity), _format_roughly(record, quantity, inside)
    sentence = f"{subject} errs by up to about {size} {describe_place(place)}"
    if outside < inside / 4 and searched_everywhere:
        sentence += f", and {_format_roughly(record, quantity, outside)} elsewhere"
    return sentence


def _format_roughly(record: Record, quantity: Quantity, error: float) -> str:
    """Write an error to two digits with no exponent. A central angle gets its length too."""
    given = record.job.subject.as_given(quantity)
    if given.unit == "km":
        return given.format(error, digits=2)
    degrees = np.format_float_positional(given.in_unit(error), 2, fractional=False, trim="-")
    if given.is_central_angle:
        return f"{degrees}° ({quantity.format(error, digits=2)})"
    return f"{degrees}°"
