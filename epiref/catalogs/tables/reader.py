"""Text, or the cells of a sheet or a DataFrame, as a table of events, stations or distances."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle, islice

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.detection import find_readings
from epiref.catalogs.tables.headers import (
    LEVELS,
    OWNERS,
    evident_owner,
    is_list_of_records,
    lacks_unit,
    role_of,
)
from epiref.catalogs.tables.layout import Layout, Rows
from epiref.catalogs.tables.roles import UnclearColumns, with_details
from epiref.catalogs.tables.separators import DELIMITERS, NAMES
from epiref.catalogs.tables.text_table import TextTable
from epiref.catalogs.text import Text
from epiref.errors import EpirefError

_HEAD_LINES = 100  # other than comments
_MOST_HEAD_LINES = 2000


def _head(text: Text) -> dict[int, str]:
    head, count = {}, 0
    for number, line in islice(text.lines(), _MOST_HEAD_LINES):
        if line.strip():
            head[number] = line
            count += not line.lstrip().startswith(("#", "<"))
        if count == _HEAD_LINES:
            break
    return head


def read_table(
    texts: Sequence[Text], want: Want, how: Options, delimiters: Sequence[str] = DELIMITERS
) -> Content:
    """The table, under whichever of the file's possible encodings reads it best."""
    flag = ColumnsFlag.parse(how, want)
    tables, doubts = [], []
    for text in texts:
        if not (head := _head(text)):
            raise EpirefError(f"{text.name} is empty")
        try:
            readings = find_readings(head, want, flag, delimiters)[:2]
            layouts = [with_details(each.layout, want, flag, each.rows) for each in readings]
        except UnclearColumns as doubt:
            doubts.append(f"{text.name}: {doubt}")
            continue
        table = TextTable(text, want, layouts, how.warn)
        score = bool(table.layout.header_line), len(readings[0].positions)
        tables.append((score, table, head.get(table.layout.header_line, ""), readings[0].rows))
    if not tables:
        raise UnclearColumns(doubts[0])
    best, table, header, rows = max(tables, key=lambda item: item[0])
    if sum(score == best for score, *_ in tables) > 1:
        name, encoding = table.text.name, table.text.encoding
        how.warn(f"{name} is read as {encoding}; if its names look wrong, give --encoding")
    if header and not table.layout.spaced:
        _check_header_width(table, header, rows, flag)
    return _content(table, want, flag)


def _check_header_width(table: TextTable, header: str, rows: Rows, flag: ColumnsFlag) -> None:
    """Refuse or warn of a header that has more cells than any row, as from a comma in a name.

    The table is refused where the header shows such a name, as in `Date, UTC,Latitude`, before a
    column that is used. Otherwise the rows may only lack their last cells.
    """
    layout, longest = table.layout, max(map(len, rows), default=0)
    fills_last_column = any(any(row[layout.width - 1 :]) for row in rows)
    if not rows or longest >= len(layout.headers) or fills_last_column:
        return
    counts = (
        f"{table.text.name}, line {layout.header_line}: the header has {len(layout.headers)} "
        f"cells, but the rows beneath it have {longest}"
    )
    cells = layout.cells(header)
    after_space = [i for i, cell in enumerate(cells) if i and header[cell.start - 1] == " "]
    last_used = max(layout.last_used, layout.level[0] if layout.level else 0)
    explains_surplus = len(after_space) == len(cells) - longest < len(cells) / 2
    if explains_surplus and after_space[0] <= last_used and not flag.by_number:
        name = header[cells[after_space[0] - 1].start : cells[after_space[0]].end]
        raise EpirefError(f'{counts}. If "{name}" is one name, put it in double quotes')
    table.warn(f"{counts}; they are matched from the left, which is wrong if a name was split")


def _other_unit_flag(layout: Layout, want: Want, flag: ColumnsFlag) -> str:
    """Write the flag for depths in metres or heights in km, unless their unit has been stated."""
    if not layout.level or flag.columns.keys() & LEVELS[want]:
        return ""
    column, (_usual_role, other_role) = layout.level[0], LEVELS[want]
    return flag.offer({other_role: column + 1}) if lacks_unit(layout.headers[column]) else ""


def _content(table: TextTable, want: Want, flag: ColumnsFlag) -> Content:
    name, layout = table.text.name, table.layout
    guessed = not layout.header_line and not flag.coordinates
    if guessed:
        lat, lon = (i + 1 for i in layout.first_columns[:2])
        offer = flag.offer({"lat": lat, "lon": lon})
        table.warn(f"{name} has no header; its figures allow only {offer}")
    for axis, index in zip(cycle(("lat", "lon")), layout.first_columns):
        header = layout.headers[index]
        if role_of(header) and not role_of(header).endswith(axis):
            table.warn(f"{name}: --columns takes the column headed {header!r} for {axis}")
    if want in OWNERS and (owner := evident_owner(layout.headers)) not in (want, None):
        table.warn(
            f"{name} is read as {want}s, but its columns are those of {owner}s; the events' file "
            "goes first, and then the stations'"
        )
    separated = f"text separated by {NAMES.get(layout.delimiter, 'spaces')}"
    return Content(
        "aligned text" if layout.ruler else separated,
        layout.described(),
        [want],
        table.rows(),
        repeats=is_list_of_records(layout.headers),
        kind_unstated=True,
        columns_guessed=guessed,
        other_unit_flag=_other_unit_flag(layout, want, flag),
        editor=table,
    )


def read_cells(
    name: str, form: str, rows: Iterable[Iterable[object]], want: Want, how: Options
) -> Content:
    """Cells that are already apart. They go through text, so that one reader judges all tables."""
    lines = [
        ["" if cell is None else re.sub(r"\s", " ", str(cell)).replace('"', "″") for cell in row]
        for row in rows
    ]
    width = max(map(len, lines), default=0)
    data = "".join("\t".join(line + [""] * (width - len(line))) + "\n" for line in lines)
    text = Text(name, io.BytesIO(data.encode(errors="replace")), "utf-8", 0)
    return replace(read_table([text], want, how, ["\t"]), format=form, editor=None)
