"""The property `sets-its-values`: no answer of a compiled routine depends on leftover memory.

An audit starts each result at zero, and the stack is often zero too, so a routine that forgets to
set a value may be right by luck. Here the same pairs are run with other leftovers. Each run has a
new process, so a routine that keeps state on purpose goes through the same states each time.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from epiref.earth.pairs import Mask, Pairs
from epiref.evidence.calling.status import returned_lines
from epiref.evidence.properties.trials import Trial
from epiref.plugins.signature import Pick
from epiref.running.answers import Answers
from epiref.running.host import restart_host
from epiref.running.routine import Routine, RoutineCaller
from epiref.sampling.space import Lines
from epiref.search.record import Record
from epiref.search.shrink import shrink

if TYPE_CHECKING:
    from epiref.compiled.building import Build

# What a result starts at. It is positive, since SAC reads a negative one as "do not compute this".
_LEFTOVER = 777.0
_STACK_FILLERS = (0x41, 0xC1)  # as single-precision numbers, about 12 and −24
_PAIRS_TO_TELL_INPUTS = 32


@dataclass(frozen=True)
class _Start:
    """What memory holds as each call starts."""

    build: "Build"
    preset: Mapping[str, float] = field(default_factory=dict)
    stack_filler: int = 0

    def run(self, caller: RoutineCaller, keys: list[Pick], lines: Lines) -> Answers:
        """Call the routine in a new process, and read some of its items."""
        routine = Routine.in_new_host(caller.routine.name, self.build, os.devnull)
        fresh = replace(caller, routine=routine)
        try:
            return fresh.read(keys, lines.columns, self.preset, self.stack_filler)
        finally:
            restart_host(routine)


def try_leftover_memory(record: Record) -> Iterator[Trial]:
    """Yield one trial: of the first leftover that changes an answer, or else a clean one.

    There is none for other kinds of code, or for a routine that differs from run to run anyway.
    """
    caller = record.job.subject.caller
    if not isinstance(caller, RoutineCaller) or None in caller.picked:
        return
    lines = returned_lines(record).lines
    if not lines.size:
        return
    clean = _Start(caller.routine.build)
    keys = _results(caller, clean, lines.take(slice(_PAIRS_TO_TELL_INPUTS)))
    usual = clean.run(caller, keys, lines)
    if _differ(usual, clean.run(caller, keys, lines)).any():
        return

    tried = np.arange(lines.size) < usual.tested
    for before, after in _starts_to_compare(caller, clean, keys):
        expected = usual if before == clean else before.run(caller, keys, lines)
        answers = after.run(caller, keys, lines)
        if not (broken := _differ(expected, answers)).any():
            continue
        row = int(broken.argmax())
        if row not in answers.reasons:  # a crash or a hang is too slow to repeat
            simplest = _simplest_line(record, lines.take(slice(row, row + 1)), keys, before, after)
            again = [start.run(caller, keys, simplest) for start in (before, after)]
            if _differ(*again)[0]:
                lines, (expected, answers) = simplest, again
                tried = broken = np.ones(1, dtype=bool)
        yield Trial(lines, tried, broken, partial(_describe, keys, after, expected, answers))
        return
    yield Trial(lines, tried, np.zeros(lines.size, dtype=bool), lambda row: "")


def _results(caller: RoutineCaller, clean: _Start, ordinary: Lines) -> list[Pick]:
    """List the items that are judged, and the other real numbers that the routine gives.

    An argument that the routine reads on every ordinary pair is an input, such as a radius for
    which 0 stands for the default.
    """
    interface, keys = caller.routine.interface, list(dict.fromkeys(caller.picked))
    reals = [x.name for x in interface.cells if interface.parameters[x.place].kind == "real"]
    others = [name for name in reals if name in caller.result and name not in keys]
    every = [*keys, *others]
    for name in _without_inputs(caller, list(others)):
        preset = replace(clean, preset={name: _LEFTOVER})
        if not _differ(*(x.run(caller, every, ordinary) for x in (clean, preset))).all():
            keys.append(name)
    return keys


def _without_inputs(caller: RoutineCaller, keys: list[Pick]) -> list[str]:
    """Keep the arguments that get neither a coordinate nor a value from --arg."""
    interface, calling = caller.routine.interface, caller.calling
    inputs = {*interface.coordinates(calling), *interface.given(calling)}
    return [key for key in keys if isinstance(key, str) and key not in inputs]


def _starts_to_compare(
    caller: RoutineCaller, clean: _Start, keys: list[Pick]
) -> Iterator[tuple[_Start, _Start]]:
    """Yield pairs of starts that must give the same answers.

    Filling the stack works for any library, but misses a variable whose place an earlier callee
    has used. A build with junk finds that too.
    """
    from epiref.compiled.junk_build import without_and_with_junk

    if arguments := _without_inputs(caller, keys):
        yield clean, replace(clean, preset=dict.fromkeys(arguments, _LEFTOVER))
    for filler in _STACK_FILLERS:
        yield clean, replace(clean, stack_filler=filler)
    if builds := without_and_with_junk(clean.build):
        yield _Start(builds[0]), _Start(builds[1])


def _differ(first: Answers, second: Answers) -> Mask:
    """Mark the pairs that were tried in both runs, and for which any item differs."""
    differ: Mask = _items_differ(first, second).sum(axis=1) > 0
    differ[min(first.tested, second.tested) :] = False
    return differ


def _items_differ(first: Answers, second: Answers) -> Mask:
    return ~np.isclose(first.values, second.values, rtol=0, atol=0, equal_nan=True)


def _simplest_line(
    record: Record, line: Lines, keys: list[Pick], before: _Start, after: _Start
) -> Lines:
    """Find a line with few digits on which two starts still give different answers."""
    caller = record.job.subject.caller
    assert isinstance(caller, RoutineCaller)

    def shows(pairs: Pairs) -> Mask:
        lines = record.moved_to(line, pairs)
        inside = record.job.source.holds(lines)
        runs = [start.run(caller, keys, lines.take(inside)) for start in (before, after)]
        inside[inside] = _differ(*runs)
        return inside

    return record.moved_to(line, Pairs.of([shrink(line.pairs.row(0), shows)]))


def _describe(keys: list[Pick], start: _Start, usual: Answers, answers: Answers, row: int) -> str:
    """Say what the routine does wrong at one pair, in words that follow "it"."""
    column = int(_items_differ(usual, answers)[row].argmax())
    key, value = keys[column], answers.values[row, column]
    if isinstance(key, str) and value == start.preset.get(key):
        return f"leaves {key} as the caller had it"
    cause = "reads a result" if start.preset else "uses a local variable"
    if row in answers.reasons:
        return f"{cause} before setting it, and with other leftovers {answers.reasons[row]}"
    name, expected = key or "its return value", usual.values[row, column]
    digits = 7 if f"{expected:.7g}" != f"{value:.7g}" else 17
    return (
        f"{cause} before setting it: {name} is {expected:.{digits}g} or {value:.{digits}g}, "
        "according to what was left in memory"
    )
