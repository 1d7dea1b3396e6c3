"""Finding out how code must be called, by trying it on a few pairs. No timing is used."""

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
from epiref.running.own_names import calling_by_result_names
from epiref.running.program import Program, ProgramCaller
from epiref.running.routine import Routine, RoutineCaller
from epiref.running.routine_needs import ready_to_call
from epiref.running.scripts.script import Script, caller_type
from epiref.running.subject import Caller, Source, Speed, Subject, Unjudged

_HEAVY_EVENTS = 150  # calls and returns for each pair, from which code counts as heavy
_FITTING_SCATTER = 0.05  # the scatter of answers that are of the right kind, whatever their unit


def prepare(
    method: Method,
    ordinary: Sequence[Floats],
    awkward: Sequence[Floats] | None = None,
    same_km: float = 1e-3,
    *,
    both_styles: bool = False,
) -> Subject:
    """Make a method ready for an audit, by finding its styles of call, its speed and its items.

    The names of its results may settle which item is judged. A built-in method declares all this.

    Args:
        method: the method. Its functions are moved to a host, if they are not there already.
        ordinary: the columns of a few pairs that the method ought to answer.
        awkward: hard pairs. Arrays are the usual style if they agree there with scalars.
        same_km: how closely the two styles must agree.
        both_styles: look for a second style even if the options name one.
    """
    ordinary = _with_depths(ordinary)
    subject = _probed(method, ordinary, awkward, same_km, both_styles)
    if method.built_in or method.calling_is_settled:
        return subject
    calling = calling_by_result_names(subject, ordinary)
    method = replace(subject.method, calling=calling)
    if calling == subject.method.calling:
        return replace(subject, method=method)
    return _probed(method, ordinary, awkward, same_km, both_styles)


def _probed(
    method: Method,
    ordinary: list[Floats],
    awkward: Sequence[Floats] | None,
    same_km: float,
    both_styles: bool,
) -> Subject:
    """Probe a method as its calling now stands. The arguments are those of `prepare`."""
    if caller := _caller_with_one_style(method, ordinary):
        sources = [Source(caller, {method.calling.judged: method.calling.scale})]
    else:
        method = isolated(method)
        probe = _StyleProbe(method, ordinary, _with_depths(awkward) if awkward else None, same_km)
        sources = [probe.source(quantity, both_styles) for quantity in method.functions]
    if method.built_in:
        return Subject(method, tuple(sources), "vectorised")
    caller = sources[0].caller
    speed = _speed_class(caller, ordinary)
    _refuse_absent_picks(method, caller, ordinary)
    subject = Subject(method, tuple(sources), speed)
    if subject.quantity == DESTINATION:
        return _with_other_items(subject, ordinary)
    return azimuth_items.with_azimuths(subject, ordinary)


def _caller_with_one_style(method: Method, ordinary: list[Floats]) -> Caller | None:
    """Make the caller of a program or a compiled routine; None for a Python function."""
    how = method.calling, (method.calling.pick,), method.reference_ellipsoid
    if isinstance(method.function, Program):
        return ProgramCaller(method.function, *how).probed(ordinary)
    if isinstance(method.function, Routine):
        return ready_to_call(RoutineCaller(method.function, *how), ordinary)
    return None


def _with_other_items(subject: Subject, ordinary: list[Floats]) -> Subject:
    """Note the items of a result that holds a destination, and which of them go unjudged."""
    try:
        items = subject.caller.items(ordinary)
    except BatchFailed:
        return subject
    picks = subject.caller.calling.point_picks
    if not set(picks) <= set(items):  # they go by other names, so the others are unknown
        return replace(subject, items=tuple(items))
    others = (Unjudged(item, may_be_direction=False) for item in items if item not in picks)
    return replace(subject, items=tuple(items), unjudged=tuple(others))


def _with_depths(columns: Sequence[Floats]) -> list[Floats]:
    """Add columns of zeros for the depth and the height, if they are missing."""
    zeros = np.zeros(len(columns[0]))
    return [*columns, zeros, zeros][:6]


