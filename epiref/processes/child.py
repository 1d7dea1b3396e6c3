"""A child process that answers requests, and can be ended at any moment.

Pools such as Pebble's can stop a task too, but cannot say how far it had got. Here the child
writes its place to a marker in shared memory, which pins a crash or a hang on its pair at once.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from typing import Any

import cloudpickle

from epiref.processes import groups, serving
from epiref.processes.serving import Handler
from epiref.processes.serving import Marker as Marker

_TICK_S = 0.05
_UNREAD = -1  # the marker until the child has read the request, which may import our modules
_READING_LIMIT_S = 120.0
_SPAWNED = (
    "import pickle, sys; sys.stdin.buffer.read(8); "
    "sys.path[:], sys.argv[:] = pickle.load(sys.stdin.buffer); "
    f"import {serving.__name__} as serving; serving.serve_spawned()"
)
_forking = threading.Lock()  # or another thread's child would inherit this one's end of the pipe


class Lost(Exception):
    """The child ended or hung, with its marker at `place`. The message reads on from "it"."""

    def __init__(self, reason: str, place: int, *, hung: bool = False) -> None:
        super().__init__(reason)
        self.place, self.hung = max(place, 0), hung


def forks() -> bool:
    """Whether children are forked, and so have the caller's very code, with nothing pickled."""
    return sys.platform == "linux" and os.environ.get("EPIREF_FORK") != "0"


def pickled(function: Callable[..., Any]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise serving.cannot_send(error) from None


class Child:
    """Answers each request with `handler(request, marker)`, and never outlives its parent.

    One that `has_children` is given a moment to end them before it is killed.
    """

    def __init__(self, handler: Handler, *, has_children: bool = False) -> None:
        self._parent, self._has_children = os.getpid(), has_children
        self._connections: list[Any] = []
        self._process = self._fork(handler) if forks() else self._spawn(handler)
        self.connection = self._connections[0]

    def _new_pipe(self) -> Any:
        """Keeps our end, and gives the child's."""
        ours, theirs = Pipe()
        self._connections.append(ours)
        return theirs

    def _fork(self, handler: Handler) -> "_Forked":
        self._marker = serving.shared_marker()
        with _forking, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            theirs = self._new_pipe()
            if pid := os.fork():
                theirs.close()
                with suppress(OSError):
                    os.setpgid(pid, pid)
                groups.LEADERS.add(pid)
                return _Forked(pid)
        try:
            self._connections[0].close()
            serving.serve_forked(theirs, handler, self._marker, self._has_children, self._parent)
        finally:
            os._exit(1)

    def _spawn(self, handler: Handler) -> "subprocess.Popen[bytes]":
        """A new interpreter, which does not import the caller's script again.

        It inherits a pipe for requests, a pipe whose closing tells it that we have gone, and a
        file with its marker and its handler. None has a name that could be left behind.
        """
        payload = pickled(handler)
        path = [entry for entry in sys.path if isinstance(entry, str)]  # imports ignore the rest
        with self._new_pipe() as theirs, self._new_pipe() as idle, tempfile.TemporaryFile() as file:
            handles = [theirs.fileno(), idle.fileno()]
            file.write(bytes(8))
            pickle.dump((path, sys.argv), file)
            pickle.dump((type(theirs), handles, payload, self._has_children), file)
            file.seek(0)
            self._marker = serving.shared_marker(file.fileno())
            command = [sys.executable, "-P", "-c", _SPAWNED]
            return groups.start(command, stdin=file, stdout=subprocess.DEVNULL, **_passing(handles))

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: Any) -> None:
        self._marker[0] = _UNREAD
        with suppress(OSError):  # `receive` says what became of it
            self.connection.send(request)

    def receive(self, limit_s: float = math.inf) -> Any:
        """The handler's result or exception; `Lost` if the marker stands still past the limit."""
        try:
            self._wait_for_reply(limit_s)
            result, error = self.connection.recv()
        except (EOFError, OSError):
            raise Lost(self._how_it_ended(), self._marker[0]) from None
        except BaseException:
            self.stop()
            raise
        if error:
            raise error
        return result

    def _wait_for_reply(self, limit_s: float) -> None:
        place, since = self._marker[0], time.monotonic()
        while not self.connection.poll(min(_TICK_S, limit_s / 4)):
            if not self.alive and not self.connection.poll():
                raise EOFError
            allowed_s = max(limit_s, _READING_LIMIT_S) if place == _UNREAD else limit_s
            if self._marker[0] != place:
                place, since = self._marker[0], time.monotonic()
            elif time.monotonic() - since > allowed_s:
                raise Lost("did not return", place, hung=True)

    def _wait_for_exit(self, limit_s: float) -> None:
        end = time.monotonic() + limit_s
        while self.alive and time.monotonic() < end:
            time.sleep(0.0005)

    def _how_it_ended(self) -> str:
        self._wait_for_exit(1)
        self.stop()
        status = self._process.poll() or 0
        if status < 0:
            return f"crashed the process ({signal.strsignal(-status)})"
        return f"ended the process (exit status {status})"

    def stop(self) -> None:
        if os.getpid() != self._parent:
            return
        if self._has_children and self.alive and sys.platform != "win32":
            os.kill(self._process.pid, signal.SIGTERM)
            self._wait_for_exit(0.3)
        if self.alive or self._process.pid in groups.LEADERS:
            groups.kill(self._process.pid)
        self._wait_for_exit(5)
        for connection in self._connections:
            connection.close()


@dataclass
class _Forked:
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


def _passing(handles: list[int]) -> dict[str, Any]:
    """The options of `Popen` that let the new process inherit these handles."""
    if sys.platform == "win32":
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})}
    return {"pass_fds": handles}
