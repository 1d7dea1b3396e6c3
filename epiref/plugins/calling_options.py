"""The options that say how to call a user's code. Each is declared here, and nowhere else.

A field of `CallingOptions` is at once a flag of every command, a keyword of every Python function,
and a key of a baseline. The command line reads this table as it starts, so it imports no numpy.
"""

from __future__ import annotations

import ast
import inspect
import math
import os
import shlex
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

from epiref.errors import EpirefError, unknown
from epiref.processes.command_lines import portable_path, split_words

if TYPE_CHECKING:
    from epiref.earth.ellipsoid import Ellipsoid

_F = TypeVar("_F", bound=Callable[..., Any])

# The headings under which `epiref audit --help` lists the options.
ARGUMENTS, BUILDING, RESULT = "How to call your code", "Code in another language", "What it returns"


@dataclass(frozen=True)
class Conversion:
    """The change between epiref's values and the code's, for an option that is not at its default.

    epiref's own values are geographic degrees, with east positive.
    """

    applies_to: tuple[str, ...]  # "lat", "lon" or both
    to_code: Callable[[Any, Ellipsoid], Any]
    from_code: Callable[[Any, Ellipsoid], Any]  # for the point that code for a destination returns
    needs_ellipsoid: bool = False
    changes_unit: bool = False  # the other conversions work in degrees, so this one comes last


@dataclass(frozen=True)
class Option:
    """What the command line, Python and a baseline need to know of one calling option."""

    help: str
    metavar: str = ""  # empty for a switch, which takes no value
    group: str = ARGUMENTS
    flag: str = ""  # if it is not the keyword with hyphens
    opposite_flag: str = ""  # turns a switch off
    choices: tuple[str, ...] = ()
    choice_of: str = ""  # what an error message calls one of the choices
    from_text: Callable[[str], Any] = str  # reads the value of a flag
    to_stored: Callable[[Any], Any] | None = None  # turns a list, path or mapping into JSON's form
    conversion: Conversion | None = None
    # What a value says of the code, as in "it takes radians", if names or answers can give one.
    meaning: Callable[[Any], str] | None = None


def parse_pick(text: str | None) -> int | str | None:
    """Read an item of a result: a whole number is an index, and any other text a key."""
    if text and text.removeprefix("-").isdecimal():
        return int(text)
    return text


def _joined_by(separator: str) -> Callable[[Any], str]:
    def join(value: Any) -> str:
        if isinstance(value, list | tuple):
            value = separator.join(str(part).removesuffix(".0") for part in value)
        return str(value).replace(" ", "")

    return join


def _stored_pick(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _tuple_of_texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, str | os.PathLike):
        return (str(value),)
    return tuple(map(str, value or ()))


def _paths(value: Any) -> tuple[str, ...]:
    return tuple(map(portable_path, _tuple_of_texts(value)))


def shell_words(value: Any) -> str:
    """Write a list of words, or a path, as one line for `split_words`. Text stays as it is."""
    return value if isinstance(value, str) else shlex.join(_tuple_of_texts(value))


def _assignments(value: Any) -> tuple[str, ...]:
    """Give NAME=VALUE for each argument, from a mapping or from texts of that form."""
    if isinstance(value, Mapping):
        value = [f"{name}={_as_literal(name, each)}" for name, each in value.items()]
    texts = _tuple_of_texts(value)
    names = [text.partition("=")[0] for text in texts]
    for name, text in zip(names, texts, strict=True):
        if not name or "=" not in text:
            raise EpirefError(f"--arg {text!r} is not NAME=VALUE, such as n=1")
        if names.count(name) > 1:
            raise EpirefError(f"--arg gives {name} twice")
    return texts


def _as_literal(name: str, value: object) -> str:
    """Write an argument's value as text, so that a baseline and a replay line can hold it."""
    import numpy as np

    text = repr(value.item() if isinstance(value, np.generic) else value)
    try:
        ast.literal_eval(text)
    except (SyntaxError, ValueError):
        raise EpirefError(
            f"arg {name}={text:.40} is no plain number, string or tuple; use functools.partial"
        ) from None
    return text


def _to_geocentric(lat_deg: Any, ellipsoid: Ellipsoid) -> Any:
    import numpy as np

    return np.degrees(ellipsoid.geocentric_rad(np.radians(lat_deg)))


def _from_geocentric(lat_deg: Any, ellipsoid: Ellipsoid) -> Any:
    """Convert to geographic latitudes. One beyond a pole is kept, to be reported as it was."""
    import numpy as np

    geographic_deg = np.degrees(ellipsoid.geographic_rad(np.radians(lat_deg)))
    return np.where(abs(lat_deg) > 90, lat_deg, geographic_deg)


