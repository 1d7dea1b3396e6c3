"""Fields that stand in fixed columns, read as Fortran reads them.

Fields may touch, blank degrees are 0, and a number with no point has its field's implied decimals.
What Fortran would pass in silence, such as a blank between two digits, is an error here, since it
shows that a line has slipped out of its columns.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from epiref.catalogs.rows import Position
from epiref.earth.angles import Axis
from epiref.errors import EpirefError

WIDEST = 200  # columns, in any layout

_NUMBER = re.compile(r" *([-+]?) *((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+][0-9]+)?) *")
_DESCRIPTOR = re.compile(r"(\d{0,3})([aifxt])(\d{0,3})(?:\.(\d+))?")
# The fields of each coordinate, and its letters: the positive one, then the negative.
_AXES: dict[Axis, tuple[str, str, str, str]] = {
    "latitude": ("lat", "lat_min", "ns", "NS"),
    "longitude": ("lon", "lon_min", "ew", "EW"),
}
_MEASUREMENTS = ("lat", "lat_min", "lon", "lon_min", "distance")


class Field(NamedTuple):
    """A field's first and last column, counted from 1 as in manuals, and its implied decimals."""

    first: int
    last: int
    decimals: int = 0


@dataclass(frozen=True, slots=True)
class Record:
    """The fields of one line, by name. A field that the layout lacks is blank.

    A position is made of lat, lat_min, ns, lon, lon_min and ew, with depth in km or height in m.
    A minus in height_sign makes the height negative, for one that fills its own columns.
    """

    fields: Mapping[str, str]
    decimals: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of_words(cls, line: str, names: Sequence[str], kind: str) -> "Record":
        """Name the words of a line whose fields are parted by blanks. More words may follow."""
        words = line.split()
        if len(words) < len(names):
            raise EpirefError(f"it is not {kind}")
        return cls(dict(zip(names, words, strict=False)))

    def text(self, name: str) -> str:
        return self.fields.get(name, "").strip()

    def number(self, name: str, divisor: int = 1) -> float:
        """Read a field as a number, with its implied decimals. A blank field gives NaN."""
        text = self.fields.get(name, "")
        if not text.strip():
            return math.nan
        implied = 0 if "." in text else self.decimals.get(name, 0)
        match = _NUMBER.fullmatch(text)
        # Old compilers take blanks at the right for zeros, and new ones pass over them.
        if not match or (implied and text.endswith(" ")):
            raise EpirefError(f"{name} {text!r} is not a number")
        return float(match[1] + match[2]) / (divisor * int(10**implied))

    @property
    def station(self) -> str:
        return ".".join(filter(None, (self.text("network"), self.text("code"))))

    @property
    def has_position(self) -> bool:
        return any(map(self.text, ("lat", "lat_min", "lon", "lon_min")))

    def position(self, default_hemispheres: str = "NE") -> Position:
        """Read the position. `default_hemispheres` apply where the line's letters are blank."""
        lat = self._degrees("latitude", default_hemispheres[0])
        lon = self._degrees("longitude", default_hemispheres[1])
        return Position.checked(lat, lon, self._level_km())

    def _level_km(self) -> float:
        """Read the depth or the height. A malformed one is NaN, and does not spoil the position."""
        try:
            km = self.number("depth") if "depth" in self.fields else self.number("height", 1000)
        except EpirefError:
            return math.nan
        return -abs(km) if self.text("height_sign") == "-" else km

    def _degrees(self, axis: Axis, blank_letter: str) -> float:
        whole, minutes, hemisphere, letters = _AXES[axis]
        if not self.text(whole) and not self.text(minutes):
            raise EpirefError(f"the {axis} is missing")
        try:
            degrees = self._add_minutes(whole, minutes)
        except EpirefError:
            written = self.fields[whole] + self.fields.get(minutes, "")
            form = "degrees and 0 to 60 minutes" if minutes in self.fields else "a number"
            raise EpirefError(f"{axis} {written!r} is not {form}") from None
        if hemisphere not in self.fields:
            return degrees
        letter = self.text(hemisphere).upper() or blank_letter
        if letter not in letters or "-" in self.fields[whole]:
            written = f"{self.text(whole)!r} and {self.fields[hemisphere]!r}"
            raise EpirefError(f"the {axis} has {written} for degrees and {' or '.join(letters)}")
        return -degrees if letter == letters[1] else degrees

    def _add_minutes(self, whole: str, minutes: str) -> float:
        """Add the minutes to the degrees. 60.00 is allowed, since programs round up to it."""
        degrees = self.number(whole) if self.text(whole) else 0.0
        if minutes not in self.fields:
            return degrees
        fraction = self.number(minutes, 60) if self.text(minutes) else 0.0
        decimal_degrees = self.fields[minutes].startswith(".")
        slipped = self.text(whole) and self.fields[whole].endswith(" ")
        if decimal_degrees or slipped or not degrees.is_integer() or not 0 <= fraction <= 1:
            raise EpirefError("not degrees and minutes")
        return math.copysign(abs(degrees) + fraction, degrees)


class Layout:
    """One kind of line: its name, a pattern that its start must match, and its fields.

    >>> card = Layout("a card", "", lat=(1, 2), lat_min=(3, 6, 2), lon=(7, 14, 4))
    >>> card.cut("353000 1395000").position()[:2]
    (35.5, 139.5)
    """

    def __init__(self, kind: str, start: str, **fields: tuple[int, ...]) -> None:
        self.kind, self.start = kind, re.compile(start)
        columns = {name: Field(*given) for name, given in fields.items()}
        self.slices = {name: slice(each.first - 1, each.last) for name, each in columns.items()}
        self._decimals = {name: each.decimals for name, each in columns.items()}
        measured = [each for name, each in columns.items() if name in _MEASUREMENTS]
        self._truncated_lengths = range(
            min(f.first for f in measured), max(f.last for f in measured)
        )

    @classmethod
    def of_format(cls, kind: str, start: str, statement: str, names: Sequence[str]) -> "Layout":
        """Make a layout from a Fortran FORMAT statement, and names for its first fields."""
        fields = dict(zip(names, _parse_format(statement), strict=False))
        if len(fields) < len(set(names)):
            raise EpirefError(f"the format {statement} has too few fields for {', '.join(names)}")
        return cls(kind, start, **fields)

    def cut(self, line: str) -> Record:
        """Cut a line into its fields, or raise an error if it is not of this kind.

        Lines come padded with blanks, so a short one means that the file ends in the middle of it.
        """
        if len(line) in self._truncated_lengths:
            raise EpirefError(f"the line is cut short, at column {len(line)}")
        line = line.ljust(WIDEST)
        if not self.start.match(line):
            raise EpirefError(f"it is not {self.kind}")
        return Record({name: line[part] for name, part in self.slices.items()}, self._decimals)

    def fits(self, line: str) -> bool:
        """Tell whether a line is of this kind, and has a position that can be read."""
        try:
            self.cut(line.ljust(WIDEST)).position()
        except EpirefError:
            return False
        return True


def _parse_format(statement: str) -> Iterator[Field]:
    column = 1
    for item in statement.lower().replace(" ", "").strip("()").split(","):
        if not (match := _DESCRIPTOR.fullmatch(item)):
            raise EpirefError(f"{item!r} in the format {statement} is not A, I, F, X or T")
        count, letter, width = int(match[1] or 1), match[2], int(match[3] or 1)
        if letter == "x":
            column += count
        elif letter == "t":
            column = width
        else:
            for _ in range(count):
                yield Field(column, column + width - 1, int(match[4] or 0) if letter == "f" else 0)
                column += width
