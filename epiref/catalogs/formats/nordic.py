"""SEISAN's Nordic format, old and new. Column 80 gives each line's type."""

import re
from collections.abc import Iterator
from functools import partial

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.formats.lines import Line
from epiref.catalogs.rows import Content, Options, Position, Row, Want
from epiref.catalogs.text import FileSample

_ORIGIN = Layout(
    "a Nordic line of type 1, which begins an event",
    r" [ \d]{2}\d\d.[ 01]\d[ 0-3]\d\D[ \d]{4}[ \d.]{5}.\D",
    year=(2, 5), month=(7, 8), day=(9, 10), hour=(12, 13), minute=(14, 15), seconds=(16, 20, 1),
    lat=(24, 30, 3), lon=(31, 38, 3), depth=(39, 43, 1),
)  # fmt: skip
_FINER_ORIGIN = Layout("a line of type H", "", lat=(24, 32, 5), lon=(34, 43, 5), depth=(45, 52, 3))
_PHASE = Layout(
    "a Nordic phase line", r".{18}[ \d]{4}", code=(2, 6), phase=(11, 14), distance=(71, 75)
)
_NEW_PHASE = Layout(
    _PHASE.kind, r".{26}[ \d]{4} [ \d]{2}\.",
    code=(2, 6), network=(11, 12), phase=(17, 24), distance=(71, 75),
)  # fmt: skip
_NO_ARRIVAL = re.compile(r"I?[AV]|END|BAZ")  # an amplitude, a coda's end or a back azimuth
_SIGN = re.compile(r".{18}\...[LRD]|.{21}[ LRD].{57}1 *$")
_ROUNDING_DEG = 0.001  # of a line of type 1


def recognised(sample: FileSample) -> bool:
    return any(_SIGN.match(line) and _is_origin(line) for line in lines.first_lines(sample))


def read(sample: FileSample, want: Want, how: Options) -> Content:
    rows = (row for event in _events(sample) for row in _rows(event, want))
    return Content.of_events("Nordic", rows, want)


def _is_origin(line: str) -> bool:
    return _ORIGIN.start.match(line.ljust(80)) is not None


def _type(line: Line) -> str:
    """The types 1 and 4 may be left blank. Accents can move a comment's type out of its column."""
    text = line.text.rstrip()
    letter = text[79:80].strip() if text.isascii() else text[-1]
    return letter or ("1" if _is_origin(text) else "4")


def _is_phase(line: Line) -> bool:
    return _type(line) == "4" and any(each.start.match(line.text) for each in (_PHASE, _NEW_PHASE))


def _events(sample: FileSample) -> Iterator[list[Line]]:
    """An event ends with a blank line. If that is lost, an origin after phases begins the next."""
    block: list[Line] = []
    for line in lines.numbered(sample):
        blank = not line.text.strip()
        if block and (blank or (_type(line) == "1" and _is_phase(block[-1]))):
            yield from _events_of(block)
            block = []
        is_title = not block and _type(line) != "1" and lines.is_title(line.text)
        if not (blank or is_title or lines.COMMENT.match(line.text)):
            block.append(line)
    yield from _events_of(block)


def _events_of(block: list[Line]) -> list[list[Line]]:
    """A compact file has only origins, each an event. Elsewhere they are solutions of one."""
    compact = all(_type(line) in "14" and not _is_phase(line) for line in block)
    return [[line] for line in block] if compact else [block]


def _rows(block: list[Line], want: Want) -> Iterator[Row]:
    """The first line of type 1 is the main solution, and the distances are from it."""
    first = next((line for line in block if _type(line) in "14"), block[0])
    finer = [line.text for line in block if _type(line) == "H" and _FINER_ORIGIN.fits(line.text)]
    event = lines.row_of(first, partial(_event, finer))
    yield event
    if want == "bulletin" and event.positions:
        phases = (line for line in block if _type(line) == "4")
        yield from (lines.row_of(line, partial(_arrival, event)) for line in phases)


def _event(finer_lines: list[str], line: str) -> Row:
    record = _ORIGIN.cut(line)
    time = lines.origin_time(record)
    position = _finest(record.position(), finer_lines) if record.has_position else None
    return lines.placed("event", time, position, time)


def _finest(position: Position, finer_lines: list[str]) -> Position:
    """A line of type H gives one of the solutions again, with more decimals."""
    for line in finer_lines:
        finer = _FINER_ORIGIN.cut(line).position()
        if max(abs(finer.lat - position.lat), abs(finer.lon - position.lon)) < _ROUNDING_DEG:
            return finer
    return position


def _arrival(event: Row, line: str) -> Row | None:
    record = (_NEW_PHASE if _NEW_PHASE.start.match(line) else _PHASE).cut(line)
    return None if _NO_ARRIVAL.match(record.text("phase")) else lines.arrival(event, record, "km")
