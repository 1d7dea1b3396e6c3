"""What each of numpy's elementwise functions does, in the operations that a trace has."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from epiref.proof.taylor.models import SINGLE_ULP, ULP
from epiref.proof.taylor.smooth import LIBRARY_ULPS
from epiref.proof.tracing.graph import Node, builder
from epiref.proof.tracing.paths import current


def roughly(x: Node, ulps: float, ulp: float = ULP) -> Node:
    """x, give or take some units in the last place. One more covers this product's rounding."""
    return x * x.graph.between(1 - (ulps + 1) * ulp, 1 + (ulps + 1) * ulp, x)


def unordered_sum(terms: list[Node], ulp: float = ULP) -> Node:
    """A sum that may be taken in any order, or with its products unrounded.

    Each of n terms meets at most n roundings of half a unit, in the code and again in this sum.
    """
    return reduce(operator.add, (roughly(term, 2 * len(terms), ulp) for term in terms))


def _divisor(y: Node) -> float:
    if y.constant is None or not 0 < y.constant < math.inf:
        current().refuse("it takes a remainder by something other than a positive constant")
    return y.constant


def quotient(x: Node, y: Node) -> Node:
    return x.then("quotient", data=(_divisor(y),))


def modulo(x: Node, y: Node) -> Node:
    return x.then("modulo", quotient(x, y), data=(_divisor(y),))


def floor(x: Node) -> Node:
    return x.then("quotient", data=(1.0,))


def ceil(x: Node) -> Node:
    return -floor(-x)


def _odd_extension(function: Callable[[Node], Node], x: Node) -> Node:
    low, high, _ = x.limits()
    if low >= 0:
        return function(x)
    if high < 0:
        return -function(-x)
    return (x < 0).choose(-function(-x), function(x))


trunc = partial(_odd_extension, floor)


def rounded(x: Node, digits: int) -> Node:
    """Python and numpy part only where x is within rounding of a tie.

    10²² is the last power of ten that is a double. Far below 2⁵², ties are still told apart.
    """
    if not 0 <= digits <= 22:
        current().refuse(f"it rounds to {digits} decimals")
    scale = 10.0**digits
    scaled = roughly(x * scale, 1)
    if scaled.limits().largest < 2.0**49:
        return scaled.then("nearest") / scale
    return roughly(x + x.graph.between(-0.5 / scale, 0.5 / scale, scaled), 4)


def power(x: Node, y: Node) -> Node:
    if y.constant is None or not math.isfinite(y.constant):
        current().refuse("it raises to a power that depends on the pair")
    return x.then("power", data=(y.constant,)) if y.constant else x.graph.of(1.0)


def arctan(x: Node) -> Node:
    """atan(k tan φ) is taken as atan2(k sin φ, cos φ), which stays smooth at the poles.

    An arctangent never enlarges a relative error, so the code's tan, product and atan are within
    twice the library's error, and a rounding, of the exact value.
    """
    if x.operation in ("multiply", "divide"):
        tangent, factor = x.arguments
        if x.operation == "multiply" and tangent.constant is not None:
            tangent, factor = factor, tangent
        if tangent.operation == "tan" and 1e-3 < (factor.constant or 0) < 1e3:
            angle = tangent.arguments[0]
            if angle.limits().largest <= math.pi / 2:
                height = angle.then("sin").then(x.operation, factor)
                return roughly(height.then("atan2", angle.then("cos")), 2 * LIBRARY_ULPS + 2)
    return x.then("atan")


def is_nan(x: Node) -> Node:
    return ~x.equals(x)


def is_true(x: Node) -> Node:
    return ~x.equals(0.0)


def _ignoring_nan(operation: str, x: Node, y: Node) -> Node:
    return x.equals(x).choose(y.equals(y).choose(x.then(operation, y), x), y)


ELEMENTWISE: dict[str, Callable[..., Node]] = {
    **{name: builder(name) for name in ("add", "subtract", "multiply", "divide", "negative")},
    **{name: builder(name) for name in ("absolute", "less", "equal", "maximum", "minimum")},
    **{name: builder(name) for name in ("sqrt", "hypot", "exp", "log", "sin", "cos", "tan")},
    "arcsin": builder("asin"),
    "arccos": builder("acos"),
    "arctan": arctan,
    "arctan2": builder("atan2"),
    "fabs": abs,
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: x.graph.of(1.0) / x,
    "power": power,
    "float_power": power,
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    "fmax": partial(_ignoring_nan, "maximum"),
    "fmin": partial(_ignoring_nan, "minimum"),
    "floor": floor,
    "ceil": ceil,
    "trunc": trunc,
    "rint": builder("nearest"),
    "floor_divide": quotient,
    "remainder": modulo,
    "fmod": lambda x, y: _odd_extension(lambda size: modulo(size, y), x),
    "sign": lambda x: (x > 0).choose(1.0, (x < 0).choose(-1.0, x.equals(x).choose(0.0, x))),
    "signbit": builder("sign bit"),
    "copysign": lambda x, y: y.then("sign bit").choose(-abs(x), abs(x)),
    "less_equal": builder("at most"),
    "greater": lambda x, y: y < x,
    "greater_equal": lambda x, y: y <= x,
    "not_equal": lambda x, y: ~x.equals(y),
    "isnan": is_nan,
    "isinf": lambda x: abs(x).equals(math.inf),
    "isfinite": lambda x: abs(x) < math.inf,
}

# These take truth values.
LOGICAL: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("logical_and", "bitwise_and", "multiply", "minimum"), builder("minimum")),
    **dict.fromkeys(("logical_or", "bitwise_or", "add", "maximum"), builder("maximum")),
    **dict.fromkeys(("logical_xor", "bitwise_xor", "not_equal"), lambda x, y: abs(x - y)),
    **dict.fromkeys(("logical_not", "invert"), operator.invert),
}

# In single precision these are exact, or are the result in double precision rounded once more:
# with 53 ≥ 2 × 24 + 2 bits, rounding twice gives what rounding once does.
_CORRECTLY_ROUNDED = (
    "add subtract multiply divide sqrt square reciprocal remainder fmod negative positive absolute "
    "fabs maximum minimum fmax fmin floor ceil trunc rint sign copysign"
)


def in_single(name: str, *operands: Node) -> Node:
    """An elementwise function of numbers in single precision."""
    if name == "floor_divide":
        current().refuse("it uses // in single precision")
    value = ELEMENTWISE[name](*operands)
    if name not in _CORRECTLY_ROUNDED.split():
        value = roughly(value, LIBRARY_ULPS, SINGLE_ULP)
    if name in ("sin", "cos"):
        value = value.then("minimum", 1.0).then("maximum", -1.0)
    return to_single(value)


def to_single(x: Node) -> Node:
    if x.constant is not None:
        with np.errstate(over="ignore"):
            return x.graph.of(float(np.float32(x.constant)))
    return x if x.operation == "single" else x.then("single")
