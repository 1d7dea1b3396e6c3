"""What runs inside a `Child`: a loop that answers requests until the parent has gone."""

import ctypes
import faulthandler
import gc
import mmap
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import wait
from typing import Any, NoReturn, TypeAlias

from epiref.errors import EpirefError, summarise
from epiref.processes import groups

Marker: TypeAlias = memoryview  # one integer, which the parent can read while the child runs
Handler: TypeAlias = Callable[[Any, Marker], Any]

_PR_SET_PDEATHSIG = 1  # Linux
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc


def shared_marker(descriptor: int = -1) -> Marker:
    """A marker in the first 8 bytes of a file, or else in memory that a fork shares."""
    return memoryview(mmap.mmap(descriptor, 8)).cast("q")


def cannot_send(error: Exception) -> EpirefError:
    return EpirefError(
        f"the method cannot be sent to another process ({summarise(error)}); name it as "
        "file.py:function"
    )


def serve_forked(
    connection: Any, handler: Handler, marker: Marker, has_children: bool, parent: int
) -> None:
    os.setpgid(0, 0)
    groups.LEADERS.clear()
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM if has_children else signal.SIGKILL)
    # glibc hands each chunk's arrays back to the kernel and faults them in again, which costs a
    # twelfth of a large audit.
    if hasattr(libc, "mallopt"):
        libc.mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        libc.mallopt(_M_MMAP_THRESHOLD, 4 << 20)
    gc.freeze()  # or each collection would copy every page that the parent left it
    if os.getppid() == parent:
        _serve(connection, handler, marker, has_children)


def serve_spawned() -> None:
    """Standard input is the file that `Child._spawn` wrote."""
    connection_type, handles, payload, has_children = pickle.load(sys.stdin.buffer)
    connection, parent_alive = map(connection_type, handles)
    threading.Thread(target=_exit_when_closed, args=[parent_alive], daemon=True).start()
    os.dup2(2, 1)

    @cache
    def handler() -> Any:  # unpickled during a request, so that a failure is its reply
        try:
            return pickle.loads(payload)
        except Exception as error:
            raise cannot_send(error) from None

    _serve(connection, lambda *request: handler()(*request), shared_marker(0), has_children)


def _serve(connection: Any, handler: Handler, marker: Marker, has_children: bool) -> NoReturn:
    signal.signal(signal.SIGTERM, _exit if has_children else signal.SIG_DFL)
    faulthandler.disable()  # a crash is reported by the parent
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    pid = os.getpid()
    with suppress(EOFError, OSError):
        while True:
            request = connection.recv()
            marker[0] = 0
            try:
                reply: tuple[Any, Exception | None] = handler(request, marker), None
            except Exception as error:
                if not isinstance(error, EpirefError):
                    error.add_note(traceback.format_exc())
                reply = None, error
            if os.getpid() != pid:  # the code forked, and this is its copy
                break
            connection.send(reply)
    _exit()


def _exit_when_closed(connection: Any) -> NoReturn:
    with suppress(OSError):
        wait([connection])
    _exit()


def _exit(*ignored: object) -> NoReturn:
    for leader in list(groups.LEADERS):
        groups.kill(leader)
        with suppress(OSError):
            os.waitpid(leader, 0)
    os._exit(1)
