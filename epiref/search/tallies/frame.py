"""The slots in which errors are summed up: bins of distance, and cells of latitude by azimuth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.plugins.bounds import Bound
from epiref.sampling.space import Lines
from epiref.search.grading import Graded
from epiref.search.tallies.census import Severity

LEVELS_KM = (0.001, 0.01, 0.1, 1.0)  # the errors for which a range of use is found
_BINS_PER_DECADE = 12
# Bin 0 is under 1 m, and the last is open.
BIN_EDGES_KM = np.concatenate(
    [[0], 10 ** (np.arange(7 * _BINS_PER_DECADE + 5) / _BINS_PER_DECADE - 3)]
)
BINS = len(BIN_EDGES_KM)
POLAR_DEG = 70.0  # nearer a pole, a flat Earth fails at any distance and would hide all else
SECTORS = 24  # of azimuth
SHORTEST_RELATIVE_KM = 1.0  # on shorter lines a relative error mostly shows rounding
_GROSS_KM, _GROSS_DEG = Bound(1.0, 0.02), Bound(10.0)  # more than any rough formula errs by


@dataclass(frozen=True)
class Frame:
    """The bound, the levels and the grid that all tallies of one quantity in a job share."""

    bound: Bound | None
    levels: tuple[float, ...]  # errors whose shortest breach is wanted
    is_direction: bool
    south: float  # the grid's southern edge, in degrees
    lat_step: float
    rows: int  # of latitude in the grid

    @property
    def fault_level(self) -> Bound:
        """The error that counts as a fault: the bound, or else 1 m or 1°."""
        return self.bound or Bound(1.0 if self.is_direction else LEVELS_KM[0])

    def severities(self, graded: Graded) -> Ints:
        """Give each pair its `Severity`."""
        over = graded.breaks(self.fault_level)
        gross = over & graded.breaks(_GROSS_DEG if self.is_direction else _GROSS_KM)
        return np.where(np.isnan(graded.error), Severity.MISSING, over.astype(int) + gross)

    def bins(self, lines: Lines) -> Ints:
        """Find each line's bin of distance."""
        # This and `cells` run on every pair, so they work in place.
        position = np.log10(np.maximum(lines.distance_km, 1e-9))
        position += 3
        position *= _BINS_PER_DECADE
        position += 1
        return np.clip(position, 0, BINS - 1, out=position).astype(np.intp)

    def cells(self, lines: Lines) -> Ints:
        """Find each line's cell in the grid of epicentre latitude by azimuth."""
        row = lines.lat1 - self.south
        row /= self.lat_step
        sector = (lines.azimuth_deg < 0) * 360.0
        sector += lines.azimuth_deg
        sector *= SECTORS / 360
        cells = np.clip(row, 0, self.rows - 1, out=row).astype(np.int32)
        cells *= SECTORS
        cells += np.clip(sector, 0, SECTORS - 1, out=sector).astype(np.int32)
        return cells.astype(np.intp)

    def slotted(self, graded: Graded) -> "Slotted":
        """Find each pair's bin, cell and size of error."""
        bins, cells = self.bins(graded.lines), self.cells(graded.lines)
        return Slotted(graded, bins, cells, abs(graded.error), relative_errors(graded))


class Slotted(NamedTuple):
    """Graded pairs with their slots, and the size of each error."""

    graded: Graded
    bins: Ints
    cells: Ints
    size: Floats  # |error|
    relative: Floats  # as from `relative_errors`


@dataclass
class SlotErrors:
    """The errors in each bin or cell: maxima over every pair, and sums over the fair ones."""

    largest: Floats  # -1 where no pair fell
    relative: Floats  # the largest relative error
    count: Floats
    squares: Floats

    @classmethod
    def of(cls, slots: Ints, length: int, size: Floats, relative: Floats) -> "SlotErrors":
        """Find the maxima in each of `length` slots, and leave the sums at zero."""
        errors = cls(np.full(length, -1.0), np.full(length, -1.0), *np.zeros((2, length)))
        np.maximum.at(errors.largest, slots, size)
        np.maximum.at(errors.relative, slots, relative)
        return errors

    def without_sums(self) -> "SlotErrors":
        return SlotErrors(self.largest, self.relative, 0 * self.count, 0 * self.squares)

    def add_squares(self, slots: Ints, squares: Floats) -> None:
        """Count some fair pairs, and add their squared errors to their slots."""
        self.count += np.bincount(slots, minlength=len(self.count))
        self.squares += np.bincount(slots, squares, minlength=len(self.count))

    def add(self, other: "SlotErrors") -> None:
        self.largest = np.maximum(self.largest, other.largest)
        self.relative = np.maximum(self.relative, other.relative)
        self.count, self.squares = self.count + other.count, self.squares + other.squares


def off_polar(lines: Lines) -> Mask:
    """Mark the lines that have both ends within 70° of the equator."""
    return (abs(lines.lat1) <= POLAR_DEG) & (abs(lines.lat2) <= POLAR_DEG)


def relative_errors(graded: Graded) -> Floats:
    """Divide the size of each error by the true value. Short and unanswered lines get −1."""
    long = (graded.truth >= SHORTEST_RELATIVE_KM) & ~np.isnan(graded.error)
    return np.where(long, abs(graded.error) / np.maximum(graded.truth, SHORTEST_RELATIVE_KM), -1.0)
