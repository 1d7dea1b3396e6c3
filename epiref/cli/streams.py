"""Standard output and standard error, on which a failed write is an error like any other.

Python's own streams lose the rest of a short write when PYTHONUNBUFFERED is set, and click takes a
closed pipe for exit status 1, which here means that a bound is broken.
"""

import io
import os
import select
import sys
from typing import Any

from epiref.errors import EpirefError


class _CheckedFile(io.FileIO):
    """A file descriptor that raises `EpirefError` at its first failed write, and drops the rest."""

    def __init__(self, descriptor: int, words: str) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._words, self._has_failed = words, False

    def write(self, data: Any, /) -> int:
        if self._has_failed:  # or Python would meet the error again as it exits
            return len(data)
        try:
            written: int | None
            while (written := super().write(data)) is None:  # a non-blocking pipe is full
                select.select([], [self], [])
        except OSError as error:
            self._has_failed = True
            raise EpirefError(f"cannot write to {self._words}: {error.strerror}") from None
        return written


def check_all_writes() -> None:
    """Replace `sys.stdout` and `sys.stderr` with streams that write all, in UTF-8, or raise."""
    # A stream that was closed gets a stand-in, so that no other file takes its descriptor. Writing
    # to standard output then fails, and writing to standard error does nothing.
    for descriptor, stream, mode in ((1, sys.stdout, os.O_RDONLY), (2, sys.stderr, os.O_WRONLY)):
        if stream is None:
            os.dup2(os.open(os.devnull, mode), descriptor)
    if not _is_windows_console(1):
        sys.stdout = _text_stream(1, "standard output", "replace")
    if not _is_windows_console(2):
        sys.stderr = _text_stream(2, "standard error", "backslashreplace")


def _is_windows_console(descriptor: int) -> bool:
    """Whether a descriptor is a console of Windows, which needs Python's own kind of stream."""
    if sys.platform != "win32":
        return False
    import ctypes
    import msvcrt

    # `isatty` would take NUL for a console too, and Python writes to that in the local code page.
    handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
    return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))


def _text_stream(descriptor: int, words: str, errors: str) -> io.TextIOWrapper:
    buffered = io.BufferedWriter(_CheckedFile(descriptor, words))  # which finishes a short write
    return io.TextIOWrapper(buffered, "utf-8", errors, newline="\n", line_buffering=True)
