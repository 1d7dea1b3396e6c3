"""Aligned text, cut by the places of its columns, so that a blank cell shifts nothing.

A strip is a stretch of places that the rows write on. It belongs to the header that stands over it.
"""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.headers import is_coordinate, role_of
from epiref.catalogs.tables.separators import HEADER_WORD, Cell, without_comment_mark
from epiref.earth.angles import Axis

_WORD = re.compile(r"\S+")
_START_OF_PHRASE = re.compile(r"\s\s\S+\s[^\W\d]")


class Span(NamedTuple):
    start: int
    end: int
    header: str = ""

    def overlap(self, other: "Span") -> int:
        return min(self.end, other.end) - max(self.start, other.start)

    def is_flush(self, other: "Span") -> bool:
        """Whether the two start together, end together, or have one centre."""
        left, right = self.start - other.start, self.end - other.end
        return left == 0 or right == 0 or abs(left + right) <= 1


def _display_places(line: str, wide: bool) -> Sequence[int]:
    """Where each character is shown. If `wide`, a Chinese or Japanese one takes two places."""
    if not wide or line.isascii():
        return range(len(line) + 1)
    return [0, *accumulate(1 + (unicodedata.east_asian_width(c) in "WF") for c in line)]


def _run_together(left: Cell, right: Cell) -> bool:
    return bool(left.text and right.text) and left.end > right.start


