"""Splitting a line into cells, each with its place, so that one can be rewritten in situ."""

import re
from functools import cache
from typing import NamedTuple

_QUOTED = r'"(?:[^"]|"")*+"'
# White space splits in three ways. One is chosen for a whole file, never row by row.
SPACES, DATED, ALIGNED = "spaces", "spaces, but not within a date and time", "two or more spaces"
_WORDS = {
    SPACES: re.compile(rf"{_QUOTED}(?!\S)|\S+"),
    DATED: re.compile(rf"{_QUOTED}(?!\S)|\d{{4}}[-/]\d\d?[-/]\d\d? \d\d?:\S+|\S+"),
    ALIGNED: re.compile(r"\S+(?: \S+)*"),
}
BLANKS = tuple(_WORDS)
DELIMITERS = ("\t", "|", ";", ",", "，", *BLANKS)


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


def split(line: str, delimiter: str) -> list[Cell]:
    line = line.rstrip("\r\n")
    if delimiter in BLANKS:
        return [_cell(match[0], match.start()) for match in _WORDS[delimiter].finditer(line)]
    cells, at, field = [], 0, _field(delimiter)
    while at <= len(line) and (match := field.match(line, at)):
        cells.append(_cell(match[0], at))
        at = match.end() + 1
    return cells


def split_header(line: str, delimiter: str) -> list[str]:
    """A line as headers. Between single spaces, a unit in brackets stays with its word."""
    line = line.lstrip("\ufeff#%! ").removeprefix("//")
    if delimiter not in (SPACES, DATED):
        return [cell.text for cell in split(line, delimiter)]
    words = re.findall(rf"{_QUOTED}|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
    return [word.strip('"') for word in words]


def is_open(line: str, delimiter: str) -> bool:
    """Whether a quoted cell runs on past the end of the line."""
    if delimiter in BLANKS or '"' not in line:
        return False
    d = re.escape(delimiter)
    whole = rf'(?: *+{_QUOTED} *+{d}|(?! *")[^{d}]*+{d})*+ *+"(?:[^"]|"")*+'
    return re.fullmatch(whole, line) is not None
