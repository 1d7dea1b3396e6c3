"""The rows of a table: delimited, separated by blanks, or aligned."""

import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiref.catalogs.rows import Edit, Position, Row
from epiref.catalogs.tables import numbers, separators
from epiref.catalogs.tables.headers import RUN_TOGETHER
from epiref.catalogs.tables.layout import Angles, Layout, is_comment
from epiref.catalogs.tables.separators import has_open_quote
from epiref.catalogs.text import Text
from epiref.earth.angles import Angle, plain
from epiref.errors import EpirefError

_MOST_LINES_A_CELL = 50
_SUMS = ("total", "grand total", "average", "合計", "總計", "平均")
# Empty, a rule, or the tags of the web page that the table was saved from.
_NOTHING = re.compile(r"""[\s\ufeff\x1a,;|"，]*|[-=+|:\s]*|```\w*\s*|\s*(</?\w[^<>]*>\s*)+""")
_CLOSING = re.compile(r"(?i)\s*(</pre>|(stop|end)\s*$|number of events\b)")
_UNIT = re.compile(r"-|[(\[]?(k?m|s|°|deg(rees?)?)[ _]?(n(orth)?|e(ast)?)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class TextTable:
    text: Text
    layout: Layout
    fallback: Layout | None  # reads the rows of aligned text that are out of line
    head: Sequence[str]  # its first lines
    warn: Callable[[str], None]

    def rows(self) -> Iterator[Row]:
        header_line, commented_out = self.layout.header_line, []
        within = bool(header_line)  # outside the table, what is not a row is prose
        for number, record in self._records():
            row = Row(number, record)
            if number > header_line and _CLOSING.match(record):
                within = False
            elif number == header_line or _NOTHING.fullmatch(record):
                pass  # only text
            elif is_comment(record):
                if self.layout.coordinates(separators.without_comment_mark(record)):
                    commented_out.append(number)
            elif number > header_line:
                row = self._row(number, record)
                within = within or self._looks_like_data(row)
            elif self.layout.coordinates(record):
                row.bad = "a row above the header"
            yield row if within else Row(number, record)
        self._warn_of_comments(commented_out)

    def _warn_of_comments(self, lines: list[int]) -> None:
        if lines:
            more = f", as are {len(lines) - 1:,} more" if len(lines) > 1 else ""
            self.warn(f"{self.text.name}, line {lines[0]} looks like a row, but is a comment{more}")

    def _looks_like_data(self, row: Row) -> bool:
        """Whether it was read, or has figures where the coordinates belong."""
        if not row.bad:
            return True
        layout, cells = self.layout, self.layout.split(row.text)
        if layout.ruler:
            return len(re.findall(r"\d\.\d", row.text)) > 1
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
            while number > layout.header_line and has_open_quote(record, layout.delimiter):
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
        try:
            return self.layout, *self.layout.read(record)
        except EpirefError:
            if self.fallback and self.fallback.coordinates(record):
                return self.fallback, *self.fallback.read(record)
            raise

    def _row(self, number: int, record: str) -> Row:
        try:
            layout, row, angles = self._read(record)
            if row[0].lower() in _SUMS:
                raise EpirefError(f"it is a {row[0]!r} row, and not a place")
            row += [""] * (len(layout.headers) - len(row))
            distances = self._distances(layout, row) if layout.distances else {}
        except EpirefError as error:
            return Row(number, record, bad=None if self._is_heading(number, record) else str(error))
        parts = (plain(row[i].replace('""', '"')) for i in layout.names)
        name = layout.name_joiner.join(filter(None, parts)).encode(errors="replace").decode()
        start, end = (" ".join([row[i] for i in columns]) for columns in layout.dates)
        return Row(number, record, name, _positions(layout, row, angles), distances, (start, end))

    def _distances(self, layout: Layout, row: Sequence[str]) -> dict[str, float]:
        """A row needs one distance. It may lack the other."""
        found, errors, commas = {}, [], self._has_decimal_commas
        for unit, column in layout.distances.items():
            try:
                found[unit] = numbers.distance(row[column], unit, decimal_comma=commas)
            except EpirefError as error:
                errors.append(error)
                found[unit] = math.nan
        if len(errors) == len(found):
            raise errors[0]
        return found

    def _is_heading(self, number: int, record: str) -> bool:
        """The header again, where files were joined; or a row of units under it."""
        layout, row = self.layout, self.layout.split(record)
        if re.findall(r"\w+", " ".join(layout.headers)) == re.findall(r"\w+", record) != []:
            return True
        units = all(i < len(row) and _UNIT.fullmatch(row[i]) for i in layout.first_columns)
        units |= all(_UNIT.fullmatch(cell) for cell in row if cell)
        return units and number == layout.header_line + 1 and not numbers.has_digit(record)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        layout = self.layout
        good = [layout.split(line) for line in self.head if layout.coordinates(line)]
        marks = Counter(c for row in good for axis in layout.axes for c in axis.text(row))
        return marks[","] > marks["."] or (layout.delimiter == ";" and not marks["."])

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        layout = self._read(row.text)[0]
        split = layout.cells(row.text)
        point = "," if self._has_decimal_commas and layout.delimiter != "," else "."
        edits = []
        for axis, degrees in zip(layout.points[owner], (lat, lon), strict=True):
            if axis.style in RUN_TOGETHER:
                raise EpirefError(f"{self.text.name}: {axis.style.upper()} cannot be converted")
            old = [split[i] for i in axis.columns]
            text = numbers.BETWEEN_CELLS.join(cell.text for cell in old)
            new = numbers.rewritten(text, degrees, point=point, keep_decimals=keep_decimals)
            for cell, part in zip(old, new.split(numbers.BETWEEN_CELLS), strict=True):
                edits.append((cell.start, cell.start + len(cell.text), part))
        return edits


def _positions(layout: Layout, row: Sequence[str], angles: Angles) -> dict[str, Position]:
    level_km = numbers.level_km(row[layout.level[0]], layout.level[1]) if layout.level else math.nan
    hypocentres = layout.hypocentres or len(angles) == 2
    positions = {}
    for owner, (lat, lon) in angles.items():
        coarse = owner == "event" and hypocentres and _in_whole_minutes(lat, lon)
        positions[owner] = Position(lat.degrees, lon.degrees, coarse, level_km)
    return positions


def _in_whole_minutes(lat: Angle, lon: Angle) -> bool:
    return max(len(lat.parts), len(lon.parts)) == 2 and "." not in lat.parts[-1] + lon.parts[-1]
