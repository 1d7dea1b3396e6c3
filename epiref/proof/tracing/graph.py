"""The expressions that traced code builds. Equal expressions are one node."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiref.proof.taylor.models import Model
from epiref.proof.traces import Step, Trace, apply

Term: TypeAlias = "Node | float"


class Span(NamedTuple):
    """The values that a node can have."""

    low: float
    high: float
    may_be_nan: bool

    @property
    def largest(self) -> float:
        return max(abs(self.low), abs(self.high))


def builder(operation: str) -> Callable[..., "Node"]:
    """A function that makes a node of this operation from its arguments."""
    return lambda x, *others: x.then(operation, *others)


class Node:
    """One operation on other nodes, in double precision."""

    def __init__(
        self, graph: "Graph", operation: str, arguments: tuple["Node", ...], data: tuple[Any, ...]
    ) -> None:
        self.graph, self.operation, self.arguments, self.data = graph, operation, arguments, data
        self.serial = len(graph.nodes)
        self.model: Model | None = None

    @property
    def constant(self) -> float | None:
        return float.fromhex(self.data[0]) if self.operation == "constant" else None

    def limits(self) -> Span:
        """Its values on the whole globe."""
        with np.errstate(all="ignore"):
            for node in self.in_order(lambda node: node.model is None):
                models = [argument.model for argument in node.arguments if argument.model]
                node.model = apply(node.operation, models, node.data, 1)
        assert self.model
        return Span(float(self.model.low[0]), float(self.model.high[0]), bool(self.model.nan[0]))

    def in_order(self, wanted: Callable[["Node"], bool] = bool) -> Iterator["Node"]:
        """The nodes that it is made of, each after its arguments."""
        seen: set[Node] = set()
        stack = [(self, False)]
        while stack:
            node, ready = stack.pop()
            if ready:
                yield node
            elif node not in seen and wanted(node):
                seen.add(node)
                stack += [(node, True), *((part, False) for part in reversed(node.arguments))]

    def then(self, operation: str, *others: Term, data: tuple[Any, ...] = ()) -> "Node":
        """An operation with this node as its first argument."""
        return self.graph.node(operation, self, *others, data=data)

    __add__ = builder("add")
    __sub__ = builder("subtract")
    __mul__ = builder("multiply")
    __truediv__ = builder("divide")
    __neg__ = builder("negative")
    __abs__ = builder("absolute")
    __lt__ = builder("less")
    __le__ = builder("at most")
    equals = builder("equal")
    choose = builder("select")  # the first argument where this is true, else the second

    def __gt__(self, other: Term) -> "Node":
        return self.graph.node("less", other, self)

    def __invert__(self) -> "Node":
        """The opposite of a truth value."""
        return self.graph.node("subtract", 1.0, self)


class Graph:
    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}
        self.inputs = [self.node("input", data=(place,)) for place in range(4)]
        for node, limit in zip(self.inputs, (90.0, 180.0) * 2, strict=True):
            node.model = Model.between(np.array([-limit]), np.array([limit]))

    def node(self, operation: str, *terms: Term, data: tuple[Any, ...] = ()) -> Node:
        arguments = tuple(map(self.of, terms))
        key = operation, arguments, data
        if key not in self.nodes:
            self.nodes[key] = Node(self, operation, arguments, data)
        return self.nodes[key]

    def of(self, term: Term) -> Node:
        return term if isinstance(term, Node) else self.node("constant", data=(float(term).hex(),))

    def between(self, low: float, high: float, tag: Node) -> Node:
        """Some number within limits, which may differ for each tag."""
        return self.node("between", data=(low, high, tag.serial))


def as_trace(result: Node) -> Trace:
    places: dict[Node, int] = {}
    steps = []
    for node in result.in_order():
        places[node] = len(places)
        data = node.data[:2] if node.operation == "between" else node.data
        steps.append(Step(node.operation, tuple(places[part] for part in node.arguments), data))
    return Trace(tuple(steps))
