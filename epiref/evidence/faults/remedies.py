"""What to change in code that fails in one place, where the place alone tells it."""

from epiref.plugins.quantities import DESTINATION, Quantity
from epiref.sampling.space import Lines
from epiref.search.places import AroundPoints, Extent, FittedPlace, NamedPlace, Scatter

_CLAMP = "Clamp the argument of acos or asin to ±1, or use atan2."
_WRAP = "Wrap the longitude difference into −180° to 180°."
_KARNEY = "Use karney, which is exact near the antipode too."
_SOUTH = (NamedPlace.A_POINT_SOUTH, NamedPlace.EPICENTRE_SOUTH, NamedPlace.STATION_SOUTH)
_WEST = (NamedPlace.A_POINT_WEST, NamedPlace.EPICENTRE_WEST, NamedPlace.STATION_WEST)
_SAME_POINT = (NamedPlace.COINCIDENT, NamedPlace.UNDER_1_M, NamedPlace.UNDER_1_KM)
_EQUATOR = (NamedPlace.ALONG_EQUATOR, NamedPlace.ON_EQUATOR, NamedPlace.TINY_LATITUDE)

# Each table has the places, and the remedy for a fault in any of them.
_FOR_ERRORS: list[tuple[tuple[NamedPlace, ...], str]] = [
    ((NamedPlace.ACROSS_180, NamedPlace.ACROSS_GREENWICH, NamedPlace.ON_180), _WRAP),
    ((*_SOUTH, NamedPlace.ACROSS_EQUATOR), "Keep the sign of southern latitudes at every step."),
    (_WEST, "Keep the sign of western longitudes at every step."),
    (
        (NamedPlace.EAST_TO_WEST,),  # which holds the lines across 180° and those across Greenwich
        "Wrap the longitude difference into −180° to 180°, and keep each longitude's sign.",
    ),
    (
        (NamedPlace.JUST_SOUTH, NamedPlace.JUST_WEST),
        "Take the sign from the whole coordinate, since the degrees of −0° 30′ have none.",
    ),
    (_EQUATOR, "Mend the special case for a latitude of 0, or use a formula that needs none."),
    (
        (NamedPlace.ALONG_MERIDIAN, NamedPlace.EQUAL_LATITUDES),
        "Use atan2, which needs no special case for a difference of 0.",
    ),
    ((NamedPlace.COINCIDENT,), "Return 0 when the two points are the same."),
    (
        (NamedPlace.ON_POLE, NamedPlace.NEAR_POLE),
        "Use sin φ and cos φ with atan2, which need no special case or limit near a pole.",
    ),
    ((NamedPlace.NEAR_ANTIPODE, NamedPlace.ANTIPODES), _KARNEY),
]
_FOR_MISSING_ANSWERS: list[tuple[tuple[NamedPlace, ...], str]] = [
    (_SAME_POINT, "Clamp the cosine to ±1 or use atan2, and return 0 for the same point."),
    ((NamedPlace.ANTIPODES,), _CLAMP),
    (
        (NamedPlace.NEAR_ANTIPODE,),
        "Clamp the argument of acos or asin; if it iterates, use karney.",
    ),
    (_EQUATOR, "Guard the division that is 0/0 on the equator."),
    (
        (NamedPlace.ALONG_MERIDIAN, NamedPlace.EQUAL_LATITUDES),
        "Use atan2, which never divides by 0.",
    ),
    ((NamedPlace.ON_POLE,), "Use sin φ and cos φ with atan2, and never divide by cos φ."),
    (_SOUTH, "Accept negative latitudes."),
    (_WEST, "Accept negative longitudes, or give --longitudes 0:360."),
    ((NamedPlace.ACROSS_180,), _WRAP),
]


def remedy_for_error(quantity: Quantity, place: Extent) -> str | None:
    """Say what to change in code that gives wrong answers in a place, if the place tells it."""
    if isinstance(place, AroundPoints):
        return "Look for a constant, table or branch that is meant for that region."
    if quantity == DESTINATION and place in (NamedPlace.ACROSS_180, NamedPlace.ON_180):
        return "Wrap the new longitude by adding or subtracting 360°."
    if quantity == DESTINATION and place is NamedPlace.COINCIDENT:
        return "Return the starting point when the distance is 0."
    return next((remedy for places, remedy in _FOR_ERRORS if place in places), None)


def remedy_for_no_answer(quantity: Quantity, place: Extent, example: Lines) -> str | None:
    """Say what to change in code that gives no answer, if the place or its example tells it."""
    if place is Scatter.STOPPING_REGION:
        return "Give an answer or a status there, in place of stopping the program."
    if not any(place in places for places, _ in _FOR_MISSING_ANSWERS):
        suspects = (NamedPlace.UNDER_1_M, NamedPlace.ANTIPODES, NamedPlace.NEAR_ANTIPODE)
        place = next((each for each in suspects if each.contains(example)[0]), place)
    is_short = place in _SAME_POINT or isinstance(place, FittedPlace)
    if is_short and quantity.is_direction:
        return "Use atan2(east, north), which has an answer on every line."
    if isinstance(place, FittedPlace):
        return _CLAMP
    return next((remedy for places, remedy in _FOR_MISSING_ANSWERS if place in places), None)


def remedy_for_hang(place: Extent) -> str:
    if place in (NamedPlace.NEAR_ANTIPODE, NamedPlace.ANTIPODES):
        return "Limit the number of iterations, or use karney, which converges at the antipode."
    return "Limit the number of iterations of its loop."
