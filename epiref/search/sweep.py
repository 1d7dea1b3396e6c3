"""Every pair of a list, streamed."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats
from epiref.running.subject import Quantity
from epiref.running.workers import Workers
from epiref.sampling.listing import Listing
from epiref.search.grading import Batch, grade
from epiref.search.job import Job
from epiref.search.scan import Tallies, merge, tally_batches

Formatter: TypeAlias = Callable[[Job, dict[Quantity, Batch]], str]


@dataclass
class Swept:
    tallies: Tallies
    by_station: Floats  # the largest |error| at each station of a crossed list; -1 for none


class PairSink(NamedTuple):
    """Where each pair's results go. Workers run `format`; the caller runs `write`, in order."""

    format: Formatter
    write: Callable[[str], object]


def sweep(
    listing: Listing, jobs: Sequence[Job], workers: Workers, sink: PairSink | None = None
) -> list[Swept]:
    """Each job's results over the pairs that lie in its domain."""
    step = min(job.effort.chunk for job in jobs) // (4 if sink else 1)
    totals = [Swept({}, np.full(len(listing.stations), -1.0)) for _ in jobs]
    active, start = list(range(len(jobs))), 0
    while active and start < listing.size:
        run = partial(_run, listing, [jobs[i] for i in active], step, sink.format if sink else None)
        with closing(
            workers.map("Pairs", run, range(start, listing.size, step), ahead=3)
        ) as results:
            for _, parts in results:
                start += step
                for index, (part, text) in zip(active, parts, strict=True):
                    total = totals[index]
                    merge(total.tallies, part.tallies)
                    total.by_station = np.maximum(total.by_station, part.by_station)
                    if sink:
                        sink.write(text)
                if any(part.tallies["distance"].hung for part, _ in parts):
                    break  # and go on without the method that hung
        active = [i for i in active if not totals[i].tallies["distance"].hung]
    return totals


def _run(
    listing: Listing, jobs: Sequence[Job], step: int, formatter: Formatter | None, start: int
) -> list[tuple[Swept, str]]:
    serials = np.arange(start, min(start + step, listing.size))
    solved = {e: listing.lines(e, serials) for e in {job.space.ellipsoid for job in jobs}}
    parts = []
    for job in jobs:
        lines = solved[job.space.ellipsoid]
        if not (inside := job.space.holds(lines)).all():
            lines = lines.take(inside)
        batches = grade(job.subject, job.space.ellipsoid, lines, job.quantities)
        tallies = tally_batches(job, batches, fair=True)
        by_station = np.full(len(listing.stations) if listing.crossed else 1, -1.0)
        if listing.crossed:
            graded = batches["distance"].graded
            _, station = listing.ends(graded.lines.serial.astype(int))
            np.maximum.at(by_station, station, np.nan_to_num(abs(graded.error), nan=-1.0))
        parts.append((Swept(tallies, by_station), formatter(job, batches) if formatter else ""))
    return parts
