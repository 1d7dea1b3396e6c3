"""Which files an output may replace: those that epiref wrote, unless the run reads them.

Most of our files are known by how they begin, in this release or an earlier one. A converted
catalogue and a table of travel times are in other people's formats, with no room for a mark of
ours. These are known by a checksum that is stored in an extended attribute of the file.
"""

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from epiref.errors import EpirefError
from epiref.report.files import replacing

PAIRS_TABLE = rb"event,station,method,event_lat,event_lon,station_lat,station_lon,distance_km,ref"
EVENTS_TABLE = rb"method,event,status,lat,lon,depth_km,stations,gap_deg,epicentre_shift_km,"

_TITLE = rb"(epiref report|How far the hypocentres move)"
_DOCUMENTS = {
    "report.html": rb"<!doctype html>.{,200}<title>" + _TITLE + rb"</title>\s*<style>\s*body \{",
    "report.md": rb"# (epiref report\s+## Verdicts|How far the hypocentres move)\s",
    "report.tex": rb"\\documentclass\[10pt\].{,400}\\sloppy\s+\\begin\{document\}\s+\\section\*\{"
    + _TITLE,
    "report.json": rb'\{\s*"schema": 1,\s*"(provenance": \{\s*"epiref"|results.*"beyond_picks")',
    "report.schema.json": rb'\{\s*"\$schema": [^\n]*\s*"title": "[^"]*epiref',
}
# Tables and figures, by suffix. Our figures have no date, and a PNG has 160 or 300 dots per inch.
_TABLES_AND_FIGURES = {
    ".csv": rb"method,(claim|range|events?|from_deg|from_km),|id,passed,printed,"
    rb"|[\w,]*arccos_single|\s*\Z",
    ".tex": rb"% Written by epiref\."
    rb"|\{\\small\\begin\{tabular\}[^\n]*\n\\toprule\s[^\n]*\\tabularnewline",  # up to 0.3.0
    ".svg": rb"<\?xml(?!.*<dc:date>).*<dc:title>Matplotlib",
    ".pdf": rb"%PDF(?!.*/CreationDate).*/Creator \(Matplotlib",
    ".png": rb"\x89PNG.{,60}Matplotlib.{,60}pHYs\x00\x00(\x18\x9b|\x2e\x23)",
}
_BYTES_READ = 2048
_CHECKSUM_ATTRIBUTE = "user.epiref.sha256"


def refuse_input(output: Path, inputs: Iterable[Path]) -> None:
    """Raise an error if the output is one of the inputs, even under another name or a link."""
    for path in inputs:
        if os.path.exists(output) and os.path.exists(path) and output.samefile(path):
            raise EpirefError(f"{output} is an input, and is never overwritten; name another file")


def check_table(path: Path, header: bytes, inputs: Sequence[Path]) -> None:
    """Raise an error if writing a table would overwrite anything but an earlier one of its kind."""
    refuse_input(path, inputs)
    if _has_contents(path) and not _begins_with(header, path):
        raise _not_ours(path)


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Raise an error if writing a report's files would overwrite anything but an earlier report."""
    holds_a_report = any(_begins_with(start, folder / name) for name, start in _DOCUMENTS.items())
    for name in names:
        path = folder / name
        refuse_input(path, inputs)
        if not _has_contents(path):
            continue
        # Other programs' tables and figures can look like ours, so ours must lie beside a report.
        start = _DOCUMENTS.get(name) or _TABLES_AND_FIGURES[path.suffix]
        if not (holds_a_report and _begins_with(start, path)):
            raise _not_ours(path)


def write_unmarked(path: Path, contents: bytes) -> None:
    """Write a file whose format has no mark of ours.

    An existing file is replaced only if it has the same contents, or if it still has the checksum
    that was stored when epiref wrote it.
    """
    if _has_contents(path):
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").digest()
        if checksum not in (hashlib.sha256(contents).digest(), _stored_checksum(path)):
            raise _not_ours(path)
    with replacing(path) as file:
        file.write(contents)
        if sys.platform == "linux":
            with suppress(OSError):  # some file systems have no extended attributes
                os.setxattr(file.fileno(), _CHECKSUM_ATTRIBUTE, hashlib.sha256(contents).digest())


def _stored_checksum(path: Path) -> bytes | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, _CHECKSUM_ATTRIBUTE)
    return None


def _has_contents(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _begins_with(pattern: bytes, path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(-1 if path.suffix == ".pdf" else _BYTES_READ)  # a PDF's maker comes last
    return re.match(pattern, start, re.DOTALL) is not None


def _not_ours(path: Path) -> EpirefError:
    return EpirefError(
        f"{path} exists, and is not known as an earlier output of this command, so it is never "
        "overwritten; move it, or write somewhere else"
    )
