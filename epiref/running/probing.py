"""Finding out how a function wants to be called, by trying it. No clock has a say."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.errors import EpirefError
from epiref.plugins.method import Function, Method
from epiref.plugins.signature import ANGLES, NO_SUCH_ITEM, Calling, Quantity
from epiref.processes.child import Marker
from epiref.running import azimuth_items
from epiref.running.answers import BatchFailed
from epiref.running.calling import PythonCaller
from epiref.running.host import isolated, run_in_host
from epiref.running.program import Program, ProgramCaller
from epiref.running.subject import Caller, Source, Speed, Subject

_HEAVY_EVENTS = 150
_FITS = 0.05  # the scatter of answers that are of the right kind, whatever their unit


class Unfit(EpirefError):
    """The code cannot be called as the options say."""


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
    if isinstance(method.function, Program):
        program = ProgramCaller(method.function, method.calling, (method.calling.pick,))
        sources = [Source(program, {method.calling.judged: method.calling.scale})]
    else:
        method = isolated(method)
        probe = partial(_source, method, _deep(ordinary), awkward and _deep(awkward), same_km)
        sources = [probe(quantity, both_styles) for quantity in method.functions]
    if method.built_in:
        return Subject(method, tuple(sources), "vectorised")
    caller, ordinary = sources[0].caller, _deep(ordinary)
    speed = _speed(caller, ordinary) if isinstance(caller, PythonCaller) else "looped"
    _check_picks(method, caller, ordinary)
    return azimuth_items.with_azimuths(Subject(method, tuple(sources), speed), ordinary)


def _deep(columns: Sequence[Floats]) -> list[Floats]:
    """The columns, with a depth and a height of zero if they have none."""
    return [*columns, *[np.zeros(len(columns[0]))] * 2][:6]


def _source(
    method: Method,
    ordinary: list[Floats],
    awkward: Sequence[Floats] | None,
    same_km: float,
    quantity: Quantity,
    both_styles: bool,
) -> Source:
    calling = _calling(method.calling, quantity)
    caller = PythonCaller(method.functions[quantity], "", calling, (calling.pick,))
    styles = [calling.call] if calling.call else []
    if not styles or (both_styles and not method.built_in and calling.call != "points"):
        found = _styles(method, caller, ordinary, awkward, same_km)
        styles += [style for style in found if style not in styles]
    callers = [replace(caller, style=style) for style in styles[:2]]
    for i, each in enumerate(callers):
        if each.style == "arrays" and not method.built_in and (awkward or calling.call):
            callers[i] = replace(each, padding=ordinary) if _answers(each, ordinary) else each
    return Source(callers[0], {quantity: calling.scale}, callers[1] if callers[1:] else None)


def _calling(calling: Calling, quantity: Quantity) -> Calling:
    """A declared function takes the method's arguments, and gives plain degrees or km."""
    if quantity == calling.judged:
        return calling
    names = ",".join(calling.names) + ",depth_km" * (quantity == "hypocentral")
    deep = "depth" in names
    return replace(
        calling, order=names, unit="km", pick=None, quantity="hypocentral" if deep else quantity
    )


def _check_picks(method: Method, caller: Caller, ordinary: list[Floats]) -> None:
    """An item that is never there is the user's slip, and no verdict on the code."""
    calling = method.calling
    for pick in dict.fromkeys([calling.pick, calling.pick_azimuth, calling.pick_back_azimuth]):
        if pick in (None, NO_SUCH_ITEM):
            continue
        if isinstance(caller, ProgramCaller) and isinstance(pick, str):
            raise EpirefError(f"a program's columns are picked by number, not by {pick!r}")
        reasons = list(replace(caller, picks=(pick,))(ordinary).reasons.values())
        if len(reasons) == len(ordinary[0]) and all(x.kind == "no such item" for x in reasons):
            raise Unfit(f"{method.name} {reasons[0]}; items count from 0")


def _counts(function: Function, marker: Marker) -> list[int]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled, with no signature to read
        return list(range(7))
    counts = []
    for count in range(7):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        counts.append(count)
    return counts


