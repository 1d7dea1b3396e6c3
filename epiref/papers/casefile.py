"""Case files, read strictly: a mistyped key must never drop a check."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epiref.earth.angles import NUMBER, parse_angle, read_angle
from epiref.earth.lengths import parse_length_km
from epiref.earth.pairs import Pair, typed_pair
from epiref.errors import EpirefError, unknown
from epiref.plugins.published import read_table

_SHARED = ("id", "method", "ellipsoid", "quantity", "depth_km", "tolerance", "reason")
_CASE_KEYS = (*_SHARED, "pair", "expected", "misprint")
_TABLE_KEYS = (*_SHARED, "file", "points", "points_to")
_COORDINATES = ("lat1", "lon1", "lat2", "lon2")
_COLUMNS = (*_SHARED, *_COORDINATES, "from", "to", "expected")
DATUM_MISS = "datum_miss_km"
_Points = dict[str, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class Case:
    """One published number. Values and tolerance are in the unit that ends `quantity`."""

    id: str
    source: str
    method: str | None
    ellipsoid: str | None
    quantity: str
    pair: Pair
    depth_km: float
    printed: str
    expected: float
    tolerance: float
    reason: str
    right: float | None = None  # what a misprint should have been
    misprint: str | None = None


def read_cases(paths: Iterable[Path]) -> list[Case]:
    """The cases in TOML files, or in every TOML file below a folder."""
    cases = [case for path in paths for file in _case_files(path) for case in _read_file(file)]
    if twice := [name for name, count in Counter(c.id for c in cases).items() if count > 1]:
        raise EpirefError(f"two cases have the id {twice[0]!r}")
    return cases


def _case_files(path: Path) -> list[Path]:
    files = sorted(path.rglob("*.toml")) if path.is_dir() else [path]
    if not files:
        raise EpirefError(f"{path} holds no case file")
    return files


def _read_file(file: Path) -> list[Case]:
    try:
        return _cases(tomllib.loads(file.read_text(encoding="utf-8-sig")), file.parent)
    except OSError as error:
        raise EpirefError(f"cannot read {error.filename}: {error.strerror}") from None
    except ValueError as error:
        raise EpirefError(f"{file}: {error}") from None


def _with_keys(entry: Any, allowed: Iterable[str], required: Iterable[str]) -> Mapping[str, Any]:
    if not isinstance(entry, dict):
        raise EpirefError(f"expected keys and values, not {entry!r:.40}")
    for key in entry:
        if key not in allowed:
            raise unknown("key", key, allowed)
    for key in required:
        if key not in entry:
            raise EpirefError(f"the key {key!r} is missing from {entry.get('id', 'an entry')}")
    return entry


def _cases(top: dict[str, Any], folder: Path) -> list[Case]:
    _with_keys(top, ("schema", "source", "case", "table"), ("schema", "source"))
    if top["schema"] != 1:
        raise EpirefError(f"schema {top['schema']!r} is not one that this release reads (1)")
    for key in ("case", "table"):
        if not isinstance(top.setdefault(key, []), list):
            raise EpirefError(f"write [[{key}]], with two brackets")
    entries = top["case"] + [row for table in top["table"] for row in _rows(folder, table)]
    if not entries:
        raise EpirefError("it has no case")
    return [_case(entry, str(top["source"])) for entry in entries]


def _rows(folder: Path, entry: Any) -> Iterator[dict[str, Any]]:
    table = _with_keys(entry, _TABLE_KEYS, ("id", "file"))
    starts = _points(folder / str(table["points"])) if "points" in table else {}
    ends = _points(folder / str(table["points_to"])) if "points_to" in table else starts
    shared = {key: table[key] for key in _SHARED if key in table}
    rows = read_table((folder / str(table["file"])).resolve())
    if not rows:
        raise EpirefError(f"{table['file']} has no row")
    for number, row in enumerate(rows, 1):
        if None in row or None in row.values():
            raise EpirefError(f"{table['file']}, row {number}: the cells do not match the header")
        label, pair = _pair(row, starts, ends)
        cells = {key: row[key] for key in _CASE_KEYS if row.get(key)}
        yield shared | cells | {"id": f"{table['id']}/{label or number}", "pair": pair}


def _pair(row: Mapping[str, str], starts: _Points, ends: _Points) -> tuple[str | None, list[Any]]:
    """A row's label if it has one, and its coordinates: its own, or those of its named points."""
    _with_keys(row, _COLUMNS, ("from", "to") if starts else _COORDINATES)
    if not starts:
        return row.get("id"), [row[key] for key in _COORDINATES]
    for name, known in ((row["from"], starts), (row["to"], ends)):
        if name not in known:
            raise unknown("point", name, known)
    return row.get("id") or f"{row['from']}-{row['to']}", [*starts[row["from"]], *ends[row["to"]]]


def _points(path: Path) -> _Points:
    keys = ("name", "latitude", "longitude")
    rows = [_with_keys(row, keys, keys) for row in read_table(path.resolve())]
    return {
        row["name"]: (
            parse_angle(str(row["latitude"]), "latitude"),
            parse_angle(str(row["longitude"]), "longitude"),
        )
        for row in rows
    }


def _case(raw: Any, source: str) -> Case:
    entry = _with_keys(raw, _CASE_KEYS, ("id", "pair", "expected", "tolerance", "reason"))
    try:
        quantity = str(entry.get("quantity", "distance_km"))
        unit = quantity.rpartition("_")[2]
        if unit not in ("km", "deg"):
            raise EpirefError(f"the quantity {quantity!r} must end in _km or _deg")
        if quantity != DATUM_MISS:
            _with_keys(entry, _CASE_KEYS, ["method"])
        if not isinstance(entry["pair"], list) or len(entry["pair"]) != 4:
            raise EpirefError("pair is [lat1, lon1, lat2, lon2]")
        keys = ("right", "why")
        misprint = _with_keys(entry["misprint"], keys, keys) if "misprint" in entry else {}
        return Case(
            id=str(entry["id"]),
            source=source,
            method=str(entry["method"]) if "method" in entry else None,
            ellipsoid=entry.get("ellipsoid"),
            quantity=quantity,
            pair=typed_pair(map(str, entry["pair"])),
            depth_km=_value(entry.get("depth_km", 0), "km"),
            printed=str(entry["expected"]),
            expected=_value(entry["expected"], unit),
            tolerance=_tolerance(str(entry["tolerance"]), unit),
            reason=str(entry["reason"]),
            right=_value(misprint["right"], unit) if misprint else None,
            misprint=misprint.get("why"),
        )
    except EpirefError as error:
        raise EpirefError(f"case {entry['id']}: {error}") from None


def _value(printed: object, unit: str) -> float:
    if NUMBER.fullmatch(str(printed)):
        return float(str(printed))
    if unit == "km":
        raise EpirefError(f"{printed!r} is not a number of km")
    return read_angle(str(printed), "latitude").degrees


def _tolerance(text: str, unit: str) -> float:
    if unit == "km" and text.endswith("m"):
        return parse_length_km(text, "the tolerance")
    if unit == "deg" and text.endswith("deg") and NUMBER.fullmatch(number := text[:-3].strip()):
        return float(number)
    raise EpirefError(f"the tolerance {text!r} needs a unit that suits {unit}")
