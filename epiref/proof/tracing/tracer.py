"""Tracing a function: one call for each way through its branches, with the results joined."""

import gc
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from epiref.earth.pairs import Pair
from epiref.proof.traces import SHORT_ARRAYS, Refusal, Style, TracedCode
from epiref.proof.tracing.exploring import NOT_REPEATABLE, Evaluate, Explorer, Result
from epiref.proof.tracing.graph import as_trace
from epiref.proof.tracing.margins import margins
from epiref.proof.tracing.memory import Memory
from epiref.proof.tracing.paths import Refused
from epiref.proof.tracing.watching import Line, lines_run

_ORDINARY_PAIR = (24.13, 121.77, 25.03, 121.52)
_LONG_ARRAY = 1100
_MOST_STEPS = 2000
_one_at_a_time = threading.RLock()


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A collection would run other code, such as Hypothesis's timer, in mid-trace."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def trace(evaluate: Evaluate, style: str, ordinary: Pair = _ORDINARY_PAIR) -> TracedCode | Refusal:
    """The arithmetic by which a function finds a distance, or why it cannot be followed.

    Args:
        evaluate: takes lat1, lon1, lat2 and lon2 in degrees, and returns the distance in km. It is
            called on real numbers and then on stand-ins. What it has kept from earlier calls is
            taken as fixed, so it should not have been called yet.
        style: "arrays" gives it four arrays; "scalars" and "points", four floats.
        ordinary: a pair in the domain.

    While it runs, `math` and numpy are patched throughout the process; every patch is undone. A
    branch that cannot be traced is kept in the trace, and stops only a proof that reaches it,
    either with its own pair or with any other pair in the same array.

    >>> trace(lambda *pair: math.gamma(pair[0]), "scalars").reason
    'it uses math.gamma, which cannot be traced'
    """
    with (
        _one_at_a_time,
        _no_garbage_collection(),
        warnings.catch_warnings(record=True),
        np.errstate(**np.geterr()),
    ):
        memory = Memory(evaluate)
        try:
            real_lines = _real_calls(evaluate, style == "arrays", ordinary, memory)
            explorer = Explorer(evaluate, style == "arrays", memory, ordinary)
            with memory.patched():
                result = _on_any_call(explorer, memory)
            return _written(explorer, result, real_lines, cast("Style", style))
        except Refused as refused:
            refusal: Refusal = refused.args[0]
            return refusal


def _real_calls(evaluate: Evaluate, arrays: bool, pair: Pair, memory: Memory) -> list[Line]:
    """Fill caches and finish imports. Gives the lines that later calls run."""
    lines = []
    for count, length in enumerate((1, *SHORT_ARRAYS, _LONG_ARRAY) if arrays else (1, 1)):
        columns = [np.full(length, value) if arrays else value for value in pair]
        run = lines_run(partial(evaluate, *columns), memory)
        lines += run if count else []
        memory.check()
    return lines


def _on_any_call(explorer: Explorer, memory: Memory) -> Result:
    """Code that fills a cache must give the same with the cache empty as with it full."""
    result = explorer.explore()
    if memory.was_filled:
        others = explorer.explore(may_fill=False), explorer.explore(first_call=True)
        if any(other != result for other in others):
            raise Refused(replace(explorer.last_line, reason=NOT_REPEATABLE))
    return result


def _written(
    explorer: Explorer, result: Result, real_lines: list[Line], style: Style
) -> TracedCode:
    refusals, distance = explorer.refusals, result.distance
    if distance is None or not result.has_arithmetic:
        never = replace(explorer.last_line, reason="it never returns a number that it works out")
        raise Refused(refusals[0] if refusals else never)
    for code, line in real_lines:
        if (code, line) not in explorer.lines:
            hidden = Refusal("it runs other lines when it is traced", code.co_filename, line)
            raise Refused(refusals[0] if refusals else hidden)
    always = result.missing.constant == 0
    answer = distance if always else result.missing.choose(math.nan, distance)
    branches = margins(explorer.branches, answer)
    traced = TracedCode(as_trace(distance), as_trace(answer), branches, style)
    if len(traced.distance.steps) > _MOST_STEPS:
        raise Refused(
            replace(explorer.last_line, reason=f"it does over {_MOST_STEPS:,} operations")
        )
    return traced
