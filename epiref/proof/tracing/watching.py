"""Watching the lines that traced code runs, for whatever could set it apart from a real call."""

import builtins
import dis
import itertools
import operator
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from types import CodeType, FrameType, GeneratorType, ModuleType
from typing import Any

import numpy as np

from epiref.errors import summarise
from epiref.proof.tracing.patching import BUILT_INS
from epiref.proof.tracing.paths import CodePath, is_users_code
from epiref.proof.tracing.symbols import is_symbol

Line = tuple[CodeType, int]
State = dict[tuple[CodeType, str], Any]
_MOST_LINES = 200_000  # on one path
_FORBIDDEN_FUNCTIONS = (
    type,
    id,
    dir,
    eval,
    exec,
    open,
    input,
    sys._getframe,
    sys.gettrace,
    sys.settrace,
)
_FORBIDDEN_NAMES = {"type", "__class__", "__getattribute__", "_getframe", "gettrace", "settrace"}
_FORBIDDEN_NAMES |= {"random", "urandom", "simplefilter", "filterwarnings"}
_FORBIDDEN_MODULES = {
    "random",
    "_random",
    "secrets",
    "uuid",
    "time",
    "datetime",
    "inspect",
    "gc",
    "ctypes",
}
_NOT_A_SEQUENCE = ("has no len()", "not iterable", "not subscriptable", "non-iterable")
_DEPTH = 4  # of the objects in which state is looked for


@contextmanager
def _line_hook(hook: Callable[..., Any]) -> Iterator[None]:
    earlier = sys.gettrace()
    sys.settrace(hook)
    try:
        yield
    finally:
        sys.settrace(earlier)


def lines_run(call: Callable[[], object]) -> list[Line]:
    """The user's lines that a real call runs."""
    lines: dict[Line, None] = {}

    def hook(frame: FrameType, event: str, _: Any) -> Any:
        if event == "line":
            lines[frame.f_code, frame.f_lineno] = None
        return hook if is_users_code(frame.f_code.co_filename) else None

    with _line_hook(hook):
        call()
    return list(lines)


