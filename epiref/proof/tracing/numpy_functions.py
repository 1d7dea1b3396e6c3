"""The functions of numpy's that are followed. Each is held to the real one by a generated test."""

import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from epiref.proof.taylor.models import SINGLE_ULP
from epiref.proof.tracing import batches, elementwise
from epiref.proof.tracing.arrays import (
    BOOL,
    FLOAT,
    INT,
    SINGLE,
    Kind,
    Nodes,
    cast,
    kind_of,
    like,
    map_nodes,
    nodes_of,
    stored,
)
from epiref.proof.tracing.elementwise import ELEMENTWISE, LOGICAL
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.paths import BY_THE_BATCH, current
from epiref.proof.tracing.reshaping import RESHAPING
from epiref.proof.tracing.symbols import (
    NUMPY,
    has_symbol,
    is_symbol,
    on_examples,
)

Values = Callable[..., Any]  # from the result's type and the arguments, to the result's nodes


def _computed(function: Any, values: Values, *arguments: Any, **options: Any) -> Any:
    """A function that makes new numbers: the real result's form, with the imitation's values."""
    out = options.pop("out", None)
    if len(arguments) > getattr(function, "nin", len(arguments)):
        current().refuse(f"it gives numpy.{function.__name__} an array to fill, not by name")
    real = on_examples(function, *arguments, **options)
    try:
        nodes = values(getattr(real, "dtype", None), *arguments, **options)
    except TypeError:
        current().refuse(f"it uses numpy.{function.__name__} in a way that cannot be traced")
    result = like(real, nodes_of(nodes) if is_symbol(nodes) else nodes)
    _check_errors_of_arithmetic(result)
    return result if out is None else stored(result, out[0] if isinstance(out, tuple) else out)


def raised_errors() -> set[str]:
    """The errors of arithmetic for which numpy, as the user has set it, runs other code."""
    fatal = any(f[0] == "error" and issubclass(RuntimeWarning, f[2]) for f in warnings.filters)
    quiet = ("ignore", "print") if fatal else ("ignore", "print", "warn")
    return {error for error, action in np.geterr().items() if action not in quiet}


def _check_errors_of_arithmetic(result: Any) -> None:
    """Underflow apart, each of them leaves NaN or an infinity."""
    if not (errors := raised_errors()):
        return
    finite = (ELEMENTWISE["isfinite"](node) for node in nodes_of(result).flat)
    if "under" in errors or not all(current().decide(x, counted=False) for x in finite):
        current().refuse("numpy is set to raise an error of arithmetic, which may happen here")


def _elementwise(name: str, kind: Kind, *inputs: Any) -> Nodes:
    if name == "matmul":
        return _dot(kind, *inputs)
    if name in LOGICAL and (set(map(kind_of, inputs)) == {BOOL} or name.startswith("logical")):
        function, given = LOGICAL[name], BOOL
    elif name in ELEMENTWISE and not (kind == INT and name in ("power", "reciprocal")):
        function, given = ELEMENTWISE[name], kind
        if kind == BOOL:  # a comparison is made in the type that a sum would have
            given = _compared_in(on_examples(np.add, inputs[0], inputs[-1]).dtype)
    else:
        current().refuse(f"it uses numpy.{name} on whole numbers, which cannot be traced")
    if kind == SINGLE:
        function = partial(elementwise.in_single, name)
    nodes = map_nodes(function, *(cast(x, given) for x in inputs))
    if kind == BOOL:
        current().masks |= dict.fromkeys(nodes.flat)
    return map_nodes(lambda node: node + 0.0, nodes) if kind == INT else nodes  # an int has no −0


def _compared_in(kind_of_sum: Kind) -> Any:
    """Whole numbers compare alike in any type."""
    return INT if kind_of_sum.kind in "iu" else kind_of_sum


def _joined(function: Any, kind: Kind, values: Any, axis: int | None = 0) -> Any:
    nodes = [cast(value, kind) for value in (values if isinstance(values, list | tuple) else ())]
    if not nodes:
        raise TypeError
    return function(nodes) if axis == 0 else function(nodes, axis)


def _filled(fill: Any, kind: Kind, template: Any, dtype: Any = None) -> Any:
    if fill is None:
        unset = current().here("it returns a part of this array that it may not have filled")
        return current().graph.node("unknown", data=(unset,))
    return cast(fill, kind)


