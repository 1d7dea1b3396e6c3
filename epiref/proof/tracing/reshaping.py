"""The functions of numpy's that only move numbers about, or tell an array's shape."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from epiref.proof.tracing import batches
from epiref.proof.tracing.arrays import NumpyArray, cast, like, nodes_of
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import example_of, has_symbol, is_symbol, on_examples


def _rearranged(function: Any, value: Any, *rest: Any, **options: Any) -> Any:
    """The real function is applied to the array of nodes."""
    if not batches.is_fixed([*rest, *options.values()]):
        current().refuse("it makes an array whose shape depends on the pair")
    real = on_examples(function, value, *rest, **options)
    if not has_symbol(value):
        return _for_pairs(real)
    given, options = nodes_of(value), {name: example_of(x) for name, x in options.items()}
    nodes = function(given, *example_of(rest), **options)
    if type(real) is not np.ndarray:
        return like(real, nodes)
    return value if nodes is given and type(value) is NumpyArray else NumpyArray(nodes, real.dtype)


def _for_pairs(real: Any) -> Any:
    """A real array, unless it is stretched to the number of pairs, which must stay unknown."""
    stretched = any(map(batches.runs_over_pairs, real.shape))
    return NumpyArray(nodes_of(real), real.dtype) if stretched else real


def _converted(function: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
    """`np.array` and its like, which may also change the type."""
    kind = on_examples(function, value, dtype, **options).dtype
    if type(value) is not NumpyArray or value.dtype != kind:
        value = like(on_examples(np.asarray, value, kind), cast(value, kind))
    return _rearranged(function, value, **options)


def _each_rearranged(function: Any, *values: Any) -> Any:
    arrays = [_converted(np.asarray, x) if has_symbol(x) else x for x in values]
    given = [nodes_of(x) if is_symbol(x) else x for x in arrays]
    results = function(*given)
    if isinstance(results, np.ndarray):
        return arrays[0] if results is given[0] else NumpyArray(results, arrays[0].dtype)
    pairs = zip(results, arrays, strict=True)
    return type(results)(
        NumpyArray(nodes, x.dtype) if is_symbol(x) else _for_pairs(nodes) for nodes, x in pairs
    )


def _measured(function: Any, *arguments: Any) -> Any:
    if not batches.is_fixed(
        arguments if function.__name__ == "broadcast_shapes" else arguments[1:]
    ):
        current().refuse("it makes a shape that depends on the pair")
    return batches.lengths(on_examples(function, *arguments))


_NAMES: dict[Callable[..., Any], str] = {
    _rearranged: "reshape ravel squeeze transpose expand_dims broadcast_to moveaxis swapaxes copy",
    _converted: "array asarray asanyarray ascontiguousarray",
    _each_rearranged: "atleast_1d atleast_2d broadcast_arrays",
    _measured: "shape ndim size broadcast_shapes",
}
RESHAPING = {getattr(np, x): partial(f, getattr(np, x)) for f in _NAMES for x in _NAMES[f].split()}
