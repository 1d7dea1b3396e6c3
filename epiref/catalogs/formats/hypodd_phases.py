"""The phase file that hypoDD's ph2dt reads: each event after a #, and its picks beneath."""

import re

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Record
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample

_EVENT = ("_",) * 6 + ("lat", "lon", "depth") + ("_",) * 4 + ("id",)
_NUMBER = r"\s+([-+]?[\d.]+(e[-+]?\d+)?|nan)"
_SIGNATURE = re.compile(rf"\s*#\s*\d{{1,4}}(\s+\d\d?){{4}}({_NUMBER}){{8}}\s+\S", re.IGNORECASE)
_PICK = re.compile(rf"\s*[^#\s]+({_NUMBER}){{2}}\s+[a-z]", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?!.*\d\.\d+\s+-?\d+\.\d|\s*\d+\s+\d)")


def recognises(sample: FileSample) -> bool:
    return any(
        map(_SIGNATURE.match, [line for line in sample.lines if not _COMMENT.match(line)][:5])
    )


def read(sample: FileSample, want: Want, options: Options) -> Content:
    rows = lines.read_each_line(sample, _read_row, _COMMENT)
    return Content("hypoDD phases", "each line that begins with #", ["event"], rows)


def _read_row(line: str) -> Row | None:
    if _PICK.match(line):
        return None
    record = Record.of_words(line.partition("#")[2], _EVENT, "an event or a pick of hypoDD's")
    return lines.site_row("event", record.text("id"), record.position())
