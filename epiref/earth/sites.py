"""The data that is read from users' files: events, stations and printed distances."""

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
    """A list of names, kept in one buffer.

    As separate strings, a large catalogue's names would take more memory than the audit itself.
    """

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
    """A summary of what was read from a file, so that the user can see that it was understood.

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
    west: float  # greater than `east` if the extent crosses 180°
    east: float
    repeats: int = 0  # rows that named a site again, and were not counted

    @classmethod
    def of(
        cls, file: str, form: str, columns: str, holds: str, lat: Floats, lon: Floats
    ) -> "FileRead":
        """Summarise the positions in a file."""
        # The extent in longitude is the whole circle, less the widest gap between positions.
        sorted_lon = np.unique(lon)
        after_gap = int(np.diff(sorted_lon, prepend=sorted_lon[-1] - 360).argmax())
        return cls(
            file=file,
            format=form,
            columns=columns,
            holds=holds,
            count=len(lat),
            first_lat=float(lat[0]),
            first_lon=float(lon[0]),
            south=float(lat.min()),
            north=float(lat.max()),
            west=float(sorted_lon[after_gap]),
            east=float(sorted_lon[after_gap - 1]),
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
    """The distances printed in some files: a `Bulletin` for each unit, the main unit first."""

    by_unit: tuple[Bulletin, ...]
    files: tuple[FileRead, ...] = ()
    skipped: tuple[Skipped, ...] = ()
