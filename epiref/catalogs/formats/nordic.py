"""SEISAN's Nordic format, old and new. Column 80 gives each line's type."""

import re
from collections.abc import Iterator
from functools import partial

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.formats.lines import Line
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

FORMAT = "Nordic"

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
_SIGNATURE = re.compile(r".{18}\...[LRD]|.{21}[ LRD].{57}1 *$")
_ROUNDING_DEG = 0.001  # of a line of type 1


def recognises(sample: FileSample) -> bool:
    return any(_SIGNATURE.match(line) and _is_origin(line) for line in lines.first_lines(sample))


def read(sample: FileSample, want: Want, options: Options) -> Content:
    rows = (row for event in _split_events(sample) for row in _event_rows(event, want))
    return Content.of_events(FORMAT, rows, want)


def _is_origin(line: str) -> bool:
    return _ORIGIN.start.match(line.ljust(80)) is not None


def _line_type(line: Line) -> str:
    """Return a line's type, from column 80.

    The types 1 and 4 may be left blank, and accents can push a comment's type out of its column.
    """
    text = line.text.rstrip()
    letter = text[79:80].strip() if text.isascii() else text[-1]
    return letter or ("1" if _is_origin(text) else "4")


def _is_phase(line: Line) -> bool:
    return _line_type(line) == "4" and any(
        each.start.match(line.text) for each in (_PHASE, _NEW_PHASE)
    )


def _split_events(sample: FileSample) -> Iterator[list[Line]]:
    """Yield the lines of each event. One ends at a blank line, or at an origin after phases."""
    block: list[Line] = []
    for line in lines.numbered_lines(sample):
        blank = not line.text.strip()
        if block and (blank or (_line_type(line) == "1" and _is_phase(block[-1]))):
            yield from _split_block(block)
            block = []
        is_title = not block and _line_type(line) != "1" and lines.is_title(line.text)
        if not (blank or is_title or lines.COMMENT.match(line.text)):
            block.append(line)
    yield from _split_block(block)


def _split_block(block: list[Line]) -> list[list[Line]]:
    """Split a block of only origins, as in a compact file, into one event each.

    In any other block, several origins are solutions of one event.
    """
    compact = all(_line_type(line) in "14" and not _is_phase(line) for line in block)
    return [[line] for line in block] if compact else [block]


def _event_rows(block: list[Line], want: Want) -> Iterator[Row]:
    """Yield an event's main solution, which is its first line of type 1, and its distances."""
    first = next((line for line in block if _line_type(line) in "14"), block[0])
    finer = [
        line.text for line in block if _line_type(line) == "H" and _FINER_ORIGIN.fits(line.text)
    ]
    event = lines.read_line(first, partial(_read_event, finer))
    yield event
    if want == "bulletin" and event.positions:
        phases = (line for line in block if _line_type(line) == "4")
        yield from (lines.read_line(line, partial(_read_arrival, event)) for line in phases)


def _read_event(finer_lines: list[str], line: str) -> Row:
    """Read an origin. `finer_lines`, of type H, may repeat its position with more decimals."""
    record = _ORIGIN.cut(line)
    time = lines.origin_time(record)
    if not record.has_position:
        return lines.site_row("event", time, None)
    position = record.position()
    for finer_line in finer_lines:
        finer = _FINER_ORIGIN.cut(finer_line).position()
        if max(abs(finer.lat - position.lat), abs(finer.lon - position.lon)) < _ROUNDING_DEG:
            return lines.site_row("event", time, finer, time)
    return lines.site_row("event", time, position, time)


def _read_arrival(event: Row, line: str) -> Row | None:
    record = (_NEW_PHASE if _NEW_PHASE.start.match(line) else _PHASE).cut(line)
    return (
        None if _NO_ARRIVAL.match(record.text("phase")) else lines.arrival_row(event, record, "km")
    )
