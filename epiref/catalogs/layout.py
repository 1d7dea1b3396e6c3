"""How a table is laid out: its delimiter, and which column is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiref.catalogs import cells, values
from epiref.earth.angles import Angle
from epiref.errors import EpirefError

_COMMENT = re.compile(r'[\s\ufeff"]*(#|//|%|!)')


@dataclass(frozen=True)
class Coordinate:
    columns: tuple[int, ...]  # degrees, and any of minutes, seconds and hemisphere
    negative: bool = False

    def text(self, row: Sequence[str]) -> str:
        return values.JOINT.join(row[i] for i in self.columns)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # 0 if there is none
    headers: tuple[str, ...]
    points: Mapping[str, tuple[Coordinate, Coordinate]]  # by owner
    names: tuple[int, ...] = ()
    joiner: str = " "
    distance: int | None = None
    unit: str | None = None
    level: tuple[int, str] | None = None  # the column of depths or heights, and its unit
    hypocentres: bool = True

    @cached_property
    def axes(self) -> list[Coordinate]:
        return [axis for point in self.points.values() for axis in point]

    @cached_property
    def coordinate_columns(self) -> frozenset[int]:
        return frozenset(i for axis in self.axes for i in axis.columns)

    @cached_property
    def last_used(self) -> int:
        return max([*self.coordinate_columns, self.distance or 0])

    def split(self, line: str) -> list[str]:
        return [cell.text for cell in cells.split(line, self.delimiter)]

    def angles(self, row: Sequence[str]) -> dict[str, tuple[Angle, Angle]]:
        return {
            owner: values.position(lat.text(row), lon.text(row), (lat.negative, lon.negative))
            for owner, (lat, lon) in self.points.items()
        }

    def reads(self, line: str) -> bool:
        """Whether a line, on its own, is a good row of full width."""
        row = self.split(line)
        try:
            return len(row) >= len(self.headers) and bool(self.angles(row))
        except EpirefError:
            return False


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None
