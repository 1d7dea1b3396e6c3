"""Pairs of points, and the rules that their coordinates follow."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epiref.earth.angles import Axis, read_angle, within_range
from epiref.errors import EpirefError

Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.integer[Any]]
Pair: TypeAlias = tuple[float, float, float, float]


class Pairs(NamedTuple):
    """Epicentres (1) and stations (2) in geodetic degrees, as four arrays of one length."""

    lat1: Floats
    lon1: Floats
    lat2: Floats
    lon2: Floats

    @classmethod
    def of(cls, rows: Iterable[Sequence[float]]) -> "Pairs":
        """Make pairs from rows of lat1, lon1, lat2 and lon2."""
        return cls(*np.array(list(rows), dtype=float).reshape(-1, 4).T.copy())

    @classmethod
    def join(cls, parts: Iterable["Pairs"]) -> "Pairs":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.lat1)

    @property
    def mean_lat(self) -> Floats:
        return (self.lat1 + self.lat2) / 2

    def take(self, which: Mask | Ints | slice) -> "Pairs":
        return Pairs(*(column[which] for column in self))

    def row(self, index: int) -> Pair:
        lat1, lon1, lat2, lon2 = (float(column[index]) for column in self)
        return lat1, lon1, lat2, lon2

    def swapped(self) -> "Pairs":
        """Return the pairs with points 1 and 2 exchanged."""
        return Pairs(self.lat2, self.lon2, self.lat1, self.lon1)

    def where(self, mask: Mask, other: "Pairs") -> "Pairs":
        """Return these pairs, replaced by the other's wherever the mask is true."""
        return Pairs(*(np.where(mask, new, old) for new, old in zip(other, self, strict=True)))


def format_pair(pair: Sequence[float], digits: int | None = None) -> str:
    """Write a pair as "(lat1, lon1) to (lat2, lon2)", in full unless `digits` is given."""
    if digits:
        texts = [f"{value:.{digits}g}" for value in pair]
    else:
        texts = [repr(float(value)).removesuffix(".0") for value in pair]
    return "({}, {}) to ({}, {})".format(*texts)


def wrap(angle_deg: Floats) -> Floats:
    """Bring angles of up to ±540° within ±180°. An angle already in range is not rounded."""
    angle_deg = np.where(angle_deg > 180, angle_deg - 360, angle_deg)
    return np.where(angle_deg < -180, angle_deg + 360, angle_deg)


def turn_deg(difference: Floats) -> Floats:
    """Bring a difference between two directions, of any size, within ±180°."""
    return difference - 360 * np.round(difference / 360)


def parse_pair(texts: Iterable[str]) -> Pair:
    """Parse lat1, lon1, lat2 and lon2 as a user typed them. A longitude past 180° is kept so."""
    axes: tuple[Axis, ...] = ("latitude", "longitude") * 2
    degrees = [read_angle(text, axis).degrees for text, axis in zip(texts, axes, strict=True)]
    for value, axis in zip(degrees, axes, strict=True):
        within_range(value, axis)
    return degrees[0], degrees[1], degrees[2], degrees[3]


def floats_in_range(name: str, values: ArrayLike, low: float, high: float) -> Floats:
    """Convert values to floats, or raise an error that names the first one out of range."""
    try:
        has_masked_values = hasattr(values, "mask") and np.ma.is_masked(values)
        if has_masked_values or np.iscomplexobj(values):
            raise TypeError
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise EpirefError(f"{name} must be a number or numbers, not {values!r:.60}") from None
    out_of_range = ~((numbers >= low) & (numbers <= high))
    if out_of_range.any():
        value = float(numbers[out_of_range].flat[0])
        rule = "is not a number (NaN)" if np.isnan(value) else f"is outside {low:g} to {high:g}"
        raise EpirefError(f"{name} {value:.15g} {rule}")
    return numbers


def checked_pairs(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> tuple[Pairs, tuple[int, ...]]:
    """Check a user's coordinates, and return them as flat pairs with their broadcast shape."""
    columns = [
        floats_in_range("latitude", lat1, -90, 90),
        floats_in_range("longitude", lon1, -360, 360),
        floats_in_range("latitude", lat2, -90, 90),
        floats_in_range("longitude", lon2, -360, 360),
    ]
    try:
        shape = np.broadcast_shapes(*(column.shape for column in columns))
    except ValueError:
        shapes = ", ".join(str(column.shape) for column in columns)
        raise EpirefError(f"the coordinates' shapes do not match: {shapes}") from None
    return Pairs(*(np.broadcast_to(column, shape).flatten() for column in columns)), shape
