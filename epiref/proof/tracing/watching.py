"""Watching the lines that traced code runs, for whatever could set it apart from a real call."""

import builtins
import dis
import itertools
import operator
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

from epiref.errors import summarise
from epiref.proof.traces import Refusal
from epiref.proof.tracing.counting import Variables
from epiref.proof.tracing.memory import Memory
from epiref.proof.tracing.operands import check_operands
from epiref.proof.tracing.patching import BUILT_INS
from epiref.proof.tracing.paths import CodePath, Refused, is_users_frame
from epiref.proof.tracing.symbols import is_symbol

Line = tuple[CodeType, int]
_MOST_LINES = 200_000  # on one path
# Of Python's own library, only these are known to see nothing but their arguments, and to take a
# stand-in for what it stands for.
_KNOWN_MODULES = (
    "abc array bisect cmath collections contextlib copy dataclasses decimal enum fractions "
    "functools heapq itertools logging math numbers operator re statistics string types typing "
    "warnings"
)
_KNOWN_BUILT_INS = (
    "abs bool callable complex dict divmod filter float format frozenset getattr hasattr int "
    "isinstance issubclass iter list map next object pow print repr reversed round set setattr "
    "slice sorted str super tuple zip"
)
_KNOWN_SPECIAL_NAMES = {"__init__", "__name__", "__new__", "__setattr__", "__call__"}
_SEE_THROUGH_STAND_INS = (operator.is_, operator.is_not, operator.length_hint)
_MAY_COUNT_PAIRS = (itertools.count, itertools.cycle, Counter)  # where no variable shows it
# No stand-in can cause these, as it is never a key and is a real number by the time it indexes.
_REAL_ERRORS = (StopIteration, GeneratorExit, KeyError, ImportError, NameError)
_NOT_A_SEQUENCE = ("has no len()", "not iterable", "not subscriptable", "non-iterable")
# The same words about these stand-ins prove nothing: a real numpy scalar that is indexed raises
# IndexError instead, and a real range is a sequence.
_UNLIKE_THE_REAL = ("Scalar' object is not s", "'_Positions'")
_UNWATCHED = "not all of its lines could be watched"
_CATCHES_WARNINGS = warnings.catch_warnings.__init__.__code__


@contextmanager
def _line_hook(hook: Callable[..., Any], if_dropped: Callable[[], None]) -> Iterator[None]:
    """Python drops a hook that raises, and the code under trace may then catch the error."""
    earlier = sys.gettrace()
    sys.settrace(hook)
    try:
        yield
    finally:
        was_dropped = sys.gettrace() is not hook
        sys.settrace(earlier)
        if was_dropped:
            if_dropped()


def lines_run(call: Callable[[], object], memory: Memory) -> list[Line]:
    """The user's lines that a call on real numbers runs, whatever it comes to."""
    lines: dict[Line, None] = {}
    start = sys._getframe()

    def hook(frame: FrameType, event: str, argument: Any) -> Any:
        if event == "line":
            lines[frame.f_code, frame.f_lineno] = None
        elif event == "return":
            memory.note_return(frame.f_code, argument)
        elif event == "call":
            if not _is_watched(frame, start):
                return None
            memory.note_call(frame)
        return hook

    def refuse() -> None:
        raise Refused(Refusal(_UNWATCHED))

    with suppress(Exception), _line_hook(hook, refuse):
        call()
    return list(lines)


def _is_watched(frame: FrameType, start: FrameType | None) -> bool:
    """The user's code is, but not what an import runs."""
    if not is_users_frame(frame):
        return False
    caller = frame.f_back
    while caller and caller is not start:
        if caller.f_code.co_filename.startswith("<frozen importlib"):
            return False
        caller = caller.f_back
    return True


