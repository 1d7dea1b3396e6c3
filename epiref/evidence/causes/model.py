"""What code would answer, if it had some known patterns and no other fault."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats
from epiref.plugins.method import Method
from epiref.plugins.quantities import BACK_AZIMUTH, HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines
from epiref.search.job import Job

# The steps of working out an answer, in order. A model has at most one pattern for each.
Step: TypeAlias = Literal["surface", "scale", "join", "depth", "height", "twice", "turn"]
STEPS: tuple[Step, ...] = ("surface", "scale", "join", "depth", "height", "twice", "turn")
MEAN_RADIUS_KM = 6371.0


class Surface(NamedTuple):
    """The lines along some Earth's surface."""

    distance_km: Floats
    azimuth_deg: Floats
    back_azimuth_deg: Floats
    radius_km: float = MEAN_RADIUS_KM  # for a chord through it


class Constant(NamedTuple):
    """One that is fitted: its usual value, and the limits within which the pattern is itself."""

    usual: float
    low: float
    high: float


@dataclass(frozen=True)
class Pattern:
    """One entry of the table. `CodeModel.values` shows what the `function` of each step takes."""

    kind: str
    step: Step
    function: Callable[..., Any]
    sentence: str | Callable[..., str]  # or a function of the fitted constants
    constants: tuple[Constant, ...] = ()
    method: Method | None = None
    is_sphere: bool = False  # its first constant is then the radius
    jump: float = 0.0  # in its values, at whose edge the last bit picks the side

    def as_usual(self) -> "FittedPattern":
        return FittedPattern(self, tuple(constant.usual for constant in self.constants))


class FittedPattern(NamedTuple):
    """A pattern with its fitted constants."""

    pattern: Pattern
    constants: tuple[float, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        return self.pattern.function(*arguments, *self.constants)

    @property
    def sentence(self) -> str:
        words = self.pattern.sentence
        return words if isinstance(words, str) else words(*self.constants)


@dataclass(frozen=True)
class CodeModel:
    """With no match, it is the reference."""

    job: Job
    quantity: Quantity
    matches: tuple[FittedPattern, ...] = ()

    def having(self, match: FittedPattern) -> "CodeModel":
        """This model, with the match in place of any other for its step."""
        kept = [each for each in self.matches if each.pattern.step != match.pattern.step]
        in_order = sorted([*kept, match], key=lambda each: STEPS.index(each.pattern.step))
        return replace(self, matches=tuple(in_order))

    def without(self, match: FittedPattern) -> "CodeModel":
        return replace(self, matches=tuple(each for each in self.matches if each is not match))

    def minus(self, values: Floats, others: Floats) -> Floats:
        return self.quantity.difference(values, others)

    def values(self, lines: Lines) -> Floats:
        at = {match.pattern.step: match for match in self.matches}
        with np.errstate(all="ignore"):
            surface = at["surface"](lines.pairs) if "surface" in at else None
            if self.quantity.is_direction:
                return self._direction(lines, surface, at)
            if self.quantity == HYPOCENTRAL:
                return self._hypocentral(lines, surface, at)
            km = surface.distance_km if surface else self._reference(lines)
            scaled: Floats = at["scale"](km) if "scale" in at else km
            return scaled

    def _reference(self, lines: Lines) -> Floats:
        return self.job.subject.as_given(self.quantity).reference(lines, self.job.space.ellipsoid)

    def _direction(
        self, lines: Lines, surface: Surface | None, at: dict[Step, FittedPattern]
    ) -> Floats:
        along = surface or lines
        own, other = along.azimuth_deg, along.back_azimuth_deg
        if self.quantity == BACK_AZIMUTH:
            own, other = other + 180 * self.job.subject.forward, own
        turned: Floats = at["turn"](own, other) if "turn" in at else own
        return turned

    def _hypocentral(
        self, lines: Lines, surface: Surface | None, at: dict[Step, FittedPattern]
    ) -> Floats:
        depth_km = at["depth"](lines.depth_km) if "depth" in at else lines.depth_km
        height_km = at["height"](lines.height_km) if "height" in at else lines.height_km
        km: Floats
        if "join" in at:
            km = at["join"]((surface or lines).distance_km, depth_km + height_km)
        elif surface:
            source, station = surface.radius_km - depth_km, surface.radius_km + height_km
            half_chord = np.sin(surface.distance_km / surface.radius_km / 2)
            km = np.sqrt((station - source) ** 2 + 4 * source * station * half_chord**2)
        else:
            km = reference.chord_km(self.job.space.ellipsoid, lines.pairs, depth_km, height_km)
        counted: Floats = at["twice"](km, depth_km, height_km) if "twice" in at else km
        return counted
