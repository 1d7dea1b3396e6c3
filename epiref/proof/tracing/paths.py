"""One call of the code under trace, which takes one way through its branches."""

import dis
import math
import operator
import sys
import sysconfig
import threading
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cache
from pathlib import PurePath
from types import CodeType, FrameType
from typing import ClassVar, NoReturn

import numpy as np

from epiref.proof.traces import Refusal
from epiref.proof.tracing.graph import OTHER, OWN, Graph, Node, Span

_MOST_REPEATS = 8  # of one test, on ever new values
_MOST_CELLS = 4096
_MOST_NODES = 200_000
_ARITHMETIC = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
_ORDERINGS = ("less", "at most")
_EPIREF = PurePath(__file__).parents[2]
ALONE = (OWN,)
BY_THE_BATCH = "its answer may depend on the length of the array, or on the other pairs in it"


class Untraceable(BaseException):
    """Ends a path. `except Exception` cannot catch it, and the path remembers if anything does."""


class Refused(BaseException):
    """No path of the code can be trusted. Its argument is the refusal."""


@cache
def is_users_code(file: str) -> bool:
    """Whether a file is under audit: not Python's, numpy's, or epiref's other than its methods."""
    path = PurePath(file)
    if path.is_relative_to(_EPIREF):
        return path.is_relative_to(_EPIREF / "methods")
    if path.is_relative_to(PurePath(np.__file__).parent):
        return False
    library = path.is_relative_to(sysconfig.get_path("stdlib")) or file.startswith("<frozen")
    return not library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def is_users_frame(frame: FrameType) -> bool:
    """Code that has no file, such as a dataclass's methods, belongs to its module."""
    file, names = frame.f_code.co_filename, frame.f_globals
    if file == "<string>":
        of_named_tuple = str(names.get("__name__")).startswith("namedtuple_")
        return not of_named_tuple and is_users_code(names.get("__file__") or file)
    return is_users_code(file)


class CodePath:
    """Takes the given choices at the first open branches, and False at any after them.

    Attributes:
        layout: which pair stands at each place of the arrays that the code is given.
        in_batch: whether they are long, with another pair in them.
        usual: if set, decides each branch that is the other pair's alone, which is then not open.
        tests_of_other: the conditions that `usual` has decided.
        taken: the open branches, with the choice made at each.
        masks: the truth values that numpy worked out, whether or not they were branched on.
        raised: the exceptions that real numbers on this path are sure to raise too.
        sure_to_raise: whether the path was refused on its way to a `raise` that nothing catches,
            as when it works out the message. It then gives no answer, whatever was not followed.
        text: where a coordinate was put in the message of an exception.
    """

    current: ClassVar["CodePath | None"] = None

    def __init__(
        self,
        graph: Graph,
        choices: Sequence[bool] = (),
        *,
        layout: Sequence[str] = ALONE,
        usual: Callable[[Node], bool] | None = None,
    ) -> None:
        self.graph, self.choices, self.layout, self.usual = graph, choices, layout, usual
        self.in_batch = layout != ALONE
        self.tests_of_other: set[Node] = set()
        self.taken: dict[Node, bool] = {}
        self.masks: dict[Node, None] = {}
        self.raised: list[BaseException] = []
        self.refusal: Refusal | None = None
        self.sure_to_raise = False
        self.text: Refusal | None = None
        self.endless = False  # set when the other paths are not worth trying
        self.length_escaped = False  # a real list or array may now have an item for each pair
        self.older_objects: Container[int] = ()  # by id: those that the call did not make
        self.places: dict[Node, Refusal] = {}  # of each open branch
        self.last_line = Refusal("")
        self.caller: FrameType | None = None
        self._narrowed: dict[Node, tuple[float, float]] = {}
        self._tests: dict[tuple[tuple[CodeType, int], ...], Counter[Node]] = {}
        self._indices: dict[Node, float] = {}
        self._thread = threading.get_ident()

    def frames(self) -> Iterator[FrameType]:
        """Those of the user's code, innermost first."""
        frame: FrameType | None = sys._getframe()
        while frame and frame is not self.caller:
            if is_users_frame(frame):
                yield frame
            frame = frame.f_back

    def here(self, reason: str) -> Refusal:
        """A refusal at the user's line that is running, or else at the last that ran."""
        if frame := next(self.frames(), None):
            return Refusal(reason, frame.f_code.co_filename, frame.f_lineno)
        return Refusal(reason, self.last_line.file, self.last_line.line)

    def refuse(self, reason: str) -> NoReturn:
        if not self.refusal:
            self.refusal = self.here(reason)
            has_handlers = any(frame.f_code.co_exceptiontable for frame in self.frames())
            self.sure_to_raise = self.is_about_to_raise() and not has_handlers
        raise Untraceable

    def is_about_to_raise(self) -> bool:
        """Whether the user's code runs on to a `raise` with no branch."""
        if frame := next(self.frames(), None):
            ends = ("RAISE", "JUMP", "RETURN", "FOR_ITER", "YIELD")
            for step in dis.get_instructions(frame.f_code):
                if step.offset >= frame.f_lasti and any(end in step.opname for end in ends):
                    return step.opname == "RAISE_VARARGS"
        return False

    def fail(self, error: Exception) -> NoReturn:
        """Raise what the real call raises."""
        self.raised.append(error)
        raise error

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
        if negated := condition.opposite_of:
            return not self.decide(negated, counted=counted)
        if {OWN, OTHER} <= condition.sources:
            self.refuse(BY_THE_BATCH)
        if (known := self._known(condition)) is not None:
            return known
        if self.usual and condition.sources == {OTHER}:
            self.tests_of_other.add(condition)
            return self.usual(condition)
        if counted and not condition.is_foreign:
            self._refuse_endless_loop(condition)
        choice = self._choose(condition)
        self._narrow(condition, choice)
        return choice

    def decide_for_any_pair(self, condition: Node) -> bool:
        """As `decide`, in a test of a whole array, where the other pair stands for all others.

        One of them may be south of 20° and another north of 30°, so no choice rules out the next.
        """
        if OWN in condition.sources:
            return self.decide(condition, counted=False)
        if negated := condition.opposite_of:
            return not self.decide_for_any_pair(negated)
        settled = self.settled(condition)
        return self._choose(condition) if settled is None else settled

    def settled(self, condition: Node) -> bool | None:
        """Whether a condition holds, if it has been chosen or is the same on the whole globe."""
        if negated := condition.opposite_of:
            return None if (holds := self.settled(negated)) is None else not holds
        if condition in self.taken:
            return self.taken[condition]
        low, high, _ = condition.limits()
        return low > 0 if low == high else None

    def _choose(self, condition: Node) -> bool:
        choice = len(self.taken) < len(self.choices) and self.choices[len(self.taken)]
        self.taken[condition], self.places[condition] = choice, self.here("")
        return choice

    def _known(self, condition: Node) -> bool | None:
        settled = self.settled(condition)
        if settled is not None or condition.operation not in _ORDERINGS:
            return settled
        x, y = map(self.limits, condition.arguments)
        strict = condition.operation == "less"
        always = x.high < y.low if strict else x.high <= y.low
        never = x.low >= y.high if strict else x.low > y.high
        if never:
            return False
        return True if always and not (x.may_be_nan or y.may_be_nan) else None

    def _narrow(self, condition: Node, choice: bool) -> None:
        if condition.operation not in _ORDERINGS or len(condition.sources) > 1:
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
        place = tuple((frame.f_code, frame.f_lasti) for frame in self.frames())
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
