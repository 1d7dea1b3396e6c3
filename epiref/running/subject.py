"""A method made ready for audit: how it is called is settled, and nothing it does can escape."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.method import KM_PER_UNIT, Method
from epiref.running.answers import Answers
from epiref.running.calling import PythonCaller
from epiref.running.program import ProgramCaller

Quantity: TypeAlias = Literal["distance", "azimuth", "back-azimuth", "hypocentral"]
Speed: TypeAlias = Literal["vectorised", "looped", "heavy"]
Caller: TypeAlias = PythonCaller | ProgramCaller


class Reply(NamedTuple):
    """One quantity, in km or degrees, for the pairs that were tried."""

    values: Floats
    batch: Answers

    def reason(self, index: int) -> str:
        """Why a pair has no answer."""
        return self.batch.reasons.get(index) or f"returned {self.values[index]}"


@dataclass(frozen=True)
class Subject:
    """A method, and for each quantity that it gives, the caller and column that give it."""

    method: Method
    outputs: Mapping[Quantity, tuple[Caller, int]]
    speed: Speed

    @property
    def caller(self) -> Caller:
        return self.outputs["distance"][0]

    @property
    def angular(self) -> bool:
        """Whether its distance is an angle at the Earth's centre, and not a length."""
        return self.method.calling.unit == "deg"

    def ask(
        self, pairs: Pairs, quantities: Iterable[Quantity], depth_km: Floats | None = None
    ) -> dict[Quantity, Reply]:
        """The named quantities, calling each function once."""
        batches: dict[int, Answers] = {}
        replies = {}
        for quantity in quantities:
            caller, column = self.outputs[quantity]
            if id(caller) not in batches:
                depths = [depth_km] if quantity == "hypocentral" and depth_km is not None else []
                batches[id(caller)] = caller([*pairs, *depths])
            batch = batches[id(caller)]
            values = batch.values[: batch.tested, column]
            if quantity == "distance":
                with np.errstate(over="ignore"):
                    values = values * KM_PER_UNIT[self.method.calling.unit]
            replies[quantity] = Reply(values, batch)
        return replies

    def distance_km(self, pairs: Pairs) -> Floats:
        """The distance of every pair, with NaN where it is missing or was not tried."""
        values = self.ask(pairs, ["distance"])["distance"].values
        return padded(np.where(np.isfinite(values), values, np.nan), pairs.size)


def padded(values: Floats, length: int) -> Floats:
    """Values for the pairs that were tried, and NaN for the rest."""
    return np.concatenate([values, np.full(length - len(values), np.nan)])
