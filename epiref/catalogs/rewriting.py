"""Rewriting a file with its coordinates on another datum, and every other byte as it was."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from epiref.catalogs.bad_rows import RowChecker
from epiref.catalogs.conversion import Conversion, Shift
from epiref.catalogs.recognition import read_contents
from epiref.catalogs.rows import Edit, Editor, Options, Row
from epiref.catalogs.tables.headers import is_coordinate
from epiref.catalogs.tables.layout import Layout
from epiref.catalogs.tables.text_table import TextTable
from epiref.catalogs.text import Text
from epiref.errors import EpirefError


def convert(
    path: Path, options: Options, shift: Shift, *, whole_minutes: bool, keep_decimals: bool
) -> tuple[bytes, Conversion]:
    """Return the bytes of a file with its positions shifted, and a summary of the change."""
    checker = RowChecker("any", options)
    with closing(read_contents(path, "any", options)) as files:
        name, content = next(files, (str(path), None))
        if content is None or not content.format:
            raise EpirefError(f"{path} is a folder or an archive; convert its files one by one")
        if not (editor := content.editor):
            raise EpirefError(
                f"{name} is {content.format}, which cannot be rewritten without loss; give a "
                "table in text, or JMA's records"
            )
        rows = list(checker.rows_of_file(str(path), name, content))
        checker.refuse_if_bad(name)
        if isinstance(editor, TextTable):
            _warn_of_columns(editor.layout, options, "tokyo" if shift.backward else "jgd")
        lat, lon, coarse = np.array([p[:3] for row in rows for p in row.positions.values()]).T
        source = checker.summary([name], "positions", lat, lon)
        left_alone = (coarse > 0) & (not whole_minutes)
        lat, lon, summary = shift.apply(lat, lon, left_alone, checker.skipped)
        new = zip(lat.tolist(), lon.tolist(), strict=True)
        edits = [_row_edits(editor, row, new, keep_decimals) for row in rows]
        _warn_of_edits(editor, rows, edits, options)
        converted = _apply_edits(editor.text, rows, edits)
        if next(files, None):
            raise EpirefError(f"{path} holds several files; convert them one by one")
    return converted, replace(summary, files=(source,))


def _row_edits(
    editor: Editor, row: Row, new: Iterator[tuple[float, float]], keep_decimals: bool
) -> list[Edit]:
    """List the edits that give a row the next of the `new` positions. NaN leaves one as it is."""
    edits = []
    for owner in row.positions:
        lat, lon = next(new)
        if not np.isnan(lat):
            edits += editor.edits(row, owner, lat, lon, keep_decimals)
    return edits


def _warn_of_edits(
    editor: Editor, rows: list[Row], edits: list[list[Edit]], options: Options
) -> None:
    unchanged = 0
    for row, changes in zip(rows, edits, strict=True):
        if changes and all(row.text[start:stop] == new for start, stop, new in changes):
            unchanged += 1
    if unchanged:
        options.warn(
            f"rows with too few decimals to show the shift, and so unchanged: {unchanged:,}"
        )
    widened = any(len(new) != stop - start for changes in edits for start, stop, new in changes)
    if widened and isinstance(editor, TextTable) and any(each.ruler for each in editor.layouts):
        options.warn("the added decimals put the columns out of line; --keep-decimals would not")


def _apply_edits(text: Text, rows: list[Row], edits: list[list[Edit]]) -> bytes:
    """Splice the edits into the file's own bytes.

    Encoding the whole text again would not do: a code page can have two codes for one character.
    """
    raw, parts, copied, row_start = text.raw(), [], 0, text.start
    for row, changes in zip(rows, edits, strict=True):
        for start, stop, new in sorted(changes):
            parts.append(raw[copied : row_start + len(text.encode(row.text[:start]))])
            parts.append(text.encode(new))
            copied = row_start + len(text.encode(row.text[:stop]))
        row_start += len(text.encode(row.text))
    return b"".join([*parts, raw[copied:]])


def _warn_of_columns(layout: Layout, options: Options, target: str) -> None:
    used = layout.coordinate_columns
    others = [h for i, h in enumerate(layout.headers) if i not in used and is_coordinate(h)]
    if done := [layout.headers[i] for i in sorted(used) if target in layout.headers[i].lower()]:
        options.warn(f"by their headers, these were on the new datum already: {', '.join(done)}")
    if others:
        options.warn(f"these columns stay on the old datum (see --columns): {', '.join(others)}")
