"""The flags that say how to read a user's files."""

import click

from epiref.cli.options import option, together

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
