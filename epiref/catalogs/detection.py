"""Finding a table's delimiter, header and columns from its first lines."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeAlias

from epiref.catalogs import cells, values
from epiref.catalogs.headers import DISTANCES, LEVELS, OWNERS, Header, following, locate, understand
from epiref.catalogs.layout import Coordinate, Layout, is_comment
from epiref.earth.angles import Axis
from epiref.errors import EpirefError

Want: TypeAlias = Literal["event", "station", "bulletin", "any"]


class Unclear(EpirefError):
    """The columns cannot be told without the user's word."""


def find_layout(
    head: Sequence[tuple[int, str]], want: Want, chosen: Mapping[str, str]
) -> tuple[Layout, int]:
    """The layout that reads most of the first lines, and how many that is."""
    data = [(n, line) for n, line in head if re.search(r"\d", line) and not is_comment(line)]
    scored: list[tuple[tuple[int, ...], Layout]] = []
    doubts: list[str] = []
    score: tuple[int, ...]
    for number, line in head:
        if any(layout.reads(line) for _, layout in scored):
            break  # the rows have begun
        for layout in _as_header(number, line, want, chosen, doubts):
            below = [text for n, text in data if n > number]
            exact = sum(len(layout.split(text)) == len(layout.headers) for text in below)
            known = sum(understand(header) is not None for header in layout.headers)
            # Among equals a real header beats a title or a comment, and then the last wins.
            good = sum(map(layout.reads, below))
            # Delimiters and alignment show where a header of two words ends; single spaces do not.
            sure = layout.delimiter not in (cells.SPACES, cells.DATED) and exact > len(below) / 2
            score = good * (1 + sure), exact, known, not is_comment(line), number
            scored.append((score, layout))
    score, best = max(scored, key=lambda item: item[0], default=((0, 0), None))
    if doubts and not score[0]:
        raise Unclear(doubts[0])
    if best is None or (_by_number(chosen) and not (score[0] and score[1])):
        best = _headerless([line for _, line in data], want, chosen)
    rows = [line for n, line in data if n > best.header_line and best.reads(line)]
    return _with_names(best, want, chosen, [best.split(line) for line in rows]), len(rows)


def _by_number(chosen: Mapping[str, str]) -> bool:
    return bool(chosen) and all(column.isdecimal() for column in chosen.values())


def _as_header(
    number: int, line: str, want: Want, chosen: Mapping[str, str], doubts: list[str]
) -> Iterator[Layout]:
    for delimiter in (d for d in cells.DELIMITERS if d in cells.BLANKS or d in line):
        headers = cells.split_header(line, delimiter)
        roles = {meaning.role for meaning in map(understand, headers) if meaning}
        if delimiter == cells.DATED and len(roles & {"date", "time"}) != 1:
            continue
        try:
            layout = _columns(Layout(delimiter, number, tuple(headers), {}), want, chosen)
        except Unclear as doubt:
            doubts.append(f"line {number}: {doubt}")
            continue
        # Columns chosen by number fit any line, but one with figures in them is a row.
        points = layout.points.values() if layout else ()
        figures = (re.search(r"\d", axis.text(headers)) for point in points for axis in point)
        if layout and not (_by_number(chosen) and any(figures)):
            yield layout


def _choice(chosen: Mapping[str, str], owner: str, role: str, want: Want) -> str | None:
    return chosen.get(f"{owner}_{role}") or (None if want == "bulletin" else chosen.get(role))


def _columns(blank: Layout, want: Want, chosen: Mapping[str, str]) -> Layout | None:
    """The layout that some headers give, or None if they lack a column that is needed."""
    meanings = [understand(header) for header in blank.headers]

    def coordinate(owner: str, axis: str) -> Coordinate | None:
        if column := _choice(chosen, owner, axis, want):
            index = locate(column, blank.headers)
            if index is None:
                return None
            return _with_parts(blank.headers, meanings, index)
        own = _coordinate(blank.headers, meanings, f"{owner}_{axis}")
        if own or (want == "any" and owner == "station"):
            return own
        # In a bulletin a plain latitude belongs to whichever end has no column of its own.
        other = f"{OWNERS[owner == 'event']}_{axis}"
        if want == "bulletin" and not any(m and m.role == other for m in meanings):
            return None
        return _coordinate(blank.headers, meanings, axis)

    points: dict[str, tuple[Coordinate, Coordinate]] = {}
    for owner in (want,) if want in OWNERS else OWNERS:
        lat, lon = coordinate(owner, "lat"), coordinate(owner, "lon")
        if lat and lon and lat.columns != lon.columns and (lat, lon) not in points.values():
            points[owner] = lat, lon
    if len(points) < (2 if want == "bulletin" else 1):
        return None
    layout = replace(blank, points=points)
    return _with_distance(layout, meanings, chosen) if want == "bulletin" else layout


def _coordinate(
    headers: Sequence[str], meanings: Sequence[Header | None], role: str
) -> Coordinate | None:
    def having(*parts: str) -> list[int]:
        return [i for i, m in enumerate(meanings) if m and m.role == role and m.part in parts]

    found = having("", "negative") or having("dms") or having("hemisphere")
    found = [i for i in found if not any(i in following(headers, j) for j in found)]
    if len(found) > 1:
        names = " and ".join(repr(headers[i]) for i in found)
        raise Unclear(
            f"{names} could each be the {role}; choose with --columns {role}={found[0] + 1}"
        )
    return _with_parts(headers, meanings, found[0]) if found else None


