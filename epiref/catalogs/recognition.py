"""What an input is. A format is recognised first, and only the rest is tried as a table."""

import os
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from epiref.catalogs.archives import OpenFile, open_files
from epiref.catalogs.formats import (
    centennial,
    geojson,
    hypo71,
    hypodd_phases,
    hypoinverse,
    isf,
    jma,
    known_tables,
    nonlinloc,
    nordic,
    obspy_objects,
    obspy_text,
    obspy_xml,
    refused,
    station_cards,
    velest,
    waveforms,
    xlsx,
)
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.tables.columns_flag import ColumnsFlag
from epiref.catalogs.tables.reader import read_cells, read_table
from epiref.catalogs.tables.roles import UnclearColumns
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

# The surest signs come first.
_FORMATS = (
    xlsx,
    waveforms,
    obspy_xml,
    geojson,
    refused,
    isf,
    nordic,
    nonlinloc,
    hypodd_phases,
    obspy_text,
    jma,
    velest,
    centennial,
    known_tables,
    hypoinverse,
    hypo71,
    station_cards,
)
_WORDS = {"event": "events", "station": "stations", "bulletin": "printed distances"}


def label(given: Any) -> str:
    """A path, or the kind of an object."""
    return os.fspath(given) if isinstance(given, str | os.PathLike) else f"<{type(given).__name__}>"


def contents(given: Any, want: Want, how: Options) -> Generator[tuple[str, Content], None, None]:
    """Each file of a path, or an object, with its name. Read one's rows before taking the next.

    A stray file in a folder or an archive has no format, and one row, which is left out.
    """
    if not isinstance(given, str | os.PathLike):
        yield label(given), _if_wanted(label(given), _of_object(given, want, how), want)
        return
    for source in open_files(Path(given)):
        yield source.name, _of_file(source, want, how)


def _of_file(source: OpenFile, want: Want, how: Options) -> Content:
    sample = FileSample(source, how.encoding)
    form = next((form for form in _FORMATS if form.recognised(sample)), None)
    # A damaged file in a format that is read is no stray, so its error always stops the run.
    content = form.read(sample, want, how) if form and form is not refused else None
    if content and _is_overruled(content, sample, want, how):
        form = content = None
    try:
        if content:
            return _if_wanted(source.name, content, want)
        return refused.read(sample, want, how) if form else _table(sample, want, how)
    except EpirefError as error:
        if not source.among_others:
            raise
        reason = str(error).replace(source.name, "it", 1).removeprefix("it: ")
        return Content("", "", [], [Row(0, left_out=reason.partition(". ")[0])])


def _is_overruled(content: Content, sample: FileSample, want: Want, how: Options) -> bool:
    """Whether a format's file is read as a plain table: by the user's columns, or to rewrite it."""
    if not content.also_a_table:
        return False
    if ColumnsFlag.parse(how.columns, want).by_number:
        how.warn(f"{sample.name} looks like {content.format}, but is read by --columns")
        return True
    return want == "any" and not content.editor


def _table(sample: FileSample, want: Want, how: Options) -> Content:
    if not sample.start:
        raise EpirefError(f"{sample.name} is empty")
    if not sample.texts:
        raise EpirefError(f"{sample.name} is binary, and in no format that is read")
    try:
        return read_table(sample.texts, want, how)
    except UnclearColumns:
        if "<html" in sample.head.lower() and "<pre" not in sample.head.lower():
            raise EpirefError(f"{sample.name} is a web page; save its table as CSV") from None
        raise


def _if_wanted(name: str, content: Content, want: Want) -> Content:
    if want != "any" and want not in content.holds:
        held = _WORDS[next(iter(content.holds))]
        raise EpirefError(
            f"{name} ({content.format}) holds {held}, where {_WORDS[want]} are wanted"
        )
    return content


def _of_object(given: Any, want: Want, how: Options) -> Content:
    """ObsPy and pandas are known by their attributes, so that neither has to be installed."""
    name = label(given)
    if content := obspy_objects.of_object(given, want):
        return content
    headers = _column_names(given)
    columns = [_column(given[header]) for header in headers]
    if len(lengths := {len(column) for column in columns}) > 1:
        raise EpirefError(f"the columns of {name} differ in length: {sorted(lengths)}")
    return read_cells(name, "a table", [headers, *zip(*columns, strict=True)], want, how)


def _column_names(table: Any) -> Any:
    """Of a dict, a structured array, an Arrow table or a DataFrame."""
    if isinstance(table, Mapping):
        return list(table)
    names = getattr(getattr(table, "dtype", None), "names", None)
    names = names or getattr(table, "column_names", getattr(table, "columns", None))
    if names is None:
        raise EpirefError(
            f"{table!r:.60} is not a path, an ObsPy Catalog, Inventory or Stream, or a table of "
            "named columns such as a DataFrame or a dict of lists"
        )
    return names


def _column(cells: Any) -> list[object]:
    array = np.ma.atleast_1d(cells if np.ma.isMaskedArray(cells) else np.asarray(cells))
    if array.ndim > 1:
        raise EpirefError(f"a column must have one value a row, and not the shape {array.shape}")
    column: list[object] = (array.astype(str) if array.dtype.kind in "SM" else array).tolist()
    return column
