"""A method's answers set against the reference."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.running.subject import Quantity, Reply, Subject
from epiref.sampling.space import Lines

ANGLES: tuple[Quantity, ...] = ("azimuth", "back-azimuth")
_HUGE = 1e100  # errors are capped here, so that their squares stay finite
_METRE_KM, _METRE_DEG = 1e-3, 1e-5


class Graded(NamedTuple):
    """Lines with a method's values and its errors. An error of NaN means no answer."""

    lines: Lines
    value: Floats
    error: Floats

    @classmethod
    def join(cls, parts: Iterable["Graded"]) -> "Graded":
        lines, values, errors = zip(*parts, strict=True)
        return cls(Lines.join(lines), np.concatenate(values), np.concatenate(errors))

    @property
    def size(self) -> int:
        return len(self.value)

    def take(self, which: Mask | Ints | slice) -> "Graded":
        return Graded(self.lines.take(which), self.value[which], self.error[which])

    def breaks(self, bound: float) -> Mask:
        """Which pairs err by more than a bound, or have no answer."""
        return ~(abs(self.error) <= bound)


class Batch(NamedTuple):
    """One call's worth of graded pairs."""

    graded: Graded
    reply: Reply
    untested: int


def truth(quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid, angular: bool = False) -> Floats:
    """The reference value of a quantity, in km or degrees."""
    if quantity == "hypocentral":
        return reference.chord_km(ellipsoid, lines.pairs, lines.depth_km)
    if quantity in ANGLES:
        return np.mod(lines.azimuth_deg if quantity == "azimuth" else lines.back_azimuth_deg, 360)
    if angular:
        return np.degrees(reference.central_angle_rad(ellipsoid, lines.pairs)) * KM_PER_DEGREE
    return lines.distance_km


def is_unique(quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid) -> Mask:
    """Where a direction has one true value: a metre clear of each place where it has several.

    Those are the point itself, a pole, and the stretch of the opposite parallel that two
    shortest lines reach.
    """
    own_lat = lines.lat1 if quantity == "azimuth" else lines.lat2
    far = lines.distance_km > np.pi * ellipsoid.b_km - _METRE_KM
    two_ways = far & (abs(lines.lat1 + lines.lat2) < _METRE_DEG)
    return (lines.distance_km >= _METRE_KM) & (abs(own_lat) < 90 - _METRE_DEG) & ~two_ways


def turn_deg(difference: Floats) -> Floats:
    """A difference of directions, within ±180°."""
    return difference - 360 * np.round(difference / 360)


def grade(
    subject: Subject, ellipsoid: Ellipsoid, lines: Lines, quantities: Iterable[Quantity]
) -> dict[Quantity, Batch]:
    """Ask the method for each quantity, and subtract the reference."""
    batches = {}
    for quantity, reply in subject.ask(lines.pairs, quantities, lines.depth_km).items():
        tried = lines.take(slice(len(reply.values)))
        answered = np.isfinite(reply.values)
        value = reply.values if answered.all() else np.where(answered, reply.values, np.nan)
        error = np.clip(value - truth(quantity, tried, ellipsoid, subject.angular), -_HUGE, _HUGE)
        if quantity in ANGLES:
            error = turn_deg(error) * is_unique(quantity, tried, ellipsoid)
        batches[quantity] = Batch(Graded(tried, value, error), reply, lines.size - tried.size)
    return batches
