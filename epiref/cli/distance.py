"""`epiref distance`."""

import re
from dataclasses import asdict
from typing import Any

import click

from epiref.cli import options, output
from epiref.errors import EpirefError


@click.command(
    "distance",
    short_help="One pair by each method, beside the reference.",
    # Negative numbers look like options.
    context_settings={"ignore_unknown_options": True},
)
@click.argument("coordinates", nargs=-1, metavar="LAT1 LON1 LAT2 LON2")
@options.method
@click.option(
    "--depth", "depth_km", type=float, metavar="KM", help="Also give the hypocentral distance."
)
@click.option(
    "--height", type=float, metavar="KM", help="The station's height, for code that takes one."
)
@click.option("--budget", is_flag=True, help="Also split each error by its causes.")
@options.ellipsoid
@options.form
@options.calling
def command(coordinates: tuple[str, ...], **flags: Any) -> int:
    """The distance from an epicentre to a station, by every method that is valid there.

    \b
    epiref distance 24:06N 121:49E 25:02N 121:31E --method hsu
    epiref distance -33.45 -70.67 "35 41 22 N" 139°41′E --depth 24
    """
    from epiref.earth.ellipsoid import parse_ellipsoid
    from epiref.earth.pairs import Pairs, parse_pair
    from epiref.evidence.one_pair import at_pair, valid_at
    from epiref.plugins import registry
    from epiref.report import commands

    for word in coordinates:
        if re.match("--[a-zA-Z]", word):
            raise click.NoSuchOption(word)
    if len(coordinates) != 4:
        raise EpirefError(
            f"expected LAT1 LON1 LAT2 LON2, but got {len(coordinates)} values (quote any spaces)"
        )
    pair = parse_pair(coordinates)
    ellipsoid = None if flags["ellipsoid"] is None else parse_ellipsoid(flags["ellipsoid"])
    with output.guarding_stdout():
        methods = options.methods_of(flags)
        if not methods:
            methods = [m for m in registry.every() if valid_at(m, Pairs.of([pair]))[0]]
            methods.sort(key=lambda method: method.on_ellipsoid is None)
        results = [
            at_pair(m, pair, ellipsoid, flags["depth_km"], flags["budget"], flags["height"])
            for m in methods
        ]
    rows = [asdict(result) for result in results]
    output.emit(flags["form"], {"results": rows}, rows, commands.distance(results))
    return 0
