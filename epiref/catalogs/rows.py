"""What every reader gives: rows, each with its positions or with the reason that it has none."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeAlias

from epiref.catalogs.text import Text
from epiref.earth.angles import within_range

Edit: TypeAlias = tuple[int, int, str]  # from, to, and the text to put there
Want: TypeAlias = Literal["event", "station", "bulletin", "any"]
DEEPEST_KM = 1000  # a greater depth is in metres, as SAC's once were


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

    @classmethod
    def checked(cls, lat: float, lon: float, level_km: float = math.nan) -> "Position":
        return cls(within_range(lat, "latitude"), within_range(lon, "longitude"), False, level_km)


@dataclass(slots=True)
class Row:
    """A stretch of a file. One that is neither data nor bad, such as a comment, has only text."""

    line: int  # 0 where the format has no lines
    text: str = ""
    name: str = ""  # the event's where events are wanted, and otherwise the station's
    positions: Mapping[str, Position] = field(default_factory=dict)  # by owner: event or station
    distances: Mapping[str, float] = field(default_factory=dict)  # by unit, which may be ""
    dates: tuple[str, str] = ("", "")  # a station's first and last, or an event's and nothing
    bad: str | None = None
    left_out: str | None = None  # why a sound record does not count
    file: str = ""


class Editor(Protocol):
    """A reader that can write new coordinates into its rows."""

    @property
    def text(self) -> Text: ...

    def edits(
        self, row: Row, owner: str, lat: float, lon: float, keep_decimals: bool
    ) -> list[Edit]: ...


@dataclass(frozen=True)
class Content:
    """A file that has been recognised."""

    format: str
    columns: str  # where the positions come from
    holds: Collection[Want]
    rows: Iterable[Row]
    repeats: bool = False  # it has a row for each record, so that events recur as stations do
    kind_unstated: bool = False  # nothing but its columns says what it holds
    columns_guessed: bool = False  # no header names them, so that bad rows tell against the guess
    also_a_table: bool = False  # its fields stand apart, so that --columns can overrule the format
    depths_may_be_metres: bool = False  # the format has had both units, as SAC has
    editor: Editor | None = None

    @classmethod
    def of_events(cls, form: str, rows: Iterable[Row], want: Want, columns: str = "") -> "Content":
        """Of events and their arrivals, the kind that is wanted. What is reported always stays."""
        arrivals = want == "bulletin"
        wanted = (row for row in rows if not row.positions or bool(row.distances) == arrivals)
        usual = "each origin's arrivals" if arrivals else "each preferred origin"
        return cls(form, columns or usual, ["event", "bulletin"], wanted)
