"""What every reader gives: rows, each with its positions or with the reason that it has none."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

Edit: TypeAlias = tuple[int, int, str]  # from, to, and the text to put there


@dataclass(frozen=True)
class Options:
    columns: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    warn: Callable[[str], None] = lambda message: None


class Position(NamedTuple):
    lat: float
    lon: float
    coarse: bool = False  # a hypocentre given only to whole minutes
    level_km: float = math.nan  # an event's depth, or a station's height


@dataclass(slots=True)
class Row:
    """A stretch of a file. One that is neither data nor bad, such as a comment, has only text."""

    line: int
    text: str = ""
    name: str = ""
    positions: Mapping[str, Position] = field(default_factory=dict)  # by owner: event or station
    distance: float | None = None
    bad: str | None = None
