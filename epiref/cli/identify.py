"""`epiref identify`."""

from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output, reading


@click.command("identify", short_help="Say which formula made a bulletin's distances.")
@click.argument("bulletins", metavar="BULLETIN...", nargs=-1, required=True)
@options.option(
    "--stations", "FILE", "Positions, for a bulletin that gives only its stations' codes."
)
@options.method
@reading.flags
@options.form
@options.calling
def command(bulletins: tuple[str, ...], **flags: Any) -> int:
    """Rank the methods, and the geodesic on each usual ellipsoid, against printed distances.

    A BULLETIN is a SAC file or a folder of them; a file with arrivals, such as ISF, QuakeML or
    Nordic; or a table with the columns event_lat, event_lon, station_lat, station_lon, and
    distance_km or distance_deg, or their usual aliases. --method and --command add code of your
    own to the candidates. The verdict is identified, ambiguous or none, and each exits 0.

    \b
    epiref identify waveforms/
    epiref identify bulletin.isf --stations stations.xml
    """
    from epiref.bulletins.identify import identify
    from epiref.catalogs.arrivals import read_bulletins
    from epiref.report import identification

    printed = read_bulletins(bulletins, flags["stations"], reading.options_of(flags))
    with output.guarding_stdout():
        result = identify(printed, options.methods_of(flags))
    reading.tell(flags["form"], result.files, result.skipped)
    rows = [asdict(c) | {"unit": a.unit} for a in (result, *result.also) for c in a.candidates]
    output.emit(flags["form"], asdict(result), rows, identification.identify(result))
    return 0
