"""Text, or the cells of a sheet or a DataFrame, as a general table."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables import cells
from epiref.catalogs.tables.choices import Choices
from epiref.catalogs.tables.detection import find_layouts
from epiref.catalogs.tables.headers import role_of
from epiref.catalogs.tables.roles import Unclear, is_list_of_records
from epiref.catalogs.tables.table import Table
from epiref.catalogs.text import Text
from epiref.errors import EpirefError

_HEAD_LINES = 100  # other than comments
_MOST_HEAD_LINES = 2000


def _head(text: Text) -> list[tuple[int, str]]:
    head, count = [], 0
    for number, line in islice(text.lines(), _MOST_HEAD_LINES):
        if line.strip():
            head.append((number, line))
            count += not line.lstrip().startswith(("#", "<"))
        if count == _HEAD_LINES:
            break
    return head


def read_table(
    texts: Sequence[Text], want: Want, how: Options, delimiters: Sequence[str] = cells.DELIMITERS
) -> Content:
    """The table, under whichever of the file's possible encodings reads it best."""
    chosen = Choices.parse(how.columns, want)
    tables, doubts = [], []
    for text in texts:
        if not (head := _head(text)):
            raise EpirefError(f"{text.name} is empty")
        try:
            layouts, good = find_layouts(head, want, chosen, delimiters)
        except Unclear as doubt:
            doubts.append(f"{text.name}: {doubt}")
            continue
        table = Table(text, layouts, [line for _, line in head], how.warn)
        tables.append(((bool(table.layout.header_line), good), table))
    if not tables:
        raise Unclear(doubts[0])
    best, table = max(tables, key=lambda item: item[0])
    name, layout = table.text.name, table.layout
    if sum(score == best for score, _ in tables) > 1:
        how.warn(
            f"{name} is read as {table.text.encoding}; if its names look wrong, give --encoding"
        )
    if guessed := not layout.header_line and not chosen.coordinates:
        lat, lon = (axis.columns[0] + 1 for axis in layout.axes[:2])
        how.warn(f"{name} has no header; its figures allow only --columns lat={lat},lon={lon}")
    for point in layout.points.values():
        for axis, column in zip(("lat", "lon"), point, strict=True):
            header = layout.headers[column.columns[0]]
            if role_of(header) and not role_of(header).endswith(axis):
                how.warn(f"{name}: --columns takes the column headed {header!r} for {axis}")
    cut = cells.NAMES.get(layout.delimiter, "spaces")
    return Content(
        "aligned text" if layout.ruler else f"text separated by {cut}",
        layout.described(),
        [want],
        table.rows(),
        repeats=is_list_of_records(layout.headers),
        general=True,
        guessed=guessed,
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
