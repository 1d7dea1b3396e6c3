"""Latitudes and longitudes as people write them."""

import re
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

from epiref.errors import EpirefError

Axis: TypeAlias = Literal["latitude", "longitude"]

_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("º˚度", "°")
    | dict.fromkeys("′’‘´分", "'")
    | dict.fromkeys("″”“秒", '"')
)
_WORD_SYMBOLS = {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W", "東經": "E", "西經": "W"}
_WORD_SYMBOLS |= {"北纬": "N", "南纬": "S", "东经": "E", "西经": "W"}
_WORD_SYMBOLS |= {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}  # Indonesian
_WORD_SYMBOLS |= {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "''": '"'}
_UNSIGNED = r"([0-9]+\.?[0-9]*|\.[0-9]+)"
NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?) ?{_UNSIGNED}"
    rf"(?:(?: ?[°:] ?|[ -]){_UNSIGNED}(?:(?: ?[':] ?|[ -]){_UNSIGNED} ?\"?| ?'?)| ?°?) ?([NSEW]?)"
)
_WITH_UNIT_LETTERS = re.compile(rf"{_UNSIGNED} ?D ?{_UNSIGNED} ?M(?: ?{_UNSIGNED} ?S)?")


class Angle(NamedTuple):
    """An angle in signed degrees, with the degrees, minutes and seconds as they were written."""

    degrees: float
    parts: tuple[str, ...]


def plain(text: str) -> str:
    """Replace full-width characters, typographic signs and runs of spaces by ordinary ones."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES))
    return " ".join(text.split())


def read_angle(text: str, axis: Axis) -> Angle:
    """Read an angle in any usual notation, without checking its range."""
    clean = plain(text).upper()
    if NUMBER.fullmatch(clean):
        return Angle(float(clean), (clean.lstrip("+-"),))
    match = _ANGLE.fullmatch(_standardise_notation(clean))
    if not match:
        example = "25.033, 25°02′N or 25:02N" if axis == "latitude" else "121.517 or 121°31′E"
        raise EpirefError(f"{axis} {text!r:.60} is not a number or an angle such as {example}")

    letter_before, sign, *numbers, letter_after = match.groups()
    hemisphere = letter_before + letter_after
    parts = tuple(number for number in numbers if number)
    allowed_hemispheres = ("N", "S") if axis == "latitude" else ("E", "W")
    if hemisphere and hemisphere not in allowed_hemispheres:
        raise EpirefError(f"{axis} {text!r} cannot have the hemisphere {hemisphere}")
    if hemisphere and sign == "-":
        raise EpirefError(f"{axis} {text!r} has both a sign and a hemisphere; give one")
    if any("." in part for part in parts[:-1]):
        raise EpirefError(f"{axis} {text!r}: only the last part may have decimals")
    if any(float(part) >= 60 for part in parts[1:]):
        raise EpirefError(f"{axis} {text!r}: minutes and seconds must be under 60")

    degrees = sum(float(part) / 60**position for position, part in enumerate(parts))
    is_negative = sign == "-" or hemisphere in ("S", "W")
    return Angle(-degrees if is_negative else degrees, parts)


def _standardise_notation(text: str) -> str:
    """Rewrite words such as NORTH, and forms such as 35D30M, in the symbols that `_ANGLE` reads."""
    for word, symbol in _WORD_SYMBOLS.items():
        text = text.replace(word, symbol)
    text = _WITH_UNIT_LETTERS.sub(lambda m: ":".join(filter(None, m.groups())) + " ", text).strip()
    text = re.sub(r"^(\d+)([NSEW]) ?(\d\d?\.\d*)$", r"\1 \3 \2", text)  # HYPO71's 35N30.50
    return " ".join(text.split())


def within_range(degrees: float, axis: Axis) -> float:
    """Check the range of a latitude or a longitude, and bring a longitude within ±180°."""
    limit = 90 if axis == "latitude" else 360
    if not -limit <= degrees <= limit:
        raise EpirefError(f"{axis} {degrees:.15g} is outside -{limit} to {limit}")
    if degrees > 180:
        return degrees - 360
    return degrees + 360 if degrees < -180 else degrees


def parse_angle(text: str, axis: Axis) -> float:
    """Convert decimal degrees, or degrees, minutes and seconds, to signed degrees.

    >>> parse_angle("25°30′S", "latitude"), parse_angle("190", "longitude")
    (-25.5, -170.0)
    """
    return within_range(read_angle(text, axis).degrees, axis)