@dataclass(frozen=True)
class _StyleProbe:
    """A trial of each style of call on a few pairs. The fields are the arguments of `prepare`."""

    method: Method
    ordinary: list[Floats]
    awkward: list[Floats] | None
    same_km: float

    def source(self, quantity: Quantity, both_styles: bool) -> Source:
        """Find how to call the method's function for one quantity."""
        calling = _calling_for(quantity, self.method.calling)
        function, ellipsoid = self.method.functions[quantity], self.method.reference_ellipsoid
        caller = caller_type(function)(function, "", calling, (calling.pick,), ellipsoid=ellipsoid)
        styles = [calling.call] if calling.call else self._styles(caller)
        if both_styles and calling.call in ("scalars", "arrays") and not self.method.built_in:
            styles += [style for style in self._styles(caller) if style != calling.call]
        usual, *others = (self._padded(replace(caller, style=style)) for style in styles[:2])
        return Source(usual, {quantity: calling.scale}, *others)

    def _padded(self, caller: PythonCaller) -> PythonCaller:
        """Have ordinary pairs added to any single pair, if the code takes many at once."""
        if caller.style not in IN_BULK or self.method.built_in:
            return caller
        if (self.awkward or caller.calling.call) and not _call_without_splitting(
            caller, self.ordinary
        ).reasons:
            return replace(caller, padding=self.ordinary)
        return caller

    def _styles(self, caller: PythonCaller) -> list[str]:
        """List the styles that work, the usual one first."""
        possible = possible_styles(caller.function, caller.calling)
        if not possible and isinstance(caller.function, Script):
            raise Unfit(str(caller.function.why_unfit(caller.calling, len(caller.calling.names))))
        if not possible:
            raise Unfit(f"{self.method.name} {_why_unfit(caller.function, caller.calling)}")
        scatters: dict[str, float] = {}
        for style in possible:
            if style == "points" and min(scatters.values(), default=np.inf) < _FITTING_SCATTER:
                break
            answers = _call_without_splitting(replace(caller, style=style), self.ordinary)
            if np.isfinite(answers.values[:, 0]).any():
                scatters[style] = self._scatter(caller.calling, answers.values[:, 0])
            elif answers.stuck and not scatters:
                return [style]
        return self._ranked(caller, scatters) or possible[:1]

    def _ranked(self, caller: PythonCaller, scatters: dict[str, float]) -> list[str]:
        """Order the styles that answer. Arrays come first, unless they differ from scalars."""
        if scatters.get("points", np.inf) < _FITTING_SCATTER:
            return ["points"]  # four numbers may pass for four points, as in geopy 1
        if "scalars" not in scatters or "arrays" not in scatters:
            return list(scatters)[:1]
        if all(
            self._arrays_agree_with_scalars(caller, batch)
            for batch in (self.ordinary, self.awkward)
            if batch
        ):
            return ["arrays", "scalars"]
        if isinstance(caller.function, Script):
            return [
                "scalars"
            ]  # MATLAB and R let a vector through code that was never meant for one
        return ["scalars", "arrays"]

    def _scatter(self, calling: Calling, values: Floats) -> float:
        """Measure how far the answers for the ordinary pairs are from the truth, in any unit."""
        pairs, ellipsoid = Pairs(*self.ordinary[:4]), self.method.ellipsoid
        geodesics, answered = reference.inverse(ellipsoid, pairs), np.isfinite(values)
        if calling.judged.is_direction:
            miss = values * calling.scale - geodesics[1 + DIRECTIONS.index(calling.judged)]
            return float(np.median(abs(turn_deg(2 * miss[answered])))) / 180
        truth = geodesics.distance_km
        if calling.judged == HYPOCENTRAL:
            truth = reference.chord_km(ellipsoid, pairs, self.ordinary[4])
        with np.errstate(all="ignore"):
            ratio = values[answered] / truth[answered]
            return float(np.nan_to_num(np.median(abs(ratio / np.median(ratio) - 1)), nan=np.inf))

    def _arrays_agree_with_scalars(self, caller: PythonCaller, columns: Sequence[Floats]) -> bool:
        """Whether arrays give what scalars give."""
        scalars = replace(caller, style="scalars")(columns)
        answered = np.isfinite(scalars.values[:, 0])  # the others fail in both styles
        if scalars.stuck:
            return False  # with scalars, a hang is traced to its pair at once
        if not answered.any():
            return True
        arrays = _call_without_splitting(
            replace(caller, style="arrays"), [column[answered] for column in columns]
        )
        gap = abs(arrays.values - scalars.values[answered])
        return bool((gap <= self.same_km / caller.calling.scale).all())


