"""A report as plain blocks. All text in them is literal, and each format escapes it its own way."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import TypeAlias

from epiref.earth.lengths import format_length

MISSING = "–"


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str = ""
    fold: bool = False  # on the page, what follows stays closed until it is asked for
    badge: str = ""  # a verdict, to show beside it there


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[tuple[str, str]]  # a lead word to stress, which may be empty, and the text
    links: Sequence[str] = ()  # for each item, the anchor of its detail


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str  # a letter a column: l for words, r for numbers
    name: str = ""  # a table with a name is also written to a file of its own


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    headline: bool = False  # Markdown shows these alone


Block: TypeAlias = Heading | Paragraph | Bullets | Code | Table | Figure


def one_line(text: str) -> str:
    """Text with each control character made a space, so a name cannot break a layout."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def safe_names(titles: Iterable[str]) -> list[str]:
    """For each title, a distinct name that can stand in a link or in a file's name."""
    names: list[str] = []
    for title in titles:
        name = "-".join(re.findall("[a-z0-9]+", title.lower()))[-48:].strip("-") or "method"
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def length(km: float | None, *, signed: bool = False, digits: int = 4) -> str:
    return MISSING if km is None else format_length(km, signed=signed, digits=digits)


def at_most(km: float) -> str:
    """An upper limit, which must not be rounded down."""
    return format_length(float(Context(4, ROUND_CEILING).create_decimal(repr(km))))


def number(value: float | None, form: str, unit: str = "") -> str:
    return MISSING if value is None else f"{value:{form}}{unit}"


def percent(share: float | None) -> str:
    return MISSING if share is None else number(float(f"{share * 100:.3g}"), ",.12g", "%")
