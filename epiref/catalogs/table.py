"""The rows of delimited text: CSV, TSV, FDSN text and whitespace columns."""

import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiref.catalogs import cells, values
from epiref.catalogs.layout import Layout, is_comment
from epiref.catalogs.rows import Edit, Position, Row
from epiref.catalogs.text import Text
from epiref.earth.angles import plain
from epiref.errors import EpirefError

_MOST_LINES_A_CELL = 50
_SUMS = ("total", "grand total", "average", "合計", "總計", "平均")
_NOTHING = re.compile(r"""[\s\ufeff\x1a,;|"，]*|[-=+|:\s]*|```\w*\s*""")  # empty, or a rule
_UNIT = re.compile(r"-|[(\[]?(k?m|s|°|deg(rees?)?)[ _]?(n(orth)?|e(ast)?)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    text: Text
    layout: Layout
    head: Sequence[str]  # its first lines
    warn: Callable[[str], None]

    def rows(self) -> Iterator[Row]:
        layout, begun = self.layout, bool(self.layout.header_line)
        for number, record in self._records():
            if number == layout.header_line or _NOTHING.fullmatch(record):
                yield Row(number, record)
            elif is_comment(record):
                if layout.reads(record.lstrip("#%!/ ")):
                    self.warn(f"{self.text.name}, line {number} looks like a row, but is a comment")
                yield Row(number, record)
            elif number < layout.header_line:
                yield Row(
                    number, record, bad="a row above the header" if layout.reads(record) else None
                )
            else:
                row = self._row(number, record)
                begun = begun or not row.bad or self._has_figures(record)
                yield row if begun else Row(number, record)

    def _has_figures(self, record: str) -> bool:
        """In a file with no header, a line without them that comes before any row is a title."""
        row = self.layout.split(record)
        used = self.layout.coordinate_columns
        return len(row) == len(self.layout.headers) and any(re.search(r"\d", row[i]) for i in used)

    def _records(self) -> Iterator[tuple[int, str]]:
        """Lines, joined where a quoted cell holds a line break, but never over a good row."""
        lines, held = self.text.lines(), deque[tuple[int, str]]()
        while first := held.popleft() if held else next(lines, None):
            number, record = first
            taken: list[tuple[int, str]] = []
            while number > self.layout.header_line and cells.is_open(record, self.layout.delimiter):
                following = held.popleft() if held else next(lines, None)
                taken += [following] if following else []
                if (
                    not following
                    or len(taken) > _MOST_LINES_A_CELL
                    or self._stands_alone(first[1], following[1])
                ):
                    held.extendleft(reversed(taken))
                    record = first[1]
                    break
                record += following[1]
            yield number, record

    def _stands_alone(self, opening: str, line: str) -> bool:
        """Whether a line is a row of its own, and so the quote before it was a stray one."""
        return self.layout.reads(line) and len(self.layout.split(opening)) > self.layout.last_used

    def _row(self, number: int, record: str) -> Row:
        layout = self.layout
        row = layout.split(record)
        try:
            if row[0].lower() in _SUMS:
                raise EpirefError(f"it is a {row[0]!r} row, and not a place")
            self._check_width(row)
            angles = layout.angles(row)
            distance = None
            if layout.distance is not None:
                distance = values.distance(
                    row[layout.distance], layout.unit, decimal_comma=self._commas
                )
        except EpirefError as error:
            return Row(
                number, record, bad=None if self._is_heading(number, record, row) else str(error)
            )
        positions, level_km = {}, math.nan
        if layout.level and layout.level[0] < len(row):
            level_km = values.level_km(row[layout.level[0]], layout.level[1])
        for owner, (lat, lon) in angles.items():
            whole = all(len(a.parts) < 3 and "." not in a.parts[-1] for a in (lat, lon))
            coarse = whole and 2 in (len(lat.parts), len(lon.parts)) and owner == "event"
            hypocentre = layout.hypocentres or len(angles) == 2
            positions[owner] = Position(lat.degrees, lon.degrees, coarse and hypocentre, level_km)
        parts = (plain(row[i].replace('""', '"')) for i in layout.names if i < len(row))
        name = layout.joiner.join(filter(None, parts)).encode(errors="replace").decode()
        return Row(number, record, name, positions, distance)

    def _is_heading(self, number: int, record: str, row: Sequence[str]) -> bool:
        """The header again, where files were joined; or a row of units under it."""
        layout = self.layout
        if list(layout.headers) == cells.split_header(record, layout.delimiter):
            return True
        used = [axis.columns[0] for axis in layout.axes]
        units = all(i < len(row) and _UNIT.fullmatch(row[i]) for i in used)
        units |= all(_UNIT.fullmatch(cell) for cell in row if cell)
        return units and number == layout.header_line + 1 and not re.search(r"\d", record)

    @cached_property
    def _good(self) -> list[list[str]]:
        return [self.layout.split(line) for line in self.head if self.layout.reads(line)]

    @cached_property
    def _commas(self) -> bool:
        """Whether the coordinates have decimal commas."""
        marks = Counter(
            c for row in self._good for axis in self.layout.axes for c in axis.text(row)
        )
        return marks[","] > marks["."] or (self.layout.delimiter == ";" and not marks["."])

    @cached_property
    def _words(self) -> list[bool] | None:
        """Which columns hold words and not numbers, by the rows of the header's own width."""
        rows = [row for row in self._good if len(row) == len(self.layout.headers)]
        return [any(map(_is_word, column)) for column in zip(*rows, strict=True)] or None

    def _check_width(self, row: list[str]) -> None:
        """A row of another width is read only if that cannot have moved the cells in use."""
        layout = self.layout
        width, last = len(layout.headers), layout.last_used
        while width > last + 1 and layout.header_line and not layout.headers[width - 1]:
            width -= 1
        if len(row) >= width and not any(row[len(layout.headers) :]):
            return
        words = self._words or [
            i == width - 1 or _is_word(cell) for i, cell in enumerate(row[:width])
        ]
        if len(row) > width:  # a delimiter inside the first column of words after those in use
            upto = next((i for i in range(last + 1, width) if words[i]), None)
            sound = upto is not None and _is_word(row[upto])
        else:  # cells left off the end; with white space, only words can be missed safely
            upto = len(row) - 1
            sound = len(row) > last and all(words[len(row) :]) and bool(self._words)
            sound |= layout.delimiter not in cells.BLANKS and len(row) > last + 1
        if not sound or any(_is_word(row[i]) and not words[i] for i in range((upto or 0) + 1)):
            raise EpirefError(f"the table has {width} columns, and this row has {len(row)}")

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        split = cells.split(row.text, self.layout.delimiter)
        point = "," if self._commas and self.layout.delimiter != "," else "."
        edits = []
        for axis, degrees in zip(self.layout.points[owner], (lat, lon), strict=True):
            old = [split[i] for i in axis.columns]
            text = values.JOINT.join(cell.text for cell in old)
            new = values.rewritten(text, degrees, point=point, keep_decimals=keep_decimals)
            for cell, part in zip(old, new.split(values.JOINT), strict=True):
                edits.append((cell.start, cell.start + len(cell.text), part))
        return edits


def _is_word(cell: str) -> bool:
    return bool(cell) and not values.is_number(cell)
