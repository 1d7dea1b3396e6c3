"""Standard output carries the result alone. Progress, warnings and foreign prints go elsewhere."""

from __future__ import annotations

import ctypes
import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import asdict
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiref.cli.options import Flags
    from epiref.report.document import Block
    from epiref.running.workers import Workers
    from epiref.verdicts.audit import Report

_PATIENCE_S = 1.0  # a shorter run shows no progress bar


def warn(message: str) -> None:
    print(f"epiref: warning: {message}", file=sys.stderr)


def emit(
    form: str, data: Mapping[str, Any], rows: Iterable[Mapping[str, Any]], blocks: Iterable[Block]
) -> None:
    """Print one result: its data as JSON, its rows as CSV, or its document in any other format."""
    from epiref.report.formats import records

    if form == "json":
        text = records.to_json({"schema": 1, **data}) + "\n"
    elif form == "csv":
        text = records.to_csv(rows)
    else:
        text = import_module(f"epiref.report.formats.{form}").render(list(blocks))
    sys.stdout.write(text)
    sys.stdout.flush()


def emit_report(report: Report, flags: Flags, workers: Workers) -> int:
    """Write and print an audit's report, and give the exit status."""
    from epiref.report.compose import compose
    from epiref.report.formats.records import finding_rows

    if flags["out"]:
        from epiref.report.folder import write_report

        with showing(workers) as busy:
            write_report(report, flags["out"], flags["figures"], busy)
        print(f"epiref: wrote {flags['out'] / 'report.html'} and the rest", file=sys.stderr)
    data, form = asdict(report), flags["form"]
    emit(form, data, finding_rows(data["findings"]), compose(report, brief=form == "text"))
    return 0 if report.passed else 1


def workers_of(flags: Flags) -> Workers:
    """Also fails now, and not after the run, if the report's folder cannot be written."""
    from epiref.report.files import check_writable
    from epiref.running.workers import Workers, all_cores

    workers = Workers(all_cores() if flags["jobs"] is None else flags["jobs"])
    if flags.get("out"):
        check_writable(flags["out"])
    return workers


@contextmanager
def _no_silent_exit() -> Iterator[None]:
    """A Fortran STOP or a C exit(0) inside Python would end the run as if it had passed."""
    libc = ctypes.CDLL(None) if os.name == "posix" else None
    if not (hasattr(libc, "__cxa_atexit") and hasattr(libc, "__cxa_finalize")):
        yield
        return
    armed = True

    def on_exit(argument: object) -> None:
        if armed:
            os.write(
                2, b"epiref: the code under audit ended the process; audit it with --command\n"
            )
            os._exit(2)

    handler = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(on_exit)
    getattr(libc, "__cxa_atexit")(handler, None, handler)  # the third is a tag to remove it by
    try:
        yield
    finally:
        armed = False
        getattr(libc, "__cxa_finalize")(handler)


@contextmanager
def sheltered() -> Iterator[None]:
    """Send to standard error whatever the code under audit prints, from Python or from C."""
    from epiref.plugins import registry

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr), _no_silent_exit():
            yield
    finally:
        with suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
    for name, reason in registry.broken().items():
        warn(f"plugin {name} is broken, and was left out: {reason}")


@contextmanager
def showing(workers: Workers) -> Iterator[Workers]:
    """The workers, sheltered, with a progress bar if the run is long and someone is watching."""
    from dataclasses import replace

    with sheltered(), ExitStack() as stack:
        if not sys.stderr.isatty():
            yield workers
            return
        from rich.console import Console
        from rich.progress import Progress

        # Refreshed from here, not from a thread, since workers are forked.
        bar = Progress(
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        task, start = bar.add_task(""), time.monotonic()

        def advance(step: str, done: int, total: int) -> None:
            if done == 1:
                bar.reset(task, description=step, total=total)
            bar.update(task, completed=done)
            if time.monotonic() - start > _PATIENCE_S:
                if not bar.live.is_started:
                    stack.enter_context(bar)
                bar.refresh()

        yield replace(workers, progress=advance)
