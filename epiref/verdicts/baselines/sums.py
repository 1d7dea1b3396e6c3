"""A report's fingerprint, read back block by block."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence.fingerprints import unpack_cells
from epiref.plugins.quantities import QUANTITIES, Quantity
from epiref.search.fingerprint import BLOCKS, LATITUDE_BANDS, LONGITUDE_BANDS, PanelBlock
from epiref.verdicts.baselines.drift import Json

_COLUMNS = ("pairs", "no_answer", "weight", "sum_x", "sum_y", "least", "greatest")


class BlockSums(NamedTuple):
    """What a fingerprint holds of one block. `search.fingerprint` defines the sums."""

    pairs: int
    no_answer: int
    weight: float
    sum_x: float
    sum_y: float
    least: float | None  # error; None if no pair has an answer
    greatest: float | None
    cells: Floats | None
    loses_short_lines: bool  # which decides the kind of sum that the cells hold

    @property
    def spread(self) -> float:
        """The range of the block's errors."""
        return (self.greatest or 0.0) - (self.least or 0.0)

    @property
    def largest(self) -> float:
        """The size of the block's largest error."""
        return max(abs(self.least or 0.0), abs(self.greatest or 0.0))

    def shift_to(self, other: "BlockSums") -> float:
        """How far the weighted sum of the errors has moved."""
        return hypot(other.sum_x - self.sum_x, other.sum_y - self.sum_y)


@dataclass(frozen=True)
class PanelSums:
    """The fingerprint of one quantity in one style of call."""

    quantity: Quantity
    other_style: bool
    single_precision: bool
    loses_short_lines: bool
    printed_step: float
    blocks: dict[PanelBlock, BlockSums]
    untested: int
    region: tuple[float, ...]  # west, east, south, north
    by_latitude: Floats
    by_longitude: Floats

    @property
    def pairs(self) -> int:
        return sum(sums.pairs for sums in self.blocks.values())

    @property
    def has_cells(self) -> bool:
        return any(sums.cells is not None for sums in self.blocks.values())

    def blocks_shared_with(self, new: "PanelSums") -> dict[PanelBlock, tuple[BlockSums, BlockSums]]:
        """The old and the new sums of each block that has the same pairs in both runs."""
        shared = {}
        for block, was in self.blocks.items():
            now = new.blocks.get(block)
            if now and now.pairs == was.pairs and abs(now.weight - was.weight) < 0.01:
                shared[block] = was, now
        return shared


def read_fingerprints(finding: Json) -> list[PanelSums]:
    """Read a finding's fingerprints, the usual style of call first. Up to 0.2.0 there were none.

    Raises:
        ValueError: if one is damaged.
    """
    found = [_read_fingerprint(stored) for stored in finding.get("fingerprints", ())]
    return sorted(found, key=lambda sums: sums.other_style)


def _read_fingerprint(stored: Json) -> PanelSums:
    if stored["quantity"] not in QUANTITIES:
        raise ValueError(f"it is of the unknown quantity {stored['quantity']!r}")
    lengths = [len(stored[key]) for key in ("region", "by_latitude", "by_longitude")]
    if lengths != [4, LATITUDE_BANDS, LONGITUDE_BANDS]:
        raise ValueError("its bands of latitude and longitude are not whole")
    numbers = stored["blocks"]
    if len(set(numbers) & set(range(BLOCKS))) < len(numbers):
        raise ValueError("its blocks are misnumbered")
    try:
        cells = [unpack_cells(text) if text else None for text in stored.get("cells", ())]
    except ValueError:
        raise ValueError("its cells cannot be read") from None
    columns = [*(stored[key] for key in _COLUMNS), cells or [None] * len(numbers)]
    if any(len(column) != len(numbers) for column in columns):
        raise ValueError("its columns have different lengths")
    loses_short_lines = stored.get("loses_short_lines", True)
    blocks = {
        PanelBlock.from_number(number): BlockSums._make([*row, loses_short_lines])
        for number, *row in zip(numbers, *columns, strict=True)
    }
    for sums in blocks.values():
        has_extremes = sums.least is not None and sums.greatest is not None
        counts_agree = sums.pairs > 0 and 0 <= sums.no_answer <= sums.pairs
        if not counts_agree or has_extremes != (sums.no_answer < sums.pairs):
            raise ValueError("its counts contradict each other")
    return PanelSums(
        quantity=QUANTITIES[stored["quantity"]],
        other_style=stored["other_style"],
        single_precision=stored["single_precision"],
        loses_short_lines=loses_short_lines,
        printed_step=stored.get("printed_step", 0.0),
        blocks=blocks,
        untested=stored.get("untested", 0),
        region=tuple(stored["region"]),
        by_latitude=np.array(stored["by_latitude"]),
        by_longitude=np.array(stored["by_longitude"]),
    )
