"""A time limit on Python code that runs in this process."""

import ctypes
import math
import signal
import threading
import time
from collections.abc import Sequence
from types import FrameType, TracebackType
from typing import Any


class Hang(BaseException):
    """Raised inside code that outran its limit. `except Exception` there cannot swallow it."""


class Watchdog:
    """Raises `Hang` in the entering thread when one `run` lasts longer than the limit.

    The main thread is sent a signal, which also ends a sleep or a wait. Other threads, and
    Windows, get an asynchronous exception. Neither can stop a loop inside compiled code.
    """

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._deadline = math.inf
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._target = threading.get_ident()
        self._by_signal = (
            hasattr(signal, "pthread_kill") and self._target == threading.main_thread().ident
        )

    def __enter__(self) -> "Watchdog":
        if self._by_signal:
            self._handler = signal.signal(signal.SIGUSR2, self._interrupt)
        self._thread.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._done.set()
        self._thread.join()
        if self._by_signal:
            signal.signal(signal.SIGUSR2, self._handler or signal.SIG_DFL)

    def run(self, function: Any, arguments: Sequence[Any], share: float = 1.0) -> Any:
        """Call a function, allowing it a share of the limit."""
        self._deadline = time.monotonic() + share * self._limit_s
        try:
            return function(*arguments)
        finally:
            self._deadline = math.inf

    def _overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self._overdue():
            raise Hang

    def _watch(self) -> None:
        while not self._done.wait(self._limit_s / 25):
            if not self._overdue():
                continue
            if self._by_signal:
                signal.pthread_kill(self._target, signal.SIGUSR2)
            else:
                target = ctypes.c_ulong(self._target)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(Hang))
