"""Stand-ins for numpy's scalars and arrays. An array of pairs is traced with one pair in it."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epiref.proof.tracing import elementwise, symbols
from epiref.proof.tracing.elementwise import ELEMENTWISE, LOGICAL
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import COMPILED, NUMPY, Number, Symbol, is_symbol, node_of

Nodes: TypeAlias = NDArray[Any]  # of Node
Kind: TypeAlias = np.dtype[Any]
FLOAT, INT, BOOL = np.dtype(float), np.dtype(np.int64), np.dtype(bool)


class NumpyValue(Symbol):
    """What numpy's scalars and arrays share."""

    def __init__(self, nodes: Nodes, kind: Kind) -> None:
        self._epiref_path, self._epiref_nodes, self._epiref_kind = current(), nodes, kind
        self._epiref_type = np.ndarray if type(self) is NumpyArray else kind.type
        if kind not in (FLOAT, INT, BOOL):
            current().refuse(f"it computes in {kind}, not in double precision")
        if kind == INT:
            for node in nodes.flat:
                symbols.check_exact(node)

    @property
    def _epiref_node(self) -> Node:
        if self._epiref_nodes.size != 1:
            current().refuse("it takes an array for one number")
        node: Node = self._epiref_nodes.item()
        return node

    dtype = property(lambda self: self._epiref_kind)
    shape = property(lambda self: self._epiref_nodes.shape)
    ndim = property(lambda self: self._epiref_nodes.ndim)
    size = property(lambda self: self._epiref_nodes.size)
    T = property(np.transpose)

    def __bool__(self) -> bool:
        node = node_of(self)
        return current().decide(node if self.dtype == BOOL else elementwise.is_true(node))

    def __int__(self) -> int:
        return symbols.to_int(self.item(), elementwise.trunc).__index__()

    def __array__(self, *_: Any, **__: Any) -> NDArray[Any]:
        """Whole numbers and truth values, as this path has them: they are to index something."""
        if self.dtype == FLOAT:
            current().refuse(COMPILED)
        settle = current().decide if self.dtype == BOOL else current().index_value
        return np.array([settle(n) for n in nodes_of(self).flat], self.dtype).reshape(self.shape)

    def item(self) -> Any:
        kind = float if self.dtype == FLOAT else int
        return bool(self) if self.dtype == BOOL else Number(node_of(self), kind)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        kind, nodes = np.dtype(dtype), nodes_of(self)
        if kind == self.dtype and not copy:
            return self
        if kind == BOOL:
            nodes = truths_of(self)
        elif kind == INT and self.dtype == FLOAT:
            if any(node.limits().may_be_nan for node in nodes.flat):
                current().refuse("it may cast NaN to a whole number")
            nodes = map_nodes(lambda node: elementwise.trunc(node) + 0.0, nodes)
        return type(self)(nodes.copy(), kind)

    def copy(self) -> Any:
        return self.astype(self.dtype)

    def reshape(self, *shape: Any) -> Any:
        return NumpyArray(nodes_of(self).reshape(*shape), self.dtype)

    def flatten(self) -> Any:
        return NumpyArray(nodes_of(self).flatten(), self.dtype)


class NumpyScalar(NumpyValue):
    """Unlike an array, it can be rounded by Python and serve as an index."""

    def __index__(self) -> int:
        return Number(node_of(self), float if self.dtype == FLOAT else int).__index__()

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.item()) if digits is None else NUMPY[np.round](self, digits)


class NumpyArray(NumpyValue):
    def __len__(self) -> int:
        if not self.ndim:
            current().fail(TypeError("len() of unsized object"))
        return len(nodes_of(self))

    def __iter__(self) -> Iterator[Any]:
        return iter([self[index] for index in range(len(self))])

    def __getitem__(self, key: Any) -> Any:
        try:
            part = nodes_of(self)[_real_key(key)]
        except IndexError:  # which a longer array need not raise
            current().refuse("it reaches beyond its own pair in an array")
        return (
            NumpyArray(part, self.dtype)
            if isinstance(part, np.ndarray)
            else as_result(part, self.dtype)
        )

    def __setitem__(self, key: Any, value: Any) -> None:
        nodes = nodes_of(as_array(value).astype(self.dtype))
        key = _real_key(key)
        self[key]  # refuses a place beyond the end
        nodes_of(self)[key] = nodes if nodes.ndim else nodes.item()


