"""What the user said with --columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epiref.catalogs.rows import Options, Want
from epiref.catalogs.tables.headers import DISTANCES, LEVELS, OWNERS, RUN_TOGETHER, meaning_of
from epiref.earth.angles import plain
from epiref.errors import EpirefError, unknown

_PLAIN = ("lat", "lon", "name")
_ROLES = (
    *_PLAIN,
    *(f"{owner}_{role}" for owner in OWNERS for role in _PLAIN),
    *DISTANCES[:3],
    *LEVELS["event"],
    *LEVELS["station"],
    "date",
)
# --columns speaks of two files at once. A role that starts like these is the other one's.
_OTHER_FILES_ROLES = {
    "event": ("station", "height"),
    "station": ("event", "depth"),
    "bulletin": ("lat", "lon"),
}


@dataclass(frozen=True)
class ColumnsFlag:
    """For one file: the header or the number that was given for each role."""

    columns: Mapping[str, str]
    styles: Mapping[str, str]
    items: Sequence[str] = ()  # each ROLE=COLUMN that the user gave, for either file
    prefix: str = ""  # what keeps lat and lon to this file: event_, station_ or nothing

    @classmethod
    def parse(cls, options: Options, want: Want) -> "ColumnsFlag":
        text, columns, styles = options.columns, {}, {}
        items = text.split(",") if text is not None else []
        # Of a bulletin and its list, station_name is the bulletin's, and name is the list's.
        other_name = "name" if want == "bulletin" else "station_name"
        for item in items:
            role, equals, column = (part.strip() for part in item.partition("="))
            if not equals or not column:
                raise EpirefError(
                    f"--columns {text!r} is not ROLE=COLUMN,..., as in lat=2,lon=3,name=Code"
                )
            if options.with_station_list and role == other_name:
                continue
            if role not in _ROLES:  # a header's spelling, such as latitude or lat_ddmm
                meaning = meaning_of(role)
                if meaning.role not in _ROLES:
                    raise unknown("role in --columns", role, _ROLES)
                role = meaning.role
                styles[role] = meaning.part if meaning.part in RUN_TOGETHER else ""
            if not role.startswith(_OTHER_FILES_ROLES.get(want, ())):
                columns[role] = column
        needs_prefix = want in OWNERS and not options.with_station_list
        return cls(columns, styles, items, f"{want}_" if needs_prefix else "")

    def offer(self, columns: Mapping[str, object]) -> str:
        """Write a flag that gives this file some columns, and keeps the rest of the user's flag."""
        new = {
            self.prefix + role if role in ("lat", "lon") else role: column
            for role, column in columns.items()
        }
        kept = [item for item in self.items if item.partition("=")[0].strip() not in new]
        items = [*kept, *(f"{role}={column}" for role, column in new.items())]
        text = ",".join(items)
        return f'--columns "{text}"' if re.search(r"[^\w=,./-]", text) else f"--columns {text}"

    def role(self, owner: str, axis: str) -> str | None:
        """The role under which an owner's latitude or longitude was given, if it was."""
        return next((role for role in (f"{owner}_{axis}", axis) if role in self.columns), None)

    @property
    def coordinates(self) -> list[str]:
        return [column for role, column in self.columns.items() if role.endswith(("lat", "lon"))]

    @property
    def by_number(self) -> bool:
        return bool(self.coordinates) and all(map(str.isdecimal, self.coordinates))

    def index(self, role: str, headers: Sequence[str]) -> int | None:
        """The column given for a role, if these headers have it once."""
        column = self.columns[role]
        if column.isdecimal():
            return int(column) - 1 if 1 <= int(column) <= len(headers) else None
        wanted = plain(column).lower()
        found = [i for i, name in enumerate(headers) if plain(name).lower() == wanted]
        return found[0] if len(found) == 1 else None
