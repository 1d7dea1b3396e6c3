"""Stand-ins for numpy's scalars and arrays.

Each holds a real array of nodes, so numpy itself decides which results are views of which.
"""

import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epiref.proof.tracing import batches, elementwise, symbols
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import (
    COMPILED,
    Number,
    Position,
    Symbol,
    example_of,
    has_symbol,
    is_real_array,
    is_symbol,
    node_of,
    on_examples,
)

Nodes: TypeAlias = NDArray[Any]  # of Node
Kind: TypeAlias = np.dtype[Any]
FLOAT, SINGLE, INT, BOOL = np.dtype(float), np.dtype("f4"), np.dtype("i8"), np.dtype(bool)
_METHODS = (
    "any all max min sum mean dot clip round ravel squeeze"  # which are functions of numpy's too
)


def _check_computable(kind: Kind) -> None:
    if kind not in (FLOAT, SINGLE, INT, BOOL):
        current().refuse(f"it computes in {kind}, which cannot be traced")


class NumpyValue(Symbol):
    """What numpy's scalars and arrays share."""

    def __init__(self, nodes: Nodes, kind: Kind) -> None:
        if kind.kind not in "iu":  # a table may hold any whole numbers, though none is worked out
            _check_computable(kind)
        self._epiref_path, self._epiref_nodes = current(), nodes
        example = np.ones_like(nodes, kind)
        self._epiref_example = example if type(self) is NumpyArray else example[()]
        if kind == INT:
            for node in nodes.flat:
                symbols.check_exact(node)

    @property
    def _epiref_node(self) -> Node:
        if self._epiref_nodes.size != 1:
            current().refuse("it takes an array for one number")
        node: Node = self._epiref_nodes.item()
        return node

    dtype = property(lambda self: self._epiref_example.dtype)
    ndim = property(lambda self: self._epiref_nodes.ndim)
    shape = property(lambda self: batches.lengths(self._epiref_nodes.shape))
    size = property(lambda self: batches.lengths(self._epiref_nodes.size))
    T = property(lambda self: np.transpose(self))

    def __bool__(self) -> bool:
        node = node_of(self)
        return current().decide(node if self.dtype == BOOL else elementwise.is_true(node))

    def __array__(self, *_: Any, **__: Any) -> NDArray[Any]:
        """A few numbers may index a real array. A result for each pair would not be followed."""
        if self.dtype.kind != "f" and batches.runs_over_pairs(nodes_of(self).size):
            current().refuse("it looks up an array of pairs in a table that cannot be traced")
        index: NDArray[Any] = real_index(self)
        return index

    def item(self) -> Any:
        kind = float if self.dtype.kind == "f" else int
        return bool(self) if self.dtype == BOOL else Number(node_of(self), kind)

    def tolist(self) -> Any:
        return [part.tolist() for part in np.asarray(self)] if self.ndim else self.item()

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        real = on_examples(lambda x: x.astype(dtype), self)
        unchanged = real.dtype == self.dtype and not copy
        return self if unchanged else like(real, cast(self, real.dtype))

    def copy(self) -> Any:
        return like(example_of(self).copy(), nodes_of(self))

    def flatten(self) -> Any:
        return like(example_of(self).flatten(), nodes_of(self).flatten())

    def reshape(self, *shape: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape)


class NumpyScalar(NumpyValue):
    """Unlike an array, it never changes, and can be rounded by Python and serve as an index."""

    def __index__(self) -> int:
        if self.dtype != INT:
            current().refuse(COMPILED)
        return current().index_value(node_of(self))

    def __round__(self, digits: int | None = None) -> Any:
        on_examples(round, self, digits)
        return round(self.item()) if digits is None else np.round(self, digits)


class NumpyArray(NumpyValue):
    def __len__(self) -> int:
        """Python wants a real int here. The user's own `len` is `batches.length`."""
        length: int = on_examples(len, self)
        return length

    def __iter__(self) -> Iterator[Any]:
        return batches.in_turn(lambda index: self[Position(index)], len(self))

    def __getitem__(self, key: Any) -> Any:
        part = nodes_of(self)[_real_key(self, key)]
        if isinstance(part, np.ndarray):
            return NumpyArray(part, self.dtype)
        return NumpyScalar(np.asarray(part), self.dtype)

    def __setitem__(self, key: Any, value: Any) -> None:
        key = _real_key(self, key)
        on_examples(operator.setitem, self, key, value)
        nodes = cast(value, self.dtype)
        one_place = not isinstance(nodes_of(self)[key], np.ndarray)
        nodes_of(self)[key] = nodes.item() if one_place else nodes


