"""`epiref selftest`."""

from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output


@click.command("selftest", short_help="Check the reference, and which languages work here.")
@click.option(
    "--geodtest",
    type=options.PATH,
    metavar="FILE",
    help="Also check against Karney's GeodTest.dat, plain or gzipped (doi:10.5281/zenodo.32156).",
)
@options.jobs
@options.form
def command(**flags: Any) -> int:
    """Check the reference, and that code in each language can be called on this machine.

    pyproj and geographiclib are checked against a 40-digit integration of the geodesic. Then a
    known routine is built and called in each language whose compiler or interpreter is found.
    The exit status is 1 if either goes wrong. A language that is not installed is no failure.
    """
    from epiref.report import commands
    from epiref.verdicts.selftest import selftest

    with output.with_progress(output.workers_of(flags)) as workers:
        result = selftest(workers, flags["geodtest"])
    data = asdict(result)
    output.emit(flags["form"], data, data["checks"], commands.selftest(result))
    return 0 if result.passed else 1
