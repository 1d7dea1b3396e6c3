"""`epiref traveltimes`."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from epiref.cli import options, output, writing

if TYPE_CHECKING:
    from epiref.location.models import Model
    from epiref.location.time_table import TimeTable
    from epiref.location.traveltimes import Comparison

model_option = options.option(
    "--model",
    "MODEL",
    "iasp91 (the default); VP/VS for straight rays, as in 6/3.5; a .nd or .tvel file; JMA's "
    "structure (vp vs depth); or a table in JMA's layout.",
    default="iasp91",
)


@click.command("traveltimes", short_help="Compute a travel-time table, or compare two.")
@model_option
@options.option("--radius", "KM", "The Earth's radius. The default is 6371.", type=float)
@options.option("--against", "MODEL", "Another model, or a published table, to compare with.")
@options.option(
    "--against-radius", "KM", "The radius for the other table. The default is --radius.", type=float
)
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
    from epiref.location.model_files import jma_layout, read_model
    from epiref.location.traveltimes import table_of, with_radius
    from epiref.report import overwriting
    from epiref.report.location.traveltimes import compared

    form, out = flags["form"], flags["out"]
    if out:
        overwriting.refuse_input(out, writing.inputs_of({"model": model, "against": against}))
    first = with_radius(read_model(model), radius, output.warn)
    comparison = _comparison(first, radius, against, flags["against_radius"])
    if out or not comparison:
        table = table_of(first)
    if out:
        overwriting.write_unmarked(out, jma_layout(table).encode())
        print(f"epiref: wrote {out}", file=sys.stderr)

    if comparison:
        data = asdict(comparison)
        output.emit(form, data, [*data["differences"], *data["by_distance"]], compared(comparison))
    elif form == "text" and not out:
        sys.stdout.write(jma_layout(table))
        sys.stdout.flush()
    else:
        _emit_cells(form, first, table)
    return 0


def _comparison(
    model: "Model", radius: float | None, against: str | None, against_radius: float | None
) -> "Comparison | None":
    from epiref.location.model_files import read_model
    from epiref.location.models import Layers
    from epiref.location.traveltimes import compare, with_radius

    if against is None and against_radius is None:
        return None
    other = model if against is None else read_model(against)
    if isinstance(other, Layers):
        other = with_radius(other, radius, output.warn)
    return compare(model, with_radius(other, against_radius, output.warn))


def _emit_cells(form: str, model: "Model", table: "TimeTable") -> None:
    from epiref.location.model_files import cells
    from epiref.report.location.traveltimes import sample

    keys = ("depth_km", "distance_km", "p_s", "s_s")
    rows = [{k: round(x, 4) for k, x in zip(keys, row, strict=True)} for row in cells(table)]
    output.emit(form, {"model": str(model), "cells": rows}, rows, sample(model, table))
