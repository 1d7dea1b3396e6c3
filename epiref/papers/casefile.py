"""Reading case files. They are read strictly, so that a mistyped key never drops a check."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epiref.earth.angles import NUMBER, parse_angle, read_angle
from epiref.earth.lengths import parse_length_km
from epiref.earth.pairs import Pair, parse_pair
from epiref.errors import EpirefError, unknown
from epiref.plugins.published import read_table

_SHARED_KEYS = (
    *("id", "title", "method", "ellipsoid"),
    *("quantity", "depth_km", "tolerance", "reason"),
)
_CASE_KEYS = (*_SHARED_KEYS, "pair", "expected", "misprint")
_FILE_KEYS = ("file", "points", "points_to")
_TABLE_KEYS = (*_SHARED_KEYS, *_FILE_KEYS)
_COORDINATES = ("lat1", "lon1", "lat2", "lon2")
_COLUMNS = (*_SHARED_KEYS, *_COORDINATES, "from", "to", "expected")
DATUM_MISS = "datum_miss_km"  # the distance from point 1, converted to JGD2000, to point 2


@dataclass(frozen=True, kw_only=True)
class Case:
    """A published number. The suffix of `quantity` is the unit of the value and the tolerance."""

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
    title: str | None = None  # under which the report tabulates the case
    right: float | None = None  # what a misprint should have been
    misprint: str | None = None  # why the printed value is taken to be a misprint


def read_cases(paths: Iterable[Path]) -> list[Case]:
    """Read the cases in TOML files. A folder stands for every TOML file below it."""
    cases = []
    for path in paths:
        files = sorted(path.rglob("*.toml"), key=lambda x: x.parts) if path.is_dir() else [path]
        if not files:
            raise EpirefError(f"{path} holds no case file")
        for file in files:
            try:
                cases += _read_file(file)
            except OSError as error:
                raise EpirefError(f"cannot read {error.filename}: {error.strerror}") from None
            except ValueError as error:
                raise EpirefError(f"{file}: {error}") from None
    for case_id, count in Counter(case.id for case in cases).items():
        if count > 1:
            raise EpirefError(f"two cases have the id {case_id!r}")
    return cases


def _read_file(file: Path) -> list[Case]:
    document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    _check_keys(document, ("schema", "source", "case", "table"), ("schema", "source"))
    if document["schema"] != 1:
        raise EpirefError(f"schema {document['schema']!r} is not one that this release reads (1)")
    for key in ("case", "table"):
        if not isinstance(document.setdefault(key, []), list):
            raise EpirefError(f"write [[{key}]], with two brackets")
    entries = list(document["case"])
    for table in document["table"]:
        entries += _expand_table(file.parent, table)
    if not entries:
        raise EpirefError("it has no case")
    return [_parse_case(entry, str(document["source"])) for entry in entries]


def _check_keys(entry: Any, allowed: Iterable[str], required: Iterable[str]) -> Mapping[str, Any]:
    """Return an entry after checking that it has every required key, and only allowed ones."""
    if not isinstance(entry, dict):
        raise EpirefError(f"expected keys and values, not {entry!r:.40}")
    for key in entry:
        if key not in allowed:
            raise unknown("key", key, allowed)
    for key in required:
        if key not in entry:
            raise EpirefError(f"the key {key!r} is missing from {entry.get('id', 'an entry')}")
    return entry


def _expand_table(folder: Path, entry: Any) -> Iterator[dict[str, Any]]:
    """Turn each row of a [[table]]'s CSV file into an entry like that of a [[case]].

    A row has either its own coordinates, or the names of two points in the table's lists.
    """
    table = _check_keys(entry, _TABLE_KEYS, ("id", "file"))
    paths = {key: folder / _with_slashes(table[key]) for key in _FILE_KEYS if key in table}
    starts = _read_points(paths["points"]) if "points" in paths else {}
    ends = _read_points(paths["points_to"]) if "points_to" in paths else starts
    shared = {key: table[key] for key in _SHARED_KEYS if key in table}
    rows = read_table(paths["file"].resolve())
    if not rows:
        raise EpirefError(f"{table['file']} has no row")
    for number, row in enumerate(rows, 1):
        if None in row or None in row.values():
            raise EpirefError(f"{table['file']}, row {number}: the cells do not match the header")
        _check_keys(row, _COLUMNS, ("from", "to") if starts else _COORDINATES)
        pair: list[Any]
        if starts:
            for name, points in ((row["from"], starts), (row["to"], ends)):
                if name not in points:
                    raise unknown("point", name, points)
            label = row.get("id") or f"{row['from']}-{row['to']}"
            pair = [*starts[row["from"]], *ends[row["to"]]]
        else:
            label = row.get("id") or str(number)
            pair = [row[key] for key in _COORDINATES]
        cells = {key: row[key] for key in _CASE_KEYS if row.get(key)}
        yield shared | cells | {"id": f"{table['id']}/{label}", "pair": pair}


def _with_slashes(path: object) -> str:
    """Read a path that may have been written on Windows."""
    return str(path).replace("\\", "/")


def _read_points(path: Path) -> dict[str, tuple[float, float]]:
    keys = ("name", "latitude", "longitude")
    rows = [_check_keys(row, keys, keys) for row in read_table(path.resolve())]
    return {
        row["name"]: (
            parse_angle(str(row["latitude"]), "latitude"),
            parse_angle(str(row["longitude"]), "longitude"),
        )
        for row in rows
    }


def _parse_case(raw: Any, source: str) -> Case:
    entry = _check_keys(raw, _CASE_KEYS, ("id", "pair", "expected", "tolerance", "reason"))
    try:
        quantity = str(entry.get("quantity", "distance_km"))
        unit = quantity.rpartition("_")[2]
        if unit not in ("km", "deg"):
            raise EpirefError(f"the quantity {quantity!r} must end in _km or _deg")
        if quantity != DATUM_MISS:
            _check_keys(entry, _CASE_KEYS, ["method"])
        if not isinstance(entry["pair"], list) or len(entry["pair"]) != 4:
            raise EpirefError("pair is [lat1, lon1, lat2, lon2]")
        keys = ("right", "why")
        misprint = _check_keys(entry["misprint"], keys, keys) if "misprint" in entry else {}
        return Case(
            id=str(entry["id"]),
            source=source,
            method=_with_slashes(entry["method"]) if "method" in entry else None,
            ellipsoid=entry.get("ellipsoid"),
            quantity=quantity,
            pair=parse_pair(map(str, entry["pair"])),
            depth_km=_parse_value(entry.get("depth_km", 0), "km"),
            printed=str(entry["expected"]),
            expected=_parse_value(entry["expected"], unit),
            tolerance=_parse_tolerance(str(entry["tolerance"]), unit),
            reason=str(entry["reason"]),
            title=str(entry["title"]) if "title" in entry else None,
            right=_parse_value(misprint["right"], unit) if misprint else None,
            misprint=misprint.get("why"),
        )
    except EpirefError as error:
        raise EpirefError(f"case {entry['id']}: {error}") from None


def _parse_value(printed: object, unit: str) -> float:
    """Parse a printed number. An angle may also be in degrees, minutes and seconds."""
    if NUMBER.fullmatch(str(printed)):
        return float(str(printed))
    if unit == "km":
        raise EpirefError(f"{printed!r} is not a number of km")
    return read_angle(str(printed), "latitude").degrees


def _parse_tolerance(text: str, unit: str) -> float:
    if unit == "km" and text.endswith("m"):
        return parse_length_km(text, "the tolerance")
    if unit == "deg" and text.endswith("deg") and NUMBER.fullmatch(number := text[:-3].strip()):
        return float(number)
    raise EpirefError(f"the tolerance {text!r} needs a unit that suits {unit}")
