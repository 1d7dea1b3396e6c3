"""Finding a table's layout from its first lines, or saying why it is in doubt.

Every way to cut the lines is tried. The one that reads most rows is taken, unless another that
could be right gives other positions.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import permutations, product

from epiref.catalogs.rows import Want
from epiref.catalogs.tables import aligned, cells, values
from epiref.catalogs.tables.choices import Choices
from epiref.catalogs.tables.headers import NAMES_AN_AXIS, role_of, understand
from epiref.catalogs.tables.layout import Layout, is_comment
from epiref.catalogs.tables.roles import Unclear, with_details, with_positions
from epiref.catalogs.tables.trials import Trial, agreeing
from epiref.earth.angles import Axis

Lines = Sequence[tuple[int, str]]
_MOST_JOINS = 6  # places in a header where two words may be one name
_UNIT_ALONE = re.compile(r"(?i)°|deg(rees?)?|km|positive \w+")


def find_layouts(
    head: Lines, want: Want, chosen: Choices, delimiters: Sequence[str]
) -> tuple[list[Layout], int]:
    """The layout; any that agrees with it and may read other rows; and how many lines it reads."""
    data = [(n, line) for n, line in head if _has_figures(line) and not is_comment(line)]
    trials: list[Trial] = []
    doubts: list[str] = []
    for number, line in head:
        if any(line in trial.found for trial in trials):
            break  # the rows have begun
        if not (chosen.coordinates or NAMES_AN_AXIS.search(line)):
            continue
        if chosen.by_number and len(re.findall(r"\d+\.\d", line)) > 1:
            continue
        below = [text for n, text in data if n > number and text != line]
        for blank in _headed(number, line, below, delimiters):
            try:
                layout = with_positions(blank, want, chosen, below)
            except Unclear as doubt:
                doubts.append(f"line {number}: {doubt}")
                continue
            if layout and (not chosen.by_number or _can_be_numbered(layout, below)):
                trials.append(Trial.of(layout, below, not chosen.by_number))
    if doubts and not any(trial.good for trial in trials):
        raise Unclear(doubts[0])
    if not trials or (chosen.by_number and not any(t.good and t.exact for t in trials)):
        trials = _headerless([line for _, line in data], want, chosen, delimiters)
    best, *spares = agreeing(trials, {line: n for n, line in reversed(data)}, chosen.by_number)
    layouts = [
        with_details(t.layout, want, chosen, [t.layout.split(line) for line in t.found])
        for t in (best, *spares[:1])
    ]
    if not best.good and any(best.layout.reading(line) for _, line in data):
        raise Unclear(
            f"its rows do not surely match its header, so {layouts[0].described()} is in doubt. "
            "Count the cells of a row, and give them as in --columns lat=2,lon=3"
        )
    return layouts, best.good


def _has_figures(line: str) -> bool:
    return re.search(r"\d", line) is not None and not line.lstrip().startswith("<")


def _headed(
    number: int, line: str, below: Sequence[str], delimiters: Sequence[str]
) -> Iterator[Layout]:
    """Each way to take a line as a header."""
    for delimiter in (d for d in delimiters if d in cells.BLANKS or d in line):
        words = cells.split_header(line, delimiter)
        for headers in _groupings(words, delimiter):
            times = {"date", "time"} & set(map(role_of, headers))
            if delimiter != cells.DATED or len(times) < 2:
                yield Layout(delimiter, number, headers)
    if cells.SPACES in delimiters:
        for ruler, headers in aligned.rulers(line, _of_rows(below)):
            yield Layout(cells.SPACES, number, headers, ruler)


def _of_rows(lines: Sequence[str]) -> list[str]:
    """Less the titles and the closing lines, which would blur the columns."""
    return [line for line in lines if len(re.findall(r"\S*\d\S*", line)) > 1]


def _groupings(words: Sequence[str], delimiter: str) -> Iterator[tuple[str, ...]]:
    """The words as headers, with and without each join such as `Event ID` or `Latitude, deg`."""
    spaced = delimiter in (cells.SPACES, cells.DATED)
    joins = [
        i
        for i in range(1, len(words))
        if (spaced and understand(f"{words[i - 1]} {words[i]}"))
        or (delimiter == "," and _UNIT_ALONE.fullmatch(words[i]))
    ][:_MOST_JOINS]
    # In `Event Lat Event Lon` the word that recurs is no column, and in `Lon E Lat N` both letters
    # are columns or neither is.
    axes = [i for i, word in enumerate(words) if role_of(word) in ("lat", "lon")]
    owners = [words[i - 1] for i in axes if i in joins]
    suffixes = {i for i in joins if i - 1 in axes and owners.count(words[i]) < 2}
    joins = [i for i in joins if i - 1 not in suffixes or i not in axes or len(suffixes) < 2]
    options = ((True,) if owners.count(words[i - 1]) > 1 else (False, True) for i in joins)
    for taken in product(*options):
        if (
            len({taken[joins.index(i)] for i in suffixes}) > 1
            and len({len(words[i]) for i in suffixes}) == 1
        ):
            continue
        headers: list[str] = []
        for i, word in enumerate(words):
            if i in joins and taken[joins.index(i)]:
                headers[-1] += f" {word}"
            else:
                headers.append(word)
        yield tuple(headers)


def _can_be_numbered(layout: Layout, lines: Sequence[str]) -> bool:
    """Numbers fit any line, but one with figures is a row. They count the words of a full row."""
    if any(re.search(r"\d", axis.text(layout.headers)) for axis in layout.axes):
        return False
    starts = (layout.split(line)[: layout.last_used + 1] for line in lines)
    return not layout.ruler or any(all(c and " " not in c for c in start) for start in starts)


def _headerless(
    lines: Sequence[str], want: Want, chosen: Choices, delimiters: Sequence[str]
) -> list[Trial]:
    """Columns by the user's numbers, or where only one reading of the figures is possible."""
    blanks = [Layout(cells.SPACES, 0, h, ruler) for ruler, h in aligned.rulers("", _of_rows(lines))]
    for delimiter in (d for d in delimiters if d != cells.DATED):
        rows = ([cell.text for cell in cells.split(line, delimiter)] for line in lines)
        widths = [len(row) for row in rows if sum(bool(re.search(r"\d", c)) for c in row) > 1]
        if widths:
            blanks.append(Layout(delimiter, 0, ("",) * Counter(widths).most_common(1)[0][0]))
    if any(blank.delimiter not in cells.BLANKS for blank in blanks) and not chosen.coordinates:
        blanks = [blank for blank in blanks if not blank.ruler]
    trials: list[Trial] = []
    guesses: list[Trial] = []
    for blank in blanks:
        options = [chosen] if chosen.coordinates else _possible(blank, lines, want, chosen)
        for option in options:
            with suppress(Unclear):
                layout = with_positions(blank, want, option, lines)
                if layout and _can_be_numbered(layout, lines):
                    trial = Trial.of(layout, lines, False)
                    sure = chosen.coordinates or (len(options) == 1 and trial.good)
                    (trials if sure else guesses).append(trial)
    guesses = sorted((g for g in guesses if g.good), key=lambda trial: -trial.good)
    if trials and not (guesses and guesses[0].good >= max(trial.good for trial in trials)):
        return trials
    if chosen.coordinates:
        given = ", ".join(chosen.columns.values())
        raise Unclear(f"it lacks the columns that --columns names ({given}), or others")
    example = {
        "bulletin": "event_lat=1,event_lon=2,station_lat=3,station_lon=4,distance_km=5",
        "any": "lat=2,lon=3",
    }.get(want, f"{want}_lat=2,{want}_lon=3")
    advice = f"Say which columns they are, as in --columns {example}"
    if guesses and (line := next(iter(guesses[0].found))):
        readings = list(dict.fromkeys(g.shown(line) for g in guesses if line in g.found))
        if len(readings) > 1:
            advice = f"Its first row can be read as {readings[0]}, or as {readings[1]}. Choose"
    raise Unclear(
        f"no header names the latitude and longitude. {advice}, or give --encoding if the header "
        "is garbled"
    )