def possible_styles(function: Function, calling: Calling) -> list[str]:
    """The styles that the function's signature allows."""
    counts = run_in_host(function, _counts, 60)
    plain, points = len(calling.names) in counts, len(calling.points) in counts
    return ["scalars", "arrays"] * plain + ["points"] * points


def _styles(
    method: Method,
    caller: PythonCaller,
    ordinary: list[Floats],
    awkward: Sequence[Floats] | None,
    same_km: float,
) -> list[str]:
    """The styles that work, the usual one first: arrays, unless they differ from scalars."""
    styles = possible_styles(caller.function, caller.calling)
    if not styles:
        names = ", ".join(caller.calling.names)
        raise Unfit(f"{method.name} takes neither ({names}) nor two points")
    callers = {style: replace(caller, style=style) for style in styles}
    working: dict[str, float] = {}
    for style, each in callers.items():
        if style == "points" and min(working.values(), default=np.inf) < _FITS:
            break
        try:
            answers = each.at_once(ordinary) if style == "arrays" else each(ordinary)
        except BatchFailed as failure:
            if failure.reason.kind == "hang" and not working:
                return [style]
            continue
        if answers.stuck and not working and not np.isfinite(answers.values).any():
            return [style]
        if np.isfinite(answers.values).any():
            working[style] = _scatter(method, caller.calling, ordinary, answers.values[:, 0])
    if "points" in working and (len(working) == 1 or working["points"] < _FITS):
        return ["points"]  # four numbers may pass for four points, as in geopy 1
    if "scalars" in working and "arrays" in working:
        batches = filter(None, [ordinary, awkward])
        agree = all(_agree(callers["scalars"], callers["arrays"], x, same_km) for x in batches)
        return ["arrays", "scalars"] if agree else ["scalars", "arrays"]
    return list(working)[:1] or styles[:1]


def _scatter(method: Method, calling: Calling, columns: list[Floats], values: Floats) -> float:
    """How far the answers are from being the truth in some unit."""
    pairs = Pairs(*columns[:4])
    geodesics, fine = reference.inverse(method.ellipsoid, pairs), np.isfinite(values)
    if calling.judged in ANGLES:
        miss = values * calling.scale - geodesics[1 + ANGLES.index(calling.judged)]
        return float(np.median(abs(turn_deg(2 * miss[fine])))) / 180
    truth = geodesics.distance_km
    if calling.judged == "hypocentral":
        truth = reference.chord_km(method.ellipsoid, pairs, columns[4])
    with np.errstate(all="ignore"):
        ratio = values[fine] / truth[fine]
        return float(np.nan_to_num(np.median(abs(ratio / np.median(ratio) - 1)), nan=np.inf))


def _answers(arrays: PythonCaller, columns: Sequence[Floats]) -> bool:
    try:
        arrays.at_once(columns)
    except BatchFailed:
        return False
    return True


def _agree(
    scalars: PythonCaller, arrays: PythonCaller, columns: Sequence[Floats], same_km: float
) -> bool:
    answers = scalars(columns)
    fine = np.flatnonzero(np.isfinite(answers.values[:, 0]))  # the rest fail either way
    if answers.stuck:
        return False  # one by one, a hang is pinned on its pair at once
    if not len(fine):
        return True
    try:
        among = arrays.at_once([column[fine] for column in columns]).values[:, 0]
    except BatchFailed:
        return False
    return bool((abs(among - answers.values[fine, 0]) <= same_km / scalars.calling.scale).all())


def _speed(caller: PythonCaller, ordinary: list[Floats]) -> Speed:
    """A function's speed class, from how many calls it makes for each further pair."""
    try:
        # The first count also gets its lazy imports out of the way.
        _, few, many = (caller.events([np.tile(c, n) for c in ordinary]) for n in (1, 1, 9))
    except BatchFailed:
        return "heavy"
    events = (many - few) / (8 * max(len(ordinary[0]), 1))  # a call and its return are two
    if events < 1 and caller.style == "arrays":
        return "vectorised"
    return "looped" if events < _HEAVY_EVENTS else "heavy"
