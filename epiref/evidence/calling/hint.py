"""Suggesting the flags that would fit code whose answers are far off."""

import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from epiref.earth.lengths import format_length
from epiref.errors import EpirefError
from epiref.evidence.calling.notes import coordinates_by_name
from epiref.evidence.calling.trials import PAIRS, CallFit, CallTrials
from epiref.plugins.calling_options import as_flags
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    DESTINATION,
    DIRECTIONS,
    DISTANCE,
    HYPOCENTRAL,
    UNITS,
    Quantity,
)
from epiref.plugins.signature import Calling, Unfit
from epiref.running.answers import BatchFailed, NoAnswer
from epiref.running.host import isolated
from epiref.running.probing import prepare
from epiref.running.routine import Routine
from epiref.running.subject import Subject
from epiref.running.unpacking import direction_named
from epiref.sampling.space import Lines, Space

_FITTING_MISS = 1.0  # percent, or degrees
_FITTING_MISS_HYPOCENTRAL = (
    5.0  # a flat Earth, or a height with the wrong sign, costs a few percent
)
_MUCH_BETTER = 30  # times; geocentric latitudes make a mere sphere fit a little better
_WORDS_FOR_ORDERS = {
    "lat1,lat2,lon1,lon2": "it takes both latitudes first",
    "lon1,lon2,lat1,lat2": "it takes both longitudes first",
    "lat2,lon2,lat1,lon1": "it takes the station first",
    "lon2,lat2,lon1,lat1": "it takes the station first, with longitude before latitude",
}


def prepared(method: Method, space: Space, ordinary: Lines, *more: Any, **options: Any) -> Subject:
    """Prepare a method for calling. If it cannot be called, the error suggests flags that fit."""
    method = isolated(method)
    try:
        return prepare(method, ordinary.columns, *more, **options)
    except Unfit as error:
        flags = "--order, --arg" if isinstance(method.function, Routine) else "--order, --call"
        hint = call_hint(method, space) or f"Describe its arguments with {flags} and --pick."
        raise EpirefError(f"{error}. {hint}") from None


def no_answer_anywhere(method: Method, reason: NoAnswer, hint: str | None) -> EpirefError:
    hint = hint or "No --call, --order, --angles, --pick or --unit that was tried fits it."
    return EpirefError(f"{method.name} gave no answer at any pair: it {reason}. {hint}")


def call_hint(method: Method, space: Space) -> str | None:
    """Suggest the flags with which the code's answers would be right, if any are found."""
    trials = CallTrials(method, space)
    try:
        fit = _best_fit(trials)
        if fit is None or not _changed_options(fit.calling, method.calling):
            return None
        fit = _with_geocentric_latitudes(trials, _settled_by_azimuth(trials, fit))
    except BatchFailed:
        return None  # it hung or crashed, and each further try might too
    return _hint_text(method, fit)


def _best_fit(trials: CallTrials) -> CallFit | None:
    """Find the way of calling that fits with the fewest flags, trying each quantity in turn."""
    given = trials.given
    quantities: list[Quantity] = [given.judged, DISTANCE, HYPOCENTRAL, *DIRECTIONS, DESTINATION]
    for quantity in dict.fromkeys(quantities):
        fits = [fit for fit in trials.fits(quantity) if fit.miss < _FITTING_MISS_HYPOCENTRAL]
        for fit in fits:
            if fit.miss < 2 * _FITTING_MISS and not _changed_options(fit.calling, given):
                return fit
        limit = _FITTING_MISS_HYPOCENTRAL if quantity == HYPOCENTRAL else _FITTING_MISS
        if best := list(_best_of_each_item(fits, limit, given)):
            return min(best, key=lambda fit: (len(_changed_options(fit.calling, given)), fit.miss))
    return None


def _best_of_each_item(fits: list[CallFit], limit: float, given: Calling) -> Iterator[CallFit]:
    """Yield the best way of calling for each item, since a result may have both km and degrees."""
    for pick in dict.fromkeys(fit.calling.pick for fit in fits):
        own = [fit for fit in fits if fit.calling.pick == pick]
        if (least := _least_miss(own)) < limit:
            close = (fit for fit in own if fit.miss <= 1.5 * least + 1e-6)
            yield min(close, key=lambda fit: len(_changed_options(fit.calling, given)))


def _least_miss(fits: Iterable[CallFit]) -> float:
    return min((fit.miss for fit in fits), default=float("inf"))


def _settled_by_azimuth(trials: CallTrials, fit: CallFit) -> CallFit:
    """Let the code's azimuth settle which end is first and which way longitudes grow."""
    if fit.calling.judged != DISTANCE:
        return fit
    other_end = ",".join(fit.calling.places).translate(str.maketrans("12", "21"))
    sides = (fit.calling.west_positive, not fit.calling.west_positive)
    orders = (fit.calling.order, other_end)
    ways = [replace(fit.calling, order=x, west_positive=west) for x, west in product(orders, sides)]
    return replace(fit, calling=min(ways, key=partial(_position_of_azimuth, trials)))


