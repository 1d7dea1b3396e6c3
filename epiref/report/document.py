"""The blocks that a report is made of, and the ways in which numbers are written in them.

All text in a block is literal. Each output format escapes it in its own way.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import TypeAlias

from epiref.earth.lengths import format_length
from epiref.plugins.quantities import Quantity

MISSING = "–"


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str = ""
    fold: bool = False  # in HTML, the section stays closed until the reader opens it
    badge: str = ""  # in HTML, a verdict to show beside a folded heading


@dataclass(frozen=True)
class Paragraph:
    text: str
    repeats_caption: bool = False  # of the next table, so LaTeX and HTML leave the paragraph out


@dataclass(frozen=True)
class Bullets:
    items: Sequence[tuple[str, str]]  # each is a label in bold, which may be empty, and its text
    links: Sequence[str] = ()  # for each item, the anchor of its detail


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str  # one letter for each column: l (left) for words, r (right) for numbers
    name: str = ""  # a table with a name is also written to a file of its own
    caption: str = ""  # shown in LaTeX and HTML; with it, the table can stand alone in a paper


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    headline: bool = False  # Markdown shows only these, and so does LaTeX without --figures pdf


Block: TypeAlias = Heading | Paragraph | Bullets | Code | Table | Figure


def without_empty_sections(blocks: Sequence[Block]) -> list[Block]:
    """Leave out each heading that has nothing under it, as when its only figure is not shown."""
    kept: list[Block] = []  # from the last block to the first
    for block in reversed(blocks):
        following = kept[-1] if kept else Heading(1, "the end")
        is_empty = (
            isinstance(block, Heading)
            and isinstance(following, Heading)
            and following.level <= block.level
        )
        if not is_empty:
            kept.append(block)
    return kept[::-1]


def one_line(text: str) -> str:
    """Replace each control character with a space, so that a name cannot break the layout."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def safe_names(titles: Iterable[str]) -> list[str]:
    """Turn each title into a distinct name that is safe in a link or a file name."""
    names: list[str] = []
    for title in titles:
        name = "-".join(re.findall("[a-z0-9]+", title.lower()))[-48:].strip("-") or "method"
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def length(km: float | None, *, signed: bool = False, digits: int = 4) -> str:
    """Write a length with its unit, or a dash for None."""
    return MISSING if km is None else format_length(km, signed=signed, digits=digits)


def number(value: float | None, form: str, unit: str = "") -> str:
    """Write a number by a format specification such as ``.3f``, or a dash for None."""
    return MISSING if value is None else f"{value:{form}}{unit}"


def percent(share: float | None) -> str:
    """Write a fraction as a percentage of three significant digits, or a dash for None."""
    return MISSING if share is None else number(float(f"{share * 100:.3g}"), ",.12g", "%")


def format_error(
    quantity: Quantity, error: float | None, *, signed: bool = False, digits: int = 4
) -> str:
    """Write an error of a quantity as a length or as an angle, or a dash for None."""
    if error is None:
        return MISSING
    plus = "+" if signed and error > 0 else ""
    return plus + quantity.format(error + 0.0, digits)  # adding 0.0 turns -0.0 into 0.0


def format_angle(degrees: float, *, signed: bool = False, digits: int = 4) -> str:
    if degrees == 0:
        return "0°"
    sign = "+" if signed else ""
    return f"{degrees:{sign}.{digits}g}°"


def format_point(lat: float, lon: float, digits: int) -> str:
    """Write a point, rounded so that a longitude over 100° keeps `digits` significant digits."""
    lat, lon = (round(x, digits - 3) + 0.0 for x in (lat, lon))  # adding 0.0 turns -0.0 into 0.0
    return f"({lat:.15g}, {lon:.15g})"


def format_upper_limit(quantity: Quantity, limit: float) -> str:
    """Write an upper limit on an error to four digits, rounded up so that it stays true."""
    rounded = float(Context(4, ROUND_CEILING).create_decimal(repr(quantity.in_unit(limit))))
    return format_angle(rounded) if quantity.unit == "deg" else format_length(rounded)
