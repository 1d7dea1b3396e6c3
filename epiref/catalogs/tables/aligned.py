"""Aligned text, cut by the places of its columns, so that a blank cell shifts nothing."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, starmap
from operator import attrgetter
from typing import TypeAlias

from epiref.catalogs.tables import values
from epiref.catalogs.tables.cells import HEADER_WORD, Cell, unmarked
from epiref.catalogs.tables.headers import role_of, understand

Span: TypeAlias = tuple[int, int]
_WORD = re.compile(r"\S+")
_OPENS_TEXT = re.compile(r"\s\s\S+\s[^\W\d]")
_TIMES = ("date", "time")


def _places(line: str, wide: bool) -> Sequence[int]:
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
    # For each column that is watched, the places where most of its cells start, end or have
    # their point.
    marks: tuple[tuple[int, frozenset[tuple[str, int]]], ...] = ()

    def split(self, line: str) -> list[Cell]:
        """A word goes to each column that it touches. In a gap it goes with its neighbour."""
        at, found = _places(line, self.wide), dict[int, Span]()
        last = 0
        for word in _WORD.finditer(line):
            start, end = word.span()
            first, behind = (
                bisect_right(self.ends, at[start]),
                bisect_left(self.starts, at[end]) - 1,
            )
            if first > behind and _OPENS_TEXT.match(line, max(start - 2, 0)):
                behind = min(first, len(self.starts) - 1)
            last = max(behind, last)
            for column in range(min(first, last), last + 1):
                found[column] = found.get(column, (start,))[0], end
        spans = (found.get(column, (0, 0)) for column in range(len(self.starts)))
        return [Cell(line[start:end], start) for start, end in spans]

    def _marks(self, line: str, cell: Cell) -> set[tuple[str, int]]:
        at = _places(line, self.wide)
        start, end = at[cell.start], at[cell.start + len(cell.text)]
        point = start + len(re.split("[.,]", cell.text)[0])
        middles = {("middle", (start + end + half) // 2) for half in (0, 1)}
        return {("start", start), ("end", end), ("point", point), *middles}

    def watching(self, columns: Collection[int], lines: Sequence[str]) -> "Ruler":
        marks = []
        rows = [(line, self.split(line)) for line in lines]
        for column in columns:
            seen = [self._marks(line, row[column]) for line, row in rows if row[column].text]
            counts = Counter(mark for each in seen for mark in each)
            marks.append((column, frozenset(m for m, n in counts.items() if n > 0.6 * len(seen))))
        return replace(self, marks=tuple(marks))

    def in_line(self, line: str, row: Sequence[Cell]) -> bool:
        """Whether the watched cells stand where the others do, and none before them runs over."""
        before = [cell for cell in row[: max(self.marks)[0] + 1] if cell.text]
        return not any(starmap(_run_together, pairwise(before))) and all(
            not row[column].text or marks & self._marks(line, row[column])
            for column, marks in self.marks
        )


def _strips(lines: Sequence[str], wide: bool) -> list[Span]:
    """The stretches that are written on. A few stray lines do not join two of them."""
    counts = Counter[int]()
    for line in lines:
        at = _places(line, wide)
        for word in _WORD.finditer(line):
            counts.update(range(at[word.start()], at[word.end()]))
    ink = "".join(" x"[counts[i] > len(lines) // 10] for i in range(max(counts, default=0) + 1))
    return [strip.span() for strip in _WORD.finditer(ink)]


def _ruler(spans: Sequence[Span], wide: bool) -> Ruler:
    return Ruler(tuple(start for start, _ in spans), tuple(end for _, end in spans), wide)


def rulers(header: str, lines: Sequence[str]) -> Iterator[tuple[Ruler, tuple[str, ...]]]:
    """Each way that the lines stand in columns under a header (which may be empty)."""
    header, *lines = everything = [line.replace("\xa0", " ") for line in (header, *lines)]
    if not lines or any("\t" in line or '"' in line for line in everything):
        return
    padded = any("  " in line.rstrip() or line.startswith(" ") for line in lines)
    # Text with one size of gap throughout is only separated, and lines up by chance if at all.
    gaps = [{len(gap) for gap in re.findall(r"^ +| {2,}", x.rstrip())} for x in (header, *lines)]
    even = len(set[int]().union(*gaps)) < 2
    if not padded and not gaps[0]:
        return
    for wide in (False,) if all(map(str.isascii, everything)) else (True, False):
        strips = _strips(lines, wide)
        if not header:
            yield _ruler(strips, wide), ("",) * len(strips)
        elif columns := _headed(unmarked(header).rstrip(), strips, lines, wide):
            flush = [c.flush for c in columns if c.header and c.strips]
            unheaded, unfilled = (
                not all(map(attrgetter(a), columns)) for a in ("header", "strips")
            )
            if even and (unheaded or unfilled or not all(flush)):
                continue
            if padded or not (unheaded and unfilled):
                firm = padded and not even and sum(flush) >= 0.75 * len(flush)
                ruler = replace(_ruler([c.span for c in columns], wide), firm=firm)
                yield ruler, tuple(c.header for c in columns)


@dataclass
class _Column:
    span: Span
    header: str = ""
    strips: int = 1
    flush: bool = False  # the header starts, ends or is centred where its column does


def _overlap(one: Span, other: Span) -> int:
    return min(one[1], other[1]) - max(one[0], other[0])


def _headed(
    header: str, strips: Sequence[Span], lines: Sequence[str], wide: bool
) -> list[_Column] | None:
    """Each strip with the words that stand over it, or None if the header is out of line."""
    columns = [_Column(strip) for strip in strips]
    padded = "  " in header.strip()
    for text, span in _phrases(header, strips, wide):
        under = [c for c in columns if c.strips and _overlap(c.span, span) > 0]
        if not under:
            columns.append(_Column(span, text, 0))  # blank in every row
            continue
        own = max(under, key=lambda column: _overlap(column.span, span))
        flush = span[0] == under[0].span[0] or span[1] == under[-1].span[1]
        own.flush |= flush or abs(sum(span) - sum(own.span)) <= 1
        if not padded and not flush and role_of(text).endswith(("lat", "lon")):
            return None
        for other in under:  # as Latitude over 35 30.50
            if other.span < own.span and not other.header:
                own.span, own.strips = (min(other.span[0], own.span[0]), own.span[1]), 2
                columns.remove(other)
        if own.header and any(role_of(x).endswith(("lat", "lon")) for x in (own.header, text)):
            return None
        own.header = f"{own.header} {text}".strip()
    return _without_strays(sorted(columns, key=lambda column: column.span), lines, wide)


def _phrases(header: str, strips: Sequence[Span], wide: bool) -> list[tuple[str, Span]]:
    """The header's words. Two such as `Long W` are one, unless each has a strip to itself."""
    at = _places(header, wide)
    words = [(word[0], (at[word.start()], at[word.end()])) for word in HEADER_WORD.finditer(header)]
    homes = [
        max(
            (s for s in strips if _overlap(s, span) > 0),
            key=lambda s: _overlap(s, span),
            default=None,
        )
        for _, span in words
    ]
    alone = [home is not None and homes.count(home) == 1 for home in homes]
    phrases = words[:1]
    for i, (text, span) in enumerate(words[1:], 1):
        before, (start, end) = phrases[-1]
        if (
            span[0] == end + 1
            and understand(f"{before} {text}")
            and not (alone[i] and alone[i - 1])
        ):
            phrases[-1] = f"{before} {text}", (start, span[1])
        else:
            phrases.append((text, span))
    return phrases


