"""Running tasks on several cores, or on a user's executor, with results in a fixed order."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

import cloudpickle

from epiref.errors import EpirefError, summarise
from epiref.running.program import kill_running

_T = TypeVar("_T")
_R = TypeVar("_R")
Progress = Callable[[str, int, int], None]  # the step, tasks done, tasks in all

# A forked worker has the very code that the caller has, with any patch applied and nothing pickled.
FORKS = sys.platform == "linux"
_inherited: list[Callable[[Any], Any]] = []


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Processes and not threads, since the code under audit need not be safe in threads."""

    jobs: int = 1
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise EpirefError(f"jobs must be a whole number from 1, not {self.jobs!r}")

    def map(
        self,
        step: str,
        function: Callable[[_T], _R],
        tasks: Sequence[_T],
        *,
        ahead: int = 16,
    ) -> Generator[tuple[_T, _R], None, None]:
        """Each task with its result, in order. Closing the generator stops the work at once.

        At most `ahead` tasks for each job are under way or held, which keeps memory flat.
        """
        alone = self.jobs == 1 or len(tasks) < 2 or multiprocessing.current_process().daemon
        results: Iterator[tuple[_T, _R]]
        if alone and not self.executor:
            results = ((task, function(task)) for task in tasks)
            yield from self._counted(step, results, len(tasks))
            return
        with self._submitter(function, len(tasks)) as submit:
            window = ahead * (max(self.jobs, 32) if self.executor else self.jobs)
            with closing(_in_order(submit, tasks, window, bool(self.executor))) as results:
                yield from self._counted(step, results, len(tasks))

    def _counted(self, step: str, results: Iterator[_R], total: int) -> Iterator[_R]:
        for done, result in enumerate(results, 1):
            if self.progress:
                self.progress(step, done, total)
            yield result

    @contextmanager
    def _submitter(
        self, function: Callable[[_T], _R], tasks: int
    ) -> Iterator[Callable[[_T], "Future[_R]"]]:
        if self.executor:
            executor, payload = self.executor, _pickled(function)
            yield lambda task: executor.submit(_run_pickled, payload, task)
            return
        pool = ProcessPoolExecutor(
            min(self.jobs, tasks),
            multiprocessing.get_context("fork" if FORKS else "spawn"),
            _start_worker,
            (function if FORKS else partial(_run_pickled, _pickled(function)),),
        )
        try:
            yield lambda task: pool.submit(_run_inherited, task)
        except BrokenExecutor:
            raise EpirefError(
                "a worker process died. Code that can crash Python itself is best audited as a "
                "program, with --command"
            ) from None
        finally:
            _stop(pool)


def _in_order(
    submit: Callable[[_T], "Future[_R]"], tasks: Sequence[_T], window: int, cancel: bool
) -> Generator[tuple[_T, _R], None, None]:
    waiting: deque[tuple[_T, Future[_R]]] = deque()
    remaining = iter(tasks)
    try:
        while True:
            waiting += ((task, submit(task)) for task in islice(remaining, window - len(waiting)))
            if not waiting:
                return
            yield waiting[0][0], waiting[0][1].result()
            waiting.popleft()
    finally:
        # Our own pool is killed instead, and Python 3.11 trips over its cancelled futures then.
        for _, future in waiting if cancel else ():
            future.cancel()


def _stop(pool: ProcessPoolExecutor) -> None:
    """End the workers now, whatever they are doing. The pool has no public way before 3.14."""
    processes = list((pool._processes or {}).values())
    manager: Any = pool._executor_manager_thread
    results: Any = pool._result_queue
    pool.shutdown(wait=False)
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(0.3)
        process.kill()
        process.join()
    # A worker killed halfway through a result would leave the pool's thread reading for ever.
    results._writer.close()
    if manager:
        manager.join(1)


def _start_worker(function: Callable[[Any], Any]) -> None:
    _inherited[:] = [function]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    signal.signal(signal.SIGTERM, _leave)
    threading.Thread(target=_follow_parent, daemon=True).start()
    # glibc hands each chunk's arrays back to the kernel and faults them in again, which costs a
    # twelfth of a large audit. -1 and -3 are M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
    if FORKS and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(-1, 64 << 20)
        mallopt(-3, 4 << 20)


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _leave()


def _leave(*ignored: object) -> None:
    kill_running()
    os._exit(1)


def _run_inherited(task: Any) -> Any:
    return _inherited[0](task)


def _pickled(function: Callable[..., Any]) -> bytes:
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise EpirefError(
            f"the method cannot be sent to other processes ({summarise(error)}); use one job"
        ) from None


_unpickled = lru_cache(maxsize=1)(pickle.loads)


def _run_pickled(function: bytes, task: Any) -> Any:
    return _unpickled(function)(task)
