"""Which column has which role, from the headers, the first rows and --columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import (
    DISTANCES,
    LEVELS,
    OWNERS,
    SUBDIVISIONS,
    is_list_of_records,
    letters,
    meanings_of,
    roles_of,
)
from epiref.catalogs.tables.layout import Coordinate, Layout, Point, Rows
from epiref.errors import EpirefError

_HEMISPHERES = "(?i)[NS]|north|south|[北南]緯?", "(?i)[EW]|east|west|[東西][経經]?"
_PART_ALONE = re.compile("min(utes?)?|sec(onds?)?|hemi?(sphere)?|dir|ref|分|秒|")  # or blank


class UnclearColumns(EpirefError):
    """The columns cannot be told without the user's word."""


def with_positions(cut: Layout, want: Want, flag: ColumnsFlag, rows: Rows) -> Layout | None:
    """The layout that some headers give, or None if they lack a column that is needed."""
    headers, points = cut.headers, dict[str, Point]()
    for owner in (want,) if want in OWNERS else OWNERS:
        lat, lon = (_coordinate(headers, want, flag, owner, axis, rows) for axis in ("lat", "lon"))
        if lat and lon and lat.columns != lon.columns:
            point = _with_next_columns(lat, lon, headers, rows)
            if point not in points.values():
                points[owner] = point
    if want != "bulletin":
        return replace(cut, points=points) if points else None
    has_codes = {"station_name", "label"} & set(roles_of(headers))
    has_codes |= {"station_name", "name"} & flag.columns.keys()
    if "event" in points and ("station" in points or has_codes):
        return replace(cut, points=points, distances=_distances(headers, flag))
    return None


def _coordinate(
    headers: Sequence[str], want: Want, flag: ColumnsFlag, owner: str, axis: str, rows: Rows
) -> Coordinate | None:
    """By --columns; or else by the owner's own header; or else by a plain one, such as lat."""
    roles = roles_of(headers)
    # In a bulletin a plain latitude belongs to whichever end has no column of its own. If
    # neither has, it is the event's, and the stations have only their codes.
    plain_is_events = want == "any" or (want == "bulletin" and f"event_{axis}" not in roles)
    has_own_header = f"{owner}_{axis}" in roles or (owner == "station" and plain_is_events)
    prefix = f"{owner}_" if has_own_header else ""
    if given := flag.role(owner, axis):
        index = flag.index(given, headers)
    else:
        found = _columns_of_degrees(headers, prefix + axis)
        if len(found) > 1:
            offered = f"{owner}_" if want == "bulletin" else prefix
            both = {name: _columns_of_degrees(headers, prefix + name) for name in ("lat", "lon")}
            offer = flag.offer({offered + name: at[0] + 1 for name, at in both.items() if at})
            names = " and ".join(repr(headers[i]) for i in found)
            raise UnclearColumns(
                f"{names} could each be the {prefix}{axis}; for the first, give {offer}"
            )
        index = found[0] if found else None
    if index is None:
        return None
    style = flag.styles.get(given or "") or meanings_of(headers)[index].part
    return Coordinate((index, *_headed_parts(headers, index, rows)), style)


def _columns_of_degrees(headers: Sequence[str], role: str) -> list[int]:
    """Of several, decimal degrees go before other notations, and English before other languages."""
    parts = {i: m.part for i, m in enumerate(meanings_of(headers)) if m.role == role}
    found = (
        [i for i in parts if parts[i] in ("", "negative")]
        or [i for i in parts if parts[i] not in SUBDIVISIONS]
        or [i for i in parts if parts[i] == "hemisphere" and "l" in headers[i].lower()]  # Lat (N/S)
    )
    return [i for i in found if re.search("(?i)l[ao]|lng", headers[i])] or found


def _headed_parts(headers: Sequence[str], index: int, rows: Rows) -> list[int]:
    """The columns whose headers name them as a coordinate's minutes, seconds and hemisphere."""
    meanings, columns = meanings_of(headers), []
    for part in SUBDIVISIONS:
        nearest_first = (*range(index + 1, len(headers)), *range(index))
        named = [i for i in nearest_first if meanings[i] == (meanings[index].role, part)]
        cells = {row[i] for row in rows for i in named[:1]}
        # NS and EW may also head a count of stations, or a peak acceleration.
        if part != "hemisphere" or any(map(numbers.is_word, cells)) or cells <= {"-1", "1", ""}:
            columns += named[:1]
    return columns