def _call_without_splitting(caller: PythonCaller, columns: Sequence[Floats]) -> Answers:
    """Call the code once. Arrays that fail are not split, and so have no answers at all."""
    return replace(caller, splits=False)(columns)


def _calling_for(quantity: Quantity, calling: Calling) -> Calling:
    """The calling for one of a method's further functions, which gives plain degrees or km."""
    if quantity == calling.judged:
        return calling
    order = ",".join(calling.names)
    if quantity == HYPOCENTRAL:
        order += ",depth_km"
    judged = HYPOCENTRAL if "depth" in order else quantity
    return replace(calling, order=order, unit="km", pick=None, quantity=judged.name)


def _refuse_absent_picks(method: Method, caller: Caller, ordinary: list[Floats]) -> None:
    """Refuse a pick of an item that is never there, which is the user's slip and no fault."""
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
    """List the styles of call that the function's signature allows."""
    if isinstance(function, Script):
        return function.possible_styles(calling)
    styles = []
    if run_in_host(function, partial(_accepts_count, len(calling.names)), LOADING_LIMIT_S):
        styles += ["scalars", "arrays"]
    if run_in_host(function, partial(_accepts_count, len(calling.points)), LOADING_LIMIT_S):
        styles += ["points"]
    return styles


def _accepts_count(count: int, function: Function, marker: Marker) -> bool:
    """Whether the function can be called with this many arguments. It runs in the host."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled, with no signature to read
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _why_unfit(function: Function, calling: Calling) -> str:
    """Say why a Python function cannot be called. A known order shows which arguments are left."""
    if calling.states("order"):
        task = partial(_unfilled_arguments, len(calling.names))
        if unfilled := run_in_host(function, task, LOADING_LIMIT_S):
            flags = " ".join(f"--arg {name}=VALUE" for name in unfilled)
            return f"needs a value for {' and '.join(unfilled)}; give {flags}"
    return f"takes neither ({', '.join(calling.names)}) nor two points"


def _unfilled_arguments(count: int, function: Function, marker: Marker) -> list[str]:
    """List the arguments with no default that follow so many others. It runs in the host."""
    later = list(inspect.signature(function).parameters.values())[count:]
    named = [x for x in later if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    return [x.name for x in named if x.default is x.empty]


def _speed_class(caller: Caller, ordinary: list[Floats]) -> Speed:
    """Class the code's speed. A Python function's comes from its number of calls for each pair."""
    if not isinstance(caller, PythonCaller):
        return "looped" if isinstance(caller, ProgramCaller) else "vectorised"
    if isinstance(caller.function, Script):
        return caller.function.language.speed
    try:
        # The first count is thrown away, since it includes the function's lazy imports.
        _, few, many = (caller.count_calls([np.tile(c, n) for c in ordinary]) for n in (1, 1, 9))
    except BatchFailed:
        return "heavy"
    events = (many - few) / (8 * max(len(ordinary[0]), 1))  # a call and its return are two
    if events < 1 and caller.style == "arrays":
        return "vectorised"
    return "looped" if events < _HEAVY_EVENTS else "heavy"
