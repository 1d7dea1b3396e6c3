"""JMA's 96-byte hypocentre records. Their first 49 bytes are ASCII, and hold the position."""

import re
from dataclasses import dataclass

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout, Record
from epiref.catalogs.rows import Content, Edit, Options, Position, Row, Want
from epiref.catalogs.text import FileSample, Text
from epiref.errors import EpirefError

_HYPOCENTRE = Layout(
    "a JMA hypocentre record",
    r"[A-Za-z][ \d]{3}\d[ \d]{4}",
    lat=(22, 24),
    lat_min=(25, 28, 2),
    lon=(33, 36),
    lon_min=(37, 40, 2),
    depth=(45, 49, 2),
)
_SIGNATURE = re.compile(r"[A-Z][ \d]{3}\d[ \d]{16}[- \d]{2}\d[ \d]{8}[- \d]{3}\d")
_NOT_LOCATED = re.compile(r"[A-Z][ \d]{20} {19}.*(FAR FIELD|[FN] *$)")  # the flag in column 96
# Readings, comments, end marks, mechanisms, and intensities under their station's number.
_OTHER = re.compile(r"[_C]|[EWOQMNF](?![ \d]{20}[- \d]{2}\d)|\d{7}[ /]")
_DECK_LINE = re.compile(r"_\S|E *$")  # a reading, or the end of an event


def recognises(sample: FileSample) -> bool:
    return any(_SIGNATURE.match(line) or _NOT_LOCATED.match(line) for line in sample.lines)


def read(sample: FileSample, want: Want, options: Options) -> Content:
    records = _Records(sample.texts[0], any(map(_DECK_LINE.match, sample.lines)))
    rows = lines.read_each_line(sample, records.read_row)
    columns = "columns 22 to 49 of each hypocentre"
    return Content("JMA records", columns, ["event"], rows, editor=records)


def parse_record(line: str) -> tuple[str, Position]:
    """Read a record's origin time, which serves as its name, and its hypocentre."""
    record = _HYPOCENTRE.cut(line)
    for name, axis in (("lat", "latitude"), ("lon", "longitude")):
        if not record.text(name):
            raise EpirefError(f"the {axis} is missing")
    if len(line.rstrip()) < 40:
        raise EpirefError(f"the record is cut short in its longitude, at byte {len(line.rstrip())}")
    fields = {
        name: _fill_decimals(text, record.decimals[name]) for name, text in record.fields.items()
    }
    coarse = not (line[26:28] + line[38:40]).strip()
    return _origin_time(line), Record(fields, record.decimals).position()._replace(coarse=coarse)


def _fill_decimals(text: str, decimals: int) -> str:
    """Write zeros for the blank decimals of a coarse value: `467 ` is 46.7′, and `06  ` is 6′."""
    units_digit = text[-decimals - 1]
    if units_digit == " ":
        return text
    return text.rstrip().ljust(len(text), "0")


def _origin_time(line: str) -> str:
    date = f"{line[1:5]}-{line[5:7]}-{line[7:9]} {line[9:11]}:{line[11:13]}"
    return f"{date}:{line[13:15]}.{line[15:17]}".rstrip(" :.").encode(errors="replace").decode()


@dataclass
class _Records:
    """Reads JMA's records, and writes new coordinates into them."""

    text: Text
    deck: bool  # in a deck an event may have several hypocentres, and the first is adopted
    located: bool = False  # the deck's present event has had its hypocentre

    def read_row(self, line: str) -> Row | None:
        if _OTHER.match(line):
            self.located = self.located and not _DECK_LINE.match(line)
            return None
        if _NOT_LOCATED.match(line):
            return None if self.located else lines.site_row("event", _origin_time(line), None)
        owner = "other solution" if self.located else "event"
        self.located = self.deck and _HYPOCENTRE.start.match(line) is not None
        name, position = parse_record(line)
        if _SIGNATURE.match(line, 96):
            raise EpirefError("several records are on one line")
        return Row(0, "", name, {owner: position})

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        """List the edits that move a record, to the format's hundredth of a minute (some 18 m)."""
        edits, offset = [], len(row.text) - len(row.text.lstrip("\ufeff"))
        for value, name in ((lat, "lat"), (lon, "lon")):
            degrees, minutes = _HYPOCENTRE.slices[name], _HYPOCENTRE.slices[f"{name}_min"]
            blanks = min(4 - len(row.text[offset:][minutes].rstrip()), 2) if keep_decimals else 0
            whole, hundredths = divmod(round(value * 6000 / 10**blanks) * 10**blanks, 6000)
            digits = f"{hundredths:04}"[: 4 - blanks]
            text = f"{whole:{degrees.stop - degrees.start}}{digits:4}"
            edits.append((offset + degrees.start, offset + minutes.stop, text))
        return edits
