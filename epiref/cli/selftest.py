"""`epiref selftest`."""

from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output


@click.command("selftest", short_help="Check the reference itself.")
@click.option(
    "--geodtest",
    type=options.PATH,
    metavar="FILE",
    help="Also check against Karney's GeodTest.dat, plain or gzipped (doi:10.5281/zenodo.32156).",
)
@options.jobs
@options.form
def command(**flags: Any) -> int:
    """Check pyproj and geographiclib against a 40-digit integration of the geodesic."""
    from epiref.report import commands
    from epiref.verdicts.selftest import selftest

    with output.with_progress(output.workers_of(flags)) as workers:
        result = selftest(workers, flags["geodtest"])
    data = asdict(result)
    output.emit(flags["form"], data, data["checks"], commands.selftest(result))
    return 0 if result.passed else 1
