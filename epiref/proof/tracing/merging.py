"""Joining the results of a branch's two sides into one expression, sharing what they share."""

import math
from bisect import bisect_left, bisect_right
from contextlib import suppress
from functools import cache

from epiref.proof.tracing.graph import Node

_DEEPEST = 200
_LEAVES = ("input", "constant", "between", "unknown", "the batch")
_StepTable = tuple[tuple[float, ...], tuple[float, ...]]


def merged(condition: Node, yes: Node | None, no: Node | None) -> Node | None:
    """The value of either side, as the condition decides. None is a side with no answer."""
    if yes is None or no is None:
        return yes or no
    if condition.operation == "equal":  # as in `latitude or 0.0`, which changes nothing
        variable, constant = sorted(condition.arguments, key=lambda n: n.constant is not None)
        if constant.constant is not None and (
            _substituted(yes, variable, constant) is _substituted(no, variable, constant)
        ):
            return no

    @cache
    def join(a: Node, b: Node, depth: int) -> Node:
        if a is b:
            return a
        if table := _as_look_up(condition, a, b):
            return table
        alike = (a.operation, a.data) == (b.operation, b.data) and a.operation not in _LEAVES
        if not alike or depth > _DEEPEST or _built_on(a, b) or _built_on(b, a):
            return condition.choose(a, b)
        parts = (join(x, y, depth + 1) for x, y in zip(a.arguments, b.arguments, strict=True))
        return a.graph.node(a.operation, *parts, data=a.data)

    return join(yes, no, 0)


def _built_on(a: Node, b: Node) -> bool:
    return any(part is b or b in part.arguments for part in a.arguments)


def _substituted(root: Node, old: Node, new: Node) -> Node:
    """An expression with a constant put in, and worked out as far as it then can be."""
    copies = {old: new}
    for node in root.in_order(lambda node: node.serial > old.serial):
        parts = tuple(copies.get(part, part) for part in node.arguments)
        if parts != node.arguments:
            copies[node] = _folded(node.graph.node(node.operation, *parts, data=node.data))
    return copies.get(root, root)


def _folded(node: Node) -> Node:
    values = [part.constant for part in node.arguments]
    if None in values:
        return node
    name = "pow" if node.operation == "power" else node.operation
    if hasattr(math, name):
        with suppress(ValueError, OverflowError):
            return node.graph.of(getattr(math, name)(*values, *node.data))
    low, high, nan = node.limits()
    return node.graph.of(low) if low == high and not nan else node


def _as_look_up(condition: Node, yes: Node, no: Node) -> Node | None:
    """A choice among constants by the size of one number, as a single look-up."""
    if condition.operation not in ("less", "at most"):
        return None
    first, second = condition.arguments
    strict = condition.operation == "less"
    if second.constant is not None:
        x, edge, under, over, just_above = first, second.constant, yes, no, not strict
    elif first.constant is not None:
        x, edge, under, over, just_above = second, first.constant, no, yes, strict
    else:
        return None
    below, above = _step_table(under, x), _step_table(over, x)
    if not (below and above and math.isfinite(edge)) or x.limits().may_be_nan:
        return None
    edge = math.nextafter(edge, math.inf) if just_above else edge
    kept, passed = bisect_left(below[0], edge), bisect_right(above[0], edge)
    edges = (*below[0][:kept], edge, *above[0][passed:])
    return x.then("steps", data=(edges, (*below[1][: kept + 1], *above[1][passed:])))


def _step_table(node: Node, x: Node) -> _StepTable | None:
    """The edges and values of a node that is a constant, or a look-up by x."""
    value = node.constant
    if value is not None and math.isfinite(value) and value.hex() != (-0.0).hex():
        return (), (value,)
    if node.operation == "steps" and node.arguments[0] is x:
        return node.data[0], node.data[1]
    return None
