"""Numbers out of whatever a Python function returns."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from epiref.earth.pairs import Floats
from epiref.plugins.signature import Pick
from epiref.running.answers import NO_ITEM

MOST_ITEMS = 16
_ATTRIBUTES = {"nmi": "nautical"}  # geopy's name for it


class BadResult(Exception):
    """The function returned, but not with a number for each pair."""


def item(result: Any, pick: Pick, unit: str, *, arrays: bool) -> Any:
    """The picked item. With no pick: the result itself, its first item, or its value in a unit."""
    if pick is None:
        if isinstance(result, tuple if arrays else (tuple, list)) and result:
            return result[0]
        if isinstance(result, Mapping):
            raise BadResult(f"returned the keys {', '.join(map(str, result))}; use --pick KEY")
        if isinstance(result, float | np.ndarray):
            return result
        return getattr(result, _ATTRIBUTES.get(unit, unit), result)  # such as geopy's Distance
    try:
        if isinstance(pick, str) and not isinstance(result, Mapping):
            return getattr(result, pick)
        if arrays and isinstance(result, np.ndarray) and result.ndim < 2:
            raise IndexError
        return result[pick]
    except (AttributeError, LookupError, TypeError):
        if pick == 0:
            return item(result, None, unit, arrays=arrays)
        raise BadResult(f"returned {type(result).__name__} {NO_ITEM} {pick!r}") from None


def picks_of(result: Any, *, arrays: bool) -> list[Pick]:
    """Every pick that a result offers; None alone if it is a single value."""
    picks: list[Pick] = []
    if isinstance(result, Mapping):
        picks = [key for key in result if isinstance(key, int | str)]
    elif isinstance(result, tuple):
        picks = list(range(len(result)))
    elif isinstance(result, list | np.ndarray):
        nested = len(result) and np.ndim(result[0]) if np.ndim(result) else False
        picks = list(range(len(result))) if nested or (np.ndim(result) and not arrays) else []
    elif dataclasses.is_dataclass(result):
        picks = [field.name for field in dataclasses.fields(result)]
    elif not hasattr(result, "km"):
        picks = [name for name in getattr(result, "__dict__", ()) if not name.startswith("_")]
    return picks[:MOST_ITEMS] or [None]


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
