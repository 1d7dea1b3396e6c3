"""Finding a table's layout from its first lines, or saying why it is in doubt.

Every way to cut the lines is tried. The one that reads most rows is taken, unless another that
could be right gives other positions.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import compress, product

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import aligned, headerless, numbers
from epiref.catalogs.tables.candidates import CandidateLayout, choose, try_layout
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import MAY_NAME_AN_AXIS, role_of
from epiref.catalogs.tables.layout import Layout, is_comment
from epiref.catalogs.tables.roles import UnclearColumns, with_details
from epiref.catalogs.tables.separators import SPACES, SPACES_BUT_IN_TIMES, WHITE_SPACE, split_header

Lines = Sequence[tuple[int, str]]
_MOST_JOINS = 6  # places in a header where two words may be one name
_UNIT_ALONE = re.compile(r"(?i)°|deg(rees?)?|km|positive \w+")


def find_layouts(
    head: Lines, want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> tuple[Layout, Layout | None, int]:
    """The layout; one that agrees with it and may read other rows; and how many lines it reads."""
    data = [(number, line) for number, line in head if _may_be_data(line)]
    lines = [line for _, line in data]
    candidates = _with_header(head, data, want, flag, delimiters)
    if not _header_is_usable(candidates, flag):
        candidates = headerless.candidates(lines, want, flag, delimiters)
    chosen = choose(candidates, {line: number for number, line in reversed(data)}, flag.by_number)
    layout, *fallbacks = (
        with_details(each.layout, want, flag, list(map(each.layout.split, each.coordinates)))
        for each in chosen[:2]
    )
    if not chosen[0].rows_read and any(map(layout.coordinates, lines)):
        raise UnclearColumns(
            f"its rows do not surely match its header, so {layout.described()} is in doubt. "
            "Count the cells of a row, and give them as in --columns lat=2,lon=3"
        )
    return layout, next(iter(fallbacks), None), chosen[0].rows_read


def _may_be_data(line: str) -> bool:
    return numbers.has_digit(line) and not line.lstrip().startswith("<") and not is_comment(line)


def _may_be_header(line: str, flag: ColumnsFlag) -> bool:
    if flag.by_number:
        return len(re.findall(r"\d+\.\d", line)) < 2
    return bool(flag.coordinates or MAY_NAME_AN_AXIS.search(line))


def _header_is_usable(candidates: list[CandidateLayout], flag: ColumnsFlag) -> bool:
    """Any title passes for a header when the columns go by number, so then it must fit a row."""
    if flag.by_number:
        return any(each.rows_read and each.rows_of_right_width for each in candidates)
    return bool(candidates)


def _with_header(
    head: Lines, data: Lines, want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> list[CandidateLayout]:
    """Each line above the rows is tried as the header."""
    candidates: list[CandidateLayout] = []
    doubts: list[str] = []
    for number, line in head:
        if any(line in candidate.coordinates for candidate in candidates):
            break  # the rows have begun
        if _may_be_header(line, flag):
            below = [text for n, text in data if n > number and text != line]
            for blank in _ways_to_cut(number, line, below, delimiters):
                try:
                    candidates += try_layout(blank, want, flag, below)
                except UnclearColumns as doubt:
                    doubts.append(f"line {number}: {doubt}")
    if doubts and not any(candidate.rows_read for candidate in candidates):
        raise UnclearColumns(doubts[0])
    return candidates


def _ways_to_cut(
    number: int, header: str, below: Sequence[str], delimiters: Sequence[str]
) -> Iterator[Layout]:
    for delimiter in (d for d in delimiters if d in WHITE_SPACE or d in header):
        for headers in _groupings(split_header(header, delimiter), delimiter):
            time_has_own_column = {"date", "time"} <= set(map(role_of, headers))
            if not (delimiter == SPACES_BUT_IN_TIMES and time_has_own_column):
                yield Layout(delimiter, number, headers)
    if SPACES in delimiters:
        for ruler, headers in aligned.rulers(header, below):
            yield Layout(SPACES, number, headers, ruler)


def _groupings(words: Sequence[str], delimiter: str) -> Iterator[tuple[str, ...]]:
    """The words as headers, with and without each join such as `Event ID` or `Latitude, deg`."""
    joins = [i for i in range(1, len(words)) if _may_join(words[i - 1], words[i], delimiter)]
    for taken in _choices_of_joins(words, joins[:_MOST_JOINS]):
        headers: list[str] = []
        for i, word in enumerate(words):
            if i in taken:
                headers[-1] += f" {word}"
            else:
                headers.append(word)
        yield tuple(headers)


def _may_join(before: str, word: str, delimiter: str) -> bool:
    if delimiter in (SPACES, SPACES_BUT_IN_TIMES):
        return bool(role_of(f"{before} {word}"))
    return delimiter == "," and bool(_UNIT_ALONE.fullmatch(word))


def _choices_of_joins(words: Sequence[str], joins: list[int]) -> Iterator[Collection[int]]:
    """Each set of words, by their places, that might be joined to the word before."""
    axes = {i for i, word in enumerate(words) if role_of(word) in ("lat", "lon")}
    # In `Event Lat Event Lon` the word that recurs is no column.
    prefixes = [words[i - 1] for i in axes.intersection(joins)]
    recurring = {i for i, word in enumerate(words) if prefixes.count(word) > 1}
    # In `Lon E Lat N` the letters go with the word before, and both are columns or neither is.
    suffixes = _after(axes).intersection(joins) - recurring
    if len(suffixes) > 1:
        joins = sorted(set(joins) - (axes & _after(suffixes)))
    alike = len({len(words[i]) for i in suffixes}) == 1
    required = _after(recurring).intersection(joins)
    for choice in product([False, True], repeat=len(joins)):
        taken = set(compress(joins, choice))
        only_some_suffixes = 0 < len(suffixes & taken) < len(suffixes)
        if required <= taken and not (alike and only_some_suffixes):
            yield taken


def _after(places: set[int]) -> set[int]:
    return {i + 1 for i in places}
