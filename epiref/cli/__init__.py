"""The `epiref` command. Each module holds one subcommand, and loads the rest only to run it."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

import epiref
from epiref.cli import (
    audit,
    check,
    convert,
    distance,
    identify,
    methods,
    network,
    relocate,
    selftest,
    tables,
    traveltimes,
)
from epiref.errors import EpirefError

_COMMANDS = (
    audit,
    check,
    convert,
    distance,
    identify,
    methods,
    network,
    relocate,
    selftest,
    tables,
    traveltimes,
)


@click.group(
    commands=[module.command for module in _COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(epiref.__version__, prog_name="epiref")
def _group() -> None:
    """How wrong an epicentral-distance formula is, where, and why.

    Exit status: 0 if all is well; 1 if a bound is broken or could not be judged, a verdict has
    changed or a case fails; 2 for bad input or usage.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status."""
    try:
        return int(_group.main(arguments, "epiref", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except (EpirefError, click.ClickException) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        print("epiref:", *message.splitlines(), file=sys.stderr)
        return 2
    except click.Abort:
        print("epiref: interrupted", file=sys.stderr)
        return 130


def main() -> NoReturn:
    # numpy's BLAS would start threads that nothing here uses, and that spin as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # or collecting garbage takes a tenth of a short command's time
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up as Ctrl-C does
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    sys.exit(run())
