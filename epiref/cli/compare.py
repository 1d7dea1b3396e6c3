"""`epiref compare`."""

import sys
from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output, reading, writing
from epiref.errors import EpirefError


@click.command("compare", short_help="Tabulate the errors of several methods, by distance.")
@click.argument("methods", nargs=-1, metavar="METHOD...")
@options.option(
    "--bands",
    "EDGES",
    "The edges of the bands of distance: km, or as in 30deg. Default 0,100,1000,10000.",
)
@options.max_error
@options.places
@options.option("--events", "FILE", "With --stations: compare on this network's own pairs.")
@options.option("--stations", "FILE", "The network's stations.")
@reading.flags
@options.option(
    "--ellipsoid",
    "NAME",
    "The ellipsoid of the true distances: wgs84 (the default), grs80, bessel, hayford, a PROJ name "
    "or A,1/F.",
)
@options.effort
@options.option(
    "--samples", "N", "Random pairs, shared among the bands. The default suits the code.", type=int
)
@options.seed
@options.jobs
@options.verbose
@options.form
@options.folder
@options.calling
def command(**flags: Any) -> int:
    """Give each method's worst error, RMS and bias in each band of distance, on one ellipsoid.

    METHOD is as for `epiref audit`, and may carry its own flags, in quotes. With --max-error the
    run fails unless every cell keeps the bound. --out writes the table as LaTeX, and a figure.

    \b
    epiref compare kawabata hsu masui jma delaz.f --bands 0,100,500,2000 --mean-lat 20:45
    epiref compare haversine "mycode.py:distance --unit m" --max-error 100m --out table
    epiref compare jma hubeny --events events.csv --stations stations.txt --bands 0,50,300
    """
    from epiref.catalogs.inputs import Files
    from epiref.report.compare.compose import document, short_answer
    from epiref.report.compare.table import cell_rows
    from epiref.verdicts.compare import ComparisonReport
    from epiref.verdicts.request import DEFAULT_BANDS_KM
    from epiref.verdicts.run import run

    files = None
    if (flags["events"] is None) != (flags["stations"] is None):
        raise EpirefError("a network needs both --events and --stations")
    if flags["events"] is not None:
        keys = ("events", "stations", "columns", "encoding", "skip_bad_rows")
        files = Files(**{key: flags[key] for key in keys})
    request = options.request_of(
        flags,
        bands=DEFAULT_BANDS_KM if flags["bands"] is None else flags["bands"],
        network=files,
        **{name: flags[name] for name in ("effort", "samples", "seed")},
    )
    destination = writing.destination_of("compare", flags)
    with output.with_progress(output.workers_of(flags)) as workers:
        report = run(request, workers, output.warn)
        assert isinstance(report, ComparisonReport)
        if destination:
            from epiref.report.compare.folder import write_comparison

            write_comparison(report, destination, workers)
    if destination:
        print(f"epiref: wrote {destination.folder / 'report.html'} and the rest", file=sys.stderr)
    form = flags["form"]
    reading.tell(form, report.files, report.skipped)
    is_short = form == "text" and not flags["verbose"]
    blocks = short_answer(report) if is_short else document(report, titled=form != "text")
    output.emit(form, asdict(report), cell_rows(report), blocks)
    return 0 if report.passed else 1
