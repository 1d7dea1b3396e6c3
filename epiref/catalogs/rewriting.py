"""A file with its coordinates on another datum, and every other byte as it was."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from epiref.catalogs.conversion import Conversion, Shift
from epiref.catalogs.events_and_stations import Reading
from epiref.catalogs.recognition import contents
from epiref.catalogs.rows import Edit, Editor, Options, Row
from epiref.catalogs.tables.headers import role_of
from epiref.catalogs.tables.table import Table
from epiref.catalogs.text import Text
from epiref.errors import EpirefError


def convert(
    path: Path, how: Options, shift: Shift, *, whole_minutes: bool, keep_decimals: bool
) -> tuple[bytes, Conversion]:
    reading = Reading("any", how)
    with closing(contents(path, "any", how)) as files:
        name, content = next(files, (str(path), None))
        if content is None or not content.format:
            raise EpirefError(f"{path} is a folder or an archive; convert its files one by one")
        if not (editor := content.editor):
            raise EpirefError(
                f"{name} is {content.format}, which cannot be rewritten without loss; give a "
                "table in text, or JMA's records"
            )
        rows = list(reading.checked(str(path), name, content))
        reading.conclude(name)
        if isinstance(editor, Table):
            _warn_of_columns(editor, how, "tokyo" if shift.backward else "jgd")
        places = [(i, owner) for i, row in enumerate(rows) for owner in row.positions]
        lat, lon, coarse = np.array([rows[i].positions[owner][:3] for i, owner in places]).T
        source = reading.summary([name], "positions", lat, lon)
        lat, lon, summary = shift.apply(
            lat, lon, (coarse > 0) & (not whole_minutes), reading.skipped
        )
        edits: list[list[Edit]] = [[] for _ in rows]
        for (i, owner), *new in zip(places, lat.tolist(), lon.tolist(), strict=True):
            if not np.isnan(new[0]):
                edits[i] += editor.edits(rows[i], owner, new[0], new[1], keep_decimals)
        _warn_of_edits(editor, rows, edits, how)
        converted = _spliced(editor.text, rows, edits)
        if next(files, None):
            raise EpirefError(f"{path} holds several files; convert them one by one")
    return converted, replace(summary, files=(source,))


def _warn_of_edits(editor: Editor, rows: list[Row], edits: list[list[Edit]], how: Options) -> None:
    if idle := sum(
        bool(changes) and all(row.text[a:b] == new for a, b, new in changes)
        for row, changes in zip(rows, edits, strict=True)
    ):
        how.warn(f"rows with too few decimals to show the shift, and so unchanged: {idle:,}")
    widened = any(len(new) != stop - start for changes in edits for start, stop, new in changes)
    if widened and isinstance(editor, Table) and editor.layout.ruler:
        how.warn("the added decimals put the columns out of line; --keep-decimals would not")


def _spliced(text: Text, rows: list[Row], edits: list[list[Edit]]) -> bytes:
    """Edits go into the original bytes, since a code page can have two codes for one character."""
    raw, parts, copied, row_start = text.raw(), [], 0, text.start
    for row, changes in zip(rows, edits, strict=True):
        for start, stop, new in sorted(changes):
            parts += [
                raw[copied : row_start + len(text.encode(row.text[:start]))],
                text.encode(new),
            ]
            copied = row_start + len(text.encode(row.text[:stop]))
        row_start += len(text.encode(row.text))
    return b"".join([*parts, raw[copied:]])


def _warn_of_columns(table: Table, how: Options, target: str) -> None:
    layout = table.layout
    used = layout.coordinate_columns
    others = [
        header
        for i, header in enumerate(layout.headers)
        if i not in used and role_of(header).endswith(("lat", "lon"))
    ]
    if done := [layout.headers[i] for i in sorted(used) if target in layout.headers[i].lower()]:
        how.warn(f"by their headers, these were on the new datum already: {', '.join(done)}")
    if others:
        how.warn(f"these columns stay on the old datum (see --columns): {', '.join(others)}")
