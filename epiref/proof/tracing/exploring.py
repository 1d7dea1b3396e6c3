"""Following every way through a function's branches, and joining the results into one."""

import copy
import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from epiref.earth.pairs import Pair
from epiref.errors import summarise
from epiref.proof.traces import Refusal, Trace, estimate
from epiref.proof.tracing.arrays import BOOL, FLOAT, NumpyArray, NumpyScalar, kind_of, nodes_of
from epiref.proof.tracing.batches import LAYOUT, SWAPPED_LAYOUT
from epiref.proof.tracing.counting import Variable, Variables
from epiref.proof.tracing.graph import BATCH, OTHER, OWN, Graph, Node, as_trace
from epiref.proof.tracing.margins import Branch
from epiref.proof.tracing.memory import Memory
from epiref.proof.tracing.merging import merged
from epiref.proof.tracing.numpy_functions import raised_errors
from epiref.proof.tracing.paths import ALONE, BY_THE_BATCH, CodePath, Refused, Untraceable
from epiref.proof.tracing.symbols import Number, has_symbol
from epiref.proof.tracing.watching import Line, Watch

Evaluate = Callable[[Any, Any, Any, Any], Any]
Choices = dict[Node, bool]
_MOST_PATHS = 5000
_MOST_PATHS_IN_PART = 200  # of code that has a branch which cannot be traced
_MOST_PATHS_SQUARED = 32  # of one pair, for each to be followed with every path of a second
NOT_REPEATABLE = "it does not do the same on every call"
_BY_THE_FORM = "its answer changes when one point is given as numbers and the other as arrays"
_POINTS = (0, 1), (2, 3)  # the places of each point's coordinates among the four


class Result(NamedTuple):
    """What the code gives on some of its paths."""

    distance: Node | None  # None if it never answers
    missing: Node  # whether it gives no answer

    @property
    def has_arithmetic(self) -> bool:
        """Whether any path works out a number, and is not refused."""
        nodes = (
            self.distance.in_order(lambda node: node.operation == "select") if self.distance else ()
        )
        ends = [self.distance, *(side for node in nodes for side in node.arguments[1:])]
        return any(end and end.operation not in ("select", "unknown", "constant") for end in ends)


