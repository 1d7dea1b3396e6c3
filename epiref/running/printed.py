"""Catching what the code under audit prints, and cutting it to a few lines and a count."""

import ctypes
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

_LINES_SHOWN, _LONGEST_LINE = 3, 200
_log: ContextVar[str | None] = ContextVar("log", default=None)


def log() -> str | None:
    """The path of the file that now collects the printed text, if there is one."""
    return _log.get()


def last_line() -> str:
    """The last line that has been printed so far."""
    with suppress(OSError), open(log() or "", "rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 4096, 0))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2]
    return ""


@contextmanager
def gathered() -> Iterator[None]:
    """Collect what hosts print in this block, and then show its first lines on standard error."""
    if log():
        yield
        return
    handle, name = tempfile.mkstemp(prefix="epiref-")
    token = _log.set(name)
    try:
        yield
    finally:
        _log.reset(token)
        shown: dict[str, None] = {}
        count = 0
        with open(handle, encoding="utf-8", errors="replace") as lines:
            for line in filter(None, map(str.strip, lines)):
                count += 1
                if len(shown) < _LINES_SHOWN:
                    shown[line[:_LONGEST_LINE]] = None
        with suppress(OSError):
            os.unlink(name)
        for line in shown:
            print(line, file=sys.stderr)
        if count > len(shown):
            more = count - len(shown)
            print(f"epiref: the code under audit printed {more:,} more lines", file=sys.stderr)


def divert(name: str | None) -> None:
    """Send all of this host's output, from Python or C, to the file or else to standard error."""
    _log.set(name)
    with suppress(OSError):  # on another machine there is no such file
        os.dup2(os.open(name or "", os.O_WRONLY | os.O_APPEND), 2)
    os.dup2(2, 1)
    inherited = sys.stdout, sys.stderr
    sys.stdout = sys.stderr = stream = open(2, "w", encoding="utf-8", errors="replace")  # noqa: SIM115
    # Keep the old streams from being flushed or closed: what they hold is the parent's.
    _open_streams.extend([*inherited, stream])
    for handler in logging.root.handlers:
        if isinstance(handler, logging.StreamHandler) and handler.stream in inherited:
            handler.stream = stream


_open_streams: list[object] = []


@cache
def _c_libraries() -> list[ctypes.CDLL]:
    """Load the C library. Windows has two: Python uses the first, and mingw-w64 may use either."""
    names = ["ucrtbase", "msvcrt"] if sys.platform == "win32" else [None]
    return [ctypes.CDLL(name) for name in names]


def flush() -> None:
    """Flush the output buffers of Python and of C."""
    with suppress(Exception):
        sys.stdout.flush()
        for library in _c_libraries():
            library.fflush(None)
