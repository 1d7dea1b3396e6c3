"""The code that runs inside a `Child`: a loop that answers requests until the parent has gone."""

import faulthandler
import mmap
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any, NoReturn, TypeAlias

from epiref.errors import EpirefError, summarise
from epiref.processes import groups

Marker: TypeAlias = memoryview  # one integer, which the parent can read while the child runs
Handler: TypeAlias = Callable[[Any, Marker], Any]


def shared_marker(descriptor: int = -1) -> Marker:
    """Map a marker to the first 8 bytes of a file, or by default to memory that a fork shares."""
    return memoryview(mmap.mmap(descriptor, 8)).cast("q")


def cannot_send(error: Exception) -> EpirefError:
    """Make the error for a method that cannot be pickled or unpickled."""
    return EpirefError(
        f"the method cannot be sent to another process ({summarise(error)}); name it as "
        "file.py:function"
    )


def serve_spawned() -> None:
    """Answer requests in a new interpreter, whose standard input `Child._spawn` wrote."""
    connection_type, handles, payload, has_children = pickle.load(sys.stdin.buffer)
    connection, parent_alive = map(connection_type, handles)
    threading.Thread(target=_exit_when_closed, args=[parent_alive], daemon=True).start()
    os.dup2(2, 1)
    marker = shared_marker(os.dup(0))  # on Windows, mmap takes descriptor 0 to mean no file
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # unpickling may run the user's code
    try:
        handler = pickle.loads(payload)
    except Exception as error:
        handler = partial(_refuse, cannot_send(error))
    serve(connection, handler, marker, has_children)


def _refuse(error: EpirefError, request: Any, marker: Marker) -> NoReturn:
    raise error


def serve(connection: Any, handler: Handler, marker: Marker, has_children: bool) -> NoReturn:
    """Answer requests until the pipe is closed, and then exit."""
    signal.signal(signal.SIGTERM, _exit_with_children if has_children else signal.SIG_DFL)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    faulthandler.disable()  # a crash is reported by the parent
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
            if os.getpid() != pid:  # the user's code forked, and this process is the copy
                break
            connection.send(reply)
    _exit_with_children()


def _exit_when_closed(connection: Any) -> NoReturn:
    with suppress(OSError):
        wait([connection])
    groups.LEADERS.add(os.getpid())  # no parent is left to kill what the user's code has started
    _exit_with_children()


def _exit_with_children(*ignored: object) -> NoReturn:
    # This process may lead one of the groups itself, and that one must come last.
    for leader in sorted(groups.LEADERS, key=lambda leader: leader == os.getpid()):
        groups.kill(leader)
        if sys.platform != "win32":
            with suppress(OSError):
                os.waitpid(leader, 0)
    os._exit(1)
