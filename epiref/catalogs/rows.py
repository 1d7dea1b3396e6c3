"""What every reader returns: rows, each with its positions or the reason that it has none.

The *owner* of a position is "event" or "station", and its *level* is a depth or a height.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeAlias

from epiref.catalogs.text import Text
from epiref.earth.angles import within_range

Edit: TypeAlias = tuple[int, int, str]  # from, to, and the text to put there
Want: TypeAlias = Literal["event", "station", "bulletin", "any"]  # what a file is read for
DEEPEST_KM = 1000  # a greater depth must be in metres, as SAC's once were


@dataclass(frozen=True)
class Options:
    """The user's flags for reading files, and the function that is given each warning."""

    columns: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    warn: Callable[[str], None] = lambda message: None
    with_station_list: bool = False  # the two files are a bulletin and a list of its stations


class Position(NamedTuple):
    lat: float
    lon: float
    coarse: bool = False  # a hypocentre given only to whole minutes
    level_km: float = math.nan  # an event's depth, or a station's height

    @classmethod
    def checked(cls, lat: float, lon: float, level_km: float = math.nan) -> "Position":
        """Make a position, or raise an error if a coordinate is out of range."""
        return cls(within_range(lat, "latitude"), within_range(lon, "longitude"), False, level_km)


@dataclass(slots=True)
class Row:
    """A line or a record of a file. A comment, a heading or a blank line has only its text."""

    line: int  # 0 where the format has no lines
    text: str = ""
    name: str = ""  # the event's where events are wanted, and otherwise the station's
    positions: Mapping[str, Position] = field(default_factory=dict)  # by owner: event or station
    distances: Mapping[str, float] = field(default_factory=dict)  # by unit, which may be ""
    dates: tuple[str, str] = ("", "")  # a station's start and end, or an event's time and ""
    bad: str | None = None  # why the row cannot be read
    left_out: str | None = None  # why a row that can be read is not used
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
    """A file that has been recognised: its format, what it holds, and its rows."""

    format: str
    columns: str  # where the positions come from
    holds: Collection[Want]
    rows: Iterable[Row]
    repeats: bool = False  # an event is repeated for each station that recorded it
    kind_unstated: bool = False  # the format does not say whether it lists events or stations
    columns_guessed: bool = False  # there is no header, so bad rows tell against the guess
    also_a_table: bool = False  # blanks part its fields, so --columns can overrule the format
    depths_may_be_metres: bool = False  # the format has had both units, as SAC has
    other_unit_flag: str = ""  # if no unit is stated: the flag for depths in m, or heights in km
    editor: Editor | None = None

    @classmethod
    def of_events(cls, form: str, rows: Iterable[Row], want: Want, columns: str = "") -> "Content":
        """Make the content of a file of events and arrivals, keeping the kind that is wanted.

        Rows with no position are always kept, so that the bad ones are reported.
        """
        wants_arrivals = want == "bulletin"
        wanted = (row for row in rows if not row.positions or bool(row.distances) == wants_arrivals)
        if not columns:
            columns = "each origin's arrivals" if wants_arrivals else "each preferred origin"
        return cls(form, columns, ["event", "bulletin"], wanted)
