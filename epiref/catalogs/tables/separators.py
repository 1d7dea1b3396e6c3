"""Splitting a line into cells, each with its place, so that one can be rewritten in situ."""

import re
from functools import cache
from typing import NamedTuple

_QUOTED = r'"(?:[^"]|"")*+"'
_COMMENT = re.compile(r'[\s\ufeff"]*(#|//|%|!)')
# White space splits in three ways. One is chosen for a whole file, never row by row.
SPACES, TWO_SPACES = "spaces", "two or more spaces"
SPACES_BUT_IN_TIMES = "spaces, but not within a date and time"
_WORDS = {
    SPACES: re.compile(rf"{_QUOTED}(?!\S)|\S+"),
    SPACES_BUT_IN_TIMES: re.compile(rf"{_QUOTED}(?!\S)|\d{{4}}[-/]\d\d?[-/]\d\d? \d\d?:\S+|\S+"),
    TWO_SPACES: re.compile(r"\S+(?: \S+)*"),
}
WHITE_SPACE = tuple(_WORDS)
NAMES = {"\t": "tabs", "|": "bars", ";": "semicolons", ",": "commas", "，": "commas"}
DELIMITERS = (*NAMES, *WHITE_SPACE)
HEADER_WORD = re.compile(rf"{_QUOTED}|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+")  # with its unit


class Cell(NamedTuple):
    text: str  # without quotes or padding
    start: int  # where that text begins in the line

    @property
    def end(self) -> int:
        return self.start + len(self.text)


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
    if delimiter in WHITE_SPACE:
        return [_cell(match[0], match.start()) for match in _WORDS[delimiter].finditer(line)]
    cells, at, field = [], 0, _field(delimiter)
    while at <= len(line) and (match := field.match(line, at)):
        cells.append(_cell(match[0], at))
        at = match.end() + 1
    return cells


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def without_comment_mark(header: str) -> str:
    """A header line with any comment mark blanked, so that its words keep their places."""
    return re.sub(r"^[#%! ]*(//)?", lambda mark: " " * len(mark[0]), header.lstrip("\ufeff"))


def has_open_quote(line: str, delimiter: str) -> bool:
    """Whether a quoted cell runs on past the end of the line."""
    if delimiter in WHITE_SPACE or '"' not in line:
        return False
    d = re.escape(delimiter)
    whole = rf'(?: *+{_QUOTED} *+{d}|(?! *")[^{d}]*+{d})*+ *+"(?:[^"]|"")*+'
    return re.fullmatch(whole, line) is not None
