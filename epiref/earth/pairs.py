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
        return Pairs(self.lat2, self.lon2, self.lat1, self.lon1)

    def where(self, mask: Mask, other: "Pairs") -> "Pairs":
        """These pairs, with the other's in place of them where the mask is set."""
        return Pairs(*(np.where(mask, new, old) for new, old in zip(other, self, strict=True)))


def point_pair(pair: Sequence[float], digits: int | None = None) -> str:
    """A pair for a sentence, with every digit unless told otherwise."""
    shown = (f"{x:.{digits}g}" if digits else repr(float(x)).removesuffix(".0") for x in pair)
    return "({}, {}) to ({}, {})".format(*shown)


def wrap(angle_deg: Floats) -> Floats:
    """An angle within ±540° brought within ±180°. One already there keeps every bit."""
    angle_deg = np.where(angle_deg > 180, angle_deg - 360, angle_deg)
    return np.where(angle_deg < -180, angle_deg + 360, angle_deg)


def turn_deg(difference: Floats) -> Floats:
    """A difference of directions, within ±180°."""
    return difference - 360 * np.round(difference / 360)


def typed_pair(texts: Iterable[str]) -> Pair:
    """lat1, lon1, lat2 and lon2 from four texts. A longitude past 180° stays as it was typed."""
    axes: tuple[Axis, ...] = ("latitude", "longitude") * 2
    degrees = [read_angle(text, axis).degrees for text, axis in zip(texts, axes, strict=True)]
    for value, axis in zip(degrees, axes, strict=True):
        within_range(value, axis)
    return degrees[0], degrees[1], degrees[2], degrees[3]


def checked(name: str, values: ArrayLike, low: float, high: float) -> Floats:
    """The values as floats, or an error that names the first one outside low to high."""
    try:
        if (hasattr(values, "mask") and np.ma.is_masked(values)) or np.iscomplexobj(values):
            raise TypeError
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise EpirefError(f"{name} must be a number or numbers, not {values!r:.60}") from None
    bad = ~((numbers >= low) & (numbers <= high))
    if bad.any():
        value = float(numbers[bad].flat[0])
        rule = "is not a number (NaN)" if np.isnan(value) else f"is outside {low:g} to {high:g}"
        raise EpirefError(f"{name} {value:.15g} {rule}")
    return numbers


def checked_pairs(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> tuple[Pairs, tuple[int, ...]]:
    """A user's coordinates as flat pairs, unchanged, and their common shape."""
    columns = [
        checked("latitude", lat1, -90, 90),
        checked("longitude", lon1, -360, 360),
        checked("latitude", lat2, -90, 90),
        checked("longitude", lon2, -360, 360),
    ]
    try:
        shape = np.broadcast_shapes(*(column.shape for column in columns))
    except ValueError:
        shapes = ", ".join(str(column.shape) for column in columns)
        raise EpirefError(f"the coordinates' shapes do not match: {shapes}") from None
    return Pairs(*(np.broadcast_to(column, shape).flatten() for column in columns)), shape
