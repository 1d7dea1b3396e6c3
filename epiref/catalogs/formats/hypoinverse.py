"""HYPOINVERSE's summary lines, archive files and station lists, from before 2000 and after.

Its "readable" summary has a header and decimal degrees, and is read as any aligned table is.
"""

import re
from dataclasses import dataclass

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_DAY_AND_TIME = r"[ 01]\d[ 0-3]\d[ 0-2]\d[ 0-6]\d[- \d.]{4}"
_SUMMARY = Layout(
    "a HYPOINVERSE summary or phase line",
    rf"(1[89]|20)\d\d{_DAY_AND_TIME}",
    date=(1, 8), time=(1, 16), lat=(17, 18), ns=(19, 19), lat_min=(20, 23, 2),
    lon=(24, 26), ew=(27, 27), lon_min=(28, 31, 2), depth=(32, 36, 2), id=(137, 146),
)  # fmt: skip
_OLD_SUMMARY = Layout(
    _SUMMARY.kind,
    rf"[ \d]\d{_DAY_AND_TIME}",
    time=(1, 14), lat=(15, 16), ns=(17, 17), lat_min=(18, 21, 2),
    lon=(22, 24), ew=(25, 25), lon_min=(26, 29, 2), depth=(30, 34, 2),
)  # fmt: skip
# A phase line has a remark such as IPU, a weight and then its date.
_PHASES = {
    _SUMMARY: Layout(
        "a phase line", r"\S.{12}\D{3}.(19|20)\d\d[ \d]{8}",
        code=(1, 5), network=(6, 7), distance=(75, 78, 1),
    ),
    _OLD_SUMMARY: Layout(
        "a phase line", r"\S.{3}\D{3}..[ \d]{9}\d",
        code=(1, 4), distance=(59, 62, 1), fifth_letter=(95, 95), network=(99, 100),
    ),
}  # fmt: skip
_SHADOW, _TERMINATOR = "$", " " * 4
_CAPPED_KM = 999.9  # written for every station that is farther

# The minutes take in the blank column before them, so that decimal degrees are refused.
_STATION = Layout(
    "a HYPOINVERSE station line", r" {0,4}\S",
    code=(1, 5), network=(7, 8), lat=(16, 17), lat_min=(18, 25, 4), ns=(26, 26),
    lon=(27, 29), lon_min=(30, 37, 4), ew=(38, 38), height=(39, 42), height_sign=(86, 86),
)  # fmt: skip
_OLD_STATION = Layout(
    _STATION.kind, r" {0,3}\S",
    code=(1, 4), lat=(6, 7), lat_min=(8, 13, 2), ns=(14, 14),
    lon=(15, 17), lon_min=(18, 23, 2), ew=(24, 24), height=(25, 28),
)  # fmt: skip
_STATION_SIGNATURES = {
    _STATION: r"(?i).{5} .{10}(\d .{7}[ NS]|  .{7}[NS])[ \d]{2}\d ([ \d]*\.|.{7}[EW])",
    _OLD_STATION: r"(?i)\w.{5}\d [ \d]{2}\.\d\d[ NS][ \d]{2}\d [ \d]{2}\.\d\d([ EW]|$)",
}


def _find_layout(sample: FileSample) -> Layout | None:
    records = [line for line in sample.lines if not lines.COMMENT.match(line)]
    for layout, signature in _STATION_SIGNATURES.items():
        if (
            sum(layout.fits(line) for line in records if re.match(signature, line))
            > len(records) / 2
        ):
            return layout
    counts = {layout: sum(_is_summary(layout, line) for line in records) for layout in _PHASES}
    best = max(counts, key=lambda layout: counts[layout])
    first = any(_is_summary(best, line) for line in lines.first_lines(sample))
    return best if first or counts[best] > 2 else None


def _is_summary(layout: Layout, line: str) -> bool:
    """Tell whether a line is a summary. The program writes degrees of 0, and never blanks."""
    return layout.fits(line) and all(line[layout.slices[name]].strip() for name in ("lat", "lon"))


def recognises(sample: FileSample) -> bool:
    return _find_layout(sample) is not None


def read(sample: FileSample, want: Want, options: Options) -> Content:
    hemispheres = lines.DefaultHemispheres("HYPOINVERSE", sample.name, options.warn)
    layout = _find_layout(sample)
    assert layout is not None

    def read_station(line: str) -> Row:
        record = layout.cut(line)
        return lines.site_row("station", record.station, hemispheres.position(record))

    if layout in _STATION_SIGNATURES:
        rows = lines.read_each_line(sample, read_station)
        return Content("HYPOINVERSE stations", "each station line", ["station"], rows)
    columns = "each summary line"
    if want == "bulletin":
        distance = _PHASES[layout].slices["distance"]
        columns += f", and columns {distance.start + 1} to {distance.stop} of its phases"
    rows = lines.read_each_line(sample, _Archive(layout, hemispheres, want).read_row)
    return Content.of_events("HYPOINVERSE output", rows, want, columns)


@dataclass
class _Archive:
    """Reads events: each a summary line, and in an archive its phase lines and a terminator."""

    summary: Layout
    hemispheres: lines.DefaultHemispheres
    want: Want
    event: Row | None = None

    def read_row(self, line: str) -> Row | None:
        if line.startswith(_SHADOW):
            return None
        if line.startswith(_TERMINATOR):
            self.event = None
            return None
        if any(phase.start.match(line) for phase in _PHASES.values()):
            return self._read_arrival(line) if self.want == "bulletin" else None
        self.event = Row(0)  # a bad line must not pass its arrivals to the event above
        record = self.summary.cut(line)
        name, date = record.text("id") or record.text("time"), lines.full_date(record.text("date"))
        position = self.hemispheres.position(record) if record.has_position else None
        self.event = lines.site_row("event", name, position, date)
        return self.event

    def _read_arrival(self, line: str) -> Row | None:
        if self.event is None:
            raise EpirefError("the phase has no summary line above it")
        record = _PHASES[self.summary].cut(line)
        row = lines.arrival_row(self.event, record, "km")
        if not row or not row.positions:
            return row
        row.name += record.text("fifth_letter")
        if row.distances["km"] == _CAPPED_KM:
            return Row(0, left_out=f"the distance of {row.name} is capped at {_CAPPED_KM} km")
        # A station that the locator did not know is written with the distance 0.
        return None if row.distances["km"] == 0 else row
