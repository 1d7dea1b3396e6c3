"""The mistakes that any formula may have: one of its inputs or terms is altered.

An alteration names the values that it changes, and applies to every formula that has them. The
inputs are named as in `Lines`, and the terms as in `surfaces`. Where two fit alike, the earlier one
is named.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes.model import MEAN_RADIUS_KM, Constant, Pattern, Step, Terms, Words
from epiref.plugins.quantities import DESTINATION, HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines
from epiref.search.job import Job

# From the values of the named terms, and any fitted constants, to their new values.
_Change: TypeAlias = Callable[..., Sequence[Any]]

# The groups of values that may be altered together, with their words.
_COORDINATES = {
    "lat1": "the epicentre's latitude",
    "lat2": "the station's latitude",
    "lon1": "the epicentre's longitude",
    "lon2": "the station's longitude",
    "lat1 lat2": "both latitudes",
    "lon1 lon2": "both longitudes",
    "lat1 lon1": "the epicentre's coordinates",
    "lat2 lon2": "the station's coordinates",
    "lat1 lon1 lat2 lon2": "all coordinates",
}
_ANGLES_IN_FORMULAS = {
    "cosine_lat1 cosine_lat2": "the latitudes in both cosines",
    "cosine_lat1": "the epicentre's latitude in its cosine",
    "cosine_lat2": "the station's latitude in its cosine",
    "cosine_mean": "the mean latitude in its cosine",
    "mean_lat": "the mean latitude",
    "w_lat": "the mean latitude in the radii",
    "lat_difference": "the difference of latitude",
    "lon_difference": "the difference of longitude",
}
_SWAPS = {
    "lat1 lon1 lat2 lon2": "latitude and longitude, at both points",
    "lat1 lon1": "the epicentre's latitude and longitude",
    "lat2 lon2": "the station's latitude and longitude",
    "lon1 lat2": "its second and third coordinates",
}
# Each factor on a distance, with its words and its likely reason.
_FACTORS = [
    (0.5, "half", "a lost factor of 2"),
    (2.0, "twice", "an extra factor of 2"),
    (np.pi / 180, "π/180 of", "km a degree on an angle in radians"),
    (180 / np.pi, "180/π times", "a radius on an angle in degrees"),
    (1 / MEAN_RADIUS_KM, "1/6371 of", "an angle in radians without the radius"),
    (1 / KM_PER_DEGREE, "1/111.195 of", "degrees taken for km"),
    (1e-3, "a thousandth of", "a mix of metres and km"),
    (1e3, "1000 times", "a mix of metres and km"),
]


def alterations(job: Job, quantity: Quantity, lines: Lines) -> list[Pattern]:
    """List the alterations that a quantity can have. The lines are a sample of its domain."""
    table = [
        *_wrong_units("term", _ANGLES_IN_FORMULAS),
        *_wrong_units("inputs", _COORDINATES | {"azimuth_deg": "the azimuth"}),
        *_swaps(),
        *_lost_signs(quantity, lines),
        *_turned_azimuths(),
        *_clamps(job),
        *_slips(),
    ]
    if not quantity.is_direction and quantity != HYPOCENTRAL:
        table += _scales(quantity)
    not_given = {"lat2", "lon2"} if quantity == DESTINATION else {"azimuth_deg"}
    return [each for each in table if each.step != "inputs" or not each.terms & not_given]


def _alteration(
    kind: str, step: Step, names: str, change: _Change, words: Words | Callable[..., Words]
) -> Pattern:
    """Make a pattern that changes the named terms, wherever a formula has them all."""
    keys = names.split()

    def alter(terms: Terms, *constants: float) -> Terms:
        if not all(key in terms for key in keys):
            return terms
        changed = change(*(terms[key] for key in keys), *constants)
        return terms | dict(zip(keys, changed, strict=False))

    return Pattern(kind, step, alter, words, terms=frozenset(keys))


def _each(function: Callable[[Any], Any]) -> _Change:
    return lambda *values: [function(value) for value in values]


def _swap_in_pairs(*values: Any) -> list[Any]:
    return [values[index ^ 1] for index in range(len(values))]


def _take_second(first: Any, second: Any) -> list[Any]:
    return [second]


def _wrong_units(step: Step, groups: dict[str, str]) -> Iterator[Pattern]:
    for names, what in groups.items():
        or_give = ", or give --azimuth-unit {}" if names == "azimuth_deg" else ""
        left = Words(
            f"{what.capitalize()} left in degrees",
            f"It takes {what} as radians, without converting from degrees.",
            f"Convert {what} to radians{or_give.format('rad')}.",
        )
        yield _alteration("degrees-for-radians", step, names, _each(np.degrees), left)
        twice = Words(
            f"{what.capitalize()} converted twice",
            f"It takes {what} as degrees, and so converts to radians what is in radians already.",
            f"Take out the extra conversion of {what}{or_give.format('deg')}.",
        )
        yield _alteration("degrees-for-radians", step, names, _each(np.radians), twice)


def _swaps() -> Iterator[Pattern]:
    for names, what in _SWAPS.items():
        words = Words(
            f"Swapped: {what}",
            f"It swaps {what}.",
            "Exchange them where they are passed on, or give their true order with --order.",
        )
        yield _alteration("swapped-coordinates", "inputs", names, _swap_in_pairs, words)


def _lost_signs(quantity: Quantity, lines: Lines) -> Iterator[Pattern]:
    """Yield each coordinate made positive, and then each with its sign reversed.

    A distance is the same in a mirror, so it cannot show which point's sign was reversed. Within
    one hemisphere, a dropped sign is a reversed one.
    """
    is_distance = not quantity.is_direction and quantity != DESTINATION
    either_point = {}
    if is_distance:
        either_point = dict.fromkeys(["lat1", "lat2"], "one point's latitude")
        either_point |= dict.fromkeys(["lon1", "lon2"], "one point's longitude")
    for names, what in _COORDINATES.items():
        if names in either_point and (getattr(lines, names) <= 0).all():
            what = either_point[names]
        words = Words(
            f"The sign lost from {what}",
            f"It drops the sign of {what}.",
            f"Keep the sign of {what}: south and west are negative.",
        )
        yield _alteration("lost-sign", "inputs", names, _each(abs), words)
    for name in ("lat1", "lat2", "lon1", "lon2"):
        what = (_COORDINATES | either_point)[name]
        words = Words(
            f"The wrong sign on {what}",
            f"It reverses the sign of {what}.",
            f"Mend the sign of {what}; look for a sum in place of a difference.",
        )
        yield _alteration("lost-sign", "inputs", name, _each(np.negative), words)


def _turned_azimuths() -> Iterator[Pattern]:
    """Yield the mistakes in the direction in which code for a destination sets out."""
    atan2 = "Use atan2, which keeps the quadrant."
    turns: list[tuple[str, Callable[[Any], Any], str, str]] = [
        ("quadrant", lambda x: abs(turn_deg(x)), "over 180° mirrored to the east", atan2),
        ("quadrant", lambda x: (x + 90) % 180 - 90, "of 90° to 270° reversed", atan2),
        ("quadrant", lambda x: x % 180, "over 180° reversed", atan2),
        (
            "quadrant",
            lambda x: 90 - abs(turn_deg(90 - x)),
            "of 90° to 270° mirrored to the north",
            atan2,
        ),
        ("opposite", lambda x: x + 180, "reversed", "Add the offsets, in place of subtracting."),
        ("mirrored", np.negative, "mirrored from east to west", "Reverse the change of longitude."),
        ("mirrored", lambda x: 180 - x, "mirrored from north to south", "Reverse cos(azimuth)."),
        ("mirrored", lambda x: 90 - x, "measured from east", "Exchange the azimuth's sin and cos."),
    ]
    for kind, function, how, remedy in turns:
        reason = ""
        if kind == "quadrant":
            reason = ", as by atan for atan2" if "reversed" in how else ", as by acos or asin"
        words = Words(f"Azimuths {how}", f"It sets out with azimuths {how}{reason}.", remedy)
        pattern = _alteration(kind, "inputs", "azimuth_deg", _each(function), words)
        yield replace(pattern, jump=180 if kind == "quadrant" else 0)


def _clamps(job: Job) -> Iterator[Pattern]:
    def clamp(*values: Any) -> list[Any]:
        *lats, limit = values
        return [np.clip(lat, -limit, limit) for lat in lats]

    def words(whose: str, limit: float) -> Words:
        return Words(
            f"Latitudes clamped at {limit:.7g}°",
            f"It clamps {whose}: those beyond {limit:.7g}° are taken as {limit:.7g}°.",
            "Take out the clamp, and use sin φ and cos φ with atan2 in place of tan φ.",
        )

    highest = max(map(abs, job.space.latitudes))
    limit = Constant(max(highest - 0.5, 1), 45, 90)
    for names, whose in {
        "lat1 lat2": "its latitudes",
        "lat1": "the epicentre's latitudes",
        "lat2": "the station's latitudes",
    }.items():
        pattern = _alteration("place", "inputs", names, clamp, partial(words, whose))
        yield replace(pattern, constants=(limit,))


def _slips() -> Iterator[Pattern]:
    """Yield the terms that are wrong in themselves. Each row ends with the slip and its remedy."""
    doubled, complement = _each(lambda x: 2 * x), _each(lambda lat: 90 - lat)
    m, n = "M = a (1 − e²) / W³", "N = a / W"
    radii, e2 = "M northward and N eastward", "e² = f (2 − f), about 0.006694"
    mean, cosines, halves = "(φ₁ + φ₂) / 2", "cos φ₁ cos φ₂", "sin²(Δφ/2) and sin²(Δλ/2)"
    real_numbers = "real variables, and in C fabs for abs"
    rows: list[tuple[str, _Change, str, str]] = [
        ("m_power", lambda _: [2], "M has W² for W³", m),
        ("m_power", lambda _: [1], "M has W for W³", m),
        ("m_power", lambda _: [1.5], "M has √W³ for W³", m),
        ("m_power", lambda _: [6], "M has W⁶ for W³", m),
        ("n_power", lambda _: [2], "N has W² for W", n),
        ("n_power", lambda _: [3], "N has W³ for W", n),
        ("m_power n_power", doubled, "W lacks its square root", "W = √(1 − e² sin² φ)"),
        ("m_power n_power", _swap_in_pairs, "the powers of W are swapped", f"{m} and {n}"),
        ("w_lat", complement, "W has cos φ for sin φ", "W = √(1 − e² sin² φ)"),
        ("m n", _swap_in_pairs, "M and N are swapped", radii),
        ("m n", _take_second, "N serves for M too", radii),
        ("n m", _take_second, "M serves for N too", radii),
        ("e2 f", _take_second, f"e² is {WGS84.f:.4g}, which is f", e2),
        ("e2", _each(np.sqrt), "e stands for e²", e2),
        ("e2", _each(np.square), "e² is squared again", e2),
        ("e2", _each(lambda x: x / (1 - x)), "the second eccentricity for the first", e2),
        ("mean_lat lat1", _take_second, "the epicentre's latitude for the mean", mean),
        ("mean_lat lat2", _take_second, "the station's latitude for the mean", mean),
        ("mean_lat", doubled, "the sum of the latitudes for their mean", mean),
        ("cosine_mean", doubled, "the sum of the latitudes in the cosine", mean),
        ("mean_lat lat1", lambda x, lat1: [x - lat1], "Δφ/2 for the mean latitude", mean),
        (
            "cosine_lat2 cosine_lat1",
            _take_second,
            "the epicentre's latitude in both cosines",
            cosines,
        ),
        (
            "cosine_lat1 cosine_lat2",
            _take_second,
            "the station's latitude in both cosines",
            cosines,
        ),
        ("lon_difference", _each(np.zeros_like), "Δλ is left out", "both Δφ and Δλ"),
        ("lat_difference", _each(np.zeros_like), "Δφ is left out", "both Δφ and Δλ"),
        ("lon_difference", _each(np.trunc), "Δλ is cut to whole degrees", real_numbers),
        ("lat_difference", _each(np.trunc), "Δφ is cut to whole degrees", real_numbers),
        ("lat_difference", doubled, "Δφ is not halved", halves),
        ("lon_difference", doubled, "Δλ is not halved", halves),
        ("lat_difference lon_difference", doubled, "Δφ and Δλ are not halved", halves),
    ]
    for names in ("cosine_lat1 cosine_lat2", "cosine_lat1", "cosine_lat2", "cosine_mean"):
        right = f"the cosine of {_ANGLES_IN_FORMULAS[names].split(' in ')[0]}"
        rows.append((names, complement, "sin φ for cos φ", right))
        rows.append((names, _each(np.zeros_like), "cos φ is left out", right))
    for names, change, slip, right in rows:
        words = Words(f"A slip: {slip}", f"Its formula has a slip: {slip}.", f"Use {right}.")
        yield replace(_alteration("slip", "term", names, change, words), tolerance=0.002)


def _scales(quantity: Quantity) -> Iterator[Pattern]:
    its = "It goes" if quantity == DESTINATION else "It gives"
    for factor, how_much, reason in _FACTORS:
        if quantity == DESTINATION and "an angle" in reason:  # such code divides by the constant
            reason = "a mix of degrees, radians and km"
        words = Words(
            f"A wrong scale: {how_much} the distance",
            f"{its} {how_much} the distance, as by {reason}.",
            f"Mend the constant that scales the distance: multiply by {1 / factor:.7g}.",
        )
        yield Pattern("scale", "scale", partial(np.multiply, factor), words)
