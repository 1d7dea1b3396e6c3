"""Stand-ins for `math`, `float`, `int` and `np.asarray`, which otherwise demand a real number.

Each passes real numbers through. One that is missed does no harm: the real function then asks a
symbol for its value, and the symbol refuses.
"""

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from epiref.proof.tracing import elementwise, symbols
from epiref.proof.tracing.arrays import has_symbol
from epiref.proof.tracing.elementwise import ELEMENTWISE
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.numpy_functions import constructed
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import Number, is_symbol, node_of, raise_if, to_int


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


def _refuse_math(name: str, *_: Any) -> None:
    current().refuse(f"it uses math.{name}, which cannot be traced")


class _Patched:
    """An object and not a function, so that a class which holds it does not bind it."""

    def __init__(self, real: Callable[..., Any], traced: Callable[..., Any]) -> None:
        self._pair = partial(real), traced  # the partial keeps `real` from being swapped here too
        self.__name__ = real.__name__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        real, traced = self._pair
        return (traced if has_symbol(arguments) else real)(*arguments, **options)


def _patches() -> list[tuple[Any, Any]]:
    traced: dict[str, Callable[..., Any]] = {
        **{name: partial(_refuse_math, name) for name in dir(math) if name[0] != "_"},
        **{name: partial(_number, formula) for name, formula in _FORMULAS.items()},
        **{name: partial(_predicate, name) for name in ("isnan", "isinf", "isfinite")},
        **{
            name: partial(to_int, rounding=ELEMENTWISE[name]) for name in ("floor", "ceil", "trunc")
        },
        "isclose": _isclose,
        "dist": _dist,
    }
    pairs = [(getattr(math, name), function) for name, function in traced.items()]
    builders = np.array, np.asarray, np.asanyarray, np.ascontiguousarray
    pairs += [(builder, partial(constructed, builder)) for builder in builders]
    return [(real, _Patched(real, function)) for real, function in pairs if callable(real)]


class _Cast(type):
    """Makes a class that passes for `float` or `int`, but casts a symbol to a symbol."""

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        if len(arguments) != 1 or not is_symbol(arguments[0]):
            return cls.__mro__[1](*arguments, **options)
        if issubclass(cls, int):
            return to_int(arguments[0], elementwise.trunc)
        return Number(node_of(arguments[0]))

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, cls.__mro__[1])

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, cls.__mro__[1])

    def __eq__(cls, other: object) -> bool:
        return other is cls or cls.__mro__[1] == other

    def __hash__(cls) -> int:
        return hash(cls.__mro__[1])


def _sum(items: Any, /, start: Any = 0) -> Any:
    """From Python 3.12, `sum` makes up for its own rounding, so it is no chain of additions."""
    terms = [start, *items]
    if len(terms) > 2 and has_symbol(terms) and _is_sum_of_floats(terms):
        return Number(elementwise.unordered_sum([node_of(term) for term in terms]))
    return sum(terms[1:], start)


def _is_sum_of_floats(terms: list[Any]) -> bool:
    """Whether they are all Python's own numbers, and not all ints."""
    plain = all(isinstance(t, float | int) and not isinstance(t, np.generic) for t in terms)
    return plain and any(isinstance(term, float) for term in terms)


BUILT_INS: dict[str, Any] = {
    "float": _Cast("float", (float,), {"dtype": np.dtype(float)}),
    "int": _Cast("int", (int,), {"dtype": np.dtype(int)}),
    "sum": _sum,
}


def _swap(pairs: list[tuple[Any, Any]]) -> None:
    """Put the second of each pair for the first, in modules, closures, defaults and objects."""
    new = {id(old): replacement for old, replacement in pairs}
    holders = gc.get_referrers(*(old for old, _ in pairs))
    _swap_in_defaults(holders, new)
    _swap_in_classes(holders, new)  # before their dicts, because Python caches a class's attributes
    for holder in holders:
        if type(holder) is CellType:
            holder.cell_contents = new[id(holder.cell_contents)]
        elif type(holder) is list:
            holder[:] = [new.get(id(item), item) for item in holder]
        elif not issubclass(type(holder), ModuleType | type):
            _swap_in_names(holder if type(holder) is dict else getattr(holder, "__dict__", {}), new)


def _swap_in_names(names: dict[Any, Any], new: dict[int, Any]) -> None:
    if not str(names.get("__name__")).startswith("numpy."):
        names.update({name: new[id(value)] for name, value in names.items() if id(value) in new})


def _swap_in_defaults(holders: list[Any], new: dict[int, Any]) -> None:
    tuples = {id(holder) for holder in holders if type(holder) is tuple}
    for owner in gc.get_objects():
        if type(owner) is FunctionType and id(owner.__defaults__) in tuples:
            owner.__defaults__ = tuple(new.get(id(item), item) for item in owner.__defaults__ or ())


def _swap_in_classes(holders: list[Any], new: dict[int, Any]) -> None:
    class_dicts = [holder for holder in holders if type(holder) is dict and "__module__" in holder]
    for owner in gc.get_referrers(*class_dicts):
        if issubclass(type(owner), type):
            for name, value in list(vars(owner).items()):
                if id(value) in new:
                    setattr(owner, name, new[id(value)])


@contextmanager
def patched() -> Iterator[None]:
    """`math` and numpy's constructors take symbols, under whatever names they were imported."""
    pairs = _patches()
    try:
        _swap(pairs)
        yield
    finally:
        _swap([(new, old) for old, new in pairs])
