"""Trying the panel: the pairs that are fixed before the code is called.

Chunks are shared among the workers and merged in a fixed order, and each chunk's random numbers
depend on the seed and its number alone. So memory is flat, and `--jobs` changes nothing.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.running.workers import Workers
from epiref.sampling.space import Lines
from epiref.search.fingerprint import AnswerSums
from epiref.search.grading import Batch, Graded, LeftOut, grade
from epiref.search.hangs import Zone, widened
from epiref.search.job import Job
from epiref.search.sources import Chunk, PairSource
from epiref.search.stages import Stages
from epiref.search.tallies.tally import Tally

Batches: TypeAlias = dict[Quantity, Batch]


@dataclass
class PanelAnswers:
    """What is kept of one job's answers on the panel."""

    tallies: dict[Quantity, Tally] = field(default_factory=dict)
    sums: dict[tuple[Quantity, bool], AnswerSums] = field(default_factory=dict)  # by other style

    @property
    def left_out(self) -> LeftOut:
        return {quantity: tally.left_out for quantity, tally in self.tallies.items()}

    def add(self, part: "_Part") -> None:
        for quantity, tally in part.tallies.items():
            total = self.tallies.setdefault(quantity, tally)
            if part.repeats:
                total.add_repeats(tally)
            elif total is not tally:
                total.add(tally)
            total.left_out = widened(total.left_out, part.stuck_in.get(quantity, ()))
        for key, sums in part.sums.items():
            if key in self.sums:
                self.sums[key].add(sums)
            else:
                self.sums[key] = sums


class Listener(NamedTuple):
    """Hears of each chunk's answers: a worker runs `digest`, and the caller `take`, in order."""

    digest: Callable[[Job, Chunk, Batches], Any]
    take: Callable[[Job, Any], object]


@dataclass
class _Part:
    """What one chunk adds to one job."""

    tallies: dict[Quantity, Tally]
    sums: dict[tuple[Quantity, bool], AnswerSums]
    stuck_in: dict[Quantity, list[Zone]]
    repeats: bool  # its pairs have been counted before
    digest: Any = None

    def stuck_pairs_alone(self) -> "_Part":
        """The chunk will be tried again, so its answers are kept but only the stuck ones count."""
        tallies = {}
        for quantity, tally in self.tallies.items():
            count = len(self.stuck_in.get(quantity, ()))
            tallies[quantity] = replace(tally.without_statistics(), pairs=count, no_answer=count)
        return replace(self, tallies=tallies, sums={})


class _Task(NamedTuple):
    jobs: Sequence[Job]  # which go through the same chunks together
    chunk: Chunk


def sharing_pairs(jobs: Sequence[Job]) -> list[list[Job]]:
    """The jobs, grouped by their panels. Foreign code goes alone, so a hang holds up no other."""
    groups: dict[object, list[Job]] = {}
    for job in jobs:
        key = (job.source, job.effort, job.seed) if job.subject.method.built_in else job
        groups.setdefault(key, []).append(job)
    return list(groups.values())


def try_panels(
    groups: Sequence[Sequence[Job]], workers: Workers, listener: Listener | None = None
) -> dict[Job, PanelAnswers]:
    """Each job's answers. The jobs of a group share their chunks, and so the reference's work."""
    answers = {job: PanelAnswers() for jobs in groups for job in jobs}
    tasks = [_Task(jobs, chunk) for jobs in groups for chunk in _chunks(jobs)]
    run = partial(_run_tasks, answers=answers, workers=workers, listener=listener)
    run("Scouting", [task for task in tasks if task.chunk.kind == "scout"])
    run("Sampling", [t for t in tasks if t.chunk.kind != "scout" and not t.chunk.is_bulk])
    run("Sampling the rest", [_stratified(t, answers) for t in tasks if t.chunk.is_bulk])
    return answers


def _chunks(jobs: Sequence[Job]) -> list[Chunk]:
    slowest = min(jobs, key=lambda job: job.effort.chunk)
    return slowest.source.chunks(slowest.effort, any(job.in_both_styles for job in jobs))