def _negated(lon_deg: Any, ellipsoid: Ellipsoid) -> Any:
    return 0 - lon_deg  # a plain minus would turn 0.0 into -0.0


def _complement(lat_deg: Any, ellipsoid: Ellipsoid) -> Any:
    return 90 - lat_deg


def _meaning_of_order(order: str) -> str:
    usual_orders = {
        "latlon": "it takes latitude before longitude",
        "lonlat": "it takes longitude before latitude",
        "lat1,lat2,lon1,lon2": "it takes both latitudes first",
        "lon1,lon2,lat1,lat2": "it takes both longitudes first",
        "lat2,lon2,lat1,lon1": "it takes the station first",
        "lon2,lat2,lon1,lat1": "it takes the station first, with longitude before latitude",
    }
    names = [name for name in order.split(",") if name != "_"]
    if names == ["lat1", "lon1", "lat2", "lon2"]:
        return "it takes the event first"
    return usual_orders.get(",".join(names), f"it takes {', '.join(names)}")


def _unit_words(unit: str) -> str:
    from epiref.plugins.quantities import UNITS

    return UNITS[unit].words


def _quantity_words(quantity: str) -> str:
    from epiref.plugins.quantities import QUANTITIES

    return QUANTITIES[quantity].words


def _option(default: Any, help_text: str, metavar: str = "", **details: Any) -> Any:
    return field(default=default, metadata={"option": Option(help_text, metavar, **details)})


@dataclass(frozen=True, kw_only=True)
class CallingOptions:
    """How to call code and read its result. An option that is None is settled by trying the code.

    Replay lines list the options in this order, and conversions are applied in it.
    """

    quantity: str = _option(
        "distance",
        "What it returns: distance, azimuth, back-azimuth, final-azimuth, hypocentral or "
        "destination.",
        "QUANTITY",
        group=RESULT,
        meaning=lambda quantity: f"it gives the {_quantity_words(quantity)}",
    )
    call: str | None = _option(
        None,
        "scalars, arrays, points or matrix. The default is each of the first three that works.",
        "STYLE",
        choices=("scalars", "arrays", "points", "matrix"),
        choice_of="way to call",
        meaning=lambda style: (
            "it gives a matrix for two arrays of points"
            if style == "matrix"
            else f"it takes {style}"
        ),
    )
    order: str = _option(
        "latlon",
        "What the code takes: latlon, lonlat, or names as in lat2,lon2,lat1,lon1, with any of "
        "depth_km, depth_m, height_km and height_m. For a destination: lat1,lon1,azimuth,distance. "
        "_ is an argument that is no coordinate.",
        "ORDER",
        to_stored=_joined_by(","),
        meaning=_meaning_of_order,
    )
    angles: str = _option(
        "deg",
        "The unit of the coordinates that it takes: deg or rad.",
        "deg|rad",
        choices=("deg", "rad"),
        choice_of="unit of angles",
        conversion=Conversion(
            ("lat", "lon"),
            to_code=lambda degrees, _: degrees * (math.pi / 180),
            from_code=lambda radians, _: radians * (180 / math.pi),
            changes_unit=True,
        ),
        meaning=lambda unit: f"it takes {_unit_words(unit)}",
    )
    latitudes: str = _option(
        "geographic",
        "The latitudes that it takes: geographic or geocentric.",
        "geocentric",
        choices=("geographic", "geocentric"),
        choice_of="kind of latitudes",
        conversion=Conversion(("lat",), _to_geocentric, _from_geocentric, needs_ellipsoid=True),
        meaning=lambda kind: f"it takes {kind} latitudes",
    )
    colatitudes: bool = _option(
        False,
        "Call it with colatitudes, which are 90° − latitude.",
        opposite_flag="--no-colatitudes",
        conversion=Conversion(("lat",), _complement, _complement),
        meaning=lambda is_on: f"it takes {'colatitudes' if is_on else 'latitudes'}",
    )
    west_positive: bool = _option(
        False,
        "Call it with longitudes that grow westward.",
        opposite_flag="--east-positive",
        conversion=Conversion(("lon",), _negated, _negated),
        meaning=lambda is_on: f"its longitudes grow {'westward' if is_on else 'eastward'}",
    )
    longitudes: str = _option(
        "-180:180",
        "The range of the longitudes that it takes: -180:180 or 0:360.",
        "0:360",
        choices=("-180:180", "0:360"),
        choice_of="range of longitudes",
        to_stored=_joined_by(":"),
        conversion=Conversion(("lon",), lambda lon, _: lon % 360, lambda lon, _: lon),
    )
    pick: int | str | None = _option(
        None,
        "The item of its result to judge: a key, or an index from 0. For a destination, two: "
        "LAT,LON.",
        "N",
        group=RESULT,
        from_text=parse_pick,
        to_stored=_stored_pick,
        meaning=lambda item: f"its result is {item if isinstance(item, str) else f'item {item}'}",
    )
    unit: str = _option(
        "km",
        "The unit of its distance: km, m, mi, nmi, deg, rad or deg-as-km.",
        "UNIT",
        group=RESULT,
        meaning=lambda unit: f"it returns {_unit_words(unit)}",
    )
    azimuth_unit: str | None = _option(
        None,
        "The unit of the azimuths that it takes or returns, if not that of its coordinates.",
        "deg|rad",
        group=RESULT,
        choices=("deg", "rad"),
        choice_of="unit of azimuths",
        meaning=lambda unit: f"its azimuths are in {_unit_words(unit)}",
    )
    pick_azimuth: int | str | None = _option(
        None,
        "The item that is the azimuth, if it is not found by itself; or none.",
        "N",
        group=RESULT,
        from_text=parse_pick,
    )
    pick_back_azimuth: int | str | None = _option(
        None, "The item that is the back-azimuth; or none.", "N", group=RESULT, from_text=parse_pick
    )
    timeout_s: float = _option(
        5.0,
        "The seconds after which a call counts as a hang. Default 5.",
        "SECONDS",
        flag="--timeout",
        from_text=float,
    )
    arg: tuple[str, ...] = _option(
        (), "A value for another argument, as in n=1.", "NAME=VALUE", to_stored=_assignments
    )
    setup: str = _option(
        "",
        "A routine to call once in each process, before the first pair. --arg gives it values.",
        "ROUTINE",
        group=BUILDING,
    )
    link: tuple[str, ...] = _option(
        (),
        "A further source or library that a routine needs.",
        "FILE",
        group=BUILDING,
        to_stored=_paths,
    )
    build_flags: str = _option(
        "",
        "Flags for the compiler of a routine.",
        "TEXT",
        group=BUILDING,
        to_stored=lambda flags: portable_path(shell_words(flags)),  # as in -I../include
    )


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(CallingOptions)}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(CallingOptions)}


