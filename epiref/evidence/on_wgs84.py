"""The error on WGS84 of a method whose verdict is on another ellipsoid.

The same answers for the same coordinates are set against WGS84's reference, so no datum is shifted.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats, Ints, Pairs
from epiref.evidence.results import Curve, OnWgs84
from epiref.plugins.quantities import DESTINATION
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.climb import Start, climb
from epiref.search.grading import Graded, has_one_direction
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.sources import ListedPairs
from epiref.search.tallies.frame import BINS, off_polar

_STARTS, _MOVES, _ROUNDS = 8, 32, 20  # of the climb


def is_like_wgs84(ellipsoid: Ellipsoid) -> bool:
    """Whether an ellipsoid is WGS84 or GRS80 by any name. Their geodesics agree to 0.3 mm."""
    return ellipsoid.a_m == WGS84.a_m and abs(ellipsoid.f - WGS84.f) < 1e-10


def error_on_wgs84(record: Record) -> OnWgs84 | None:
    """Search a job's domain, or try its whole list, for the worst error on WGS84.

    Returns None if the job is on WGS84 already, or on a network, which is measured as it is tried.
    """
    job = record.job
    if is_like_wgs84(job.space.ellipsoid):
        return None
    if isinstance(job.source, ListedPairs):
        if job.source.listing.crossed:
            return None
        chunks = job.source.chunks(job.effort, both_styles=False)
        answers = (record.grade(job.source.lines(chunk, job.seed)).graded for chunk in chunks)
        parts = [worst_on_wgs84(job, each) for each in (record.tally().leaders, *answers)]
        return summarise(job, parts)

    tally = record.tally()
    known = Graded.join([tally.leaders, tally.census.graded]) if tally.census else tally.leaders
    parts = [worst_on_wgs84(job, known)]
    if parts[0].size and not record.stuck():
        parts.append(worst_on_wgs84(job, record.grade(_climb(record, parts[0])).graded))
    return summarise(job, parts)


def worst_on_wgs84(job: Job, graded: Graded) -> Graded:
    """Grade answers again on WGS84, and keep only the worst of them."""
    return keep_worst(job, _regrade(job, graded.answered()))


def keep_worst(job: Job, graded: Graded) -> Graded:
    """Keep the pair nearest to the bound, and the worst of each bin of distance, polar or not."""
    if not graded.size:
        return graded
    slots = job.frame(job.quantity).bins(graded.lines) * 2 + off_polar(graded.lines)
    largest = np.zeros(2 * BINS)
    np.maximum.at(largest, slots, abs(graded.error))
    rows = np.flatnonzero(abs(graded.error) == largest[slots])
    rows = rows[np.unique(slots[rows], return_index=True)[1]]
    if job.bound:
        rows = np.union1d(rows, graded.ratio(job.bound).argmax())
    return graded.take(rows)


def summarise(job: Job, parts: Sequence[Graded]) -> OnWgs84:
    """Sum up the results of `worst_on_wgs84`."""
    graded = keep_worst(job, Graded.join(parts))
    if not graded.size:
        return OnWgs84()
    quantity, row = job.subject.as_given(job.quantity), int(abs(graded.error).argmax())
    largest = abs(float(graded.error[row]))
    away_from_poles = graded.take(off_polar(graded.lines))
    plotted = away_from_poles if away_from_poles.size else graded
    plotted = plotted.take(np.argsort(plotted.lines.distance_km))
    distances_km, errors = (
        tuple(float(f"{x:.5g}") for x in column)
        for column in (plotted.lines.distance_km, abs(plotted.error))
    )
    return OnWgs84(
        max_km=None if quantity.is_direction else largest,
        max_deg=quantity.in_unit(largest) if quantity.unit == "deg" else None,
        pair=graded.lines.pairs.row(row),
        within_bound=not graded.breaks(job.bound).any() if job.bound else None,
        curve=None if quantity.is_direction else Curve(distances_km, errors, ()),
    )


def _regrade(job: Job, graded: Graded) -> Graded:
    """Replace the errors and the truth with those on WGS84. The lines stay the job's own."""
    lines, quantity = graded.lines, job.subject.as_given(job.quantity)
    if not graded.size:
        return graded
    if quantity == DESTINATION:
        # The code was given each line's azimuth and length, which on WGS84 lead to another point.
        ends, _ = reference.direct(WGS84, *lines[:2], lines.azimuth_deg, lines.distance_km)
        misses = Pairs(*job.subject.destinations(lines.columns), ends.lat2, ends.lon2)
        return graded._replace(error=np.nan_to_num(reference.inverse(WGS84, misses).distance_km))
    geodesics = _geodesics_on_wgs84(np.array(lines.pairs).tobytes())
    solved = lines._replace(**geodesics._asdict())
    truth = quantity.reference(solved, WGS84)
    error = quantity.difference(graded.value, truth)
    if quantity.is_direction:
        error = np.where(has_one_direction(job.quantity, solved, WGS84), error, 0.0)
    return graded._replace(error=error, truth=truth)


@lru_cache(maxsize=2)
def _geodesics_on_wgs84(coordinates: bytes) -> reference.Geodesics:
    """Solve pairs, given as bytes so that methods on one network can share the result."""
    return reference.inverse(WGS84, Pairs(*np.frombuffer(coordinates).reshape(4, -1).copy()))


def _climb(record: Record, seen: Graded) -> Lines:
    """Climb from the worst pairs seen, and from others down the ranks, to worse ones on WGS84."""
    job = record.job
    ranked = np.argsort(-abs(seen.error), kind="stable")
    rows = ranked[np.unique(np.geomspace(1, min(seen.size, 40), _STARTS).astype(int)) - 1]
    starts = [Start(seen.at(row).lines, abs(float(seen.error[row]))) for row in rows]

    def measure(lines: Lines, parents: Ints) -> Floats:
        batch = record.grade(lines)
        return np.nan_to_num(batch.spread(abs(_regrade(job, batch.graded).error)))

    return climb(job.space, starts, measure, generator(job.seed, "wgs84"), _MOVES, _ROUNDS)
