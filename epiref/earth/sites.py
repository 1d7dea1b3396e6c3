"""Named events and stations, and the distances printed for them: what a reader fills."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sphere import KM_PER_DEGREE

Unit: TypeAlias = Literal["km", "m", "deg"]
KM_IN: dict[Unit, float] = {"km": 1.0, "m": 1e-3, "deg": KM_PER_DEGREE}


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


@dataclass(frozen=True)
class FileRead:
    """What was taken from a file, so that the user can see that it was understood.

    For distances, the first position and the extent are those of the epicentres.
    """

    file: str
    format: str
    columns: str
    holds: str  # events, stations, distances or positions
    count: int
    first_lat: float
    first_lon: float
    south: float
    north: float
    west: float  # east of `east`, where the extent crosses 180°
    east: float
    repeats: int = 0  # rows that named a site again, and were not counted

    @classmethod
    def of(
        cls, file: str, form: str, columns: str, holds: str, lat: Floats, lon: Floats
    ) -> "FileRead":
        around = np.unique(lon)
        gap = int(np.diff(around, prepend=around[-1] - 360).argmax())
        figures = lat[0], lon[0], lat.min(), lat.max(), around[gap], around[gap - 1]
        first_lat, first_lon, south, north, west, east = map(float, figures)
        return cls(
            file, form, columns, holds, len(lat), first_lat, first_lon, south, north, west, east
        )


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
    source: FileRead | None = None

    def __len__(self) -> int:
        return len(self.lat)

    def depths_or_nan(self) -> Floats:
        return np.full(len(self), np.nan) if self.depth_km is None else self.depth_km


@dataclass(frozen=True)
class Skipped:
    """A row of a user's file that could not be read, or that was left out."""

    file: str
    line: int  # 0 where the format has no lines
    reason: str

    def __str__(self) -> str:
        where = f"{self.file}, line {self.line}" if self.line else self.file
        return f"{where}: {self.reason}"


@dataclass(frozen=True, eq=False)
class Bulletin:
    """Pairs, each with the distance that was printed for it."""

    pairs: Pairs
    printed: Floats
    unit: Unit
    places: Sequence[tuple[str, int, str]]  # each row's file, line and station


@dataclass(frozen=True, eq=False)
class Bulletins:
    """What some files print in each unit, the chief one first."""

    by_unit: tuple[Bulletin, ...]
    files: tuple[FileRead, ...] = ()
    skipped: tuple[Skipped, ...] = ()