def _possible(blank: Layout, lines: Sequence[str], want: Want, chosen: Choices) -> list[Choices]:
    """The pairs of columns that could be latitude and longitude, the likeliest first."""
    rows = [row for row in map(blank.split, lines) if len(row) == len(blank.headers)]
    columns = [[c for c in column if re.search(r"\d", c)] for column in zip(*rows, strict=True)]

    def possible(axis: Axis) -> set[int]:  # a few bad rows must not rule out the true column
        return {
            i
            for i, column in enumerate(columns)
            if sum(values.is_angle(cell, axis) for cell in column) >= 0.9 * len(column) > 0
        }

    lats, lons = possible("latitude"), possible("longitude")
    fine = [max(map(values.decimals, column), default=0) for column in columns]
    if sum(fine[i] > 2 for i in lats | lons) == 2:  # beside these, whole numbers are no rivals
        whole = {i for i in lats | lons if all(c.lstrip("+-").isdecimal() for c in columns[i])}
        lats, lons = lats - whole, lons - whole
    pairs = [(lat, lon) for lat, lon in permutations(lats | lons, 2) if lat in lats and lon in lons]
    pairs.sort(key=lambda pair: (-min(fine[i] for i in pair), abs(pair[0] - pair[1]), pair))
    if want == "bulletin" or (
        len(pairs) == 1 and (fine[pairs[0][0]] > 0) != (fine[pairs[0][1]] > 0)
    ):
        return []
    return [
        Choices({**chosen.columns, "lat": str(lat + 1), "lon": str(lon + 1)}, {})
        for lat, lon in pairs[:3]
    ]
