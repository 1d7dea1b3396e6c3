"""Stand-ins for numbers, which record what is done to them and refuse whatever they cannot.

Each operation is first done for real, on examples of the same types and shapes. Python and numpy
thus decide what type the result has and what is an error, and only the values are imitated.
"""

import math
import numbers
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from epiref.errors import summarise
from epiref.proof.tracing import elementwise
from epiref.proof.tracing.elementwise import ELEMENTWISE
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import CodePath, current

_EXACT = 2**53  # whole numbers up to here are doubles
COMPILED = "it hands a coordinate to compiled code, or casts it to another type"
# Python's name for each operator, and numpy's.
BINARY = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
BINARY |= {"floordiv": "floor_divide", "mod": "remainder", "matmul": "matmul"}
BINARY |= {"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"}
COMPARISONS = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
COMPARISONS |= {"eq": "equal", "ne": "not_equal"}
UNARY = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}
OPERATORS = BINARY | COMPARISONS | UNARY

# What stands for each function of numpy's that is followed, and for an "operator" on its values.
# `numpy_functions` fills it in.
NUMPY: dict[Any, Callable[..., Any]] = {}


class Symbol:
    """What every stand-in shares. To `isinstance` and `hasattr` it is the real thing."""

    _epiref_path: CodePath
    _epiref_example: Any  # a real value of its type and shape

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_epiref"):
            return object.__getattribute__(self, name)
        kind = type(self._epiref_example)
        if name == "__class__":
            return kind
        path, whole_array = self._epiref_path.check(), hasattr(type(self), "__array__")
        if name in ("__array_struct__", "__array_interface__"):
            if not whole_array:
                path.refuse(COMPILED)
        elif hasattr(kind, name):
            if not hasattr(type(self), name):
                path.refuse(f"it uses .{name}, which cannot be traced")
            return object.__getattribute__(self, name)
        path.fail(AttributeError(f"{kind.__name__!r} has no attribute {name!r}"))

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_epiref"):
            current().refuse(f"it sets .{name}, which cannot be traced")
        object.__setattr__(self, name, value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            current().refuse(f"it uses numpy.{ufunc.__name__}.{method}, which cannot be traced")
        return _in_numpy(ufunc, inputs, options)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return _in_numpy(function, arguments, options)

    def __float__(self) -> NoReturn:
        current().refuse(COMPILED)

    def __hash__(self) -> NoReturn:
        current().refuse("it uses a coordinate as a key, as a cache does")

    def __reduce_ex__(self, _: Any) -> NoReturn:
        current().refuse("it copies or pickles a coordinate")

    def __repr__(self, *_: Any) -> str:
        """Text is allowed only for the message of an exception, which is then not to be caught."""
        path, reason = current(), "it turns a coordinate into text"
        if not path.is_about_to_raise():
            path.refuse(reason)
        path.text = path.here(reason)
        return "(a number)"

    __format__ = __repr__


def _in_numpy(function: Any, arguments: Any, options: Any) -> Any:
    if function not in NUMPY:
        current().refuse(f"it uses numpy.{function.__name__}, which cannot be traced")
    return NUMPY[function](*arguments, **options)


class Number(Symbol):
    """A Python float or int. It raises where they do, so that the code's handlers are traced."""

    def __init__(self, node: Node, kind: type = float) -> None:
        self._epiref_path, self._epiref_example, self._epiref_node = current(), kind(1), node
        if kind is int:
            check_exact(node)

    def __bool__(self) -> bool:
        return current().decide(elementwise.is_true(node_of(self)))

    def __index__(self) -> int:
        if isinstance(self, float):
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
        if isinstance(self, int) and digits >= 0:
            return self
        return Number(elementwise.rounded(node_of(self), digits))

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other


class Length(Number):
    """How many pairs an array has: any number. It can be tested, and can size another array."""

    def __init__(self, traced_length: int, least: int) -> None:
        super().__init__(current().graph.of_batch(least, 2.0**40, traced_length), int)
        self._epiref_example = traced_length

    def __index__(self) -> int:
        current().refuse("it uses the length of an array in a way that cannot be traced")


class Position(Symbol):
    """Where a pair stands in an array. It can only be an index."""

    def __init__(self, index: int) -> None:
        self._epiref_path, self._epiref_example = current(), index

    @property
    def _epiref_node(self) -> NoReturn:
        current().refuse("it computes with the place of a pair in its array")

    __bool__ = Number.__bool__

    def __index__(self) -> int:
        index: int = self._epiref_example
        return index


def is_symbol(value: object) -> bool:
    return issubclass(type(value), Symbol)


def is_real_array(value: object) -> bool:
    """Whether it is a plain array or a `Table`, and not a masked array, a matrix or a stand-in."""
    return not is_symbol(value) and value.__class__ is np.ndarray


def has_symbol(value: Any) -> bool:
    if is_symbol(value):
        return True
    return isinstance(value, list | tuple) and any(map(has_symbol, value))


def example_of(value: Any) -> Any:
    """A value with a real one in the place of each stand-in."""
    if is_symbol(value):
        value._epiref_path.check()
        example = value._epiref_example
        return example.copy("K") if type(example) is np.ndarray else example
    if has_symbol(value):
        return (list if isinstance(value, list) else tuple)(map(example_of, value))
    return value.view(np.ndarray) if is_real_array(value) else value


def on_examples(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """What the real function gives for values of these types and shapes."""
    path, options = current(), {name: example_of(value) for name, value in options.items()}
    try:
        with np.errstate(all="ignore"):
            return function(*example_of(arguments), **options)
    except Exception as error:
        # Only a wrong type is sure to be an error for any value, and for any length.
        if isinstance(error, TypeError) and not path.in_batch:
            path.fail(error)
        path.refuse(f"when traced it raises {summarise(error)}")


def node_of(value: Any) -> Node:
    """The node of one number, whether it is a stand-in or not."""
    if is_symbol(value):
        value._epiref_path.check()
        node: Node = value._epiref_node
        return node
    exact = isinstance(value, int | np.integer) and abs(int(value)) <= _EXACT
    if not exact and not isinstance(value, float | np.float32 | np.bool_):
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
    if np.asarray(example_of(value)).dtype.kind == "f":
        raise_if(elementwise.is_nan(node), ValueError("cannot convert float NaN to integer"))
        node = rounding(node)
    return Number(node + 0.0, int)  # an int has no −0


def checked_power(x: Node, y: Node, at_zero: Exception, negative: Exception | None) -> Node:
    """x ** y as Python's floats do it. A negative x raises `negative`, or else is complex."""
    result, exponent = elementwise.power(x, y), y.constant or 0.0
    if exponent < 0:
        raise_if(x.equals(0.0), at_zero)
    if exponent % 1 and current().decide(x < 0, counted=False):
        if negative is None or current().decide(x.equals(-math.inf), counted=False):
            current().refuse("it may make a complex number")
        current().fail(negative)
    return checked_overflow(result, x)


def checked_overflow(result: Node, x: Node) -> Node:
    if not current().decide(abs(x).equals(math.inf), counted=False):
        raise_if(abs(result).equals(math.inf), OverflowError("math range error"))
    return result


def operate(short: str, *operands: Any) -> Any:
    """An operator, by Python's name for it, with a stand-in among its operands."""
    function, name = getattr(operator, f"__{short}__"), OPERATORS[short]
    if any(isinstance(operand, np.ndarray | np.generic) for operand in operands):
        return NUMPY["operator"](function, name, *operands)
    if short == "mul" and {list, Length} == set(map(type, operands)):  # as in [0.0] * len(lat1)
        current().length_escaped = True
        return function(*(x if type(x) is list else example_of(x) for x in operands))
    if len(operands) > 2:
        current().refuse("it gives `pow` a modulus, which cannot be traced")
    for operand in operands:
        if not isinstance(operand, float | int):
            if isinstance(operand, numbers.Number):  # `==` would fall back on `is`
                current().refuse(f"it computes with a {type(operand).__name__}")
            return NotImplemented
    kind, nodes = type(on_examples(function, *operands)), [node_of(x) for x in operands]
    if name not in ELEMENTWISE or kind is complex:
        current().refuse("it works on the bits of a number, or makes a complex one")
    if kind is bool:
        return current().decide(ELEMENTWISE[name](*nodes))
    result = _arithmetic(name, nodes)
    if kind is int:
        result = (result.then("nearest") if name == "power" else result) + 0.0
    return Number(result, kind)


def _arithmetic(name: str, nodes: list[Node]) -> Node:
    by_zero = ZeroDivisionError("division by zero")
    if name == "power":
        return checked_power(nodes[0], nodes[1], by_zero, None)
    if name == "divide":
        raise_if(nodes[1].equals(0.0), by_zero)
    return ELEMENTWISE[name](*nodes)


for _short in OPERATORS:
    setattr(Symbol, f"__{_short}__", lambda *operands, short=_short: operate(short, *operands))
for _short in BINARY:
    setattr(Symbol, f"__r{_short}__", lambda x, y, short=_short: operate(short, y, x))
