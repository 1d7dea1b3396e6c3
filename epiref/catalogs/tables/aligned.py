"""Aligned text, cut by the places of its columns, so that a blank cell shifts nothing."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, starmap
from typing import Literal, TypeAlias

from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.headers import is_coordinate, role_of
from epiref.catalogs.tables.separators import HEADER_WORD, Cell, without_comment_mark

Span: TypeAlias = tuple[int, int]
_WORD = re.compile(r"\S+")
_START_OF_PHRASE = re.compile(r"\s\s\S+\s[^\W\d]")


def _display_places(line: str, wide: bool) -> Sequence[int]:
    """Where each character is shown. If `wide`, a Chinese or Japanese one takes two places."""
    if not wide or line.isascii():
        return range(len(line) + 1)
    return [0, *accumulate(1 + (unicodedata.east_asian_width(c) in "WF") for c in line)]


def _run_together(left: Cell, right: Cell) -> bool:
    return bool(left.text and right.text) and left.start + len(left.text) > right.start


@dataclass(frozen=True)
class Ruler:
    starts: tuple[int, ...]
    ends: tuple[int, ...]
    wide: bool
    firm: bool = False  # the headers line up with their columns too well for it to be chance
    # For each column in use, where most of its cells start, end or have their point.
    usual_places: tuple[tuple[int, frozenset[tuple[str, int]]], ...] = ()

    def split(self, line: str) -> list[Cell]:
        """A word goes to each column that it touches. In a gap it goes with its neighbour."""
        at, found = _display_places(line, self.wide), dict[int, Span]()
        last = 0
        for word in _WORD.finditer(line):
            start, end = word.span()
            first = bisect_right(self.ends, at[start])
            behind = bisect_left(self.starts, at[end]) - 1
            if first > behind and _START_OF_PHRASE.match(line, max(start - 2, 0)):
                behind = min(first, len(self.starts) - 1)
            last = max(behind, last)
            for column in range(min(first, last), last + 1):
                found[column] = found.get(column, (start,))[0], end
        spans = (found.get(column, (0, 0)) for column in range(len(self.starts)))
        return [Cell(line[start:end], start) for start, end in spans]

    def _places_of(self, line: str, cell: Cell) -> set[tuple[str, int]]:
        at = _display_places(line, self.wide)
        start, end = at[cell.start], at[cell.start + len(cell.text)]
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
        return not any(starmap(_run_together, pairwise(before))) and all(
            not row[column].text or marks & self._places_of(line, row[column])
            for column, marks in self.usual_places
        )


def _strips(lines: Sequence[str], wide: bool) -> list[Span]:
    """The stretches that are written on. A few stray lines do not join two of them."""
    counts = Counter[int]()
    for line in lines:
        at = _display_places(line, wide)
        for word in _WORD.finditer(line):
            counts.update(range(at[word.start()], at[word.end()]))
    places = range(max(counts, default=0) + 1)
    written = "".join("x" if counts[i] > len(lines) // 10 else " " for i in places)
    return [strip.span() for strip in _WORD.finditer(written)]


def _ruler(spans: Sequence[Span], wide: bool, firm: bool = False) -> Ruler:
    return Ruler(tuple(start for start, _ in spans), tuple(end for _, end in spans), wide, firm)


def _gaps(*lines: str) -> set[int]:
    """The sizes of the indents, and of the gaps of more than one space."""
    return {len(gap) for line in lines for gap in re.findall(r"^ +| {2,}", line.rstrip())}


def _rows_only(lines: Sequence[str]) -> list[str]:
    """Less the titles and the closing lines, which would blur the columns."""
    return [line.replace("\xa0", " ") for line in lines if len(re.findall(r"\S*\d\S*", line)) > 1]


def rulers(header: str, lines: Sequence[str]) -> Iterator[tuple[Ruler, tuple[str, ...]]]:
    """Each way that the lines stand in columns under a header (which may be empty)."""
    header, lines = header.replace("\xa0", " "), _rows_only(lines)
    text, gaps, padded = header + "".join(lines), _gaps(header, *lines), bool(_gaps(*lines))
    if not lines or not gaps or re.search('[\t"]', text):
        return
    for wide in (False,) if text.isascii() else (True, False):
        strips = _strips(lines, wide)
        if not header:
            yield _ruler(strips, wide), ("",) * len(strips)
            continue
        columns = _headed_columns(without_comment_mark(header).rstrip(), strips, wide)
        columns = _without_unheaded(columns, lines, wide)
        if columns and (fit := _fit(columns, padded, even=len(gaps) == 1)):
            spans, headers = zip(*((column.span, column.header) for column in columns), strict=True)
            yield _ruler(spans, wide, fit == "firm"), headers


@dataclass
class _Column:
    span: Span
    header: str = ""
    filled: bool = True  # False if it is blank in every row
    flush: bool = False  # the header starts, ends or is centred where its column does


def _fit(columns: list[_Column], padded: bool, even: bool) -> Literal["firm", "loose"] | None:
    """How well the headers line up with their columns. None if it may well be chance."""
    if even:  # text with one size of gap throughout is only separated, unless every column fits
        return "loose" if all(column.flush for column in columns) else None
    headed = [column for column in columns if column.header]
    flush = [column.flush for column in headed if column.filled]
    if padded:
        return "firm" if sum(flush) >= 0.75 * len(flush) else "loose"
    return None if len(flush) < len(headed) < len(columns) else "loose"


def _overlap(one: Span, other: Span) -> int:
    return min(one[1], other[1]) - max(one[0], other[0])


def _headed_columns(header: str, strips: Sequence[Span], wide: bool) -> list[_Column]:
    """Each strip with the words that stand over it. Empty if the header is out of line."""
    columns, unfilled = [_Column(strip) for strip in strips], []
    for text, span in _phrases(header, strips, wide):
        under = [column for column in columns if _overlap(column.span, span) > 0]
        if not under:
            unfilled.append(_Column(span, text, filled=False))
            continue
        own = max(under, key=lambda column: _overlap(column.span, span))
        flush = span[0] == under[0].span[0] or span[1] == under[-1].span[1]
        if _is_misplaced(text, own.header, sure=flush or "  " in header.strip()):
            return []
        own.flush |= flush or abs(sum(span) - sum(own.span)) <= 1
        own.header = f"{own.header} {text}".strip()
        for other in under:  # as Latitude over 35 30.50
            if other.span < own.span and not other.header:
                own.span = other.span[0], own.span[1]
                columns.remove(other)
    return sorted(columns + unfilled, key=lambda column: column.span)


def _is_misplaced(text: str, header_so_far: str, sure: bool) -> bool:
    """A coordinate's header must have its column to itself, and be surely over it."""
    if header_so_far:
        return is_coordinate(text) or is_coordinate(header_so_far)
    return is_coordinate(text) and not sure


