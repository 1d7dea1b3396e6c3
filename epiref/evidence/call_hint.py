"""The flags that would fit code whose answers are far off. They are offered, and never adopted."""

import inspect
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError
from epiref.evidence.diagnosis import typical
from epiref.plugins.method import Function, Method
from epiref.plugins.signature import ANGLES, VERTICALS, Calling, Quantity, as_flags
from epiref.processes.child import Marker
from epiref.running.answers import BatchFailed, NoAnswer
from epiref.running.azimuth_items import values_of
from epiref.running.calling import PythonCaller
from epiref.running.host import isolated, run_in_host
from epiref.running.probing import Unfit, possible_styles, prepare
from epiref.running.program import Program, ProgramCaller
from epiref.running.subject import Caller, Subject
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines, Space
from epiref.search.grading import truth

_PAIRS = 23  # no count that a result's shape could match by chance
_FITS = 1.0  # percent, or degrees
_UNITS = {"km": "km", "m": "metres", "mi": "miles", "nmi": "nautical miles"}
_UNITS |= {"deg": "degrees", "rad": "radians"}
_ORDERS = {
    "latlon": "Latitude and longitude are swapped",
    "lonlat": "Latitude and longitude are swapped",
    "lat1,lat2,lon1,lon2": "It takes both latitudes first",
    "lon1,lon2,lat1,lat2": "It takes both longitudes first",
    "lat2,lon2,lat1,lon1": "It takes the station first",
    "lon2,lat2,lon1,lat1": "It takes the station first, and longitude before latitude",
}


@dataclass(frozen=True)
class _Fit:
    calling: Calling
    miss: float  # typical, in percent or degrees
    largest: float  # in km or degrees


def prepared(method: Method, space: Space, ordinary: Lines, *more: Any, **options: Any) -> Subject:
    """`prepare`, with the flags that would fit added to any refusal."""
    try:
        return prepare(method := isolated(method), ordinary.columns, *more, **options)
    except Unfit as error:
        hint = call_hint(method, space) or "Describe its arguments with --order, --call and --pick."
        raise EpirefError(f"{error}. {hint}") from None


def no_answer_anywhere(method: Method, reason: NoAnswer, hint: str | None) -> EpirefError:
    hint = hint or "No --call, --order, --angles, --pick or --unit that was tried fits it."
    return EpirefError(f"{method.name} gave no answer at any pair: it {reason}. {hint}")


def call_hint(method: Method, space: Space) -> str | None:
    """What the code seems to take and give, the flags that say so, and its error with them."""
    given = method.calling
    if given.judged == "destination":
        return None
    quantities = [given.judged, "distance", "hypocentral", *ANGLES]
    for quantity in dict.fromkeys(quantities):
        lines = _lines(space, short=quantity not in ANGLES)
        try:
            fits = list(_fits(method, space, lines, quantity))
        except BatchFailed:
            return None  # it hung or crashed, and each further try might too
        if any(fit.calling == given and fit.miss < 2 * _FITS for fit in fits):
            return None
        # A flat Earth, or a height with the wrong sign, costs a hypocentral distance a few percent.
        if fits := [
            fit for fit in fits if fit.miss < _FITS * (5 if quantity == "hypocentral" else 1)
        ]:
            least = min(fit.miss for fit in fits)
            close = (fit for fit in fits if fit.miss <= 1.5 * least + 1e-6)
            return _told(given, min(close, key=lambda fit: len(fit.calling.changes(given))), lines)
    return None


def _lines(space: Space, *, short: bool) -> Lines:
    """A rough length is still right on short lines, but only long ones tell directions apart."""
    space = replace(space, height_km=1.0, depths_km=(0, min(space.depths_km[1], 50) or 50))
    if short and lengths_km(space):
        lines = short_lines(space, 0, 512, 0, 512)
        lines = lines.take(lines.distance_km > lines.distance_km.max(initial=0) / 5)
        if lines.size >= _PAIRS:
            return lines.take(np.linspace(0, lines.size - 1, _PAIRS).astype(int))
    return fair_lines(space, generator(0, "hint"), _PAIRS)


