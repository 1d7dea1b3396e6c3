"""`epiref tables`."""

from dataclasses import asdict

import click

from epiref.cli import options, output
from epiref.errors import EpirefError


@click.command("tables", short_help="Recompute the papers' tables, or make new ones.")
@click.option("--latitudes", metavar="S:N", help="Make A, B and φ − ψ for these latitudes instead.")
@click.option("--step", type=float, metavar="MINUTES", help="Between its rows. The default is 1.")
@click.option("--ellipsoid", metavar="NAME", help="Its ellipsoid. The default is wgs84.")
@options.form
def command(latitudes: str | None, step: float | None, ellipsoid: str | None, form: str) -> int:
    """Recompute each cell of the papers' printed tables, and list those that disagree.

    \b
    epiref tables
    epiref tables --latitudes 30:46 --step 10 --ellipsoid grs80
    """
    from epiref.earth.ellipsoid import parse_ellipsoid
    from epiref.papers.new_tables import generate
    from epiref.papers.tables import check_tables
    from epiref.report import commands

    if latitudes is None:
        if step is not None or ellipsoid is not None:
            raise EpirefError("--step and --ellipsoid shape a new table, so they need --latitudes")
        check = check_tables()
        data = asdict(check)
        output.emit(form, data, data["discrepancies"], commands.tables(check))
        return 0
    shape = parse_ellipsoid(ellipsoid or "wgs84")
    south, north = options.latitudes("--latitudes", latitudes)
    table = generate(shape, south, north, 1 if step is None else step)
    rows = [asdict(row) for row in table]
    data = {"ellipsoid": shape.name, "rows": rows}
    output.emit(form, data, rows, commands.generated(shape.name, table))
    return 0
