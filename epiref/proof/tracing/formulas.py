"""What each of numpy's elementwise functions does, in the operations that a trace has."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

from epiref.proof.taylor.functions import LIBRARY_ULPS
from epiref.proof.taylor.models import ULP
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current


def roughly(x: Node, ulps: float) -> Node:
    """x, give or take some units in the last place."""
    return x * x.graph.between(1 - (ulps + 1) * ULP, 1 + (ulps + 1) * ULP, x)


def total(terms: list[Node]) -> Node:
    """A sum that may be taken in any order, or with its products unrounded."""
    return reduce(operator.add, (roughly(term, 2 * len(terms)) for term in terms))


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


def _odd(function: Callable[[Node], Node], x: Node) -> Node:
    low, high, _ = x.limits()
    if low >= 0 or high < 0:
        return function(x) if low >= 0 else -function(-x)
    return (x < 0).choose(-function(-x), function(x))


trunc = partial(_odd, floor)


def rounded(x: Node, digits: int) -> Node:
    """Python and numpy part only where x is within rounding of a tie."""
    if not 0 <= digits <= 22:
        current().refuse(f"it rounds to {digits} decimals")
    scale = 10.0**digits
    scaled = roughly(x * scale, 1)
    if max(map(abs, scaled.limits()[:2])) < 2.0**49:
        return scaled.then("nearest") / scale
    return roughly(x + x.graph.between(-0.5 / scale, 0.5 / scale, scaled), 4)


def power(x: Node, y: Node) -> Node:
    if y.constant is None or not math.isfinite(y.constant):
        current().refuse("it raises to a power that depends on the pair")
    return x.then("power", data=(y.constant,)) if y.constant else x.graph.of(1.0)


def arctan(x: Node) -> Node:
    """atan(k tan φ) is taken as atan2(k sin φ, cos φ), which stays smooth at the poles."""
    if x.operation in ("multiply", "divide"):
        tangent, factor = x.arguments
        if x.operation == "multiply" and tangent.constant is not None:
            tangent, factor = factor, tangent
        if tangent.operation == "tan" and 1e-3 < (factor.constant or 0) < 1e3:
            angle = tangent.arguments[0]
            if max(map(abs, angle.limits()[:2])) <= math.pi / 2:
                height = angle.then("sin").then(x.operation, factor)
                return roughly(height.then("atan2", angle.then("cos")), 2 * LIBRARY_ULPS + 2)
    return x.then("atan")


def is_nan(x: Node) -> Node:
    return ~x.equals(x)


def is_true(x: Node) -> Node:
    return ~x.equals(0.0)


def _unless_nan(operation: str, x: Node, y: Node) -> Node:
    return x.equals(x).choose(y.equals(y).choose(x.then(operation, y), x), y)


def _plain(operation: str) -> Callable[..., Node]:
    return lambda x, *others: x.then(operation, *others)


ELEMENTWISE: dict[str, Callable[..., Node]] = {
    **{
        name: _plain(name)
        for name in (
            *("add", "subtract", "multiply", "divide", "negative", "absolute", "less", "equal"),
            *("sqrt", "hypot", "exp", "log", "sin", "cos", "tan", "maximum", "minimum"),
        )
    },
    "arcsin": _plain("asin"),
    "arccos": _plain("acos"),
    "arctan": arctan,
    "arctan2": _plain("atan2"),
    "fabs": abs,
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: x.graph.of(1.0) / x,
    "power": power,
    "float_power": power,
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    "fmax": partial(_unless_nan, "maximum"),
    "fmin": partial(_unless_nan, "minimum"),
    "floor": floor,
    "ceil": ceil,
    "trunc": trunc,
    "rint": _plain("nearest"),
    "floor_divide": quotient,
    "remainder": modulo,
    "fmod": lambda x, y: _odd(lambda size: modulo(size, y), x),
    "sign": lambda x: (x > 0).choose(1.0, (x < 0).choose(-1.0, x.equals(x).choose(0.0, x))),
    "signbit": _plain("sign bit"),
    "copysign": lambda x, y: y.then("sign bit").choose(-abs(x), abs(x)),
    "less_equal": _plain("at most"),
    "greater": lambda x, y: y < x,
    "greater_equal": lambda x, y: y <= x,
    "not_equal": lambda x, y: ~x.equals(y),
    "isnan": is_nan,
    "isinf": lambda x: abs(x).equals(math.inf),
    "isfinite": lambda x: abs(x) < math.inf,
}

# These take truth values.
LOGICAL: dict[str, Callable[..., Node]] = {
    **dict.fromkeys(("logical_and", "bitwise_and", "multiply", "minimum"), _plain("minimum")),
    **dict.fromkeys(("logical_or", "bitwise_or", "add", "maximum"), _plain("maximum")),
    **dict.fromkeys(("logical_xor", "bitwise_xor", "not_equal"), lambda x, y: abs(x - y)),
    **dict.fromkeys(("logical_not", "invert"), operator.invert),
}