def _real_key(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_real_key, key))
    if type(key) is Number:
        return key.__index__()
    return key.__array__() if is_symbol(key) else key


def has_symbol(value: Any) -> bool:
    if is_symbol(value):
        return True
    return isinstance(value, list | tuple) and any(map(has_symbol, value))


def map_nodes(function: Callable[..., Node], *arrays: Any) -> Nodes:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def nodes_of(value: Any) -> Nodes:
    """The nodes of anything that numpy takes for an array."""
    if type(value) is Number:
        return np.asarray(node_of(value), dtype=object)
    if is_symbol(value):
        value._epiref_path.check()
        nodes: Nodes = value._epiref_nodes
        return nodes
    if has_symbol(value):
        return np.stack([nodes_of(part) for part in value])
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        current().refuse(f"it computes with a {type(value).__name__}")
    return map_nodes(node_of, np.asarray(value))


def real_example(value: Any) -> Any:
    """A real value of the same type, from which numpy can tell the type of a result."""
    if type(value) is Number:
        return value._epiref_type(1)
    if is_symbol(value):
        return np.ones(value.shape, value.dtype)
    return [real_example(part) for part in value] if has_symbol(value) else value


def as_array(value: Any) -> NumpyArray:
    return (
        value if type(value) is NumpyArray else NumpyArray(nodes_of(value).copy(), kind_of(value))
    )


def kind_of(value: Any) -> Kind:
    return np.asarray(real_example(value)).dtype


def truths_of(value: Any) -> Nodes:
    return (
        nodes_of(value)
        if kind_of(value) == BOOL
        else map_nodes(elementwise.is_true, nodes_of(value))
    )


def as_result(nodes: Any, kind: Kind) -> Any:
    """A result as numpy gives it: a scalar if it has no dimensions."""
    nodes = np.asarray(nodes, dtype=object)
    return NumpyArray(nodes, kind) if nodes.ndim else NumpyScalar(nodes, kind)


def _ufunc(ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
    name = ufunc.__name__
    if method != "__call__" or options or (out and type(out[0]) is not NumpyArray):
        current().refuse(f"it uses numpy.{name} in a way that cannot be traced")
    if {"raise", "call"} & set(np.geterr().values()):
        current().refuse("it has numpy raise errors of arithmetic")
    if name == "matmul":
        return NUMPY[np.dot](*inputs)
    result = _elementwise(ufunc, inputs)
    if not out:
        return result
    if not np.can_cast(result.dtype, out[0].dtype, "same_kind"):
        current().refuse(f"it stores {result.dtype} in an array of {out[0].dtype}")
    out[0][...] = result
    return out[0]


def _elementwise(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Any:
    name, kinds = ufunc.__name__, set(map(kind_of, inputs))
    with np.errstate(all="ignore"):
        kind = ufunc(*map(real_example, inputs)).dtype
    if kind == BOOL and any(other.kind == "f" for other in kinds - {FLOAT}):
        current().refuse("it compares numbers in less than double precision")
    if name in LOGICAL and (kinds == {BOOL} or name.startswith("logical")):
        nodes = map_nodes(LOGICAL[name], *map(truths_of, inputs))
    elif name in ELEMENTWISE and not (kind == INT and name in ("power", "reciprocal")):
        nodes = map_nodes(ELEMENTWISE[name], *map(nodes_of, inputs))
    else:
        current().refuse(f"it uses numpy.{name}, which cannot be traced")
    if kind == INT:
        nodes = map_nodes(lambda node: node + 0.0, nodes)  # an int has no −0
    return as_result(nodes, kind)


def _method(name: str) -> Callable[..., Any]:
    return lambda *arguments, **options: NUMPY[getattr(np, name)](*arguments, **options)


NUMPY[np.ufunc] = _ufunc
symbols.add_operators(NumpyValue, lambda name, *args: _ufunc(getattr(np, name), "__call__", *args))
for _short, _name in symbols.BINARY.items():
    setattr(NumpyArray, f"__i{_short}__", lambda x, y, name=_name: getattr(np, name)(x, y, out=x))
for _name in ("any", "all", "max", "min", "sum", "dot", "clip", "round", "ravel", "squeeze"):
    setattr(NumpyValue, _name, _method(_name))
setattr(NumpyArray, "__matmul__", _method("dot"))  # noqa: B010
