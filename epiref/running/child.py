"""A child process that answers requests, and can be ended at any moment.

Pools such as Pebble's can stop a task too, but cannot say how far it had got. Here the child
writes its place to shared memory, which pins a crash or a hang on its pair at once.
"""

import ctypes
import faulthandler
import gc
import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Client, Listener, Pipe
from typing import Any, NoReturn, TypeAlias

import cloudpickle

from epiref.errors import EpirefError, summarise

Marker: TypeAlias = memoryview  # one integer, which the parent can read while the child runs
Handler: TypeAlias = Callable[[Any, Marker], Any]

# A forked child has the very code that the caller has, with any patch applied and nothing pickled.
FORKS = sys.platform == "linux"
GROUPS: set[int] = set()  # the process groups that must not outlive this process
_TICK_S = 0.05
_starting = threading.Lock()  # or another thread's child would inherit this one's end of the pipe


class Lost(Exception):
    """The child ended or hung, with its marker at `place`."""

    def __init__(self, reason: str, place: int, *, hung: bool = False) -> None:
        super().__init__(reason)
        self.place, self.hung = place, hung


def kill_group(leader: int) -> None:
    """End a process with whatever it started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)
    GROUPS.discard(leader)


def pickled(function: Callable[..., Any]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise EpirefError(
            f"the method cannot be sent to another process ({summarise(error)}); name it as "
            "file.py:function"
        ) from None


class Child:
    """A `tidy` child is asked to end its own children before it is killed."""

    def __init__(self, handler: Handler, *, tidy: bool = False) -> None:
        self._parent, self._tidy = os.getpid(), tidy
        self._status: int | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self.connection: Any
        if FORKS:
            self._fork(handler)
        else:
            self._spawn(handler)
        GROUPS.add(self.pid)

    def _fork(self, handler: Handler) -> None:
        self._marker = memoryview(mmap.mmap(-1, 8)).cast("q")
        with _starting, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            self.connection, theirs = Pipe()
            self.pid = os.fork()
            if self.pid:
                theirs.close()
                with suppress(OSError):
                    os.setpgid(self.pid, self.pid)
                return
        try:
            self.connection.close()
            os.setpgid(0, 0)  # Ctrl-C is the parent's to act on
            ending = signal.SIGTERM if self._tidy else signal.SIGKILL
            ctypes.CDLL(None).prctl(1, ending)  # PR_SET_PDEATHSIG: end with the parent
            if os.getppid() == self._parent:
                _serve(theirs, handler, self._marker, self._tidy)
        finally:
            os._exit(1)

    def _spawn(self, handler: Handler) -> None:
        """A new interpreter, which does not import the caller's script again."""
        payload, key = pickled(handler), os.urandom(16)
        code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as c; c._spawned()"
        with tempfile.NamedTemporaryFile(prefix="epiref-", delete=False) as file:
            file.truncate(8)
            self._marker = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        self._process = process = subprocess.Popen(
            [sys.executable, "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self.pid = process.pid
        assert process.stdin
        assert process.stdout
        with process.stdin, process.stdout:
            pickle.dump((file.name, key, payload, self._tidy), process.stdin)
            process.stdin.flush()
            address = process.stdout.readline().decode().strip()
        with suppress(OSError):
            os.unlink(file.name)
        if not address:
            raise EpirefError(f"a worker process could not start: it {self._fate()}")
        self.connection = Client(address, authkey=key)

    @property
    def alive(self) -> bool:
        if self._status is None and self._process:
            self._status = self._process.poll()
        elif self._status is None:
            try:
                ended, status = os.waitpid(self.pid, os.WNOHANG)
                self._status = os.waitstatus_to_exitcode(status) if ended else None
            except ChildProcessError:  # the caller's program reaps its children itself
                self._status = 1
        return self._status is None

    def send(self, request: Any) -> None:
        self._marker[0] = 0
        with suppress(OSError):  # `receive` says what became of it
            self.connection.send(request)

    def receive(self, limit_s: float = float("inf")) -> Any:
        """The handler's result or exception; `Lost` if the marker stands still past the limit."""
        try:
            place, since = 0, time.monotonic()
            while not self.connection.poll(min(_TICK_S, limit_s / 4)):
                if not self.alive and not self.connection.poll():
                    raise EOFError
                if self._marker[0] != place:
                    place, since = self._marker[0], time.monotonic()
                elif time.monotonic() - since > limit_s:
                    raise Lost("did not return", place, hung=True)
            result, error = self.connection.recv()
        except (EOFError, OSError):
            raise Lost(self._fate(), self._marker[0]) from None
        except BaseException:
            self.stop()
            raise
        if error:
            raise error
        return result

    def _wait(self, limit_s: float) -> None:
        end = time.monotonic() + limit_s
        while self.alive and time.monotonic() < end:
            time.sleep(0.0005)

    def _fate(self) -> str:
        self._wait(1)
        self.stop()
        status = self._status or 0
        if status < 0:
            return f"crashed the process ({signal.strsignal(-status)})"
        return f"ended the process (exit status {status})"

    def stop(self) -> None:
        if os.getpid() != self._parent:
            return
        if self._tidy and self.alive:
            os.kill(self.pid, signal.SIGTERM)
            self._wait(0.3)
        if self.alive or self.pid in GROUPS:
            kill_group(self.pid)
        self._wait(5)
        if hasattr(self, "connection"):
            self.connection.close()


def _spawned() -> None:
    name, key, payload, tidy = pickle.load(sys.stdin.buffer)
    with open(name, "r+b") as file, Listener(authkey=key) as listener:
        marker = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        print(listener.address, flush=True)
        os.dup2(2, 1)
        connection = listener.accept()
    loaded: list[Handler] = []

    def handler(request: Any, marker: Marker) -> Any:
        loaded[:] = loaded or [pickle.loads(payload)]
        return loaded[0](request, marker)

    _serve(connection, handler, marker, tidy)


def _serve(connection: Any, handler: Handler, marker: Marker, tidy: bool) -> NoReturn:
    global _starting
    _starting = threading.Lock()
    GROUPS.clear()
    gc.freeze()  # or each collection would copy every page that the parent left it
    signal.signal(signal.SIGTERM, _leave if tidy else signal.SIG_DFL)
    faulthandler.disable()  # a crash is reported by the parent
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # glibc hands each chunk's arrays back to the kernel and faults them in again, which costs a
    # twelfth of a large audit. -1 and -3 are M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
    if FORKS and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(-1, 64 << 20)
        mallopt(-3, 4 << 20)
    me = os.getpid()
    with suppress(EOFError, OSError):
        while True:
            request = connection.recv()
            try:
                reply: tuple[Any, Exception | None] = handler(request, marker), None
            except Exception as error:
                if not isinstance(error, EpirefError):
                    error.add_note(traceback.format_exc())
                reply = None, error
            if os.getpid() != me:  # the code forked, and this is its copy
                break
            connection.send(reply)
    _leave()


def _leave(*ignored: object) -> NoReturn:
    for leader in list(GROUPS):
        kill_group(leader)
        with suppress(OSError):
            os.waitpid(leader, 0)
    os._exit(1)