def _parameters(function: Function, marker: Marker) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def _orders(method: Method, quantity: Quantity) -> Iterator[str]:
    if quantity == method.calling.judged:
        yield method.calling.order
    if quantity != "hypocentral":
        yield from list(_ORDERS)[: 6 if quantity in ANGLES else 4]
        return
    named = (
        []
        if isinstance(method.function, Program)
        else run_in_host(method.function, _parameters, 60)
    )
    depths, heights = (
        [name for name in both if name in named] or both for both in (VERTICALS[:2], VERTICALS[2:])
    )
    for (one, two), depth, height in product(
        [("lat1,lon1", "lat2,lon2"), ("lon1,lat1", "lon2,lat2")], depths, [*heights, ""]
    ):
        for parts in (
            [one, depth, two, height],
            [one, two, depth, height],
            [two, height, one, depth],
        ):
            yield ",".join(filter(None, parts))


def _fits(method: Method, space: Space, lines: Lines, quantity: Quantity) -> Iterator[_Fit]:
    given = method.calling
    kept = given.quantity if quantity == given.judged else quantity
    for order, angles in product(dict.fromkeys(_orders(method, quantity)), ("deg", "rad")):
        calling = replace(given, quantity=kept, order=order, angles=angles, unit="km")
        tall = lines if "height" in order else lines._replace(height_km=0 * lines.height_km)
        right = truth(quantity, tall, space.ellipsoid) + 180 * (kept == "final-azimuth")
        for caller in _callers(method, calling):
            items = values_of(caller, tall.columns)
            call = caller.style if given.call not in (None, caller.style) else given.call
            for pick, values in items.items():
                same = pick == given.pick or (not pick and not given.pick)
                picked = replace(calling, call=call, pick=given.pick if same else pick)
                yield from _by_unit(picked, given, values, right, space, lines)


def _callers(method: Method, calling: Calling) -> Iterator[Caller]:
    if isinstance(method.function, Program):
        yield ProgramCaller(method.function, calling)
        return
    for style in possible_styles(method.function, calling):
        yield PythonCaller(method.function, style, calling)


def _by_unit(
    calling: Calling, given: Calling, values: Floats, right: Floats, space: Space, lines: Lines
) -> Iterator[_Fit]:
    fine = np.isfinite(values)
    if fine.mean() < 0.75:
        return
    units = {"distance": [*_UNITS, given.unit], "hypocentral": list(_UNITS)[:4]}
    for unit in dict.fromkeys(units.get(calling.judged, ["km", "rad"])):
        trial, wanted = replace(calling, unit=unit), right
        if trial.judged == "distance" and unit in ("deg", "rad"):
            wanted = np.degrees(reference.central_angle_rad(space.ellipsoid, lines.pairs))
            wanted = wanted * KM_PER_DEGREE
        error = (values * trial.scale - wanted)[fine]
        error, one = (turn_deg(error), 1) if trial.judged in ANGLES else (error, wanted[fine] / 100)
        yield _Fit(trial, typical(error / np.maximum(one, 1e-12)), float(abs(error).max()))


def _told(given: Calling, fit: _Fit, lines: Lines) -> str | None:
    changes: dict[str, Any] = fit.calling.changes(given)
    if fit.calling.judged in ANGLES and changes.get("unit") == "km":
        changes["unit"] = "deg"
    if not changes:
        return None
    new, taken = fit.calling, "degrees" if given.judged in ANGLES else _UNITS.get(given.unit)
    reasons = {
        "quantity": f"It gives the {new.quantity}" + " distance" * (new.judged == "hypocentral"),
        "call": f"It takes {new.call}",
        "order": _ORDERS.get(new.order, f"It takes {new.order.replace(',', ', ')}"),
        "angles": "It takes radians" if new.angles == "rad" else "It takes degrees",
        "pick": f"The {new.judged} is its item {new.pick!r}",
        "unit": f"It returns {_UNITS[changes.get('unit', 'km')]}, not {taken or 'degrees'}",
    }
    first, *rest = (reasons[key] for key in changes)
    story = "; ".join([first, *(text[0].lower() + text[1:] for text in rest)])
    error = f"{fit.largest:.3g}°" if new.judged in ANGLES else format_length(fit.largest, digits=3)
    flags = shlex.join(as_flags(changes | ({"pick": 0} if changes.get("pick", 0) is None else {})))
    return (
        f"{story}: try {flags}. It then errs by up to {error} on {lines.size} trial lines "
        f"of up to {format_length(lines.distance_km.max(), digits=2)}."
    )
