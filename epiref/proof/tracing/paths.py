"""One call of the code under trace, which takes one way through its branches."""

import math
import operator
import sys
import sysconfig
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import PurePath
from types import CodeType, FrameType
from typing import ClassVar, NoReturn

import numpy as np

from epiref.proof.traces import Refusal
from epiref.proof.tracing.graph import Graph, Node, Span

_MOST_REPEATS = 8  # of one test, on ever new values
_MOST_CELLS = 4096
_MOST_NODES = 200_000
_ARITHMETIC = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
_ORDERINGS = ("less", "at most")
# No stand-in can cause these, as it is never a key and is a real number by the time it indexes.
_REAL_ERRORS = (StopIteration, GeneratorExit, KeyError, ImportError)


class Untraceable(BaseException):
    """Ends a path. `except Exception` cannot catch it, and the path remembers if anything does."""


@cache
def is_users_code(file: str) -> bool:
    """Whether a file is the user's: not Python's, numpy's or the prover's."""
    path = PurePath(file)
    if any(map(path.is_relative_to, (PurePath(np.__file__).parent, PurePath(__file__).parents[1]))):
        return False
    library = path.is_relative_to(sysconfig.get_path("stdlib")) or file.startswith("<frozen")
    return not library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


class CodePath:
    """Takes the given choices at the first open branches, and False at any after them."""

    current: ClassVar["CodePath | None"] = None

    def __init__(self, graph: Graph, choices: Sequence[bool], arrays: bool) -> None:
        self.graph, self.choices, self.arrays = graph, choices, arrays
        self.endless = False  # set when the other paths are not worth trying
        self.taken: dict[Node, bool] = {}
        self.refusal: Refusal | None = None
        self._raised: list[BaseException] = []
        self.last_branch = Refusal("")
        self.caller: FrameType | None = None
        self._narrowed: dict[Node, tuple[float, float]] = {}
        self._tests: dict[tuple[tuple[CodeType, int], ...], Counter[Node]] = {}
        self._indices: dict[Node, float] = {}
        self._thread = threading.get_ident()

    def _frames(self) -> Iterator[FrameType]:
        frame: FrameType | None = sys._getframe()
        while frame and frame is not self.caller:
            if is_users_code(frame.f_code.co_filename):
                yield frame
            frame = frame.f_back

    def here(self, reason: str) -> Refusal:
        frame = next(self._frames(), None)
        if frame is None:
            return Refusal(reason)
        return Refusal(reason, frame.f_code.co_filename, frame.f_lineno)

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = self.refusal or self.here(reason)
        raise Untraceable

    def fail(self, error: Exception) -> NoReturn:
        """Raise what the real call raises."""
        self._raised.append(error)
        raise error

    def real_call_raises(self, error: BaseException) -> bool:
        """Whether real numbers on this path are sure to raise the same."""
        if isinstance(error, IndexError) and "out of" in str(error):
            return True
        return isinstance(error, _REAL_ERRORS) or any(error is known for known in self._raised)

    def check(self) -> "CodePath":
        """This path, if its stand-ins may still be used."""
        if CodePath.current is not self:
            (CodePath.current or self).refuse("it keeps a value from one call to the next")
        if threading.get_ident() != self._thread:
            self.refuse("it works in another thread")
        if self.refusal or len(self.graph.nodes) > _MOST_NODES:
            self.refuse("it does too many operations")
        return self

    def limits(self, node: Node) -> Span:
        """As `Node.limits`, narrowed by the branches taken."""
        low, high, nan = node.limits()
        return Span(*self._narrowed.get(node, (low, high)), nan)

    def decide(self, condition: Node, *, counted: bool = True) -> bool:
        """Whether a condition holds on this path."""
        if condition.operation == "subtract" and condition.arguments[0].constant == 1:
            return not self.decide(condition.arguments[1], counted=counted)
        if (known := self._known(condition)) is not None:
            return known
        if counted:
            self._refuse_endless_loop(condition)
        choice = len(self.taken) < len(self.choices) and self.choices[len(self.taken)]
        self.taken[condition] = choice
        self._narrow(condition, choice)
        return choice

    def _known(self, condition: Node) -> bool | None:
        if condition in self.taken:
            return self.taken[condition]
        low, high, _ = condition.limits()
        if low == high:
            return low > 0
        if condition.operation not in _ORDERINGS:
            return None
        x, y = map(self.limits, condition.arguments)
        strict = condition.operation == "less"
        always = x.high < y.low if strict else x.high <= y.low
        never = x.low >= y.high if strict else x.low > y.high
        if never:
            return False
        return True if always and not (x.may_be_nan or y.may_be_nan) else None

    def _narrow(self, condition: Node, choice: bool) -> None:
        if condition.operation not in _ORDERINGS:
            return
        smaller, larger = condition.arguments if choice else reversed(condition.arguments)
        x, y = self.limits(smaller), self.limits(larger)
        if choice or not (x.may_be_nan or y.may_be_nan):
            top, bottom = y.high, x.low
            if (condition.operation == "less") == choice:
                top, bottom = math.nextafter(top, -math.inf), math.nextafter(bottom, math.inf)
            self._narrowed[smaller] = x.low, min(x.high, top)
            self._narrowed[larger] = max(y.low, bottom), y.high

    def _refuse_endless_loop(self, condition: Node) -> None:
        """Refuse a loop that tests a new value each time round. A search of a table tests one."""
        self.last_branch = self.here("")
        place = tuple((frame.f_code, frame.f_lasti) for frame in self._frames())
        tested = self._tests.setdefault(place, Counter())
        tested[max(condition.arguments, key=lambda n: (n.constant is None, n.serial))] += 1
        if len(tested) > _MOST_REPEATS:
            self.endless = True
            self.refuse(
                "it has a loop whose course depends on the pair, as when it runs until it converges"
            )

    def index_value(self, node: Node) -> int:
        """The value that a whole number has on this path, as for an index into a table."""
        if (value := self._fixed_value(node, 4)) is not None:
            return int(value)
        low, high, nan = self.limits(node)
        if nan or not high - low <= _MOST_CELLS:
            self.refuse(f"it uses an index that may have over {_MOST_CELLS:,} values")
        self.last_branch = self.here("")
        first, last = math.ceil(low), math.floor(high)
        while first < last:
            middle = (first + last + 1) // 2
            under = self.decide(node < middle, counted=False)
            first, last = (first, middle - 1) if under else (middle, last)
        self._indices[node] = float(first)
        return first

    def _fixed_value(self, node: Node, depth: int) -> float | None:
        """A value that the branches taken have fixed, as that of i + 1 once i is an index."""
        if node in self._indices:
            return self._indices[node]
        if node.operation not in _ARITHMETIC or not depth:
            return node.constant
        x, y = (self._fixed_value(part, depth - 1) for part in node.arguments)
        return None if x is None or y is None else float(_ARITHMETIC[node.operation](x, y))


def current() -> CodePath:
    if CodePath.current is None:
        raise RuntimeError("a stand-in for a number was used after its trace had ended")
    return CodePath.current.check()
