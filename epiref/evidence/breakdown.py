"""The statistics of a tally, and its errors by distance, latitude and azimuth."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.evidence.results import Band, Breakdown, Curve, ErrorGrid, Reach
from epiref.plugins.bounds import Bound
from epiref.sampling.short import lengths_km
from epiref.sampling.space import Space
from epiref.search.grading import Graded
from epiref.search.refine import BAND_EDGES_KM
from epiref.search.tallies.frame import BIN_EDGES_KM, SECTORS, SlotErrors, off_polar
from epiref.search.tallies.tally import Tally

_ENOUGH_FAIR = 1000  # a band with fewer fair pairs takes its RMS from the short lines
_ENOUGH_IN_BIN = 30  # the same for a narrow bin, which has no RMS if those are too few as well
PERCENTS = (50, 90, 95, 99, 99.9)


def of_tally(tally: Tally, space: Space) -> Breakdown:
    """Break a tally's errors down into the bands, curves and grid of a report."""
    frame = tally.frame
    cells = np.arange(frame.rows * SECTORS).reshape(frame.rows, SECTORS)
    edges = tuple(round(frame.south + row * frame.lat_step, 6) for row in range(frame.rows + 1))
    # A band of latitude is two rows of the grid, and a band of azimuth is 45°.
    latitude_bands = [
        (edges[row], edges[min(row + 2, frame.rows)], cells[row : row + 2])
        for row in range(0, frame.rows, 2)
    ]
    azimuth_bands = [
        (45.0 * number, 45.0 * (number + 1), columns)
        for number, columns in enumerate(np.split(cells, 8, axis=1))
    ]
    grid = tuple(
        tuple(_rounded(km, 3) if km >= 0 else None for km in row)
        for row in tally.by_cell.largest[cells].tolist()
    )
    return Breakdown(
        by_distance=_by_distance(tally, space),
        by_latitude=_bands(tally.by_cell, latitude_bands),
        by_azimuth=_bands(tally.by_cell, azimuth_bands),
        ranges=tuple(_ranges(tally)),
        curve=_curve(tally),
        off_polar_curve=_off_polar_curve(tally),
        grid=ErrorGrid(edges, grid),
    )


def _ranges(tally: Tally) -> Iterator[Reach]:
    """Yield the distance up to which each level holds, unless shorter lines went untested."""

    def length_km(breach: Graded | None) -> float | None:
        return float(breach.lines.distance_km[0]) if breach else None

    for level in tally.frame.levels:
        anywhere_km = length_km(tally.shortest_breach(Bound(level)))
        off_polar_km = length_km(tally.shortest_breach(Bound(level), polar=False))
        if searched_to(tally, off_polar_km):
            yield Reach(level, anywhere_km, off_polar_km)


def searched_to(tally: Tally, km: float | None) -> bool:
    """Tell whether every line shorter than this was tested. None stands for any length."""
    return tally.shortest_untested_km >= (np.inf if km is None else km)


def _by_distance(tally: Tally, space: Space) -> tuple[Band, ...]:
    shortest, longest = space.distances
    inner = [edge for edge in BAND_EDGES_KM if shortest < edge < longest]
    bins = np.split(np.arange(len(BIN_EDGES_KM)), np.searchsorted(BIN_EDGES_KM * 1.01, inner))
    ends = pairwise([shortest, *inner, longest])
    bands = [(low, high, slots) for (low, high), slots in zip(ends, bins, strict=True)]
    # The short lines cannot stand for a bin that reaches past the longest of them.
    longest_short = (lengths_km(space) or (0, 0))[1]
    bin_tops = np.append(BIN_EDGES_KM[1:], np.inf)
    too_long = (bin_tops > longest_short * 1.0001) & (longest_short < longest)
    return _bands(tally.by_distance, bands, np.where(too_long, np.nan, tally.short))


def bias(tally: Tally) -> float | None:
    """Compute the mean error of the answered fair pairs."""
    count = tally.by_distance.count.sum()
    return float(tally.fair_sum / count) if count else None


def rms(tally: Tally) -> float | None:
    """Compute the root mean square error of the answered fair pairs."""
    count = tally.by_distance.count.sum()
    return float(np.sqrt(tally.by_distance.squares.sum() / count)) if count else None


def percentiles(tally: Tally) -> dict[str, float]:
    """Estimate percentiles of the size of the error on fair pairs, keyed as in ``p99``."""
    if not tally.by_distance.count.any():
        return {}
    return {f"p{percent:g}": tally.percentile(percent) for percent in PERCENTS}


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _bands(
    errors: SlotErrors, spans: Iterable[tuple[float, float, Ints]], short: Floats | None = None
) -> tuple[Band, ...]:
    """Sum up the errors of each band, given as its two edges and its slots. Skip empty bands.

    `short` is the short lines' sums, as in `Tally.short`, for a band with too few fair pairs.
    """
    bands = []
    for low, high, slots in spans:
        largest, relative = errors.largest[slots].max(), errors.relative[slots].max()
        if largest < 0:
            continue
        fair = int(errors.count[slots].sum())
        weight, squares, short_pairs = fair, errors.squares[slots].sum(), 0
        if short is not None and fair < _ENOUGH_FAIR and fair < short[0, slots].sum():
            short_pairs, weight, squares = short[:, slots].sum(axis=1)
        band = Band(
            low=_rounded(low),
            high=_rounded(high),
            fair_pairs=fair,
            max_km=_rounded(largest),
            rms_km=_rounded(np.sqrt(squares / weight)) if weight else None,
            max_relative=_rounded(relative) if relative >= 0 else None,
            short_pairs=int(short_pairs),
        )
        bands.append(band)
    return tuple(bands)


def _curve(tally: Tally) -> Curve:
    """Give the worst pair and the RMS of each narrow bin of distance."""
    leaders, errors = tally.leaders, tally.by_distance
    bins = tally.frame.bins(leaders.lines)
    worst = np.flatnonzero(abs(leaders.error) == errors.largest[bins])
    slots, first = np.unique(bins[worst], return_index=True)
    short_count, short_weight, short_squares = tally.short
    use_short = errors.count < np.minimum(short_count, _ENOUGH_IN_BIN)
    as_if_fair = short_squares / np.maximum(short_weight, 1e-300) * short_count
    squares = np.where(use_short, as_if_fair, errors.squares)[slots]
    counts = np.where(use_short, short_count, errors.count)[slots]
    return Curve(
        tuple(_rounded(x, 5) for x in leaders.lines.distance_km[worst[first]]),
        tuple(_rounded(x, 4) for x in errors.largest[slots]),
        tuple(
            _rounded(np.sqrt(total / count), 4) if count >= _ENOUGH_IN_BIN else None
            for total, count in zip(squares, counts, strict=True)
        ),
    )


def _off_polar_curve(tally: Tally) -> Curve:
    """Give the worst pair of each narrow bin of distance, away from the poles."""
    leaders = tally.leaders.take(off_polar(tally.leaders.lines) & ~np.isnan(tally.leaders.error))
    leaders = leaders.take(np.argsort(-abs(leaders.error), kind="stable"))
    worst = leaders.take(np.unique(tally.frame.bins(leaders.lines), return_index=True)[1])
    return Curve(
        tuple(_rounded(x, 5) for x in worst.lines.distance_km),
        tuple(_rounded(x, 4) for x in abs(worst.error)),
        (),
    )
