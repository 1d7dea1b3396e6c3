"""The code's answers on the panel, summed up so that a baseline can tell if any has changed.

Each pair has a fixed weight: a complex number of about unit size, with a random phase. The
weighted errors are summed in blocks of similar pairs. Rounding nearly cancels in such a sum, but
a real change does not: two changes cancel only if their weights happen to be opposite.

A weight is a continuous function of the pair's coordinates, and no edge of a block is a round
number. So the sums hardly move on a machine where the pairs themselves differ in the last bit.
Baselines store these sums, so nothing here may change without a new version of the panel.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epiref.earth.pairs import Floats, Ints
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.quantities import HYPOCENTRAL, Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.places import away_deg
from epiref.search.sources import PairSource

# A block is a decade of the station's gap from the epicentre, or from its antipode where that is
# within 1,000 km. Rounding grows towards both. Hard geometry has blocks of its own.
_GAP_EDGES_KM = (0.0, *(10.0**power for power in range(-4, 5)), 20_000.0)
_DECADES = len(_GAP_EDGES_KM) - 1
_NEAR_ANTIPODE_KM = 1000.0
BLOCKS = 4 * _DECADES
# The same errors are summed by the epicentre's latitude and longitude, to say where a change is.
LATITUDE_BANDS, LONGITUDE_BANDS = 36, 72
_LEAST_MAPPED_GAP_KM = 0.1  # closer pairs would swamp those sums with their rounding

_TURNS_PER_DEGREE = (101.4142135624, 131.7320508076, 163.2360679775, 197.6457513111)
_TURNS_PER_KM_OF_DEPTH = 0.6180339887
_OFF_ROUND = 1.2345e-7  # moves each edge off the round numbers that hard pairs have
_INNER_EDGES_KM = np.array(_GAP_EDGES_KM[1:-1]) * 10**_OFF_ROUND
_LARGEST_ERROR = 1e5  # or one absurd answer would leave no digits for the rest of its block


Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]


class PanelBlock(NamedTuple):
    """A group of the panel's pairs on which rounding has about the same effect."""

    hard: bool  # whether its pairs are of hard geometry
    near_antipode: bool
    low_km: float  # of the station's gap from the epicentre, or from its antipode
    high_km: float

    @classmethod
    def from_number(cls, number: int) -> "PanelBlock":
        group, decade = divmod(number, _DECADES)
        return cls(group >= 2, group % 2 == 1, *_GAP_EDGES_KM[decade : decade + 2])

    @property
    def shortest_km(self) -> float:
        """The approximate length of the block's shortest line."""
        return 20_004 - self.high_km if self.near_antipode else self.low_km


@dataclass
class AnswerSums:
    """The sums of one quantity's errors in one style of call.

    Each array has an item for each block, but for `by_latitude` and `by_longitude`.
    """

    pairs: Ints
    no_answer: Ints
    weights: Complexes  # their sum shows whether two runs had the same pairs
    errors: Complexes
    least: Floats
    greatest: Floats
    by_latitude: Floats
    by_longitude: Floats

    @classmethod
    def of(cls, graded: Graded, quantity: Quantity, source: PairSource, hard: bool) -> "AnswerSums":
        """Sum the errors of one chunk of the panel."""
        lines, missing = graded.lines, np.isnan(graded.error)
        error = np.clip(graded.error, -_LARGEST_ERROR, _LARGEST_ERROR)
        if quantity.is_direction:  # or the last bit would choose between +180° and −180°
            error = abs(error)
        gap_km, near_antipode = _gaps(lines)
        blocks = np.searchsorted(_INNER_EDGES_KM, gap_km) + 2 * _DECADES * hard
        blocks[near_antipode] += _DECADES
        least, greatest = np.full(BLOCKS, np.inf), np.full(BLOCKS, -np.inf)
        answered = ~missing if missing.any() else slice(None)
        np.minimum.at(least, blocks[answered], error[answered])
        np.maximum.at(greatest, blocks[answered], error[answered])

        error[missing] = 0
        weights = _weights(lines, with_depth=quantity == HYPOCENTRAL)
        weighted = weights * error
        mapped = weighted.real * (gap_km > _LEAST_MAPPED_GAP_KM)
        rows, columns = _bands(lines, source)
        return cls(
            pairs=np.bincount(blocks, minlength=BLOCKS),
            no_answer=np.bincount(blocks[missing], minlength=BLOCKS),
            weights=_sum_by_block(blocks, weights),
            errors=_sum_by_block(blocks, weighted),
            least=least,
            greatest=greatest,
            by_latitude=np.bincount(rows, mapped, LATITUDE_BANDS).astype(float),
            by_longitude=np.bincount(columns, mapped, LONGITUDE_BANDS).astype(float),
        )

    def add(self, other: "AnswerSums") -> None:
        self.least = np.minimum(self.least, other.least)
        self.greatest = np.maximum(self.greatest, other.greatest)
        for name in ("pairs", "no_answer", "weights", "errors", "by_latitude", "by_longitude"):
            setattr(self, name, getattr(self, name) + getattr(other, name))


def _sum_by_block(blocks: Ints, values: Complexes) -> Complexes:
    sums = np.zeros(BLOCKS, dtype=complex)
    np.add.at(sums, blocks, values)
    return sums


def _weights(lines: Lines, with_depth: bool) -> Complexes:
    """The weight of each line, on the square |x| + |y| = 1, which is quicker than a circle."""
    turns = _TURNS_PER_KM_OF_DEPTH * lines.depth_km if with_depth else np.zeros(lines.size)
    for rate, column in zip(_TURNS_PER_DEGREE, lines.pairs, strict=True):
        turns += rate * column
    turns -= np.rint(turns)
    values, x = np.empty(lines.size, dtype=complex), 1 - 4 * abs(turns)
    values.real, values.imag = x, np.copysign(1 - abs(x), turns)
    return values


def _gaps(lines: Lines) -> tuple[Floats, Ints]:
    """Each line's gap in km, and the rows in which that gap is from the antipode."""
    gap_km = lines.distance_km.copy()
    long = np.flatnonzero(gap_km > 18_900)
    lat1, lon1, lat2, lon2 = lines.pairs.take(long)
    from_antipode_km = away_deg(-lat1, lon1 + 180, lat2, lon2) * KM_PER_DEGREE
    near = from_antipode_km < _NEAR_ANTIPODE_KM
    gap_km[long[near]] = from_antipode_km[near]
    return gap_km, long[near]


def _bands(lines: Lines, source: PairSource) -> tuple[Ints, Ints]:
    """The bands of latitude and of longitude that each epicentre lies in."""
    (south, north), (west, width) = source.latitudes, source.space.domain.longitudes
    rows = (lines.lat1 - (south - _OFF_ROUND)) * (LATITUDE_BANDS / max(north - south, 1e-6))
    turns = (lines.lon1 - (west - _OFF_ROUND)) / 360
    columns = (turns - np.floor(turns)) * (LONGITUDE_BANDS * 360 / width)
    return (
        np.clip(rows, 0, LATITUDE_BANDS - 1, out=rows).astype(np.intp),
        np.clip(columns, 0, LONGITUDE_BANDS - 1, out=columns).astype(np.intp),
    )
