"""A file with its coordinates on another datum, and every other byte as it was."""

from pathlib import Path

import numpy as np

from epiref.catalogs.conversion import Conversion, Shift
from epiref.catalogs.formats.fdsn_xml import Document
from epiref.catalogs.headers import understand
from epiref.catalogs.reading import checked, opened
from epiref.catalogs.rows import Edit, Options, Row
from epiref.catalogs.table import Table
from epiref.catalogs.text import Text
from epiref.earth.sites import Skipped
from epiref.errors import EpirefError


def convert(
    path: Path, how: Options, shift: Shift, *, whole_minutes: bool, keep_decimals: bool
) -> tuple[bytes, Conversion]:
    skipped: list[Skipped] = []
    with opened(path, "any", how) as reader:
        if isinstance(reader, Document):
            raise EpirefError(
                f"{path} is XML, which cannot be rewritten without loss; give FDSN text or CSV"
            )
        rows = list(checked(reader.rows(), path, how, skipped))
        if isinstance(reader, Table):
            _warn_of_columns(reader, how, "tokyo" if shift.backward else "jgd")
        places = [(i, owner) for i, row in enumerate(rows) for owner in row.positions]
        lat, lon, coarse = np.array([rows[i].positions[owner][:3] for i, owner in places]).T
        lat, lon, summary = shift.apply(lat, lon, (coarse > 0) & (not whole_minutes), skipped)
        edits: list[list[Edit]] = [[] for _ in rows]
        for (i, owner), *new in zip(places, lat.tolist(), lon.tolist(), strict=True):
            if not np.isnan(new[0]):
                edits[i] += reader.edits(rows[i], owner, new[0], new[1], keep_decimals)
        if idle := sum(
            bool(changes) and all(row.text[a:b] == new for a, b, new in changes)
            for row, changes in zip(rows, edits, strict=True)
        ):
            how.warn(f"rows with too few decimals to show the shift, and so unchanged: {idle:,}")
        return _spliced(reader.text, rows, edits), summary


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
        if i not in used and (found := understand(header)) and found.role.endswith(("lat", "lon"))
    ]
    if done := [layout.headers[i] for i in sorted(used) if target in layout.headers[i].lower()]:
        how.warn(f"by their headers, these were on the new datum already: {', '.join(done)}")
    if others:
        how.warn(f"these columns stay on the old datum (see --columns): {', '.join(others)}")
