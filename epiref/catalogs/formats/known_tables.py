"""Tables with no header whose columns are known: hypoDD's, GrowClust's and JMA's code_p.dat."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from epiref.catalogs.formats import lines
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.headers import is_coordinate
from epiref.catalogs.tables.reader import read_table
from epiref.catalogs.tables.separators import SPACES
from epiref.catalogs.text import FileSample


@dataclass(frozen=True)
class _Table:
    name: str
    holds: Want
    signature: str  # a pattern that most of its lines match
    columns: str  # as --columns would give them
    delimiter: str = SPACES
    also_a_table: bool = True


_REAL, _WHOLE = r"\s+(?:-?\d*\.\d+|NaN)", r"\s+-?\d+"
_NUMBER = r"\s+(?:-?\d+\.?\d*|-?\.\d+|NaN)"
_HIGHEST_KM = 9  # so a greater height is in metres
_TIME = rf"\d{{4}}(?:\s+\d\d?){{4}}{_NUMBER}"
_STATION = rf"\s*\w\S{{0,6}}(?:{_REAL}){{2}}"
_AFTER_DATE = rf"\s+\d{{1,8}}(?:{_REAL}){{3}}(?:{_NUMBER}){{4}}(?:{_WHOLE}){{1,2}}"  # in event.dat
# ph2dt writes station.sel as A7,2F13.6,F10.1, with every height 0.0 if it was given none.
_SELECTED_STATION = re.compile(r".{7}(?:[- \d]{6}\.\d{6}){2}[- \d]{8}\.\d")
# A code, a latitude, a longitude and a height in metres, as in many a table of other origin.
_HYPODD_STATIONS = _Table(
    "hypoDD stations", "station", rf"{_STATION}{_NUMBER}", "name=1,lat=2,lon=3,height_m=4"
)
_TABLES = (
    _Table(  # 4311 is 43°11′
        "JMA intensity stations",
        "station",
        r"\d{7}\t[^\t]*\t\d{4}\t\d{5}\t\d{12}.*",
        "lat_ddmm=3,lon_ddmm=4,name=2",
        "\t",
        also_a_table=False,
    ),
    _Table(  # event.dat and event.sel, to which hypoDD 2 adds a flag
        "hypoDD events",
        "event",
        rf"\s*\d{{8}}{_AFTER_DATE}",
        "lat=3,lon=4,depth_km=5,name=10",
        also_a_table=False,
    ),
    _Table(  # the same with dates of YYMMDD, which could also be another table's ids
        "hypoDD events",
        "event",
        rf"\s*(?:[1-9]|\d{{0,4}}(?:0[1-9]|1[0-2]))[0-3]\d{_AFTER_DATE}",
        "lat=3,lon=4,depth_km=5,name=10",
    ),
    _Table(  # hypoDD.loc and hypoDD.reloc
        "hypoDD events",
        "event",
        rf"\s*\d+(?:{_REAL}){{3}}(?:\s+\S+){{6}}\s+{_TIME}.*",
        "lat=2,lon=3,depth_km=4,name=1",
        also_a_table=False,
    ),
    _Table(  # hypoDD.sta
        "hypoDD stations",
        "station",
        rf"{_STATION}(?:{_REAL}){{2,3}}(?:{_WHOLE}){{4}}(?:{_REAL}){{2}}{_WHOLE}",
        "name=1,lat=2,lon=3",
    ),
    _Table(  # its last three columns are the position before relocation
        "GrowClust's catalogue",
        "event",
        rf"\s*{_TIME}{_WHOLE}(?:{_REAL}){{4}}(?:{_WHOLE}){{6}}(?:{_REAL}){{8}}",
        "lat=8,lon=9,depth_km=10,name=7",
    ),
    _Table(
        "GrowClust's list of events",
        "event",
        rf"\s*{_TIME}(?:{_REAL}){{2}}(?:{_NUMBER}){{5}}{_WHOLE}",
        "lat=7,lon=8,depth_km=9,name=14",
    ),
)


def _matching_lines(table: _Table, sample: FileSample) -> list[str]:
    """Return the lines that match a table's signature, if most do and no header is above them."""
    rows = [line.rstrip() for line in sample.lines if not lines.COMMENT.match(line)][:100]
    found = [row for row in rows if re.fullmatch(table.signature, row)]
    if len(found) <= len(rows) / 2:
        return []
    above = sample.head.partition(found[0])[0]
    return [] if any(map(is_coordinate, above.split())) else found


def _largest_station_values(sample: FileSample) -> list[float]:
    """Return the largest absolute latitude, longitude and height in a list of hypoDD's stations.

    All three are 0 if the file is no such list.
    """
    rows = [line.split()[1:] for line in _matching_lines(_HYPODD_STATIONS, sample)]
    return [max((abs(float(row[i])) for row in rows), default=0) for i in range(3)]


def _is_hypodd_stations(sample: FileSample) -> bool:
    """Tell whether a file lists hypoDD's stations.

    Unless it has ph2dt's own columns, its values or hypoDD's name for the file must show that the
    latitude comes first, and its heights must be all 0 or too great for km.
    """
    rows = _matching_lines(_HYPODD_STATIONS, sample)
    lat, lon, height = _largest_station_values(sample)
    if not rows or lat > 90:
        return False
    if all(map(_SELECTED_STATION.fullmatch, rows)):
        return True
    named = re.search(r"\bstation\.(dat|sel)$", sample.name) is not None
    return (lon > 90 or named) and (height == 0 or height > _HIGHEST_KM)


def _find_table(sample: FileSample) -> _Table | None:
    if _is_hypodd_stations(sample):
        return _HYPODD_STATIONS
    return next((table for table in _TABLES if _matching_lines(table, sample)), None)


def recognises(sample: FileSample) -> bool:
    return _find_table(sample) is not None


def read(sample: FileSample, want: Want, options: Options) -> Content:
    table = _find_table(sample)
    assert table is not None
    if table is _HYPODD_STATIONS:
        if want != "station" or ColumnsFlag.parse(options, want).columns:
            return read_table(sample.texts, want, options)
        if _largest_station_values(sample)[1] <= 90:
            options.warn(
                f"{sample.name} is read as hypoDD's, latitude first; if not, give --columns"
            )
    options = replace(options, columns=table.columns)
    content = read_table(sample.texts[:1], table.holds, options, [table.delimiter])
    return replace(
        content,
        format=table.name,
        rows=_leave_out_zero_positions(content.rows, table.holds),
        kind_unstated=False,
        also_a_table=table.also_a_table,
    )


def _leave_out_zero_positions(rows: Iterable[Row], owner: str) -> Iterator[Row]:
    for row in rows:
        if position := row.positions.get(owner):
            row.left_out = lines.site_row(owner, row.name, position).left_out
        yield replace(row, positions={}) if row.left_out else row
