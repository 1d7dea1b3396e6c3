"""What code would answer, if it had some known patterns and no other fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sphere import bearing
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    BACK_AZIMUTH,
    DESTINATION,
    FINAL_AZIMUTH,
    HYPOCENTRAL,
    Quantity,
)
from epiref.sampling.space import Lines
from epiref.search.job import Job

# The steps of working out an answer. A model has at most one pattern for each, and its error is
# split among them in this order. Given any fitted constants last, the function of each step takes
# and returns:
#   surface  the pairs → their `Surface`
#   term     some `Terms` inside the surface's formula → the same, altered
#   scale    the distance → the distance
#   inputs   the code's arguments, as `Terms` with the names that `Lines` has → the same, altered
#   join     the surface distance and the vertical offset → the hypocentral distance
#   depth    the source's depth → the depth that is used
#   height   the station's height → the height that is used
#   twice    the hypocentral distance, the depth and the height → the hypocentral distance
#   turn     the direction, and that at the line's other end → the direction
Step: TypeAlias = Literal[
    "surface", "term", "scale", "inputs", "join", "depth", "height", "twice", "turn"
]
STEPS: tuple[Step, ...] = get_args(Step)
Terms: TypeAlias = dict[str, Any]  # values by name, with angles in degrees
Alter: TypeAlias = Callable[[Terms], Terms]
Points: TypeAlias = tuple[Floats, Floats]  # latitudes and longitudes
MEAN_RADIUS_KM = 6371.0


class Surface(NamedTuple):
    """The lengths and directions of lines on some model of the Earth's surface."""

    distance_km: Floats
    azimuth_deg: Floats
    back_azimuth_deg: Floats
    radius_km: float = MEAN_RADIUS_KM  # for a chord through it


class Constant(NamedTuple):
    """A constant to be fitted: its usual value, and the limits beyond which the fit is refused."""

    usual: float
    low: float
    high: float


class Words(NamedTuple):
    """What a report says of a cause."""

    title: str  # for a table: about 50 characters at most
    sentence: str
    remedy: str  # what to change in the code


@dataclass(frozen=True)
class Pattern:
    """A known approximation or mistake, as a function that replaces one step of the answer."""

    kind: str
    step: Step
    function: Callable[..., Any]
    words: Words | Callable[..., Words]  # or a function of the fitted constants
    constants: tuple[Constant, ...] = ()
    method: Method | None = None  # the built-in formula, if the pattern is one
    is_sphere: bool = False  # its first constant is then the radius
    jump: float = 0.0  # the size of a jump in its values, at which rounding picks the side
    # A surface's way to a destination: the lines and its constants → the `Points` reached.
    direct: Callable[..., Points] | None = None
    # The terms that an alteration needs, or those that a surface lets its keyword `alter` change.
    terms: frozenset[str] = frozenset()
    # Unless it is exact, it may miss by this share of its own effect and still be named.
    tolerance: float = 0.02

    @property
    def misreads(self) -> bool:
        """Whether it is a gross mistake in the units, order or signs of some values."""
        if self.step == "scale":
            return not self.constants
        return self.step in ("inputs", "term") and self.kind not in ("place", "slip")

    def as_usual(self) -> "FittedPattern":
        """Give the pattern the usual values of its constants."""
        return FittedPattern(self, tuple(constant.usual for constant in self.constants))


class FittedPattern(NamedTuple):
    """A pattern with its fitted constants."""

    pattern: Pattern
    constants: tuple[float, ...] = ()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.pattern.function(*arguments, *self.constants, **keywords)

    @property
    def words(self) -> Words:
        words = self.pattern.words
        return words if isinstance(words, Words) else words(*self.constants)