@dataclass
class Explorer:
    """The paths of one function. `ordinary` is a pair that it answers."""

    evaluate: Evaluate
    arrays: bool
    memory: Memory
    ordinary: Pair

    def __post_init__(self) -> None:
        self.graph, self.errors = Graph(), raised_errors()
        self.lines: set[Line] = set()
        self.refusals: list[Refusal] = []
        self.branches: dict[Branch, None] = {}  # of the pair's own
        self.last_line = Refusal("")
        self._most_values_alone: Counter[Variable] = Counter()
        self._as_numbers: tuple[int, ...] = ()  # the coordinates of array code that are not arrays
        self._trace_of, self._usual = cache(as_trace), cache(self._holds_ordinarily)

    def explore(self, *, first_call: bool = False, may_fill: bool = True) -> Result:
        """The result for a pair, whatever array it is in. Each call may be made the first."""
        self._first_call, self._may_fill = first_call, may_fill
        self._endings: list[frozenset[tuple[Trace, bool]]] = []  # where a pair alone gets no number
        self._others: dict[frozenset[tuple[Node, bool]], tuple[set[Node], set[Node]]] = {}
        self._abridged = False
        alone, paths = self._every_path(ALONE)
        assert alone
        if not self.arrays or not alone.has_arithmetic:
            return alone
        self._abridged = paths > _MOST_PATHS_SQUARED
        first, second = (self._in_batch(layout, alone) for layout in (LAYOUT, SWAPPED_LAYOUT))
        by_the_batch = replace(self.last_line, reason=BY_THE_BATCH)
        in_batch = self._joined(self._either(by_the_batch, "place"), first, second)
        result = self._joined(self._either(by_the_batch, "length"), alone, in_batch) or alone
        if self._abridged:  # too many paths to follow twice more
            return result
        known = [None, alone.distance, result.distance]
        for point in _POINTS:
            distance, where = self._beside_numbers(point)
            if distance not in known:  # then this distance must keep the bound too
                known.append(distance)
                either = self._either(replace(where, reason=_BY_THE_FORM), point)
                result = result._replace(distance=merged(either, distance, result.distance))
        return result

    def _beside_numbers(self, point: tuple[int, ...]) -> tuple[Node | None, Refusal]:
        """Trace array code with one point given as numbers, and give its distance and last line.

        This can only stop a proof: none claims this style of call, as the array holds just one
        pair. So code that fails in this style, or cannot be followed in it, simply gives None.
        """
        explorer = copy.copy(self)
        explorer.lines, explorer.refusals, explorer.branches = set(), [], {}
        explorer._as_numbers = point
        result, _ = explorer._every_path((OWN,) * len(LAYOUT))
        if result is None or explorer.refusals:
            return None, explorer.last_line
        return result.distance, explorer.last_line

    def _in_batch(self, layout: Sequence[str], alone: Result) -> Result:
        result, _ = self._every_path(layout)
        if not (result and result.has_arithmetic) or (self._abridged and result != alone):
            by_the_batch = replace(self.last_line, reason=BY_THE_BATCH)
            raise Refused(self.refusals[-1] if self.refusals else by_the_batch)
        return result

    def _every_path(self, layout: Sequence[str]) -> tuple[Result | None, int]:
        """Depth first, with False before True at each branch. Also gives the number of paths."""
        choices: Choices = {}  # the open branches, outermost first
        if_false: dict[Node, Result | None] = {}  # the result of each one's False side, once known
        refused = len(self.refusals)
        for count in range(1, _MOST_PATHS):
            path, result = self._follow(choices, layout)
            choices = dict(path.taken)
            while choices and choices[next(reversed(choices))]:
                condition, _ = choices.popitem()
                other_side = if_false.pop(condition)
                if condition.is_foreign:
                    where = replace(path.places[condition], reason=BY_THE_BATCH)
                    condition = self._either(where, condition)
                result = self._joined(condition, result, other_side)
            if not choices:
                return result, count
            innermost = next(reversed(choices))
            choices[innermost], if_false[innermost] = True, result
            if len(self.refusals) > refused and count > _MOST_PATHS_IN_PART and layout == ALONE:
                raise Refused(self.refusals[refused])
        reason = f"it has over {_MOST_PATHS:,} ways through its branches"
        raise Refused(replace(path.places[innermost], reason=reason))

    def _either(self, where: Refusal, tag: object) -> Node:
        """A branch that the pair does not decide, of which both sides must keep the bound."""
        choice = self.graph.node("the batch", data=(where, tag))
        choice.sources = frozenset([BATCH])
        return choice > 0.5

    def _joined(self, condition: Node, yes: Result | None, no: Result | None) -> Result | None:
        if yes is None or no is None or yes == no:
            return yes or no
        missing = yes.missing
        if no.missing is not missing:
            missing = condition.choose(missing, no.missing)
        return Result(merged(condition, yes.distance, no.distance), missing)

    def _follow(self, choices: Choices, layout: Sequence[str]) -> tuple[CodePath, Result | None]:
        """Follow one path. A path that is refused has an unknown result, and is never left out.

        A path has no result only if it is sure to give no answer, and its second pair would get
        no number alone either. The proof looks at that pair if it is in the domain.
        """
        usual = self._usual if self._abridged else None
        path = CodePath(self.graph, list(choices.values()), layout=layout, usual=usual)
        distance = self._call(path)
        if path.endless or list(path.taken)[: len(choices)] != list(choices):
            raise Refused(path.refusal or path.here(NOT_REPEATABLE))
        self._note_branches(path)
        if distance is not None and not path.refusal:
            self.last_line = path.last_line
            return path, Result(distance, self.graph.of(0.0))
        if not path.in_batch:
            self._endings.append(self._choices_of(path, OWN))
        elif path.refusal and not path.sure_to_raise:
            if self._abridged:  # no other path shows what this one does to the second pair
                raise Refused(path.refusal)
        elif self._other_pair_ends(path):
            return path, None
        if not path.refusal:
            return path, Result(None, self.graph.of(1.0))
        self.refusals.append(path.refusal)
        return path, Result(self.graph.node("unknown", data=(path.refusal,)), self.graph.of(0.0))

    def _note_branches(self, path: CodePath) -> None:
        own = tuple(item for item in path.taken.items() if not item[0].is_foreign)
        masks = (mask for mask in path.masks if mask.sources == {OWN})
        self.branches |= dict.fromkeys([own, *(((m, c),) for m in masks for c in (True, False))])

    def _choices_of(self, path: CodePath, source: str) -> frozenset[tuple[Trace, bool]]:
        """The choices that one pair made, written so that they are the same for either."""
        taken = path.taken.items()
        return frozenset(
            (self._trace_of(x), choice) for x, choice in taken if x.sources == {source}
        )

    def _other_pair_ends(self, path: CodePath) -> bool:
        """Whether the second pair of a path would get no number if it were alone."""
        choices = self._choices_of(path, OTHER)
        return any(ending <= choices for ending in self._endings)

    def _holds_ordinarily(self, condition: Node) -> bool:
        return bool(estimate(as_trace(condition), list(np.array(self.ordinary))))

    def _call(self, path: CodePath) -> Node | None:
        if self._first_call:
            self.memory.restore()
        CodePath.current, path.caller, distance = path, sys._getframe(), None
        path.older_objects = self.memory.seen
        variables = Variables(path, self._most_values_alone) if self.arrays else None
        watch = Watch(path, self.memory, variables, strict=not self._first_call)
        try:
            inputs = self._inputs(path)
            with watch.on():
                value = self.evaluate(*inputs)
            distance = self._distance(path, value)
        except (Exception, Untraceable, SystemExit) as error:
            if not path.refusal and not any(error is known for known in path.raised):
                path.refusal = path.here(f"when traced it raises {summarise(error)}")
        finally:
            CodePath.current = None
        self.lines |= watch.lines
        self.memory.check(may_fill=self._may_fill, first_call=self._first_call)
        if raised_errors() - self.errors:
            raise Refused(path.here("it has numpy raise errors in the calls that follow"))
        return distance

    def _inputs(self, path: CodePath) -> list[Any]:
        if not self.arrays:
            return [Number(node) for node in self.graph.own_pair]
        pairs = {OWN: self.graph.own_pair, OTHER: self.graph.other_pair}
        rows = [pairs[source] for source in path.layout]
        inputs: list[Any] = [NumpyArray(np.array(x), FLOAT) for x in zip(*rows, strict=True)]
        for place in self._as_numbers:
            inputs[place] = NumpyScalar(np.asarray(self.graph.own_pair[place]), FLOAT)
        return inputs

    def _distance(self, path: CodePath, value: Any) -> Node | None:
        if path.text:
            path.refusal = path.text
        if value is None:
            return None
        if not has_symbol(value) and not isinstance(
            value, float | int | np.ndarray | np.number | list
        ):
            path.refuse(f"when traced it returns a {type(value).__name__}")
        nodes = nodes_of(value)
        count = len(path.layout)
        if nodes.size != count or max(nodes.shape, default=1) != count or kind_of(value) == BOOL:
            path.refuse("when traced it does not return one number for each pair")
        node: Node = self._own_answer(path, nodes.ravel()) if path.in_batch else nodes.item()
        return None if node.constant is not None and math.isnan(node.constant) else node

    def _own_answer(self, path: CodePath, nodes: Any) -> Node:
        """Each pair must get one answer wherever it stands, with nothing of the other in it."""
        own, other = ({*nodes[np.array(path.layout) == source]} for source in (OWN, OTHER))
        answer: Node = own.pop()
        if own or len(other) > 1 or answer.is_foreign:
            path.refuse(BY_THE_BATCH)
        if self._abridged:  # the second pair has few of its paths, so it must not feel the first
            choices = frozenset(item for item in path.taken.items() if item[0].is_foreign)
            course = other, path.tests_of_other
            if self._others.setdefault(choices, course) != course:
                raise Refused(path.here(BY_THE_BATCH))
        return answer
