"""The quantities that code can give, such as a distance or an azimuth, and their units.

Inside epiref a length is always in km and a direction in degrees. A distance that is an angle at
the Earth's centre is held in km too, at 111.195 km a degree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE


@dataclass(frozen=True)
class Unit:
    """A unit in which code may give its answers."""

    name: str  # as --unit takes it
    words: str  # in a sentence
    km: float  # the length of one unit
    degrees: float | None = None  # the size of one unit, if it is an angle


UNITS = {
    unit.name: unit
    for unit in (
        Unit("km", "km", 1.0),
        Unit("m", "metres", 1e-3),
        Unit("mi", "miles", 1.609344),
        Unit("nmi", "nautical miles", 1.852),
        Unit("deg", "degrees", KM_PER_DEGREE, degrees=1.0),
        Unit("rad", "radians", KM_PER_DEGREE * 180 / math.pi, degrees=180 / math.pi),
        Unit("deg-as-km", "degrees", KM_PER_DEGREE),  # of length along the surface
    )
}


class SolvedLines(Protocol):
    """Pairs of points with their geodesics, the depths of the sources and the stations' heights."""

    @property
    def pairs(self) -> Pairs: ...
    @property
    def distance_km(self) -> Floats: ...
    @property
    def azimuth_deg(self) -> Floats: ...
    @property
    def back_azimuth_deg(self) -> Floats: ...
    @property
    def depth_km(self) -> Floats: ...
    @property
    def height_km(self) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """Something that code can give for a pair, with the rules for judging and showing it."""

    name: str  # in --quantity and in the JSON
    words: str = field(compare=False)  # in a sentence
    # The true value for each line, in km or degrees.
    reference: Callable[[SolvedLines, Ellipsoid], Floats] = field(compare=False, repr=False)
    reference_words: str = field(default="geodesic", compare=False)
    units: tuple[str, ...] = field(default=tuple(UNITS), compare=False)  # that code may give it in
    bound_flag: str = field(default="--max-error", compare=False)
    is_direction: bool = field(default=False, compare=False)
    is_central_angle: bool = field(default=False, compare=False)
    # A central angle is recorded as the distance, and a final azimuth as the back-azimuth.
    variant_of: "Quantity | None" = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return self.name

    @property
    def recorded_as(self) -> "Quantity":
        """The quantity under which its answers are tallied and its bound is given."""
        return self.variant_of or self

    @property
    def unit(self) -> Literal["km", "deg"]:
        """The unit in which its values and errors are shown."""
        return "deg" if self.is_direction or self.is_central_angle else "km"

    def in_unit(self, value: float) -> float:
        """Convert a value or an error, as epiref holds it, to the unit in which it is shown."""
        return value / KM_PER_DEGREE if self.is_central_angle else value

    def format(self, value: float, digits: int = 3) -> str:
        """Write a value or an error with its unit, as in ``89.1 m`` or ``0.25°``."""
        if self.unit == "deg":
            return f"{self.in_unit(value):.{digits}g}°"
        return format_length(value, digits=digits)

    def difference(self, values: Floats, others: Floats | float) -> Floats:
        """Subtract the others from the values. Directions differ by at most ±180°."""
        return turn_deg(values - others) if self.is_direction else values - others


def _geodesic_km(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return lines.distance_km


def _central_angle_km(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return np.degrees(reference.central_angle_rad(ellipsoid, lines.pairs)) * KM_PER_DEGREE


def _chord_km(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return reference.chord_km(ellipsoid, lines.pairs, lines.depth_km, lines.height_km)


def _azimuth_deg(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return np.mod(lines.azimuth_deg, 360)


def _back_azimuth_deg(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return np.mod(lines.back_azimuth_deg, 360)


def _final_azimuth_deg(lines: SolvedLines, ellipsoid: Ellipsoid) -> Floats:
    return np.mod(lines.back_azimuth_deg + 180, 360)


def _direction(
    name: str,
    words: str,
    true_value: Callable[[SolvedLines, Ellipsoid], Floats],
    variant_of: Quantity | None = None,
) -> Quantity:
    return Quantity(
        name=name,
        words=words,
        reference=true_value,
        units=("deg", "rad"),
        bound_flag="--max-azimuth-error",
        is_direction=True,
        variant_of=variant_of,
    )


DISTANCE = Quantity(name="distance", words="distance", reference=_geodesic_km)
# The distance of code that gives it in degrees or radians.
CENTRAL_ANGLE = Quantity(
    name="central-angle",
    words="distance",
    reference=_central_angle_km,
    reference_words="central angle",
    is_central_angle=True,
    variant_of=DISTANCE,
)
AZIMUTH = _direction("azimuth", "azimuth", _azimuth_deg)
BACK_AZIMUTH = _direction("back-azimuth", "back-azimuth", _back_azimuth_deg)
# The heading on arrival at point 2, which is the back-azimuth turned by 180°.
FINAL_AZIMUTH = _direction("final-azimuth", "final azimuth", _final_azimuth_deg, BACK_AZIMUTH)
HYPOCENTRAL = Quantity(
    name="hypocentral",
    words="hypocentral distance",
    reference=_chord_km,
    reference_words="straight chord",
    units=("km", "m", "mi", "nmi"),
    bound_flag="--max-hypocentral-error",
)
# The point that code reaches from point 1, given the true azimuth and distance to point 2. Its
# value is the length of the line plus the distance by which it misses point 2.
DESTINATION = Quantity(
    name="destination",
    words="destination",
    reference=_geodesic_km,
    reference_words="end of the geodesic",
)

DIRECTIONS = (AZIMUTH, BACK_AZIMUTH)
QUANTITIES = {  # the choices of --quantity
    quantity.name: quantity
    for quantity in (DISTANCE, AZIMUTH, BACK_AZIMUTH, FINAL_AZIMUTH, HYPOCENTRAL, DESTINATION)
}
