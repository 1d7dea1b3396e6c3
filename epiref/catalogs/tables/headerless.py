"""A table with no header: its columns go by --columns, or by the only figures that could be."""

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

_EXAMPLES = {
    "event": "event_lat=2,event_lon=3",
    "station": "station_lat=2,station_lon=3",
    "bulletin": "event_lat=1,event_lon=2,station_lat=3,station_lon=4,distance_km=5",
    "any": "lat=2,lon=3",
}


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
    advice = f"Say which columns they are, as in --columns {_EXAMPLES[want]}"
    first = min((number for guess in guesses[:1] for number in guess.positions), default=0)
    shown = list(dict.fromkeys(each.shown(first) for each in guesses if first in each.positions))
    if len(shown) > 1:
        advice = f"Its first row can be read as {shown[0]}, or as {shown[1]}. Choose"
    raise UnclearColumns(
        f"no header names the latitude and longitude. {advice}, or give --encoding if the header "
        "is garbled"
    )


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
