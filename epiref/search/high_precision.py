"""Running a numpy formula at 40 digits, to see what rounding does to it."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from epiref.earth.pairs import Floats, Pairs

_DIGITS = 40


def _real_or_nan(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap an mpmath function to give NaN, as numpy does, where it has no real value."""

    def call(*arguments: Any) -> Any:
        try:
            value = function(*map(mpmath.mpf, arguments))
        except (ZeroDivisionError, ValueError):
            return mpmath.nan
        return mpmath.nan if isinstance(value, mpmath.mpc) else value

    return call


def _radians(degrees: Any) -> Any:
    # Use the float π, as a formula does, so that 180° stays on the same side of the antipode.
    return degrees * np.pi / 180


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(mpmath, name)
        for name in ["sin", "cos", "tan", "sinh", "sqrt", "hypot", "floor", "sign"]
    },
    **{f"arc{name}": getattr(mpmath, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    "radians": _radians,
    "deg2rad": _radians,
    "degrees": lambda radians: radians * 180 / np.pi,
    "divide": lambda a, b: a / b,
}


class _PreciseArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of mpmath numbers on which numpy's functions keep their precision."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(item) for item in inputs]
        out = options.pop("out", None)
        if function := _FUNCTIONS.get(ufunc.__name__):
            ufunc = np.frompyfunc(_real_or_nan(function), ufunc.nin, 1)
        result = _as_precise(getattr(ufunc, method)(*plain, **options))
        if out:
            out[0][...] = result
        return out[0] if out else result

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.interp:
            return _interpolate(*arguments)
        return _as_precise(super().__array_function__(function, types, arguments, options))


def _as_precise(result: Any) -> Any:
    is_objects = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(_PreciseArray) if is_objects else result


def _interpolate(x: Any, knots: Floats, values: Floats) -> Any:
    """Interpolate linearly, in place of `np.interp`, which would round to floats."""
    at = np.clip(np.searchsorted(knots, np.array(x, dtype=float)) - 1, 0, len(knots) - 2)
    share = (x - knots[at]) / (knots[at + 1] - knots[at])
    return values[at] + share * (values[at + 1] - values[at])


def precisely(function: Callable[..., Any], pairs: Pairs) -> Floats:
    """Evaluate a formula without rounding error, and return floats, with NaN for no value.

    A formula that is not plain numpy may raise anything here, since it gets arrays of objects.
    """
    with mpmath.workdps(_DIGITS):
        columns = []
        for column in pairs:
            numbers = [mpmath.mpf(degrees) for degrees in column.tolist()]
            columns.append(_as_precise(np.array(numbers, dtype=object)))
        values = function(*columns)
        if np.asarray(values).dtype != object:
            raise TypeError("the formula turned its numbers into floats")
        return np.array([float(value) for value in values])
