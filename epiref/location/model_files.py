"""A model from what a user names, and JMA's layout for a table of times."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.location.models import HalfSpace, Layers, Model, PublishedTable, iasp91
from epiref.location.time_table import TimeTable

_KINDS = "iasp91, VP/VS such as 6/3.5, a .nd or .tvel file, or JMA's structure or table"
_SPEEDS = re.compile(r"\s*(-?[\d.]+)\s*/\s*(-?[\d.]+)\s*")
_TAUP_SUFFIXES = (".nd", ".tvel")
_SLOWEST, _FASTEST = 0.05, 20.0  # km/s
_SOLID_TO_KM = 2000.0
_LARGEST_BYTES = 50_000_000
_Rows = dict[int, list[float]]  # by line number


def read_model(model: str | os.PathLike[str]) -> Model:
    if not isinstance(model, str | os.PathLike):
        raise EpirefError(f"the model must be {_KINDS}, not {model!r:.60}")
    name = os.fspath(model)
    if name.lower() == "iasp91":
        return iasp91()
    if os.path.isfile(name):
        return _from_file(Path(name))
    match = _SPEEDS.fullmatch(name)
    speeds = _numbers(match.groups()) if match else []
    if not speeds:
        raise EpirefError(f"there is no model or file {name!r}; give {_KINDS}")
    _check_speeds(f"the model {name}", *speeds)
    return HalfSpace(name, (speeds[0], speeds[1]))


def jma_layout(table: TimeTable) -> str:
    """A line for each cell: the P time, the S time, the depth and the distance."""
    return "".join(f"P {p:8.3f} S {s:8.3f} {z:3g} {km:6g}\n" for z, km, p, s in cells(table))


def cells(table: TimeTable) -> list[list[float]]:
    """Depth, distance, P and S."""
    nodes = np.meshgrid(table.depth_km, table.distance_km, indexing="ij")
    rows: list[list[float]] = np.reshape([*nodes, *table.time_s], (4, -1)).T.tolist()
    return rows


def _from_file(path: Path) -> Model:
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise EpirefError(f"{path} is too large to be a model; give {_KINDS}")
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    suffix = path.suffix.lower()
    rows = _rows(path, lines, suffix)
    if suffix in _TAUP_SUFFIXES:
        return _layers(path, rows)
    widths, first = {len(row) for row in rows.values()}, next(iter(rows.values()))
    if widths == {3} and first[0] > 0:
        return _layers(path, {line: [depth, vp, vs] for line, (vp, vs, depth) in rows.items()})
    if widths == {4} and [0, 0, 0, 0] in rows.values():
        return PublishedTable(path.name, _table(path, rows))
    raise EpirefError(
        f"{path} is neither JMA's structure (vp vs depth) nor a table (P S depth distance, from "
        "0 0 0 0). A file of depth vp vs, with straight lines between its rows, must end in .nd"
    )


def _numbers(words: Sequence[str]) -> list[float]:
    """Empty unless every word is a finite number."""
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        return []
    return numbers if np.isfinite(sum(numbers)) else []


def _without_comment(line: str) -> str:
    return re.split("#|//", line)[0].strip()


def _count_titles(lines: list[str]) -> int:
    """A .tvel file has two, whatever they hold. With fewer, the row at depth 0 comes sooner."""
    starts = [_numbers(_without_comment(line).split()[:3]) for line in lines[:3]]
    surface = [i for i, row in enumerate(starts) if len(row) == 3 and row[0] == 0]
    return surface[-1] if surface else 2


def _rows(path: Path, lines: list[str], suffix: str) -> _Rows:
    """In TauP's files only the first three columns are read; density and Q may be anything."""
    rows = {}
    titles = _count_titles(lines) if suffix == ".tvel" else 0
    for number, line in enumerate(lines[titles:], titles + 1):
        text = _without_comment(line)
        boundary = suffix == ".nd" and re.fullmatch(r"[A-Za-z][\w-]*", text)  # such as "mantle"
        if not text or boundary:
            continue
        words = re.sub(r"^P(.*)S", r"\1 ", text).split()
        rows[number] = _numbers(words[:3] if suffix in _TAUP_SUFFIXES else words)
        if len(rows[number]) < 3:
            raise EpirefError(
                f"{path}, line {number}: {text[:40]!r} is not a row of three or more numbers"
            )
    if not rows:
        raise EpirefError(f"{path} has no rows; give {_KINDS}")
    return rows


def _check_speeds(where: str, vp: float, vs: float) -> None:
    if not _SLOWEST <= vs < vp <= _FASTEST:
        liquid = "; S cannot cross a liquid layer" if vs == 0 else ""
        raise EpirefError(
            f"{where}: vp {vp:g} and vs {vs:g} must be from {_SLOWEST} to {_FASTEST:g} km/s, with "
            f"vp the greater{liquid}"
        )


def _layers(path: Path, rows: _Rows) -> Layers:
    kept: list[list[float]] = []
    for line, (depth, vp, vs) in rows.items():
        where = f"{path}, line {line}"
        if not kept and depth != 0:
            raise EpirefError(f"{where}: the first depth must be 0, not {depth:g}")
        if kept and not kept[-1][0] <= depth < 7000:
            raise EpirefError(
                f"{where}: depth {depth:g} follows {kept[-1][0]:g}; depths go down, in km"
            )
        if vs == 0 and kept and kept[-1][0] > _SOLID_TO_KM:  # the core
            break
        _check_speeds(where, vp, vs)
        kept.append([depth, vp, vs])
    columns = np.transpose(kept)
    return Layers(path.name, columns[0], columns[1:])


def _table(path: Path, rows: _Rows) -> TimeTable:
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
