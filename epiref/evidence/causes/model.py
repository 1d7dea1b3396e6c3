"""What code would answer, if it had some known patterns and no other fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats
from epiref.plugins.method import Method
from epiref.plugins.quantities import BACK_AZIMUTH, FINAL_AZIMUTH, HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines
from epiref.search.job import Job

# The steps of working out an answer, in order. A model has at most one pattern for each. Given any
# fitted constants last, the function of each step takes and returns:
#   surface  the pairs → their `Surface`
#   scale    the distance → the distance
#   join     the surface distance and the vertical offset → the hypocentral distance
#   depth    the source's depth → the depth that is used
#   height   the station's height → the height that is used
#   twice    the hypocentral distance, the depth and the height → the hypocentral distance
#   turn     the direction, and that at the line's other end → the direction
Step: TypeAlias = Literal["surface", "scale", "join", "depth", "height", "twice", "turn"]
STEPS: tuple[Step, ...] = ("surface", "scale", "join", "depth", "height", "twice", "turn")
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

    def as_usual(self) -> "FittedPattern":
        """Give the pattern the usual values of its constants."""
        return FittedPattern(self, tuple(constant.usual for constant in self.constants))


class FittedPattern(NamedTuple):
    """A pattern with its fitted constants."""

    pattern: Pattern
    constants: tuple[float, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        return self.pattern.function(*arguments, *self.constants)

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
        """Copy the model, with a pattern in place of any other for the same step."""
        kept = [each for each in self.matches if each.pattern.step != match.pattern.step]
        in_order = sorted([*kept, match], key=lambda each: STEPS.index(each.pattern.step))
        return replace(self, matches=tuple(in_order))

    def without(self, match: FittedPattern) -> "CodeModel":
        return replace(self, matches=tuple(each for each in self.matches if each is not match))

    def values(self, lines: Lines) -> Floats:
        """Compute what the modelled code would answer on some lines."""
        by_step = {match.pattern.step: match for match in self.matches}
        with np.errstate(all="ignore"):
            surface = by_step["surface"](lines.pairs) if "surface" in by_step else None
            if self.quantity.is_direction:
                return self._direction(lines, surface, by_step)
            if self.quantity == HYPOCENTRAL:
                return self._hypocentral(lines, surface, by_step)
            if surface:
                km = surface.distance_km
            else:
                given = self.job.subject.as_given(self.quantity)
                km = given.reference(lines, self.job.space.ellipsoid)
            scaled: Floats = by_step["scale"](km) if "scale" in by_step else km
            return scaled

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
