"""Text, or the cells of a sheet or a DataFrame, as a table of events, stations or distances."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle, islice

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.detection import find_readings
from epiref.catalogs.tables.headers import OWNERS, evident_owner, is_list_of_records, role_of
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
    flag = ColumnsFlag.parse(how.columns, want)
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
        tables.append(((bool(table.layout.header_line), len(readings[0].positions)), table))
    if not tables:
        raise UnclearColumns(doubts[0])
    best, table = max(tables, key=lambda item: item[0])
    if sum(score == best for score, _ in tables) > 1:
        name, encoding = table.text.name, table.text.encoding
        how.warn(f"{name} is read as {encoding}; if its names look wrong, give --encoding")
    return _content(table, want, flag)


def _content(table: TextTable, want: Want, flag: ColumnsFlag) -> Content:
    name, layout = table.text.name, table.layout
    guessed = not layout.header_line and not flag.coordinates
    if guessed:
        lat, lon = (i + 1 for i in layout.first_columns[:2])
        table.warn(f"{name} has no header; its figures allow only --columns lat={lat},lon={lon}")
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
