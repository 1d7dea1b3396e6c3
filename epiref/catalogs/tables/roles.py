"""Which column has which role, from the headers, the first rows and --columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import numbers
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import (
    DISTANCES,
    LEVELS,
    OWNERS,
    RUN_TOGETHER,
    SUBDIVISIONS,
    Meaning,
    continuing_columns,
    meaning_of,
    role_of,
)
from epiref.catalogs.tables.layout import Coordinate, Layout
from epiref.errors import EpirefError

Rows = Sequence[Sequence[str]]
Point = tuple[Coordinate, Coordinate]
_HEMISPHERES = "[NSns]|北緯?|南緯?", "[EWew]|東[経經]?|西[経經]?"


class UnclearColumns(EpirefError):
    """The columns cannot be told without the user's word."""


def _meanings(headers: Sequence[str]) -> list[Meaning]:
    """ISC's arrivals have LAT, LON, ELEV for the station, and LAT, LON, DEPTH for the event."""
    meanings, roles = list(map(meaning_of, headers)), list(map(role_of, headers))
    owners = {
        owner: i
        for i in range(len(roles) - 2)
        for owner in OWNERS
        if {*roles[i : i + 2]} == {"lat", "lon"} and roles[i + 2] in LEVELS[owner]
    }
    if len(owners) == roles.count("lat") == 2:
        for owner, first in owners.items():
            for i in (first, first + 1):
                meanings[i] = Meaning(f"{owner}_{roles[i]}", meanings[i].part)
    return meanings


def _roles(headers: Sequence[str]) -> set[str]:
    return {meaning.role for meaning in _meanings(headers)}


def is_list_of_records(headers: Sequence[str]) -> bool:
    """Whether each row has an event and a station, as in a flatfile."""
    return len(_roles(headers) & {"lat", "event_lat", "station_lat"}) > 1


def with_positions(
    blank: Layout, want: Want, flag: ColumnsFlag, lines: Sequence[str]
) -> Layout | None:
    """The layout that some headers give, or None if they lack a column that is needed."""
    headers, points = blank.headers, _points(blank.headers, want, flag)
    if not points or (want == "bulletin" and not _has_both_ends(points, headers, flag)):
        return None
    rows = [row for row in map(blank.split, lines) if len(row) >= len(headers)]
    points = {owner: _with_hemispheres(point, headers, rows) for owner, point in points.items()}
    distances = _distances(headers, flag) if want == "bulletin" else {}
    return replace(blank, points=points, distances=distances).fitted_to(lines)


def _has_both_ends(points: dict[str, Point], headers: Sequence[str], flag: ColumnsFlag) -> bool:
    """A bulletin needs the event's position, and the station's position or its code."""
    headed = _roles(headers) & {"station_name", "label"}
    given = flag.columns.keys() & {"station_name", "name"}
    return "event" in points and ("station" in points or bool(headed or given))


def _points(headers: Sequence[str], want: Want, flag: ColumnsFlag) -> dict[str, Point]:
    points: dict[str, Point] = {}
    for owner in (want,) if want in OWNERS else OWNERS:
        lat, lon = (_coordinate(headers, want, flag, owner, axis) for axis in ("lat", "lon"))
        if lat and lon and lat.columns != lon.columns and (lat, lon) not in points.values():
            points[owner] = lat, lon
    return points


def _coordinate(
    headers: Sequence[str], want: Want, flag: ColumnsFlag, owner: str, axis: str
) -> Coordinate | None:
    """By --columns; or else by the owner's own header; or else by a plain one, such as lat."""
    if role := flag.role(owner, axis):
        index = flag.index(role, headers)
        return None if index is None else _with_subdivisions(headers, index, flag.styles.get(role))
    # In a bulletin a plain latitude belongs to whichever end has no column of its own. If
    # neither has, it is the event's, and the stations have only their codes.
    events_only = want == "any" or (want == "bulletin" and f"event_{axis}" not in _roles(headers))
    index = _column_headed(headers, f"{owner}_{axis}")
    if index is None and (owner == "event" or not events_only):
        index = _column_headed(headers, axis)
    return None if index is None else _with_subdivisions(headers, index)


def _column_headed(headers: Sequence[str], role: str) -> int | None:
    parts = {
        i: meaning.part for i, meaning in enumerate(_meanings(headers)) if meaning.role == role
    }

    def having(*wanted: str) -> list[int]:
        return [i for i in parts if parts[i] in wanted and not _is_ns_or_ew(headers[i])]

    found = having("", "negative") or having("dms", *RUN_TOGETHER) or having("hemisphere")
    continuing = {i for first in found for i in continuing_columns(headers, first)}
    found = sorted(set(found) - continuing)
    if len(found) > 1:
        names = " and ".join(repr(headers[i]) for i in found)
        raise UnclearColumns(
            f"{names} could each be the {role}; choose with --columns {role}={found[0] + 1}"
        )
    return found[0] if found else None


def _is_ns_or_ew(header: str) -> bool:
    """NS and EW may head hemispheres, but also a count of stations or a peak acceleration."""
    return re.sub(r"[(\[].*|[\W_]", "", header.lower()) in ("ns", "ew")


def _with_subdivisions(headers: Sequence[str], index: int, style: str | None = None) -> Coordinate:
    """A column of degrees, with any that hold its minutes, seconds and hemisphere."""
    meanings = _meanings(headers)
    role, own_part = meanings[index]
    columns = [index, *continuing_columns(headers, index)] if any(headers) else [index]
    for part in SUBDIVISIONS:
        named = (i for i, meaning in enumerate(meanings) if meaning == (role, part))
        columns += [i for i in named if i not in columns][:1]
    headed_style = own_part if own_part in ("negative", *RUN_TOGETHER) else ""
    return Coordinate(tuple(columns), style or headed_style)