def _with_next_columns(
    lat: Coordinate, lon: Coordinate, headers: Sequence[str], rows: Rows
) -> Point:
    """With the columns that both have beside them: of minutes or seconds, or of hemispheres."""

    def is_part(step: int) -> bool:
        places = [axis.columns[0] + step for axis in (lat, lon)]
        words = {letters(headers[i]) if i < len(headers) else "?" for i in places}
        alike = any(headers) and len(words) == 1 and _PART_ALONE.fullmatch(words.pop())
        return bool(alike) or (places[0] in lat.columns and places[1] in lon.columns)

    def holds(index: int, pattern: str) -> bool:
        cells = [row[index] for row in rows if 0 <= index < len(headers) and row[index]]
        return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2

    steps = [0, *takewhile(is_part, (1, 2, 3))]
    lats, lons = ([*(a.columns[0] + step for step in steps), *a.columns[1:]] for a in (lat, lon))
    lats, lons = list(dict.fromkeys(lats)), list(dict.fromkeys(lons))
    for north, east in ((max(lats) + 1, max(lons) + 1), (min(lats) - 1, min(lons) - 1)):
        if holds(north, _HEMISPHERES[0]) and holds(east, _HEMISPHERES[1]):
            lats, lons = [*lats, north], [*lons, east]
            break
    return Coordinate(tuple(lats), lat.style), Coordinate(tuple(lons), lon.style)


def _distances(headers: Sequence[str], flag: ColumnsFlag) -> dict[str, int]:
    """The columns by unit, the chief one first. A unit that heads two columns is passed over."""
    roles = roles_of(headers)
    given = {role: flag.index(role, headers) for role in DISTANCES if role in flag.columns}
    headed = {r: roles.index(r) if roles.count(r) == 1 else None for r in DISTANCES if r in roles}
    needed = list(given.values()) or list(headed.values())[:1]
    if not needed or None in needed:
        raise UnclearColumns(
            "no one column is the distance; name it with --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    return {role.partition("_")[2]: i for role, i in (given or headed).items() if i is not None}


def with_details(layout: Layout, want: Want, flag: ColumnsFlag, rows: Rows) -> Layout:
    """With the columns that no row needs: names, dates, and depths or heights."""
    owner, roles = "event" if want == "event" else "station", roles_of(layout.headers)
    given = {r: i for r in flag.columns if (i := flag.index(r, layout.headers)) is not None}
    at = {role: roles.index(role) for role in roles} | given
    levels = [r for r in LEVELS[owner] if r in given] + [r for r in LEVELS[owner] if r in at]
    dates = {"station": (_at(at, "start"), _at(at, "end")), "bulletin": (_time_columns(at), ())}
    return replace(
        layout,
        names=_given_name(flag, owner, given) or _name_columns(layout, owner, at, rows),
        level=(at[levels[0]], levels[0].partition("_")[2]) if levels and want in OWNERS else None,
        dates=dates.get(want, ((), ())),
        decimal_commas=_has_decimal_commas(layout, rows),
    )


def _given_name(flag: ColumnsFlag, owner: str, given: dict[str, int]) -> tuple[int, ...]:
    """The column that --columns gives as the name, if it gives one."""
    named = [role for role in (f"{owner}_name", "name") if role in flag.columns]
    if named and named[0] not in given:
        raise UnclearColumns(
            f"it has no one column {flag.columns[named[0]]!r}, which --columns gives as the name"
        )
    return _at(given, *named[:1])


def _has_decimal_commas(layout: Layout, rows: Rows) -> bool:
    marks = "".join(axis.text(row) for row in rows for axis in layout.axes.values())
    return marks.count(",") > marks.count(".") or (layout.delimiter == ";" and "." not in marks)


def _at(at: dict[str, int], *roles: str) -> tuple[int, ...]:
    """The columns of those of some roles that the table has, in the order asked."""
    return tuple(at[role] for role in roles if role in at)


def _time_columns(at: dict[str, int]) -> tuple[int, ...]:
    in_parts = "date" not in at and {"year", "month", "day"} <= at.keys()
    return _at(at, "year", "month", "day", "time") if in_parts else _at(at, "date", "time")


def _name_columns(layout: Layout, owner: str, at: dict[str, int], rows: Rows) -> tuple[int, ...]:
    """A station is named by its network and code, and an event by its id or else its time."""
    if not layout.header_line:
        return _first_column_of_words(layout, rows)
    records = is_list_of_records(layout.headers)  # in which a plain id is the record's
    if owner == "station":
        code = _at(at, "station_name", *([] if records else ["name"]), "label")
        return _at(at, "network") + code[:1] if code else ()
    if records:
        return _at(at, "event_name") or _time_columns(at)
    ids = _at(at, "event_name", "name", "label")
    varied = [i for i in ids if _count_values(rows, i) > len(rows) / 2]  # a repeat names nothing
    return tuple(varied[:1]) or _time_columns(at)


def _first_column_of_words(layout: Layout, rows: Rows) -> tuple[int, ...]:
    """Of those before the coordinates, and if possible one that varies."""
    before = range(min(layout.coordinate_columns) if rows else 0)
    words = [i for i in before if all(numbers.is_word(row[i]) for row in rows)]
    return tuple([i for i in words if _count_values(rows, i) > 1] or words)[:1]


def _count_values(rows: Rows, column: int) -> int:
    return len({tuple(row[column : column + 1]) for row in rows})
