"""How a table is laid out, and whether a line fits that."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from epiref.catalogs.tables import cells, values
from epiref.catalogs.tables.aligned import Ruler
from epiref.catalogs.tables.headers import NUMERIC, WORDY, role_of
from epiref.earth.angles import Angle
from epiref.errors import EpirefError

_COMMENT = re.compile(r'[\s\ufeff"]*(#|//|%|!)')
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
Angles = dict[str, tuple[Angle, Angle]]


@dataclass(frozen=True)
class Coordinate:
    columns: tuple[int, ...]  # degrees, and any of minutes, seconds and hemisphere
    style: str = ""  # see values.angle

    def text(self, row: Sequence[str]) -> str:
        return values.JOINT.join(row[i] for i in self.columns)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # 0 if there is none
    headers: tuple[str, ...]
    ruler: Ruler | None = None  # for aligned text, in place of the delimiter
    points: Mapping[str, tuple[Coordinate, Coordinate]] = field(default_factory=dict)  # by owner
    distances: Mapping[str, int] = field(default_factory=dict)  # by unit, the chief one first
    names: tuple[int, ...] = ()
    joiner: str = " "
    level: tuple[int, str] | None = None  # the column of depths or heights, and its unit
    dates: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())
    hypocentres: bool = True
    wordy: tuple[bool | None, ...] = ()  # whether each column holds words; None if unknown

    @cached_property
    def axes(self) -> list[Coordinate]:
        return [axis for point in self.points.values() for axis in point]

    @cached_property
    def coordinate_columns(self) -> frozenset[int]:
        return frozenset(i for axis in self.axes for i in axis.columns)

    @cached_property
    def last_used(self) -> int:
        return max([*self.coordinate_columns, *list(self.distances.values())[:1]])

    @cached_property
    def by_words(self) -> bool:
        """Whether cells are counted between blanks, so that a blank cell would shift the rest."""
        return self.delimiter in cells.BLANKS and not self.ruler

    def cells(self, line: str) -> list[cells.Cell]:
        return self.ruler.split(line) if self.ruler else cells.split(line, self.delimiter)

    def split(self, line: str) -> list[str]:
        return [cell.text for cell in self.cells(line)]

    def angles(self, row: Sequence[str]) -> Angles:
        return {
            owner: values.position(lat.text(row), lon.text(row), (lat.style, lon.style))
            for owner, (lat, lon) in self.points.items()
        }

    def read(self, line: str) -> tuple[list[str], Angles]:
        """A line's cells and positions, or an error if it is not sure that they are those."""
        found = self.cells(line)
        row = [cell.text for cell in found]
        if not self.ruler:
            self._check_width(row, line)
        elif not self.ruler.in_line(line, found):
            raise EpirefError("it is out of line with the table's columns")
        if self.delimiter in cells.BLANKS:
            starts = [axis.columns[0] for axis in self.axes]
            clocks = [at for at in starts if _CLOCK.fullmatch(row[at])]
            for at in clocks:
                if len(clocks) < len(starts) or (at and _DATE.fullmatch(row[at - 1])):
                    raise EpirefError(f"{row[at]} is a time of day, where a coordinate should be")
        return row, self.angles(row)

    def reading(self, line: str) -> tuple[float, ...] | None:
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

    def fitted(self, lines: Sequence[str]) -> "Layout":
        """With what the first lines show: where the cells stand, or which of them are words."""
        if self.ruler:
            used = {axis.columns[0] for axis in self.axes} | set(list(self.distances.values())[:1])
            return replace(self, ruler=self.ruler.watching(used, lines))
        full = [row for row in map(self.split, lines) if len(row) == len(self.headers)]
        full = [row for row in full if self.has_position(row)]
        wordy: list[bool | None] = []
        for i, role in enumerate(map(role_of, self.headers)):
            seen = [values.is_word(row[i]) for row in full if not values.is_missing(row[i])]
            if role in NUMERIC or role in WORDY:
                wordy.append(role in WORDY)
            else:
                wordy.append(sum(seen) >= len(seen) / 2 if seen else None)
        return replace(self, wordy=tuple(wordy))

    @cached_property
    def _width(self) -> int:
        """Less the blank headers that a spreadsheet leaves at the end."""
        width = len(self.headers)
        while width > self.last_used + 1 and self.header_line and not self.headers[width - 1]:
            width -= 1
        return width

    def _check_width(self, row: Sequence[str], line: str) -> None:
        """A row of another width is read only if that cannot have moved the cells in use."""
        full = len(row) >= self._width and not any(row[len(self.headers) :])
        if full and not self.by_words:
            return
        counts = f"the table has {self._width} columns, and this row has {len(row)}"
        cut_short = len(row) == self.last_used + 1 and not line.endswith(("\n", "\r"))
        if len(row) <= self.last_used or (cut_short and not full and not self.wordy[len(row)]):
            raise EpirefError(counts)
        # The first words after the cells in use are an anchor: a shift would move them too.
        ends = range(self.last_used + 1, min(len(row), len(self.headers)))
        anchor = next((i for i in ends if self.wordy[i] and not values.is_missing(row[i])), None)
        if stray := self._stray_word(row, ends.stop if anchor is None else anchor, full):
            raise EpirefError(f"{stray!r:.40} stands among numbers" if full else counts)
        anchored = anchor is not None and values.is_word(row[anchor])
        if full and (anchored or anchor is None):
            return
        if self.by_words and len(row) < self._width:  # only words can be missed safely
            if any(wordy is False for wordy in self.wordy[len(row) :]):
                raise EpirefError(counts)
        elif anchored:
            return
        elif self.by_words and not full and min(self.coordinate_columns):
            # Spare words must belong to a last column of text.
            last, before = (values.is_word(cell) for cell in row[self._width - 2 :][1::-1])
            if before or not last:
                raise EpirefError(counts)
        if not self.has_position(row):
            raise EpirefError(counts)
        for other in self._shifted(row):
            both = f"the position could be {self._shown(row)} or {self._shown(other)}"
            raise EpirefError(both if full else f"{counts}; {both}")
        whole = any(axis.text(row).lstrip("+-").isdecimal() for axis in self.axes)
        if whole and len(row) > self._width:  # as in 35,5,139,75
            raise EpirefError(counts)

    def _stray_word(self, row: Sequence[str], stop: int, full: bool) -> str | None:
        """A word in a column of numbers. In a full row it can only have come from next door."""
        for i in range(stop):
            if self.wordy[i] is False and values.is_word(row[i]) and not re.search(r"\d", row[i]):
                beside = self.wordy[i + 1 : i + 2] if i > self.last_used else self.wordy[:i][-1:]
                if i not in self.coordinate_columns and (not full or any(beside)):
                    return row[i]
        return None

    def _shifted(self, row: Sequence[str]) -> Iterator[list[str]]:
        """The row with its missing or extra cells put first, where that looks no less right."""
        surplus = len(row) - self._width or 1
        for shift in range(1, surplus + 1) if surplus > 0 else range(surplus, 0):
            other = list(row[shift:]) if shift > 0 else [*[""] * -shift, *row]
            if self.has_position(other) and self.unlikeness(other) <= self.unlikeness(row):
                yield other

    def unlikeness(self, row: Sequence[str]) -> tuple[int, int]:
        """How differently latitude and longitude are written: whole numbers, and decimals."""
        pairs = [[values.decimals(a.text(row)) for a in point] for point in self.points.values()]
        return sum(pair.count(0) for pair in pairs), sum(abs(lat - lon) for lat, lon in pairs)

    def _shown(self, row: Sequence[str]) -> str:
        return f"({', '.join(axis.text(row).replace(values.JOINT, ' ') for axis in self.axes)})"

    def described(self) -> str:
        """The columns in use, much as --columns would give them."""

        def named(columns: Sequence[int]) -> str:
            return "+".join(
                self.headers[i] if self.headers.count(self.headers[i]) == 1 else str(i + 1)
                for i in columns
            )

        used: dict[str, Sequence[int]] = {}
        for owner, point in self.points.items():
            for name, axis in zip(("lat", "lon"), point, strict=True):
                prefix = f"{owner}_" if len(self.points) > 1 or self.distances else ""
                used[prefix + name] = axis.columns
        used |= {f"distance_{unit}".rstrip("_"): [i] for unit, i in self.distances.items()}
        if self.level:
            kind = "depth" if "event" in self.points else "height"
            used[f"{kind}_{self.level[1]}"] = self.level[:1]
        used["name"] = self.names
        pairs = ((role, named(columns)) for role, columns in used.items() if columns)
        return ", ".join(role if name == role else f"{role}={name}" for role, name in pairs)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None
