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
from epiref.plugins.method import KM_PER_UNIT, Method
from epiref.running.answers import BatchFailed
from epiref.running.calling import NO_ITEM, Pick, PythonCaller
from epiref.running.program import Program, ProgramCaller
from epiref.running.subject import Caller, Quantity, Speed, Subject

_HEAVY_EVENTS = 150
_SAME_DEG = 3.0  # wide enough to know a rough azimuth for what it is


def prepare(
    method: Method, ordinary: Pairs, awkward: Pairs | None = None, same_km: float = 1e-3
) -> Subject:
    """A method ready for audit. `ordinary` is a handful of pairs that it ought to answer.

    `awkward` are hard pairs, on which arrays must agree with scalars to `same_km`.
    A built-in method declares all that probing would find, and is not called.
    """
    calling = method.calling
    caller: Caller
    speed: Speed = "looped"
    if isinstance(method.function, Program):
        caller = ProgramCaller(method.function, calling, (calling.pick,))
    else:
        style = calling.call or _style(method, ordinary, awkward, same_km)
        caller = PythonCaller(method.function, style, calling, (calling.pick,))
        speed = "vectorised" if method.built_in else _speed(caller, ordinary)

    _check_picks(method, caller, ordinary)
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


def _check_picks(method: Method, caller: Caller, ordinary: Pairs) -> None:
    """An item that is never there is the user's slip, and no verdict on the code."""
    calling = method.calling
    for pick in {calling.pick, calling.pick_azimuth, calling.pick_back_azimuth} - {None}:
        if isinstance(caller, ProgramCaller) and isinstance(pick, str):
            raise EpirefError(f"a program's columns are picked by number, not by {pick!r}")
        answers = replace(caller, picks=(pick,))(ordinary)
        reasons = list(answers.reasons.values())
        if len(reasons) == ordinary.size and all(NO_ITEM in reason for reason in reasons):
            raise EpirefError(f"{method.name} {reasons[0]}; items count from 0")


def _takes(method: Method, count: int) -> bool:
    try:
        inspect.signature(method.function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled, with no signature to read
        pass
    return True


def _style(method: Method, ordinary: Pairs, awkward: Pairs | None, same_km: float) -> str:
    """Arrays, unless they fail or give other answers than scalars do."""
    styles = ["scalars", "arrays"] * _takes(method, 4) + ["points"] * _takes(method, 2)
    if not styles:
        raise EpirefError(
            f"{method.name} takes neither (lat1, lon1, lat2, lon2) nor two points, so it needs "
            "a small wrapper"
        )
    callers = {
        s: PythonCaller(method.function, s, method.calling, (method.calling.pick,)) for s in styles
    }
    working: list[str] = []
    for style, caller in callers.items():
        if style == "points" and working:
            break
        try:
            values = caller.at_once(ordinary) if style == "arrays" else _each(caller, ordinary)
        except BatchFailed as failure:
            if failure.hung and not working:
                return style
            continue
        if np.isfinite(values).any():
            working.append(style)
    if working == ["scalars", "arrays"]:
        batches = [ordinary] if awkward is None else [ordinary, awkward]
        agree = all(
            _agree(callers["scalars"], callers["arrays"], pairs, same_km) for pairs in batches
        )
        return "arrays" if agree else "scalars"
    return working[0] if working else styles[0]


def _each(caller: PythonCaller, pairs: Pairs) -> Floats:
    answers = caller(pairs)
    if answers.hung:
        raise BatchFailed("", hung=True)
    return answers.values


def _agree(scalars: PythonCaller, arrays: PythonCaller, pairs: Pairs, same_km: float) -> bool:
    answers = scalars(pairs)
    fine = np.flatnonzero(np.isfinite(answers.values[:, 0]))  # the rest fail either way
    if answers.hung:
        return False  # one by one, a hang is pinned on its pair at once
    try:
        among = arrays.at_once(pairs.take(fine))[:, 0] if len(fine) else fine
    except BatchFailed:
        return False
    alone, km = answers.values[fine, 0], KM_PER_UNIT[scalars.calling.unit]
    return bool((abs(among - alone) <= same_km / km).all())


def _speed(caller: PythonCaller, ordinary: Pairs) -> Speed:
    """A function's speed class, from how many calls it makes for each further pair."""
    if caller(ordinary).hung:  # this also gets its lazy imports out of the way
        return "heavy"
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
    events = (counts[1] - counts[0]) / (8 * ordinary.size)  # a call and its return are two
    if events < 1 and caller.style == "arrays":
        return "vectorised"
    return "looped" if events < _HEAVY_EVENTS else "heavy"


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
