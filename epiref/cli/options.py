"""Flags that several commands share, and their values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from epiref.errors import EpirefError
from epiref.plugins.calling_options import DEFAULTS, OPTIONS, flag_of

if TYPE_CHECKING:
    from epiref.earth.domain import Domain
    from epiref.plugins.method import Method
    from epiref.plugins.signature import Calling
    from epiref.verdicts.request import Request

Flags: TypeAlias = Mapping[str, Any]
_Decorator: TypeAlias = Callable[[Any], Any]
PATH = click.Path(path_type=Path)


def together(*decorators: _Decorator) -> _Decorator:
    """Combine several click decorators into one."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def option(name: str, metavar: str, text: str, **more: Any) -> _Decorator:
    return click.option(name, metavar=metavar, help=text, **more)


form = click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "markdown", "csv", "latex"]),
    default="text",
    metavar="FORMAT",
    help="For standard output: text (the default), json, markdown, csv or latex.",
)
verbose = click.option(
    "--verbose", is_flag=True, help="Print the tables and every remark, and not just one screen."
)
jobs = option("--jobs", "N", "Processes to use. The default is all cores.", type=int)
effort = option(
    "--effort",
    "full|light",
    "light is a first look, at far fewer pairs, which can miss a narrow fault.",
    default="full",
)
seed = option("--seed", "N", "The same seed gives the same report.", type=int, default=0)
method = click.option(
    "--method",
    "methods",
    metavar="METHOD",
    multiple=True,
    help="A built-in formula, or your own code, as FILE, FILE:ROUTINE or module:function. Repeat "
    "it for several.",
)
ellipsoid = option(
    "--ellipsoid",
    "NAME",
    "The ellipsoid of the true distances: wgs84, grs80, bessel, hayford, a PROJ name or A,1/F. The "
    "default is wgs84 for your code, and a built-in formula's own.",
)
max_error = option(
    "--max-error",
    "BOUND",
    "The bound: as in 0.1km, 5m, 0.5% or 1m+0.1%; or 0.01deg for code that returns an angle. "
    "A number is km.",
)
bounds = together(
    max_error,
    option("--max-azimuth-error", "DEG", "A bound on azimuths and back-azimuths.", type=float),
    option("--max-hypocentral-error", "BOUND", "A bound on hypocentral distance."),
    option("--require", "PROPERTY", "Fail if this property breaks; or all.", multiple=True),
)
distance = option("--distance", "[MIN:]MAX", "Only pairs this far apart: km, or as in 30deg:90deg.")
places = together(
    option("--mean-lat", "S:N", "Only pairs whose mean latitude is in this band."),
    option("--region", "W/E/S/N", "Only pairs with both points in this box. It may cross 180°."),
)
domain = together(
    distance,
    places,
    option("--depth", "[MIN:]MAX", "The depths for hypocentral distance, in km. Default 0:700."),
)


def _calling_flag(name: str) -> _Decorator:
    """The flag of a calling option. Its value is None, or an empty tuple, unless it is given."""
    entry, flag = OPTIONS[name], flag_of(name)
    if entry.opposite_flag:
        return click.option(f"{flag}/{entry.opposite_flag}", name, default=None, help=entry.help)
    repeats = DEFAULTS[name] == ()
    return click.option(
        flag,
        name,
        type=entry.from_text,
        multiple=repeats,
        metavar=entry.metavar,
        help=f"{entry.help} Repeat it for several." if repeats else entry.help,
    )


calling = together(
    click.option(
        "--command",
        "program",
        metavar='"PROGRAM ARGS"',
        help="A program that reads lines of lat1 lon1 lat2 lon2 and writes a line for each.",
    ),
    *map(_calling_flag, OPTIONS),
)
folder = together(
    option("--out", "DIR", "Also write the full report there, with figures.", type=PATH),
    click.option(
        "--figures",
        type=click.Choice(["svg", "png", "pdf"]),
        multiple=True,
        help="With --out, write figures of this kind as well as SVG. Repeat it for several.",
    ),
)


def latitudes(flag: str, text: str) -> tuple[float, float]:
    """Read a band of latitude, such as 18:30, from a flag."""
    from epiref.earth.angles import parse_angle

    if text.count(":") != 1:
        raise EpirefError(f"{flag} {text!r} is not S:N, such as 18:30")
    south, north = (parse_angle(part, "latitude") for part in text.split(":"))
    return south, north


def domain_of(flags: Flags) -> Domain | None:
    """Make the domain from --distance, --mean-lat and --region; None if none is given."""
    from epiref.earth.angles import read_angle
    from epiref.earth.domain import Domain, parse_distance_limits

    limits: dict[str, Any] = {}
    if (text := flags.get("distance")) is not None:
        limits |= parse_distance_limits(text)
    if (text := flags.get("mean_lat")) is not None:
        limits["mean_lat_deg"] = latitudes("--mean-lat", text)
    if (text := flags.get("region")) is not None:
        if len(parts := text.split("/")) != 4:
            raise EpirefError(f"--region {text!r} is not W/E/S/N, such as 120/150/20/50")
        west, east = (read_angle(part, "longitude").degrees for part in parts[:2])
        south, north = (read_angle(part, "latitude").degrees for part in parts[2:])
        limits["region"] = west, east, south, north
    return Domain(**limits) if limits else None


def calling_of(flags: Flags) -> Calling:
    from epiref.plugins.signature import Calling

    return Calling.given_by("flag", {name: flags[name] for name in OPTIONS if flags[name] != ()})


def methods_of(flags: Flags) -> list[Method]:
    """Load the code that --method and --command name."""
    from epiref.running import foreign

    return foreign.resolve_all(flags["methods"], calling_of(flags), flags["program"])


def request_of(flags: Flags, **more: Any) -> Request:
    """Make a request from the flags that the audits share, and from further fields."""
    from epiref.verdicts.request import Request

    return Request.from_user(
        methods=flags["methods"],
        program=flags["program"],
        calling=calling_of(flags),
        max_error=flags["max_error"],
        max_azimuth_error_deg=flags.get("max_azimuth_error"),
        max_hypocentral_error=flags.get("max_hypocentral_error"),
        require=flags.get("require", ()),
        domain=domain_of(flags),
        ellipsoid=flags["ellipsoid"],
        **more,
    )
