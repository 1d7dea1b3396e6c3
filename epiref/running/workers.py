"""Running tasks on several cores, or on a user's executor, with results in a fixed order."""

import os
import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from multiprocessing.connection import wait
from typing import Any, TypeVar

from epiref.errors import EpirefError
from epiref.processes.child import Child, Lost, pickled
from epiref.processes.groups import POLL_INTERVAL_S

_T = TypeVar("_T")
_R = TypeVar("_R")
Progress = Callable[[str, int, int], None]  # the step, tasks done, tasks in all
_MOST_CHILDREN = 61 if sys.platform == "win32" else sys.maxsize  # the limit of `wait` there


def all_cores() -> int:
    """The cores that this process may use. PYTHON_CPU_COUNT overrides that, as in Python 3.13."""
    if (stated := os.environ.get("PYTHON_CPU_COUNT", "")).isdecimal() and int(stated) > 0:
        return int(stated)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """The processes that run epiref's own work. Each calls a user's code in a host of its own."""

    jobs: int = 1
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise EpirefError(f"jobs must be a whole number from 1, not {self.jobs!r}")

    @classmethod
    def asked(cls, jobs: int | None, executor: Executor | None = None) -> "Workers":
        """Make the workers that a user asked for: all cores, unless a number is given."""
        return cls(all_cores() if jobs is None else jobs, executor)

    def map(
        self,
        step: str,
        function: Callable[[_T], _R],
        tasks: Sequence[_T],
        *,
        ahead: int = 16,
    ) -> Generator[tuple[_T, _R], None, None]:
        """Yield each task with its result, in order. Closing the generator stops the work at once.

        At most `ahead` tasks for each job are under way or waiting, which keeps memory flat.
        """
        if self.executor:
            results = _map_on_executor(self.executor, function, tasks, ahead * max(self.jobs, 32))
        elif self.jobs == 1 or len(tasks) < 2:
            results = (function(task) for task in tasks)
        else:
            results = _map_on_children(self.jobs, function, tasks, ahead * self.jobs)
        with closing(results):
            for done, (task, result) in enumerate(zip(tasks, results, strict=True), 1):
                if self.progress:
                    self.progress(step, done, len(tasks))
                yield task, result


def _map_on_children(
    jobs: int, function: Callable[[_T], _R], tasks: Sequence[_T], window: int
) -> Generator[_R, None, None]:
    tasks_of: dict[Child, deque[int]] = {}  # the tasks that each child has been sent
    done: dict[int, _R] = {}
    try:
        for _ in range(min(jobs, len(tasks), _MOST_CHILDREN)):
            tasks_of[Child(lambda index, marker: function(tasks[index]), has_children=True)] = (
                deque()
            )
        sent = 0
        for next_due in range(len(tasks)):
            sent = _hand_out(tasks_of, sent, next_due + window, len(tasks))
            while next_due not in done:
                busy = [child.connection for child in tasks_of if tasks_of[child]]
                ready = wait(busy, POLL_INTERVAL_S)
                for child in tasks_of:
                    if child.connection in ready:
                        done[tasks_of[child].popleft()] = child.receive()
                sent = _hand_out(tasks_of, sent, next_due + window, len(tasks))
            yield done.pop(next_due)
    except Lost as lost:
        raise EpirefError(f"a worker {lost}; it may have run out of memory") from None
    finally:
        for child in tasks_of:
            child.stop()


def _hand_out(tasks_of: dict[Child, deque[int]], sent: int, stop: int, total: int) -> int:
    """Send tasks before `stop` to children that have room, and return how many are now sent."""
    while sent < min(stop, total):
        child = min(tasks_of, key=lambda child: len(tasks_of[child]))
        # A spare task keeps a child from waiting for us, but would unbalance the last few.
        room = 2 if total - sent > 8 * len(tasks_of) else 1
        if len(tasks_of[child]) >= room:
            break
        child.send(sent)
        tasks_of[child].append(sent)
        sent += 1
    return sent


def _map_on_executor(
    executor: Executor, function: Callable[[_T], _R], tasks: Sequence[_T], window: int
) -> Generator[_R, None, None]:
    # Unpickling ignores the random tail, which keeps a worker from reusing an earlier run's host.
    payload, remaining = pickled(function) + os.urandom(8), iter(tasks)
    waiting: deque[Future[_R]] = deque()
    try:
        while True:
            for task in islice(remaining, window - len(waiting)):
                waiting.append(executor.submit(_run_pickled, payload, task))
            if not waiting:
                return
            while not waiting[0].done():
                with suppress(TimeoutError):
                    waiting[0].exception(POLL_INTERVAL_S)
            yield waiting[0].result()
            waiting.popleft()
    except BrokenExecutor:
        raise EpirefError("a worker of the executor died") from None
    finally:
        for future in waiting:
            future.cancel()


_unpickled = lru_cache(maxsize=1)(pickle.loads)


def _run_pickled(function: bytes, task: Any) -> Any:
    return _unpickled(function)(task)
