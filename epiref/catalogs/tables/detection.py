"""Finding a table's header among its first lines, and the ways to cut it into cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, product

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import aligned, headerless, numbers, separators
from epiref.catalogs.tables.choice import Reading, choose, try_cut
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import MAY_NAME_AN_AXIS, is_coordinate, role_of, with_unit
from epiref.catalogs.tables.layout import Layout
from epiref.catalogs.tables.roles import UnclearColumns
from epiref.catalogs.tables.separators import SPACES, SPACES_BUT_IN_TIMES, TWO_SPACES, WHITE_SPACE

Lines = dict[int, str]  # by number
_MOST_JOINS = 6  # places in a header where two words may be one name
# The commas that may be within a header: in brackets, as in (S,R,N), or before a unit.
_INNER_COMMA = re.compile(
    r"(?i)[,;](?=[^(\[]{0,99}[)\]])|,(?= *(°|deg(rees?)?|km|positive \w+) *(,|$))"
)


def find_readings(
    head: Lines, want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> list[Reading]:
    """The reading that is taken, and then any that agree with it."""
    data = {number: line for number, line in head.items() if _may_be_data(line)}
    readings = _with_header(head, data, want, flag, delimiters)
    if flag.by_number:  # then any title passes for a header, so it must fit the rows
        readings = [each for each in readings if each.positions and each.full_rows]
    return choose(readings or headerless.readings(data, want, flag, delimiters), flag)


def _may_be_data(line: str) -> bool:
    return (
        numbers.has_digit(line)
        and not line.lstrip().startswith("<")
        and not separators.is_comment(line)
    )


def _may_be_header(line: str, flag: ColumnsFlag) -> bool:
    if flag.by_number:
        return not numbers.has_two_decimals(line)
    return bool(flag.coordinates or MAY_NAME_AN_AXIS.search(line))


def _with_header(
    head: Lines, data: Lines, want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> list[Reading]:
    """Each line above the rows is tried as the header."""
    readings: list[Reading] = []
    doubts: list[str] = []
    for number, line in head.items():
        if any(number in reading.positions for reading in readings):
            break  # the rows have begun
        if not _may_be_header(line, flag):
            continue
        below = {n: text for n, text in data.items() if n > number and text != line}
        for cut in _cuts(number, line, list(below.values()), delimiters, flag):
            try:
                readings += try_cut(_with_units(cut, head.get(number + 1, "")), want, flag, below)
            except UnclearColumns as doubt:
                doubts.append(f"line {number}: {doubt}")
    if doubts and not any(reading.positions for reading in readings):
        raise UnclearColumns(doubts[0])
    return readings


def _with_units(cut: Layout, next_line: str) -> Layout:
    units = cut.split(next_line)
    if len(units) != len(cut.headers) or numbers.has_digit(next_line):
        return cut
    return replace(cut, headers=tuple(map(with_unit, cut.headers, units)))


def _cuts(
    number: int, header: str, below: Sequence[str], delimiters: Sequence[str], flag: ColumnsFlag
) -> Iterator[Layout]:
    line = separators.without_comment_mark(header).strip(" \r\n")
    for delimiter in (d for d in delimiters if d in WHITE_SPACE or d in line):
        in_words = delimiter in (SPACES, SPACES_BUT_IN_TIMES)
        for headers in _joined_words(line) if in_words else _delimited(line, delimiter):
            time_has_own_column = {"date", "time"} <= set(map(role_of, headers))
            if not (delimiter == SPACES_BUT_IN_TIMES and time_has_own_column):
                yield Layout(delimiter, number, headers)
    if TWO_SPACES in delimiters and ("  " not in line or flag.by_number):
        # A header with single spaces fits rows in wide columns, if nearly all have no blank cell.
        # So does one with mixed gaps, but only the user's numbers make that safe.
        widths = [len(separators.split(row, TWO_SPACES)) for row in below]
        for headers in _joined_words(line):
            if widths.count(len(headers)) > 0.9 * len(widths):
                yield Layout(TWO_SPACES, number, headers)
    if SPACES in delimiters:
        for ruler, headers in aligned.rulers(header, below):
            yield Layout(SPACES, number, headers, ruler)


def _delimited(line: str, delimiter: str) -> list[tuple[str, ...]]:
    """The headers, with the commas that may be within one taken as such, and then as delimiters."""
    masked = _INNER_COMMA.sub("_", line)
    whole = tuple(line[cell.start : cell.end] for cell in separators.split(masked, delimiter))
    parted = tuple(cell.text for cell in separators.split(line, delimiter))
    halves = [header for header in parted if header not in whole and re.search(r"[(\[]", header)]
    return [whole] if whole == parted or any(map(is_coordinate, halves)) else [whole, parted]


def _joined_words(line: str) -> Iterator[tuple[str, ...]]:
    """The words as headers, with and without each join that makes a known one, as `Event ID`."""
    words = [word.strip('"') for word in separators.HEADER_WORD.findall(line)]
    joins = [i for i in range(1, len(words)) if role_of(" ".join(words[i - 1 : i + 1]))]
    joins = [i for i in joins if len(words[i - 1]) > 1]  # the E of `Lon E Lat N` starts no name
    # In `Event Lat Event Lon`, the word that recurs is no column.
    sure = [i for i in joins if words.count(words[i - 1]) > 1]
    # In `Lat N Lon E`, both letters are columns or neither is.
    suffixes = [i for i in joins if i not in sure and is_coordinate(words[i - 1])]
    others = [[i] for i in joins if i not in sure + suffixes][:_MOST_JOINS]
    groups = [suffixes, *others] if suffixes else others
    for choice in product([False, True], repeat=len(groups)):
        headers = list(words)
        for i in sorted(chain(sure, *compress(groups, choice)), reverse=True):
            headers[i - 1 : i + 1] = [f"{headers[i - 1]} {headers[i]}"]
        yield tuple(headers)
