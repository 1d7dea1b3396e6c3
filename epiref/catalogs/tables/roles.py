"""Which column has which role, from the headers, the first rows and --columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import values
from epiref.catalogs.tables.choices import Choices
from epiref.catalogs.tables.headers import (
    DISTANCES,
    LEVELS,
    OWNERS,
    PACKED,
    Header,
    following,
    role_of,
    understand,
)
from epiref.catalogs.tables.layout import Coordinate, Layout
from epiref.errors import EpirefError

Rows = Sequence[Sequence[str]]
_LETTERS = {"lat": "[NSns]|北緯?|南緯?", "lon": "[EWew]|東[経經]?|西[経經]?"}


class Unclear(EpirefError):
    """The columns cannot be told without the user's word."""


def _meanings(headers: Sequence[str]) -> list[Header | None]:
    """ISC's arrivals have LAT, LON, ELEV for the station, and LAT, LON, DEPTH for the event."""
    meanings = [understand(header) for header in headers]
    roles = [role_of(header) for header in headers]
    owners = {
        owner: i
        for i in range(len(roles) - 2)
        for owner in OWNERS
        if {*roles[i : i + 2]} == {"lat", "lon"} and roles[i + 2] in LEVELS[owner]
    }
    if len(owners) == roles.count("lat") == 2:
        for owner, first in owners.items():
            for i in (first, first + 1):
                meanings[i] = Header(f"{owner}_{roles[i]}", (meanings[i] or Header("")).part)
    return meanings


def with_positions(
    blank: Layout, want: Want, chosen: Choices, lines: Sequence[str]
) -> Layout | None:
    """The layout that some headers give, or None if they lack a column that is needed."""
    meanings = _meanings(blank.headers)
    roles = {meaning.role for meaning in meanings if meaning}

    def coordinate(owner: str, axis: str) -> Coordinate | None:
        if role := chosen.role(owner, axis):
            index = chosen.index(role, blank.headers)
            if index is None:
                return None
            found = _with_parts(blank.headers, meanings, index)
            return replace(found, style=chosen.styles.get(role) or found.style)
        own = _coordinate(blank.headers, meanings, f"{owner}_{axis}")
        if own or (want == "any" and owner == "station"):
            return own
        # In a bulletin a plain latitude belongs to whichever end has no column of its own. If
        # neither has, it is the event's, and the stations have only their codes.
        if want == "bulletin" and owner == "station" and f"event_{axis}" not in roles:
            return None
        return _coordinate(blank.headers, meanings, axis)

    points: dict[str, tuple[Coordinate, Coordinate]] = {}
    for owner in (want,) if want in OWNERS else OWNERS:
        lat, lon = coordinate(owner, "lat"), coordinate(owner, "lon")
        if lat and lon and lat.columns != lon.columns and (lat, lon) not in points.values():
            points[owner] = lat, lon
    coded = roles & {"station_name", "label"} or {"station_name", "name"} & {*chosen.columns}
    if not points or (
        want == "bulletin" and not ("event" in points and (coded or len(points) > 1))
    ):
        return None
    rows = [row for row in map(blank.split, lines) if len(row) >= len(blank.headers)]
    points = {owner: _with_letters(point, blank.headers, rows) for owner, point in points.items()}
    distances = _distances(blank.headers, chosen) if want == "bulletin" else {}
    return replace(blank, points=points, distances=distances).fitted(lines)


def _coordinate(
    headers: Sequence[str], meanings: Sequence[Header | None], role: str
) -> Coordinate | None:
    def having(*parts: str) -> list[int]:
        return [i for i, m in enumerate(meanings) if m and m.role == role and m.part in parts]

    found = having("", "negative") or having("dms", *PACKED)
    found = found or [i for i in having("hemisphere") if not _is_bare(headers[i])]
    found = [i for i in found if not any(i in following(headers, j) for j in found)]
    if len(found) > 1:
        names = " and ".join(repr(headers[i]) for i in found)
        raise Unclear(
            f"{names} could each be the {role}; choose with --columns {role}={found[0] + 1}"
        )
    return _with_parts(headers, meanings, found[0]) if found else None


def _is_bare(header: str) -> bool:
    """NS and EW may head hemispheres, but also a count of stations or a peak acceleration."""
    return re.sub(r"[\W_]|\(.*", "", header.lower()) in ("ns", "ew")


def _with_parts(
    headers: Sequence[str], meanings: Sequence[Header | None], index: int
) -> Coordinate:
    """A column of degrees, with any that hold its minutes, seconds and hemisphere."""
    own, columns = meanings[index], [index, *(following(headers, index) if any(headers) else ())]
    for part in ("minutes", "seconds", "hemisphere") if own else ():
        named = (i for i, m in enumerate(meanings) if own and m == Header(own.role, part))
        columns += [i for i in named if i not in columns][:1]
    return Coordinate(tuple(columns), own.part if own and own.part in ("negative", *PACKED) else "")


