"""numpy's functions that are not elementwise, on stand-ins."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from epiref.proof.tracing import elementwise
from epiref.proof.tracing.arrays import (
    BOOL,
    FLOAT,
    INT,
    Nodes,
    NumpyArray,
    as_array,
    as_result,
    has_symbol,
    kind_of,
    map_nodes,
    nodes_of,
    real_example,
    truths_of,
)
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import NUMPY


def _rearranged(function: Callable[..., Any], value: Any, *rest: Any, **options: Any) -> NumpyArray:
    return NumpyArray(function(nodes_of(value), *rest, **options), kind_of(value))


def _joined(function: Callable[..., Any], values: Any, *rest: Any, **options: Any) -> NumpyArray:
    kind = function([real_example(value) for value in values], *rest, **options).dtype
    return NumpyArray(function([nodes_of(value) for value in values], *rest, **options), kind)


def _each_rearranged(function: Callable[..., Any], *values: Any) -> Any:
    results = function(*map(nodes_of, values))
    if isinstance(results, np.ndarray):
        return NumpyArray(results, kind_of(values[0]))
    return type(results)(map(NumpyArray, results, map(kind_of, values)))


def _filled(function: Callable[..., Any], value: Any, *rest: Any, **options: Any) -> NumpyArray:
    return as_array(function(real_example(value), *rest, **options))


def _where(condition: Any, yes: Any, no: Any) -> NumpyArray:
    kind = np.where(True, real_example(yes), real_example(no)).dtype
    nodes = map_nodes(Node.choose, truths_of(condition), nodes_of(yes), nodes_of(no))
    return NumpyArray(nodes, kind)


def _clip(value: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    value = np.positive(value) if low is None else np.maximum(value, low)
    return np.positive(value, **options) if high is None else np.minimum(value, high, **options)


def _round(value: Any, decimals: int = 0) -> Any:
    if not decimals and kind_of(value) == FLOAT:
        return np.rint(value)
    nodes = map_nodes(partial(elementwise.rounded, digits=decimals), nodes_of(value))
    return as_result(nodes, kind_of(value))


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
    nodes = map_nodes(lambda node: node.then("interpolate", data=data), nodes_of(x))
    return as_result(nodes, FLOAT)


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    edges = _table(a, rising=True)
    if side == "left":
        edges = tuple(np.nextafter(edges, np.inf).tolist())
    data = edges, tuple(map(float, range(len(edges) + 1)))
    return as_result(map_nodes(lambda node: node.then("steps", data=data), nodes_of(v)), INT)


def _along_axis(combine: Callable[[list[Node]], Node], nodes: Nodes, axis: int | None) -> Nodes:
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

    return _along_axis(combine, nodes, axis)


def _max_or_min(operation: str, value: Any, axis: int | None = None) -> Any:
    nodes, kind = _extreme(operation, nodes_of(value), axis), kind_of(value)
    return as_result(map_nodes(lambda node: node > 0.5, nodes) if kind == BOOL else nodes, kind)


def _any_or_all(operation: str, value: Any, axis: int | None = None) -> Any:
    return _max_or_min(operation, NumpyArray(truths_of(value), BOOL), axis)


def _sum(value: Any, axis: int | None = None) -> Any:
    if kind_of(value) != FLOAT or _may_span_pairs(nodes_of(value), axis):
        current().refuse("it takes a sum that may run over the other pairs in the array")
    return as_result(_along_axis(elementwise.unordered_sum, nodes_of(value), axis), FLOAT)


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
) -> NumpyArray:
    """`np.array`, `np.asarray` and their like, which do not ask their argument what to do."""
    like = function(real_example(value), dtype=dtype, **options)
    copied = function is np.array and options.get("copy", True)
    array: NumpyArray = as_array(value).astype(like.dtype, copy=bool(copied or options.get("copy")))
    return array if array.shape == like.shape else array.reshape(like.shape)


def _register(traced: Callable[..., Any], names: str) -> None:
    NUMPY.update({getattr(np, name): partial(traced, getattr(np, name)) for name in names.split()})


_register(_rearranged, "reshape ravel squeeze transpose expand_dims broadcast_to")
_register(_rearranged, "moveaxis swapaxes copy")
_register(_joined, "stack concatenate hstack vstack column_stack")
_register(_each_rearranged, "atleast_1d atleast_2d broadcast_arrays")
_register(_filled, "zeros_like ones_like full_like")
NUMPY |= {
    np.shape: lambda value: np.shape(real_example(value)),
    np.ndim: lambda value: np.ndim(real_example(value)),
    np.size: lambda value: np.size(real_example(value)),
    np.where: _where,
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
    np.interp: _interp,
    np.searchsorted: _searchsorted,
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.max: partial(_max_or_min, "maximum"),
    np.min: partial(_max_or_min, "minimum"),
    np.any: partial(_any_or_all, "maximum"),
    np.all: partial(_any_or_all, "minimum"),
    np.sum: _sum,
    np.dot: _dot,
    np.cross: _cross,
    np.linalg.norm: _norm,
    np.polyval: _polyval,
    np.isclose: _isclose,
    np.nan_to_num: _nan_to_num,
}
