"""HYPOINVERSE's summary lines, archive files and station lists.

Its "readable" summary has a header and decimal degrees, and is read as any aligned table is.
"""

import re
from collections.abc import Iterator

from epiref.catalogs.formats import cards
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

_TIME = r"[ 01]\d[ 0-3]\d[ 0-2]\d[ 0-5]\d[- \d]{3}\d)"
_PLACE = (
    r"(?P<lat>[ \d]\d)(?P<ns>[ NS])(?P<lat_min>[ \d]{3}\d)(?P<lon>[ 01][ \d]\d)(?P<ew>[ EW])"
    r"(?P<lon_min>[ \d]{3}\d)(?P<depth>[- \d]{4}\d)"
)
_SUMMARIES = (
    re.compile(rf"(?P<time>(?:1[89]|20)\d\d{_TIME}{_PLACE}(?:.{{100}}(?P<id>[ \d]{{9}}\d))?"),
    re.compile(rf"(?P<time>[ \d]\d{_TIME}{_PLACE}"),  # with years of two digits
)
_STATIONS = tuple(
    re.compile(
        rf"{start}(?P<lat>[ \d]\d) (?P<lat_min>[ \d]{{2}}\.\d{{{places}}})(?P<ns>[ NS])"
        rf"(?P<lon>[ 01][ \d]\d) (?P<lon_min>[ \d]{{2}}\.\d{{{places}}})(?P<ew>[ EW])"
        r"(?P<height>[- \d]{4})"
    )
    for start, places in ((r"(?P<code>\S.{4}) (?P<net>..) .{4} .", 4), (r"(?P<code>\w.{3}).", 2))
)
_PHASE = re.compile(r"(?P<code>\S.{4})(?P<net>..).{10}(?:19|20)\d\d[ \d]{8}.{45}(?P<km>.{4})")
_OTHER = re.compile(r"[$#]| {4}|\S.{8}\d\d[ \d]{8}")  # shadows, terminators and old phase lines


def recognised(sample: FileSample) -> bool:
    first = sample.lines[:3]
    stations = max(cards.count(pattern, sample) for pattern in _STATIONS)
    summary = any(pattern.match(line) for pattern in _SUMMARIES for line in first)
    return (
        summary
        or stations > len(sample.lines) / 2
        or any(cards.count(p, sample) > 2 for p in _SUMMARIES)
    )


def read(sample: FileSample, want: Want, how: Options) -> Content:
    deck = cards.Cards(how.warn, sample.name)
    layout = max((*_SUMMARIES, *_STATIONS), key=lambda pattern: cards.count(pattern, sample))
    rows = _rows(sample, deck, layout, want)
    if layout in _STATIONS:
        return Content("HYPOINVERSE stations", "each station line", ["station"], rows)
    columns = "each summary line"
    if want == "bulletin":
        columns += ", and columns 75 to 78 of its phases"
    return Content("HYPOINVERSE output", columns, ["event", "bulletin"], rows)


def _rows(
    sample: FileSample, deck: cards.Cards, layout: re.Pattern[str], want: Want
) -> Iterator[Row]:
    event, events = Row(0), layout in _SUMMARIES
    for number, line in cards.lines(sample):
        if card := layout.match(line):
            event = deck.row(number, card)
            if event.bad or want != "bulletin":
                yield event
        elif events and not line[:8].isdecimal() and (phase := _PHASE.match(line)):
            code = f"{phase['net'].strip()}.{phase['code'].strip()}".lstrip(".")
            # A station that the locator did not know is written with the distance 0.
            if want == "bulletin" and (km := cards.number(phase["km"], 1)):
                yield cards.arrival(event, number, code, km)
        elif not _is_prose(line, events, begun=bool(event.line)):
            event = Row(number, bad="it is not in HYPOINVERSE's layout, or has no position")
            yield event


def _is_prose(line: str, events: bool, begun: bool) -> bool:
    if line.lstrip()[:1] in ("", "#") or (
        events and _OTHER.match(line) and not line[:8].isdecimal()
    ):
        return True
    return not begun and not re.search(r"\d{5}|\d\.\d", line)  # a title
