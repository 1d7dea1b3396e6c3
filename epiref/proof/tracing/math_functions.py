"""The functions of `math` that are followed, and `sum`. They raise where the real ones do."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from epiref.proof.tracing import batches, elementwise, symbols
from epiref.proof.tracing.elementwise import ELEMENTWISE
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import Number, has_symbol, node_of, on_examples, raise_if, to_int


def _within_domain(name: str, low: float, high: float, x: Node) -> Node:
    """A function that raises outside its domain. Past that test, no NaN can come of it."""
    for outside, edge, operation in ((x < low, low, "maximum"), (x > high, high, "minimum")):
        if outside.limits().high > 0:
            raise_if(outside, ValueError("math domain error"))
            x = x.then(operation, edge)
    return ELEMENTWISE[name](x)


def _of_finite(name: str, x: Node, *others: Node) -> Node:
    raise_if(abs(x).equals(math.inf), ValueError("math domain error"))
    return ELEMENTWISE[name](x, *others)


def _power(x: Node, y: Node) -> Node:
    error = ValueError("math domain error")
    return symbols.checked_power(x, y, error, error)


def _hypot(*sides: Node) -> Node:
    """A chain of n − 1 functions of two sides, each of which may err as the one call does."""
    value = reduce(ELEMENTWISE["hypot"], sides)
    return value if len(sides) == 2 else elementwise.roughly(abs(value), 4 * len(sides))


_FORMULAS: dict[str, Callable[..., Node]] = {
    **{name: ELEMENTWISE[name] for name in ("radians", "degrees", "fabs", "copysign")},
    **{name: partial(_of_finite, name) for name in ("sin", "cos", "tan", "fmod")},
    "sqrt": partial(_within_domain, "sqrt", 0.0, math.inf),
    "asin": partial(_within_domain, "arcsin", -1.0, 1.0),
    "acos": partial(_within_domain, "arccos", -1.0, 1.0),
    "log": partial(_within_domain, "log", math.ulp(0.0), math.inf),
    "atan": ELEMENTWISE["arctan"],
    "atan2": ELEMENTWISE["arctan2"],
    "exp": lambda x: symbols.checked_overflow(x.then("exp"), x),
    "hypot": _hypot,
    "pow": _power,
}


def _number(formula: Callable[..., Node], *values: Any) -> Number:
    return Number(formula(*map(node_of, values)))


def _predicate(name: str, value: Any) -> bool:
    return current().decide(ELEMENTWISE[name](node_of(value)))


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    x, y, decide = node_of(a), node_of(b), current().decide
    if _predicate("isinf", a) or _predicate("isinf", b):
        return decide(x.equals(y))
    allowed = (abs(x).then("maximum", abs(y)) * rel_tol).then("maximum", abs_tol)
    return decide(abs(y - x) <= allowed)


def _dist(p: Any, q: Any) -> Number:
    return Number(_hypot(*(node_of(x) - node_of(y) for x, y in zip(p, q, strict=True))))


MATH: dict[str, Callable[..., Any]] = {
    **{name: partial(_number, formula) for name, formula in _FORMULAS.items()},
    **{name: partial(_predicate, name) for name in ("isnan", "isinf", "isfinite")},
    **{name: partial(to_int, rounding=ELEMENTWISE[name]) for name in ("floor", "ceil", "trunc")},
    "isclose": _isclose,
    "dist": _dist,
}


def in_math(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Any function of `math`, on stand-ins."""
    if function.__name__ not in MATH or has_symbol(list(options.values())):
        current().refuse(f"it uses math.{function.__name__}, which cannot be traced")
    on_examples(function, *arguments, **options)
    return MATH[function.__name__](*arguments, **options)


def total(items: Any, /, start: Any = 0) -> Any:
    """From Python 3.12, `sum` makes up for its own rounding, so it is no chain of additions."""
    terms = [start, *items]
    batches.check_terms(terms[1:])
    if len(terms) > 2 and has_symbol(terms) and _is_sum_of_floats(terms):
        return Number(elementwise.unordered_sum([node_of(term) for term in terms]))
    return sum(terms[1:], start)


def _is_sum_of_floats(terms: list[Any]) -> bool:
    """Whether they are all Python's own numbers, and not all ints."""
    plain = all(isinstance(t, float | int) and not isinstance(t, np.generic) for t in terms)
    return plain and any(isinstance(term, float) for term in terms)
