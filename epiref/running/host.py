"""Foreign code lives in a process of its own, its host, where it cannot harm what judges it."""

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
    """The hosts made in this block end with it, and what they printed is then summed up."""
    with ExitStack() as stack:
        stack.callback(_scope.reset, _scope.set(stack))
        yield


def scratch_folder() -> Path:
    """A new folder, which is removed as the `hosting` block ends."""
    scope = _scope.get()
    assert scope, "foreign code is run inside `hosting`"
    folder = tempfile.TemporaryDirectory(prefix="epiref-", ignore_cleanup_errors=True)
    return Path(scope.enter_context(folder))


class Host:
    """Starts a child for each thread that asks, and another when that one is lost.

    No child outlives the call that it was made for, so no audit meets a stale copy of the code.
    """

    def __init__(self, name: str, load: Callable[[], Method], log: str | None = None) -> None:
        self._children: dict[tuple[int, int], Child] = {}
        weakref.finalize(self, _stop, self._children)
        if scope := _scope.get():
            scope.enter_context(printed.gathered())
            scope.callback(_stop, self._children)
        self._name, self._load, self._log = name, load, log or printed.log()

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, (self._name, self._load, self._log)

    def _child(self) -> Child:
        key = os.getpid(), threading.get_ident()
        if key not in self._children or not self._children[key].alive:
            child = self._children[key] = Child(_HostHandler(self._load, self._log))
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
        """The method as the host loaded it, with a stand-in for each of its functions."""
        self._child()
        return _with_functions(self._loaded, self.stand_in)

    def stand_in(self, part: str | int, function: Function) -> "Hosted":
        return Hosted(self, part)


def _stop(children: dict[tuple[int, int], Child]) -> None:
    for child in children.values():
        child.stop()


@dataclass(frozen=True)
class Hosted:
    """Stands for one of a method's functions: a field by its name, or a stage by its number."""

    host: Host | None
    part: str | int

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("foreign code is called in its host, through `run_in_host`")


def _with_functions(method: Method, stand_in: Callable[[str | int, Function], Hosted]) -> Method:
    """The method, with `stand_in(part, function)` in the place of each of its functions."""
    fields = {name: getattr(method, name) for name in _FUNCTION_FIELDS}
    parts: dict[str, Any] = {name: stand_in(name, f) for name, f in fields.items() if f}
    stages = tuple(
        replace(stage, function=stand_in(number, stage.function)) if stage.function else stage
        for number, stage in enumerate(method.stages)
    )
    return replace(method, stages=stages, **parts)


@dataclass
class _HostHandler:
    """What runs in the host. The first request, None, loads the method; the rest are tasks."""

    load: Callable[[], Method]
    log: str | None

    def __call__(self, request: "tuple[str | int, Task[Any]] | None", marker: Marker) -> Any:
        try:
            if request is None:
                printed.divert(self.log)
                self._functions: dict[str | int, Function] = {}
                return _with_functions(self.load(), self._keep)
            part, task = request
            return task(self._functions[part], marker)
        finally:
            printed.flush()

    def _keep(self, part: str | int, function: Function) -> Hosted:
        self._functions[part] = _by_position(function)
        return Hosted(None, part)


def _by_position(function: Function) -> Function:
    """The function, made to take its keyword-only arguments in their order, if it needs any."""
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
    """Let the next call meet the code as it was loaded, with no memory of earlier calls."""
    if isinstance(function, Hosted) and function.host:
        function.host.stop()


def isolated(method: Method) -> Method:
    """The method with its Python functions moved to a host, unless they are our own."""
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