def _with_parts(
    headers: Sequence[str], meanings: Sequence[Header | None], index: int
) -> Coordinate:
    """A column of degrees, with any that hold its minutes, seconds and hemisphere."""
    own, columns = meanings[index], [index, *following(headers, index)]
    for part in ("minutes", "seconds", "hemisphere") if own else ():
        named = (i for i, m in enumerate(meanings) if own and m == Header(own.role, part))
        columns += [i for i in named if i not in columns][:1]
    return Coordinate(tuple(columns), own is not None and own.part == "negative")


def _with_distance(
    layout: Layout, meanings: Sequence[Header | None], chosen: Mapping[str, str]
) -> Layout:
    given = [role for role in DISTANCES if role in chosen]
    for role in given or DISTANCES:
        found = [i for i, m in enumerate(meanings) if m and m.role == role]
        index = (
            locate(chosen[role], layout.headers) if given else found[0] if len(found) == 1 else None
        )
        if index is not None:
            return replace(layout, distance=index, unit=role.partition("_")[2] or None)
        if found:
            break
    raise Unclear(
        "no one column is the distance; name it with --columns distance_km=COLUMN or "
        "distance_deg=COLUMN"
    )


def _headerless(lines: Sequence[str], want: Want, chosen: Mapping[str, str]) -> Layout:
    """Columns by the user's numbers, or where only one reading of the figures is possible."""
    options = []
    for delimiter in (d for d in cells.DELIMITERS if d != cells.DATED):
        rows = [[cell.text for cell in cells.split(line, delimiter)] for line in lines]
        rows = [row for row in rows if sum(bool(re.search(r"\d", cell)) for cell in row) >= 2]
        if not rows:
            continue
        width = Counter(map(len, rows)).most_common(1)[0][0]
        blank = Layout(delimiter, 0, ("",) * width, {})
        columns = chosen or _evident_columns([row for row in rows if len(row) == width], want)
        with suppress(Unclear):
            if layout := _columns(blank, want, columns):
                options.append(layout)
    if options:
        return max(options, key=lambda layout: sum(map(layout.reads, lines)))
    if chosen:
        raise Unclear(
            f"it lacks the columns that --columns names ({', '.join(chosen.values())}), or others"
        )
    example = {
        "bulletin": "event_lat=1,event_lon=2,station_lat=3,station_lon=4,distance_km=5",
        "any": "lat=2,lon=3",
    }.get(want, f"{want}_lat=2,{want}_lon=3")
    raise Unclear(
        "no header names the latitude and longitude. Say which columns they are, as in --columns "
        f"{example}, or give --encoding if the header is garbled"
    )


def _evident_columns(rows: Sequence[Sequence[str]], want: Want) -> dict[str, str]:
    """Latitude and longitude, if just two columns can be angles and just one a latitude."""

    def possible(axis: Axis) -> set[int]:
        found = set()
        for index, column in enumerate(zip(*rows, strict=True)):
            with suppress(EpirefError):
                for cell in column:
                    values.angle(cell, axis)
                found.add(index)
        return found

    lats = possible("latitude")
    lons = possible("longitude") - lats
    if want == "bulletin" or len(lats) != 1 or len(lons) != 1:
        return {}
    return {"lat": str(lats.pop() + 1), "lon": str(lons.pop() + 1)}


def _with_names(
    layout: Layout, want: Want, chosen: Mapping[str, str], rows: Sequence[Sequence[str]]
) -> Layout:
    at: dict[str, int] = {}
    for index, header in enumerate(layout.headers):
        if meaning := understand(header):
            at.setdefault(meaning.role, index)
    layout = replace(layout, hypocentres=want == "any" and "station_name" not in at)
    owner = "event" if want == "event" else "station"
    for role in [role for role in LEVELS[owner] if role in chosen] or LEVELS[owner][::-1]:
        level = locate(chosen[role], layout.headers) if role in chosen else at.get(role)
        if level is not None:
            layout = replace(layout, level=(level, role.partition("_")[2]))
    if column := chosen.get(f"{owner}_name") or chosen.get("name"):
        if (named := locate(column, layout.headers)) is None:
            raise Unclear(f"it has no one column {column!r}, which --columns gives as the name")
        return replace(layout, names=(named,))
    if not layout.header_line:
        words = rows and not any(values.is_number(row[0]) for row in rows)
        used = layout.coordinate_columns
        return replace(layout, names=(0,) if words and 0 not in used else ())
    if owner == "station":
        code = next((at[role] for role in ("station_name", "name", "label") if role in at), None)
        names = () if code is None else (at["network"], code) if "network" in at else (code,)
        return replace(layout, names=names, joiner=".")
    for role in ("event_name", "name", "label"):  # an id that repeats names nothing
        if role in at and len({row[at[role]] for row in rows}) > len(rows) / 2:
            return replace(layout, names=(at[role],))
    return replace(layout, names=tuple(at[role] for role in ("date", "time") if role in at))
