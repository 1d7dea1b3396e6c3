"""`epiref convert`."""

import sys
from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output, reading, writing
from epiref.errors import EpirefError

_DATUMS = click.Choice(["tokyo", "jgd2000"], case_sensitive=False)


@click.command("convert", short_help="Move a file between the Tokyo Datum and JGD2000.")
@click.argument("file", type=options.PATH)
@click.option("--from", "source", type=_DATUMS, required=True, help="The datum of FILE.")
@click.option("--to", "target", type=_DATUMS, required=True, help="The datum wanted.")
@click.option(
    "--out",
    "--output",
    "-o",
    type=options.PATH,
    metavar="FILE",
    help="Where the converted file goes. The default is standard output.",
)
@click.option(
    "--grid",
    type=options.PATH,
    metavar="gsi|FILE",
    help="A TKY2JGD.par file, or gsi for GSI's whole grid, which needs epiref[grid].",
)
@click.option(
    "--whole-minutes", is_flag=True, help="Convert hypocentres given to whole minutes too."
)
@click.option(
    "--keep-decimals",
    is_flag=True,
    help="Write no more decimals than FILE has. The default is enough to come back within 1 mm.",
)
@reading.flags
@options.form
def command(**flags: Any) -> int:
    """Change the datum of a catalogue or a station list, and nothing else in it.

    The shift is EPSG:15483, or the grid where it has a cell. As JMA did, hypocentres given only to
    whole minutes are left alone. --out replaces only a file that epiref wrote, and never FILE. The
    summary goes to standard output with --out, and otherwise to standard error.
    """
    import gzip
    from contextlib import redirect_stdout

    from epiref.catalogs.conversion import Shift
    from epiref.catalogs.rewriting import convert
    from epiref.earth.datum import Grid
    from epiref.report import overwriting
    from epiref.report.reading import convert as document

    if flags["source"] == flags["target"]:
        raise EpirefError(f"--from and --to are both {flags['source']}, so there is nothing to do")
    out, grid = flags["out"], flags["grid"]
    if out:
        overwriting.refuse_input(out, writing.inputs_of(flags))
    converted, summary = convert(
        flags["file"],
        reading.options_of(flags),
        Shift(flags["source"] == "jgd2000", Grid.read(grid) if grid else None),
        whole_minutes=flags["whole_minutes"],
        keep_decimals=flags["keep_decimals"],
    )
    if out:
        if out.suffix == ".gz":
            converted = gzip.compress(converted, mtime=0)
        overwriting.write_unmarked(out, converted)
    else:
        sys.stdout.buffer.write(converted)
        sys.stdout.buffer.flush()
    for warning in summary.warnings:
        output.warn(warning)
    reading.tell(flags["form"], summary.files, summary.skipped)
    data = asdict(summary)
    with redirect_stdout(sys.stdout if out else sys.stderr):
        output.emit(flags["form"], data, [data], document(summary))
    return 0
