"""Reading a file line by line, so that every line is accounted for.

A format supplies a function of one line. That returns a row, or None for a kind of line that holds
no position. For any other line it raises an error, and the line is then reported as bad.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, TypeAlias

from epiref.catalogs.formats.fixed_columns import WIDEST, Record
from epiref.catalogs.rows import Position, Row
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

LineReader: TypeAlias = Callable[[str], Row | None]
TIME = ("year", "month", "day", "hour", "minute", "seconds")
COMMENT = re.compile(r"\s*[#!]")


class Line(NamedTuple):
    number: int
    text: str  # padded with blanks as a card is, unless the file ends in the middle of it
    raw: str  # as it is in the file


def numbered_lines(sample: FileSample) -> Iterator[Line]:
    for number, raw in sample.texts[0].lines():
        text = raw.rstrip("\r\n\x1a").lstrip("\ufeff").replace("\xa0", " ")
        yield Line(number, text.ljust(WIDEST) if raw.endswith(("\n", "\r")) else text, raw)


def first_lines(sample: FileSample) -> list[str]:
    """Return the lines among which a format's first record must be, allowing for a title."""
    return [line for line in sample.lines if not COMMENT.match(line)][:5]


def is_title(line: str) -> bool:
    """Tell whether a line lacks the numbers that any record has."""
    return re.search(r"\d{5}|\d\.\d", line) is None


def read_line(line: Line, read: LineReader) -> Row:
    """Read one line into a row. An error from `read` makes it a bad row."""
    try:
        row = read(line.text) or Row(0)
    except EpirefError as error:
        row = Row(0, bad=str(error))
    row.line, row.text = line.number, line.raw
    return row


def read_each_line(
    sample: FileSample, read: LineReader, comment: re.Pattern[str] = COMMENT
) -> Iterator[Row]:
    """Yield a row for every line. Blank lines, comments and a title get rows with only text."""
    begun = False
    for line in numbered_lines(sample):
        if line.text.strip() and not comment.match(line.text):
            row = read_line(line, read)
            begun = begun or bool(row.positions)
            if begun or not row.bad or not is_title(line.text):
                yield row
                continue
        yield Row(line.number, line.raw)


def site_row(owner: str, name: str, position: Position | None, date: str = "") -> Row:
    """Make the row of an event or a station. One with a blank or zero position is left out."""
    if position is None or position[:2] == (0, 0):
        return Row(0, left_out=f"the {owner} {name} has no position")
    return Row(0, "", name, {owner: position}, dates=(date, ""))


def arrival_row(
    event: Row, record: Record, unit: str, station: Position | None = None
) -> Row | None:
    """Make the row of a station's distance from an event.

    Return None if the line has no distance, or if the event has no position, which was reported.
    """
    if not event.positions or not record.text("distance"):
        return None
    if not record.text("distance").strip("*"):
        return Row(0, left_out=f"the distance of {record.station} overflows its columns")
    positions = {**event.positions, "station": station} if station else event.positions
    return Row(0, "", record.station, positions, {unit: record.number("distance")}, event.dates)


@dataclass
class DefaultHemispheres:
    """The hemispheres that a program assumes where the letters are blank. Warns on first use."""

    program: str
    file: str
    warn: Callable[[str], None]
    letters: str = "NW"
    warned: bool = False

    def position(self, record: Record) -> Position:
        position = record.position(self.letters)
        if position.lon and not record.text("ew") and not self.warned:
            side = "west" if "W" in self.letters else "east"
            self.warn(
                f"{self.file}: a longitude with no letter is {side}, as {self.program} takes it; "
                f"the first is that of {record.station or record.text('time')}"
            )
            self.warned = True
        return position


def full_date(digits: str) -> str:
    """Return YYYYMMDD with zeros for its blanks, or nothing if the century is not written."""
    return digits.replace(" ", "0") if re.fullmatch(r"(1[89]|20)[ \d]{6}", digits) else ""


def origin_time(record: Record) -> str:
    """Write the fields named in TIME as an ISO time. A blank field counts as 0.

    Old catalogues have 0 for an unknown month or day, and Julian dates such as 1700-02-29. Those
    are written as they stand, since a position does not need its date.
    """
    year, month, day, hour, minute, seconds = (
        record.number(name) if record.text(name) else 0 for name in TIME
    )
    try:
        time = datetime(int(year), int(month), int(day))
        time += timedelta(hours=hour, minutes=minute, seconds=seconds)
    except (ValueError, OverflowError):
        if not (0 <= month <= 12 and 0 <= day <= 31):
            raise EpirefError(f"{year:g}-{month:g}-{day:g} is not a date") from None
        return f"{year:04g}-{month:02g}-{day:02g}T{hour:02g}:{minute:02g}:{seconds:05.2f}"
    return time.isoformat(timespec="milliseconds")[:22]