def _without_strays(
    columns: list[_Column], lines: Sequence[str], wide: bool
) -> list[_Column] | None:
    """Strips with no header join the date or the words before them, or else stand alone."""
    ruler = _ruler([column.span for column in columns], wide)
    rows = [ruler.split(line) for line in lines]
    kept: list[_Column] = []
    wordy = False
    for i, column in enumerate(columns):
        texts = [row[i].text for row in rows]
        if kept and not kept[-1].header and any(_run_together(r[i - 1], r[i]) for r in rows):
            column.span = kept.pop().span[0], column.span[1]  # the start of text set to the right
        if column.header or not kept:
            wordy = any(re.search(r"[^\W\d]{2}", text) and values.is_word(text) for text in texts)
        elif wordy or role_of(kept[-1].header) in _TIMES:
            kept[-1].span = kept[-1].span[0], column.span[1]
            continue
        if not column.header and any(map(values.decimals, texts)):
            # Figures that no word stands over, as when the whole header has slipped.
            before = next((c.header for c in reversed(kept) if c.header), "")
            after = next((c.header for c in columns[i:] if c.header), "")
            if not role_of(before).endswith(("lat", "lon")) and (
                not after or role_of(after).endswith(("lat", "lon"))
            ):
                return None
        kept.append(column)
    return kept
