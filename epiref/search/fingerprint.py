"""The code's answers on the panel, summed up so that a baseline can tell if any has changed.

Each pair has a fixed weight: a complex number of about unit size, with a random phase. The
weighted errors are summed in blocks of similar pairs. Rounding nearly cancels in such a sum, but
a real change does not: two changes cancel only if their weights happen to be opposite.

In single precision the rounding of a whole block would hide a change on a few pairs. So each block
is also summed in cells, by the epicentre's position. In the *plain* sum of a cell, a change that
many pairs share adds up in full. In the *tapered* sum each error is scaled by its line's gap, which
evens out the rounding of an arccosine. In the *signed* sum each error gets a random sign, so that a
bias of the rounding cancels.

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
from epiref.search.grading import Batch
from epiref.search.places import away_deg
from epiref.search.sources import PairSource

# A block is a decade of the station's gap from the epicentre, or from its antipode where that is
# within 1,000 km. Rounding grows towards both. Hard geometry has blocks of its own.
_GAP_EDGES_KM = (0.0, *(10.0**power for power in range(-4, 5)), 20_000.0)
_DECADES = len(_GAP_EDGES_KM) - 1
NEAR_ANTIPODE_KM = 1000.0
BLOCKS = 4 * _DECADES
# The same errors are summed by the epicentre's latitude and longitude, to say where a change is.
LATITUDE_BANDS, LONGITUDE_BANDS = 36, 72
_LEAST_MAPPED_GAP_KM = 0.1  # closer pairs would swamp those sums with their rounding
# A cell is two of those bands high and two wide: 10° by 10°, on the globe.
CELL_ROWS, CELL_COLUMNS = LATITUDE_BANDS // 2, LONGITUDE_BANDS // 2

_TURNS_PER_DEGREE = (101.4142135624, 131.7320508076, 163.2360679775, 197.6457513111)
_TURNS_PER_KM_OF_DEPTH = 0.6180339887
_OFF_ROUND = 1.2345e-7  # moves each edge off the round numbers that hard pairs have
_INNER_EDGES_KM = np.array(_GAP_EDGES_KM[1:-1]) * 10**_OFF_ROUND
_HIGH_EDGES_KM = np.tile(_GAP_EDGES_KM[1:], BLOCKS // _DECADES)  # of each block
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

    @property
    def longest_km(self) -> float:
        """The approximate length of the block's longest line."""
        return 20_004 - self.low_km if self.near_antipode else self.high_km


@dataclass
class AnswerSums:
    """The sums of one quantity's errors in one style of call.

    The arrays from `pairs` to `greatest` have an item for each block.
    """

    pairs: Ints
    no_answer: Ints
    weights: Complexes  # their sum shows whether two runs had the same pairs
    errors: Complexes
    least: Floats
    greatest: Floats
    by_latitude: Floats
    by_longitude: Floats
    untested: int  # pairs of the panel that were left out
    # The count, and the signed, tapered and plain sums; each by block, row and column.
    cells: Floats | None

    @classmethod
    def of(
        cls, batch: Batch, quantity: Quantity, source: PairSource, *, hard: bool, in_cells: bool
    ) -> "AnswerSums":
        """Sum the errors of one chunk of the panel."""
        lines, missing = batch.graded.lines, np.isnan(batch.graded.error)
        error = np.clip(batch.graded.error, -_LARGEST_ERROR, _LARGEST_ERROR)
        if quantity.is_direction:  # or the last bit would choose between +180° and −180°
            error = abs(error)
        gap_km, blocks = _gaps_and_blocks(lines, hard)
        least, greatest = np.full(BLOCKS, np.inf), np.full(BLOCKS, -np.inf)
        answered = ~missing if missing.any() else slice(None)
        np.minimum.at(least, blocks[answered], error[answered])
        np.maximum.at(greatest, blocks[answered], error[answered])

        error[missing] = 0
        weights = _weights(lines, with_depth=quantity == HYPOCENTRAL)
        weighted = weights * error
        mapped = weighted.real * (gap_km > _LEAST_MAPPED_GAP_KM)
        rows, columns = _bands(lines, source)
        cells = None
        if in_cells:
            cell = (blocks * CELL_ROWS + rows // 2) * CELL_COLUMNS + columns // 2
            signed = np.sign(weights.real) * error
            terms = (None, signed, gap_km / _HIGH_EDGES_KM[blocks] * error, error)
            sums = [np.bincount(cell, term, BLOCKS * CELL_ROWS * CELL_COLUMNS) for term in terms]
            cells = np.array(sums, dtype=float).reshape(-1, BLOCKS, CELL_ROWS, CELL_COLUMNS)
        return cls(
            pairs=np.bincount(blocks, minlength=BLOCKS),
            no_answer=np.bincount(blocks[missing], minlength=BLOCKS),
            weights=_sum_by_block(blocks, weights),
            errors=_sum_by_block(blocks, weighted),
            least=least,
            greatest=greatest,
            by_latitude=np.bincount(rows, mapped, LATITUDE_BANDS).astype(float),
            by_longitude=np.bincount(columns, mapped, LONGITUDE_BANDS).astype(float),
            untested=batch.untested.size,
            cells=cells,
        )

    def add(self, other: "AnswerSums") -> None:
        self.least = np.minimum(self.least, other.least)
        self.greatest = np.maximum(self.greatest, other.greatest)
        for name in ("pairs", "no_answer", "weights", "errors", "by_latitude", "by_longitude"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.untested += other.untested
        if self.cells is not None and other.cells is not None:
            self.cells += other.cells


def block_of(line: Lines) -> PanelBlock:
    """The block that one line would be in, as a line of hard geometry."""
    _, (number,) = _gaps_and_blocks(line, hard=True)
    return PanelBlock.from_number(int(number))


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


def _gaps_and_blocks(lines: Lines, hard: bool) -> tuple[Floats, Ints]:
    """Each line's gap in km, and the number of its block."""
    gap_km = lines.distance_km.copy()
    long = np.flatnonzero(gap_km > 18_900)
    lat1, lon1, lat2, lon2 = lines.pairs.take(long)
    from_antipode_km = away_deg(-lat1, lon1 + 180, lat2, lon2) * KM_PER_DEGREE
    near = from_antipode_km < NEAR_ANTIPODE_KM
    gap_km[long[near]] = from_antipode_km[near]
    blocks = np.searchsorted(_INNER_EDGES_KM, gap_km) + 2 * _DECADES * hard
    blocks[long[near]] += _DECADES
    return gap_km, blocks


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
