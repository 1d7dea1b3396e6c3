"""HYPOELLIPSE's station list, as its getsta.f reads it.

Each station has a line with its position, and then lines of gains and dates that have a * in
column 5. Blank hemispheres are north and west.
"""

import re

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

_STATION = Layout.of_format(
    "a HYPOELLIPSE station line",
    r"(?= {0,3}\S).{12} ",
    "a4,i2,a1,f5.3,1x,i3,a1,f5.3,i5",
    ["code", "lat", "ns", "lat_min", "lon", "ew", "lon_min", "height"],
)
_MINUTES = r"(?:[ \d]\d\.[ \d]{2}|[ \d]{4}\d)"
_SIGNATURE = re.compile(
    rf".{{4}}[ \d]\d(?P<ns>[ NS]){_MINUTES} [ \d]{{2}}\d(?P<ew>[ EW]){_MINUTES}", re.IGNORECASE
)
_GAINS = re.compile(r"(?=.{0,3}\w).{4}\*")
_COMMENT = re.compile(r"(?i)\s*(#|!|c\*)")
_INSTRUCTION = re.compile(r"(?i)begin station| *end *$")


def recognises(sample: FileSample) -> bool:
    """Tell a station list by its columns, and by lines of gains or letters before the minutes."""
    records = [line for line in sample.lines if not _COMMENT.match(line)]
    has_gains = any(map(_GAINS.match, records))
    for line in records[:10]:
        match = _SIGNATURE.match(line + " ")
        if match and _STATION.fits(line) and (has_gains or (match["ns"] + match["ew"]).strip()):
            return True
    return False


def read(sample: FileSample, want: Want, options: Options) -> Content:
    hemispheres = lines.DefaultHemispheres("HYPOELLIPSE", sample.name, options.warn)

    def read_station(line: str) -> Row | None:
        if _GAINS.match(line) or _INSTRUCTION.match(line):
            return None
        if line.lower().startswith("jump "):
            return Row(0, left_out="any stations in the file that it jumps to")
        record = _STATION.cut(line)
        return lines.site_row("station", record.station, hemispheres.position(record))

    rows = lines.read_each_line(sample, read_station, _COMMENT)
    return Content("HYPOELLIPSE stations", "each station line", ["station"], rows)