def _with_hemispheres(point: Point, headers: Sequence[str], rows: Rows) -> Point:
    """The cells, and not their header, tell a column of hemispheres."""

    def filled(index: int) -> set[str]:
        return {row[index] for row in rows} - {""} if 0 <= index < len(headers) else set()

    def is_count(index: int) -> bool:
        signs = any(map(numbers.is_word, filled(index))) or filled(index) == {"-1", "1"}
        return _is_ns_or_ew(headers[index]) and not signs

    def holds(index: int, letters: str) -> bool:
        return bool(filled(index)) and all(re.fullmatch(letters, cell) for cell in filled(index))

    lat, lon = ((axis.columns[0], *filterfalse(is_count, axis.columns[1:])) for axis in point)
    for north, east in ((max(lat) + 1, max(lon) + 1), (min(lat) - 1, min(lon) - 1)):
        if holds(north, _HEMISPHERES[0]) and holds(east, _HEMISPHERES[1]):
            lat, lon = (*lat, north), (*lon, east)
            break
    return Coordinate(lat, point[0].style), Coordinate(lon, point[1].style)


def _distances(headers: Sequence[str], flag: ColumnsFlag) -> dict[str, int]:
    """The columns by unit. Each that --columns gives must be there."""
    given = {role: flag.index(role, headers) for role in DISTANCES if role in flag.columns}
    columns = given or _headed_distances(list(map(role_of, headers)))
    found = {role.partition("_")[2]: i for role, i in columns.items() if i is not None}
    if not found or len(found) < len(columns):
        raise UnclearColumns(
            "no one column is the distance; name it with --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    return found


def _headed_distances(roles: list[str]) -> dict[str, int]:
    """A unit that heads two columns is passed over. If it is the chief one, all are."""
    headed = [role for role in DISTANCES if role in roles]
    alone = {role: roles.index(role) for role in headed if roles.count(role) == 1}
    return alone if headed and headed[0] in alone else {}


def with_details(layout: Layout, want: Want, flag: ColumnsFlag, rows: Rows) -> Layout:
    """With the columns that no row needs: names, dates, and depths or heights."""
    owner = "event" if want == "event" else "station"
    given = _given_details(layout.headers, owner, flag)
    roles = list(map(role_of, layout.headers))
    at = {role: roles.index(role) for role in roles} | given
    levels = _columns(given, *LEVELS[owner]) or _columns(at, *LEVELS[owner])
    level = next(((i, role.partition("_")[2]) for role, i in levels.items()), None)
    start, end = (tuple(_columns(at, edge).values()) for edge in ("start", "end"))
    names = tuple(_columns(given, f"{owner}_name", "name").values())[:1]
    return replace(
        layout,
        names=names or _name_columns(layout, owner, at, rows),
        name_joiner=" " if owner == "event" else ".",
        level=level if want in OWNERS else None,
        dates={"station": (start, end), "bulletin": (_time_columns(at), ())}.get(want, ((), ())),
        hypocentres=want == "any" and "station_name" not in at,
    )


def _columns(at: dict[str, int], *roles: str) -> dict[str, int]:
    """Those of some roles that the table has, in the order asked."""
    return {role: at[role] for role in roles if role in at}


def _given_details(headers: Sequence[str], owner: str, flag: ColumnsFlag) -> dict[str, int]:
    given = {}
    for role in (f"{owner}_name", "name", "date", *LEVELS[owner]):
        if role not in flag.columns:
            continue
        if (index := flag.index(role, headers)) is not None:
            given[role] = index
        elif role.endswith("name") and not given:
            raise UnclearColumns(
                f"it has no one column {flag.columns[role]!r}, which --columns gives as the name"
            )
    return given


def _time_columns(at: dict[str, int]) -> tuple[int, ...]:
    in_parts = "date" not in at and {"year", "month", "day"} <= at.keys()
    date = ("year", "month", "day") if in_parts else ("date",)
    return tuple(_columns(at, *date, "time").values())


def _name_columns(layout: Layout, owner: str, at: dict[str, int], rows: Rows) -> tuple[int, ...]:
    """A station is named by its network and code, and an event by its id or else its time."""
    records = is_list_of_records(layout.headers)  # in which a plain id is the record's
    if not layout.header_line:
        names = _first_words(min(layout.coordinate_columns), rows)
    elif owner == "station":
        roles = ("station_name", "label") if records else ("station_name", "name", "label")
        code = tuple(_columns(at, *roles).values())[:1]
        names = (at["network"], *code) if code and "network" in at else code
    elif records:
        names = tuple(_columns(at, "event_name").values())
    else:
        names = _first_id(_columns(at, "event_name", "name", "label").values(), rows)
    return names if names or owner == "station" else _time_columns(at)


def _first_words(stop: int, rows: Rows) -> tuple[int, ...]:
    """The first column of words that tells the rows apart, or else the first of words at all."""
    words = [i for i in range(stop) if rows and all(numbers.is_word(row[i]) for row in rows)]
    varied = [i for i in words if len({row[i] for row in rows}) > 1]
    return tuple(varied or words)[:1]


def _first_id(columns: Iterable[int], rows: Rows) -> tuple[int, ...]:
    """An id that repeats names nothing."""
    ids = (i for i in columns if len({tuple(row[i : i + 1]) for row in rows}) > len(rows) / 2)
    return tuple(ids)[:1]
