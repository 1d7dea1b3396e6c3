"""Process groups.

Each child leads its own group, so that Ctrl-C does not reach it, and so that it can be killed
together with all that it started. On Windows the group is a job object.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

if sys.platform == "win32":
    from epiref.processes import windows_jobs

    ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
else:
    ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]

POLL_INTERVAL_S = 0.05  # on Windows, Ctrl-C is not heeded until a wait ends
# On Windows a crash is an exit status from ntstatus.h. The last is also what `abort` gives.
_WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL was not found",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}

LEADERS: set[int] = set()  # the process ids that lead groups which must not outlive this process
if sys.platform != "win32":
    os.register_at_fork(after_in_child=LEADERS.clear)


def start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a group of its own. The options are those of `Popen`."""
    if sys.platform == "win32":
        process = windows_jobs.start(command, **options)
    else:
        process = subprocess.Popen(command, start_new_session=True, **options)
    adopt(process.pid)
    return process


class Outcome(NamedTuple):
    """What a program wrote, and its exit status, which is None if its time ran out."""

    status: int | None
    output: bytes
    errors: bytes


def run(command: Sequence[str], given: bytes, limit_s: float) -> Outcome:
    """Run a program on some input, and then kill whatever is left of its group.

    A thread does the writing and reading. On Windows, `Popen.communicate` heeds neither Ctrl-C nor
    its own time limit while the program does not read, and loses the output of one that hangs.
    """
    pipe = subprocess.PIPE
    process = start(command, stdin=pipe, stdout=pipe, stderr=pipe)
    written: list[bytes] = []
    finished = threading.Event()

    def exchange() -> None:
        try:
            written.extend(process.communicate(given))
        finally:
            finished.set()

    try:
        threading.Thread(target=exchange, daemon=True).start()
        deadline = time.monotonic() + limit_s
        while not finished.is_set() and time.monotonic() < deadline:
            finished.wait(POLL_INTERVAL_S)
        status = process.returncode if finished.is_set() else None
    finally:
        kill(process.pid)
        finished.wait(1)  # a process that has left the group may hold the pipes open for ever
    output, errors = written or (b"", b"")
    return Outcome(status, output, errors)


def crash_name(status: int) -> str | None:
    """Name the crash that an exit status stands for. An ordinary exit gives None."""
    if status < 0:
        return signal.strsignal(-status)
    if 0xC0000000 <= status < 0xD0000000:
        return _WINDOWS_CRASHES.get(status, f"exception 0x{status:X}")
    return None


def adopt(leader: int) -> None:
    """Note a group, and see that a signal which would end this process at once kills it first.

    A signal that the caller's program handles or ignores is left to that program.
    """
    LEADERS.add(leader)
    _swap_handlers(signal.SIG_DFL, _kill_all_and_end)


def kill(leader: int) -> None:
    """Kill every process in a leader's group, and on Linux its descendants in other groups too."""
    if sys.platform == "win32":
        windows_jobs.kill(leader)
    else:
        for pid in [leader, *_descendants(leader)]:
            with suppress(OSError):  # most descendants lead no group
                os.killpg(pid, signal.SIGKILL)
    LEADERS.discard(leader)
    if not LEADERS:
        _swap_handlers(_kill_all_and_end, signal.SIG_DFL)


def _descendants(pid: int) -> list[int]:
    """List a process's children, their children and so on, where /proc shows them."""
    children: list[int] = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            children += map(int, (thread / "children").read_bytes().split())
    return [*children, *(each for child in children for each in _descendants(child))]


def _kill_all_and_end(number: int, frame: object) -> None:
    for leader in list(LEADERS):
        kill(leader)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _swap_handlers(old: Any, new: Any) -> None:
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) == old:
                signal.signal(number, new)
