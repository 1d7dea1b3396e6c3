"""Printing results. Only they go to standard output; progress and warnings go elsewhere."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import asdict
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiref.cli.options import Flags
    from epiref.report.destination import Destination
    from epiref.report.document import Block
    from epiref.running.workers import Workers
    from epiref.verdicts.report_data import Report

_BAR_DELAY_S = 1.0  # a shorter run shows no progress bar
_LINE_INTERVAL_S = 45.0


def warn(message: str) -> None:
    print(f"epiref: warning: {message}", file=sys.stderr)


def emit(
    form: str, data: Mapping[str, Any], rows: Iterable[Mapping[str, Any]], blocks: Iterable[Block]
) -> None:
    """Print one result: its data as JSON, its rows as CSV, or its document in any other format."""
    from epiref.report.formats import records

    if form == "json":
        # In Windows PowerShell, `> base.json` garbles every character that is not ASCII.
        text = records.to_json({"schema": 1, **data}, only_ascii=sys.platform == "win32") + "\n"
    elif form == "csv":
        text = records.to_csv(rows)
    else:
        text = import_module(f"epiref.report.formats.{form}").render(list(blocks))
    sys.stdout.write(text)
    sys.stdout.flush()


def emit_report(
    report: Report, flags: Flags, destination: Destination | None, workers: Workers
) -> int:
    """Write and print an audit's report, and give the exit status."""
    from epiref.report.compose import compose
    from epiref.report.formats.records import finding_rows
    from epiref.report.short import short_answer

    if destination:
        from epiref.report.folder import write_report

        with with_progress(workers) as busy:
            write_report(report, destination, busy)
        print(f"epiref: wrote {destination.folder / 'report.html'} and the rest", file=sys.stderr)
    form, data = flags["form"], asdict(report)
    if form == "text" and not flags["verbose"]:
        blocks = short_answer(report)
    else:
        blocks = compose(report, brief=form == "text")
    emit(form, data, finding_rows(data["findings"]), blocks)
    return 0 if report.passed else 1


def workers_of(flags: Flags) -> Workers:
    """Make the workers that --jobs asks for."""
    from epiref.running.workers import Workers

    return Workers.asked(flags["jobs"])


@contextmanager
def guarding_stdout() -> Iterator[None]:
    """Keep whatever plugins and the user's code print away from standard output."""
    from epiref.plugins import registry
    from epiref.running import printed
    from epiref.running.host import hosting

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr), hosting():
            yield
    finally:
        printed.flush()
        os.dup2(saved, 1)
        os.close(saved)
    for name, reason in registry.broken().items():
        warn(f"plugin {name} is broken, and was left out: {reason}")


@contextmanager
def with_progress(workers: Workers) -> Iterator[Workers]:
    """Guard standard output, and give the workers a progress bar, or plain lines in a log."""
    from dataclasses import replace

    with guarding_stdout(), ExitStack() as stack:
        if not sys.stderr.isatty():
            yield replace(workers, progress=_progress_in_lines())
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
            if done == 1 or step != bar.tasks[0].description:
                bar.reset(task, description=step, total=total)
            bar.update(task, completed=done)
            if time.monotonic() - start > _BAR_DELAY_S:
                if not bar.live.is_started:
                    stack.enter_context(bar)
                bar.refresh()

        yield replace(workers, progress=advance)


def _progress_in_lines() -> Callable[[str, int, int], None]:
    """Make a progress callback that prints a line now and then, for a log such as CI's."""
    last_said: dict[str, float] = {}

    def advance(step: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == total:
            last_said.pop(step, None)
        elif now - last_said.setdefault(step, now) > _LINE_INTERVAL_S:
            print(f"epiref: {step}: {done / total:.0%} done", file=sys.stderr)
            last_said[step] = now

    return advance
