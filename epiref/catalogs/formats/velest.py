"""VELEST's events, in its CNV format, and its stations."""

import re

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

# For years of 2 and of 4 digits. The depth is in columns 37 to 43, or in some versions one later.
_EVENTS = [
    Layout.of_format(
        "a VELEST event, or a line of its picks",
        rf"[ \d]{{{digits}}}[ 01]\d[ 0-3]\d [ \d]{{4}}[- \d.]{{6}}",
        f"a{digits + 15},f8.4,a1,f9.4,a1,f8.2",
        ["time", "lat", "ns", "lon", "ew", "depth"],
    )
    for digits in (2, 4)
]
_LETTERS = re.compile(r".{24,26}\d[NS].{8}\d[EW]", re.IGNORECASE)
_PICKS_OR_END = re.compile(r".{3,8}[PSM-][ \d][- \d]{0,5}\.\d|9999 *$", re.IGNORECASE)
_STATIONS_FORMAT = re.compile(r"\s*(\( *a\d+ *,.*f\d.*a1.*f\d.*a1.*\))", re.IGNORECASE)


def _events_layout(sample: FileSample) -> Layout | None:
    lettered = list(filter(_LETTERS.match, lines.first_lines(sample)))
    return next((layout for layout in _EVENTS if any(map(layout.fits, lettered))), None)


def _stations_format(sample: FileSample) -> str | None:
    matches = filter(None, map(_STATIONS_FORMAT.match, lines.first_lines(sample)))
    return next((match[1] for match in matches), None)


def recognises(sample: FileSample) -> bool:
    return bool(_events_layout(sample) or _stations_format(sample))


def read(sample: FileSample, want: Want, options: Options) -> Content:
    hemispheres = lines.DefaultHemispheres("VELEST", sample.name, options.warn)
    statement = _stations_format(sample)
    layout = _events_layout(sample) or _stations_layout(sample.name, statement or "")

    def read_event(line: str) -> Row | None:
        if _PICKS_OR_END.match(line):
            return None
        record = layout.cut(line)
        return lines.site_row("event", record.text("time"), hemispheres.position(record))

    def read_station(line: str) -> Row | None:
        if (repeated := _STATIONS_FORMAT.match(line)) and repeated[1] == statement:
            return None
        record = layout.cut(line)
        return lines.site_row("station", record.station, hemispheres.position(record))

    if layout in _EVENTS:
        rows = lines.read_each_line(sample, read_event)
        return Content("VELEST events", "each event line", ["event"], rows, also_a_table=True)
    rows = lines.read_each_line(sample, read_station)
    columns = "the format in its first line"
    return Content("VELEST stations", columns, ["station"], rows, also_a_table=True)


def _stations_layout(name: str, statement: str) -> Layout:
    names = ["code", "lat", "ns", "lon", "ew", "height"]
    try:
        return Layout.of_format("a VELEST station", "", statement, names)
    except EpirefError as error:
        raise EpirefError(f"{name} is VELEST's stations, but {error}") from None
