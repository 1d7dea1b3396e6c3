"""How a table is laid out, and whether a line fits that."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median_high

from epiref.catalogs.tables import numbers, separators
from epiref.catalogs.tables.aligned import Ruler
from epiref.catalogs.tables.headers import NUMERIC, TEXTUAL, role_of
from epiref.earth.angles import Angle
from epiref.errors import EpirefError


class NoPosition(EpirefError):
    """A row is sound, but both of its coordinates are blank or stand-ins such as NaN."""


@dataclass(frozen=True)
class Coordinate:
    columns: tuple[int, ...]  # degrees, and any of minutes, seconds and hemisphere
    style: str = ""  # see numbers.angle

    def text(self, row: Sequence[str]) -> str:
        return numbers.BETWEEN_CELLS.join([row[i] for i in self.columns])


Point = tuple[Coordinate, Coordinate]
Rows = Sequence[Sequence[str]]
Angles = dict[str, tuple[Angle, Angle]]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # 0 if there is none
    headers: tuple[str, ...]
    ruler: Ruler | None = None  # for aligned text, in place of the delimiter
    points: Mapping[str, Point] = field(default_factory=dict)  # by owner
    distances: Mapping[str, int] = field(default_factory=dict)  # by unit, the chief one first
    holds_words: tuple[bool | None, ...] = ()  # for each column; None if unknown
    names: tuple[int, ...] = ()
    level: tuple[int, str] | None = None  # the column of depths or heights, and its unit
    dates: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    decimal_commas: bool = False

    @cached_property
    def axes(self) -> dict[str, Coordinate]:
        """Each latitude and longitude, by what --columns calls it."""
        alone = len(self.points) == 1 and not self.distances
        return {
            name if alone else f"{owner}_{name}": axis
            for owner, point in self.points.items()
            for name, axis in zip(("lat", "lon"), point, strict=True)
        }

    @cached_property
    def first_columns(self) -> list[int]:
        """Where each of the axes begins."""
        return [axis.columns[0] for axis in self.axes.values()]

    @cached_property
    def coordinate_columns(self) -> frozenset[int]:
        return frozenset(i for axis in self.axes.values() for i in axis.columns)

    @cached_property
    def last_used(self) -> int:
        return max([*self.coordinate_columns, *list(self.distances.values())[:1]])

    @cached_property
    def width(self) -> int:
        """Less the blank headers that a spreadsheet leaves at the end."""
        headed = [i for i, header in enumerate(self.headers) if header or not self.header_line]
        return 1 + max([self.last_used, *headed])

    @property
    def spaced(self) -> bool:
        return self.delimiter in separators.WHITE_SPACE

    def cells(self, line: str) -> list[separators.Cell]:
        return self.ruler.split(line) if self.ruler else separators.split(line, self.delimiter)

    def split(self, line: str) -> list[str]:
        return [cell.text for cell in self.cells(line)]

    def is_full(self, row: Sequence[str]) -> bool:
        """Whether it has a cell for each header, and no more but blank ones."""
        return len(row) >= self.width and not any(row[len(self.headers) :])

    def fitted_to(self, lines: Sequence[str]) -> "Layout":
        """With what the first lines show: which columns are words, and where the cells stand."""
        full = [row for row in map(self.split, lines) if len(row) == len(self.headers)]
        columns = zip(self.headers, *filter(self.has_position, full), strict=True)
        used = {*self.first_columns, *list(self.distances.values())[:1]}
        return replace(
            self,
            holds_words=tuple(_holds_words(*column) for column in columns),
            ruler=self.ruler.with_usual_places(used, lines) if self.ruler else None,
        )

    def described(self) -> str:
        """The columns in use, much as --columns would give them."""
        used = {role: axis.columns for role, axis in self.axes.items()}
        used |= {f"distance_{unit}".rstrip("_"): (i,) for unit, i in self.distances.items()}
        if self.level:
            kind = "depth" if "event" in self.points else "height"
            used[f"{kind}_{self.level[1]}"] = self.level[:1]
        used["name"] = self.names
        named = {role: "+".join(map(self._column_name, at)) for role, at in used.items() if at}
        return ", ".join(role if name == role else f"{role}={name}" for role, name in named.items())

    def _column_name(self, index: int) -> str:
        header = self.headers[index]
        return header if self.headers.count(header) == 1 else str(index + 1)

    def angles(self, row: Sequence[str]) -> Angles:
        return {
            owner: numbers.position(lat.text(row), lon.text(row), (lat.style, lon.style))
            for owner, (lat, lon) in self.points.items()
        }

    def has_position(self, row: Sequence[str]) -> bool:
        return len(row) > self.last_used and all(
            numbers.is_angle(lat.text(row), "latitude", lat.style)
            and numbers.is_angle(lon.text(row), "longitude", lon.style)
            for lat, lon in self.points.values()
        )

    def coordinates(self, line: str) -> tuple[float, ...] | None:
        """A line's coordinates, if it is a good row."""
        try:
            return tuple(angle.degrees for point in self.read(line)[1].values() for angle in point)
        except EpirefError:
            return None

    def read(self, line: str) -> tuple[list[str], Angles]:
        """A line's cells and positions, or an error if it is not sure that they are those."""
        cells = self.cells(line)
        row = [cell.text for cell in cells]
        if self.ruler and not self.ruler.in_line(line, cells):
            raise EpirefError("it is out of line with the table's columns")
        if not self.is_full(row):
            self._check_other_width(row, line)
        elif self.spaced and not self.ruler and self._may_have_spare_word(row):
            self._check_not_shifted(row, (-1, 1), "")
        clocks = [row[i] for i in self.first_columns if self.spaced and ":" in row[i]]
        if 0 < len(clocks) < len(self.axes):
            raise EpirefError(f"{clocks[0]} is a time of day, where a coordinate should be")
        try:
            return row, self.angles(row)
        except EpirefError:
            if owners := self._owners_without_position(row):
                raise NoPosition(f"the {owners[0]} has no position") from None
            raise

    def _owners_without_position(self, row: Sequence[str]) -> list[str]:
        """List whose coordinates are all missing, if that leaves nothing in the row to use."""
        if self.ruler and not self.ruler.firm:
            return []  # the blanks may only show that the columns are elsewhere
        owners = [
            owner
            for owner, (lat, lon) in self.points.items()
            if all(numbers.is_missing(row[i]) for i in (*lat.columns, *lon.columns))
        ]
        return owners if self.distances or len(owners) == len(self.points) else []

    def _may_have_spare_word(self, row: Sequence[str]) -> bool:
        """With a blank cell, one leaves the count right. It may be a number, as in Zone 12."""
        first = min(self.first_columns)
        ends_a_name = row[first].isdecimal() and row[first - 1][-2:].islower()
        return first > 0 and (ends_a_name or self._words_are_in_place(row) is False)

    def _check_other_width(self, row: Sequence[str], line: str) -> None:
        """A row of another width is read only if that cannot have moved the cells in use."""
        counts = f"the table has {self.width} columns, and this row has {len(row)}"
        surplus = len(row) - self.width
        ends_early = len(row) == self.last_used + 1 and not line.endswith(("\n", "\r"))
        may_be_cut_off = ends_early and not self.holds_words[len(row)]
        lacks_numbers = self.spaced and False in self.holds_words[len(row) :]
        in_place = self._words_are_in_place(row)
        if may_be_cut_off or lacks_numbers or in_place is False or not self.has_position(row):
            raise EpirefError(counts)
        if self.spaced and row[self.last_used].isdecimal():  # it may start a text, as in 5 km N of
            self._check_not_shifted(row, [-1], f"{counts}; ")
        if in_place and (surplus > 0 or not self.spaced):
            return  # a shift would have moved those words too
        # Between blanks, the cells before the coordinates may both lack one and add a word.
        either_way = int(self.spaced and min(self.first_columns) > 0)
        shifts = range(min(surplus, -either_way), max(surplus, either_way) + 1)
        self._check_not_shifted(row, shifts, f"{counts}; ")
        if surplus > 0 and self.likeness([row])[0] == 0:  # as in 35,5,139,75
            raise EpirefError(counts)

    def _check_not_shifted(self, row: Sequence[str], shifts: Iterable[int], preface: str) -> None:
        """Moved along by some cells, its latitude and longitude must be written less alike."""
        decimals, evenness = self.likeness([row])
        for other in self.shifted([row], shifts):
            other_decimals, other_evenness = self.likeness(other)
            is_as_likely = (other_decimals > 0, other_evenness) >= (decimals > 0, evenness)
            if is_as_likely and self.has_position(row):
                both = (", ".join(each[i] for i in self.first_columns) for each in (row, *other))
                raise EpirefError(f"{preface}the position could be ({') or ('.join(both)})")

    def _words_are_in_place(self, row: Sequence[str]) -> bool | None:
        """False if a word stands among numbers, up to the first text after the cells in use.

        True if that text is in its column, and None if there is no such text to tell by.
        """
        for i, (cell, holds_words) in enumerate(zip(row, self.holds_words, strict=False)):
            if holds_words is False and i not in self.coordinate_columns:
                if not numbers.has_digit(cell) and numbers.is_word(cell):
                    return False
            elif holds_words and i > self.last_used and not numbers.is_missing(cell):
                return numbers.is_word(cell) or None
        return None

    def likeness(self, rows: Rows) -> tuple[int, int]:
        """How like a position the cells are: with many decimals, and as many as each other."""
        point = next(iter(self.points.values()))
        usual = [median_high([numbers.decimals(a.text(row)) for row in rows] or [0]) for a in point]
        return min(usual), min(usual) - max(usual)

    def shifted(self, rows: Rows, shifts: Iterable[int]) -> Iterator[Rows]:
        """The rows moved along by each of some numbers of cells, where that gives positions."""
        for shift in filter(None, shifts):
            moved = [row[shift:] if shift > 0 else [*[""] * -shift, *row] for row in rows]
            if all(map(self.has_position, moved)):
                yield moved


def _holds_words(header: str, *cells: str) -> bool | None:
    if role_of(header) in NUMERIC | TEXTUAL:
        return role_of(header) in TEXTUAL
    words = [numbers.is_word(cell) for cell in cells if not numbers.is_missing(cell)]
    return sum(words) >= len(words) / 2 if words else None
