"""Climbing from the panel's best candidates to the worst pairs."""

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
# A climb measures each error as a multiple of what some bound allows. These two leave it in km
# or degrees, and make it a share of the truth.
_ABSOLUTE, _RELATIVE = Bound(1.0), Bound(1e-300, 1.0)


def refine(record: Record) -> None:
    """Climb on each quantity; and after the first time, only if a worse pair has turned up."""
    for quantity in record.job.quantities:
        now, then = _worst_errors(record.tally(quantity)), record.climbed_to.get(quantity)
        if then is None or now[0] > 1.01 * then[0] or now[1] > 1.01 * then[1]:
            _refine_quantity(record, quantity)
            record.climbed_to[quantity] = _worst_errors(record.tally(quantity))


def refine_worst_distance(record: Record) -> None:
    """Climb to the largest error alone."""
    leaders, bound, count = record.tally().leaders, record.job.bound, record.job.effort.starts
    _climb(record, DISTANCE, _towards_largest(leaders, _ABSOLUTE, count), _ABSOLUTE)
    if bound and bound.relative:
        _refine_against_share(record, DISTANCE, bound)


def largest_in(record: Record, quantity: Quantity, seen: Graded, in_place: LineTest) -> float:
    """The largest error in a place, climbed to from the pairs that have been seen there."""
    seen = seen.take(in_place(seen.lines))
    starts = _towards_largest(seen, _ABSOLUTE, record.job.effort.starts // 2)
    if best := _climb(record, quantity, starts, _ABSOLUTE, in_place):
        seen = Graded.join([seen, record.grade(best, quantity).graded])
    return float(np.nanmax(abs(seen.error), initial=0))


def largest_rows(terms: Floats) -> Ints:
    """For each term of the error, the two lines on which it is largest."""
    return np.argsort(-abs(terms), axis=1, kind="stable")[:, :2]


def climb_each_term(
    job: Job, seen: Lines, terms: Floats, terms_at: Callable[[Lines], Floats], purpose: str
) -> Lines:
    """Where each term of the error is largest, climbed to from the lines that have been seen.

    `terms` has a row for each term and a column for each of those lines. `terms_at` gives the same
    for other lines, with NaN for no answer.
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
    """The worst error, and the worst against the bound."""
    bound = tally.frame.fault_level
    worst, tightest = tally.worst(), tally.tightest(bound)
    return (abs(worst.error[0]), tightest.ratio(bound)[0]) if worst and tightest else (0, 0)


def _refine_quantity(record: Record, quantity: Quantity) -> None:
    tally, count = record.tally(quantity), record.job.effort.starts
    bound = tally.frame.bound
    absolute = bound.absolute if bound and not bound.relative else None
    starts = _towards_largest(tally.leaders, _ABSOLUTE, count)
    starts += _towards_largest_in_bands(tally.leaders, _ABSOLUTE, count)
    starts += _towards_breaches(tally, _ABSOLUTE, tally.frame.levels, absolute, count)
    _climb(record, quantity, starts, _ABSOLUTE)
    _shorten_again(record, quantity, absolute)
    _climb(record, quantity, _towards_off_polar(record.tally(quantity)), _ABSOLUTE, off_polar)
    if bound and bound.relative:
        _refine_against_share(record, quantity, bound)


def _shorten_again(record: Record, quantity: Quantity, bound: float | None) -> None:
    """Climb once more towards the shortest breach of the bound, and of any level that was missed.

    An error that jumps has many hills, and the climb for one level may have found a higher one
    than that for another. So each level's line is first tried at the lengths of the others.
    """
    levels = record.tally(quantity).frame.levels
    if not (levels and record.job.source.searchable):
        return
    levels += (bound,) if bound else ()
    before = _shortest_breaches(record.tally(quantity), levels)
    if not before:
        return
    found = Graded.join(before.values()).lines
    lengths_km = np.outer(found.distance_km, np.linspace(0.7, 0.99, 16)).ravel()
    models = found.take(np.repeat(np.arange(found.size), len(lengths_km)))
    scale = np.tile(lengths_km, found.size) / models.distance_km
    pairs = _scaled_about_middle(models.pairs, scale)
    lines = record.moved_to(models, pairs)
    record.grade(lines.take(record.job.space.holds(lines)), quantity)
    starts = []
    for level, breach in _shortest_breaches(record.tally(quantity), tuple(before)).items():
        if level == bound or breach.lines.distance_km[0] < before[level].lines.distance_km[0]:
            starts += [_start(breach, _ABSOLUTE)._replace(aim="shortest", level=level)] * 3
    _climb(record, quantity, starts, _ABSOLUTE)


def _shortest_breaches(tally: Tally, levels: tuple[float, ...]) -> dict[float, Graded]:
    """By level, those that are longer than a metre."""
    found = {level: tally.shortest_breach(Bound(level)) for level in levels}
    return {level: x for level, x in found.items() if x and x.lines.distance_km[0] > 0.001}


def _scaled_about_middle(pairs: Pairs, scale: Floats) -> Pairs:
    """Each pair with its differences in latitude and longitude multiplied."""
    share = (scale - 1) / 2
    north, east = share * (pairs.lat2 - pairs.lat1), share * turn_deg(pairs.lon2 - pairs.lon1)
    lat1, lat2 = np.clip([pairs.lat1 - north, pairs.lat2 + north], -90, 90)
    return Pairs(lat1, turn_deg(pairs.lon1 - east), lat2, turn_deg(pairs.lon2 + east))


def _refine_against_share(record: Record, quantity: Quantity, bound: Bound) -> None:
    """Climb on the error over what a bound in percent allows, and on the relative error."""
    tally, count = record.tally(quantity), record.job.effort.starts
    starts = _towards_largest(tally.leaders, bound, count)
    starts += _towards_largest_in_bands(tally.leaders, bound, count)
    _climb(record, quantity, starts + _towards_breaches(tally, bound, (), 1.0, count), bound)
    long = tally.leaders.take(tally.leaders.lines.distance_km >= SHORTEST_RELATIVE_KM)
    starts = _towards_largest(long, _RELATIVE, count // 2)
    _climb(record, quantity, [s._replace(low_km=SHORTEST_RELATIVE_KM) for s in starts], _RELATIVE)


def _climb(
    record: Record,
    quantity: Quantity,
    starts: list[Start],
    unit: Bound,
    in_place: LineTest = anywhere,
) -> Lines | None:
    job = record.job
    if not (starts and job.source.searchable):
        return None

    def measure(lines: Lines, parents: Ints) -> Floats:
        batch = record.grade(lines, quantity)
        return np.where(batch.tried & in_place(lines), batch.spread(batch.graded.ratio(unit)), 0)

    rng = generator(job.seed, quantity.name if unit == _ABSOLUTE else f"{quantity} {unit.relative}")
    return climb(job.space, starts, measure, rng, job.effort.moves, job.effort.rounds)


def _start(found: Graded, unit: Bound) -> Start:
    return Start(found.lines, float(found.ratio(unit)[0]))


def _ranked(leaders: Graded, unit: Bound) -> Ints:
    """The rows that have answers, the worst first."""
    size = np.nan_to_num(leaders.ratio(unit), nan=-1.0)
    return np.argsort(-size, kind="stable")[: int((size >= 0).sum())]


def _towards_largest(leaders: Graded, unit: Bound, count: int) -> list[Start]:
    """Half are the very worst. The rest are spread down the ranks, for a hill that starts lower."""
    ranked, half = _ranked(leaders, unit), count // 2
    lower = np.geomspace(half + 1, max(len(ranked), count), half).astype(int) - 1
    rows = np.concatenate([ranked[:half], ranked[np.unique(lower[lower < len(ranked)])]])
    return [_start(leaders.at(row), unit) for row in rows]


def _towards_largest_in_bands(leaders: Graded, unit: Bound, count: int) -> list[Start]:
    ranked, starts = _ranked(leaders, unit), []
    distance_km = leaders.lines.distance_km[ranked]
    for low, high in pairwise(BAND_EDGES_KM):
        rows = ranked[(distance_km >= low) & (distance_km < high)][: max(count // 8, 1)]
        starts += [_start(leaders.at(row), unit)._replace(low_km=low, high_km=high) for row in rows]
    return starts


def _towards_breaches(
    tally: Tally, unit: Bound, levels: tuple[float, ...], bound: float | None, count: int
) -> list[Start]:
    """Towards the shortest breach of each level, and the bound's breach nearest the equator."""
    if not tally.frame.levels:
        return []
    starts = []
    for level in sorted({*levels, bound} if bound else levels):
        most = count // 2 if level == bound else count // 6
        starts += _towards_shortest(tally.leaders, unit, level, most)
    if bound and (lowest := tally.lowest_breach(tally.frame.fault_level)):
        starts += [_start(lowest, unit)._replace(aim="lowest", level=bound)] * 3
    return starts


def _towards_shortest(leaders: Graded, unit: Bound, level: float, most: int) -> list[Start]:
    breaches = np.flatnonzero(~(leaders.ratio(unit) <= level))
    distance_km = leaders.lines.distance_km[breaches]
    shortest = breaches[np.argsort(distance_km, kind="stable")]
    # A longer line with more error for its length may break the level sooner once shortened.
    slope = np.nan_to_num(leaders.ratio(unit)[breaches], nan=-1.0) / (distance_km + level)
    steepest = breaches[np.argsort(-slope, kind="stable")]
    rows = np.union1d(shortest[:most], steepest[:2])
    return [_start(leaders.at(row), unit)._replace(aim="shortest", level=level) for row in rows]


def _towards_off_polar(tally: Tally) -> list[Start]:
    """Towards the shortest breach away from the poles, where that of all is beside one."""
    starts = []
    for level in tally.frame.levels:
        shortest = tally.shortest_breach(Bound(level))
        away = tally.shortest_breach(Bound(level), polar=False)
        if not (shortest and away):
            continue
        if away.lines.distance_km[0] > max(shortest.lines.distance_km[0], 0.01):
            starts += [_start(away, _ABSOLUTE)._replace(aim="shortest", level=level)] * 2
    return starts
