"""Pairs that are given, and not searched for."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epiref.analysis.space import Lines
from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Pairs


class Names:
    """A list of names in one buffer. As strings, a large catalogue's would outweigh the audit."""

    def __init__(self) -> None:
        self._text, self._ends = bytearray(), array("Q", [0])

    def append(self, name: str) -> None:
        self._text += name.encode()
        self._ends.append(len(self._text))

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, index: int) -> str:
        return self._text[self._ends[index] : self._ends[index + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self[index] for index in range(len(self)))


@dataclass(frozen=True, eq=False)
class Sites:
    """Events or stations."""

    lat: Floats
    lon: Floats
    names: Names = field(default_factory=Names)

    def __len__(self) -> int:
        return len(self.lat)


@dataclass(frozen=True, eq=False)
class Listing:
    """Every event with every station if `crossed`, and otherwise each with its own."""

    events: Sites
    stations: Sites
    crossed: bool

    @classmethod
    def of(cls, pairs: Pairs) -> "Listing":
        return cls(Sites(*pairs[:2]), Sites(*pairs[2:]), crossed=False)

    @property
    def size(self) -> int:
        return len(self.events) * (len(self.stations) if self.crossed else 1)

    def ends(self, serials: Ints) -> tuple[Ints, Ints]:
        """The event and the station of each numbered pair."""
        return np.divmod(serials, len(self.stations)) if self.crossed else (serials, serials)

    def pairs(self, serials: Ints) -> Pairs:
        event, station = self.ends(serials)
        first, second = self.events, self.stations
        return Pairs(first.lat[event], first.lon[event], second.lat[station], second.lon[station])

    def lines(self, ellipsoid: Ellipsoid, serials: Ints) -> Lines:
        pairs = self.pairs(serials)
        lines = Lines.of(pairs, reference.inverse(ellipsoid, pairs))
        return lines._replace(serial=serials.astype(float))

    def spread(self, count: int) -> Ints:
        """The numbers of all the pairs, or of a fixed random choice if there are too many."""
        if self.size <= count:
            return np.arange(self.size)
        return np.unique(np.random.default_rng(0).integers(self.size, size=count))


@dataclass(frozen=True)
class Skipped:
    """A row of a user's file that could not be read."""

    file: str
    line: int
    reason: str


@dataclass(frozen=True, eq=False)
class Bulletin:
    """Pairs, each with the distance that was printed for it."""

    pairs: Pairs
    printed: Floats
    unit: Literal["km", "m", "deg"]
    lines: Sequence[int]
    names: Sequence[str]
    skipped: Sequence[Skipped]
