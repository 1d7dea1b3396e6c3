"""The Centennial catalogue (Engdahl and Villaseñor, 2002), in the CAT format of its README."""

import re

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

_EVENT = Layout.of_format(
    "an event of the Centennial catalogue",
    r".{12}[12]\d{3}[ \d]{13}[ \d.]{6}",
    "12x,i4,2i3,1x,2i3,f6.2,1x,2f8.3,f6.1",
    [*lines.TIME, "lat", "lon", "depth"],
)
# The position, the depth, the region's number, a count of stations, and a magnitude.
_SIGNATURE = re.compile(r".{36}([- \d]{4}\.\d{3}){2}[- \d]{4}\.\d([ \d]{3}\d){2} \d\.\d ")


def recognises(sample: FileSample) -> bool:
    return any(_SIGNATURE.match(line) and _EVENT.fits(line) for line in lines.first_lines(sample))


def read(sample: FileSample, want: Want, options: Options) -> Content:
    rows = lines.read_each_line(sample, _read_event)
    form = "the Centennial catalogue"
    return Content(form, "columns 37 to 58", ["event"], rows, also_a_table=True)


def _read_event(line: str) -> Row:
    record = _EVENT.cut(line)
    return lines.site_row("event", lines.origin_time(record), record.position())