def _real_key(array: NumpyArray, key: Any) -> tuple[Any, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    batches.check_key(nodes_of(array).shape, parts)
    return tuple(map(real_index, parts))


def real_index(part: Any) -> Any:
    """Whole numbers and truth values, as this path has them."""
    if not issubclass(type(part), NumpyValue):
        return operator.index(part) if is_symbol(part) else part
    if part.dtype.kind == "f":
        current().refuse(COMPILED)
    settle = current().decide if part.dtype == BOOL else current().index_value
    nodes = nodes_of(part)
    index = np.empty_like(nodes, part.dtype)  # its order in memory decides that of the result
    index[...] = np.reshape([settle(node) for node in nodes.flat], nodes.shape)
    return index


def map_nodes(function: Callable[..., Node], *arrays: Any) -> Nodes:
    return np.asarray(np.frompyfunc(cache(function), len(arrays), 1)(*arrays), dtype=object)


def nodes_of(value: Any) -> Nodes:
    """The nodes of anything that numpy takes for an array. Only an array's own can be changed."""
    if type(value) is NumpyArray:
        value._epiref_path.check()
        return value._epiref_nodes
    if is_symbol(value):
        return np.asarray(node_of(value), dtype=object)
    if has_symbol(value):
        return np.stack([nodes_of(part) for part in value])
    if type(value) not in (list, tuple, range) and not is_real_array(value):
        return np.asarray(node_of(value), dtype=object)
    return np.asarray(np.frompyfunc(node_of, 1, 1)(np.asarray(value)), dtype=object)


def kind_of(value: Any) -> Kind:
    return np.asarray(example_of(value)).dtype


def cast(value: Any, kind: Kind) -> Nodes:
    """The nodes of a value, once numpy has made it of this type."""
    nodes, given = nodes_of(value), kind_of(value)
    if kind in (given, FLOAT):
        return nodes
    _check_computable(kind)
    if kind == INT and any(node.limits().may_be_nan for node in nodes.flat):
        current().refuse("it may cast NaN to a whole number")
    if kind == INT:
        return map_nodes(lambda node: elementwise.trunc(node) + 0.0, nodes)
    return map_nodes(elementwise.is_true if kind == BOOL else elementwise.to_single, nodes)


def like(real: Any, nodes: Any) -> Any:
    """A new stand-in with these nodes, and a real result's type, shape and layout in memory."""
    if not (type(real) is np.ndarray or isinstance(real, np.generic)):
        current().refuse(f"it makes a {type(real).__name__}, which cannot be traced")
    _check_computable(real.dtype)
    return holding(real, nodes)


def holding(real: Any, nodes: Any) -> Any:
    """As `like`, for numbers that are only moved, and so cannot overflow their type."""
    own = np.empty_like(real, dtype=object)
    own[...] = nodes
    return (NumpyArray if type(real) is np.ndarray else NumpyScalar)(own, real.dtype)


def stored(result: Any, out: Any) -> Any:
    """A result put into an array, as by `+=` or `out=`."""
    if type(out) is not NumpyArray:
        current().refuse("it stores a coordinate in an array that cannot be traced")
    if result.ndim > out.ndim or not np.can_cast(result.dtype, out.dtype, "same_kind"):
        current().refuse("it stores a result in an array of another shape or type")
    out[...] = result
    return out


def _in_place(short: str) -> Callable[..., Any]:
    return lambda x, y: stored(symbols.operate(short, x, y), x)


def _method(name: str) -> Callable[..., Any]:
    return lambda *arguments, **options: getattr(np, name)(*arguments, **options)


for _short in symbols.BINARY:
    setattr(NumpyArray, f"__i{_short}__", _in_place(_short))
for _name in _METHODS.split():
    setattr(NumpyValue, _name, _method(_name))
