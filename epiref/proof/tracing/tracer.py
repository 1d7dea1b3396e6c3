"""Tracing a function: one call for each way through its branches, with the results joined."""

import gc
import math
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.errors import summarise
from epiref.proof.traces import Refusal, Trace
from epiref.proof.tracing.arrays import BOOL, FLOAT, NumpyArray, kind_of, nodes_of
from epiref.proof.tracing.graph import Graph, Node, as_trace
from epiref.proof.tracing.merging import merged
from epiref.proof.tracing.patching import patched
from epiref.proof.tracing.paths import CodePath, Untraceable
from epiref.proof.tracing.symbols import Number, is_symbol
from epiref.proof.tracing.watching import Line, State, Watch, lines_run

Evaluate = Callable[[Any, Any, Any, Any], Any]
_ORDINARY_PAIR = (24.13, 121.77, 25.03, 121.52)
_MOST_PATHS = 5000
_MOST_PATHS_IN_PART = 200  # of code that has a branch which cannot be traced
_MOST_STEPS = 2000
_NOT_REPEATABLE = Refusal("it does not do the same on every call")
_one_at_a_time = threading.RLock()


class _Refused(Exception):
    """No branch of the code can be trusted. Its argument is the refusal."""


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A collection would run other code, such as Hypothesis's timer, in mid-trace."""
    enabled = gc.isenabled()
    gc.disable()
    gc.unfreeze()  # patching looks for every holder of `math`, and cannot see a frozen one
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def trace(evaluate: Evaluate, style: str) -> Trace | Refusal:
    """The arithmetic by which a function finds a distance, or why it cannot be followed.

    Args:
        evaluate: takes lat1, lon1, lat2 and lon2 in degrees, and returns the distance in km. It is
            called on real numbers and then on stand-ins, and is traced like the code that it
            calls, so it should keep to arithmetic, `isinstance`, `getattr` and indexing.
        style: "arrays" gives it four arrays of one pair; "scalars" and "points", four floats.

    While it runs, `math` is patched throughout the process; every patch is undone. A branch that
    cannot be traced is kept in the trace, and stops only a proof whose domain reaches it.

    >>> trace(lambda *pair: math.gamma(pair[0]), "scalars").reason
    'it uses math.gamma, which cannot be traced'
    """
    arrays = style == "arrays"
    with (
        _one_at_a_time,
        _no_garbage_collection(),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.simplefilter("ignore")

        def call() -> None:
            with suppress(Exception):
                evaluate(*(np.array([value]) if arrays else value for value in _ORDINARY_PAIR))

        call()  # fills caches and finishes imports
        real_lines = lines_run(call)
        explorer = _Explorer(evaluate, arrays)
        try:
            with patched():
                result = explorer.explore()
        except _Refused as refused:
            refusal: Refusal = refused.args[0]
            return refusal
    if not explorer.answered or result is None:
        return explorer.refusals[0] if explorer.refusals else Refusal("it never returns a number")
    for code, line in real_lines:
        if (code, line) not in explorer.lines:
            hidden = Refusal("it runs other lines when it is traced", code.co_filename, line)
            return explorer.refusals[0] if explorer.refusals else hidden
    written = as_trace(result)
    if len(written.steps) > _MOST_STEPS:
        return Refusal(f"it does over {_MOST_STEPS:,} operations for one pair")
    return written


class _Explorer:
    def __init__(self, evaluate: Evaluate, arrays: bool) -> None:
        self.evaluate, self.arrays, self.graph = evaluate, arrays, Graph()
        self.lines: set[Line] = set()
        self.refusals: list[Refusal] = []
        self.answered = False
        self._checks: list[tuple[Sequence[bool], State, Node | None]] = []

    def explore(self) -> Node | None:
        """Every path, depth first, with False before True at each branch."""
        choices: dict[Node, bool] = {}  # the open branches, outermost first
        if_false: dict[Node, Node | None] = {}  # the result of each one's False side, once known
        for count in range(_MOST_PATHS):
            path, result = self._follow(choices)
            choices = dict(path.taken)
            while choices and choices[next(reversed(choices))]:
                condition, _ = choices.popitem()
                result = merged(condition, result, if_false.pop(condition))
            if not choices:
                for check in self._checks:
                    self._check_repeatable(*check)
                return result
            innermost = next(reversed(choices))
            choices[innermost], if_false[innermost] = True, result
            if self.refusals and count > _MOST_PATHS_IN_PART:
                raise _Refused(self.refusals[0])
        reason = f"it has over {_MOST_PATHS:,} ways through its branches"
        raise _Refused(replace(path.last_branch, reason=reason))

    def _follow(self, branches: dict[Node, bool]) -> tuple[CodePath, Node | None]:
        """One path. If it reaches new lines, it is run again, to see that it keeps no state."""
        choices = list(branches.values())
        path, watch, result = self._call(choices, with_state=False)
        if not path.refusal and not watch.lines <= self.lines:
            self._checks.append((choices, self._call(choices)[1].state, result))
            self._check_repeatable(*self._checks[-1])
        if path.endless or list(path.taken)[: len(branches)] != list(branches):
            raise _Refused(path.refusal or _NOT_REPEATABLE)
        self.lines |= watch.lines
        if path.refusal:
            self.refusals.append(path.refusal)
            return path, self.graph.node("unknown", data=(path.refusal,))
        self.answered |= result is not None and result.constant is None
        return path, result

    def _check_repeatable(self, choices: Sequence[bool], state: State, result: Node | None) -> None:
        """Refuse unless a path finds all as it was before, and gives what it gave."""
        path, watch, again = self._call(choices)
        for (code, name), before in state.items():
            if before != watch.state.get((code, name)):
                reason = f"it keeps state from one call to the next, in `{name}`"
                raise _Refused(Refusal(reason, code.co_filename, code.co_firstlineno))
        if path.refusal or again is not result:
            raise _Refused(path.refusal or _NOT_REPEATABLE)

    def _call(
        self, choices: Sequence[bool], with_state: bool = True
    ) -> tuple[CodePath, Watch, Node | None]:
        path = CodePath.current = CodePath(self.graph, choices, self.arrays)
        path.caller = sys._getframe()
        watch, result = Watch(path, with_state=with_state), None
        try:
            inputs = [
                NumpyArray(np.array([node], dtype=object), FLOAT) if self.arrays else Number(node)
                for node in self.graph.inputs
            ]
            with watch.on():
                value = self.evaluate(*inputs)
            result = _answer(path, value)
        except (Exception, Untraceable, SystemExit) as error:
            if not path.refusal and not path.real_call_raises(error):
                path.refusal = Refusal(f"when traced it raises {summarise(error)}")
        finally:
            CodePath.current = None
        return path, watch, result


def _answer(path: CodePath, value: Any) -> Node | None:
    if value is None:
        return None
    if not is_symbol(value) and not isinstance(value, float | int | np.ndarray | np.number | list):
        path.refuse(f"when traced it returns a {type(value).__name__}")
    nodes = nodes_of(value)
    if nodes.size != 1 or kind_of(value) == BOOL:
        path.refuse("when traced it does not return one number")
    node: Node = nodes.item()
    return None if node.constant is not None and math.isnan(node.constant) else node
