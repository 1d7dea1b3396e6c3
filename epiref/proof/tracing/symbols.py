"""Stand-ins for numbers, which record what is done to them and refuse whatever they cannot."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from epiref.proof.tracing import elementwise
from epiref.proof.tracing.elementwise import ELEMENTWISE
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import CodePath, current

_EXACT = 2**53  # whole numbers up to here are doubles
COMPILED = "it hands a coordinate to compiled code, or casts it to another type"
BINARY = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "xor": "bitwise_xor",
}
COMPARISONS = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
COMPARISONS |= {"eq": "equal", "ne": "not_equal"}
UNARY = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}

# numpy's side of the work, which `arrays` and `numpy_functions` fill in.
NUMPY: dict[Any, Callable[..., Any]] = {}


class Symbol:
    """What every stand-in shares. To `isinstance` and `hasattr` it is the real thing."""

    _epiref_path: CodePath
    _epiref_type: type

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_epiref"):
            return object.__getattribute__(self, name)
        if name == "__class__":
            return self._epiref_type
        path, whole_array = self._epiref_path.check(), hasattr(type(self), "__array__")
        if name in ("__array_struct__", "__array_interface__"):
            if not whole_array:
                path.refuse(COMPILED)
        elif hasattr(self._epiref_type, name):
            if not hasattr(type(self), name):
                path.refuse(f"it uses .{name}, which cannot be traced")
            return object.__getattribute__(self, name)
        path.fail(AttributeError(f"{self._epiref_type.__name__!r} has no attribute {name!r}"))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return NUMPY[np.ufunc](ufunc, method, *inputs, **options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in NUMPY:
            current().refuse(f"it uses numpy.{function.__name__}, which cannot be traced")
        return NUMPY[function](*arguments, **options)

    def __float__(self) -> NoReturn:
        current().refuse(COMPILED)

    def __hash__(self) -> NoReturn:
        current().refuse("it uses a coordinate as a key, as a cache does")

    def __repr__(self, *_: Any) -> NoReturn:
        current().refuse("it turns a coordinate into text")

    def __reduce_ex__(self, _: Any) -> NoReturn:
        current().refuse("it copies or pickles a coordinate")

    __format__ = __repr__


class Number(Symbol):
    """A Python float or int. It raises where they do, so that the code's handlers are traced."""

    def __init__(self, node: Node, kind: type = float) -> None:
        self._epiref_path, self._epiref_type, self._epiref_node = current(), kind, node
        if kind is int:
            check_exact(node)

    def __bool__(self) -> bool:
        return current().decide(elementwise.is_true(node_of(self)))

    def __index__(self) -> int:
        if self._epiref_type is float:
            current().refuse(COMPILED)
        return current().index_value(node_of(self))

    def __int__(self) -> int:
        return to_int(self, elementwise.trunc).__index__()

    def __trunc__(self) -> "Number":
        return to_int(self, elementwise.trunc)

    def __floor__(self) -> "Number":
        return to_int(self, elementwise.floor)

    def __ceil__(self) -> "Number":
        return to_int(self, elementwise.ceil)

    def __round__(self, digits: int | None = None) -> "Number":
        if digits is None:
            return to_int(self, ELEMENTWISE["rint"])
        return Number(elementwise.rounded(node_of(self), digits), self._epiref_type)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return operate("floor_divide", self, other), operate("remainder", self, other)


def is_symbol(value: object) -> bool:
    return issubclass(type(value), Symbol)


def node_of(value: Any) -> Node:
    """The node of one number, whether it is a stand-in or not."""
    if is_symbol(value):
        value._epiref_path.check()
        node: Node = value._epiref_node
        return node
    exact = isinstance(value, int | np.integer) and abs(int(value)) <= _EXACT
    if not exact and not isinstance(value, float | np.floating | np.bool_):
        current().refuse(f"it computes with a {type(value).__name__}")
    return current().graph.of(float(value))


def check_exact(whole_number: Node) -> None:
    if not whole_number.limits().largest < _EXACT:
        current().refuse("it makes a whole number that may be too large to follow")


def raise_if(condition: Node, error: Exception) -> None:
    if current().decide(condition, counted=False):
        current().fail(error)


def to_int(value: Any, rounding: Callable[[Node], Node]) -> Number:
    node = node_of(value)
    if issubclass(value._epiref_type, float):
        raise_if(elementwise.is_nan(node), ValueError("cannot convert float NaN to integer"))
        node = rounding(node)
    return Number(node + 0.0, int)  # an int has no −0


def checked_power(x: Node, y: Node, at_zero: Exception, negative: Exception | None) -> Node:
    """x ** y as Python's floats do it. A negative x raises `negative`, or else is complex."""
    result, exponent = elementwise.power(x, y), y.constant or 0.0
    if exponent < 0:
        raise_if(x.equals(0.0), at_zero)
    if exponent % 1 and current().decide(x < 0, counted=False):
        if negative is None:
            current().refuse("it may make a complex number")
        current().fail(negative)
    return checked_overflow(result, x)


def checked_overflow(result: Node, x: Node) -> Node:
    if not current().decide(abs(x).equals(math.inf), counted=False):
        raise_if(abs(result).equals(math.inf), OverflowError("math range error"))
    return result


def operate(name: str, *operands: Any) -> Any:
    """An operator on Python numbers, of which one at least is a stand-in."""
    if any(isinstance(operand, np.ndarray | np.generic) for operand in operands):
        return getattr(np, name)(*operands)
    if not all(isinstance(operand, float | int) for operand in operands):
        return NotImplemented
    nodes = [node_of(operand) for operand in operands]
    if name not in ELEMENTWISE:
        current().refuse("it works on the bits of a number")
    if name in COMPARISONS.values():
        return current().decide(ELEMENTWISE[name](*nodes))
    return _arithmetic(name, nodes, all(isinstance(operand, int) for operand in operands))


def _arithmetic(name: str, nodes: list[Node], of_ints: bool) -> Number:
    if name == "divide":
        raise_if(nodes[1].equals(0.0), ZeroDivisionError("division by zero"))
        return Number(nodes[0] / nodes[1])
    if name == "power":
        result = checked_power(nodes[0], nodes[1], ZeroDivisionError("division by zero"), None)
        if of_ints and (nodes[1].constant or 0) >= 0:
            return Number(result.then("nearest") + 0.0, int)
        return Number(result)
    result = ELEMENTWISE[name](*nodes)
    return Number(result + 0.0, int) if of_ints else Number(result)


def add_operators(kind: type, apply: Callable[..., Any]) -> None:
    """Give a class every operator, as `apply(numpy's name, *operands)`."""
    for short, name in (BINARY | COMPARISONS | UNARY).items():
        setattr(kind, f"__{short}__", lambda *operands, name=name: apply(name, *operands))
    for short, name in BINARY.items():
        setattr(kind, f"__r{short}__", lambda x, y, name=name: apply(name, y, x))


add_operators(Number, operate)
