"""A table with no header: its columns go by --columns, or by the only figures that could be."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from operator import attrgetter

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import aligned, numbers, separators
from epiref.catalogs.tables.candidates import CandidateLayout, try_layout
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.layout import Layout
from epiref.catalogs.tables.roles import Rows, UnclearColumns
from epiref.earth.angles import Axis

_rows_read = attrgetter("rows_read")
_EXAMPLES = {
    "event": "event_lat=2,event_lon=3",
    "station": "station_lat=2,station_lon=3",
    "bulletin": "event_lat=1,event_lon=2,station_lat=3,station_lon=4,distance_km=5",
    "any": "lat=2,lon=3",
}


def candidates(
    lines: Sequence[str], want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> list[CandidateLayout]:
    blanks = _ways_to_cut(lines, delimiters)
    if not flag.coordinates:
        return _by_figures(blanks, lines, want, flag)
    if found := [each for blank in blanks for each in _tried(blank, lines, want, flag)]:
        return found
    given = ", ".join(flag.columns.values())
    raise UnclearColumns(f"it lacks the columns that --columns names ({given}), or others")


def _ways_to_cut(lines: Sequence[str], delimiters: Sequence[str]) -> list[Layout]:
    rulers = aligned.rulers("", lines)
    blanks = [Layout(separators.SPACES, 0, headers, ruler) for ruler, headers in rulers]
    for delimiter in (d for d in delimiters if d != separators.SPACES_BUT_IN_TIMES):
        rows = map(Layout(delimiter, 0, ()).split, lines)
        widths = Counter(len(row) for row in rows if sum(map(numbers.has_digit, row)) > 1)
        blanks += [Layout(delimiter, 0, ("",) * width) for width, _ in widths.most_common(1)]
    return blanks


def _tried(
    blank: Layout, lines: Sequence[str], want: Want, flag: ColumnsFlag
) -> list[CandidateLayout]:
    """A cut that leaves the distance unclear is no candidate."""
    with suppress(UnclearColumns):
        return try_layout(blank, want, flag, lines)
    return []


def _by_figures(
    blanks: list[Layout], lines: Sequence[str], want: Want, flag: ColumnsFlag
) -> list[CandidateLayout]:
    """A cut that allows just one pair of columns must read more rows than any that allows more."""
    if not all(blank.spaced for blank in blanks):  # delimiters go before alignment
        blanks = [blank for blank in blanks if not blank.ruler]
    sure: list[CandidateLayout] = []
    guesses: list[CandidateLayout] = []
    for blank in blanks if want != "bulletin" else ():
        pairs = _possible_pairs(blank, lines)
        for lat, lon in pairs:
            columns = {**flag.columns, "lat": str(lat + 1), "lon": str(lon + 1)}
            tried = _tried(blank, lines, want, ColumnsFlag(columns, {}))
            (sure if len(pairs) == 1 else guesses).extend(filter(_rows_read, tried))
    if max(map(_rows_read, sure), default=0) > max(map(_rows_read, guesses), default=0):
        return sure
    raise UnclearColumns(
        f"no header names the latitude and longitude. {_advice(guesses, want)}, or give "
        "--encoding if the header is garbled"
    )


def _advice(guesses: list[CandidateLayout], want: Want) -> str:
    if guesses := sorted(guesses, key=_rows_read, reverse=True):
        line = next(iter(guesses[0].coordinates))
        readings = list(dict.fromkeys(g.shown(line) for g in guesses if line in g.coordinates))
        if len(readings) > 1:
            return f"Its first row can be read as {readings[0]}, or as {readings[1]}. Choose"
    return f"Say which columns they are, as in --columns {_EXAMPLES[want]}"


def _possible_pairs(blank: Layout, lines: Sequence[str]) -> list[tuple[int, int]]:
    """Up to three pairs of columns that could be latitude and longitude, the likeliest first."""
    rows = [row for row in map(blank.split, lines) if len(row) == len(blank.headers)]
    columns = [list(filter(numbers.has_digit, column)) for column in zip(*rows, strict=True)]
    decimals = [max(map(numbers.decimals, column), default=0) for column in columns]
    lats, lons = _columns_of_angles(columns, decimals)
    pairs = [(lat, lon) for lat, lon in product(lats, lons) if lat != lon]
    if len(pairs) == 1 and [decimals[i] for i in pairs[0]].count(0) == 1:
        return []  # one whole and one with decimals are hardly a position

    def unlikeliness(pair: tuple[int, int]) -> tuple[int, ...]:
        lat, lon = pair
        return -min(decimals[lat], decimals[lon]), abs(lat - lon), lat, lon

    return sorted(pairs, key=unlikeliness)[:3]


def _columns_of_angles(columns: Rows, decimals: list[int]) -> tuple[set[int], set[int]]:
    """Those that could be latitudes, and those that could be longitudes."""

    def could_be(axis: Axis) -> set[int]:  # a few bad rows must not rule out the true column
        angles = [sum(numbers.is_angle(cell, axis) for cell in column) for column in columns]
        return {i for i, column in enumerate(columns) if angles[i] >= 0.9 * len(column) > 0}

    lats, lons = could_be("latitude"), could_be("longitude")
    if sum(decimals[i] > 2 for i in lats | lons) != 2:
        return lats, lons
    # Beside just two columns of three decimals or more, whole numbers are no rivals.
    whole = {i for i, column in enumerate(columns) if all(map(numbers.is_whole, column))}
    return lats - whole, lons - whole
