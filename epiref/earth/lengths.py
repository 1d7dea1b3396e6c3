"""Lengths as people write them."""

import math
import re
from decimal import Decimal
from numbers import Real

from epiref.errors import EpirefError

_KM_IN = {"": "1", "km": "1", "m": "1e-3", "cm": "1e-5", "mm": "1e-6", "nm": "1e-12"}
_UNIT_FROM_KM = {"km": 1.0, "m": 1e-3, "mm": 1e-9}
_LENGTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)\s*")


def parse_length_km(length: str | float, what: str = "length") -> float:
    """Kilometres from a length such as ``100 m``. A bare number is km.

    >>> parse_length_km("100 m"), parse_length_km(2)
    (0.1, 2.0)
    """
    if isinstance(length, Real) and not isinstance(length, bool):
        km = float(length)
    elif (match := _LENGTH.fullmatch(str(length).lower())) and match[2] in _KM_IN:
        km = float(Decimal(match[1]) * Decimal(_KM_IN[match[2]]))
    else:
        raise EpirefError(f"{what} {length!r} is not a number with km, m or mm, such as 0.1km")
    if not 0 <= km < math.inf:
        raise EpirefError(f"{what} {length!r} must be finite and not negative")
    return km


def format_length(km: float, *, signed: bool = False, digits: int = 4) -> str:
    """A length in the unit that reads best.

    >>> format_length(0.08912), format_length(-100.14, digits=5), format_length(18385.2)
    ('89.12 m', '-100.14 km', '18,385 km')
    """
    if km == 0:
        return "0 m"
    size = abs(float(f"{km:.{digits}g}"))
    unit = next((unit for unit, least_km in _UNIT_FROM_KM.items() if size >= least_km), "nm")
    value = km / float(_KM_IN[unit])
    sign = "+" if signed else ""
    if 10**digits <= abs(value) + 0.5 < 1e9:
        return f"{value:{sign},.0f} {unit}"
    return f"{value:{sign},.{digits}g} {unit}"
