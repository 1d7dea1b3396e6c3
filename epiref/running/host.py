"""Running a user's code in a process of its own, its host, where it cannot harm the audit."""

import inspect
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from epiref.errors import EpirefError
from epiref.plugins.method import Function, Method
from epiref.processes.child import Child, Lost, Marker
from epiref.running import printed
from epiref.running.failures import LOADING_LIMIT_S
from epiref.running.program import Program

_R = TypeVar("_R")
Task: TypeAlias = Callable[[Function, Marker], _R]

_FUNCTION_FIELDS = ("function", "azimuth", "back_azimuth", "hypocentral", "working")
_scope: "ContextVar[ExitStack | None]" = ContextVar("scope", default=None)


@contextmanager
def hosting() -> Iterator[None]:
    """Stop every host that is made in this block as it ends, and sum up what they printed."""
    with ExitStack() as stack:
        stack.callback(_scope.reset, _scope.set(stack))
        yield


def scratch_folder() -> Path:
    """Make a temporary folder, which is removed as the `hosting` block ends."""
    scope = _scope.get()
    assert scope, "foreign code is run inside `hosting`"
    folder = tempfile.TemporaryDirectory(prefix="epiref-", ignore_cleanup_errors=True)
    return Path(scope.enter_context(folder))


class Host:
    """The process that holds a method. Each thread gets its own, and a new one after a crash.

    No process outlives the call that it was made for, so no audit meets a stale copy of the code.
    A host that starts an interpreter `has_children`, and is given the chance to end it.
    """

    def __init__(
        self,
        name: str,
        load: Callable[[], Method],
        log: str | None = None,
        has_children: bool = False,
    ) -> None:
        self._children: dict[tuple[int, int], Child] = {}
        weakref.finalize(self, _stop_all, self._children)
        if scope := _scope.get():
            scope.enter_context(printed.gathered())
            scope.callback(_stop_all, self._children)
        self._name, self._load, self._log = name, load, log or printed.log()
        self._has_children = has_children

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, (self._name, self._load, self._log, self._has_children)

    def _child(self) -> Child:
        """This thread's process, which is started, and loads the method, if it is not running."""
        key = os.getpid(), threading.get_ident()
        if key not in self._children or not self._children[key].alive:
            handler = _HostHandler(self._load, self._log)
            child = self._children[key] = Child(handler, has_children=self._has_children)
            child.send(None)
            try:
                self._loaded: Method = child.receive(LOADING_LIMIT_S)
            except Lost as lost:
                raise EpirefError(f"cannot import {self._name}: it {lost}") from None
            except EpirefError:
                child.stop()
                raise
        return self._children[key]

    def run(self, part: str | int, task: "Task[_R]", limit_s: float) -> _R:
        child = self._child()
        child.send((part, task))
        result: _R = child.receive(limit_s)
        return result

    def stop(self) -> None:
        if child := self._children.get((os.getpid(), threading.get_ident())):
            child.stop()

    def method(self) -> Method:
        """The method that the host loaded, with a stand-in for each of its functions."""
        self._child()
        return _with_functions(self._loaded, self.stand_in)

    def stand_in(self, part: str | int, function: Function) -> "Hosted":
        return Hosted(self, part)


def _stop_all(children: dict[tuple[int, int], Child]) -> None:
    for child in children.values():
        child.stop()


@dataclass(frozen=True)
class Hosted:
    """A stand-in for a function in a host. `part` is a field of the method, or a stage's number."""

    host: Host | None
    part: str | int

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("foreign code is called in its host, through `run_in_host`")


def _with_functions(method: Method, stand_in: Callable[[str | int, Function], Hosted]) -> Method:
    """Copy a method, with `stand_in(part, function)` in place of each of its functions."""
    fields = {name: getattr(method, name) for name in _FUNCTION_FIELDS}
    parts: dict[str, Any] = {name: stand_in(name, f) for name, f in fields.items() if f}
    stages = tuple(
        replace(stage, function=stand_in(number, stage.function)) if stage.function else stage
        for number, stage in enumerate(method.stages)
    )
    return replace(method, stages=stages, **parts)


@dataclass
class _HostHandler:
    """The host's side. The first request, None, loads the method, and later ones are tasks."""

    load: Callable[[], Method]
    log: str | None

    def __call__(self, request: "tuple[str | int, Task[Any]] | None", marker: Marker) -> Any:
        try:
            if request is None:
                printed.divert(self.log)
                self._functions: dict[str | int, Function] = {}
                return _with_functions(self.load(), self._remember)
            part, task = request
            return task(self._functions[part], marker)
        finally:
            printed.flush()

    def _remember(self, part: str | int, function: Function) -> Hosted:
        self._functions[part] = _with_positional_arguments(function)
        return Hosted(None, part)


def _with_positional_arguments(function: Function) -> Function:
    """Wrap a function, if need be, so that its keyword-only arguments can go by position."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return function
    required = [
        p.replace(kind=p.POSITIONAL_ONLY)
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    names = [p.name for p in parameters if p.default is p.empty and p.kind is p.KEYWORD_ONLY]
    count = len(required) - len(names)

    def positional(*arguments: Any) -> Any:
        return function(*arguments[:count], **dict(zip(names, arguments[count:], strict=True)))

    vars(positional)["__signature__"] = inspect.Signature(required)
    return positional if names else function


def restart_host(function: Function) -> None:
    """Stop a function's host, so that the next call has no memory of earlier ones."""
    if isinstance(function, Hosted) and function.host:
        function.host.stop()


def isolated(method: Method) -> Method:
    """Move a method's Python functions to a host, unless the method is built in."""
    if method.built_in or isinstance(method.function, Hosted | Program):
        return method
    return _with_functions(method, Host(method.name, lambda: method).stand_in)


def run_in_host(function: Function, task: "Task[_R]", limit_s: float) -> _R:
    """Run a task on a function, in the process where that function lives.

    Raises:
        Lost: if the host ends, or the task's marker stands still for longer than the limit.
    """
    if isinstance(function, Hosted) and function.host:
        return function.host.run(function.part, task, limit_s)
    return task(function, memoryview(bytearray(8)).cast("q"))