class Watch:
    """A hook for `sys.settrace` over one path. It also puts stand-in built-ins in each module.

    Attributes:
        lines: those that ran.
        state: if asked for, what each function could see as it was first called.
    """

    def __init__(self, path: CodePath, *, with_state: bool) -> None:
        self.path, self.with_state = path, with_state
        self.lines: set[Line] = set()
        self.state: State = {}
        self._entered: set[CodeType] = set()
        self._injected: list[tuple[dict[str, Any], str]] = []
        self._count = 0

    @contextmanager
    def on(self) -> Iterator[None]:
        try:
            with _line_hook(self._hook):
                yield
        finally:
            for names, name in self._injected:
                names.pop(name, None)

    def _hook(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "call":
            if not is_users_code(frame.f_code.co_filename):
                return None
            self._enter(frame)
        elif event == "line":
            self._count += 1
            if self._count > _MOST_LINES:
                self.path.refuse(f"it runs over {_MOST_LINES:,} lines for one pair")
            if (frame.f_code, frame.f_lineno) not in self.lines:
                self.lines.add((frame.f_code, frame.f_lineno))
                self._check_names(frame)
        elif event == "exception" and not self.path.refusal and not self._is_real(argument[1]):
            self.path.refusal = self.path.here(f"when traced it raises {summarise(argument[1])}")
        return self._hook

    def _is_real(self, error: BaseException) -> bool:
        """Whether real numbers are sure to raise the same. If not, a handler could mislead us."""
        if self.path.real_call_raises(error):
            return True
        text = str(error) if isinstance(error, TypeError) else ""
        indexes_scalar = "NumpyScalar' object is not sub" in text  # a real one raises IndexError
        return any(words in text for words in _NOT_A_SEQUENCE) and not indexes_scalar

    def _enter(self, frame: FrameType) -> None:
        code, names = frame.f_code, frame.f_globals
        for name in BUILT_INS.keys() & set(code.co_names) - names.keys():
            names[name] = BUILT_INS[name]
            self._injected.append((names, name))
        if self.with_state and code not in self._entered:
            self._entered.add(code)
            visible = {name: names[name] for name in code.co_names if name in names}
            for name, value in (visible | dict(frame.f_locals)).items():
                self.state[code, name] = self._fingerprint(value, code, _DEPTH)

    def _check_names(self, frame: FrameType) -> None:
        for action, name in _names_by_line(frame.f_code).get(frame.f_lineno, ()):
            if action in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
                forbidden = name in _FORBIDDEN_NAMES
            else:
                scope = frame.f_globals if action == "LOAD_GLOBAL" else frame.f_locals
                forbidden = _sees_beyond_the_pair(scope.get(name, vars(builtins).get(name)))
            if forbidden:
                reason = f"it uses `{name}`, so its answer may depend on more than the pair"
                self.path.refuse(reason)

    def _fingerprint(self, value: Any, code: CodeType, depth: int) -> Any:
        """A fingerprint of a value, which changes if the code keeps count in it."""
        if is_symbol(value):
            return True if value._epiref_path is self.path else object()  # which equals nothing
        if isinstance(value, str | bytes | bytearray | int | float | complex | itertools.count):
            return repr(value)
        if isinstance(value, np.ndarray):
            return hash(value.tobytes()) if value.dtype != object else value.shape
        if isinstance(value, GeneratorType) and value.gi_frame:
            frame = value.gi_frame
            return frame.f_lasti, self._fingerprint(dict(frame.f_locals), code, depth)
        if isinstance(value, Iterator) and not hasattr(value, "__dict__"):
            return operator.length_hint(value)
        if not depth:
            return None
        return [self._fingerprint(member, code, depth - 1) for member in _members(value, code)]


def _members(value: Any, code: CodeType) -> list[Any]:
    """What a container or an object holds. Of a module, only what the code names."""
    if isinstance(value, list | tuple | deque | set):
        return list(value)
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, ModuleType):
        return [vars(value).get(name) for name in code.co_names]
    return list(_attributes(value, code).values())


def _attributes(value: Any, code: CodeType) -> dict[str, Any]:
    """An object's own attributes, and those of its classes that the code names."""
    kinds = value.__mro__ if isinstance(value, type) else type(value).__mro__
    slots = [name for kind in kinds for name in vars(kind).get("__slots__", ())]
    parts = {name: vars(k)[name] for k in kinds for name in code.co_names if name in vars(k)}
    parts |= {name: getattr(value, name, None) for name in slots}
    if not isinstance(value, type):
        parts |= getattr(value, "__dict__", {})
    return parts


def _sees_beyond_the_pair(value: Any) -> bool:
    if is_symbol(value):
        return False
    owner = getattr(value, "__self__", value) if callable(value) else value
    owner = value if owner is None else owner
    name = owner.__name__ if isinstance(owner, ModuleType) else getattr(owner, "__module__", None)
    name = str(name or type(owner).__module__)
    forbidden = name.partition(".")[0] in _FORBIDDEN_MODULES or name.startswith("numpy.random")
    return forbidden or any(value is function for function in _FORBIDDEN_FUNCTIONS)


@lru_cache(maxsize=1024)
def _names_by_line(code: CodeType) -> dict[int | None, list[tuple[str, str]]]:
    """What each line loads. Some instructions of Python 3.13 load two names."""
    lines: dict[int | None, list[tuple[str, str]]] = {}
    for step in dis.get_instructions(code):
        if ("LOAD" in step.opname and "CONST" not in step.opname) or step.opname == "IMPORT_FROM":
            names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            line = lines.setdefault(step.positions.lineno if step.positions else None, [])
            line += [(step.opname, name) for name in names if isinstance(name, str)]
    return lines