def flag_of(keyword: str) -> str:
    """The flag that stands for a Python keyword, such as ``--pick-azimuth``."""
    if keyword in OPTIONS and OPTIONS[keyword].flag:
        return OPTIONS[keyword].flag
    return "--" + keyword.replace("_", "-")


def as_flags(keywords: Mapping[str, Any]) -> list[str]:
    """Write keywords as the words of a command line. A tuple repeats its flag."""
    words = []
    for keyword, value in keywords.items():
        if isinstance(value, bool):
            words.append(flag_of(keyword) if value else OPTIONS[keyword].opposite_flag)
            continue
        for each in value if isinstance(value, tuple) else [value]:
            words += [flag_of(keyword), str(each)]
    return words


def parse_flags(text: str) -> dict[str, Any]:
    """Read calling options from the text of a command line, as keywords. It undoes `as_flags`."""
    names = {flag_of(name): name for name in OPTIONS}
    names |= {entry.opposite_flag: name for name, entry in OPTIONS.items() if entry.opposite_flag}
    keywords: dict[str, Any] = {}
    try:
        words = split_words(text)
    except ValueError as error:
        raise EpirefError(f"cannot read the flags {text!r}: {error}") from None
    while words:
        flag, has_value, value = words.pop(0).partition("=")
        if flag not in names:
            raise unknown("flag of a method", flag, names)
        name = names[flag]
        if OPTIONS[name].opposite_flag:
            if has_value:
                raise EpirefError(f"{flag} takes no value")
            keywords[name] = flag != OPTIONS[name].opposite_flag
            continue
        try:
            parsed = OPTIONS[name].from_text(value if has_value else words.pop(0))
        except (IndexError, ValueError):
            raise EpirefError(f"{flag} needs its {OPTIONS[name].metavar} in {text!r}") from None
        keywords[name] = (*keywords.get(name, ()), parsed) if DEFAULTS[name] == () else parsed
    return keywords


def describe_options(values: Mapping[str, Any], **overrides: str) -> str:
    """Say what some options mean, as in "it takes radians, and it returns metres"."""
    phrases = []
    for name, value in values.items():
        if meaning := OPTIONS[name].meaning:
            phrases.append(overrides.get(name) or meaning(value))
    *others, last = phrases
    return f"{'; '.join(others)}, and {last}" if others else last


def takes_calling_options(function: _F) -> _F:
    """List the options in the signature and the docstring of a function that has ``**calling``."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in DEFAULTS.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    entries = [
        textwrap.fill(
            f"{name}: {option.help}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name, option in OPTIONS.items()
    ]
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Calling options:", *entries])
    return function
