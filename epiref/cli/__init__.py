"""The `epiref` command. Each module holds one subcommand, and loads the rest only to run it."""

import gc
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

import epiref
from epiref.cli import (
    audit,
    check,
    compare,
    convert,
    distance,
    identify,
    methods,
    network,
    relocate,
    selftest,
    streams,
    tables,
    traveltimes,
)
from epiref.errors import EpirefError
from epiref.processes.groups import ENDING_SIGNALS

_CLEAN_UP_S = 5.0

# In the order of --help, which starts with those of every day.
_COMMANDS = (
    audit,
    compare,
    check,
    network,
    relocate,
    methods,
    distance,
    identify,
    convert,
    traveltimes,
    tables,
    selftest,
)


class _GroupInOrder(click.Group):
    """A group whose help lists the commands as they were given, and not alphabetically."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_GroupInOrder,
    commands=[module.command for module in _COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(epiref.__version__, prog_name="epiref")
def _group() -> None:
    """How wrong an epicentral-distance formula is, where, and why.

    Start with `epiref audit FILE`, where FILE has your distance routine.

    Exit status: 0 if all is well; 1 if a bound is broken or could not be judged, a check fails or
    the answers are nonsense; 2 for bad input or usage, or output that could not be written.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status."""
    status = 2
    try:
        return int(_group.main(arguments, "epiref", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        with suppress(EpirefError):
            error.show()
        return status
    except click.ClickException as error:
        message = error.format_message()
    except EpirefError as error:
        message = str(error)
    except OSError as error:  # such as a full disk under the temporary folder
        message = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
    except (click.Abort, KeyboardInterrupt) as stop:
        if isinstance(stop.__cause__, EOFError):  # click takes it for Ctrl-D, but we never prompt
            raise stop.__cause__ from None
        message, status = "interrupted", 130
    with suppress(EpirefError):  # standard error may be on the same full disk
        print("epiref:", *message.splitlines(), file=sys.stderr)
    return status


def _interrupt_on_signals() -> None:
    """Make SIGTERM and SIGHUP clean up as Ctrl-C does, unless they are ignored, as by nohup."""
    deaf_until = 0.0

    def interrupt(number: int, frame: object) -> None:
        nonlocal deaf_until
        # A closing terminal sends two signals, and the second must not cut the cleaning short.
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_S
            raise KeyboardInterrupt

    for number in ENDING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def main() -> NoReturn:
    # numpy's BLAS would start threads that nothing here uses, and that spin as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # or collecting garbage takes a tenth of a short command's time
    _interrupt_on_signals()
    streams.check_all_writes()
    sys.exit(run())
