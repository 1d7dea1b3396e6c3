"""Each child leads a process group, so that it misses Ctrl-C and ends with all that it started."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

LEADERS: set[int] = set()  # of the groups that must not outlive this process


def start(words: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a group of its own. The options are those of `Popen`."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(words, start_new_session=True, **options)
    LEADERS.add(process.pid)
    return process


def kill(leader: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        else:
            os.killpg(leader, signal.SIGKILL)
    LEADERS.discard(leader)
