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
_WORDS = {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W", "東經": "E", "西經": "W"}
_WORDS |= {"北纬": "N", "南纬": "S", "东经": "E", "西经": "W"}
_WORDS |= {"LU": "N", "LS": "S", "BT": "E", "BB": "W"}  # Indonesian
_WORDS |= {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "''": '"'}
_PART = r"([0-9]+\.?[0-9]*|\.[0-9]+)"
NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?) ?{_PART}"
    rf"(?:(?: ?[°:] ?|[ -]){_PART}(?:(?: ?[':] ?|[ -]){_PART} ?\"?| ?'?)| ?°?) ?([NSEW]?)"
)
_LETTERED = re.compile(rf"{_PART} ?D ?{_PART} ?M(?: ?{_PART} ?S)?")


class Angle(NamedTuple):
    """An angle, and the degrees, minutes and seconds that it was written with."""

    degrees: float
    parts: tuple[str, ...]


def plain(text: str) -> str:
    """Text with full-width forms, typographic signs and runs of spaces made ordinary."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOK_ALIKES))
    return " ".join(text.split())


def read_angle(text: str, axis: Axis) -> Angle:
    """An angle in any usual notation, not yet checked against its range."""
    clean = plain(text).upper()
    if NUMBER.fullmatch(clean):
        return Angle(float(clean), (clean.lstrip("+-"),))
    match = _ANGLE.fullmatch(_in_signs(clean))
    if not match:
        example = "25.033, 25°02′N or 25:02N" if axis == "latitude" else "121.517 or 121°31′E"
        raise EpirefError(f"{axis} {text!r:.60} is not a number or an angle such as {example}")
    letter, parts = match[1] + match[6], tuple(filter(None, match.groups()[2:5]))
    _check_hemisphere(text, axis, letter, match[2])
    _check_parts(text, axis, parts)
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return Angle(-size if match[2] == "-" or letter in ("S", "W") else size, parts)


def _in_signs(text: str) -> str:
    """Words, and letters such as those of 35d30m, turned to the signs that `_ANGLE` reads."""
    for word, sign in _WORDS.items():
        text = text.replace(word, sign)
    text = _LETTERED.sub(lambda m: ":".join(filter(None, m.groups())) + " ", text).strip()
    text = re.sub(r"^(\d+)([NSEW]) ?(\d\d?\.\d*)$", r"\1 \3 \2", text)  # HYPO71's 35N30.50
    return " ".join(text.split())


def _check_hemisphere(text: str, axis: Axis, letter: str, sign: str) -> None:
    if letter not in (("", "N", "S") if axis == "latitude" else ("", "E", "W")):
        raise EpirefError(f"{axis} {text!r} cannot have the hemisphere {letter}")
    if letter and sign == "-":
        raise EpirefError(f"{axis} {text!r} has both a sign and a hemisphere; give one")


def _check_parts(text: str, axis: Axis, parts: tuple[str, ...]) -> None:
    if any("." in part for part in parts[:-1]):
        raise EpirefError(f"{axis} {text!r}: only the last part may have decimals")
    if any(float(part) >= 60 for part in parts[1:]):
        raise EpirefError(f"{axis} {text!r}: minutes and seconds must be under 60")


def within_range(degrees: float, axis: Axis) -> float:
    """A latitude as it is, or a longitude within ±180°; an error for one out of range."""
    limit = 90 if axis == "latitude" else 360
    if not -limit <= degrees <= limit:
        raise EpirefError(f"{axis} {degrees:.15g} is outside -{limit} to {limit}")
    if degrees > 180:
        return degrees - 360
    return degrees + 360 if degrees < -180 else degrees


def parse_angle(text: str, axis: Axis) -> float:
    """Signed degrees from decimal degrees, or from degrees, minutes and seconds.

    >>> parse_angle("25°30′S", "latitude"), parse_angle("190", "longitude")
    (-25.5, -170.0)
    """
    return within_range(read_angle(text, axis).degrees, axis)
