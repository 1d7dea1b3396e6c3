"""A running interpreter, as its host sees it.

The host and the driver share a folder. Text in it is UTF-8, and numbers are little-endian doubles,
column by column, so that every bit is kept. One byte on the driver's standard input starts a batch,
and the line `_DONE` on its standard error ends it. All else that it writes is the code's printing.

request    The way to call: `each` for one call a row, `once` for one call with whole arrays, or
           `strict` for the same with MATLAB's `if` on an array as an error. Then the source of a
           function that makes a call. Then a line for each argument, with its rows and columns.
arguments  The arguments' numbers. A driver whose code can change them writes them back.
needed     How many of a MATLAB function's outputs are read. Later ones may be left out.
progress   Grows by one byte before each call, and by one more after the last.
reply      A line for each call: `!` and an error, or else the items of the result, between tabs.
           An item is `ROWSxCOLUMNS=name`, or `words for what it is=name` if it holds no numbers.
numbers    The numbers of all items.

A driver first loads the file that EPIREF_FILE names. Its reply to that is a line for each function,
as `definitions.parse_definition` reads it, and a line that starts with `!` for each error.
"""

import ctypes
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.processes import groups
from epiref.processes.child import Marker
from epiref.running.failures import LOADING_LIMIT_S

_DONE = b"epiref: done"
_DOUBLE = "<f8"
_POLL_INTERVAL_S = 0.02
_LONGEST_READ = 65_536


class Interpreter:
    """An interpreter that has loaded a file. It is made in a host, and ends with that host."""

    def __init__(
        self, command: Sequence[str], file: Path, name: str, setup: str, scratch: Path
    ) -> None:
        # On another machine there is no such scratch folder.
        self._folder = Path(tempfile.mkdtemp(dir=scratch if scratch.is_dir() else None))
        self._finished: queue.SimpleQueue[bool] = queue.SimpleQueue()  # False once it has ended
        self._last_lines: deque[str] = deque(maxlen=3)
        settings = {
            "EPIREF_FILE": str(file),
            "EPIREF_FUNCTION": name,
            "EPIREF_SETUP": setup,
            "EPIREF_FOLDER": str(self._folder),
            "EPIREF_START": os.getcwd(),
            # An interpreter that is killed removes none of its temporary files.
            **dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(self._folder)),
        }
        # The interpreter stays in the host's process group, so that whatever kills the host kills
        # it too. A host that ends of its own accord must then take that group with it.
        groups.LEADERS.add(os.getpid())
        try:
            self._process = subprocess.Popen(
                command,
                cwd=file.parent,
                env=os.environ | settings,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise EpirefError(f"cannot run {command[0]}: {error.strerror}") from None
        signal.signal(signal.SIGTERM, self._stop)
        threading.Thread(target=self._read_output, daemon=True).start()
        if not self._finished.get():
            ending = f"{command[0]} ended with status {self._process.wait()} as it loaded {file}"
            raise EpirefError(": ".join([ending, *filter(None, self._last_lines)]))
        self.loading_reply = self._reply()

    def run(
        self, way: str, source: str, arguments: Sequence[Floats], marker: Marker, needed: int = 1
    ) -> tuple[list[str], Floats]:
        """Have the driver make a batch of calls. Return a line for each, and all their numbers."""
        shapes = ["{} {}".format(*(*each.shape, 1, 1)) for each in arguments]
        request = "\n".join([way, source, *shapes, ""])
        (self._folder / "request").write_text(request, encoding="utf-8", newline="\n")
        sent = b"".join(each.astype(_DOUBLE).tobytes("F") for each in arguments)
        (self._folder / "arguments").write_bytes(sent)
        (self._folder / "needed").write_text(str(needed), encoding="utf-8")
        (self._folder / "progress").write_bytes(b"")
        assert self._process.stdin
        try:
            os.write(self._process.stdin.fileno(), b".")
        except OSError:
            self._end_host()
        self._wait(len(arguments[0]) if way == "each" else 1, marker)
        if way != "each":
            self._copy_back(arguments)
        numbers = np.fromfile(self._folder / "numbers", _DOUBLE)
        numbers[np.isnan(numbers)] = np.nan  # R's NA is a NaN that makes numpy warn
        return self._reply(), numbers

    def _wait(self, calls: int, marker: Marker) -> None:
        """Wait for the end of a batch, and keep the marker at the call that has been reached."""
        deadline = time.monotonic() + LOADING_LIMIT_S
        while True:
            try:
                finished = self._finished.get(timeout=_POLL_INTERVAL_S)
            except queue.Empty:
                finished = None
            if finished:
                return
            started = (self._folder / "progress").stat().st_size
            if 0 < started <= calls:
                marker[0] = started - 1
                deadline = time.monotonic() + LOADING_LIMIT_S
            elif time.monotonic() < deadline:
                # The driver is at work, perhaps compiling. A marker that moves shows it is no hang.
                marker[0] = min(marker[0], -1) - 1
            if finished is False:
                self._end_host()

    def _copy_back(self, arguments: Sequence[Floats]) -> None:
        """Make in our arrays any change that the code made in its own."""
        after = np.fromfile(self._folder / "arguments", _DOUBLE)
        ends = np.cumsum([each.size for each in arguments])
        for each, values in zip(arguments, np.split(after, ends[:-1]), strict=True):
            each[...] = values.reshape(each.shape, order="F")

    def _reply(self) -> list[str]:
        text = (self._folder / "reply").read_text(encoding="utf-8", errors="replace")
        return text.split("\n")[:-1]

    def _read_output(self) -> None:
        """Pass on what the code prints, and report the end of each batch."""
        assert self._process.stdout
        while line := self._process.stdout.readline(_LONGEST_READ):
            if line.strip() == _DONE:
                self._finished.put(True)
            elif text := line.decode("utf-8", errors="replace").strip():
                self._last_lines.append(text[:200])
                print(text)
        self._finished.put(False)

    def _stop(self, *signal_details: object) -> None:
        """End the interpreter, collect its status so that no zombie stays, and end the group."""
        self._process.kill()
        self._process.wait()
        groups.kill(os.getpid())

    def _end_host(self) -> NoReturn:
        """End the host in the way that the interpreter ended, so that it counts as any crash."""
        status = self._process.wait()
        if status < 0 and sys.platform != "win32":
            if -status != signal.SIGKILL:
                signal.signal(-status, signal.SIG_DFL)
            signal.raise_signal(-status)
        os._exit(ctypes.c_int(status).value)  # on Windows, a crash's status fills all 32 bits