@dataclass(frozen=True)
class CodeModel:
    """A model of the code, as the patterns that it has. A model with none is the reference."""

    job: Job
    quantity: Quantity
    matches: tuple[FittedPattern, ...] = ()

    def having(self, match: FittedPattern) -> "CodeModel":
        """Copy the model, with a pattern in place of any other for the same step.

        A mistake of units also replaces any other, since two together can imitate a lost term.
        """
        kept = [each for each in self.matches if each.pattern.step != match.pattern.step]
        if match.pattern.kind == "degrees-for-radians":
            kept = [each for each in kept if each.pattern.kind != match.pattern.kind]
        in_order = sorted([*kept, match], key=lambda each: STEPS.index(each.pattern.step))
        return replace(self, matches=tuple(in_order))

    def without(self, match: FittedPattern) -> "CodeModel":
        return replace(self, matches=tuple(each for each in self.matches if each is not match))

    @property
    def by_step(self) -> dict[Step, FittedPattern]:
        return {match.pattern.step: match for match in self.matches}

    @property
    def misreads(self) -> bool:
        return any(match.pattern.misreads for match in self.matches)

    def has(self, kind: str) -> bool:
        return any(match.pattern.kind == kind for match in self.matches)

    def as_read(self, lines: Lines) -> Lines:
        """Alter the coordinates, or a destination's arguments, as the modelled code does."""
        alter = self.by_step.get("inputs")
        if alter is None:
            return lines
        as_given = lines._replace(azimuth_deg=lines.azimuth_deg % 360)
        return Lines(**alter(as_given._asdict()))

    def values(self, lines: Lines) -> Floats:
        """Compute what the modelled code would answer on some lines."""
        by_step, ellipsoid = self.by_step, self.job.space.ellipsoid
        if self.quantity == DESTINATION:
            misses = reference.inverse(ellipsoid, Pairs(*self._points(lines), *lines[2:4]))
            return lines.distance_km + misses.distance_km
        with np.errstate(all="ignore"):
            lines, surface = self.as_read(lines), None
            if "surface" in by_step:
                surface = by_step["surface"](lines.pairs, **self._alteration_of_terms())
            elif "inputs" in by_step:
                lines = lines._replace(**reference.inverse(ellipsoid, lines.pairs)._asdict())
            if self.quantity.is_direction:
                return self._direction(lines, surface, by_step)
            if self.quantity == HYPOCENTRAL:
                return self._hypocentral(lines, surface, by_step)
            if surface:
                km = surface.distance_km
            else:
                km = self.job.subject.as_given(self.quantity).reference(lines, ellipsoid)
            scaled: Floats = by_step["scale"](km) if "scale" in by_step else km
            return scaled

    def values_to_fit(self, lines: Lines) -> Floats:
        """Compute the model's values, or for a destination the `signed_miss_km` of its points."""
        if self.quantity == DESTINATION:
            return signed_miss_km(lines, self._points(lines))
        return self.values(lines)

    def _alteration_of_terms(self) -> dict[str, FittedPattern]:
        """Make the keyword that alters the surface's formula, if that has the terms to alter."""
        surface, term = self.by_step["surface"], self.by_step.get("term")
        return {"alter": term} if term and term.pattern.terms <= surface.pattern.terms else {}

    def _points(self, lines: Lines) -> Points:
        """Compute the destinations that the modelled code would reach."""
        by_step, lines = self.by_step, self.as_read(lines)
        if "scale" in by_step:
            lines = lines._replace(distance_km=by_step["scale"](lines.distance_km))
        surface = by_step.get("surface")
        if surface and surface.pattern.direct:
            with np.errstate(all="ignore"):
                return surface.pattern.direct(
                    lines, *surface.constants, **self._alteration_of_terms()
                )
        start = lines.lat1, lines.lon1, lines.azimuth_deg, lines.distance_km
        ends, _ = reference.direct(self.job.space.ellipsoid, *start)
        return ends.lat2, ends.lon2

    def _direction(
        self, lines: Lines, surface: Surface | None, by_step: dict[Step, FittedPattern]
    ) -> Floats:
        along = surface or lines
        own, other = along.azimuth_deg, along.back_azimuth_deg
        if self.quantity == BACK_AZIMUTH:
            own, other = other, own
            if self.job.subject.as_given(self.quantity) == FINAL_AZIMUTH:
                own = own + 180
        turned: Floats = by_step["turn"](own, other) if "turn" in by_step else own
        return turned

    def _hypocentral(
        self, lines: Lines, surface: Surface | None, by_step: dict[Step, FittedPattern]
    ) -> Floats:
        depth_km = by_step["depth"](lines.depth_km) if "depth" in by_step else lines.depth_km
        height_km = by_step["height"](lines.height_km) if "height" in by_step else lines.height_km
        km: Floats
        if "join" in by_step:
            km = by_step["join"]((surface or lines).distance_km, depth_km + height_km)
        elif surface:
            source, station = surface.radius_km - depth_km, surface.radius_km + height_km
            half_chord = np.sin(surface.distance_km / surface.radius_km / 2)
            km = np.sqrt((station - source) ** 2 + 4 * source * station * half_chord**2)
        else:
            km = reference.chord_km(self.job.space.ellipsoid, lines.pairs, depth_km, height_km)
        counted: Floats = by_step["twice"](km, depth_km, height_km) if "twice" in by_step else km
        return counted


def signed_miss_km(lines: Lines, points: Points) -> Floats:
    """Measure how far to the north-east of each line's end a point lies.

    A destination is fitted by this, since the size of a miss does not show to which side it falls.
    """
    lat, lon = points
    east, north, _ = bearing(*np.radians([lines.lat2, lat, lon - lines.lon2]))
    miss_km: Floats = MEAN_RADIUS_KM * (east + north) / np.sqrt(2)
    return miss_km
