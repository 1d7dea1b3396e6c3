"""Filling in the calling options that the code's own names state, and that no flag has given.

`plugins/names.py` has the vocabulary. Names are the author's statement, so code that belies them is
still called as they say, and its fault then shows.
"""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.plugins import names
from epiref.plugins.method import Function, Method
from epiref.plugins.names import ArgumentRoles, ResultName
from epiref.plugins.quantities import AZIMUTH, DESTINATION, DISTANCE, HYPOCENTRAL
from epiref.plugins.signature import COORDINATES, VERTICALS, Calling, Pick
from epiref.running.routine import RETURNED, Routine, RoutineCaller
from epiref.running.routine_needs import unwritten_reals
from epiref.running.scripts.script import Script
from epiref.running.subject import Subject

# Of several distances in one result, the first of these is judged. None is a bare `dist`.
_PREFERRED_UNITS = ("km", "m", "mi", "nmi", None, "deg", "rad")
_ROUGH_DIRECTION_DEG = 30.0  # enough to tell a direction from its reverse


class Argument(NamedTuple):
    """One argument of a function or a routine, in any language."""

    name: str
    is_required: bool = False  # the code cannot be called without it
    is_given: bool = False  # by --arg


def with_argument_names(method: Method) -> Method:
    """Add to a method's calling the order and the conventions that its arguments' names state."""
    arguments = _arguments_of(method.function, method.calling)
    method = replace(method, argument_names=tuple(x.name for x in arguments if not x.is_given))
    if method.calling_is_settled:
        return method
    calling, free = method.calling, [x.name if not x.is_given else "" for x in arguments]
    inputs = free
    if isinstance(method.function, Routine):  # whose results are arguments too, with like names
        unwritten = unwritten_reals(method.function, calling)
        inputs = [name if name in unwritten else "" for name in free]

    stated: dict[str, object] = {}
    found = None if calling.judged == DESTINATION else names.read_two_points(inputs)
    may_change_quantity = not calling.states("quantity") and not calling.states("order")
    if not found and (calling.judged == DESTINATION or may_change_quantity):
        found = names.read_departure(inputs)
        stated["quantity"] = DESTINATION.name
    if not found and calling.judged != DESTINATION:  # a routine may overwrite its coordinates
        found, stated = names.read_two_points(free), {}
    if not found:
        return method

    depths = [x for at, x in enumerate(arguments) if found.roles.get(at, "").startswith("depth")]
    if may_change_quantity and any(depth.is_required for depth in depths):
        stated["quantity"] = HYPOCENTRAL.name
    quantity = str(stated.get("quantity", calling.quantity))
    if order := _order(found, arguments, quantity):
        stated["order"] = order
    elif "quantity" in stated:
        del stated["quantity"]
    calling = calling.filled_in("names", stated | found.conventions)
    return replace(method, calling=calling)


def _arguments_of(function: Function, calling: Calling) -> list[Argument]:
    """List the arguments that can be given by position. A routine's are never required."""
    given = calling.arg_texts
    if isinstance(function, Routine):
        values = function.interface.given(calling)
        return [Argument(x.name, False, x.name in values) for x in function.interface.arguments]
    if isinstance(function, Script):
        plain = (x for x in function.definition.parameters if not x.by_name_only)
        return [Argument(x.name, not x.has_default, x.name in given) for x in plain]
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled, with no signature to read
        return []
    return [
        Argument(x.name, x.default is x.empty, x.name in given)
        for x in parameters
        if x.kind <= x.POSITIONAL_OR_KEYWORD or (x.kind is x.KEYWORD_ONLY and x.default is x.empty)
    ]


def _order(found: ArgumentRoles, arguments: Sequence[Argument], quantity: str) -> str | None:
    """Write the value of --order for these roles, unless an argument that matters has none."""
    roles = found.roles
    if quantity != HYPOCENTRAL.name:
        roles = {position: role for position, role in roles.items() if role not in VERTICALS}
    else:
        kinds = [role.partition("_")[0] for role in roles.values()]
        unexplained = [
            each
            for position, each in enumerate(arguments)
            if position not in roles and not each.is_given
            if each.is_required or names.is_height(each.name)  # whose unit is then not stated
        ]
        if kinds.count("depth") != 1 or kinds.count("height") > 1 or unexplained:
            return None
    places = [roles.get(position, "_") for position in range(max(roles) + 1)]
    if all(each.is_given for each, place in zip(arguments, places, strict=False) if place == "_"):
        places = [place for place in places if place != "_"]  # an order passes over those
    for shorthand in ("latlon", "lonlat"):
        if list(Calling(order=shorthand, quantity=quantity).places) == places:
            return shorthand
    return ",".join(places)


