"""Trying the panel: the pairs that are fixed before the code is called.

Chunks are shared among the workers and merged in a fixed order, and each chunk's random numbers
depend on the seed and its number alone. So memory does not grow, and `--jobs` changes nothing.
To keep that true of code that keeps state, such code is started afresh for each chunk.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.running.host import restart_host
from epiref.running.workers import Workers
from epiref.sampling.space import Lines
from epiref.search.earlier_calls import ask_in_two_orders
from epiref.search.fingerprint import AnswerSums
from epiref.search.grading import Batch, Graded, LeftOut, grade
from epiref.search.hangs import Zone, add_zones, has_too_many
from epiref.search.job import Job
from epiref.search.sources import Chunk, PairSource
from epiref.search.stages import Stages
from epiref.search.stuck_map import StuckMap
from epiref.search.tallies.tally import Tally

Batches: TypeAlias = dict[Quantity, Batch]


@dataclass
class PanelAnswers:
    """The tallies and fingerprint sums of one job on its panel."""

    tallies: dict[Quantity, Tally] = field(default_factory=dict)
    # For the fingerprint, by quantity and by whether the code was called in its other style.
    sums: dict[tuple[Quantity, bool], AnswerSums] = field(default_factory=dict)
    depends_on_earlier_calls: bool = False
    # Where the code gets stuck, by quantity and style, once a few zones have not been enough.
    stuck_maps: dict[tuple[Quantity, bool], StuckMap] = field(default_factory=dict)

    @property
    def left_out(self) -> LeftOut:
        """The zones in which the code has got stuck so far, by quantity."""
        return {quantity: tally.left_out for quantity, tally in self.tallies.items()}

    def add(self, part: "_ChunkAnswers") -> None:
        """Merge in the answers on one more chunk."""
        for quantity, tally in part.tallies.items():
            total = self.tallies.setdefault(quantity, tally)
            if part.repeats:
                total.add_repeats(tally)
            elif total is not tally:
                total.add(tally)
            total.left_out = add_zones(total.left_out, part.stuck_in.get(quantity, ()))
        for key, sums in part.sums.items():
            if key in self.sums:
                self.sums[key].add(sums)
            else:
                self.sums[key] = sums

    def add_side_answers(self, job: Job, batches: Batches) -> None:
        """Take in answers from outside the panel. Their errors count, but not their number."""
        for quantity, batch in batches.items():
            if tally := self.tallies.get(quantity):
                own = batch.take(
                    job.source.holds(batch.graded.lines), batch.untested.take(slice(0))
                )
                tally.add_repeats(Tally.of(own, tally.frame, "other"))

    def avoid_stuck_lines(self, job: Job, chunk: Chunk, part: "_ChunkAnswers") -> None:
        """Count the pairs on which the code got stuck, and decide what to leave out from now on."""
        self.add(part.counting_only_stuck_pairs())
        style = chunk.other_style
        for quantity, batch in part.stuck_batches.items():
            # The quantities that one call gives get stuck together, and share a map.
            siblings = [
                each for each in job.subject.source(quantity).scales if each in self.tallies
            ]
            if quantity != siblings[0]:
                continue
            stuck_map = self.stuck_maps.get((quantity, style))
            if stuck_map is None:
                if not has_too_many(self.tallies[quantity].left_out, style):
                    continue
                stuck_map = self.stuck_maps[quantity, style] = StuckMap(style)
                for batches in stuck_map.survey(job, quantity):
                    self.add_side_answers(job, batches)
            if zone := stuck_map.redraw(batch):
                for sibling in siblings:
                    tally = self.tallies[sibling]
                    of_other_style = (each for each in tally.left_out if each.other_style != style)
                    tally.left_out = (*of_other_style, zone)


class Listener(NamedTuple):
    """A receiver of every chunk's answers, such as the writer of a table of pairs.

    A worker runs `digest` on the chunk. The caller then gets the results through `take`, in order.
    """

    digest: Callable[[Job, Chunk, Batches], Any]
    take: Callable[[Job, Any], object]


@dataclass
class _ChunkAnswers:
    """The tallies and fingerprint sums of one job on one chunk."""

    tallies: dict[Quantity, Tally]
    sums: dict[tuple[Quantity, bool], AnswerSums]
    stuck_in: dict[Quantity, list[Zone]]
    repeats: bool  # its pairs have been counted before
    digest: Any = None  # for the listener
    stuck_batches: Batches = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job, chunk: Chunk, batches: Batches) -> "_ChunkAnswers":
        """Tally a job's answers on one chunk."""
        part = cls({}, {}, {}, chunk.repeats)
        census = chunk.is_early and not chunk.repeats
        # Cells are only for foreign code, which may work in single precision.
        in_cells = not (job.subject.method.built_in or chunk.is_bulk)
        for quantity, batch in batches.items():
            tally = Tally.of(batch, job.frame(quantity), chunk.stratum, census=census)
            # A quantity may come unasked with the main one, after its statistics are complete.
            asked = chunk.other_style or quantity in _quantities_to_ask(job, chunk)
            part.tallies[quantity] = tally if asked else tally.without_statistics()
            sums = AnswerSums.of(batch, quantity, job.source, hard=chunk.is_hard, in_cells=in_cells)
            part.sums[quantity, chunk.other_style] = sums
            if batch.stuck:
                part.stuck_in[quantity] = batch.zones()
                part.stuck_batches[quantity] = batch
        return part

    def counting_only_stuck_pairs(self) -> "_ChunkAnswers":
        """Keep the worst answers of a chunk that will be tried again, but count only the hangs."""
        tallies = {}
        for quantity, tally in self.tallies.items():
            count = len(self.stuck_in.get(quantity, ()))
            tallies[quantity] = replace(tally.without_statistics(), pairs=count, no_answer=count)
        return replace(self, tallies=tallies, sums={})


