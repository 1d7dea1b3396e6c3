"""Finding out how a function wants to be called, by trying it. No clock has a say."""

import inspect
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs
from epiref.errors import EpirefError
from epiref.plugins.calling import Pick, PythonCaller
from epiref.plugins.method import Method
from epiref.plugins.program import Program, ProgramCaller
from epiref.plugins.subject import Caller, Quantity, Speed, Subject

_SAME_KM = 1e-3
_SAME_DEG = 3.0  # wide enough to know a rough azimuth for what it is


def prepare(method: Method, ordinary: Pairs) -> Subject:
    """A method ready for audit. `ordinary` is a handful of pairs that it ought to answer.

    A built-in method declares all that probing would find, and is not called.
    """
    calling = method.calling
    caller: Caller
    speed: Speed = "looped"
    if isinstance(method.function, Program):
        caller = ProgramCaller(method.function, calling, (calling.pick,))
    else:
        style = calling.call or _style(method, ordinary)
        caller = PythonCaller(method.function, style, calling, (calling.pick,))
        if style == "arrays" and (method.built_in or not _loops(caller, ordinary)):
            speed = "vectorised"

    angles = {} if method.built_in else _angles(method, caller, ordinary)
    caller = replace(caller, picks=(calling.pick, *angles.values()))
    outputs: dict[Quantity, tuple[Caller, int]] = {"distance": (caller, 0)}
    outputs |= {quantity: (caller, column) for column, quantity in enumerate(angles, 1)}
    declared: dict[Quantity, Any] = {
        "azimuth": method.azimuth,
        "back-azimuth": method.back_azimuth,
        "hypocentral": method.hypocentral,
    }
    for quantity, function in declared.items():
        if function and isinstance(caller, PythonCaller):
            outputs[quantity] = replace(caller, function=function, picks=(None,)), 0
    return Subject(method, outputs, speed)


def _takes(method: Method, count: int) -> bool:
    try:
        inspect.signature(method.function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled, with no signature to read
        pass
    return True


def _style(method: Method, ordinary: Pairs) -> str:
    styles = ["scalars", "arrays"] * _takes(method, 4) + ["points"] * _takes(method, 2)
    if not styles:
        raise EpirefError(
            f"{method.name} takes neither (lat1, lon1, lat2, lon2) nor two points, so it needs "
            "a small wrapper"
        )
    tried: dict[str, Floats] = {}
    for style in styles:
        calling = method.calling
        answers = PythonCaller(method.function, style, calling, (calling.pick,))(ordinary)
        if answers.hung:
            return style
        # Arrays that work only one item long, or that raise, are scalars in effect.
        if np.isfinite(answers.values).any() and not (style == "arrays" and answers.split):
            tried[style] = answers.values
        if style == "arrays" and tried:
            break
    if "arrays" in tried:
        alone = tried.get("scalars", tried["arrays"])
        scale = 1e3 if method.calling.unit == "m" else 1.0
        if not (abs(alone - tried["arrays"]) > _SAME_KM * scale + 1e-6 * abs(alone)).any():
            return "arrays"
    return next(iter(tried), styles[0])


def _loops(caller: PythonCaller, ordinary: Pairs) -> bool:
    """Whether a function of arrays loops in Python, seen by counting its calls."""
    if caller(ordinary).hung:  # this also gets its lazy imports out of the way
        return True
    counts = []
    for copies in (1, 9):
        count = 0

        def counted(*arguments: Any) -> Any:
            def tick(*event: Any) -> None:
                nonlocal count
                count += 1

            previous = sys.getprofile()
            sys.setprofile(tick)
            try:
                return caller.function(*arguments)
            finally:
                with suppress(TypeError):
                    sys.setprofile(previous)

        replace(caller, function=counted)(Pairs.join([ordinary] * copies))
        counts.append(count)
    return counts[1] - counts[0] >= 8 * ordinary.size


def _angles(method: Method, caller: Caller, ordinary: Pairs) -> dict[Quantity, Pick]:
    """Which other items of the result are the azimuth and the back-azimuth.

    Of the items that look like a direction of the line, the first is taken for the azimuth and
    the second for the back-azimuth, as every library has them, so that a swap shows as a fault.
    """
    calling = method.calling
    given: dict[Quantity, Pick] = {
        "azimuth": calling.pick_azimuth,
        "back-azimuth": calling.pick_back_azimuth,
    }
    if any(pick is not None for pick in given.values()) or isinstance(calling.pick, str):
        return {quantity: pick for quantity, pick in given.items() if pick is not None}
    truth = reference.inverse(method.ellipsoid, ordinary)
    found: list[Pick] = []
    for place in range(4):
        if place == (calling.pick or 0):
            continue
        answers = replace(caller, picks=(place,))(ordinary)
        values = answers.values[:, 0]
        if answers.hung or not np.isfinite(values).any():
            break
        for direction in truth[1:]:
            with np.errstate(invalid="ignore"):
                if np.mean(abs((values - direction + 90) % 180 - 90) < _SAME_DEG) > 0.7:
                    found.append(place)
                    break
    return dict(zip(given, found, strict=False))
