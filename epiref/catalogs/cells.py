"""Splitting a line into cells, each with its place, so that one can be rewritten in situ."""

import re
from functools import cache
from typing import NamedTuple

DELIMITERS = ("\t", "|", ";", ",", "，", " ")  # the last stands for any run of white space
_QUOTED = r'"(?:[^"]|"")*+"'
_WORDS = (
    re.compile(rf"{_QUOTED}(?!\S)|\S+"),
    re.compile(rf"{_QUOTED}(?!\S)|\d{{4}}[-/]\d\d?[-/]\d\d? \d\d?:\S+|\S+"),  # a date with its time
    re.compile(r"\S+(?: \S+)*"),  # aligned columns, whose cells may hold single spaces
)


class Cell(NamedTuple):
    text: str  # without quotes or padding
    start: int  # where that text begins in the line


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    d = re.escape(delimiter)
    return re.compile(rf" *+{_QUOTED} *+(?={d}|\Z)|[^{d}]*+")


def _cell(raw: str, start: int) -> Cell:
    text = raw.strip()
    start += len(raw) - len(raw.lstrip())
    if len(text) > 1 and text[0] == text[-1] == '"':
        return Cell(text[1:-1], start + 1)
    return Cell(text, start)


def split(line: str, delimiter: str, width: int | None = None) -> list[Cell]:
    """The cells of a line. White space is split in the first way that gives the expected width."""
    line = line.rstrip("\r\n")
    if delimiter == " ":
        ways = ([_cell(m[0], m.start()) for m in words.finditer(line)] for words in _WORDS)
        first = next(ways)
        if width is None or len(first) == width:
            return first
        return next((cells for cells in ways if len(cells) == width), first)
    cells, at, field = [], 0, _field(delimiter)
    while at <= len(line) and (match := field.match(line, at)):
        cells.append(_cell(match[0], at))
        at = match.end() + 1
    return cells


def split_header(line: str, delimiter: str) -> list[list[str]]:
    """The ways to read a line as headers. With white space, a unit stays with its word."""
    line = line.lstrip("\ufeff#%! ").removeprefix("//")
    if delimiter != " ":
        return [[cell.text for cell in split(line, delimiter)]]
    words = re.findall(rf"{_QUOTED}|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
    return [[word.strip('"') for word in words], _WORDS[2].findall(line)]


def is_open(line: str, delimiter: str) -> bool:
    """Whether a quoted cell runs on past the end of the line."""
    if delimiter == " " or '"' not in line:
        return False
    d = re.escape(delimiter)
    whole = rf'(?: *+{_QUOTED} *+{d}|(?! *")[^{d}]*+{d})*+ *+"(?:[^"]|"")*+'
    return re.fullmatch(whole, line) is not None
