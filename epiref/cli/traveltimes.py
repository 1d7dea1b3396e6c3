"""`epiref traveltimes`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from epiref.cli import options, output

model_option = options.option(
    "--model",
    "MODEL",
    "iasp91 (the default); VP/VS for straight rays, as in 6/3.5; a .nd or .tvel file; JMA's "
    "structure (vp vs depth); or a table in JMA's layout.",
    default="iasp91",
)


@click.command("traveltimes", short_help="Compute a travel-time table, or compare two.")
@model_option
@options.option("--radius", "KM", "The sphere's. The default is 6371.", type=float)
@options.option("--against", "MODEL", "Another model, or a published table, to compare with.")
@options.option("--against-radius", "KM", "The other's. The default is --radius.", type=float)
@options.option("--out", "FILE", "Write the table there, in JMA's layout.", type=options.PATH)
@options.form
def command(model: str, radius: float | None, against: str | None, **flags: Any) -> int:
    """First P and S times through a layered sphere, to 700 km deep and 2,000 km away.

    The table goes to --out. With no --out and nothing to compare, it goes to standard output.

    \b
    epiref traveltimes --model vjma2001 --radius 6371.009 --out table.txt
    epiref traveltimes --model vjma2001 --radius 6371.009 --against-radius 6370.291
    epiref traveltimes --model vjma2001 --against tjma2001
    """
    from epiref.location.comparison import compare, table_of, with_radius
    from epiref.location.model_files import cells, jma_layout, read_model
    from epiref.location.models import Layers
    from epiref.report import files
    from epiref.report.location.traveltimes import compared, sample

    form, out, comparison = flags["form"], flags["out"], None
    first = with_radius(read_model(model), radius, output.warn)
    if against is not None or flags["against_radius"] is not None:
        other = first if against is None else read_model(against)
        other = with_radius(other, radius, output.warn) if isinstance(other, Layers) else other
        comparison = compare(first, with_radius(other, flags["against_radius"], output.warn))
    if out or not comparison:
        table = table_of(first)
    if out:
        files.refuse_overwrite(out, [Path(name) for name in (model, against) if name])
        with files.replacing(out) as target:
            target.write(jma_layout(table).encode())
        print(f"epiref: wrote {out}", file=sys.stderr)

    if comparison:
        data = asdict(comparison)
        output.emit(form, data, [*data["differences"], *data["by_distance"]], compared(comparison))
    elif form == "text" and not out:
        sys.stdout.write(jma_layout(table))
    else:
        keys = ("depth_km", "distance_km", "p_s", "s_s")
        rows = [{k: round(x, 4) for k, x in zip(keys, row, strict=True)} for row in cells(table)]
        output.emit(form, {"model": str(first), "cells": rows}, rows, sample(first, table))
    return 0
