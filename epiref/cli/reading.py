"""The flags that say how to read a user's files."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from epiref.cli.options import Flags, option, together
from epiref.cli.output import warn

if TYPE_CHECKING:
    from epiref.catalogs.rows import Options
    from epiref.earth.sites import FileRead, Skipped

flags = together(
    option(
        "--columns",
        "ROLE=COLUMN,...",
        "Which column is which, by header or by number from 1, as in lat=2,lon=3,name=Code.",
    ),
    option("--encoding", "NAME", "Such as utf-8, shift_jis, big5 or cp1252, if it is in doubt."),
    click.option(
        "--skip-bad-rows", is_flag=True, help="List bad rows and go on, in place of stopping."
    ),
)


def options_of(given: Flags) -> Options:
    from epiref.catalogs.rows import Options

    return Options(given["columns"], given["encoding"], given["skip_bad_rows"], warn)


def tell(form: str, files: Sequence[FileRead], skipped: Sequence[Skipped]) -> None:
    """Say on standard error which files were read, if the format is CSV, which has no room."""
    from epiref.report.reading import sentence

    if form == "csv":
        for read in files:
            print(f"epiref: read {sentence(read)}", file=sys.stderr)
        if skipped:
            warn(f"rows skipped: {len(skipped):,}, the first at {skipped[0]}")
