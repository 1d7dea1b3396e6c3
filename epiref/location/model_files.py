"""Reading the velocity model that a user names, and writing a table of times in JMA's layout."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.location.models import HalfSpace, Layers, Model, PublishedTable, iasp91
from epiref.location.time_table import TimeTable

_KINDS_OF_MODEL = "iasp91, VP/VS such as 6/3.5, a .nd or .tvel file, or JMA's structure or table"
_SPEEDS = re.compile(r"\s*(-?[\d.]+)\s*/\s*(-?[\d.]+)\s*")
_TAUP_SUFFIXES = (".nd", ".tvel")
_SLOWEST, _FASTEST = 0.05, 20.0  # km/s
_CORE_BELOW_KM = 2000.0  # a liquid layer deeper than this is the core, where reading stops
_MAX_FILE_BYTES = 50_000_000
_Rows = dict[int, list[float]]  # the numbers on each line of a file, by line number


def read_model(model: str | os.PathLike[str]) -> Model:
    """Make a model from "iasp91", from speeds such as "6/3.5", or from a file."""
    if not isinstance(model, str | os.PathLike):
        raise EpirefError(f"the model must be {_KINDS_OF_MODEL}, not {model!r:.60}")
    name = os.fspath(model)
    if name.lower() == "iasp91":
        return iasp91()
    if os.path.isfile(name):
        return _read_model_file(Path(name))
    match = _SPEEDS.fullmatch(name)
    speeds = _parse_numbers(match.groups()) if match else []
    if not speeds:
        raise EpirefError(f"there is no model or file {name!r}; give {_KINDS_OF_MODEL}")
    _check_speeds(f"the model {name}", *speeds)
    return HalfSpace(name, (speeds[0], speeds[1]))


def jma_layout(table: TimeTable) -> str:
    """Write a table with a line for each cell: P time, S time, depth and distance."""
    return "".join(f"P {p:8.3f} S {s:8.3f} {z:3g} {km:6g}\n" for z, km, p, s in cells(table))


def cells(table: TimeTable) -> list[list[float]]:
    """List a table's cells as rows of depth, distance, P time and S time."""
    nodes = np.meshgrid(table.depth_km, table.distance_km, indexing="ij")
    rows: list[list[float]] = np.reshape([*nodes, *table.time_s], (4, -1)).T.tolist()
    return rows


def _read_model_file(path: Path) -> Model:
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise EpirefError(f"{path} is too large to be a model; give {_KINDS_OF_MODEL}")
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    suffix = path.suffix.lower()
    rows = _parse_rows(path, lines, suffix)
    if suffix in _TAUP_SUFFIXES:
        return _layers_from_rows(path, rows)
    widths, first = {len(row) for row in rows.values()}, next(iter(rows.values()))
    if widths == {3} and first[0] > 0:
        return _layers_from_rows(
            path, {line: [depth, vp, vs] for line, (vp, vs, depth) in rows.items()}
        )
    if widths == {4} and [0, 0, 0, 0] in rows.values():
        return PublishedTable(path.name, _table_from_rows(path, rows))
    raise EpirefError(
        f"{path} is neither JMA's structure (vp vs depth) nor a table (P S depth distance, from "
        "0 0 0 0). A file of depth vp vs, with straight lines between its rows, must end in .nd"
    )


def _parse_numbers(words: Sequence[str]) -> list[float]:
    """Convert words to numbers. Return an empty list unless every word is a finite number."""
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        return []
    return numbers if np.isfinite(sum(numbers)) else []


def _without_comment(line: str) -> str:
    return re.split("#|//", line)[0].strip()


def _count_title_lines(lines: list[str]) -> int:
    """Count a .tvel file's title lines: two of any content, unless depth 0 comes sooner."""
    starts = [_parse_numbers(_without_comment(line).split()[:3]) for line in lines[:3]]
    surface = [i for i, row in enumerate(starts) if len(row) == 3 and row[0] == 0]
    return surface[-1] if surface else 2


def _parse_rows(path: Path, lines: list[str], suffix: str) -> _Rows:
    """Read the numbers on each line. In TauP's files, density and Q are ignored."""
    rows = {}
    titles = _count_title_lines(lines) if suffix == ".tvel" else 0
    for number, line in enumerate(lines[titles:], titles + 1):
        text = _without_comment(line)
        is_boundary_name = suffix == ".nd" and re.fullmatch(
            r"[A-Za-z][\w-]*", text
        )  # such as "mantle"
        if not text or is_boundary_name:
            continue
        words = re.sub(r"^P(.*)S", r"\1 ", text).split()
        rows[number] = _parse_numbers(words[:3] if suffix in _TAUP_SUFFIXES else words)
        if len(rows[number]) < 3:
            raise EpirefError(
                f"{path}, line {number}: {text[:40]!r} is not a row of three or more numbers"
            )
    if not rows:
        raise EpirefError(f"{path} has no rows; give {_KINDS_OF_MODEL}")
    return rows


def _check_speeds(where: str, vp: float, vs: float) -> None:
    if not _SLOWEST <= vs < vp <= _FASTEST:
        liquid = "; S cannot cross a liquid layer" if vs == 0 else ""
        raise EpirefError(
            f"{where}: vp {vp:g} and vs {vs:g} must be from {_SLOWEST} to {_FASTEST:g} km/s, with "
            f"vp the greater{liquid}"
        )


def _layers_from_rows(path: Path, rows: _Rows) -> Layers:
    """Make a model from rows of depth, vp and vs."""
    layers: list[list[float]] = []
    for line, (depth, vp, vs) in rows.items():
        where = f"{path}, line {line}"
        if not layers and depth != 0:
            raise EpirefError(f"{where}: the first depth must be 0, not {depth:g}")
        if layers and not layers[-1][0] <= depth < 7000:
            raise EpirefError(
                f"{where}: depth {depth:g} follows {layers[-1][0]:g}; depths go down, in km"
            )
        if vs == 0 and layers and layers[-1][0] > _CORE_BELOW_KM:  # the core
            break
        _check_speeds(where, vp, vs)
        layers.append([depth, vp, vs])
    columns = np.transpose(layers)
    return Layers(path.name, columns[0], columns[1:])


def _table_from_rows(path: Path, rows: _Rows) -> TimeTable:
    """Make a table from rows of P time, S time, depth and distance, in any order."""
    values: Floats = np.array(list(rows.values()))
    p, s, depth, distance = values.T
    bad = (values < 0).any(axis=1) | (s < p) | ((p == 0) & (depth + distance > 0))
    if bad.any():
        raise EpirefError(
            f"{path}, line {list(rows)[bad.argmax()]}: a row is P, S, depth and distance, with "
            "none negative, and P after 0 and before S"
        )
    depths, row = np.unique(depth, return_inverse=True)
    distances, column = np.unique(distance, return_inverse=True)
    shape = len(depths), len(distances)
    each_once = len(rows) == len(set(zip(row, column, strict=True))) == np.prod(shape)
    if min(shape) < 2 or not each_once:
        raise EpirefError(
            f"{path} has {len(rows):,} rows for {shape[0]:,} depths and {shape[1]:,} distances; a "
            "table has each cell once, and at least two of each"
        )
    times = np.empty((2, *shape))
    times[:, row, column] = p, s
    return TimeTable(depths, distances, times)
