"""Process groups.

Each child leads its own group, so that Ctrl-C does not reach it, and so that it can be killed
together with all that it started.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

LEADERS: set[int] = (
    set()
)  # the process ids of the leaders of groups that must not outlive this process


def start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a group of its own. The options are those of `Popen`."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(command, start_new_session=True, **options)
    LEADERS.add(process.pid)
    return process


def kill(leader: int) -> None:
    """Kill every process in the group of the given leader."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
        else:
            os.killpg(leader, signal.SIGKILL)
    LEADERS.discard(leader)
