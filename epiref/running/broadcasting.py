"""Calling array code with arguments of unlike shapes, which numpy would broadcast."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import summarise
from epiref.plugins.method import Function
from epiref.plugins.quantities import (
    DESTINATION,
)
from epiref.plugins.signature import Pick
from epiref.processes.child import Lost, Marker
from epiref.running import destinations, failures, unpacking
from epiref.running.answers import Answers, NoAnswer
from epiref.running.calling import PythonCaller, quiet
from epiref.running.host import run_in_host

_EVENT_ARGUMENTS = ("lat1", "lon1", "depth_km", "depth_m")
_STATION_ARGUMENTS = ("lat2", "lon2", "height_km", "height_m")


def broadcast_answers(
    caller: PythonCaller, columns: Sequence[Floats], shape: tuple[int, ...]
) -> Answers | NoAnswer:
    """Call the code once with arguments of unlike shapes, and return its answers or its failure.

    The columns list every station for one event after another. If the shape is (stations,), the
    code gets the event as plain numbers. If it is (events, stations), the code gets a column of
    events and a row of stations.
    """
    calling = caller.calling
    named = zip(calling.names, calling.arguments(columns, caller.ellipsoid), strict=True)
    arguments = [_without_repeats(name, values.reshape(shape)) for name, values in named]
    is_destination = calling.judged == DESTINATION
    picks = calling.point_picks if is_destination else caller.picks
    task = partial(_call_in_host, arguments, shape, picks, calling.unit)
    try:
        result = run_in_host(caller.function, task, calling.timeout_s)
    except Lost as lost:
        return failures.reason_for(lost, calling)
    if isinstance(result, NoAnswer):
        return result
    answers = Answers(result, len(result))
    if is_destination:
        return destinations.with_misses(answers, columns, calling, caller.ellipsoid)
    return answers


def _without_repeats(name: str, values: Floats) -> Floats | float:
    """Reduce an argument to one value for each event, or for each station."""
    if values.ndim == 1:
        return float(values[0]) if name in _EVENT_ARGUMENTS else values
    if name in _EVENT_ARGUMENTS:
        return values[:, :1].copy()
    return values[:1] if name in _STATION_ARGUMENTS else values


def _call_in_host(
    arguments: list[Any],
    shape: tuple[int, ...],
    picks: Sequence[Pick],
    unit: str,
    function: Function,
    marker: Marker,
) -> Floats | NoAnswer:
    try:
        with quiet():
            result = _split_into_items(function(*arguments), shape)
            picked = (unpacking.item(result, pick, unit, arrays=True) for pick in picks)
            return np.stack([_one_for_each_pair(item, shape) for item in picked], axis=1)
    except unpacking.BadResult as error:
        return error.reason
    except BaseException as error:  # in a host even Ctrl-C can only come from the code itself
        return NoAnswer("exception", f"raised {summarise(error)}")


def _split_into_items(result: Any, shape: tuple[int, ...]) -> Any:
    """Split an array that holds several items for each pair into those items."""
    if not isinstance(result, np.ndarray) or result.ndim < 2 or result.dtype.names:
        return result
    count, left_over = divmod(result.size, math.prod(shape))
    if left_over or not count:
        return result
    if result.shape == (*shape[::-1], count):
        return tuple(result.T)
    if result.shape == (*shape, count):
        return tuple(np.moveaxis(result, -1, 0))
    if result.shape == (shape[0], count * shape[-1]):
        return tuple(np.hsplit(result, count))
    return tuple(result.reshape(count, -1))


def _one_for_each_pair(item: Any, shape: tuple[int, ...]) -> Floats:
    pairs, given = math.prod(shape), np.size(item)
    if given != pairs:
        values = "value" if given == 1 else "values"
        raise unpacking.BadResult(f"gives {given} {values} for {pairs} pairs")
    return unpacking.numbers(np.ravel(item), pairs)
