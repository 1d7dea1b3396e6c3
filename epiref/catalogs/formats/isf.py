"""Bulletins in ISF (IMS1.0), ISF 2 and their forerunner GSE2.0.

An event has blocks of origins, magnitudes, phases and more, each under a heading of its own.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.formats.lines import Line
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

_DATE = r"\d{4}/[ \d]\d/[ \d]\d "
# A field takes in the blank column before it, so that a line which has slipped is noticed.
_ISF_ORIGIN = Layout(
    "an ISF origin", _DATE + r".{43}\D", time=(1, 22), lat=(36, 44), lon=(45, 54), depth=(71, 76)
)
_GSE2_ORIGIN = Layout(
    "a GSE2.0 origin", _DATE + r".{32}\D", time=(1, 21), lat=(25, 33), lon=(34, 43), depth=(47, 52)
)
_ORIGIN_ID = slice(128, None)  # from column 129, and wider in ISF 2
_PHASE = Layout("a phase", r"(?= ?\S).{6}[ \d.*]{6} ", code=(1, 6), distance=(7, 12))
_STATION = Layout("a phase of ISF 2.1", r".{165} ", lat=(166, 174), lon=(175, 184))

_GSE2_HEADING = re.compile(r"(?im)^ +Date +Time +Lat(itude)? +Lon(gitude)? +Depth +Ndef ")
_ISF_SIGNATURE = re.compile(
    r"(?im)^DATA_TYPE +(BULLETIN|EVENT) +(IMS1\.0|ISF)"
    r"|^ +Date +Time +Err +RMS +Latitude +Longitude "
)
_HEADINGS = {
    "event": r"Event\s",
    "origins": r" +Date +Time ",
    "phases": r"Sta +Dist ",
    "other": r"Magnitude +Err|Year +Volume|Effects |Net +Chan ",
    "end": r"STOP *$|BEGIN |DATA_TYPE ",
}
_HEADING = re.compile("|".join(f"(?P<{k}>{start})" for k, start in _HEADINGS.items()), re.I)
_FIRST_LINE = re.compile(
    rf"(?P<origins>{_DATE}\d\d:)|(?P<phases>\w.{{5}}[ \d]{{3}}\.\d\d .*\d\d:\d\d)"
)
_ORIGIN = re.compile(r"\s*\d{4}/|\S.*\d\.\d+ +-?\d+\.\d")  # sound or damaged
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")  # ISC's web page links the ids and the authors


def recognises(sample: FileSample) -> bool:
    head = sample.head[:20_000]
    return bool(_ISF_SIGNATURE.search(head) or _GSE2_HEADING.search(head))


def read(sample: FileSample, want: Want, options: Options) -> Content:
    if _GSE2_HEADING.search(sample.head):
        form, layout = "a GSE2.0 bulletin", _GSE2_ORIGIN
    elif re.search(r"(?im)^DATA_TYPE +\w+ +ISF ?2| OrigID +Rep ", sample.head):
        form, layout = "an ISF 2 bulletin", _ISF_ORIGIN
    else:
        form, layout = "an ISF (IMS1.0) bulletin", _ISF_ORIGIN
    rows = (row for event in _split_events(sample) for row in _event_rows(event, layout, want))
    return Content.of_events(form, rows, want)


@dataclass
class _Event:
    """The lines of one event, sorted into origins and phases."""

    line: int = 0
    name: str = ""
    origins: list[Line] = field(default_factory=list)
    prime: Line | None = None
    phases: list[tuple[Line, str]] = field(default_factory=list)  # each with its origin's id
    origin_id: str = ""  # the origin that the current block of phases refers to

    def add_comment(self, comment: str) -> None:
        if comment.upper().startswith("(#PRIME") and self.origins:
            self.prime = self.origins[-1]
        elif named := re.match(r"(?i)\(#OrigID +([^\s)]+)", comment):
            self.origin_id = named[1]

    def add_line(self, line: Line, block: str) -> None:
        text = line.text.strip()
        if text.startswith("("):
            self.add_comment(text)
        elif block == "origins" and _ORIGIN.match(line.text):
            self.origins.append(line)
        elif block == "phases" and text not in ("", ".") and not lines.COMMENT.match(text):
            self.phases.append((line, self.origin_id))


def _split_events(sample: FileSample) -> Iterator[_Event]:
    """Yield the events. One ends at the next Event line, or at new origins if that line is lost."""
    event, block = _Event(), "end"
    for line in lines.numbered_lines(sample):
        line = line._replace(text=_TAG.sub("", line.text))
        if begun := _new_block(line.text, block):
            heading_repeated = event.name and block == "origins"
            more_origins = begun == "origins" and event.origins and not heading_repeated
            if begun in ("event", "end") or more_origins:
                yield event
                event = _Event(line.number, _event_id(line.text) if begun == "event" else "")
            block, event.origin_id = begun, ""
        if not _HEADING.match(line.text):
            event.add_line(line, block)
    yield event


def _new_block(line: str, current: str) -> str | None:
    """Return the kind of block that a line begins, or None.

    A block begins at its heading, or at its first line if the heading is lost.
    """
    if found := _HEADING.match(line):
        return found.lastgroup
    found = _FIRST_LINE.match(line)
    return found.lastgroup if found and found.lastgroup != current else None


def _event_id(line: str) -> str:
    """Read the id on an Event line. A title that begins with the word Event has none."""
    found = re.match(r"\w+ +(\S*\d\S*)", line)
    return found[1] if found else ""


def _event_rows(event: _Event, layout: Layout, want: Want) -> Iterator[Row]:
    if not event.origins:
        distances = (line.text[_PHASE.slices["distance"]].strip() for line, _ in event.phases)
        if event.name or any(distances):  # a list of unassociated arrivals has neither
            yield Row(event.line, bad=f"the event {event.name or 'here'} has no origin line")
        return
    # ISC and iLoc write the prime origin last, whether or not they mark it. GSE2.0 has no mark.
    preferred = event.prime or event.origins[0 if layout is _GSE2_ORIGIN else -1]
    read_origin = partial(_read_origin, layout, event.name)
    origins = {line: lines.read_line(line, read_origin) for line in event.origins}
    yield from (row for line, row in origins.items() if row.bad or line == preferred)
    if want == "bulletin":
        by_id = {_origin_id(line.text): row for line, row in origins.items()}
        by_id[""] = origins[preferred]
        for line, origin_id in event.phases:
            yield lines.read_line(line, partial(_read_arrival, by_id.get(origin_id), origin_id))


def _origin_id(line: str) -> str:
    return next(iter(line[_ORIGIN_ID].split()), "")


def _read_origin(layout: Layout, name: str, line: str) -> Row:
    record = layout.cut(line)
    position = record.position() if record.has_position else None
    return lines.site_row("event", name or record.text("time"), position, record.text("time"))


def _read_arrival(origin: Row | None, origin_id: str, line: str) -> Row | None:
    record = _PHASE.cut(line)
    if origin is None:
        return Row(0, left_out=f"the phase's origin, {origin_id}, is not among the event's")
    station = _STATION.cut(line).position() if _STATION.fits(line) else None
    return lines.arrival_row(
        origin, record, "deg", station if station and any(station[:2]) else None
    )