def _stratified(task: _Task, answers: dict[Job, PanelAnswers]) -> _Task:
    """Stratified pairs come in order, so they are not for code whose chunks get cut short."""
    cut_short = any(t.untested for job in task.jobs for t in answers[job].tallies.values())
    return task._replace(chunk=task.chunk._replace(stratified=not cut_short))


def _run_tasks(
    step: str,
    tasks: Sequence[_Task],
    answers: dict[Job, PanelAnswers],
    workers: Workers,
    listener: Listener | None,
) -> None:
    """When the code gets stuck, the work starts again from that task, without such lines."""
    digest = listener.digest if listener else None
    ahead = 3 if listener else 16  # a digest may be large
    while tasks:
        left_out = {job: each.left_out for job, each in answers.items()}
        work = partial(_run_task, tasks, left_out, digest)
        with closing(workers.map(step, work, range(len(tasks)), ahead=ahead)) as results:
            done = 0
            for index, parts in results:
                if not _merge(dict(zip(tasks[index].jobs, parts, strict=True)), answers, listener):
                    break  # the other workers are probably stuck too
                done += 1
        tasks = tasks[done:]


def _merge(
    parts: dict[Job, _Part], answers: dict[Job, PanelAnswers], listener: Listener | None
) -> bool:
    """Add one task's parts to the answers, and say whether it ran whole."""
    stuck = {job: part for job, part in parts.items() if part.stuck_in}
    for job, part in stuck.items():
        answers[job].add(part.stuck_pairs_alone())
    if stuck:
        return False
    for job, part in parts.items():
        answers[job].add(part)
        if listener:
            listener.take(job, part.digest)
    return True


def _run_task(
    tasks: Sequence[_Task],
    left_out: dict[Job, LeftOut],
    digest: Callable[[Job, Chunk, Batches], Any] | None,
    index: int,
) -> list[_Part]:
    jobs, chunk = tasks[index]

    @cache
    def lines_of(source: PairSource, seed: int) -> Lines:
        lines = source.lines(chunk, seed)
        return lines.in_style(other=True) if chunk.other_style else lines

    parts, graded = {}, {}
    for job in jobs:
        lines = lines_of(job.source, job.seed)
        batches = grade(job.subject, job.space.ellipsoid, lines, _asked(job, chunk), left_out[job])
        batches = {q: batch for q, batch in batches.items() if q in job.quantities}
        parts[job] = _part(job, chunk, batches)
        parts[job].digest = digest(job, chunk, batches) if digest else None
        if chunk.feeds_budget and job.quantity == DISTANCE and job.subject.method.stages:
            graded[job] = batches[DISTANCE].graded
    _add_causes(graded, parts)
    return list(parts.values())


def _asked(job: Job, chunk: Chunk) -> Sequence[Quantity]:
    if chunk.other_style:
        return job.in_both_styles
    return job.quantities if chunk.is_early or chunk.kind == "listed" else [job.quantity]


def _part(job: Job, chunk: Chunk, batches: Batches) -> _Part:
    part, census = _Part({}, {}, {}, chunk.repeats), chunk.is_early and not chunk.repeats
    for quantity, batch in batches.items():
        tally = Tally.of(batch, job.frame(quantity), chunk.stratum, census=census)
        # It may have come with the same call as the verdict's, after its statistics were complete.
        asked = chunk.other_style or quantity in _asked(job, chunk)
        part.tallies[quantity] = tally if asked else tally.without_statistics()
        sums = AnswerSums.of(batch.graded, quantity, job.source, chunk.is_hard)
        part.sums[quantity, chunk.other_style] = sums
        if batch.stuck:
            part.stuck_in[quantity] = batch.zones()
    return part


def _add_causes(graded: dict[Job, Graded], parts: dict[Job, _Part]) -> None:
    """Sum each cause's squares over the very pairs that give the method's own RMS."""
    known = {
        job.subject.method.function: found.value
        for job, found in graded.items()
        if job.subject.method.built_in
    }
    for job, found in graded.items():
        steps = Stages(job.subject, job.space.ellipsoid).steps(found.lines, found.value, known)
        answered, tally = ~np.isnan(found.error), parts[job].tallies[DISTANCE]
        tally.cause_squares = np.array([np.square(x[answered]).sum() for x in steps.values()])
        tally.cause_count = int(answered.sum())
