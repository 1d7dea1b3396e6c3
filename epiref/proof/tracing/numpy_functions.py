"""numpy's functions that are not elementwise, on stand-ins."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from epiref.proof.tracing import formulas
from epiref.proof.tracing.arrays import (
    BOOL,
    FLOAT,
    INT,
    Array,
    Nodes,
    as_array,
    each,
    example,
    has_symbol,
    kind_of,
    nodes_of,
    truths_of,
    wrap,
)
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import NUMPY

_OF_ONE = "reshape ravel squeeze transpose expand_dims broadcast_to moveaxis swapaxes copy"
_OF_A_LIST = "stack concatenate hstack vstack column_stack"


def _rearranged(function: Callable[..., Any], value: Any, *rest: Any, **options: Any) -> Array:
    return Array(function(nodes_of(value), *rest, **options), kind_of(value))


def _joined(function: Callable[..., Any], values: Any, *rest: Any, **options: Any) -> Array:
    kind = function([example(value) for value in values], *rest, **options).dtype
    return Array(function([nodes_of(value) for value in values], *rest, **options), kind)


def _several(function: Callable[..., Any], *values: Any) -> Any:
    results = function(*map(nodes_of, values))
    if isinstance(results, np.ndarray):
        return Array(results, kind_of(values[0]))
    return type(results)(map(Array, results, map(kind_of, values)))


def _filled(function: Callable[..., Any], value: Any, *rest: Any, **options: Any) -> Array:
    return as_array(function(example(value), *rest, **options))


def _where(condition: Any, yes: Any, no: Any) -> Array:
    kind = np.where(True, example(yes), example(no)).dtype
    return Array(each(Node.choose, truths_of(condition), nodes_of(yes), nodes_of(no)), kind)


def _clip(value: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    value = np.positive(value) if low is None else np.maximum(value, low)
    return np.positive(value, **options) if high is None else np.minimum(value, high, **options)


def _round(value: Any, decimals: int = 0) -> Any:
    if not decimals and kind_of(value) == FLOAT:
        return np.rint(value)
    return wrap(each(partial(formulas.rounded, digits=decimals), nodes_of(value)), kind_of(value))


def _table(values: Any, *, rising: bool = False) -> tuple[float, ...]:
    if has_symbol(values):
        current().refuse("it looks something up in a table that depends on the pair")
    table = np.asarray(values, dtype=float)
    if table.ndim != 1 or not table.size or not np.isfinite(table).all():
        current().refuse("it looks something up in a table that is not a row of numbers")
    if rising and not (np.diff(table) >= 0).all():
        current().refuse("it looks something up in a table that is out of order")
    return tuple(table.tolist())


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    data = _table(xp, rising=True), _table(fp)
    if len(set(data[0])) != len(data[1]):
        current().refuse("it interpolates in a table with a repeated entry")
    return wrap(each(lambda node: node.then("interpolate", data=data), nodes_of(x)), FLOAT)


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    edges = _table(a, rising=True)
    if side == "left":
        edges = tuple(np.nextafter(edges, np.inf).tolist())
    data = edges, tuple(map(float, range(len(edges) + 1)))
    return wrap(each(lambda node: node.then("steps", data=data), nodes_of(v)), INT)


def _along(combine: Callable[[list[Node]], Node], nodes: Nodes, axis: int | None) -> Nodes:
    rows = nodes.ravel() if axis is None else np.moveaxis(nodes, axis, -1)
    results = [combine(list(row)) for row in rows.reshape(-1, rows.shape[-1])]
    return np.array(results, dtype=object).reshape(rows.shape[:-1])


def _may_span_pairs(nodes: Nodes, axis: int | None) -> bool:
    """The pairs run along an axis of length 1, if the code was given arrays."""
    return current().arrays and (axis is None or nodes.shape[axis] == 1)


def _extreme(operation: str, nodes: Nodes, axis: int | None) -> Nodes:
    """Other pairs in the same call may have any value that this one could."""

    def combine(row: list[Node]) -> Node:
        value = reduce(lambda x, y: x.then(operation, y), row)
        if not _may_span_pairs(nodes, axis):
            return value
        low, high, nan = value.limits()
        if nan:
            current().refuse("its answer may depend on the other pairs in the array")
        return value.then(operation, value.graph.between(low, high, value))

    return _along(combine, nodes, axis)


def _largest(operation: str, value: Any, axis: int | None = None) -> Any:
    nodes = _extreme(operation, nodes_of(value), axis)
    return wrap(each(lambda n: n > 0.5, nodes) if kind_of(value) == BOOL else nodes, kind_of(value))


def _any(operation: str, value: Any, axis: int | None = None) -> Any:
    return _largest(operation, Array(truths_of(value), BOOL), axis)


def _sum(value: Any, axis: int | None = None) -> Any:
    if kind_of(value) != FLOAT or _may_span_pairs(nodes_of(value), axis):
        current().refuse("it takes a sum that may run over the other pairs in the array")
    return wrap(_along(formulas.total, nodes_of(value), axis), FLOAT)


def _dot(a: Any, b: Any) -> Any:
    if np.ndim(a) not in (1, 2) or np.ndim(b) != 1:
        current().refuse("it multiplies matrices, which cannot be traced")
    return _sum(np.multiply(as_array(a), b), -1)


def _cross(a: Any, b: Any) -> Any:
    x, y = as_array(a), as_array(b)
    if x.shape[-1:] != (3,) or y.shape[-1:] != (3,):
        current().refuse("it takes a cross product that cannot be traced")
    ahead, behind = (..., [1, 2, 0]), (..., [2, 0, 1])
    return x[ahead] * y[behind] - x[behind] * y[ahead]


def _norm(x: Any, *, axis: int | None = None) -> Any:
    return np.sqrt(_sum(np.square(as_array(x)), axis))


def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda value, term: value * x + term, np.array(_table(p)), np.zeros_like(x))


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return (np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)) & np.isfinite(b) | np.equal(a, b)


def _nan_to_num(x: Any, *, nan: float = 0.0) -> Any:
    largest = np.finfo(float).max
    return _where(np.isnan(x), nan, _clip(x, -largest, largest))[()]


def constructed(
    function: Callable[..., Any], value: Any, dtype: Any = None, **options: Any
) -> Array:
    """`np.array`, `np.asarray` and their like, which do not ask their argument what to do."""
    like = function(example(value), dtype=dtype, **options)
    copied = function is np.array and options.get("copy", True)
    array: Array = as_array(value).astype(like.dtype, copy=bool(copied or options.get("copy")))
    return array if array.shape == like.shape else array.reshape(like.shape)


NUMPY |= {getattr(np, name): partial(_rearranged, getattr(np, name)) for name in _OF_ONE.split()}
NUMPY |= {getattr(np, name): partial(_joined, getattr(np, name)) for name in _OF_A_LIST.split()}
NUMPY |= {f: partial(_several, f) for f in (np.atleast_1d, np.atleast_2d, np.broadcast_arrays)}
NUMPY |= {f: partial(_filled, f) for f in (np.zeros_like, np.ones_like, np.full_like)}
NUMPY |= {
    np.shape: lambda value: np.shape(example(value)),
    np.ndim: lambda value: np.ndim(example(value)),
    np.size: lambda value: np.size(example(value)),
    np.where: _where,
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
    np.interp: _interp,
    np.searchsorted: _searchsorted,
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.max: partial(_largest, "maximum"),
    np.min: partial(_largest, "minimum"),
    np.any: partial(_any, "maximum"),
    np.all: partial(_any, "minimum"),
    np.sum: _sum,
    np.dot: _dot,
    np.cross: _cross,
    np.linalg.norm: _norm,
    np.polyval: _polyval,
    np.isclose: _isclose,
    np.nan_to_num: _nan_to_num,
}
