"""The sums of the panel's answers, as a report stores them."""

import numpy as np

from epiref.earth.pairs import Floats
from epiref.evidence.results import Fingerprint
from epiref.search.record import Record


def make_fingerprints(record: Record, single_precision: bool) -> tuple[Fingerprint, ...]:
    """Make a fingerprint for each quantity and style of call.

    The blocks' sums are not rounded, since their last bit shows whether the arithmetic has changed.
    """
    west, width = record.job.space.domain.longitudes
    found = []
    for (quantity, other_style), sums in record.panel_sums.items():
        blocks = np.flatnonzero(sums.pairs)
        found.append(
            Fingerprint(
                quantity=quantity.name,
                other_style=other_style,
                single_precision=single_precision,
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
            )
        )
    return tuple(found)


def _rounded(values: Floats, decimals: int) -> tuple[float, ...]:
    return tuple((np.round(values, decimals) + 0.0).tolist())  # adding zero turns −0.0 into 0.0


def _extremes(values: Floats) -> tuple[float | None, ...]:
    """Round the blocks' least or greatest errors. A block with no answer has None."""
    return tuple(x if np.isfinite(x) else None for x in _rounded(values, 9))
