"""Finding out how a function wants to be called, by trying it. No clock has a say."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.errors import EpirefError
from epiref.plugins.method import Function, Method
from epiref.plugins.quantities import (
    DESTINATION,
    DIRECTIONS,
    HYPOCENTRAL,
    Quantity,
)
from epiref.plugins.signature import NO_SUCH_ITEM, Calling, Unfit
from epiref.processes.child import Marker
from epiref.running import azimuth_items
from epiref.running.answers import Answers, BatchFailed
from epiref.running.calling import IN_BULK, PythonCaller
from epiref.running.failures import LOADING_LIMIT_S
from epiref.running.host import isolated, run_in_host
from epiref.running.program import Program, ProgramCaller
from epiref.running.routine import Routine, RoutineCaller
from epiref.running.routine_needs import ready_to_call
from epiref.running.subject import Caller, Source, Speed, Subject, Unjudged

_HEAVY_EVENTS = 150
_FITS = 0.05  # the scatter of answers that are of the right kind, whatever their unit


def prepare(
    method: Method,
    ordinary: Sequence[Floats],
    awkward: Sequence[Floats] | None = None,
    same_km: float = 1e-3,
    *,
    both_styles: bool = False,
) -> Subject:
    """A method ready for audit. A built-in one declares all that probing would find.

    Args:
        method: its functions are moved to a host, if they are not there already.
        ordinary: the columns of a handful of pairs that it ought to answer.
        awkward: hard pairs. Arrays are the usual style if they agree there with scalars.
        same_km: how closely they must agree.
        both_styles: look for a second style even if the options name one.
    """
    ordinary = _with_depths(ordinary)
    if caller := _caller_with_one_style(method, ordinary):
        sources = [Source(caller, {method.calling.judged: method.calling.scale})]
    else:
        method = isolated(method)
        probe = _StyleProbe(method, ordinary, _with_depths(awkward) if awkward else None, same_km)
        sources = [probe.source(quantity, both_styles) for quantity in method.functions]
    if method.built_in:
        return Subject(method, tuple(sources), "vectorised")
    caller = sources[0].caller
    speed = _speed(caller, ordinary)
    _check_picks(method, caller, ordinary)
    subject = Subject(method, tuple(sources), speed)
    if subject.quantity == DESTINATION:
        return replace(subject, unjudged=_besides_the_point(caller, ordinary))
    return azimuth_items.with_azimuths(subject, ordinary)


def _caller_with_one_style(method: Method, ordinary: list[Floats]) -> Caller | None:
    """That of a program or of a compiled routine."""
    how = method.calling, (method.calling.pick,), method.reference_ellipsoid
    if isinstance(method.function, Program):
        return ProgramCaller(method.function, *how).probed(ordinary)
    if isinstance(method.function, Routine):
        return ready_to_call(RoutineCaller(method.function, *how), ordinary)
    return None


def _besides_the_point(caller: Caller, ordinary: list[Floats]) -> tuple[Unjudged, ...]:
    """The other items of a result that holds a destination."""
    try:
        items = caller.items(ordinary)
    except BatchFailed:
        return ()
    picks = caller.calling.point_picks
    if not set(picks) <= set(items):  # they go by other names, so the rest cannot be told
        return ()
    return tuple(Unjudged(item, may_be_direction=False) for item in items if item not in picks)


def _with_depths(columns: Sequence[Floats]) -> list[Floats]:
    """The columns, with a depth and a height of zero if they have none."""
    zeros = np.zeros(len(columns[0]))
    return [*columns, zeros, zeros][:6]


@dataclass(frozen=True)
class _StyleProbe:
    """Tries each style of call on a few pairs. The fields are the arguments of `prepare`."""

    method: Method
    ordinary: list[Floats]
    awkward: list[Floats] | None
    same_km: float

    def source(self, quantity: Quantity, both_styles: bool) -> Source:
        calling = _calling_for(quantity, self.method.calling)
        function, ellipsoid = self.method.functions[quantity], self.method.reference_ellipsoid
        caller = PythonCaller(function, "", calling, (calling.pick,), ellipsoid=ellipsoid)
        styles = [calling.call] if calling.call else self._styles(caller)
        if both_styles and calling.call in ("scalars", "arrays") and not self.method.built_in:
            styles += [style for style in self._styles(caller) if style != calling.call]
        usual, *others = (self._padded(replace(caller, style=style)) for style in styles[:2])
        return Source(usual, {quantity: calling.scale}, *others)

    def _padded(self, caller: PythonCaller) -> PythonCaller:
        if caller.style not in IN_BULK or self.method.built_in:
            return caller
        if (self.awkward or caller.calling.call) and not _try(caller, self.ordinary).reasons:
            return replace(caller, padding=self.ordinary)
        return caller

    def _styles(self, caller: PythonCaller) -> list[str]:
        """The styles that work, the usual one first."""
        possible = possible_styles(caller.function, caller.calling)
        if not possible:
            names = ", ".join(caller.calling.names)
            raise Unfit(f"{self.method.name} takes neither ({names}) nor two points")
        scatters: dict[str, float] = {}
        for style in possible:
            if style == "points" and min(scatters.values(), default=np.inf) < _FITS:
                break
            answers = _try(replace(caller, style=style), self.ordinary)
            if np.isfinite(answers.values[:, 0]).any():
                scatters[style] = self._scatter(caller.calling, answers.values[:, 0])
            elif answers.stuck and not scatters:
                return [style]
        return self._ranked(caller, scatters) or possible[:1]

    def _ranked(self, caller: PythonCaller, scatters: dict[str, float]) -> list[str]:
        """Of the styles that answer: arrays first, unless they differ from scalars."""
        if scatters.get("points", np.inf) < _FITS:
            return ["points"]  # four numbers may pass for four points, as in geopy 1
        if "scalars" not in scatters or "arrays" not in scatters:
            return list(scatters)[:1]
        if all(self._agree(caller, batch) for batch in (self.ordinary, self.awkward) if batch):
            return ["arrays", "scalars"]
        return ["scalars", "arrays"]

    def _scatter(self, calling: Calling, values: Floats) -> float:
        """How far the answers for the ordinary pairs are from being the truth in some unit."""
        pairs, ellipsoid = Pairs(*self.ordinary[:4]), self.method.ellipsoid
        geodesics, fine = reference.inverse(ellipsoid, pairs), np.isfinite(values)
        if calling.judged.is_direction:
            miss = values * calling.scale - geodesics[1 + DIRECTIONS.index(calling.judged)]
            return float(np.median(abs(turn_deg(2 * miss[fine])))) / 180
        truth = geodesics.distance_km
        if calling.judged == HYPOCENTRAL:
            truth = reference.chord_km(ellipsoid, pairs, self.ordinary[4])
        with np.errstate(all="ignore"):
            ratio = values[fine] / truth[fine]
            return float(np.nan_to_num(np.median(abs(ratio / np.median(ratio) - 1)), nan=np.inf))

    def _agree(self, caller: PythonCaller, columns: Sequence[Floats]) -> bool:
        """Whether arrays give what scalars give."""
        scalars = replace(caller, style="scalars")(columns)
        fine = np.isfinite(scalars.values[:, 0])  # the rest fail either way
        if scalars.stuck:
            return False  # one by one, a hang is pinned on its pair at once
        if not fine.any():
            return True
        arrays = _try(replace(caller, style="arrays"), [column[fine] for column in columns])
        gap = abs(arrays.values - scalars.values[fine])
        return bool((gap <= self.same_km / caller.calling.scale).all())


def _try(caller: PythonCaller, columns: Sequence[Floats]) -> Answers:
    """The answers, but arrays that fail are not split: they have none, and one reason."""
    return replace(caller, splits=False)(columns)


def _calling_for(quantity: Quantity, calling: Calling) -> Calling:
    """A declared function takes the method's arguments, and gives plain degrees or km."""
    if quantity == calling.judged:
        return calling
    order = ",".join(calling.names)
    if quantity == HYPOCENTRAL:
        order += ",depth_km"
    judged = HYPOCENTRAL if "depth" in order else quantity
    return replace(calling, order=order, unit="km", pick=None, quantity=judged.name)


