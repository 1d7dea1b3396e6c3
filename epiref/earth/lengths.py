"""Lengths as people write them."""

import math
import re
from decimal import Decimal
from numbers import Real

from epiref.errors import EpirefError

_KM_PER_UNIT = {"": "1", "km": "1", "m": "1e-3", "cm": "1e-5", "mm": "1e-6", "nm": "1e-12"}
_LEAST_KM_SHOWN_IN = {"km": 1.0, "m": 1e-3, "mm": 1e-9}
_LENGTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)\s*")


def parse_length_km(length: str | float, what: str = "length") -> float:
    """Convert a length such as ``100 m`` to km. A bare number is taken as km.

    >>> parse_length_km("100 m"), parse_length_km(2)
    (0.1, 2.0)
    """
    if isinstance(length, Real) and not isinstance(length, bool):
        km = float(length)
    elif (match := _LENGTH.fullmatch(str(length).lower())) and match[2] in _KM_PER_UNIT:
        km = float(Decimal(match[1]) * Decimal(_KM_PER_UNIT[match[2]]))
    else:
        raise EpirefError(f"{what} {length!r} is not a number with km, m or mm, such as 0.1km")
    if not 0 <= km < math.inf:
        raise EpirefError(f"{what} {length!r} must be finite and not negative")
    return km


def format_length(km: float, *, signed: bool = False, digits: int = 4) -> str:
    """Write a length in the unit that reads best, to a number of significant digits.

    >>> format_length(0.08912), format_length(-100.14, digits=5), format_length(18385.2)
    ('89.12 m', '-100.14 km', '18,385 km')
    """
    if km == 0:
        return "0 m"
    size = abs(float(f"{km:.{digits}g}"))
    unit = next((unit for unit, least_km in _LEAST_KM_SHOWN_IN.items() if size >= least_km), "nm")
    value = km / float(_KM_PER_UNIT[unit])
    sign = "+" if signed else ""
    if 10**digits <= abs(value) + 0.5 < 1e9:  # 18,385 reads better than 1.839e+04
        return f"{value:{sign},.0f} {unit}"
    return f"{value:{sign},.{digits}g} {unit}"
