"""Refusing operations that Python does by itself, of which a stand-in is never told.

These are `is`, which tells a stand-in from the number that it stands for, and slicing or counting a
Python list that has an item for each pair. They are found in the bytecode, and their operands are
looked up just before the line runs.
"""

import builtins
import dis
import inspect
from collections import defaultdict
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from numbers import Number
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

from epiref.proof.tracing.batches import LAYOUT
from epiref.proof.tracing.patching import is_patch
from epiref.proof.tracing.paths import CodePath
from epiref.proof.tracing.symbols import is_symbol

_UNKNOWN = object()  # the value of an operand that is only worked out as its line runs
_LOADS_OF_NAMES = ("LOAD_FAST", "LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
_COUNTING_METHODS = ("count", "index")


class _Operand(NamedTuple):
    """A dotted name such as `self.unit`, or a constant, or else neither."""

    names: tuple[str, ...] = ()
    constant: Any = _UNKNOWN


class _Line(NamedTuple):
    identity_tests: list[list[_Operand]]  # the two sides of each `is`
    counted: list[_Operand]  # whatever is sliced, or asked for `.count` or `.index`
    assigned: set[str]  # names whose values may change as the line runs


def check_operands(frame: FrameType, path: CodePath) -> None:
    """Refuse the line that is about to run, if it may treat stand-ins unlike real values."""
    line = _read_lines(frame.f_code).get(frame.f_lineno)
    if line is None:
        return
    for sides in line.identity_tests:
        values = [_look_up(side, frame, line.assigned) for side in sides]
        all_are_real = not any(map(_may_be_a_stand_in, values))
        if not all_are_real and not any(map(_is_never_a_number, values)):
            path.refuse("it may compare numbers with `is`, which cannot be traced")
    if path.length_escaped:
        for operand in line.counted:
            value = _look_up(operand, frame, set())
            is_new_list = type(value) in (list, tuple) and id(value) not in path.older_objects
            if is_new_list and len(value) == len(LAYOUT):
                path.refuse("it slices or counts a list that has an item for each pair")


def _may_be_a_stand_in(value: Any) -> bool:
    """A real array is included, since the code sees a view of it while it is traced."""
    return value is _UNKNOWN or is_symbol(value) or is_patch(value) or isinstance(value, np.ndarray)


def _is_never_a_number(value: Any) -> bool:
    """Whether a value is None, True, a sentinel or the like, which nothing stands in for."""
    if _may_be_a_stand_in(value):
        return False
    return isinstance(value, bool | Enum) or not isinstance(value, Number | np.generic)


def _look_up(operand: _Operand, frame: FrameType, assigned: set[str]) -> Any:
    """Find an operand's value without running any of the user's code, such as a property."""
    if not operand.names:
        return operand.constant
    if not assigned.isdisjoint(operand.names):
        return _UNKNOWN
    name, *attributes = operand.names
    scopes = frame.f_locals, frame.f_globals, vars(builtins)
    value = next((scope[name] for scope in scopes if name in scope), _UNKNOWN)
    for attribute in attributes:
        value = inspect.getattr_static(value, attribute, _UNKNOWN)
        if hasattr(type(value), "__get__"):
            return _UNKNOWN
    return value


@lru_cache(maxsize=1024)
def _read_lines(code: CodeType) -> dict[int | None, _Line]:
    """Find the lines of a function that test identity, slice or count."""
    lines: dict[int | None, _Line] = defaultdict(lambda: _Line([], [], set()))
    stack: list[_Operand] = []  # the top of Python's stack, as far down as it is known
    for step, following in pairwise(dis.get_instructions(code)):
        line = lines[step.positions.lineno if step.positions else None]
        if step.is_jump_target:
            stack = []
        top = [*[_Operand()] * 4, *stack]
        if step.opname == "IS_OP":
            line.identity_tests.append(top[-2:])
        elif step.opname in ("BINARY_SLICE", "STORE_SLICE"):
            line.counted.append(top[-3])
        elif step.opname == "BUILD_SLICE" and "SUBSCR" in following.opname:
            line.counted.append(top[-1 - step.argval])
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _COUNTING_METHODS:
            line.counted.append(top[-1])
        elif step.opname.startswith("STORE"):
            line.assigned.update(_names_in(step))
        stack = _stack_after(step, stack)
    return {number: line for number, line in lines.items() if line.identity_tests or line.counted}


def _stack_after(step: dis.Instruction, stack: list[_Operand]) -> list[_Operand]:
    """Follow the loads of names and constants. After any other instruction, nothing is known."""
    if step.opname == "EXTENDED_ARG":
        return stack
    if step.opname.startswith("LOAD") and "CONST" in step.opname:
        return [*stack, _Operand(constant=step.argval)]
    if step.opname.startswith(_LOADS_OF_NAMES):
        return [*stack, *(_Operand((name,)) for name in _names_in(step))]
    if step.opname == "LOAD_ATTR" and stack and stack[-1].names:
        return [*stack[:-1], _Operand((*stack[-1].names, step.argval))]
    return []


def _names_in(step: dis.Instruction) -> tuple[str, ...]:
    """The names that an instruction loads or stores. From Python 3.13 there may be two."""
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)
