"""How a table is laid out, and whether a line fits that."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from epiref.catalogs.tables import numbers, separators
from epiref.catalogs.tables.aligned import Ruler
from epiref.catalogs.tables.headers import NUMERIC, TEXTUAL, role_of
from epiref.earth.angles import Angle
from epiref.errors import EpirefError

_COMMENT = re.compile(r'[\s\ufeff"]*(#|//|%|!)')
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
Angles = dict[str, tuple[Angle, Angle]]


@dataclass(frozen=True)
class Coordinate:
    columns: tuple[int, ...]  # degrees, and any of minutes, seconds and hemisphere
    style: str = ""  # see numbers.angle

    def text(self, row: Sequence[str]) -> str:
        return numbers.BETWEEN_CELLS.join(row[i] for i in self.columns)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # 0 if there is none
    headers: tuple[str, ...]
    ruler: Ruler | None = None  # for aligned text, in place of the delimiter
    points: Mapping[str, tuple[Coordinate, Coordinate]] = field(default_factory=dict)  # by owner
    distances: Mapping[str, int] = field(default_factory=dict)  # by unit, the chief one first
    names: tuple[int, ...] = ()
    name_joiner: str = " "
    level: tuple[int, str] | None = None  # the column of depths or heights, and its unit
    dates: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    hypocentres: bool = True
    holds_words: tuple[bool | None, ...] = ()  # for each column; None if unknown

    @cached_property
    def axes(self) -> list[Coordinate]:
        return [axis for point in self.points.values() for axis in point]

    @cached_property
    def axis_roles(self) -> list[str]:
        """What --columns calls each of the axes."""
        if len(self.points) == 1 and not self.distances:
            return ["lat", "lon"]
        return [f"{owner}_{axis}" for owner in self.points for axis in ("lat", "lon")]

    @cached_property
    def first_columns(self) -> list[int]:
        """Where each of the axes begins."""
        return [axis.columns[0] for axis in self.axes]

    @cached_property
    def coordinate_columns(self) -> frozenset[int]:
        return frozenset(i for axis in self.axes for i in axis.columns)

    @cached_property
    def last_used(self) -> int:
        return max([*self.coordinate_columns, *list(self.distances.values())[:1]])

    @cached_property
    def spaced(self) -> bool:
        return self.delimiter in separators.WHITE_SPACE

    @cached_property
    def counts_words(self) -> bool:
        """Whether cells are counted between blanks, so that a blank cell would shift the rest."""
        return self.spaced and not self.ruler

    def cells(self, line: str) -> list[separators.Cell]:
        return self.ruler.split(line) if self.ruler else separators.split(line, self.delimiter)

    def split(self, line: str) -> list[str]:
        return [cell.text for cell in self.cells(line)]

    def angles(self, row: Sequence[str]) -> Angles:
        return {
            owner: numbers.position(lat.text(row), lon.text(row), (lat.style, lon.style))
            for owner, (lat, lon) in self.points.items()
        }

    def read(self, line: str) -> tuple[list[str], Angles]:
        """A line's cells and positions, or an error if it is not sure that they are those."""
        cells = self.cells(line)
        row = [cell.text for cell in cells]
        if self.ruler:
            if not self.ruler.in_line(line, cells):
                raise EpirefError("it is out of line with the table's columns")
        elif len(row) < self._width or any(row[len(self.headers) :]):
            self._check_other_width(row, line)
        elif self.spaced:
            self._check_counted_row(row)
        if self.spaced:
            self._check_not_times(row)
        return row, self.angles(row)

    def coordinates(self, line: str) -> tuple[float, ...] | None:
        """A line's coordinates, if it is a good row."""
        try:
            return tuple(angle.degrees for point in self.read(line)[1].values() for angle in point)
        except EpirefError:
            return None

    def has_position(self, row: Sequence[str]) -> bool:
        try:
            return len(row) > self.last_used and bool(self.angles(row))
        except EpirefError:
            return False

    def fitted_to(self, lines: Sequence[str]) -> "Layout":
        """With what the first lines show: where the cells stand, or which of them are words."""
        if self.ruler:
            used = {*self.first_columns, *list(self.distances.values())[:1]}
            return replace(self, ruler=self.ruler.with_usual_places(used, lines))
        full = [row for row in map(self.split, lines) if len(row) == len(self.headers)]
        columns = zip(self.headers, *filter(self.has_position, full), strict=True)
        return replace(self, holds_words=tuple(_holds_words(*column) for column in columns))

    def described(self) -> str:
        """The columns in use, much as --columns would give them."""
        used = {role: axis.columns for role, axis in zip(self.axis_roles, self.axes, strict=True)}
        used |= {f"distance_{unit}".rstrip("_"): (i,) for unit, i in self.distances.items()}
        if self.level:
            kind = "depth" if "event" in self.points else "height"
            used[f"{kind}_{self.level[1]}"] = self.level[:1]
        if self.names:
            used["name"] = self.names
        named = {role: "+".join(map(self._column_name, columns)) for role, columns in used.items()}
        return ", ".join(role if name == role else f"{role}={name}" for role, name in named.items())

    def _column_name(self, index: int) -> str:
        header = self.headers[index]
        return header if self.headers.count(header) == 1 else str(index + 1)

    @cached_property
    def _width(self) -> int:
        """Less the blank headers that a spreadsheet leaves at the end."""
        width = len(self.headers)
        while width > self.last_used + 1 and self.header_line and not self.headers[width - 1]:
            width -= 1
        return width

    def _check_not_times(self, row: Sequence[str]) -> None:
        """10:30 is degrees and minutes only if all coordinates are so, and no date is before it."""
        clocks = [i for i in self.first_columns if _CLOCK.fullmatch(row[i])]
        for i in clocks:
            if len(clocks) < len(self.axes) or (i and _DATE.fullmatch(row[i - 1])):
                raise EpirefError(f"{row[i]} is a time of day, where a coordinate should be")

    def _check_counted_row(self, row: Sequence[str]) -> None:
        """Between blanks, a missing cell and a spare word can leave the count of cells right."""
        text_column = self._next_text_column(row)
        for i in self._words_among_numbers(row, text_column):
            neighbour = i + 1 if i > self.last_used else i - 1  # only from there can it have come
            if 0 <= neighbour < len(self.headers) and self.holds_words[neighbour]:
                raise EpirefError(f"{row[i]!r:.40} stands among numbers")
        if text_column is not None and not numbers.is_word(row[text_column]):
            self._check_not_shifted(row, "")

    def _check_other_width(self, row: Sequence[str], line: str) -> None:
        """A row of another width is read only if that cannot have moved the cells in use."""
        text_column = self._next_text_column(row)
        if self._is_cut_short(row, line) or self._words_among_numbers(row, text_column):
            raise EpirefError(self._counts(row))
        if self.spaced and len(row) < self._width:
            if False in self.holds_words[len(row) :]:  # only words can be missed safely
                raise EpirefError(self._counts(row))
        elif text_column is not None and numbers.is_word(row[text_column]):
            return  # a shift would have moved these words too
        elif self.spaced and not self._may_have_spare_words(row):
            raise EpirefError(self._counts(row))
        self._check_not_shifted(row, f"{self._counts(row)}; ")

    def _is_cut_short(self, row: Sequence[str], line: str) -> bool:
        """Whether it lacks a cell in use, or the file may have been cut off within the last one."""
        if len(row) == self.last_used + 1 and not line.endswith(("\n", "\r")):
            return not self.holds_words[len(row)]
        return len(row) <= self.last_used

    def _may_have_spare_words(self, row: Sequence[str]) -> bool:
        """They must belong to a last column of text, unless the coordinates come first."""
        before_last, last = map(numbers.is_word, row[self._width - 2 : self._width])
        return 0 in self.coordinate_columns or (last and not before_last)

    def _next_text_column(self, row: Sequence[str]) -> int | None:
        """The first column of words after those in use, of those that this row fills."""
        later = range(self.last_used + 1, min(len(row), len(self.headers)))
        return next(
            (i for i in later if self.holds_words[i] and not numbers.is_missing(row[i])), None
        )

    def _words_among_numbers(self, row: Sequence[str], stop: int | None) -> list[int]:
        """The columns of numbers, up to `stop`, in which this row has a word."""
        return [
            i
            for i, (cell, words) in enumerate(zip(row[:stop], self.holds_words, strict=False))
            if words is False and i not in self.coordinate_columns and numbers.is_plain_word(cell)
        ]

    def _check_not_shifted(self, row: Sequence[str], preface: str) -> None:
        """Its missing or extra cells might come first. That must give a less likely position."""
        if not self.has_position(row):
            raise EpirefError(self._counts(row))
        surplus = len(row) - self._width or 1
        for shift in range(1, surplus + 1) if surplus > 0 else range(surplus, 0):
            other = shifted(row, shift)
            if self.has_position(other) and self._unlikeness(other) <= self._unlikeness(row):
                both = f"{self._shown(row)} or {self._shown(other)}"
                raise EpirefError(f"{preface}the position could be {both}")
        whole = any(numbers.is_whole(axis.text(row)) for axis in self.axes)
        if whole and len(row) > self._width:  # as in 35,5,139,75
            raise EpirefError(self._counts(row))

    def _unlikeness(self, row: Sequence[str]) -> tuple[int, int]:
        """How differently latitude and longitude are written: whole numbers, and decimals."""
        pairs = [[numbers.decimals(a.text(row)) for a in point] for point in self.points.values()]
        return sum(pair.count(0) for pair in pairs), sum(abs(lat - lon) for lat, lon in pairs)

    def _counts(self, row: Sequence[str]) -> str:
        return f"the table has {self._width} columns, and this row has {len(row)}"

    def _shown(self, row: Sequence[str]) -> str:
        texts = ", ".join(axis.text(row) for axis in self.axes)
        return f"({texts.replace(numbers.BETWEEN_CELLS, ' ')})"


def _holds_words(header: str, *cells: str) -> bool | None:
    if role_of(header) in NUMERIC | TEXTUAL:
        return role_of(header) in TEXTUAL
    words = [numbers.is_word(cell) for cell in cells if not numbers.is_missing(cell)]
    return sum(words) >= len(words) / 2 if words else None


def shifted(row: Sequence[str], shift: int) -> list[str]:
    """A row without its first cells; or, for a negative shift, with blank cells before them."""
    return list(row[shift:]) if shift > 0 else [""] * -shift + list(row)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None
