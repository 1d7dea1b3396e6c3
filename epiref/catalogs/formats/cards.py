"""What the card layouts of HYPO71 and HYPOINVERSE share: degrees, minutes and a hemisphere.

A layout is a pattern with the groups lat, lat_min, ns, lon, lon_min and ew, and any of time, id,
depth, net, code and height.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from epiref.catalogs.rows import Position, Row
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError


def lines(sample: FileSample) -> Iterator[tuple[int, str]]:
    """Numbered lines, padded as a card is."""
    for number, line in sample.texts[0].lines():
        yield number, line.rstrip("\r\n\x1a").lstrip("\ufeff").replace("\xa0", " ").ljust(80)


def count(pattern: re.Pattern[str], sample: FileSample) -> int:
    return sum(bool(pattern.match(line.ljust(80))) for line in sample.lines)


def number(field: str, decimals: int) -> float:
    """A Fortran field, whose point may be left out. NaN if it is blank or malformed."""
    try:
        return float(field) / (1 if "." in field else 10**decimals)
    except ValueError:
        return math.nan


@dataclass
class Cards:
    """Both programs take a blank hemisphere for north and west, unless a heading has said."""

    warn: Callable[[str], None]
    file: str
    heading: str = ""  # such as NE
    warned: bool = False

    def row(self, line: int, card: re.Match[str]) -> Row:
        fields = {key: text or "" for key, text in card.groupdict().items()}
        owner = "event" if "time" in fields else "station"
        code = ".".join(filter(None, (fields.get(key, "").strip() for key in ("net", "code"))))
        time = re.sub(r"(?<=.) ", "0", fields.get("time", ""))
        name = code or fields.get("id", "").strip() or fields.get("time", "").strip()
        depth_km = number(fields.get("depth", ""), 2)
        level_km = depth_km if owner == "event" else number(fields.get("height", ""), 0) / 1000
        try:
            lat = self._degrees(fields["lat"], fields["lat_min"], fields["ns"], 0)
            lon = self._degrees(fields["lon"], fields["lon_min"], fields["ew"], 1)
            position = Position.checked(lat, lon, level_km)
        except EpirefError as error:
            return Row(line, bad=str(error))
        dated = time[:8] if re.match(r"(19|20)\d\d[01]\d[0-3]\d", time) and len(time) > 15 else ""
        return Row(line, "", name, {owner: position}, dates=(dated, ""))

    def _degrees(self, whole: str, minutes: str, letter: str, axis: int) -> float:
        sixtieths = number(minutes, len(minutes) - 2)
        if not 0 <= sixtieths <= 60:
            raise EpirefError(f"{minutes!r} is not 0 to 60 minutes")
        if not letter.isalpha():
            if letter == "-" and not self.heading:
                raise EpirefError("only the heading, as in LAT N LONG E, gives its hemispheres")
            letter = (self.heading or "NW")[axis]
            if axis and not self.heading and not self.warned:
                self.warn(
                    f"{self.file}: a longitude with no letter is west, as the program takes it"
                )
                self.warned = True
        return (int(whole) + sixtieths / 60) * (-1 if letter.upper() in "SW" else 1)


def arrival(event: Row, line: int, code: str, distance_km: float) -> Row:
    """A station's line under an event."""
    if not event.positions or math.isnan(distance_km):
        return Row(line)
    return replace(event, line=line, name=code, distances={"km": distance_km})
