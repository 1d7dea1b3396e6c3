"""Kinds of place that faults keep to."""

from collections.abc import Callable

import numpy as np

from epiref.earth.pairs import Mask, wrap
from epiref.sampling.space import Lines

_NEAR_ANTIPODE_KM = 400


def _coincident(lines: Lines) -> Mask:
    same: Mask = lines.distance_km == 0
    return same


def _lon_gap(lines: Lines) -> np.ndarray:
    return abs(wrap(lines.lon2 - lines.lon1))


def _antipodal(lines: Lines) -> Mask:
    opposite: Mask = (lines.lat1 == -lines.lat2) & (
        (_lon_gap(lines) > 180 - 1e-12) | (abs(lines.lat1) == 90)
    )
    return opposite


def _near_antipodal(lines: Lines) -> Mask:
    across = (180 - _lon_gap(lines)) * np.cos(np.radians(lines.lat1))
    near: Mask = np.hypot(lines.lat1 + lines.lat2, across) < _NEAR_ANTIPODE_KM / 111
    return near


# Narrowest first: a diagnosis names the first that holds every fault.
PLACES: dict[str, Callable[[Lines], Mask]] = {
    "at coincident points": _coincident,
    "at exact antipodes": _antipodal,
    "on lines under 1 m": lambda x: x.distance_km < 1e-3,
    "on lines under 1 km": lambda x: x.distance_km < 1,
    "near the antipode": _near_antipodal,
    "with a point on a pole": lambda x: (abs(x.lat1) == 90) | (abs(x.lat2) == 90),
    "along the equator": lambda x: (abs(x.lat1) < 1e-4) & (abs(x.lat2) < 1e-4),
    "at coincident or antipodal points": lambda x: (x.distance_km < 1e-3) | _near_antipodal(x),
    "at equal latitudes": lambda x: abs(x.lat1 - x.lat2) < 1e-9,
    "along a meridian": lambda x: abs(_lon_gap(x) - 90) > 90 - 1e-9,
    "with a point near a pole": lambda x: (abs(x.lat1) > 85) | (abs(x.lat2) > 85),
    "with a point on the equator": lambda x: x.lat1 * x.lat2 == 0,
    "with a point on Greenwich": lambda x: x.lon1 * x.lon2 == 0,
    "across 180°": lambda x: abs(x.lon2 - x.lon1) >= 180,
    "across Greenwich": lambda x: (x.lon1 * x.lon2 <= 0) & (abs(x.lon2 - x.lon1) <= 180),
    "across the equator": lambda x: x.lat1 * x.lat2 <= 0,
    "between east and west longitudes": lambda x: x.lon1 * x.lon2 <= 0,
    "with a point south of the equator": lambda x: (x.lat1 < 0) | (x.lat2 < 0),
    "with a point west of Greenwich": lambda x: (x.lon1 < 0) | (x.lon2 < 0),
}


def shared_by(lines: Lines) -> frozenset[str]:
    """The places that hold every one of the lines."""
    few = lines.take(slice(32))  # which rule out most places cheaply
    return frozenset(name for name, at in PLACES.items() if at(few).all() and at(lines).all())
