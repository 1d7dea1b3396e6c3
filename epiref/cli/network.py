"""`epiref network`."""

from contextlib import ExitStack
from typing import Any

import click

from epiref.cli import options, output, reading, writing


@click.command("network", short_help="Audit methods on your own events and stations.")
@click.argument("events")
@click.argument("stations")
@options.method
@options.bounds
@options.distance
@options.ellipsoid
@click.option(
    "--pairs-out",
    type=options.PATH,
    metavar="FILE",
    help="Write each pair's distances, azimuths and error there, as CSV.",
)
@reading.flags
@options.jobs
@options.verbose
@options.form
@options.folder
@options.calling
def command(**flags: Any) -> int:
    """Audit methods on every event × station pair. The default is all built-in methods.

    Each file may be a table (CSV, aligned text, xlsx), FDSN text, GeoJSON, JMA records, HYPO71 or
    HYPOINVERSE output, or anything that ObsPy reads as events or stations. It may be packed, and
    - is standard input. To give --columns for one file alone, start its roles with event_ or
    station_.

    \b
    epiref network events.csv stations.txt --max-error 100m
    epiref network events.csv stations.txt --method jma --out report
    """
    from epiref.catalogs.inputs import Files
    from epiref.report import files, overwriting, pairs_table
    from epiref.verdicts.network import NetworkReport, PairSink
    from epiref.verdicts.run import run

    keys = ("events", "stations", "columns", "encoding", "skip_bad_rows")
    request = options.request_of(flags, network=Files(**{key: flags[key] for key in keys}))
    workers, sink = output.workers_of(flags), None
    if path := flags["pairs_out"]:
        overwriting.check_table(path, overwriting.PAIRS_TABLE, writing.inputs_of(flags))
    destination = writing.destination_of("network", flags, path)
    with ExitStack() as stack:
        if path:
            table = stack.enter_context(files.replacing(path))
            table.write(pairs_table.HEADER.encode())
            table.flush()  # or each forked worker would hold a copy
            sink = PairSink(pairs_table.rows, lambda text: table.write(text.encode()))
        report = run(
            request, stack.enter_context(output.with_progress(workers)), output.warn, sink=sink
        )
    assert isinstance(report, NetworkReport)
    reading.tell(flags["form"], report.files, report.skipped)
    return output.emit_report(report, flags, destination, workers)