def _with_letters(
    point: tuple[Coordinate, Coordinate], headers: Sequence[str], rows: Rows
) -> tuple[Coordinate, Coordinate]:
    """The cells, and not their header, tell a column of hemispheres."""

    def filled(index: int) -> list[str]:
        return [row[index] for row in rows if index < len(row) and row[index]]

    def is_count(index: int) -> bool:
        cells = {*filled(index)}
        return (
            _is_bare(headers[index])
            and not any(map(values.is_word, cells))
            and cells != {"-1", "1"}
        )

    def letters(axis: Coordinate, name: str, step: int) -> int | None:
        index = (max if step > 0 else min)(axis.columns) + step
        cells = filled(index) if 0 <= index < len(headers) else []
        return index if cells and all(re.fullmatch(_LETTERS[name], c) for c in cells) else None

    lat, lon = (
        replace(axis, columns=(axis.columns[0], *(i for i in axis.columns[1:] if not is_count(i))))
        for axis in point
    )
    for step in (1, -1):
        north, east = letters(lat, "lat", step), letters(lon, "lon", step)
        if north is not None and east is not None:
            return (
                replace(lat, columns=(*lat.columns, north)),
                replace(lon, columns=(*lon.columns, east)),
            )
    return lat, lon


def _distances(headers: Sequence[str], chosen: Choices) -> dict[str, int]:
    found: dict[str, int] = {}
    given = [role for role in DISTANCES if role in chosen.columns]
    for role in given or DISTANCES:
        named = [i for i, header in enumerate(headers) if role_of(header) == role]
        index = chosen.index(role, headers) if given else named[0] if len(named) == 1 else None
        if index is not None:
            found[role.partition("_")[2]] = index
        elif given or (named and not found):
            found.clear()
            break
    if not found:
        raise Unclear(
            "no one column is the distance; name it with --columns distance_km=COLUMN or "
            "distance_deg=COLUMN"
        )
    return found


def is_list_of_records(headers: Sequence[str]) -> bool:
    """Whether each row has an event and a station, as in a flatfile."""
    roles = {meaning.role for meaning in _meanings(headers) if meaning}
    return len(roles & {"lat", "event_lat", "station_lat"}) > 1


def with_details(layout: Layout, want: Want, chosen: Choices, rows: Rows) -> Layout:
    """With the columns that no row needs: names, dates, and depths or heights."""
    at: dict[str, int] = {}
    for index, header in enumerate(layout.headers):
        at.setdefault(role_of(header), index)
    owner = "event" if want == "event" else "station"
    given = {}
    for role in (f"{owner}_name", "name", "date", *LEVELS[owner]):
        if role in chosen.columns:
            if (found := chosen.index(role, layout.headers)) is not None:
                given[role] = found
            elif role.endswith("name") and not given:
                column = chosen.columns[role]
                raise Unclear(f"it has no one column {column!r}, which --columns gives as the name")
    levels = [(known[r], r) for known in (given, at) for r in LEVELS[owner] if r in known]
    at |= given
    when = tuple(at[role] for role in ("date", "time") if role in at)
    if "date" not in at and {"year", "month", "day"} <= at.keys():
        when = at["year"], at["month"], at["day"], *when
    start, end = (tuple(at[role] for role in [edge] if role in at) for edge in ("start", "end"))
    named = [index for role, index in given.items() if role.endswith("name")][:1]
    return replace(
        layout,
        names=tuple(named) or _names(layout, owner, at, rows) or when * (owner == "event"),
        joiner=" " if owner == "event" else ".",
        level=(levels[0][0], levels[0][1].partition("_")[2]) if levels and want in OWNERS else None,
        dates={"station": (start, end), "bulletin": (when, ())}.get(want, ((), ())),
        hypocentres=want == "any" and "station_name" not in at,
    )


def _names(layout: Layout, owner: str, at: dict[str, int], rows: Rows) -> tuple[int, ...]:
    if not layout.header_line:  # the first column of words that tells the rows apart
        before = range(min(layout.coordinate_columns))
        words = [i for i in before if rows and all(values.is_word(row[i]) for row in rows)]
        return tuple([i for i in words if len({row[i] for row in rows}) > 1][:1] or words[:1])
    if owner == "station":
        roles = ["station_name", "name", "label"]
        if is_list_of_records(layout.headers):
            roles.remove("name")  # an id is the record's
        code = next((at[role] for role in roles if role in at), None)
        return () if code is None else (at["network"], code) if "network" in at else (code,)
    if is_list_of_records(layout.headers):
        return (at["event_name"],) if "event_name" in at else ()
    for role in ("event_name", "name", "label"):  # an id that repeats names nothing
        if role in at and len({tuple(row[at[role] :][:1]) for row in rows}) > len(rows) / 2:
            return (at[role],)
    return ()
