"""Process groups.

Each child leads its own group, so that Ctrl-C does not reach it, and so that it can be killed
together with all that it started.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform != "win32":
    ENDING_SIGNALS.append(signal.SIGHUP)

LEADERS: set[int] = set()  # the process ids that lead groups which must not outlive this process
if sys.platform != "win32":
    os.register_at_fork(after_in_child=LEADERS.clear)


def start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a group of its own. The options are those of `Popen`."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(command, start_new_session=True, **options)
    adopt(process.pid)
    return process


def adopt(leader: int) -> None:
    """Note a group, and see that a signal which would end this process at once kills it first.

    A signal that the caller's program handles or ignores is left to that program.
    """
    LEADERS.add(leader)
    _swap_handlers(signal.SIG_DFL, _kill_all_and_end)


def kill(leader: int) -> None:
    """Kill every process in a leader's group, and on Linux its descendants in other groups too."""
    if sys.platform == "win32":
        with suppress(OSError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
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
            children += map(int, (thread / "children").read_text().split())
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
