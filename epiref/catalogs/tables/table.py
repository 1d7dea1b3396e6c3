"""The rows of a table: delimited, separated by blanks, or aligned."""

import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from epiref.catalogs.rows import Edit, Position, Row
from epiref.catalogs.tables import cells, values
from epiref.catalogs.tables.headers import PACKED
from epiref.catalogs.tables.layout import Angles, Layout, is_comment
from epiref.catalogs.text import Text
from epiref.earth.angles import plain
from epiref.errors import EpirefError

_MOST_LINES_A_CELL = 50
_SUMS = ("total", "grand total", "average", "合計", "總計", "平均")
# Empty, a rule, or the tags of the web page that the table was saved from.
_NOTHING = re.compile(r"""[\s\ufeff\x1a,;|"，]*|[-=+|:\s]*|```\w*\s*|\s*(</?\w[^<>]*>\s*)+""")
_CLOSING = re.compile(r"(?i)\s*(</pre>|(stop|end)\s*$|number of events\b)")
_UNIT = re.compile(r"-|[(\[]?(k?m|s|°|deg(rees?)?)[ _]?(n(orth)?|e(ast)?)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    text: Text
    layouts: Sequence[Layout]  # a second one reads the rows of aligned text that are out of line
    head: Sequence[str]  # its first lines
    warn: Callable[[str], None]

    @property
    def layout(self) -> Layout:
        return self.layouts[0]

    def rows(self) -> Iterator[Row]:
        layout, hidden = self.layout, []
        within = bool(layout.header_line)  # outside the table, what is not a row is prose
        for number, record in self._records():
            if number > layout.header_line and _CLOSING.match(record):
                within = False
                yield Row(number, record)
            elif number == layout.header_line or _NOTHING.fullmatch(record):
                yield Row(number, record)
            elif is_comment(record):
                if layout.reading(cells.unmarked(record)):
                    hidden.append(number)
                yield Row(number, record)
            elif number < layout.header_line:
                yield Row(
                    number,
                    record,
                    bad=(layout.reading(record) and "a row above the header") or None,
                )
            else:
                row = self._row(number, record)
                within = within or not row.bad or self._has_figures(record)
                yield row if within else Row(number, record)
        if hidden:
            more = f", as are {len(hidden) - 1:,} more" * (len(hidden) > 1)
            self.warn(
                f"{self.text.name}, line {hidden[0]} looks like a row, but is a comment{more}"
            )

    def _has_figures(self, record: str) -> bool:
        row = self.layout.split(record)
        if self.layout.ruler:
            return len(re.findall(r"\d\.\d", record)) > 1
        used = self.layout.coordinate_columns
        full = len(row) == len(self.layout.headers)
        return (full and any(re.search(r"\d", row[i]) for i in used)) or self.layout.has_position(
            row
        )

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
        layout = self.layout
        return bool(layout.reading(line)) and len(layout.split(opening)) > layout.last_used

    def _read(self, record: str) -> tuple[Layout, list[str], Angles]:
        try:
            return self.layout, *self.layout.read(record)
        except EpirefError:
            if spare := next((each for each in self.layouts[1:] if each.reading(record)), None):
                return spare, *spare.read(record)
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
        positions = {}
        level_km = (
            values.level_km(row[layout.level[0]], layout.level[1]) if layout.level else math.nan
        )
        for owner, (lat, lon) in angles.items():
            coarse = (
                owner == "event"
                and (layout.hypocentres or len(angles) == 2)
                and 2 in (len(lat.parts), len(lon.parts))
                and all(len(a.parts) < 3 and "." not in a.parts[-1] for a in (lat, lon))
            )
            positions[owner] = Position(lat.degrees, lon.degrees, coarse, level_km)
        parts = (plain(row[i].replace('""', '"')) for i in layout.names)
        name = layout.joiner.join(filter(None, parts)).encode(errors="replace").decode()
        start, end = (" ".join([row[i] for i in columns]) for columns in layout.dates)
        return Row(number, record, name, positions, distances, (start, end))

    def _distances(self, layout: Layout, row: Sequence[str]) -> dict[str, float]:
        """A row needs one distance. It may lack the other."""
        found, errors = {}, []
        for unit, column in layout.distances.items():
            try:
                found[unit] = values.distance(row[column], unit, decimal_comma=self._commas)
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
        used = [axis.columns[0] for axis in layout.axes]
        units = all(i < len(row) and _UNIT.fullmatch(row[i]) for i in used)
        units |= all(_UNIT.fullmatch(cell) for cell in row if cell)
        return units and number == layout.header_line + 1 and not re.search(r"\d", record)

    @cached_property
    def _commas(self) -> bool:
        """Whether the coordinates have decimal commas."""
        layout = self.layout
        good = [layout.split(line) for line in self.head if layout.reading(line)]
        marks = Counter(c for row in good for axis in layout.axes for c in axis.text(row))
        return marks[","] > marks["."] or (layout.delimiter == ";" and not marks["."])

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        layout = self._read(row.text)[0]
        split = layout.cells(row.text)
        point = "," if self._commas and layout.delimiter != "," else "."
        edits = []
        for axis, degrees in zip(layout.points[owner], (lat, lon), strict=True):
            if axis.style in PACKED:
                raise EpirefError(f"{self.text.name}: {axis.style.upper()} cannot be converted")
            old = [split[i] for i in axis.columns]
            text = values.JOINT.join(cell.text for cell in old)
            new = values.rewritten(text, degrees, point=point, keep_decimals=keep_decimals)
            for cell, part in zip(old, new.split(values.JOINT), strict=True):
                edits.append((cell.start, cell.start + len(cell.text), part))
        return edits