def _full(kind: Kind, template: Any, fill_value: Any, dtype: Any = None) -> Any:
    return cast(fill_value, kind)


def _where(kind: Kind, condition: Any, yes: Any, no: Any) -> Nodes:
    def choose(test: Node, x: Node, y: Node) -> Node:
        holds = current().settled(test)
        return test.choose(x, y) if holds is None else (y, x)[holds]

    return map_nodes(choose, cast(condition, BOOL), cast(yes, kind), cast(no, kind))


def _clip(kind: Kind, value: Any, a_min: Any = None, a_max: Any = None, **limits: Any) -> Nodes:
    if limits.keys() - {"min", "max"}:
        raise TypeError
    nodes = cast(value, kind)
    for name, limit in (
        ("maximum", limits.get("min", a_min)),
        ("minimum", limits.get("max", a_max)),
    ):
        if limit is not None:
            nodes = map_nodes(ELEMENTWISE[name], nodes, cast(limit, kind))
    return nodes


def _round(kind: Kind, value: Any, decimals: int = 0) -> Any:
    if kind.kind != "f" or is_symbol(decimals):
        raise TypeError
    if not decimals:
        return np.rint(value)
    if kind == SINGLE and 0 < decimals <= 10:  # 10¹⁰ is the last power of ten that it holds
        return np.rint(value * SINGLE.type(10**decimals)) / SINGLE.type(10**decimals)
    _require_double(kind)
    return map_nodes(partial(elementwise.rounded, digits=decimals), nodes_of(value))


def _require_double(kind: Kind) -> None:
    if kind != FLOAT:
        raise TypeError


def _table(values: Any, *, rising: bool = False) -> tuple[float, ...]:
    if has_symbol(values):
        values = map_nodes(lambda node: node.constant, nodes_of(values))
    table = np.asarray(values, dtype=float)
    if table.ndim != 1 or not table.size or not np.isfinite(table).all():
        current().refuse("it looks something up in a table that is not a fixed row of numbers")
    if rising and not (np.diff(table) >= 0).all():
        current().refuse("it looks something up in a table that is out of order")
    return tuple(table.tolist())


def _interp(kind: Kind, x: Any, xp: Any, fp: Any) -> Nodes:
    data = _table(xp, rising=True), _table(fp)
    if not len(set(data[0])) == len(data[1]) > 1:
        current().refuse("it interpolates in a table with a repeated entry, or with only one")
    return map_nodes(lambda node: node.then("interpolate", data=data), nodes_of(x))


def _searchsorted(kind: Kind, a: Any, v: Any, side: str = "left") -> Nodes:
    if kind_of(a) == SINGLE:
        raise TypeError
    edges = _table(a, rising=True)
    if side == "left":
        edges = tuple(np.nextafter(edges, np.inf).tolist())
    data = edges, tuple(map(float, range(len(edges) + 1)))
    return map_nodes(lambda node: node.then("steps", data=data), nodes_of(v))


def _digitize(kind: Kind, x: Any, bins: Any, right: bool = False) -> Nodes:
    return _searchsorted(kind, bins, x, "left" if right else "right")


def _reduced(combine: Callable[[list[Node]], Node], nodes: Nodes, axis: int | None) -> Nodes:
    rows = nodes.ravel() if axis is None else np.moveaxis(nodes, axis, -1)
    results = [combine(list(rows[place])) for place in np.ndindex(rows.shape[:-1])]
    return np.array(results, dtype=object).reshape(rows.shape[:-1])


def _extreme(operation: str, kind: Kind, value: Any, axis: int | None = None) -> Any:
    """The other pairs in the array may have any value that the second could."""
    if kind == BOOL:
        return _any_or_all(operation, kind, value, axis)

    def combine(row: list[Node]) -> Node:
        extreme = reduce(ELEMENTWISE[operation], row)
        if not batches.runs_over_pairs(len(row)):
            return extreme
        lows, highs, nans = zip(*(node.limits() for node in row), strict=True)
        if any(nans):
            current().refuse(BY_THE_BATCH)
        return extreme.graph.of_batch(min(lows), max(highs), extreme)

    return _reduced(combine, nodes_of(value), axis)