def _check_picks(method: Method, caller: Caller, ordinary: list[Floats]) -> None:
    """An item that is never there is the user's slip, and no verdict on the code."""
    calling = method.calling
    for pick in dict.fromkeys([calling.pick, calling.pick_azimuth, calling.pick_back_azimuth]):
        if pick in (None, NO_SUCH_ITEM):
            continue
        parts = calling.point_picks if calling.judged == DESTINATION else (pick,)
        if isinstance(caller, ProgramCaller) and any(isinstance(part, str) for part in parts):
            raise EpirefError(f"a program's columns are picked by number, not by {pick!r}")
        reasons = list(replace(caller, picks=(pick,))(ordinary).reasons.values())
        if len(reasons) == len(ordinary[0]) and all(x.kind == "no such item" for x in reasons):
            raise Unfit(f"{method.name} {reasons[0]}; items count from 0")


def possible_styles(function: Function, calling: Calling) -> list[str]:
    """The styles that the function's signature allows."""
    styles = []
    if run_in_host(function, partial(_takes, len(calling.names)), LOADING_LIMIT_S):
        styles += ["scalars", "arrays"]
    if run_in_host(function, partial(_takes, len(calling.points)), LOADING_LIMIT_S):
        styles += ["points"]
    return styles


def _takes(count: int, function: Function, marker: Marker) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled, with no signature to read
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _speed(caller: Caller, ordinary: list[Floats]) -> Speed:
    """That of a Python function comes from how many calls it makes for each further pair."""
    if not isinstance(caller, PythonCaller):
        return "looped" if isinstance(caller, ProgramCaller) else "vectorised"
    try:
        # The first count also gets its lazy imports out of the way.
        _, few, many = (caller.count_calls([np.tile(c, n) for c in ordinary]) for n in (1, 1, 9))
    except BatchFailed:
        return "heavy"
    events = (many - few) / (8 * max(len(ordinary[0]), 1))  # a call and its return are two
    if events < 1 and caller.style == "arrays":
        return "vectorised"
    return "looped" if events < _HEAVY_EVENTS else "heavy"
