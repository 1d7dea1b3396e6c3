"""A tally read out by distance, latitude and azimuth."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.evidence.results import Band, Breakdown, Curve, ErrorGrid, Reach
from epiref.plugins.bounds import Bound
from epiref.sampling.short import lengths_km
from epiref.sampling.space import Space
from epiref.search.refine import BAND_EDGES_KM
from epiref.search.tallies.frame import BIN_EDGES_KM, SECTORS, SlotErrors, off_polar
from epiref.search.tallies.tally import Tally

_ENOUGH_FAIR = 1000  # with fewer in a band, its RMS comes from the short lines
PERCENTS = (50, 90, 95, 99, 99.9)


def of_tally(tally: Tally, space: Space) -> Breakdown:
    frame = tally.frame
    cells = np.arange(frame.rows * SECTORS).reshape(frame.rows, SECTORS)
    edges = tuple(round(frame.south + row * frame.lat_step, 6) for row in range(frame.rows + 1))
    rows = [(edges[i], edges[min(i + 2, frame.rows)], cells[i : i + 2]) for i in range(frame.rows)]
    wide = SECTORS // 8
    sectors = [(45.0 * i, 45.0 * (i + 1), cells[:, wide * i : wide * (i + 1)]) for i in range(8)]
    grid = tuple(
        tuple(_rounded(km, 3) if km >= 0 else None for km in row)
        for row in tally.by_cell.largest[cells].tolist()
    )
    return Breakdown(
        by_distance=_by_distance(tally, space),
        by_latitude=_bands(tally.by_cell, rows[::2]),
        by_azimuth=_bands(tally.by_cell, sectors),
        ranges=tuple(_ranges(tally)),
        curve=_curve(tally),
        off_polar_curve=_off_polar_curve(tally),
        grid=ErrorGrid(edges, grid),
    )


def _ranges(tally: Tally) -> Iterator[Reach]:
    for level in tally.frame.levels:
        breaches = (tally.shortest_breach(Bound(level), polar=polar) for polar in (True, False))
        anywhere, off_polar_km = (float(x.lines.distance_km[0]) if x else None for x in breaches)
        if searched_to(tally, off_polar_km):
            yield Reach(level, anywhere, off_polar_km)


def searched_to(tally: Tally, km: float | None) -> bool:
    """Whether no line shorter than this, or for None no line at all, was left untested."""
    return tally.shortest_untested_km >= (np.inf if km is None else km)


def _by_distance(tally: Tally, space: Space) -> tuple[Band, ...]:
    shortest, longest = space.distances
    inner = [edge for edge in BAND_EDGES_KM if shortest < edge < longest]
    slots = np.split(np.arange(len(BIN_EDGES_KM)), np.searchsorted(BIN_EDGES_KM * 1.01, inner))
    groups = [
        (*ends, part)
        for ends, part in zip(pairwise([shortest, *inner, longest]), slots, strict=True)
    ]
    return _bands(tally.by_distance, groups, _short_sums(tally, space))


def _short_sums(tally: Tally, space: Space) -> Floats:
    """The short lines' sums, with NaN in each bin that has lines too long for them."""
    longest = (lengths_km(space) or (0, 0))[1]
    beyond = (np.append(BIN_EDGES_KM[1:], np.inf) > longest * 1.0001) & (
        longest < space.distances[1]
    )
    return np.where(beyond, np.nan, tally.short)


def bias(tally: Tally) -> float | None:
    count = tally.by_distance.count.sum()
    return float(tally.fair_sum / count) if count else None


def rms(tally: Tally) -> float | None:
    count = tally.by_distance.count.sum()
    return float(np.sqrt(tally.by_distance.squares.sum() / count)) if count else None


def percentiles(tally: Tally) -> dict[str, float]:
    return {f"p{p:g}": tally.percentile(p) for p in PERCENTS if tally.by_distance.count.any()}


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def _bands(
    errors: SlotErrors, groups: Iterable[tuple[float, float, Ints]], short: Floats | None = None
) -> tuple[Band, ...]:
    return tuple(
        _band(errors, low, high, slots, short)
        for low, high, slots in groups
        if errors.largest[slots].max() >= 0
    )


def _band(errors: SlotErrors, low: float, high: float, slots: Ints, short: Floats | None) -> Band:
    fair, relative = int(errors.count[slots].sum()), errors.relative[slots].max()
    weight, squares, short_pairs = fair, errors.squares[slots].sum(), 0
    if short is not None and fair < _ENOUGH_FAIR and fair < short[0, slots].sum():
        short_pairs, weight, squares = short[:, slots].sum(axis=1)
    return Band(
        low=_rounded(low),
        high=_rounded(high),
        fair_pairs=fair,
        max_km=_rounded(errors.largest[slots].max()),
        rms_km=_rounded(np.sqrt(squares / weight)) if weight else None,
        max_relative=_rounded(relative) if relative >= 0 else None,
        short_pairs=int(short_pairs),
    )


def _curve(tally: Tally) -> Curve:
    leaders, errors = tally.leaders, tally.by_distance
    bins = tally.frame.bins(leaders.lines)
    best = np.flatnonzero(abs(leaders.error) == errors.largest[bins])
    slots, first = np.unique(bins[best], return_index=True)
    lines, weight, squares = tally.short
    sums = np.where(
        errors.count < np.minimum(lines, 30),
        [squares / np.maximum(weight, 1e-300) * lines, lines],
        [errors.squares, errors.count],
    )
    return Curve(
        tuple(_rounded(x, 5) for x in leaders.lines.distance_km[best[first]]),
        tuple(_rounded(x, 4) for x in errors.largest[slots]),
        tuple(
            _rounded(np.sqrt(squares / count), 4) if count >= 30 else None
            for squares, count in zip(sums[0][slots], sums[1][slots], strict=True)
        ),
    )


def _off_polar_curve(tally: Tally) -> Curve:
    leaders = tally.leaders.take(off_polar(tally.leaders.lines) & ~np.isnan(tally.leaders.error))
    leaders = leaders.take(np.argsort(-abs(leaders.error), kind="stable"))
    best = leaders.take(np.unique(tally.frame.bins(leaders.lines), return_index=True)[1])
    return Curve(
        tuple(_rounded(x, 5) for x in best.lines.distance_km),
        tuple(_rounded(x, 4) for x in abs(best.error)),
        (),
    )
