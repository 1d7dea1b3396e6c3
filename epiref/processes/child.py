"""A child process that answers requests, and can be ended at any moment.

Pools such as Pebble's can stop a task too, but cannot say how far it had got. Here the child writes
the number of its current pair to a marker in shared memory, so the pair that caused a crash or a
hang is known at once.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any

import cloudpickle

from epiref.processes import groups, serving
from epiref.processes.serving import Handler
from epiref.processes.serving import Marker as Marker

if sys.platform == "linux":
    from epiref.processes import forking

_UNREAD = -1  # the marker's value while the child unpickles a request, which may import modules
_READING_LIMIT_S = 120.0
_SPAWN_SCRIPT = (
    "import pickle, sys; sys.stdin.buffer.read(8); "
    "sys.path[:], sys.argv[:] = pickle.load(sys.stdin.buffer); "
    f"import {serving.__name__} as serving; serving.serve_spawned()"
)


class Lost(Exception):
    """The child process ended or hung, with its marker at `place`.

    The message has no subject, as in "did not return", so that the caller can supply one.
    """

    def __init__(self, reason: str, place: int, *, hung: bool = False) -> None:
        super().__init__(reason)
        self.place, self.hung = max(place, 0), hung


def pickled(function: Callable[..., Any]) -> bytes:
    """Pickle a function for another process, or raise an error that says what to do instead."""
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise serving.cannot_send(error) from None


class Child:
    """A process that answers each request with `handler(request, marker)`.

    The child never outlives its parent. If it `has_children`, it is given a moment to end them
    before it is killed.
    """

    def __init__(self, handler: Handler, *, has_children: bool = False) -> None:
        self._parent_pid, self._has_children = os.getpid(), has_children
        self._connections: list[Any] = []
        self._process: Any  # a `Popen`, or a fork with the same `pid` and `poll`
        if sys.platform == "linux" and os.environ.get("EPIREF_FORK") != "0":
            self._marker = serving.shared_marker()
            self._process, connection = forking.start(handler, self._marker, has_children)
            self._connections.append(connection)
        else:
            self._process = self._spawn(handler)
        self.connection = self._connections[0]

    def _new_pipe(self) -> Any:
        """Open a pipe, store the parent's end, and return the child's end."""
        parent_end, child_end = Pipe()
        self._connections.append(parent_end)
        return child_end

    def _spawn(self, handler: Handler) -> "subprocess.Popen[bytes]":
        """Start a new interpreter, without importing the caller's script again.

        The child inherits a pipe for requests, a pipe that closes when the parent has gone, and a
        file with its marker and its handler. None of these has a name that could be left behind.
        """
        payload = pickled(handler)
        path = [entry for entry in sys.path if isinstance(entry, str)]  # imports ignore the rest
        with (
            self._new_pipe() as child_end,
            self._new_pipe() as parent_alive,
            tempfile.TemporaryFile() as file,
        ):
            handles = [child_end.fileno(), parent_alive.fileno()]
            file.write(bytes(8))
            pickle.dump((path, sys.argv), file)
            pickle.dump((type(child_end), handles, payload, self._has_children), file)
            file.seek(0)
            self._marker = serving.shared_marker(file.fileno())
            command = [sys.executable, "-P", "-c", _SPAWN_SCRIPT]
            return groups.start(
                command, stdin=file, stdout=subprocess.DEVNULL, **_inheritance_options(handles)
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: Any) -> None:
        self._marker[0] = _UNREAD
        with suppress(OSError):  # if the child has gone, `receive` reports how
            self.connection.send(request)

    def receive(self, limit_s: float = math.inf) -> Any:
        """Return the handler's result, or raise its exception.

        Raises:
            Lost: if the child ends, or its marker does not change for `limit_s`.
        """
        try:
            self._wait_for_reply(limit_s)
            result, error = self.connection.recv()
        except (EOFError, OSError):
            raise Lost(self._describe_exit(), self._marker[0]) from None
        except BaseException:
            self.stop()
            raise
        if error:
            raise error
        return result

    def _wait_for_reply(self, limit_s: float) -> None:
        place, since = self._marker[0], time.monotonic()
        while not self.connection.poll(min(groups.POLL_INTERVAL_S, limit_s / 4)):
            if not self.alive and not self.connection.poll():
                raise EOFError
            allowed_s = max(limit_s, _READING_LIMIT_S) if place == _UNREAD else limit_s
            if self._marker[0] != place:
                place, since = self._marker[0], time.monotonic()
            elif time.monotonic() - since > allowed_s:
                raise Lost("did not return", place, hung=True)

    def _wait_for_exit(self, limit_s: float) -> None:
        deadline = time.monotonic() + limit_s
        while self.alive and time.monotonic() < deadline:
            time.sleep(0.0005)

    def _describe_exit(self) -> str:
        self._wait_for_exit(1)
        self.stop()
        status = self._process.poll() or 0
        if crash := groups.crash_name(status):
            return f"crashed the process ({crash})"
        return f"ended the process (exit status {status})"

    def stop(self) -> None:
        """End the child and all that it started. A forked copy of the parent does nothing."""
        if os.getpid() != self._parent_pid:
            return
        if self._has_children and self.alive and sys.platform != "win32":  # jobs need no help
            os.kill(self._process.pid, signal.SIGTERM)
            self._wait_for_exit(0.3)
        if self.alive or self._process.pid in groups.LEADERS:
            groups.kill(self._process.pid)
        self._wait_for_exit(5)
        for connection in self._connections:
            connection.close()


def _inheritance_options(handles: list[int]) -> dict[str, Any]:
    """The options of `Popen` that let the new process inherit the given handles."""
    if sys.platform == "win32":
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})}
    return {"pass_fds": handles}
