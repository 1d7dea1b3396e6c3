"""The rows of a table. Each line is read, is known to hold no position, or is reported."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiref.catalogs.rows import Edit, Position, Row, Want
from epiref.catalogs.tables import numbers, separators
from epiref.catalogs.tables.headers import RUN_TOGETHER, is_coordinate, letters, roles_of
from epiref.catalogs.tables.layout import Angles, Layout, NoPosition
from epiref.catalogs.text import Text
from epiref.earth.angles import plain
from epiref.errors import EpirefError

_MOST_LINES_A_CELL = 50
_SUMS = ("total", "grand total", "average", "合計", "總計", "平均")
# No letter or digit, as in a rule; or the marks of the page that the table was saved from.
_NOTHING = re.compile(r"[\W_]*|```\w*\s*|\s*(</?\w[^<>]*>\s*)+")
_CLOSING = re.compile(r"(?i)\s*(</pre>|(stop|end)\s*$|number of events\b)")
_UNIT = re.compile(r"(?i)-|\(.*\)|\[.*\]|(k?m|s|°|deg(rees?)?)[ _]?([nsew]|north|east)?")


@dataclass(frozen=True)
class TextTable:
    text: Text
    want: Want
    layouts: Sequence[Layout]  # a second one reads the rows that the first cannot
    warn: Callable[[str], None]

    @cached_property
    def layout(self) -> Layout:
        return self.layouts[0]

    def rows(self) -> Iterator[Row]:
        header_line, unread = self.layout.header_line, []
        within = bool(header_line)  # outside the table, what is not a row is prose
        for number, record in self._records():
            row = Row(number, record)
            is_closing = number > header_line and _CLOSING.match(record)
            if is_closing or number == header_line or _NOTHING.fullmatch(record):
                within = within and not is_closing
            elif separators.is_comment(record):
                if self.layout.coordinates(separators.without_comment_mark(record)):
                    unread.append(number)
            elif number > header_line and (within or self._starts_rows(record)):
                row, within = self._row(number, record), True
            elif self.layout.coordinates(record):
                row.bad = "a row above the header"
            elif numbers.has_two_decimals(record):
                unread.append(number)
            yield row
        self._warn_of_unread(unread)

    def _warn_of_unread(self, lines: list[int]) -> None:
        if lines:
            more = f", as are {len(lines) - 1:,} more" if len(lines) > 1 else ""
            what = "looks like a row, but is a comment or is outside the table"
            self.warn(f"{self.text.name}, line {lines[0]} {what}{more}")

    def _starts_rows(self, line: str) -> bool:
        """Whether it has a position, or is as wide as the table with a number in place of one."""
        layout, cells = self.layout, self.layout.split(line)
        if layout.ruler:
            return numbers.has_two_decimals(line) or bool(layout.coordinates(line))
        if len(cells) == len(layout.headers):
            return any(numbers.has_digit(cells[i]) for i in layout.coordinate_columns)
        return layout.has_position(cells)

    def _records(self) -> Iterator[tuple[int, str]]:
        """Lines, joined where a quoted cell holds a line break, but never over a good row."""
        layout, lines, put_back = self.layout, self.text.lines(), deque[tuple[int, str]]()

        def next_line() -> tuple[int, str] | None:
            return put_back.popleft() if put_back else next(lines, None)

        for number, first in iter(next_line, None):
            record, taken = first, []
            while number > layout.header_line and separators.has_open_quote(
                record, layout.delimiter
            ):
                if line := next_line():
                    taken.append(line)
                if not line or len(taken) > _MOST_LINES_A_CELL or self._are_apart(first, line[1]):
                    put_back.extendleft(reversed(taken))
                    record = first
                    break
                record += line[1]
            yield number, record

    def _are_apart(self, first: str, line: str) -> bool:
        """Whether a line is a row of its own, and so the quote before it was a stray one."""
        layout = self.layout
        return bool(layout.coordinates(line)) and len(layout.split(first)) > layout.last_used

    def _read(self, record: str) -> tuple[Layout, list[str], Angles]:
        errors = []
        for layout in self.layouts:
            try:
                return layout, *layout.read(record)
            except EpirefError as error:
                errors.append(error)
        raise next((error for error in errors if isinstance(error, NoPosition)), errors[0])

    def _row(self, number: int, record: str) -> Row:
        try:
            layout, row, angles = self._read(record)
            if row[0].lower() in _SUMS:
                raise EpirefError(f"it is a {row[0]!r} row, and not a place")
            row += [""] * (len(layout.headers) - len(row))
            distances = _distances(layout, row) if layout.distances else {}
        except EpirefError as error:
            if self._is_heading(number, record):
                return Row(number, record)
            if isinstance(error, NoPosition):
                return Row(number, record, left_out=str(error))
            return Row(number, record, bad=str(error))
        parts = filter(None, (plain(row[i].replace('""', '"')) for i in layout.names))
        name = (" " if self.want == "event" else ".").join(parts).encode(errors="replace").decode()
        start, end = (" ".join([row[i] for i in columns]) for columns in layout.dates)
        level = math.nan
        if layout.level:
            column, unit = layout.level
            level = numbers.level_km(row[column], unit, decimal_comma=layout.decimal_commas)
        positions = {}
        for owner, (lat, lon) in angles.items():
            coarse = (
                owner == "event" and self._has_hypocentres and numbers.in_whole_minutes(lat, lon)
            )
            positions[owner] = Position(lat.degrees, lon.degrees, coarse, level)
        return Row(number, record, name, positions, distances, (start, end))

    @cached_property
    def _roles(self) -> list[str]:
        return roles_of(self.layout.headers)

    @cached_property
    def _has_hypocentres(self) -> bool:
        only_stations = "station_name" in self._roles and len(self.layout.points) == 1
        return self.want == "any" and not only_stations

    def _is_heading(self, number: int, record: str) -> bool:
        """A row of units; or the header again, where files were joined. None may move a column."""
        layout, row = self.layout, self.layout.split(record)
        if letters(record) == letters("".join(layout.headers)):
            return True
        in_place = all(roles_of(row)[i : i + 1] == [self._roles[i]] for i in layout.first_columns)
        if layout.header_line and sum(map(is_coordinate, row)) > 1 and not in_place:
            raise EpirefError(
                f"{self.text.name}, line {number}: a second header, in another order than line "
                f"{layout.header_line}; save each table in a file of its own"
            )
        units = all(i < len(row) and _UNIT.fullmatch(row[i]) for i in layout.first_columns)
        units |= all(_UNIT.fullmatch(cell) for cell in row if cell)
        return units and number == layout.header_line + 1 and not numbers.has_digit(record)

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        layout = self._read(row.text)[0]
        split = layout.cells(row.text)
        point = "," if layout.decimal_commas and layout.delimiter != "," else "."
        edits = []
        for axis, degrees in zip(layout.points[owner], (lat, lon), strict=True):
            if axis.style in RUN_TOGETHER:
                raise EpirefError(f"{self.text.name}: {axis.style.upper()} cannot be converted")
            old = [split[i] for i in axis.columns]
            text = numbers.BETWEEN_CELLS.join(cell.text for cell in old)
            new = numbers.rewritten(text, degrees, point=point, keep_decimals=keep_decimals)
            for cell, part in zip(old, new.split(numbers.BETWEEN_CELLS), strict=True):
                edits.append((cell.start, cell.end, part))
        return edits


def _distances(layout: Layout, row: Sequence[str]) -> dict[str, float]:
    """A row needs one distance. It may lack the other."""
    found, errors = dict.fromkeys(layout.distances, math.nan), []
    for unit, column in layout.distances.items():
        try:
            found[unit] = numbers.distance(row[column], unit, decimal_comma=layout.decimal_commas)
        except EpirefError as error:
            errors.append(error)
    if len(errors) == len(found):
        raise errors[0]
    return found
