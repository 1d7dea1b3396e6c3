"""Every pair of a list, streamed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.earth.domain import GLOBE
from epiref.earth.pairs import Floats
from epiref.plugins.signature import Quantity
from epiref.running.workers import Workers
from epiref.sampling.listing import Listing
from epiref.search.grading import Batch, Shunned, grade
from epiref.search.job import Job
from epiref.search.scan import SIDE_SAMPLES, Part, Tallies, persevere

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
    """Each job's results over the pairs that lie in its domain.

    Code that takes both scalars and arrays also gets the list in its other style: all of it, or
    an even spread if it is long.
    """
    step = min(job.effort.chunk for job in jobs) // (4 if sink else 1)
    totals = [Swept({}, np.full(len(listing.stations), -1.0)) for _ in jobs]
    run = partial(_run, listing, jobs, step, sink.format if sink else None)
    starts, tallies = range(0, listing.size, step), [total.tallies for total in totals]
    for part in persevere("Pairs", run, starts, tallies, workers, ahead=3):
        by_station, text = part.extra
        totals[part.job].by_station = np.maximum(totals[part.job].by_station, by_station)
        if sink:
            sink.write(text)
    return totals


def _run(
    listing: Listing,
    jobs: Sequence[Job],
    step: int,
    formatter: Formatter | None,
    shunned: Sequence[Shunned],
    start: int,
) -> list[Part]:
    serials = np.arange(start, min(start + step, listing.size))
    spaces = [replace(job.space, domain=GLOBE) for job in jobs]
    solved = {space: listing.lines(space, serials) for space in set(spaces)}
    parts = []
    for index, (job, space) in enumerate(zip(jobs, spaces, strict=True)):
        lines = solved[space]
        if not (inside := job.space.holds(lines)).all():
            lines = lines.take(inside)
        ask = partial(grade, job.subject, space.ellipsoid, shunned=shunned[index])
        batches = ask(lines, job.quantities)
        part = Part.of(index, job, batches, "fair", census=start < SIDE_SAMPLES)
        found = [batches[job.quantity].graded]
        if job.in_both_styles and not part.zones:
            every = -(-listing.size // sum(job.effort.other))
            some = lines.take(slice(None, None, every)).in_style(other=True)
            for quantity, batch in ask(some, job.in_both_styles).items():
                part.tallies[quantity].add_repeats(batch)
                part.zones |= {quantity: batch.zones()} if batch.stuck else {}
                found += [batch.graded] if quantity == job.quantity else []
        if part.zones:  # the others will be tried again, and counted then
            for quantity, tally in part.tallies.items():
                tally.pairs = tally.no_answer = len(part.zones.get(quantity, ()))
        by_station = np.full(len(listing.stations) if listing.crossed else 1, -1.0)
        for graded in found if listing.crossed else ():
            _, station = listing.ends(graded.lines.serial.astype(int))
            np.maximum.at(by_station, station, np.nan_to_num(abs(graded.error), nan=-1.0))
        part.extra = by_station, formatter(job, batches) if formatter else ""
        parts.append(part)
    return parts
