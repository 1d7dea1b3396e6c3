"""A subject: a method for which it is settled how to call it and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    BACK_AZIMUTH,
    CENTRAL_ANGLE,
    DISTANCE,
    FINAL_AZIMUTH,
    Quantity,
)
from epiref.plugins.signature import Pick
from epiref.running import failures
from epiref.running.answers import Answers, NoAnswer
from epiref.running.calling import PythonCaller
from epiref.running.program import ProgramCaller
from epiref.running.routine import Routine, RoutineCaller
from epiref.running.scripts.script import Script

Speed: TypeAlias = Literal["vectorised", "looped", "heavy"]
Caller: TypeAlias = PythonCaller | ProgramCaller | RoutineCaller


class Reply(NamedTuple):
    """The values of one quantity, in km or degrees, for the pairs that were tried."""

    values: Floats
    batch: Answers

    def reason(self, index: int) -> NoAnswer:
        """The reason why the pair in this row has no answer."""
        return self.batch.reasons.get(index) or NoAnswer(
            "bad result", f"returned {self.values[index]}"
        )


@dataclass(frozen=True)
class Source:
    """One function or program of a method, and the quantities that a call of it gives."""

    caller: Caller
    scales: Mapping[Quantity, float]  # to km or degrees, in the order of the caller's picks
    other: Caller | None = None  # the second style, if the code takes both scalars and arrays


class Unjudged(NamedTuple):
    """An item of the result that is not compared with any reference."""

    pick: Pick
    may_be_direction: bool


@dataclass(frozen=True)
class Subject:
    """A method that is ready to be called. Its first source gives the quantity of the verdict."""

    method: Method
    sources: tuple[Source, ...]
    speed: Speed
    forward: bool = False  # the code gives the heading on arrival in place of the back-azimuth
    items: tuple[Pick, ...] = ()  # all that its result offers, or None for a single value
    unjudged: tuple[Unjudged, ...] = ()

    @property
    def caller(self) -> Caller:
        return self.sources[0].caller

    @property
    def quantity(self) -> Quantity:
        return self.method.calling.judged

    @property
    def quantities(self) -> list[Quantity]:
        return [quantity for source in self.sources for quantity in source.scales]

    @property
    def angular(self) -> bool:
        """Whether the code gives its distance as an angle at the Earth's centre."""
        return self.method.calling.angular

    @property
    def language(self) -> str | None:
        """The code's language in lower case, with C++ as C. A program's is not known."""
        function = self.method.function
        if isinstance(function, Routine):
            return "fortran" if function.interface.language == "Fortran" else "c"
        if isinstance(function, Script):
            return function.language.name.lower()
        return None if isinstance(self.caller, ProgramCaller) else "python"

    def as_given(self, quantity: Quantity) -> Quantity:
        """The variant of a quantity that the code gives, such as a central angle for a distance."""
        if quantity == DISTANCE and self.angular:
            return CENTRAL_ANGLE
        if quantity == BACK_AZIMUTH and self.forward:
            return FINAL_AZIMUTH
        return quantity

    def source(self, quantity: Quantity) -> Source:
        return next(source for source in self.sources if quantity in source.scales)

    def ask(
        self,
        quantity: Quantity,
        columns: Sequence[Floats],
        *,
        other: bool = False,
        hurried: bool = False,
    ) -> dict[Quantity, Reply]:
        """Call the code for a quantity, and return it with all else that the same call gives.

        `other` asks for the second style of call. `hurried` shortens the time limit, for code that
        has already hung.
        """
        source = self.source(quantity)
        if self.method.built_in:
            lat1, lon1, lat2, lon2, *vertical = columns
            columns = [lat1, _within_180(lon1), lat2, _within_180(lon2), *vertical]
        caller = source.other if other and source.other else source.caller
        if hurried:
            caller = replace(caller, calling=failures.hurried(caller.calling))
        batch = caller(columns)
        with np.errstate(over="ignore"):
            return {
                each: Reply(batch.values[: batch.tested, column] * scale, batch)
                for column, (each, scale) in enumerate(source.scales.items())
            }

    def distance_km(self, pairs: Pairs) -> Floats:
        """The distance of every pair, with NaN where it is missing or was not tried."""
        values = self.ask(DISTANCE, pairs)[DISTANCE].values
        untried = np.full(pairs.size - len(values), np.nan)
        return np.concatenate([np.where(np.isfinite(values), values, np.nan), untried])

    def destinations(self, columns: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The points that code for a destination returns, in geographic degrees, or NaN."""
        _, lat, lon = self.caller(columns).values.T
        return lat, lon


def _within_180(lon: Floats) -> Floats:
    """Wrap longitudes into ±180°, but spare the search that work, since it has none beyond."""
    return wrap(lon) if abs(lon).max(initial=0) > 180 else lon
