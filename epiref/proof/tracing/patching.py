"""Putting stand-ins in the place of the functions that would otherwise demand a real number.

Each passes real numbers through, and gives a real array as a `Table`. One that is missed does no
harm: the real function then asks a stand-in for its value, and the stand-in refuses.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import MethodType
from typing import Any

import numpy as np

from epiref.proof.tracing import batches, elementwise, math_functions
from epiref.proof.tracing.arrays import cast, like
from epiref.proof.tracing.numpy_functions import FOLLOWED
from epiref.proof.tracing.paths import CodePath, is_users_frame
from epiref.proof.tracing.symbols import (
    Number,
    example_of,
    has_symbol,
    node_of,
    on_examples,
    to_int,
)
from epiref.proof.tracing.tables import as_table
from epiref.proof.tracing.vectorizing import vectorized

CachedFunction = type(cache(print))
LARGEST_BLANK = 16  # a larger array that the code makes is taken for a table of constants
_as_array = FOLLOWED[np.asarray]


def _is_called_by_user() -> bool:
    """Whether the patch that asks was called from traced code, and not from numpy or the tracer."""
    return CodePath.current is not None and is_users_frame(sys._getframe(2))


class Patch:
    """An object and not a function, so that a class which holds it does not bind it."""

    def __init__(self, real: Callable[..., Any], traced: Callable[..., Any]) -> None:
        self._real, self._traced = real, traced

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        by_user = _is_called_by_user()
        if by_user:
            arguments = tuple(
                _as_array(x) if batches.is_real_for_pairs(x) else x for x in arguments
            )
        if has_symbol(arguments) or has_symbol(list(options.values())):
            return self._traced(*arguments, **options)
        result = self._real(*arguments, **options)
        return with_patches(result) if by_user else result

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class _Blank(Patch):
    """`np.zeros` and its like, whose result the user's code may fill with coordinates."""

    def __call__(self, shape: Any, *rest: Any, **options: Any) -> Any:
        if _is_called_by_user() and batches.is_fixed(shape):
            small = np.prod(example_of(shape)) <= LARGEST_BLANK
            if small or has_symbol([shape, *rest]):
                return self._traced(shape, *rest, **options)
            return as_table(self._real(shape, *rest, **options))
        return self._real(shape, *rest, **options)


class CachedPatch(Patch):
    """A function under `functools.cache`, which may have kept a table from an earlier call."""

    def __init__(self, cached: Callable[..., Any]) -> None:
        super().__init__(cached, cached)
        self.cached = cached

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)


class _Cast(type):
    """Makes a class that passes for a type of number, but casts a stand-in to a stand-in."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        if len(arguments) == 1 and has_symbol(arguments):
            return _converted(arguments[0], cls.__mro__[1])
        return cls.__mro__[1](*arguments, **options)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, cls.__mro__[1])

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, cls.__mro__[1])

    def __eq__(cls, other: object) -> bool:
        return other is cls or cls.__mro__[1] == other

    def __hash__(cls) -> int:
        return hash(cls.__mro__[1])


def _converted(value: Any, kind: type) -> Any:
    real = on_examples(kind, value)
    if kind is float:
        return Number(node_of(value))
    if kind is int:
        return value if isinstance(value, int) else to_int(value, elementwise.trunc)
    return np.asarray(value, kind) if np.ndim(real) else like(real, cast(value, real.dtype))


def _from_iterator(items: Any, dtype: Any, count: Any = -1, *, real: Any = np.fromiter) -> Any:
    """`np.fromiter`, whose iterator may give stand-ins."""
    values = list(items)
    if not (has_symbol(values) or (CodePath.current and batches.is_real_for_pairs(values))):
        return real(values, dtype, count)
    on_examples(real, values, dtype, count)
    return _as_array(values if example_of(count) in (-1, len(values)) else values[:count], dtype)


def _cast_to(kind: type) -> _Cast:
    return _Cast(kind.__name__, (kind,), {} if kind in _NUMPY_TYPES else {"dtype": np.dtype(kind)})


_NUMPY_TYPES = np.float32, np.float64
_BLANKS = np.zeros, np.ones, np.empty, np.full
_PATCHES: dict[int, Any] = {
    **{
        id(real): Patch(real, partial(math_functions.in_math, real))
        for name, real in vars(math).items()
        if callable(real) and name[0] != "_"
    },
    **{  # those that are not followed refuse a stand-in, but may make a table
        id(real): Patch(real, real)
        for name, real in vars(np).items()
        if callable(real) and not isinstance(real, type) and name[0] != "_"
    },
    **{id(real): (_Blank if real in _BLANKS else Patch)(real, f) for real, f in FOLLOWED.items()},
    id(np.fromiter): Patch(_from_iterator, _from_iterator),
    id(np.ndindex): Patch(np.ndindex, batches.places),
    **{id(kind): _cast_to(kind) for kind in _NUMPY_TYPES},
}
# These are put among the globals of each module of the user's, while its code runs.
BUILT_INS: dict[str, Any] = {
    "float": _cast_to(float),
    "int": _cast_to(int),
    "sum": math_functions.total,
    "len": batches.length,
    "range": batches.positions,
    "enumerate": batches.numbered,
    **{f.__name__: partial(batches.over_an_array, f) for f in (any, all, max, min)},
}


def is_patch(value: Any) -> bool:
    """Whether a value takes the place of a real function or type while code is traced."""
    return issubclass(type(value), Patch | _Cast)


def with_patches(value: Any) -> Any:
    """The patch for a function or a table, or a tuple with patches in it; or else the value."""
    if type(value) is CachedFunction:
        return CachedPatch(value)
    if type(value) is not tuple and not _is_named_tuple(value):
        return _PATCHES.get(id(value), as_table(value))
    parts = list(map(with_patches, value))
    return value if all(map(operator.is_, parts, value)) else tuple.__new__(type(value), parts)


def _is_named_tuple(value: Any) -> bool:
    return issubclass(type(value), tuple) and hasattr(type(value), "_make")


@contextmanager
def patched() -> Iterator[None]:
    """`math` and numpy take stand-ins. `Memory` finds the code's own names for them."""
    call = np.vectorize.__call__
    changes: list[tuple[Any, str, Any, Any]] = [
        (np.vectorize, "__call__", call, lambda *x, **named: vectorized(call, *x, **named))
    ]
    for module in (math, np, np.linalg):
        known = ((name, real) for name, real in vars(module).items() if id(real) in _PATCHES)
        changes += [(module, name, real, _PATCHES[id(real)]) for name, real in known]
    try:
        for owner, name, _, patch in changes:
            setattr(owner, name, patch)
        yield
    finally:
        for owner, name, real, _ in changes:
            setattr(owner, name, real)
