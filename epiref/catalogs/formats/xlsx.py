"""Excel workbooks, through openpyxl. The sheet that is a table of what is wanted is read."""

import warnings
import zipfile
from dataclasses import replace

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.tables.reader import read_cells
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError, summarise

_TITLES = {
    "event": ("event", "quake", "catalog", "地震", "震源"),
    "station": ("station", "site", "観測", "測站"),
}


def recognises(sample: FileSample) -> bool:
    if not sample.start.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(sample.source.file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _read_sheets(sample: FileSample) -> dict[str, list[tuple[object, ...]]]:
    from openpyxl import load_workbook

    sheets = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions
        try:
            book = load_workbook(sample.source.file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
        except Exception as error:
            raise EpirefError(f"{sample.name} is a damaged workbook: {summarise(error)}") from None
    return sheets


def read(sample: FileSample, want: Want, options: Options) -> Content:
    sheets, errors = _read_sheets(sample), []
    tables = []
    for title, rows in sheets.items():
        try:
            read_cells(
                sample.name, "", rows[:200], want, replace(options, warn=lambda message: None)
            )
            tables.append(title)
        except EpirefError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else EpirefError(f"{sample.name} is empty")
    titled = [t for t in tables if any(word in t.lower() for word in _TITLES.get(want, ()))]
    titled = titled or tables
    if len(titled) > 1:
        raise EpirefError(
            f"{sample.name}: the sheets {' and '.join(map(repr, titled))} could each be the one; "
            "save it alone, or name the sheets events and stations"
        )
    return read_cells(sample.name, f"xlsx, sheet {titled[0]}", sheets[titled[0]], want, options)
