"""Getting numbers out of whatever a Python function returns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Number, Real
from typing import Any, Literal

import numpy as np

from epiref.earth.pairs import Floats
from epiref.plugins.names import read_result_name
from epiref.plugins.signature import Pick
from epiref.running.answers import NoAnswer

MOST_ITEMS = 16
_ATTRIBUTES = {"nmi": "nautical"}  # geopy's name for it


class BadResult(Exception):
    """Raised when the function returns, but not with a number for each pair."""

    def __init__(self, detail: str, kind: Literal["bad result", "no such item"] = "bad result"):
        self.reason = NoAnswer(kind, detail)
        super().__init__(detail)


def item(result: Any, pick: Pick, unit: str, *, arrays: bool) -> Any:
    """Take the picked item from a result."""
    if pick is None:
        return _default_item(result, unit, arrays=arrays)
    try:
        if isinstance(pick, str) and not isinstance(result, Mapping):
            labelled = hasattr(result, "keys") and pick in result
            return result[pick] if labelled else getattr(result, pick)
        if arrays and isinstance(result, np.ndarray) and result.ndim < 2:
            raise IndexError
        return result[pick]
    except (AttributeError, LookupError, TypeError):
        if pick == 0:
            return _default_item(result, unit, arrays=arrays)
        detail = f"returned {type(result).__name__} with no item {pick!r}"
        raise BadResult(detail, "no such item") from None


def _default_item(result: Any, unit: str, *, arrays: bool) -> Any:
    """Take the first item of a result, its value in a unit, or else the result itself."""
    if isinstance(result, tuple if arrays else (tuple, list)) and result:
        return result[0]
    if isinstance(result, Mapping):
        raise BadResult(f"returned the keys {', '.join(map(str, result))}; use --pick KEY")
    if isinstance(result, float | np.ndarray):
        return result
    return getattr(result, _ATTRIBUTES.get(unit, unit), result)  # such as geopy's Distance


def picks_of(result: Any, *, arrays: bool) -> list[Pick]:
    """List the items of a result, by name if they have names. A single value is None."""
    picks = _all_picks(result, arrays=arrays)
    kept = sorted(picks, key=lambda pick: not _is_named_a_direction(pick))[:MOST_ITEMS]
    return [pick for pick in picks if pick in kept] or [None]


def _all_picks(result: Any, *, arrays: bool) -> Sequence[Pick]:
    if hasattr(result, "keys"):  # a mapping, or a table of pandas
        return [key for key in result.keys() if isinstance(key, int | str)]  # noqa: SIM118
    if isinstance(result, tuple):
        return getattr(result, "_fields", range(len(result)))
    if isinstance(result, list | np.ndarray):
        several = np.ndim(result) and len(result) and (not arrays or np.ndim(result[0]))
        return range(len(result)) if several else []
    if isinstance(result, Number | np.generic | str):
        return []
    if hasattr(result, "km"):  # its other numbers are the same length in other units
        return [None, *filter(_is_named_a_direction, _numeric_attributes(result))]
    return list(_numeric_attributes(result))


def _numeric_attributes(result: Any) -> Iterator[str]:
    """Yield the names of an object's attributes and properties that hold numbers."""
    for name in dict.fromkeys([*getattr(result, "__dict__", ()), *dir(result)]):
        with suppress(Exception):
            if not name.startswith("_") and isinstance(getattr(result, name), Real | np.ndarray):
                yield name


def _is_named_a_direction(pick: Pick) -> bool:
    return read_result_name(pick).kind == "direction"


def by_columns(result: Any, rows: int) -> Any:
    """Split a table with a row or a column for each pair into its items. Square ones go by row."""
    if isinstance(result, np.ndarray) and result.ndim == 2 and rows in result.shape:
        return tuple(result.T if result.shape[0] == rows else result)
    return result


def matrix(result: Any, pick: Pick, unit: str, shape: tuple[int, int]) -> Floats:
    """Take the picked matrix from a result. An index picks among matrices, and never a row."""
    if pick != 0 or isinstance(result, tuple | Mapping):
        result = item(result, pick, unit, arrays=True)
    if np.shape(result) != shape:
        given = f"{shape[0]} points against {shape[1]}"
        raise BadResult(f"returned the wrong shape, {np.shape(result)}, for {given}")
    flat = result.ravel() if np.ma.isMaskedArray(result) else np.asarray(result).ravel()
    return numbers(flat, flat.size).reshape(shape)


def number(value: Any) -> float:
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        return float(value)
    return float(numbers(value, 1)[0])


def numbers(value: Any, rows: int) -> Floats:
    array = np.asarray(value)
    if array.dtype == object:
        array = np.array([np.nan if each is None else each for each in array.flat])
    if array.dtype.kind not in "fiu" or value is None:
        raise BadResult(f"returned {value!r:.40}, which is not a number")
    if array.shape != (rows,) and not rows == array.size == 1:
        raise BadResult(f"returned the wrong shape, {array.shape}, for {rows} pair(s)")
    if hasattr(value, "mask") and np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    return array.astype(float, copy=False).reshape(rows)