@dataclass(frozen=True)
class Ruler:
    starts: tuple[int, ...]
    ends: tuple[int, ...]
    wide: bool
    firm: bool  # the headers line up with their columns too well for it to be chance
    # For each column in use, where most of its cells start, end, or have their middle or point.
    usual_places: tuple[tuple[int, frozenset[tuple[str, int]]], ...] = ()

    def split(self, line: str) -> list[Cell]:
        """A word goes to each column that it touches. In a gap it goes with the text beside it."""
        at, cells = _display_places(line, self.wide), [Cell("", 0)] * len(self.starts)
        last = 0
        for word in _WORD.finditer(line):
            start, end = word.span()
            first = bisect_right(self.ends, at[start])
            behind = bisect_left(self.starts, at[end]) - 1
            if first > behind and _START_OF_PHRASE.match(line, max(start - 2, 0)):
                behind = min(first, len(cells) - 1)
            last = max(behind, last)
            for column in range(min(first, last), last + 1):
                begins = cells[column].start if cells[column].text else start
                cells[column] = Cell(line[begins:end], begins)
        return cells

    def _places_of(self, line: str, cell: Cell) -> set[tuple[str, int]]:
        at = _display_places(line, self.wide)
        start, end = at[cell.start], at[cell.end]
        point = start + len(re.split("[.,]", cell.text)[0])
        middles = {("middle", (start + end + half) // 2) for half in (0, 1)}
        return {("start", start), ("end", end), ("point", point), *middles}

    def with_usual_places(self, columns: Collection[int], lines: Sequence[str]) -> "Ruler":
        marks = []
        rows = [(line, self.split(line)) for line in lines]
        for column in columns:
            seen = [self._places_of(line, row[column]) for line, row in rows if row[column].text]
            counts = Counter(mark for each in seen for mark in each)
            marks.append((column, frozenset(m for m, n in counts.items() if n > 0.6 * len(seen))))
        return replace(self, usual_places=tuple(marks))

    def in_line(self, line: str, row: Sequence[Cell]) -> bool:
        """Whether the cells in use stand where the others do, and none before them runs over."""
        before = [cell for cell in row[: max(self.usual_places)[0] + 1] if cell.text]
        return not any(map(_run_together, before, before[1:])) and all(
            not row[column].text or marks & self._places_of(line, row[column])
            for column, marks in self.usual_places
        )


def rulers(header: str, lines: Sequence[str]) -> Iterator[tuple[Ruler, tuple[str, ...]]]:
    """Each way that the lines stand in columns under a header (which may be empty)."""
    rows = [line for line in lines if len(re.findall(r"\S*\d\S*", line)) > 1]  # and not titles
    text = "\n".join(line.rstrip() for line in [header, *rows]).replace("\xa0", " ")
    gaps = set(re.findall(r"(?m)^ +| {2,}", text))
    if not rows or not gaps or re.search('[\t"]', text):
        return
    padded = any("  " in row.rstrip() for row in rows)
    for wide in (False,) if text.isascii() else (True, False):
        strips = _strips(rows, wide)
        headers = _headers(without_comment_mark(header), strips, wide)
        columns = _columns(strips, headers, rows, wide) if header else strips
        blank, flush = _over_no_column(headers, columns), _count_flush(columns, headers)
        if header and "  " not in header.strip() and not columns[-1].header:
            continue  # a header with single spaces that stops short of the rows is not over them
        # With one size of gap throughout the cells are only separated, unless every column fits.
        if not header or len(gaps) > 1 or flush == len(columns + blank):
            firm = padded and flush >= 0.75 * sum(bool(column.header) for column in columns)
            starts, ends, names = zip(*sorted(columns + blank), strict=True)
            yield Ruler(starts, ends, wide, firm), names


def _over_no_column(headers: Sequence[Span], columns: Sequence[Span]) -> list[Span]:
    return [h for h in headers if all(h.overlap(column) <= 0 for column in columns)]


def _count_flush(columns: Sequence[Span], headers: Sequence[Span]) -> int:
    """How many columns line up with their own headers."""
    return sum(any(c.header == h.header and c.is_flush(h) for h in headers) for c in columns)


def _strips(rows: Sequence[str], wide: bool) -> list[Span]:
    """The stretches that are written on. A few stray lines do not join two of them."""
    counts = Counter[int]()
    for row in rows:
        at = _display_places(row, wide)
        for word in _WORD.finditer(row):
            counts.update(range(at[word.start()], at[word.end()]))
    written = "".join("x" if counts[i] > len(rows) // 10 else " " for i in range(max(counts) + 1))
    return [Span(*strip.span()) for strip in _WORD.finditer(written)]


def _header_over(strip: Span, headers: Sequence[Span]) -> Span | None:
    return max((h for h in headers if strip.overlap(h) > 0), key=strip.overlap, default=None)


def _headers(line: str, strips: Sequence[Span], wide: bool) -> list[Span]:
    """The header's words. Two such as `Long W` are one, unless each has a strip to itself."""
    at = _display_places(line, wide)
    words = [Span(at[word.start()], at[word.end()], word[0]) for word in HEADER_WORD.finditer(line)]
    with_strips = {_header_over(strip, words) for strip in strips}
    headers = words[:1]
    for before, word in pairwise(words):
        joined = Span(headers[-1].start, word.end, f"{headers[-1].header} {word.header}")
        one_name = word.start == before.end + 1 and role_of(joined.header)
        if one_name and not {before, word} <= with_strips:
            headers[-1] = joined
        else:
            headers.append(word)
    return headers


def _columns(
    strips: Sequence[Span], headers: Sequence[Span], rows: Sequence[str], wide: bool
) -> list[Span]:
    """Strips under one header are one column. One under none may go on with the column before."""
    starts, ends, _ = zip(*strips, strict=True)
    cells = list(zip(*map(Ruler(starts, ends, wide, firm=False).split, rows), strict=True))
    columns: list[Span] = []
    first, last_header = 0, None  # the last column's first strip, and its header
    for i, strip in enumerate(strips):
        header = _header_over(strip, headers)
        if header:
            goes_on = header == last_header
        else:
            goes_on = bool(columns) and _goes_on(columns[-1], cells[first : i + 1])
        if goes_on:
            columns[-1] = columns[-1]._replace(end=strip.end)
            continue
        start = strip.start
        if columns and not last_header and any(map(_run_together, cells[i - 1], cells[i])):
            start = columns.pop().start  # that was the start of text set to the right
        columns.append(Span(start, strip.end, header.header if header else ""))
        first, last_header = i, header
    return columns


def _goes_on(column: Span, cells: Sequence[Sequence[Cell]]) -> bool:
    """Whether some strips' cells are the parts of an angle, of a date or a time, or of a text."""
    role = role_of(column.header)
    if is_coordinate(column.header):
        axis: Axis = "latitude" if role.endswith("lat") else "longitude"
        rows = [[cell.text for cell in row] for row in zip(*cells, strict=True) if row[-1].text]
        return sum(numbers.is_angle(" ".join(row), axis) for row in rows) > len(rows) / 2
    words = [cell.text for cell in cells[0] if numbers.is_word(cell.text)]
    return role in ("date", "time") or any(re.search(r"[^\W\d]{2}", word) for word in words)
