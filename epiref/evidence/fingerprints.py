"""The sums of the panel's answers, as a report stores them."""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from math import isqrt

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence.results import Fingerprint
from epiref.evidence.rounding import Precision
from epiref.plugins.quantities import Quantity
from epiref.search.fingerprint import CELL_ROWS, PanelBlock
from epiref.search.record import Record

_FEWEST_PAIRS_A_CELL = 16  # on average; the cells of a smaller block are merged


def make_fingerprints(
    record: Record, precisions: Mapping[Quantity, Precision]
) -> tuple[Fingerprint, ...]:
    """Make a fingerprint for each quantity and style of call.

    The blocks' sums are not rounded, since their last bit shows whether the arithmetic has changed.
    """
    west, width = record.job.space.domain.longitudes
    is_single = any(precision.single for precision in precisions.values())
    found = []
    for (quantity, other_style), sums in record.panel_sums.items():
        blocks, precision = np.flatnonzero(sums.pairs), precisions.get(quantity)
        loses_short_lines = precision.loses_short_lines if precision else True
        cells = []
        if is_single and sums.cells is not None:
            for block in blocks.tolist():
                is_needed = _needs_cells(block, quantity, loses_short_lines)
                count, signed, tapered, plain = sums.cells[:, block]
                # Long lines round with more bias, which the taper lessens.
                is_long = PanelBlock.from_number(block).longest_km > 1000
                unsigned = tapered if loses_short_lines or is_long else plain
                cells.append(_pack_cells(np.array([count, signed, unsigned])) if is_needed else "")
        found.append(
            Fingerprint(
                quantity=quantity.name,
                other_style=other_style,
                single_precision=is_single,
                blocks=tuple(blocks.tolist()),
                pairs=tuple(sums.pairs[blocks].tolist()),
                no_answer=tuple(sums.no_answer[blocks].tolist()),
                weight=_rounded(abs(sums.weights[blocks]), 4),
                sum_x=tuple(sums.errors[blocks].real.tolist()),
                sum_y=tuple(sums.errors[blocks].imag.tolist()),
                least=_extremes(sums.least[blocks]),
                greatest=_extremes(sums.greatest[blocks]),
                region=(west, west + width, *record.job.source.latitudes),
                by_latitude=_rounded(sums.by_latitude, 6),
                by_longitude=_rounded(sums.by_longitude, 6),
                untested=sums.untested,
                loses_short_lines=loses_short_lines,
                printed_step=precision.printed_step if precision else 0.0,
                cells=tuple(cells),
            )
        )
    return tuple(found)


def _needs_cells(number: int, quantity: Quantity, loses_short_lines: bool) -> bool:
    """Whether a block's cells can show more than its extremes do.

    On the shortest lines, rounding is either very small or erratic. So is that of a direction on
    hard geometry.
    """
    block = PanelBlock.from_number(number)
    if block.hard or block.near_antipode:
        return block.low_km >= 10 and not quantity.is_direction
    return block.low_km >= (10 if loses_short_lines else 1)


def _pack_cells(cells: Floats) -> str:
    """Write a block's cells as text: little-endian floats of 32 bits, compressed, in Base64."""
    most_cells = cells[0].sum() / _FEWEST_PAIRS_A_CELL
    rows = next((rows for rows in (CELL_ROWS, 9, 6, 3, 2) if 2 * rows**2 <= most_cells), 1)
    side = CELL_ROWS // rows
    merged = cells.reshape(3, rows, side, 2 * rows, side).sum(axis=(2, 4))
    return b64encode(zlib.compress(merged.astype("<f4").tobytes())).decode()


def unpack_cells(text: str) -> Floats:
    """Read a block's counts, signed sums, and tapered or plain sums, each by row and column.

    Raises:
        ValueError: if the text is damaged.
    """
    try:
        numbers = np.frombuffer(zlib.decompress(b64decode(text, validate=True)), "<f4")
    except zlib.error as error:
        raise ValueError(error) from None
    rows = isqrt(len(numbers) // 6)
    return numbers.astype(float).reshape(3, rows, 2 * rows)


def _rounded(values: Floats, decimals: int) -> tuple[float, ...]:
    return tuple((np.round(values, decimals) + 0.0).tolist())  # adding zero turns −0.0 into 0.0


def _extremes(values: Floats) -> tuple[float | None, ...]:
    """Round the blocks' least or greatest errors. A block with no answer has None."""
    return tuple(x if np.isfinite(x) else None for x in _rounded(values, 9))