def _strip_under(span: Span, strips: Sequence[Span]) -> Span | None:
    under = (strip for strip in strips if _overlap(strip, span) > 0)
    return max(under, key=lambda strip: _overlap(strip, span), default=None)


def _phrases(header: str, strips: Sequence[Span], wide: bool) -> list[tuple[str, Span]]:
    """The header's words. Two such as `Long W` are one, unless each has a strip to itself."""
    at = _display_places(header, wide)
    words = [(word[0], (at[word.start()], at[word.end()])) for word in HEADER_WORD.finditer(header)]
    under = [_strip_under(span, strips) for _, span in words]
    alone = [strip is not None and under.count(strip) == 1 for strip in under]
    phrases = words[:1]
    for i, (text, span) in enumerate(words[1:], 1):
        before, (start, end) = phrases[-1]
        if span[0] == end + 1 and role_of(f"{before} {text}") and not all(alone[i - 1 : i + 1]):
            phrases[-1] = f"{before} {text}", (start, span[1])
        else:
            phrases.append((text, span))
    return phrases


def _without_unheaded(columns: list[_Column], lines: Sequence[str], wide: bool) -> list[_Column]:
    """Strips with no header join the date or the words before them, or else stand alone."""
    if not columns:
        return []
    ruler = _ruler([column.span for column in columns], wide)
    cells = list(zip(*map(ruler.split, lines), strict=True))  # by column
    kept: list[_Column] = []
    has_words = False
    for i, column in enumerate(columns):
        if kept and not kept[-1].header and any(map(_run_together, cells[i - 1], cells[i])):
            column.span = kept.pop().span[0], column.span[1]  # the start of text set to the right
        if column.header or not kept:
            has_words = any(map(_is_text, cells[i]))
        elif has_words or role_of(kept[-1].header) in ("date", "time"):
            kept[-1].span = kept[-1].span[0], column.span[1]
            continue
        if _header_has_slipped(columns, i, cells[i]):
            return []
        kept.append(column)
    return kept


def _is_text(cell: Cell) -> bool:
    return bool(re.search(r"[^\W\d]{2}", cell.text)) and numbers.is_word(cell.text)


def _header_has_slipped(columns: list[_Column], index: int, cells: Sequence[Cell]) -> bool:
    """Whether decimals with no header stand last, or just before a coordinate's header."""
    if columns[index].header or not any(numbers.decimals(cell.text) for cell in cells):
        return False
    headers = [column.header for column in columns]
    before = next(filter(None, reversed(headers[:index])), "")
    after = next(filter(None, headers[index:]), "")
    return not is_coordinate(before) and (not after or is_coordinate(after))