class Watch:
    """A hook for `sys.settrace` over one path. It also puts stand-in built-ins in each module.

    Code that is not `strict` may read files and catch any error, as when it fills a cache.
    """

    def __init__(
        self, path: CodePath, memory: Memory, variables: Variables | None, *, strict: bool
    ) -> None:
        self.path, self.memory, self.variables, self.strict = path, memory, variables, strict
        self.lines: set[Line] = set()
        self._injected: list[tuple[dict[str, Any], str]] = []
        self._count = 0

    @contextmanager
    def on(self) -> Iterator[None]:
        try:
            with _line_hook(self._hook, lambda: self.path.refuse(_UNWATCHED)):
                yield
        finally:
            for names, name in self._injected:
                names.pop(name, None)

    def _hook(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "call":
            if frame.f_code is _CATCHES_WARNINGS and frame.f_locals["record"]:
                self.path.refuse("it records warnings, which stand-ins do not give")
            if not _is_watched(frame, self.path.caller):
                return None
            self._enter(frame)
        elif event == "line":
            self._run_line(frame)
        elif event == "return":
            self.path.last_line = Refusal("", frame.f_code.co_filename, frame.f_lineno)
            self.memory.note_return(frame.f_code, argument)
        elif event == "exception":
            self._note_exception(frame, argument[1])
        return self._hook

    def _enter(self, frame: FrameType) -> None:
        self.memory.note_call(frame)
        names = frame.f_globals
        for name in BUILT_INS.keys() & set(frame.f_code.co_names) - names.keys():
            names[name] = BUILT_INS[name]
            self._injected.append((names, name))

    def _run_line(self, frame: FrameType) -> None:
        self._count += 1
        if self._count > _MOST_LINES and self.strict:
            self.path.refuse(f"it runs over {_MOST_LINES:,} lines for one pair")
        if not self.strict:
            return
        if (frame.f_code, frame.f_lineno) not in self.lines:
            self.lines.add((frame.f_code, frame.f_lineno))
            self._check_names(frame)
        elif self.variables:
            self.variables.note(frame)
        check_operands(frame, self.path)

    def _check_names(self, frame: FrameType) -> None:
        for names in _names_by_line(frame.f_code).get(frame.f_lineno, ()):
            if name := _unknown_name(frame, names, in_batch=self.path.in_batch):
                self.path.refuse(f"it uses `{name}`, which cannot be traced")

    def _note_exception(self, frame: FrameType, error: BaseException) -> None:
        """Unless real numbers are sure to raise the same, a handler could mislead us."""
        path = self.path
        if path.refusal or any(error is known for known in path.raised):
            return
        by_statement = frame.f_code.co_code[frame.f_lasti] == dis.opmap["RAISE_VARARGS"]
        if by_statement or _is_real(error):
            path.raised.append(error)
        elif self.strict:
            path.refusal = path.here(f"when traced it raises {summarise(error)}")


def _is_real(error: BaseException) -> bool:
    text = str(error)
    if isinstance(error, TypeError):
        is_about_stand_in = any(words in text for words in _UNLIKE_THE_REAL)
        return any(words in text for words in _NOT_A_SEQUENCE) and not is_about_stand_in
    return isinstance(error, _REAL_ERRORS) or (isinstance(error, IndexError) and "out of" in text)


def _unknown_name(frame: FrameType, names: list[str], *, in_batch: bool) -> str | None:
    """The first of a dotted name's parts that may see beyond the pair."""
    for name in names[1:]:
        if name == "type" or (name.startswith("__") and name not in _KNOWN_SPECIAL_NAMES):
            return name
    scopes = frame.f_locals, frame.f_globals, vars(builtins)
    value, count = next((scope[names[0]] for scope in scopes if names[0] in scope), None), 1
    while type(value) is ModuleType and count < len(names):
        value, count = getattr(value, names[count], None), count + 1
    refused = _SEE_THROUGH_STAND_INS + _MAY_COUNT_PAIRS if in_batch else _SEE_THROUGH_STAND_INS
    if _is_known(value) and not any(value is function for function in refused):
        return None
    return ".".join(names[:count])


def _is_known(value: Any) -> bool:
    if is_symbol(value) or value is sys.stdout or value is sys.stderr or isinstance(value, tuple):
        return True
    owner = getattr(value, "__self__", None) if callable(value) else None
    if owner is builtins or (type(value) is type and value.__module__ == "builtins"):
        is_error = isinstance(value, type) and issubclass(value, BaseException)
        return is_error or value.__name__ in _KNOWN_BUILT_INS.split()
    module = _module_of(value if owner is None else owner)
    root = module.partition(".")[0]
    if root in sys.stdlib_module_names:
        return root == "builtins" or root.lstrip("_") in _KNOWN_MODULES.split()
    return not module.startswith("numpy.random")


def _module_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    kind = value if isinstance(value, type | FunctionType) else type(value)
    return str(kind.__module__)


@lru_cache(maxsize=1024)
def _names_by_line(code: CodeType) -> dict[int | None, list[list[str]]]:
    """The dotted names that each line loads. One that starts with no variable starts with ""."""
    lines: dict[int | None, list[list[str]]] = {}
    dotted: list[str] = []
    for step in dis.get_instructions(code):
        line = lines.setdefault(step.positions.lineno if step.positions else None, [])
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
            if not dotted:
                line.append(dotted := [""])
            dotted.append(step.argval)
        elif "LOAD" in step.opname and "CONST" not in step.opname:
            # Some instructions of Python 3.13 load two names.
            for name in step.argval if isinstance(step.argval, tuple) else (step.argval,):
                line.append(dotted := [str(name)])
        else:
            dotted = []
    return lines