def _position_of_azimuth(trials: CallTrials, calling: Calling) -> float:
    """The position of the first item that fits the azimuth, or infinity if none does."""
    fits = list(trials.item_fits(replace(calling, quantity="azimuth", unit="km")))
    items = list(dict.fromkeys(fit.calling.pick for fit in fits))
    fitting = (fit.calling.pick for fit in fits if fit.miss < _FITTING_MISS)
    places = (items.index(x) for x in fitting if direction_named(x) != "back-azimuth")
    return min(places, default=float("inf"))


def _with_geocentric_latitudes(trials: CallTrials, fit: CallFit) -> CallFit:
    """Switch to geocentric latitudes if they fit far better.

    That is never done for an angle, since any sphere would then be exact and its fault hidden.
    """
    if fit.calling.angular:
        return fit
    calling = replace(fit.calling, latitudes="geocentric")
    others = (
        trials.destination_fit(calling)
        if calling.judged == DESTINATION
        else trials.item_fits(calling)
    )
    for other in others:
        if other.calling == calling and other.miss * _MUCH_BETTER < fit.miss:
            return other
    return fit


def _changed_options(tried: Calling, given: Calling) -> dict[str, Any]:
    """Collect the options that a user would have to change, to go from `given` to `tried`."""
    changes = tried.differences_from(given)
    for key in ("pick_azimuth", "pick_back_azimuth"):  # which are not tried
        changes.pop(key, None)
    if given.call is None and tried.call != "matrix":  # probing finds the other styles
        changes.pop("call", None)
    if tried.judged.is_direction and changes.get("unit") == "km":
        changes["unit"] = "deg"
        if given.unit == "deg":
            del changes["unit"]
    if "pick" in changes and not tried.pick:
        changes["pick"] = 0
        if tried.judged == DESTINATION:
            changes["pick"] = ",".join(map(str, tried.point_picks))
        if not given.pick:
            del changes["pick"]
    return changes


def _hint_text(method: Method, fit: CallFit) -> str:
    changes = _changed_options(fit.calling, method.calling)
    guesses = _words_for_options(method.calling, fit.calling, changes)
    if isinstance(method.function, Routine):
        guesses["order"] = coordinates_by_name(method.function.interface, fit.calling)
    *others, last = (guesses[key] for key in changes)
    guess = f"{'; '.join(others)}, and {last}" if others else last
    flags = shlex.join(as_flags(changes))
    is_declared = method.calling.sources.get("west_positive") == "decorator"
    if changes.get("west_positive") is False and not is_declared:
        rest = shlex.join(as_flags({k: v for k, v in changes.items() if k != "west_positive"}))
        flags = f"{rest or 'it'} without --west-positive"
    largest = fit.calling.given_quantity.format(fit.largest)
    text = (
        f"Perhaps {guess}: try {flags}. It then errs by up to {largest} on {PAIRS} "
        f"trial lines of up to {format_length(fit.longest_km, digits=2)}."
    )
    station_first = "order" in changes and fit.calling.names[0] in ("lat2", "lon2")
    if "west_positive" in changes or station_first:
        text += " But code that subtracts the wrong way round looks just the same."
    return text


def _words_for_options(given: Calling, new: Calling, changes: dict[str, Any]) -> dict[str, str]:
    """Put into words what each changed option would mean."""
    quantity, unit = new.given_quantity.words, UNITS[changes.get("unit", "km")].words
    assumed_unit = (
        "degrees" if given.judged.is_direction and given.unit == "km" else UNITS[given.unit].words
    )
    guesses = {
        "quantity": f"it gives the {quantity}",
        "call": f"it takes {new.call}",
        "order": _WORDS_FOR_ORDERS.get(new.order, f"it takes {', '.join(new.names)}"),
        "angles": f"it takes {UNITS[new.angles].words}",
        "latitudes": "it takes geocentric latitudes",
        "west_positive": f"its longitudes grow {'westward' if new.west_positive else 'eastward'}",
        "pick": f"the {quantity} is its item {changes.get('pick')!r}",
        "unit": f"it returns {unit}, not {assumed_unit}",
    }
    if {given.order, new.order} == {"latlon", "lonlat"}:
        guesses["order"] = "latitude and longitude are swapped"
    if new.call == "matrix":
        guesses["call"] = "it gives a matrix for two arrays of points"
    if new.judged == DESTINATION:
        guesses["pick"] = f"the latitude and longitude are its items {changes.get('pick')}"
        guesses["unit"] = f"it takes the distance in {unit}"
    return guesses
