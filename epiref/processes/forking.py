"""Starting a `Child` on Linux, as a fork, which has the caller's code without pickling it."""

import ctypes
import gc
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from typing import Any

from epiref.processes import groups, serving

assert sys.platform == "linux"

_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc
# Without the lock, a child that another thread forks would inherit this child's end of the pipe.
_fork_lock = threading.Lock()


@dataclass
class ForkedProcess:
    """A forked process, with the `pid` and `poll` of a `Popen`."""

    pid: int
    status: int | None = None

    def poll(self) -> int | None:
        if self.status is None:
            try:
                ended, status = os.waitpid(self.pid, os.WNOHANG)
                self.status = os.waitstatus_to_exitcode(status) if ended else None
            except ChildProcessError:  # the caller's program reaps its children itself
                self.status = 1
        return self.status


def start(
    handler: serving.Handler, marker: serving.Marker, has_children: bool
) -> tuple[ForkedProcess, Any]:
    """Fork a child that answers requests. Return it, and this end of the pipe to it."""
    parent_pid = os.getpid()
    with _fork_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about forking with threads
        parent_end, child_end = Pipe()
        if pid := os.fork():
            child_end.close()
            with suppress(OSError):
                os.setpgid(pid, pid)
            groups.adopt(pid)
            return ForkedProcess(pid), parent_end
    try:
        parent_end.close()
        _prepare_child(has_children)
        if os.getppid() == parent_pid:
            serving.serve(child_end, handler, marker, has_children)
    finally:
        os._exit(1)


def _prepare_child(has_children: bool) -> None:
    """Give the child a group of its own, and have Linux end it if the parent dies."""
    os.setpgid(0, 0)
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM if has_children else signal.SIGKILL)
    # By default glibc hands each chunk's arrays back to the kernel and faults them in again, which
    # takes a twelfth of the time of a large audit.
    if hasattr(libc, "mallopt"):
        libc.mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        libc.mallopt(_M_MMAP_THRESHOLD, 4 << 20)
    gc.freeze()  # otherwise each garbage collection would copy every page shared with the parent
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
