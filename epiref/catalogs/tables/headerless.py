"""A table with no header: its columns go by --columns, or by the only figures that could be."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import aligned, numbers, separators
from epiref.catalogs.tables.choice import Reading, try_cut
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.layout import Layout
from epiref.catalogs.tables.roles import UnclearColumns
from epiref.earth.angles import Axis

_BULLETIN_ROLES = ("event_lat", "event_lon", "station_lat", "station_lon", "distance_km")
# Two angles in degrees, minutes and perhaps seconds, in the letters of _kind_of_column.
_ANGLES_IN_PARTS = re.compile("[wW]w?[wd]h?[wW]w?[wd]")


def readings(
    lines: Mapping[int, str], want: Want, flag: ColumnsFlag, delimiters: Sequence[str]
) -> list[Reading]:
    cuts, found = _cuts(list(lines.values()), delimiters), []
    if not flag.coordinates:
        return _by_figures(cuts if want != "bulletin" else [], lines, want, flag)
    for cut in cuts:
        with suppress(UnclearColumns):  # it lacks the column of distances
            found += try_cut(cut, want, flag, lines)
    if not found:
        given = ", ".join(flag.columns.values())
        raise UnclearColumns(f"it lacks the columns that --columns names ({given}), or others")
    return found


def _cuts(lines: Sequence[str], delimiters: Sequence[str]) -> list[Layout]:
    """By alignment, and by each delimiter. The commonest count of cells is the table's width."""
    cuts = [
        Layout(separators.SPACES, 0, blank, ruler) for ruler, blank in aligned.rulers("", lines)
    ]
    for delimiter in (d for d in delimiters if d != separators.SPACES_BUT_IN_TIMES):
        rows = map(Layout(delimiter, 0, ()).split, lines)
        widths = Counter(len(row) for row in rows if sum(map(numbers.has_digit, row)) > 1)
        cuts += [Layout(delimiter, 0, ("",) * width) for width, _ in widths.most_common(1)]
    return cuts


def _by_figures(
    cuts: list[Layout], lines: Mapping[int, str], want: Want, flag: ColumnsFlag
) -> list[Reading]:
    """A cut that allows just one pair of columns must read more rows than any that allows more."""
    if not all(cut.spaced for cut in cuts):  # delimiters go before alignment
        cuts = [cut for cut in cuts if not cut.ruler]
    sure: list[Reading] = []
    guesses: list[Reading] = []
    for cut in cuts:
        pairs = _possible_pairs(cut, list(lines.values()))
        for lat, lon in pairs:
            numbered = ColumnsFlag({**flag.columns, "lat": str(lat + 1), "lon": str(lon + 1)}, {})
            (sure if len(pairs) == 1 else guesses).extend(try_cut(cut, want, numbered, lines))
    guesses.sort(key=lambda guess: -len(guess.positions))
    if any(len(each.positions) > (len(guesses[0].positions) if guesses else 0) for each in sure):
        return sure
    raise UnclearColumns(
        f"no header names the latitude and longitude. {_advice(guesses, want, flag)}, or give "
        "--encoding if the header is garbled"
    )


def _advice(guesses: Sequence[Reading], want: Want, flag: ColumnsFlag) -> str:
    """Say how the user can settle the columns. `guesses` has the likeliest reading first."""
    guesses = [guess for guess in guesses if guess.positions and not _has_zero_axis(guess)]
    if guesses and _may_be_in_minutes(guesses[0]):
        return (
            "Its columns may be degrees and minutes. If so, add a header that has a name for each "
            "column, with lat, lat_min, lon and lon_min (and lat_sec and lon_sec) among them"
        )
    first = min(guesses[0].positions) if guesses else 0
    readable = (guess for guess in guesses if first in guess.positions)
    shown = list(dict.fromkeys(guess.shown(first, flag) for guess in readable))
    if shown:
        return f"Its first row can be read as {', or as '.join(shown[:2])}. Choose"
    roles = _BULLETIN_ROLES if want == "bulletin" else ("lat", "lon")
    return f"Count its columns from 1, and give {flag.offer(dict.fromkeys(roles, 'NUMBER'))}"


def _has_zero_axis(guess: Reading) -> bool:
    """Tell whether a coordinate is 0 in every row, as a column of unknown heights is."""
    return not all(map(any, zip(*guess.positions.values(), strict=True)))


def _may_be_in_minutes(guess: Reading) -> bool:
    """Tell whether a guess's two columns could be mere parts of angles, as in 46 12.3 8 14.7."""
    kinds = "".join(map(_kind_of_column, zip(*guess.rows, strict=False)))
    first, last = sorted(guess.layout.first_columns)
    matches = (_ANGLES_IN_PARTS.match(kinds, start) for start in range(first + 1))
    return any(match and last < match.end() for match in matches)


def _kind_of_column(cells: Sequence[str]) -> str:
    """Sum up a column in a letter.

    w is for whole numbers from 0 to 60, d for decimals in that range, W for other whole degrees,
    h for hemispheres, and x for anything else.
    """
    are_whole = all(map(numbers.is_whole, cells))
    if all(re.fullmatch(r"([0-5]?\d|60)([.,]\d*)?[NSEW]?", cell) for cell in cells):
        return "w" if are_whole else "d"
    if are_whole and all(numbers.is_angle(cell, "longitude") for cell in cells):
        return "W"
    return "h" if set(cells) <= set("NSEW") else "x"


def _possible_pairs(cut: Layout, lines: Sequence[str]) -> list[tuple[int, int]]:
    """Up to three pairs of columns that could be latitude and longitude, the likeliest first."""
    rows = [row for row in map(cut.split, lines) if len(row) == len(cut.headers)]
    columns = [list(filter(numbers.has_digit, column)) for column in zip(*rows, strict=True)]
    decimals = [max(map(numbers.decimals, column), default=0) for column in columns]

    def could_be(axis: Axis) -> set[int]:  # a few bad rows must not rule out the true column
        angles = [sum(numbers.is_angle(cell, axis) for cell in column) for column in columns]
        return {i for i, column in enumerate(columns) if angles[i] >= 0.9 * len(column) > 0}

    lats, lons = could_be("latitude"), could_be("longitude")
    if sum(decimals[i] > 2 for i in lats | lons) == 2:  # beside them, whole numbers are no rivals
        whole = {i for i, column in enumerate(columns) if all(map(numbers.is_whole, column))}
        lats, lons = lats - whole, lons - whole
    pairs = [(lat, lon) for lat, lon in product(sorted(lats), sorted(lons)) if lat != lon]
    if len(pairs) == 1 and [decimals[i] for i in pairs[0]].count(0) == 1:
        return []  # one whole and one with decimals are hardly a position
    pairs.sort(key=lambda pair: (-min(decimals[i] for i in pair), abs(pair[0] - pair[1])))
    return pairs[:3]
