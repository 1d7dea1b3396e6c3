"""Finding the plainest way of calling the code with which its answers are right."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from epiref.evidence.calling.trials import CallFit, CallTrials
from epiref.plugins.method import Method
from epiref.plugins.names import read_result_name, read_two_points
from epiref.plugins.quantities import BACK_AZIMUTH, DESTINATION, DIRECTIONS, DISTANCE, HYPOCENTRAL
from epiref.plugins.signature import Calling
from epiref.running.answers import BatchFailed

_FITTING_MISS = 1.0  # percent, or degrees
# A flat Earth, or a height with the wrong sign, costs a hypocentral distance a few percent.
_FITTING_MISS_HYPOCENTRAL = 5.0
_MUCH_BETTER = 30  # times; geocentric latitudes make a mere sphere fit a little better


def find_better_fit(trials: CallTrials) -> CallFit | None:
    """Find another way of calling that fits, unless the present one does too."""
    try:
        fit = _plainest_fit(trials)
        if fit is None or not changed_options(fit.calling, trials.given):
            return None
        return _with_geocentric_latitudes(trials, _settled_by_azimuth(trials, fit))
    except BatchFailed:
        return None  # it hung or crashed, and each further try might too


def _plainest_fit(trials: CallTrials) -> CallFit | None:
    """Find the way of calling that fits with the fewest flags, trying each quantity in turn."""
    given = trials.given
    quantities = list(
        dict.fromkeys([given.judged, DISTANCE, HYPOCENTRAL, *DIRECTIONS, DESTINATION])
    )
    if trials.keeps_stated and (given.states("quantity") or given.states("pick")):
        quantities = [given.judged]
    kinds_of_latitude = trials.choices("colatitudes", [given.colatitudes, not given.colatitudes])
    for quantity, colatitudes in product(quantities, kinds_of_latitude):
        fits = [
            fit
            for fit in trials.fits(quantity, colatitudes)
            if fit.miss < _FITTING_MISS_HYPOCENTRAL
        ]
        for fit in fits:
            if fit.miss < 2 * _FITTING_MISS and not changed_options(fit.calling, given):
                return fit
        limit = _FITTING_MISS_HYPOCENTRAL if quantity == HYPOCENTRAL else _FITTING_MISS
        if best := list(_best_of_each_item(fits, limit, given)):
            return min(best, key=lambda fit: (len(changed_options(fit.calling, given)), fit.miss))
    return None


def judges_another_item(fit: CallFit, given: Calling) -> bool:
    """Whether a way of calling fits only because it judges another quantity, in another item.

    A good azimuth beside a wrong distance is no reason to judge the azimuth alone.
    """
    changes = changed_options(fit.calling, given)
    return "quantity" in changes and "pick" in changes and fit.calling.judged != DESTINATION


def with_ends_swapped(calling: Calling) -> str:
    """The value of --order that gives the station where the event was, and the reverse."""
    return ",".join(calling.places).translate(str.maketrans("12", "21"))


def ends_are_in_doubt(method: Method) -> bool:
    """Whether the order came from names that do not say which point is the event."""
    roles = read_two_points(method.argument_names)
    return method.calling.sources.get("order") == "names" and bool(
        roles and roles.ends == "in doubt"
    )


def _best_of_each_item(fits: list[CallFit], limit: float, given: Calling) -> Iterator[CallFit]:
    """Yield the best way of calling for each item, since a result may have both km and degrees."""
    for pick in dict.fromkeys(fit.calling.pick for fit in fits):
        own = [fit for fit in fits if fit.calling.pick == pick]
        if (least := _least_miss(own)) < limit:
            close = (fit for fit in own if fit.miss <= 1.5 * least + 1e-6)
            yield min(close, key=lambda fit: len(changed_options(fit.calling, given)))


def _least_miss(fits: Iterable[CallFit]) -> float:
    return min((fit.miss for fit in fits), default=float("inf"))


def _settled_by_azimuth(trials: CallTrials, fit: CallFit) -> CallFit:
    """Let the code's azimuth settle which end is first and which way longitudes grow."""
    if fit.calling.judged != DISTANCE:
        return fit
    sides = trials.choices(
        "west_positive", [fit.calling.west_positive, not fit.calling.west_positive]
    )
    orders = [fit.calling.order, with_ends_swapped(fit.calling)]
    if not ends_are_in_doubt(trials.method):
        orders = trials.choices("order", orders)
    ways = [replace(fit.calling, order=x, west_positive=west) for x, west in product(orders, sides)]
    return replace(fit, calling=min(ways, key=partial(_position_of_azimuth, trials)))


def _position_of_azimuth(trials: CallTrials, calling: Calling) -> float:
    """The position of the first item that fits the azimuth, or infinity if none does."""
    fits = list(trials.item_fits(replace(calling, quantity="azimuth", unit="km", pick=None)))
    items = list(dict.fromkeys(fit.calling.pick for fit in fits))
    fitting = (fit.calling.pick for fit in fits if fit.miss < _FITTING_MISS)
    places = (items.index(x) for x in fitting if read_result_name(x).direction != BACK_AZIMUTH)
    return min(places, default=float("inf"))


def _with_geocentric_latitudes(trials: CallTrials, fit: CallFit) -> CallFit:
    """Switch to geocentric latitudes if they fit far better.

    That is never done for an angle or a direction, since any sphere would then be all but exact,
    and its fault hidden.
    """
    is_angle = fit.calling.unit in ("deg", "rad") or fit.calling.judged.is_direction
    if is_angle or "geocentric" not in trials.choices("latitudes", ["geocentric"]):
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


def changed_options(tried: Calling, given: Calling) -> dict[str, Any]:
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
