"""Climbing from the worst pairs of the panel to the worst pairs of the whole domain.

Each `_starts_for_…` function picks the pairs from which to climb towards one aim. The climb's
answers go into the record, so its results are read from the tallies afterwards.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats, Ints, Pairs, turn_deg
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.climb import Start, climb
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.places import LineTest, anywhere
from epiref.search.record import Record
from epiref.search.tallies.frame import SHORTEST_RELATIVE_KM, off_polar
from epiref.search.tallies.tally import Tally

BAND_EDGES_KM = (0.0, 1.0, 10.0, 100.0, 1000.0, 10_000.0, np.inf)
# A climb measures each error as a multiple of what some bound allows, called its `scale` below.
# The first of these leaves the error in km or degrees, and the second makes it a relative error.
_ABSOLUTE, _RELATIVE = Bound(1.0), Bound(1e-300, 1.0)


def refine(record: Record) -> None:
    """Climb to each quantity's worst pairs. A later call climbs only if a worse one has come up."""
    for quantity in record.job.quantities:
        error, ratio = _worst_errors(record.tally(quantity))
        before = record.climbed_to.get(quantity)
        if before is None or error > 1.01 * before[0] or ratio > 1.01 * before[1]:
            _refine_quantity(record, quantity)
            record.climbed_to[quantity] = _worst_errors(record.tally(quantity))


def refine_worst_distance(record: Record) -> None:
    """Climb to the largest error of the distance, and to its worst against a relative bound."""
    leaders, bound, count = record.tally().leaders, record.job.bound, record.job.effort.starts
    _climb(record, DISTANCE, _starts_for_largest(leaders, _ABSOLUTE, count), _ABSOLUTE)
    if bound and bound.relative:
        _refine_relative_error(record, DISTANCE, bound)


