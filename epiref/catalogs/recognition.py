"""Telling what an input is. Each known format is tried first, and the rest is read as a table."""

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
    hypoellipse,
    hypoinverse,
    isf,
    jma,
    known_tables,
    nonlinloc,
    nonlinloc_hypo71,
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
from epiref.processes.command_lines import portable_path

# The formats are tried in this order, so those that are hardest to mistake come first.
_FORMATS = (
    xlsx,
    waveforms,
    obspy_xml,
    geojson,
    refused,
    isf,
    nordic,
    nonlinloc,
    nonlinloc_hypo71,
    hypodd_phases,
    obspy_text,
    jma,
    velest,
    centennial,
    known_tables,
    hypoinverse,
    hypo71,
    hypoellipse,
    station_cards,
)
_CONTENT_NAMES = {"event": "events", "station": "stations", "bulletin": "printed distances"}


def label(given: Any) -> str:
    """Name an input in a message: by its path, or by its type if it is an object."""
    is_path = isinstance(given, str | os.PathLike)
    return portable_path(given) if is_path else f"<{type(given).__name__}>"


def read_contents(
    given: Any, want: Want, options: Options
) -> Generator[tuple[str, Content], None, None]:
    """Yield the name and the content of each file under a path, or of an object.

    Read the rows of one file before asking for the next. A stray file in a folder or an archive
    comes with no format, and with one row that says why it is left out.
    """
    if not isinstance(given, str | os.PathLike):
        yield label(given), _require_wanted(label(given), _read_object(given, want, options), want)
        return
    for source in open_files(Path(given)):
        yield source.name, _read_file(source, want, options)


def _read_file(source: OpenFile, want: Want, options: Options) -> Content:
    sample = FileSample(source, options.encoding)
    form = next((form for form in _FORMATS if form.recognises(sample)), None)
    # A damaged file of a known format is not a stray file, so its error always stops the run.
    content = form.read(sample, want, options) if form and form is not refused else None
    if content and _is_overruled(content, sample, want, options):
        form = content = None
    try:
        if content:
            return _require_wanted(source.name, content, want)
        return (
            refused.read(sample, want, options) if form else _read_as_table(sample, want, options)
        )
    except EpirefError as error:
        if not source.among_others:
            raise
        reason = str(error).replace(source.name, "it", 1).removeprefix("it: ")
        return Content("", "", [], [Row(0, left_out=reason.partition(". ")[0])])


def _is_overruled(content: Content, sample: FileSample, want: Want, options: Options) -> bool:
    """Tell whether a known format is to be read as a plain table, for --columns or `convert`."""
    if not content.also_a_table:
        return False
    if ColumnsFlag.parse(options, want).by_number:
        options.warn(f"{sample.name} looks like {content.format}, but is read by --columns")
        return True
    return want == "any" and not content.editor


def _read_as_table(sample: FileSample, want: Want, options: Options) -> Content:
    if not sample.start:
        raise EpirefError(f"{sample.name} is empty")
    if not sample.texts:
        raise EpirefError(f"{sample.name} is binary, and in no format that is read")
    try:
        return read_table(sample.texts, want, options)
    except UnclearColumns:
        if "<html" in sample.head.lower() and "<pre" not in sample.head.lower():
            raise EpirefError(f"{sample.name} is a web page; save its table as CSV") from None
        raise


def _require_wanted(name: str, content: Content, want: Want) -> Content:
    if want != "any" and want not in content.holds:
        held = _CONTENT_NAMES[next(iter(content.holds))]
        raise EpirefError(
            f"{name} ({content.format}) holds {held}, where {_CONTENT_NAMES[want]} are wanted"
        )
    return content


def _read_object(given: Any, want: Want, options: Options) -> Content:
    """Read an ObsPy object, a dict, a structured array, an Arrow table or a DataFrame.

    Each is known by its attributes, so that none of those libraries has to be installed.
    """
    if content := obspy_objects.read_object(given, want):
        return content
    headers: Any
    if isinstance(given, Mapping):
        headers = list(given)
    else:
        headers = getattr(getattr(given, "dtype", None), "names", None)
        headers = headers or getattr(given, "column_names", getattr(given, "columns", None))
    if headers is None:
        raise EpirefError(
            f"{given!r:.60} is not a path, an ObsPy Catalog, Inventory or Stream, or a table of "
            "named columns such as a DataFrame or a dict of lists"
        )
    name = label(given)
    columns = [_column_values(given[header]) for header in headers]
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise EpirefError(f"the columns of {name} differ in length: {sorted(lengths)}")
    return read_cells(name, "a table", [headers, *zip(*columns, strict=True)], want, options)


def _column_values(cells: Any) -> list[object]:
    array = np.ma.atleast_1d(cells if np.ma.isMaskedArray(cells) else np.asarray(cells))
    if array.ndim > 1:
        raise EpirefError(f"a column must have one value a row, and not the shape {array.shape}")
    column: list[object] = (array.astype(str) if array.dtype.kind in "SM" else array).tolist()
    return column
