"""The bulk of a search: fair samples, hard geometry and Hypothesis, in chunks."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.running.subject import Quantity
from epiref.running.workers import Workers
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import hard_lines, yields
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded, grade
from epiref.search.job import Job
from epiref.search.stages import Stages
from epiref.search.tally import Tally

Tallies: TypeAlias = dict[Quantity, Tally]

SIDE_SAMPLES = 262_144  # fair samples on which azimuths and hypocentral distance are judged
BUDGET_SAMPLES = 1_000_000  # and those on which each cause of the budget is
_SCOUT = 1024  # hard pairs that go first, so that a hang is met in a small batch


class _Chunk(NamedTuple):
    jobs: tuple[int, ...]  # those that share these pairs and their reference
    source: str
    number: int
    size: int

    @property
    def part(self) -> tuple[tuple[int, ...], bool]:
        return self.jobs, self.source == "fair"


def merge(total: Tallies, part: Tallies) -> None:
    for quantity, tally in part.items():
        if quantity in total:
            total[quantity].add(tally)
        else:
            total[quantity] = tally


def tally_lines(job: Job, lines: Lines, quantities: list[Quantity], *, fair: bool) -> Tallies:
    return tally_batches(job, grade(job.subject, job.space.ellipsoid, lines, quantities), fair=fair)


def tally_batches(job: Job, batches: dict[Quantity, Batch], *, fair: bool) -> Tallies:
    return {q: Tally.of(batch, job.frame(q), fair=fair) for q, batch in batches.items()}


def scan(jobs: Sequence[Job], workers: Workers) -> list[Tallies]:
    """The tallies of each job. A hang ends the job's fair or hard part at that pair."""
    groups: dict[object, list[int]] = {}
    for index, job in enumerate(jobs):
        best_sampler(job.space)  # refuses an empty domain before any work starts
        yields(job.space)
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

    for step, tasks in (("Scouting", scouts), ("Sampling", chunks)):
        while tasks := [chunk for chunk in tasks if chunk.part not in hung]:
            with closing(workers.map(step, partial(_run, jobs), tasks)) as results:
                for chunk, parts in results:
                    tasks = tasks[1:]
                    for index, part in zip(chunk.jobs, parts, strict=True):
                        merge(totals[index], part)
                    if any(tally.hung for part in parts for tally in part.values()):
                        hung.add(chunk.part)
                        break  # the other workers are probably stuck too, so start afresh
    return totals


def _run(jobs: Sequence[Job], chunk: _Chunk) -> list[Tallies]:
    first = jobs[chunk.jobs[0]]
    rng = generator(first.seed, chunk.source, chunk.number)
    fair = chunk.source == "fair"
    if fair:
        lines = fair_lines(first.space, rng, chunk.size)
    elif chunk.source == "hypothesis":
        from epiref.sampling.strategies import examples

        lines = first.space.keep(examples(first.space, first.seed, chunk.size))
    else:
        lines = hard_lines(first.space, rng, chunk.size)
    before = chunk.number * first.effort.chunk if fair else 0
    members = [jobs[i] for i in chunk.jobs]
    graded = [
        grade(
            job.subject,
            job.space.ellipsoid,
            lines,
            job.quantities if before < SIDE_SAMPLES else ["distance"],
        )
        for job in members
    ]
    parts = [
        tally_batches(job, batches, fair=fair) for job, batches in zip(members, graded, strict=True)
    ]
    if fair and before < BUDGET_SAMPLES:
        _add_causes(members, [batches["distance"].graded for batches in graded], parts)
    return parts


def _add_causes(jobs: list[Job], graded: list[Graded], parts: list[Tallies]) -> None:
    """Sum each cause's squares over the very pairs that give the method's own RMS."""
    known = {
        job.subject.method.function: found.value
        for job, found in zip(jobs, graded, strict=True)
        if job.subject.method.built_in
    }
    for job, found, part in zip(jobs, graded, parts, strict=True):
        if job.subject.method.stages:
            steps = Stages(job.subject, job.space.ellipsoid).steps(found.lines, found.value, known)
            answered, tally = ~np.isnan(found.error), part["distance"]
            tally.cause_squares = np.array([np.square(x[answered]).sum() for x in steps.values()])
            tally.cause_count = int(answered.sum())
