"""The expressions that traced code builds. Equal expressions are one node."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiref.proof.taylor.models import Model
from epiref.proof.traces import Step, Trace, apply

Term: TypeAlias = "Node | float"
# What a node can depend on: the pair that is traced, another pair in its array, and the array's
# length or extremes.
OWN, OTHER, BATCH = "own", "other", "batch"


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
        self.sources: frozenset[str] = frozenset().union(*(part.sources for part in arguments))

    @property
    def is_foreign(self) -> bool:
        """Whether it depends on more than the pair that is traced."""
        return not self.sources <= {OWN}

    @property
    def constant(self) -> float | None:
        return float.fromhex(self.data[0]) if self.operation == "constant" else None

    @property
    def opposite_of(self) -> "Node | None":
        """The truth value that this one negates, if it is written so."""
        negates = self.operation == "subtract" and self.arguments[0].constant == 1
        return self.arguments[1] if negates else None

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
        self.own_pair, self.other_pair = self._pair(OWN), self._pair(OTHER)

    def _pair(self, source: str) -> list[Node]:
        nodes = [self.node("input", data=(place, source)) for place in range(4)]
        for node, limit in zip(nodes, (90.0, 180.0) * 2, strict=True):
            node.model = Model.between(np.array([-limit]), np.array([limit]))
            node.sources = frozenset([source])
        return nodes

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
        node = self.node("between", data=(low, high, tag.serial))
        node.sources = tag.sources
        return node

    def of_batch(self, low: float, high: float, tag: object) -> Node:
        """Some number within limits that the whole array decides, such as its length."""
        node = self.node("between", data=(low, high, BATCH, tag))
        node.sources = frozenset([BATCH])
        return node


_DATA_KEPT = {"input": 1, "between": 2, "the batch": 1}  # the rest only tells nodes apart


def as_trace(result: Node) -> Trace:
    places: dict[Node, int] = {}
    steps = []
    for node in result.in_order():
        places[node] = len(places)
        data = node.data[: _DATA_KEPT.get(node.operation)]
        steps.append(Step(node.operation, tuple(places[part] for part in node.arguments), data))
    return Trace(tuple(steps))
