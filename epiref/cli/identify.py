"""`epiref identify`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from epiref.cli import options, output, reading


@click.command("identify", short_help="Say which formula made a bulletin's distances.")
@click.argument("pairs", type=options.PATH)
@options.method
@reading.flags
@options.form
@options.calling
def command(pairs: Path, **flags: Any) -> int:
    """Rank the methods, and the geodesic on each usual ellipsoid, against printed distances.

    PAIRS has the columns event_lat, event_lon, station_lat, station_lon, and distance_km or
    distance_deg, or their usual aliases. --method and --command add code of your own to the
    candidates. The verdict is identified, ambiguous or none, and each exits 0.
    """
    from epiref.bulletins.identify import identify
    from epiref.catalogs.reading import read_bulletin
    from epiref.catalogs.rows import Options
    from epiref.report import identification

    how = Options(flags["columns"], flags["encoding"], flags["skip_bad_rows"], output.warn)
    bulletin = read_bulletin(pairs, how)
    with output.sheltered():
        result = identify(bulletin, options.request_of(flags).named_methods())
    data = asdict(result)
    output.emit(flags["form"], data, data["candidates"], identification.identify(result))
    return 0
