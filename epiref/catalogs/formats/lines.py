"""Going through a file so that every line is accounted for.

A format gives a function of one line. It returns a row, or None for a kind of line that holds no
position. For any other line it raises an error, and the line is then reported as bad.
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


def numbered(sample: FileSample) -> Iterator[Line]:
    for number, raw in sample.texts[0].lines():
        text = raw.rstrip("\r\n\x1a").lstrip("\ufeff").replace("\xa0", " ")
        yield Line(number, text.ljust(WIDEST) if raw.endswith(("\n", "\r")) else text, raw)


def first_lines(sample: FileSample) -> list[str]:
    """Where a format's first record must be, allowing for a title and any comments."""
    return [line for line in sample.lines if not COMMENT.match(line)][:5]


def is_title(line: str) -> bool:
    """Whether it lacks the figures that any record has."""
    return re.search(r"\d{5}|\d\.\d", line) is None


def row_of(line: Line, read: LineReader) -> Row:
    try:
        row = read(line.text) or Row(0)
    except EpirefError as error:
        row = Row(0, bad=str(error))
    row.line, row.text = line.number, line.raw
    return row


def each_line(
    sample: FileSample, read: LineReader, comment: re.Pattern[str] = COMMENT
) -> Iterator[Row]:
    """A row for every line. Blank lines, comments and a title hold no position in any format."""
    begun = False
    for line in numbered(sample):
        if line.text.strip() and not comment.match(line.text):
            row = row_of(line, read)
            begun = begun or bool(row.positions)
            if begun or not row.bad or not is_title(line.text):
                yield row
                continue
        yield Row(line.number, line.raw)


def placed(owner: str, name: str, position: Position | None, date: str = "") -> Row:
    """An event or a station. The programs write blanks or zeros for one that has no position."""
    if position is None or position[:2] == (0, 0):
        return Row(0, left_out=f"the {owner} {name} has no position")
    return Row(0, "", name, {owner: position}, dates=(date, ""))


def arrival(event: Row, record: Record, unit: str, station: Position | None = None) -> Row | None:
    """A station's line under an event. An event with no position has been reported already."""
    if not event.positions or not record.text("distance"):
        return None
    if not record.text("distance").strip("*"):
        return Row(0, left_out=f"the distance of {record.station} overflows its columns")
    positions = {**event.positions, "station": station} if station else event.positions
    return Row(0, "", record.station, positions, {unit: record.number("distance")}, event.dates)


@dataclass
class BlankLetters:
    """What a program takes a position with no hemispheres for. The first such brings a warning."""

    file: str
    warn: Callable[[str], None]
    letters: str = "NW"
    warned: bool = False

    def position(self, record: Record) -> Position:
        position = record.position(self.letters)
        if position.lon and not record.text("ew") and not self.warned:
            side = "west" if "W" in self.letters else "east"
            self.warn(
                f"{self.file}: a longitude with no letter is {side}, as the program takes it; "
                f"the first is that of {record.station or record.text('time')}"
            )
            self.warned = True
        return position


def full_date(digits: str) -> str:
    """YYYYMMDD with zeros for its blanks. Empty where the century is not written."""
    return digits.replace(" ", "0") if re.fullmatch(r"(1[89]|20)[ \d]{6}", digits) else ""


def origin_time(record: Record) -> str:
    """From the fields named in TIME. A blank one is 0."""
    year, month, day, hour, minute, seconds = (
        record.number(name) if record.text(name) else 0 for name in TIME
    )
    try:
        time = datetime(int(year), int(month), int(day))
        time += timedelta(hours=hour, minutes=minute, seconds=seconds)
    except (ValueError, OverflowError):
        raise EpirefError(f"{year:g}-{month:g}-{day:g} is not a date") from None
    return time.isoformat(timespec="milliseconds")[:22]