def _any_or_all(operation: str, kind: Kind, value: Any, axis: int | None = None) -> Nodes:
    """Over a whole array it is a branch, since that is what it is for."""
    path, outcome = current(), any if operation == "maximum" else all

    def combine(row: list[Node]) -> Node:
        if axis is None or batches.runs_over_pairs(len(row)):
            truths = [path.decide_for_any_pair(node) for node in row]
            return path.graph.of(outcome(truths))
        return reduce(ELEMENTWISE[operation], row)

    return _reduced(combine, cast(value, BOOL), axis)


def _sum(kind: Kind, value: Any, axis: int | None = None) -> Nodes:
    def combine(row: list[Node]) -> Node:
        if kind.kind != "f" or batches.runs_over_pairs(len(row)):
            current().refuse("it takes a sum that may run over the other pairs in the array")
        if kind == SINGLE:
            return elementwise.to_single(elementwise.unordered_sum(row, SINGLE_ULP))
        return elementwise.unordered_sum(row)

    return _reduced(combine, nodes_of(value), axis)


def _mean(kind: Kind, value: Any, axis: int | None = None) -> Nodes:
    _require_double(kind)
    totals = _sum(kind, value, axis)
    return map_nodes(lambda total: total / (nodes_of(value).size // totals.size), totals)


def _dot(kind: Kind, a: Any, b: Any) -> Nodes:
    if np.ndim(a) not in (1, 2) or np.ndim(b) != 1:
        current().refuse("it multiplies matrices, which cannot be traced")
    return _sum(kind, np.multiply(np.asarray(a), np.asarray(b)), -1)


def _cross(kind: Kind, a: Any, b: Any) -> Any:
    x, y = np.asarray(a), np.asarray(b)
    if nodes_of(x).shape[-1] != 3 or nodes_of(y).shape[-1] != 3:
        raise TypeError
    ahead, behind = (..., [1, 2, 0]), (..., [2, 0, 1])
    return x[ahead] * y[behind] - x[behind] * y[ahead]


def _norm(kind: Kind, x: Any, *, axis: int | None = None) -> Any:
    return np.sqrt(np.sum(np.square(np.asarray(x, kind)), axis))


def _polyval(kind: Kind, p: Any, x: Any) -> Any:
    _require_double(kind_of(x))
    return reduce(lambda value, term: value * np.asarray(x) + term, _table(p), np.zeros_like(x))


def _isclose(kind: Kind, a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    _require_double(kind_of(a))
    _require_double(np.result_type(kind_of(b), 1.0))
    return (np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)) & np.isfinite(b) | np.equal(a, b)


def _nan_to_num(kind: Kind, x: Any, *, nan: float = 0.0) -> Nodes:
    if kind.kind != "f":
        raise TypeError
    largest = np.finfo(kind).max
    return nodes_of(np.where(np.isnan(x), kind.type(nan), np.clip(x, -largest, largest)))


def _operator(function: Any, name: str, *operands: Any) -> Any:
    return _computed(function, partial(_elementwise, name), *operands)


_VALUES: dict[str, Values] = {
    **{name: partial(_elementwise, name) for name in (*ELEMENTWISE, *LOGICAL, "matmul")},
    **{
        name: partial(_joined, getattr(np, name))
        for name in ("stack", "concatenate", "hstack", "vstack", "column_stack")
    },
    **dict.fromkeys(("zeros", "zeros_like"), partial(_filled, 0)),
    **dict.fromkeys(("ones", "ones_like"), partial(_filled, 1)),
    **dict.fromkeys(("empty", "empty_like"), partial(_filled, None)),
    **dict.fromkeys(("full", "full_like"), _full),
    **dict.fromkeys(("round", "around"), _round),
    "max": partial(_extreme, "maximum"),
    "min": partial(_extreme, "minimum"),
    "any": partial(_any_or_all, "maximum"),
    "all": partial(_any_or_all, "minimum"),
    "where": _where,
    "clip": _clip,
    "interp": _interp,
    "searchsorted": _searchsorted,
    "digitize": _digitize,
    "sum": _sum,
    "mean": _mean,
    "dot": _dot,
    "cross": _cross,
    "polyval": _polyval,
    "isclose": _isclose,
    "nan_to_num": _nan_to_num,
}
# Each real function, and what is done in its place when it is given a stand-in.
FOLLOWED: dict[Any, Callable[..., Any]] = {
    **{getattr(np, x): partial(_computed, getattr(np, x), values) for x, values in _VALUES.items()},
    **RESHAPING,
    np.linalg.norm: partial(_computed, np.linalg.norm, _norm),
}
NUMPY.update({**FOLLOWED, "operator": _operator})