class _Task(NamedTuple):
    """One unit of work for a worker."""

    jobs: Sequence[Job]  # all are tried on the same lines
    chunk: Chunk


def sharing_pairs(jobs: Sequence[Job]) -> list[list[Job]]:
    """Group the jobs that have the same panel. Foreign code goes alone, since it may hang."""
    groups: dict[object, list[Job]] = {}
    for job in jobs:
        key = (job.source, job.effort, job.seed) if job.subject.method.built_in else job
        groups.setdefault(key, []).append(job)
    return list(groups.values())


def try_panels(
    groups: Sequence[Sequence[Job]], workers: Workers, listener: Listener | None = None
) -> dict[Job, PanelAnswers]:
    """Try every job on its panel. The jobs of a group share their chunks and reference values."""
    answers = {job: PanelAnswers() for jobs in groups for job in jobs}
    scouts, samples, bulk = [], [], []
    for jobs in groups:
        slowest = min(jobs, key=lambda job: job.effort.chunk)
        both_styles = any(job.in_both_styles for job in jobs)
        for chunk in slowest.source.chunks(slowest.effort, both_styles):
            if chunk.kind == "scout":
                scouts.append(_Task(jobs, chunk))
            elif chunk.is_bulk:
                bulk.append(_Task(jobs, chunk))
            else:
                samples.append(_Task(jobs, chunk))
    side_answers = {}
    for job in answers:
        if not job.subject.method.built_in:
            answers[job].depends_on_earlier_calls, side_answers[job] = ask_in_two_orders(job)
    _run_tasks("Scouting", scouts, answers, workers, listener)
    _run_tasks("Sampling", samples, answers, workers, listener)
    # Stratified pairs come in order, which would bias a chunk that is cut short.
    for index, (jobs, chunk) in enumerate(bulk):
        cut_short = any(tally.untested for job in jobs for tally in answers[job].tallies.values())
        bulk[index] = _Task(jobs, chunk._replace(stratified=not cut_short))
    _run_tasks("Sampling the rest", bulk, answers, workers, listener)
    for job, found in side_answers.items():
        for batches in found:
            answers[job].add_side_answers(job, batches)
        if answers[job].depends_on_earlier_calls:  # the search, too, starts afresh
            restart_host(job.subject.method.function)
    return answers


def _run_tasks(
    step: str,
    tasks: Sequence[_Task],
    answers: dict[Job, PanelAnswers],
    workers: Workers,
    listener: Listener | None,
) -> None:
    """Run tasks on the workers, and merge the results in order.

    When the code gets stuck, the work starts again from that task, without the lines like that one.
    """
    digest = listener.digest if listener else None
    ahead = 3 if listener else 16  # results held in memory; a digest may be large
    with_state = [job for job, each in answers.items() if each.depends_on_earlier_calls]
    while tasks:
        left_out = {job: each.left_out for job, each in answers.items()}
        work = partial(_run_task, tasks, left_out, with_state, digest)
        with closing(workers.map(step, work, range(len(tasks)), ahead=ahead)) as results:
            done = 0
            for index, parts in results:
                by_job = dict(zip(tasks[index].jobs, parts, strict=True))
                stuck = {job: part for job, part in by_job.items() if part.stuck_in}
                for job, part in stuck.items():
                    answers[job].avoid_stuck_lines(job, tasks[index].chunk, part)
                if stuck:
                    break  # the other workers are probably stuck too
                for job, part in by_job.items():
                    answers[job].add(part)
                    if listener:
                        listener.take(job, part.digest)
                done += 1
        tasks = tasks[done:]


def _run_task(
    tasks: Sequence[_Task],
    left_out: dict[Job, LeftOut],
    with_state: Sequence[Job],
    digest: Callable[[Job, Chunk, Batches], Any] | None,
    index: int,
) -> list[_ChunkAnswers]:
    """Draw one chunk's lines in a worker, and grade each of its jobs on them."""
    jobs, chunk = tasks[index]

    @cache
    def lines_of(source: PairSource, seed: int) -> Lines:
        lines = source.lines(chunk, seed)
        return lines.in_style(other=True) if chunk.other_style else lines

    parts, for_budget = {}, {}
    for job in jobs:
        if job in with_state:
            restart_host(job.subject.method.function)
        lines = lines_of(job.source, job.seed)
        asked = _quantities_to_ask(job, chunk)
        batches = grade(job.subject, job.space.ellipsoid, lines, asked, left_out[job])
        batches = {q: batch for q, batch in batches.items() if q in job.quantities}
        parts[job] = _ChunkAnswers.of(job, chunk, batches)
        parts[job].digest = digest(job, chunk, batches) if digest else None
        if chunk.feeds_budget and job.quantity == DISTANCE and job.subject.method.stages:
            for_budget[job] = batches[DISTANCE].graded
    _sum_stage_squares(for_budget, parts)
    return list(parts.values())


def _quantities_to_ask(job: Job, chunk: Chunk) -> Sequence[Quantity]:
    """Choose what to ask on a chunk. Late fair samples are only for the main quantity."""
    if chunk.other_style:
        return job.in_both_styles
    return job.quantities if chunk.is_early or chunk.kind == "listed" else [job.quantity]


def _sum_stage_squares(graded: dict[Job, Graded], parts: dict[Job, _ChunkAnswers]) -> None:
    """Sum the squared error of each stage, on the same pairs that give the method's own RMS."""
    # One built-in method may be a stage of another, so its answers need not be computed again.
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
