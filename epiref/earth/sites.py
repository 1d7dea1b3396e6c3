"""Named events and stations, and the distances printed for them: what a reader fills."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from epiref.earth.pairs import Floats, Pairs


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
    """Events or stations.

    Events may have depths (down from sea level), and stations heights (up from it). Each is None
    where the file gives none, and NaN for a row that lacks one.
    """

    lat: Floats
    lon: Floats
    names: Names = field(default_factory=Names)
    depth_km: Floats | None = None
    height_km: Floats | None = None

    def __len__(self) -> int:
        return len(self.lat)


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
