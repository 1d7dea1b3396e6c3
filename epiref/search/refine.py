"""Climbing from the scan's best candidates to the worst pairs."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.plugins.bounds import Bound
from epiref.plugins.signature import Quantity
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.climb import Start, climb
from epiref.search.grading import Graded
from epiref.search.record import Record
from epiref.search.tallies.frame import SHORTEST_RELATIVE_KM, off_polar
from epiref.search.tallies.tally import Tally

BAND_EDGES_KM = (0.0, 1.0, 10.0, 100.0, 1000.0, 10_000.0, np.inf)
_KEPT = 1 - 1e-6  # of the worst error, when its pair is rounded for reading
_PLAIN = Bound(1.0)


def refine(record: Record, quantity: Quantity, *, worst_only: bool = False) -> None:
    """Climb on the error; and, against a relative bound, on the error over what it allows."""
    job, tally = record.job, record.tally(quantity)
    count, bound = job.effort.starts, tally.frame.bound
    starts = _largest(tally.leaders, _PLAIN, count, by_band=not worst_only)
    if not worst_only:
        absolute = bound.absolute if bound and not bound.relative else None
        starts += _breaches(tally, _PLAIN, tally.frame.levels, absolute, count)
    _climb(record, quantity, starts, _PLAIN)
    if not worst_only and job.revision > 1:
        _climb(record, quantity, _off_polar(record.tally(quantity)), _PLAIN, polar=False)
    if bound and bound.relative:
        leaders = record.tally(quantity).leaders
        starts = _largest(leaders, bound, count, by_band=True)
        _climb(record, quantity, starts + _breaches(tally, bound, (), 1.0, count), bound)
        share = Bound(1e-300, 1.0)
        long = tally.leaders.take(tally.leaders.lines.distance_km >= SHORTEST_RELATIVE_KM)
        starts = _largest(long, share, count // 2, by_band=False)
        _climb(record, quantity, [s._replace(low_km=SHORTEST_RELATIVE_KM) for s in starts], share)


def _climb(
    record: Record, quantity: Quantity, starts: list[Start], unit: Bound, *, polar: bool = True
) -> None:
    job = record.job
    if job.listing or not starts:
        return

    def measure(lines: Lines, parents: Ints) -> Floats:
        batch = record.grade(lines, quantity, climbing=True)
        return np.where(
            batch.tried & (polar | off_polar(lines)), batch.spread(batch.graded.ratio(unit)), 0
        )

    rng = generator(job.seed, quantity if unit == _PLAIN else f"{quantity} {unit.relative}")
    climb(job.space, starts, measure, rng, job.effort.brood, job.effort.rounds)


def _at(leaders: Graded, unit: Bound, rows: Ints) -> list[Start]:
    score = leaders.ratio(unit)
    return [Start(leaders.at(row).lines, float(score[row])) for row in rows.tolist()]


def _largest(leaders: Graded, unit: Bound, count: int, *, by_band: bool) -> list[Start]:
    size, distance_km = np.nan_to_num(leaders.ratio(unit), nan=-1.0), leaders.lines.distance_km
    ranked = np.argsort(-size, kind="stable")[: int((size >= 0).sum())]
    # Half are the very worst. The rest are spread down the ranks, for a hill that starts lower.
    lower = np.geomspace(count // 2 + 1, max(len(ranked), count), count // 2).astype(int) - 1
    rows = np.concatenate([ranked[: count // 2], ranked[np.unique(lower[lower < len(ranked)])]])
    starts = _at(leaders, unit, rows)
    for low, high in pairwise(BAND_EDGES_KM if by_band else ()):
        rows = ranked[(distance_km[ranked] >= low) & (distance_km[ranked] < high)]
        some = _at(leaders, unit, rows[: max(count // 8, 1)])
        starts += [start._replace(low_km=low, high_km=high) for start in some]
    return starts


def _breaches(
    tally: Tally, unit: Bound, levels: tuple[float, ...], bound: float | None, count: int
) -> list[Start]:
    """Starts towards the shortest breach of each level, and the bound's nearest the equator."""
    leaders, starts = tally.leaders, []
    if not tally.frame.levels:
        return []
    score, distance_km = leaders.ratio(unit), leaders.lines.distance_km
    size = np.nan_to_num(score, nan=-1.0)
    for level in sorted({*levels, *([bound] if bound else [])}):
        breaches = np.flatnonzero(~(score <= level))
        rows = breaches[np.argsort(distance_km[breaches], kind="stable")]
        rows = rows[: count // (2 if level == bound else 6)]
        # A longer line with more error for its length may break the level sooner once shortened.
        steep = breaches[
            np.argsort(-size[breaches] / (distance_km[breaches] + level), kind="stable")
        ]
        some = _at(leaders, unit, np.union1d(rows, steep[:2]))
        starts += [start._replace(aim="shortest", level=level) for start in some]
    if bound and tally.frame.bound and (lowest := tally.lowest_breach(tally.frame.bound)):
        starts += [_at(lowest, unit, np.array([0]))[0]._replace(aim="lowest", level=bound)] * 3
    return starts


def _off_polar(tally: Tally) -> list[Start]:
    """Starts towards the shortest breach away from the poles, where that of all is beside one."""
    starts = []
    for level in tally.frame.levels:
        anywhere, here = (tally.shortest_breach(Bound(level), polar=x) for x in (True, False))
        if (
            anywhere
            and here
            and here.lines.distance_km[0] > max(anywhere.lines.distance_km[0], 0.01)
        ):
            starts += [
                _at(here, _PLAIN, np.array([0]))[0]._replace(aim="shortest", level=level)
            ] * 2
    return starts


def readable(
    record: Record,
    quantity: Quantity,
    best: Callable[[Tally], Graded | None],
    score: Callable[[Graded], Floats],
) -> Graded | None:
    """The best pair by some score, rounded as far as keeps its score and its side of the bound."""
    bound = record.tally(quantity).frame.bound or Bound(np.inf)
    for _ in range(3):  # rounding may come upon a better pair, which is then rounded in its turn
        if not (found := best(record.tally(quantity))):
            return None
        least, broken = score(found)[0] * _KEPT, found.breaks(bound)[0]

        def still(graded: Graded, least: float = least, broken: bool = broken) -> np.ndarray:
            kept: np.ndarray = (score(graded) >= least) & (graded.breaks(bound) >= broken)
            return kept

        simple = record.simplest(found, still, quantity)
        now = best(record.tally(quantity)) or found
        if score(simple)[0] >= score(now)[0] * _KEPT and simple.breaks(bound) >= now.breaks(bound):
            return simple
    return now