def largest_in(record: Record, quantity: Quantity, seen: Graded, in_place: LineTest) -> float:
    """Find the largest error in a place, by climbing from the pairs that have been seen there."""
    seen = seen.take(in_place(seen.lines))
    starts = _starts_for_largest(seen, _ABSOLUTE, record.job.effort.starts // 2)
    if best := _climb(record, quantity, starts, _ABSOLUTE, in_place):
        seen = Graded.join([seen, record.grade(best, quantity).graded])
    return float(np.nanmax(abs(seen.error), initial=0))


def largest_rows(terms: Floats) -> Ints:
    """Find, for each term of the error, the indices of the two lines on which it is largest."""
    return np.argsort(-abs(terms), axis=1, kind="stable")[:, :2]


def climb_each_term(
    job: Job, seen: Lines, terms: Floats, terms_at: Callable[[Lines], Floats], purpose: str
) -> Lines:
    """Find the lines on which each term of the error is largest, by climbing from those seen.

    `terms` has a row for each term and a column for each line seen. `terms_at` gives the same for
    other lines, with NaN for no answer. `purpose` names the stream of random numbers.
    """
    rows = largest_rows(terms)
    term_of = np.repeat(np.arange(len(terms)), rows.shape[1])
    starts = [
        Start(seen.take(slice(row, row + 1)), terms[term, row])
        for term, row in zip(term_of, rows.ravel(), strict=True)
    ]

    def measure(lines: Lines, parents: Ints) -> Floats:
        return terms_at(lines)[term_of[parents], np.arange(lines.size)]

    rng = generator(job.seed, purpose)
    return climb(job.space, starts, measure, rng, job.effort.moves, job.effort.rounds // 3)


def _worst_errors(tally: Tally) -> tuple[float, float]:
    """Return the largest error, and the largest ratio of an error to the bound."""
    bound = tally.frame.fault_level
    worst, tightest = tally.worst(), tally.tightest(bound)
    if not (worst and tightest):
        return 0, 0
    return abs(worst.error[0]), tightest.ratio(bound)[0]


def _refine_quantity(record: Record, quantity: Quantity) -> None:
    """Climb to the largest error, overall and by band of distance, and to the shortest breaches."""
    tally, count = record.tally(quantity), record.job.effort.starts
    bound = tally.frame.bound
    absolute = bound.absolute if bound and not bound.relative else None
    starts = _starts_for_largest(tally.leaders, _ABSOLUTE, count)
    starts += _starts_for_bands(tally.leaders, _ABSOLUTE, count)
    starts += _starts_for_breaches(tally, _ABSOLUTE, tally.frame.levels, absolute, count)
    _climb(record, quantity, starts, _ABSOLUTE)
    _shorten_breaches(record, quantity, absolute)
    _climb(record, quantity, _starts_for_off_polar(record.tally(quantity)), _ABSOLUTE, off_polar)
    if bound and bound.relative:
        _refine_relative_error(record, quantity, bound)


def _shorten_breaches(record: Record, quantity: Quantity, bound: float | None) -> None:
    """Climb again towards the shortest breach of the bound, and of any level that can be bettered.

    An error with jumps has many local maxima, and the climb for one level may have found a better
    one than that for another. So each level's line is first tried at the lengths of the others.
    """
    levels = record.tally(quantity).frame.levels
    if not (levels and record.job.source.searchable):
        return
    if bound:
        levels += (bound,)
    before = _shortest_breaches(record.tally(quantity), levels)
    if not before:
        return
    found = Graded.join(before.values()).lines
    lengths_km = np.outer(found.distance_km, np.linspace(0.7, 0.99, 16)).ravel()
    originals = found.take(np.repeat(np.arange(found.size), len(lengths_km)))
    factor = np.tile(lengths_km, found.size) / originals.distance_km
    pairs = _scaled_about_middle(originals.pairs, factor)
    lines = record.moved_to(originals, pairs)
    record.grade(lines.take(record.job.space.holds(lines)), quantity)
    starts = []
    for level, breach in _shortest_breaches(record.tally(quantity), tuple(before)).items():
        if level == bound or breach.lines.distance_km[0] < before[level].lines.distance_km[0]:
            starts += [_start_at(breach, _ABSOLUTE)._replace(aim="shortest", level=level)] * 3
    _climb(record, quantity, starts, _ABSOLUTE)


def _shortest_breaches(tally: Tally, levels: tuple[float, ...]) -> dict[float, Graded]:
    """Find the shortest breach of each level, leaving out any of a metre or less."""
    breaches = {}
    for level in levels:
        breach = tally.shortest_breach(Bound(level))
        if breach and breach.lines.distance_km[0] > 0.001:
            breaches[level] = breach
    return breaches


def _scaled_about_middle(pairs: Pairs, factor: Floats) -> Pairs:
    """Multiply each pair's differences in latitude and longitude, keeping their means."""
    share = (factor - 1) / 2
    north, east = share * (pairs.lat2 - pairs.lat1), share * turn_deg(pairs.lon2 - pairs.lon1)
    lat1, lat2 = np.clip([pairs.lat1 - north, pairs.lat2 + north], -90, 90)
    return Pairs(lat1, turn_deg(pairs.lon1 - east), lat2, turn_deg(pairs.lon2 + east))


def _refine_relative_error(record: Record, quantity: Quantity, bound: Bound) -> None:
    """Climb on the ratio of the error to a bound in percent, and then on the relative error."""
    tally, count = record.tally(quantity), record.job.effort.starts
    starts = _starts_for_largest(tally.leaders, bound, count)
    starts += _starts_for_bands(tally.leaders, bound, count)
    starts += _starts_for_breaches(tally, bound, (), 1.0, count)
    _climb(record, quantity, starts, bound)
    long = tally.leaders.take(tally.leaders.lines.distance_km >= SHORTEST_RELATIVE_KM)
    starts = _starts_for_largest(long, _RELATIVE, count // 2)
    _climb(record, quantity, [s._replace(low_km=SHORTEST_RELATIVE_KM) for s in starts], _RELATIVE)


def _climb(
    record: Record,
    quantity: Quantity,
    starts: list[Start],
    scale: Bound,
    in_place: LineTest = anywhere,
) -> Lines | None:
    """Climb from some starts, calling the code through the record. A list of pairs has no climb."""
    job = record.job
    if not (starts and job.source.searchable):
        return None

    def measure(lines: Lines, parents: Ints) -> Floats:
        batch = record.grade(lines, quantity)
        return np.where(batch.tried & in_place(lines), batch.spread(batch.graded.ratio(scale)), 0)

    purpose = quantity.name if scale == _ABSOLUTE else f"{quantity} {scale.relative}"
    rng = generator(job.seed, purpose)
    return climb(job.space, starts, measure, rng, job.effort.moves, job.effort.rounds)


def _start_at(found: Graded, scale: Bound) -> Start:
    return Start(found.lines, float(found.ratio(scale)[0]))


def _rank_by_error(leaders: Graded, scale: Bound) -> Ints:
    """List the rows that have answers, the worst first."""
    size = np.nan_to_num(leaders.ratio(scale), nan=-1.0)
    return np.argsort(-size, kind="stable")[: int((size >= 0).sum())]


def _starts_for_largest(leaders: Graded, scale: Bound, count: int) -> list[Start]:
    """Pick the very worst pairs, and as many spread down the ranks that may reach other maxima."""
    ranked, half = _rank_by_error(leaders, scale), count // 2
    lower = np.geomspace(half + 1, max(len(ranked), count), half).astype(int) - 1
    rows = np.concatenate([ranked[:half], ranked[np.unique(lower[lower < len(ranked)])]])
    return [_start_at(leaders.at(row), scale) for row in rows]


def _starts_for_bands(leaders: Graded, scale: Bound, count: int) -> list[Start]:
    """Pick the worst pairs of each band of distance, to climb within that band."""
    ranked, starts = _rank_by_error(leaders, scale), []
    distance_km = leaders.lines.distance_km[ranked]
    for low, high in pairwise(BAND_EDGES_KM):
        rows = ranked[(distance_km >= low) & (distance_km < high)][: max(count // 8, 1)]
        for row in rows:
            starts.append(_start_at(leaders.at(row), scale)._replace(low_km=low, high_km=high))
    return starts


def _starts_for_breaches(
    tally: Tally, scale: Bound, levels: tuple[float, ...], bound: float | None, count: int
) -> list[Start]:
    """Pick starts for the shortest breach of each level, and for the bound's lowest in latitude."""
    if not tally.frame.levels:
        return []
    starts = []
    for level in sorted({*levels, bound} if bound else levels):
        most = count // 2 if level == bound else count // 6
        starts += _starts_for_shortest(tally.leaders, scale, level, most)
    if bound and (lowest := tally.lowest_breach(tally.frame.fault_level)):
        starts += [_start_at(lowest, scale)._replace(aim="lowest", level=bound)] * 3
    return starts


def _starts_for_shortest(leaders: Graded, scale: Bound, level: float, most: int) -> list[Start]:
    """Pick the shortest breaches of a level, and the two that err most for their length."""
    breaches = np.flatnonzero(~(leaders.ratio(scale) <= level))
    distance_km = leaders.lines.distance_km[breaches]
    shortest = breaches[np.argsort(distance_km, kind="stable")]
    # A longer line with more error for its length may break the level sooner once shortened.
    slope = np.nan_to_num(leaders.ratio(scale)[breaches], nan=-1.0) / (distance_km + level)
    steepest = breaches[np.argsort(-slope, kind="stable")]
    rows = np.union1d(shortest[:most], steepest[:2])
    return [_start_at(leaders.at(row), scale)._replace(aim="shortest", level=level) for row in rows]


def _starts_for_off_polar(tally: Tally) -> list[Start]:
    """Pick each level's shortest breach away from the poles, if a polar one is shorter."""
    starts = []
    for level in tally.frame.levels:
        shortest = tally.shortest_breach(Bound(level))
        shortest_off_polar = tally.shortest_breach(Bound(level), polar=False)
        if not (shortest and shortest_off_polar):
            continue
        if shortest_off_polar.lines.distance_km[0] > max(shortest.lines.distance_km[0], 0.01):
            starts += [
                _start_at(shortest_off_polar, _ABSOLUTE)._replace(aim="shortest", level=level)
            ] * 2
    return starts