def calling_by_result_names(subject: Subject, ordinary: Sequence[Floats]) -> Calling:
    """Add to a subject's calling the item to judge and the units, as its result's names state."""
    calling, named = subject.method.calling, _named_items(subject)
    if calling.judged == DESTINATION:
        return calling.filled_in("names", _point_by_names(list(named)))
    stated: dict[str, object] = {}
    units = {each.unit for each in named.values() if each.kind == "direction"}
    if len(units) == 1 and None not in units:
        stated["azimuth_unit"] = units.pop()

    picked = calling.pick
    if picked is None and len(named) > 1:
        picked = _item_to_judge(subject, named, ordinary)
        is_unnamed_default = picked == next(iter(named)) and not named[picked].is_distance
        if picked is not None and not is_unnamed_default:
            stated["pick"] = picked
    if isinstance(subject.caller, RoutineCaller):
        picked = subject.caller.key(picked)
    elif picked is None and len(named) == 1:
        (picked,) = named
        if isinstance(picked, str):  # the one key of a mapping
            stated["pick"] = picked
    if picked in named and named[picked].is_distance and not calling.judged.is_direction:
        unit = named[picked].unit
        if unit in calling.judged.units:
            stated["unit"] = unit
    if "pick" not in stated and _flag_makes_up_for_order(subject, ordinary):
        calling = calling.changed("answers", {"order": ",".join(COORDINATES)})
    return calling.filled_in("names", stated)


def _named_items(subject: Subject) -> dict[Pick, ResultName]:
    caller = subject.caller
    items = caller.result if isinstance(caller, RoutineCaller) else subject.items
    return {item: read_item_name(subject, item) for item in items}


def read_item_name(subject: Subject, item: Pick) -> ResultName:
    """Read the name of an item of the result. A return value has the function's own name.

    An integer that a routine returns beside other results is a status, whatever its name.
    """
    caller, function = subject.caller, subject.method.function
    own_name = names.read_function_name(subject.method.function_name)
    if isinstance(caller, RoutineCaller) and item == RETURNED:
        returned = caller.routine.interface.result
        is_status = returned and returned.kind == "integer" and len(caller.result) > 1
        return ResultName("status") if is_status else own_name
    if item is not None:
        return names.read_result_name(item)
    if isinstance(function, Script) and function.definition.outputs:
        output = names.read_result_name(function.definition.outputs[0])
        return output if output.unit else own_name
    return own_name


def _flag_makes_up_for_order(subject: Subject, ordinary: Sequence[Floats]) -> bool:
    """Whether --quantity names the direction that station-first code gives with the event first.

    The azimuth of `f(stla, stlo, evla, evlo)` is then a back-azimuth, so the flag has already said
    what the names say. Code whose result is named as the flag's own direction is not excused.
    """
    calling, quantity = subject.method.calling, subject.quantity
    is_station_first = calling.order == "lat2,lon2,lat1,lon1"
    if not (quantity.is_direction and is_station_first and calling.sources.get("order") == "names"):
        return False
    if read_item_name(subject, calling.pick).direction == quantity:
        return False
    lat1, lon1, lat2, lon2, *verticals = ordinary
    values = subject.ask(quantity, [lat2, lon2, lat1, lon1, *verticals])[quantity].values
    truth = reference.inverse(subject.method.ellipsoid, Pairs(lat1, lon1, lat2, lon2))
    true_deg = truth.azimuth_deg if quantity == AZIMUTH else truth.back_azimuth_deg
    if len(values) < len(true_deg):
        return False
    return bool(np.mean(abs(turn_deg(values - true_deg)) < _ROUGH_DIRECTION_DEG) > 0.7)


def _item_to_judge(
    subject: Subject, named: dict[Pick, ResultName], ordinary: Sequence[Floats]
) -> Pick:
    """Choose the item that the names single out, or None if they leave doubt."""
    calling, first = subject.method.calling, next(iter(named))
    if calling.judged.is_direction:
        directions = [item for item, name in named.items() if name.direction == calling.judged]
        return directions[0] if len(directions) == 1 else None
    if calling.judged != DISTANCE:
        return None
    possible = [item for item, name in named.items() if name.kind not in ("direction", "status")]
    # `delta` may be the distance in km, and `dist` something else. So a first item that does
    # give distances is kept.
    if first in possible and _gives_distances(subject, ordinary):
        return first
    distances = [item for item in possible if named[item].is_distance]
    if not distances:
        return possible[0] if len(possible) == 1 else None

    def rank(item: Pick) -> tuple[bool, bool, int]:
        name = named[item]
        contradicts_flag = calling.states("unit") and name.unit not in (None, calling.unit)
        is_angle = name.kind == "arc" or (calling.angular and name.unit in ("deg", "rad"))
        return contradicts_flag, is_angle != calling.angular, _PREFERRED_UNITS.index(name.unit)

    best = [item for item in distances if rank(item) == min(map(rank, distances))]
    return best[0] if len(best) == 1 else None


def _gives_distances(subject: Subject, ordinary: Sequence[Floats]) -> bool:
    """Whether the item that is now judged is mostly within half of the true distance."""
    values = subject.ask(DISTANCE, ordinary)[DISTANCE].values
    true_km = reference.inverse(subject.method.ellipsoid, Pairs(*ordinary[:4])).distance_km
    if len(values) < len(true_km):
        return False
    return bool(np.mean(abs(values - true_km) <= true_km / 2) > 0.5)


def _point_by_names(items: Sequence[Pick]) -> dict[str, object]:
    """Pick a destination's latitude and longitude, if just one item is named as each."""
    lats = [item for item in items if isinstance(item, str) and names.axis_named(item) == "lat"]
    lons = [item for item in items if isinstance(item, str) and names.axis_named(item) == "lon"]
    return {"pick": f"{lats[0]},{lons[0]}"} if len(lats) == len(lons) == 1 else {}
