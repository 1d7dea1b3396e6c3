"""The known patterns of the depth and the station's height in a hypocentral distance."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from epiref.evidence.causes.model import Pattern, Words


def depth_patterns(takes_height: bool) -> Iterator[Pattern]:
    right_angle = Words(
        "Depth and distance joined at a right angle",
        "It joins depth and surface distance at a right angle, as on a flat Earth.",
        "Take the straight line between the two points in Earth-centred x, y and z.",
    )
    yield Pattern("flat-earth", "join", np.hypot, right_angle)
    twice = Words("The depth counted twice", "It counts the depth twice.", "Count the depth once.")
    yield Pattern("depth-twice", "twice", lambda km, depth, height: np.hypot(km, depth), twice)
    yield Pattern("depth-twice", "depth", lambda depth: 2 * depth, twice)
    if takes_height:
        yield Pattern("depth-twice", "twice", lambda km, z, h: np.hypot(km, z + h), twice)
        wrong_sign = Words(
            "The station's height taken as a depth",
            "The station's height has the wrong sign: it is taken as a depth.",
            "Reverse the sign of the station's height, so that it adds to the depth.",
        )
        yield Pattern("height-sign", "height", np.negative, wrong_sign)
        yield from _ignored_or_wrong_unit("height", "station's height")
    wrong_sign = Words(
        "The depth taken as a height",
        "Its depth has the wrong sign: it puts the source above the surface.",
        "Reverse the sign of the depth, which grows downward.",
    )
    yield Pattern("depth-sign", "depth", np.negative, wrong_sign)
    yield from _ignored_or_wrong_unit("depth", "depth")


def _ignored_or_wrong_unit(step: Literal["depth", "height"], name: str) -> Iterator[Pattern]:
    ignored = Words(
        f"The {name} ignored",
        f"It ignores the {name}.",
        f"Include the {name} in the vertical offset between source and station.",
    )
    yield Pattern(f"{step}-ignored", step, np.zeros_like, ignored)
    for factor, unit, suffix, verb in (
        (1e-3, "metres", "m", "Multiply"),
        (1e3, "km", "km", "Divide"),
    ):
        wrong_unit = Words(
            f"The {name} taken as {unit}",
            f"The {name} has the wrong unit: it is taken as {unit}. Is it {step}_{suffix}?",
            f"{verb} the {name} by 1000, or name it {step}_{suffix} in --order.",
        )
        yield Pattern(f"{step}-unit", step, partial(np.multiply, factor), wrong_unit)
