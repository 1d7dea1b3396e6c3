"""Each branch as a number that is positive on it, by which a pair that takes it can be found."""

from collections.abc import Iterable, Iterator
from functools import reduce

from epiref.proof.traces import RELATIONS, Trace
from epiref.proof.tracing.graph import OWN, Node, as_trace

Branch = tuple[tuple[Node, bool], ...]  # conditions, and whether each holds


def margins(branches: Iterable[Branch], answer: Node) -> tuple[Trace, ...]:
    """Those of the branches that were followed, and of the special cases within the answer."""
    steps = (node for node in answer.in_order() if node.sources == {OWN})
    cases = (((case, True),) for node in steps for case in _special_cases(node))
    return tuple(dict.fromkeys(_of_branch(branch) for branch in (*branches, *cases) if branch))


def _special_cases(node: Node) -> Iterator[Node]:
    """Where an operation jumps, turns a corner, leaves its table or makes NaN."""
    operation, x = node.operation, (node.arguments or (node,))[-1]
    if operation in ("maximum", "minimum"):
        yield from (node.arguments[0] < x, x < node.arguments[0])
    elif operation in RELATIONS:
        yield from (node, ~node)
    elif operation in ("steps", "interpolate"):
        yield from (x < node.data[0][0], x > node.data[0][-1])
    elif operation in ("sqrt", "log", "power") and node.limits().may_be_nan:
        yield x < 0
    elif operation in ("asin", "acos") and node.limits().may_be_nan:
        yield abs(x) > 1
    elif operation == "absolute" or (operation == "divide" and x.constant is None):
        yield x.equals(0.0)


def _of_branch(branch: Branch) -> Trace:
    each = (_margin(condition) if holds else -_margin(condition) for condition, holds in branch)
    return as_trace(reduce(lambda x, y: x.then("minimum", y), each))


def _margin(truth: Node) -> Node:
    """A number that rises towards the pairs where a condition holds, and is positive there."""
    if truth.opposite_of:
        return -_margin(truth.opposite_of)
    if truth.operation in RELATIONS:
        gap = truth.arguments[1] - truth.arguments[0]
        return -abs(gap) if truth.operation == "equal" else gap
    if truth.operation in ("minimum", "maximum"):
        return _margin(truth.arguments[0]).then(truth.operation, _margin(truth.arguments[1]))
    return truth - 0.5
