"""The bulk of a search: fair samples, hard geometry and Hypothesis, in chunks."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from epiref.analysis import geometry, sampling
from epiref.analysis.grading import grade
from epiref.analysis.job import Job
from epiref.analysis.space import Lines
from epiref.analysis.tally import Tally
from epiref.analysis.workers import Workers
from epiref.plugins.subject import Quantity

Tallies: TypeAlias = dict[Quantity, Tally]

SIDE_SAMPLES = 262_144  # fair samples on which azimuths and hypocentral distance are judged
_SCOUT = 1024  # hard pairs that go first, so that a hang is met in a small batch


class _Chunk(NamedTuple):
    jobs: tuple[int, ...]  # those that share these pairs and their reference
    source: str
    number: int
    size: int


def merge(total: Tallies, part: Tallies) -> None:
    for quantity, tally in part.items():
        if quantity in total:
            total[quantity].add(tally)
        else:
            total[quantity] = tally


def tally_lines(job: Job, lines: Lines, quantities: list[Quantity], *, fair: bool) -> Tallies:
    batches = grade(job.subject, job.space.ellipsoid, lines, quantities)
    return {q: Tally.of(batch, job.frame(q), fair=fair) for q, batch in batches.items()}


def scan(jobs: Sequence[Job], workers: Workers) -> list[Tallies]:
    """The tallies of each job. A hang ends the job's fair or hard part at that pair."""
    groups: dict[object, list[int]] = {}
    for index, job in enumerate(jobs):
        sampling.best_sampler(job.space)  # refuses an empty domain before any work starts
        geometry.yields(job.space)
        # Only code that cannot hang shares a chunk, so that one hang never cuts another short.
        alone = None if job.subject.method.built_in else index
        groups.setdefault((job.space, job.effort, job.seed, alone), []).append(index)

    scouts, chunks = [], []
    for members in map(tuple, groups.values()):
        effort = jobs[members[0]].effort
        scouts.append(_Chunk(members, "scout", 0, _SCOUT))
        if effort.examples:
            chunks.append(_Chunk(members, "hypothesis", 0, effort.examples))
        for source, total in (("hard", effort.hard), ("fair", effort.samples)):
            for number, start in enumerate(range(0, total, effort.chunk)):
                chunks.append(_Chunk(members, source, number, min(effort.chunk, total - start)))

    totals: list[Tallies] = [{} for _ in jobs]
    hung: set[tuple[tuple[int, ...], bool]] = set()

    def needless(chunk: _Chunk) -> bool:
        return (chunk.jobs, chunk.source == "fair") in hung

    for step, tasks in (("Scouting", scouts), ("Sampling", chunks)):
        for chunk, parts in workers.map(step, partial(_run, jobs), tasks, needless=needless):
            for index, part in zip(chunk.jobs, parts, strict=True):
                if any(tally.hung for tally in part.values()):
                    hung.add((chunk.jobs, chunk.source == "fair"))
                merge(totals[index], part)
    return totals


def _run(jobs: Sequence[Job], chunk: _Chunk) -> list[Tallies]:
    first = jobs[chunk.jobs[0]]
    rng = sampling.generator(first.seed, chunk.source, chunk.number)
    fair = chunk.source == "fair"
    if fair:
        lines = sampling.fair(first.space, rng, chunk.size)
    elif chunk.source == "hypothesis":
        from epiref.analysis.strategies import examples

        lines = first.space.keep(examples(first.space, first.seed, chunk.size))
    else:
        lines = geometry.hard(first.space, rng, chunk.size)
    with_sides = not fair or chunk.number * first.effort.chunk < SIDE_SAMPLES
    return [
        tally_lines(jobs[i], lines, jobs[i].quantities if with_sides else ["distance"], fair=fair)
        for i in chunk.jobs
    ]
