"""Bounds on an error: a length or an angle, a share of the true distance, or their sum."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from epiref.earth.lengths import format_length, parse_length_km
from epiref.earth.pairs import Floats
from epiref.earth.reference import RESOLUTION_KM
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError

# Added to a bound such as 0.5%, which would otherwise allow no error at all at 0 km.
RELATIVE_BOUND_FLOOR_KM = 1e-6
_NUMBER = r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*"
_SHARE = re.compile(_NUMBER + r"%\s*", re.I)
_ANGLE = re.compile(_NUMBER + r"(deg|°|rad)\s*", re.I)
_PLUS = re.compile(r"(?<![eE])\+")


class Bound(NamedTuple):
    """The error allowed: `absolute`, in km or degrees, plus `relative` times the true value."""

    absolute: float
    relative: float = 0.0

    def allowed(self, truth: Floats) -> Floats | float:
        """The error that is allowed where the true values are these."""
        return self.absolute + self.relative * truth if self.relative else self.absolute


def parse_bound(bound: str | float) -> Bound:
    """Read a bound on a length. An angle is held in km, at 111.195 km a degree.

    >>> parse_bound("100 m"), parse_bound("1m+0.5%")
    (Bound(absolute=0.1, relative=0.0), Bound(absolute=0.001, relative=0.005))
    """
    if not isinstance(bound, str) or "%" not in bound:
        return Bound(_parse_size_km(bound))
    terms = _PLUS.split(bound)
    shares = [match[1] for term in terms if (match := _SHARE.fullmatch(term))]
    lengths = [term for term in terms if "%" not in term]
    if len(shares) != 1 or len(terms) - len(lengths) != 1 or len(lengths) > 1:
        raise EpirefError(f"the bound {bound!r} is not a share such as 0.5%, or a sum as 1m+0.1%")
    share = float(Decimal(shares[0]) / 100)
    if share <= 0:
        raise EpirefError(f"the bound {bound!r} must have a share above 0%")
    return Bound(_parse_size_km(lengths[0]) if lengths else RELATIVE_BOUND_FLOOR_KM, share)


def is_angle(bound: str | float) -> bool:
    """Whether a bound is written as an angle, as 0.01deg and 1e-4rad+0.1% are."""
    return any(_ANGLE.fullmatch(term) for term in _PLUS.split(str(bound)))


def _parse_size_km(length: str | float) -> float:
    """Read a length or an angle as km, and refuse one too small for the reference to judge."""
    if angle := _ANGLE.fullmatch(str(length)):
        size = float(angle[1])
        if size <= 0:
            raise EpirefError(f"the bound {length!r} must be above 0")
        km = KM_PER_DEGREE * (math.degrees(size) if angle[2].lower() == "rad" else size)
    else:
        km = parse_length_km(length, "the bound")
    if km < RESOLUTION_KM:
        raise EpirefError(
            f"the bound {length!r} is under 100 nm, finer than the reference can judge"
        )
    return km


def format_bound(km: float, relative: float | None) -> str:
    """Write a bound on a length as a user would type it."""
    if not relative:
        return format_length(km)
    share = f"{relative * 100:.6g}%"
    return share if km == RELATIVE_BOUND_FLOOR_KM else f"{format_length(km)} + {share}"
