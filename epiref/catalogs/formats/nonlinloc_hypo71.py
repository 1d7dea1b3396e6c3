"""NonLinLoc's imitation of HYPO71's printout, as its function WriteHypo71 prints it.

Unlike HYPO71 it has no hemispheres. Degrees and minutes both have a sign, and east is positive.
Minutes below -10 overflow their five columns and push the rest of the line along, so the fields
are found by a pattern and not by their columns.
"""

import re
from dataclasses import dataclass, field

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Record
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_SUMMARY = re.compile(
    r"\s*(?P<time>\d{6,8}\s\d{4}\s+-?\d+\.\d+)(?=[-\s])"
    r"\s*(?P<lat>-?\d+)\s+(?P<lat_min>-?\d+\.\d+)(?=[-\s])"
    r"\s*(?P<lon>-?\d+)\s+(?P<lon_min>-?\d+\.\d+)\s+(?P<depth>\S+)"
)
_HEADING = re.compile(r"\s*DATE\s+ORIGIN\s+LAT\s+LONG\s+DEPTH\s+MAG\s+NO\s+DM\s+GAP\s")
_DUMMY_FIELDS = re.compile(r"\s0\.00\s+0\s+0-0\.00\s")
_ARRIVALS_HEADING = re.compile(r"\s*STN\s+DIST\s")
_ARRIVAL = re.compile(r"\s*(?P<code>\S+)\s+(?P<distance>\S+)\s+-?\d+\s+-?\d+\s")  # and two angles
_UNKNOWN_KM = 1e19  # a station that the program does not know is 1e20 km away


def recognises(sample: FileSample) -> bool:
    """Tell the format by its heading, by its dummy fields, or by minutes that have a sign."""
    has_heading = any(map(_HEADING.match, lines.first_lines(sample)))
    for line in sample.lines:
        if summary := _SUMMARY.match(line):
            has_sign = "-" in summary["lat_min"] + summary["lon_min"]
            if has_heading or has_sign or _DUMMY_FIELDS.search(line):
                return True
    return False


def read(sample: FileSample, want: Want, options: Options) -> Content:
    rows = lines.read_each_line(sample, _Printout(want).read_row)
    columns = "each summary line, east positive"
    if want == "bulletin":
        columns += ", and DIST"
    return Content.of_events("NonLinLoc output in HYPO71's style", rows, want, columns)


@dataclass
class _Printout:
    """Reads events: each a summary line, and perhaps a table of arrivals beneath it."""

    want: Want
    event: Row = field(default_factory=lambda: Row(0))

    def read_row(self, line: str) -> Row | None:
        if _HEADING.match(line) or _ARRIVALS_HEADING.match(line):
            return None
        if arrival := _ARRIVAL.match(line):
            if self.want != "bulletin":
                return None
            record = Record(arrival.groupdict())
            is_unused = not 0 < record.number("distance") < _UNKNOWN_KM
            return None if is_unused else lines.arrival_row(self.event, record, "km")
        self.event = Row(0)  # if the line is bad, the event above must not get its arrivals
        self.event = _read_summary(line)
        return self.event


def _read_summary(line: str) -> Row:
    if not (summary := _SUMMARY.match(line)):
        raise EpirefError("it is not a summary line or an arrival of NonLinLoc's")
    fields = summary.groupdict()
    for degrees, minutes in (("lat", "lat_min"), ("lon", "lon_min")):
        if fields[minutes].startswith("-"):  # within 1° of zero, only the minutes have the sign
            if int(fields[degrees]) > 0:
                raise EpirefError(f"{fields[degrees]}° and {fields[minutes]}′ differ in sign")
            fields[degrees] = "-" + fields[degrees].lstrip("-")
            fields[minutes] = fields[minutes].lstrip("-")
    record = Record(fields)
    return lines.site_row("event", record.text("time"), record.position())
