"""JMA's 96-byte hypocentre records. Only the first 49 bytes are read, and they are ASCII."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from epiref.catalogs.rows import Content, Edit, Options, Position, Row, Want
from epiref.catalogs.text import FileSample, Text
from epiref.earth.angles import Axis, within_range
from epiref.errors import EpirefError

_START = re.compile(r"[A-Za-z][ \d]{3}\d[ \d]{4}")
_RECORD = re.compile(r"[A-Z][ \d]{3}\d[ \d]{16}[- \d]{2}\d[ \d]{8}[- \d]{3}\d")
# Readings, comments, end marks, mechanisms, and intensities under their station's number.
_OTHER = re.compile(r"[_C]|[EWOQMNF](?![ \d]{20}[- \d]{3})|E *$|\d{7}[ /]")
_OF_A_DECK = re.compile(r"_\S|E *$")  # a reading, or the end of an event
_FIELDS: dict[Axis, tuple[slice, slice]] = {
    "latitude": (slice(21, 24), slice(24, 28)),
    "longitude": (slice(32, 36), slice(36, 40)),
}


def recognised(sample: FileSample) -> bool:
    return any(map(_RECORD.match, sample.lines))


def read(sample: FileSample, want: Want, how: Options) -> Content:
    records = _Records(sample.texts[0], any(map(_OF_A_DECK.match, sample.lines)))
    columns = "columns 22 to 49 of each hypocentre"
    return Content("JMA records", columns, ["event"], records.rows(), editor=records)


def parse_record(record: str) -> tuple[str, Position]:
    """A record's origin time, as a name, and its epicentre."""
    if not _START.match(record):
        raise EpirefError("it is not a JMA hypocentre record")
    if len(record) < 40:
        raise EpirefError(f"the record is cut short, at {len(record)} of its 96 bytes")
    lat, lon = (_coordinate(record, axis) for axis in _FIELDS)
    coarse = not (record[26:28] + record[38:40]).strip()
    date = f"{record[1:5]}-{record[5:7]}-{record[7:9]} {record[9:11]}:{record[11:13]}"
    name = f"{date}:{record[13:15]}.{record[15:17]}".rstrip(" :.")
    position = Position(lat, lon, coarse, _depth_km(record[44:49]))
    return name.encode(errors="replace").decode(), position


def _depth_km(field: str) -> float:
    """Hundredths of a km. Blank decimals, as in a depth that was fixed, are zeros."""
    if not re.fullmatch(r" *-?[0-9]+ {0,2}", field.ljust(5)):
        return math.nan
    return int(field.ljust(5).lstrip().replace(" ", "0")) / 100


def _coordinate(record: str, axis: Axis) -> float:
    """The sign may stand apart from the degrees. Minutes are in hundredths; blanks are zeros."""
    degrees, minutes = (record[part] for part in _FIELDS[axis])
    if not degrees.strip():
        raise EpirefError(f"the {axis} is missing")
    match = re.fullmatch(r" *(-?) *([0-9]+)", degrees)
    if not match or not re.fullmatch(r" *[0-9]* *", minutes):
        raise EpirefError(f"{axis} {degrees + minutes!r} is not degrees and hundredths of a minute")
    hundredths = int(minutes.replace(" ", "0"))
    if hundredths > 6000:  # JMA's rounding does write 60.00
        raise EpirefError(f"{axis} {degrees + minutes!r} has over 60 minutes")
    size = int(match[2]) + hundredths / 6000
    return within_range(-size if match[1] else size, axis)


@dataclass(frozen=True)
class _Records:
    text: Text
    deck: bool  # an event may have several hypocentres in a row, and the first is the adopted one

    def rows(self) -> Iterator[Row]:
        started, owner = False, "event"
        for number, line in self.text.lines():
            record = line.rstrip("\r\n\x1a").lstrip("\ufeff").replace("\xa0", " ")
            started |= bool(re.match(r" *[A-Za-z]\d{4}", record) or re.search(r"\d{12}", record))
            if _OF_A_DECK.match(record):
                owner = "event"
            if not started or record.lstrip()[:1] in ("", "#") or _OTHER.match(record):
                yield Row(number, line)
                continue
            try:
                name, position = parse_record(record)
                if len(record) > 96 and _RECORD.match(record, 96):
                    raise EpirefError("several records are on one line")
                yield Row(number, line, name, {owner: position})
            except EpirefError as error:
                yield Row(number, line, bad=str(error))
            owner = "other solution" if self.deck else "event"

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]:
        """The format holds a hundredth of a minute, some 18 m, and no more."""
        edits, offset = [], len(row.text) - len(row.text.lstrip("\ufeff"))
        for value, (degrees, minutes) in zip((lat, lon), _FIELDS.values(), strict=True):
            blanks = min(4 - len(row.text[offset:][minutes].rstrip()), 2) if keep_decimals else 0
            whole, hundredths = divmod(round(value * 6000 / 10**blanks) * 10**blanks, 6000)
            digits = f"{hundredths:04}"[: 4 - blanks]
            text = f"{whole:{degrees.stop - degrees.start}}{digits:4}"
            edits.append((offset + degrees.start, offset + minutes.stop, text))
        return edits
