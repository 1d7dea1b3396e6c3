"""The bulk of a search: fair samples, hard geometry and short lines, in chunks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from epiref.plugins.signature import Quantity
from epiref.running.workers import Workers
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import yields
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded, Shunned, grade
from epiref.search.job import Job
from epiref.search.places import Zone
from epiref.search.stages import Stages
from epiref.search.tallies.leaders import Sieve
from epiref.search.tallies.tally import Stratum, Tally

Tallies: TypeAlias = dict[Quantity, Tally]
Sieves: TypeAlias = Mapping[Quantity, Sieve]
_T = TypeVar("_T")

SIDE_SAMPLES = 262_144  # fair samples on which the other quantities are judged, and faults placed
BUDGET_SAMPLES = 1_000_000  # and on which the budget's causes are; the rest are the bulk
_SCOUT = 1024  # hard pairs that go first, so that a hang is met in a small batch
_OTHER_CHUNK = 8192


@dataclass
class Part:
    """What one chunk adds to one job."""

    job: int
    tallies: Tallies
    zones: dict[Quantity, list[Zone]]  # where the code got stuck
    extra: Any = field(default=None)

    @classmethod
    def of(
        cls,
        index: int,
        job: Job,
        batches: dict[Quantity, Batch],
        stratum: Stratum,
        *,
        census: bool = True,
        sieves: Sieves | None = None,
    ) -> "Part":
        tallies = {
            q: Tally.of(batch, job.frame(q), stratum, census=census, sieve=(sieves or {}).get(q))
            for q, batch in batches.items()
            if q in job.quantities
        }
        return cls(index, tallies, {q: z for q in tallies if (z := batches[q].zones())})


def merge(total: Tallies, part: Tallies) -> None:
    for quantity, tally in part.items():
        if quantity in total:
            total[quantity].add(tally)
        else:
            total[quantity] = tally


def persevere(
    step: str,
    run: Callable[[Sequence[Shunned], _T], list[Part]],
    tasks: Sequence[_T],
    totals: list[Tallies],
    workers: Workers,
    ahead: int = 16,
) -> Iterator[Part]:
    """Run the tasks, add their parts to the totals, and yield each part that is whole.

    When the code gets stuck, its answers so far are kept but its statistics are not, the place is
    shunned, and the work starts again from that task.
    """
    while tasks:
        shunned = [{q: tally.shunned for q, tally in total.items()} for total in totals]
        with closing(workers.map(step, partial(run, shunned), tasks, ahead=ahead)) as results:
            for _, parts in results:
                if stuck := [part for part in parts if part.zones]:
                    for part in stuck:
                        merge(totals[part.job], {q: t.extremes() for q, t in part.tallies.items()})
                        for quantity, zones in part.zones.items():
                            totals[part.job][quantity].shun(zones)
                    break  # the other workers are probably stuck too
                tasks = tasks[1:]
                for part in parts:
                    merge(totals[part.job], part.tallies)
                    yield part


class _Chunk(NamedTuple):
    jobs: tuple[int, ...]  # those that share these pairs and their reference
    source: str
    other: bool  # in the other style
    number: int
    start: int
    size: int
    total: int
    stratified: bool = False

    @property
    def is_bulk(self) -> bool:
        return self.source == "fair" and self.start >= BUDGET_SAMPLES


def scan(jobs: Sequence[Job], workers: Workers) -> list[Tallies]:
    """The tallies of each job."""
    groups: dict[object, list[int]] = {}
    for index, job in enumerate(jobs):
        best_sampler(job.space)  # refuses an empty domain before any work starts
        yields(job.space)
        # Only code that cannot hang shares a chunk, so that one hang never holds up another.
        alone = None if job.subject.method.built_in else index
        groups.setdefault((job.space, job.effort, job.seed, alone), []).append(index)

    scouts, chunks = [], []
    for members in map(tuple, groups.values()):
        first = jobs[members[0]]
        effort = first.effort
        sizes = {False: (effort.samples, effort.hard, effort.short)}
        sizes |= {True: effort.other} if first.in_both_styles else {}
        for other, (fair, hard, short) in sizes.items():
            short *= first.revision > 1 and lengths_km(first.space) is not None
            scouts.append(_Chunk(members, "scout", other, 0, 0, _SCOUT, _SCOUT))
            most = _OTHER_CHUNK if other else effort.chunk
            for source, total in (("hard", hard), ("fair", fair), ("short", short)):
                chunks += [
                    _Chunk(members, source, other, number, start, min(most, total - start), total)
                    for number, start in enumerate(range(0, total, most))
                ]

    totals: list[Tallies] = [{} for _ in jobs]

    def work(step: str, tasks: list[_Chunk], sieves: Sequence[Sieves]) -> None:
        for _ in persevere(step, partial(_run, jobs, sieves), tasks, totals, workers):
            pass

    def may_stratify(index: int) -> bool:
        """Stratified pairs come in order, so a chunk that is cut short would not be fair."""
        return jobs[index].revision > 1 and not any(t.untested for t in totals[index].values())

    work("Scouting", scouts, [{}] * len(jobs))
    work("Sampling", [chunk for chunk in chunks if not chunk.is_bulk], [{}] * len(jobs))
    if bulk := [c._replace(stratified=all(map(may_stratify, c.jobs))) for c in chunks if c.is_bulk]:
        work("Sampling the rest", bulk, [{q: t.sieve() for q, t in x.items()} for x in totals])
    return totals


def _lines(job: Job, chunk: _Chunk) -> Lines:
    rng = generator(job.seed, "other " * chunk.other + chunk.source, chunk.number)
    if chunk.source == "fair":
        lines = fair_lines(job.space, rng, chunk.size, stratified=chunk.stratified)
    elif chunk.source == "short":
        lines = short_lines(job.space, job.seed, chunk.total, chunk.start, chunk.size)
    else:
        lines = job.hard_lines(rng, chunk.size)
    if chunk.source == "scout" and job.probed:
        lines = Lines.join([job.probed, lines])
    return lines.in_style(other=True) if chunk.other else lines


def _run(
    jobs: Sequence[Job],
    sieves: Sequence[Sieves],
    shunned: Sequence[Shunned],
    chunk: _Chunk,
) -> list[Part]:
    lines = _lines(jobs[chunk.jobs[0]], chunk)
    early = chunk.source != "fair" or chunk.start < SIDE_SAMPLES
    strata: dict[str, Stratum] = {} if chunk.other else {"fair": "fair", "short": "short"}
    stratum = strata.get(chunk.source, "hard")
    parts, graded = [], []
    for index in chunk.jobs:
        job = jobs[index]
        asked = job.in_both_styles if chunk.other else job.quantities if early else [job.quantity]
        batches = grade(job.subject, job.space.ellipsoid, lines, asked, shunned[index])
        part = Part.of(index, job, batches, stratum, census=early, sieves=sieves[index])
        if not early:  # the others came with the same call, but their statistics are complete
            part.tallies |= {q: t.extremes() for q, t in part.tallies.items() if q != job.quantity}
        parts.append(part)
        graded.append(batches.get(job.quantity))
    if stratum == "fair" and not chunk.is_bulk:
        _add_causes([jobs[i] for i in chunk.jobs], [b.graded for b in graded if b], parts)
    return parts


def _add_causes(jobs: list[Job], graded: list[Graded], parts: list[Part]) -> None:
    """Sum each cause's squares over the very pairs that give the method's own RMS."""
    known = {
        job.subject.method.function: found.value
        for job, found in zip(jobs, graded, strict=True)
        if job.subject.method.built_in
    }
    for job, found, part in zip(jobs, graded, parts, strict=True):
        if job.subject.method.stages and job.quantity == "distance":
            steps = Stages(job.subject, job.space.ellipsoid).steps(found.lines, found.value, known)
            answered, tally = ~np.isnan(found.error), part.tallies["distance"]
            tally.cause_squares = np.array([np.square(x[answered]).sum() for x in steps.values()])
            tally.cause_count = int(answered.sum())
