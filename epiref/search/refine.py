"""The close work on one job after its scan: refining the worst pairs, and making them readable."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.running.answers import Answers
from epiref.running.subject import Quantity, Reply, padded
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.hard import hard_lines
from epiref.sampling.space import Lines
from epiref.search.climb import Start, climb
from epiref.search.grading import Batch, Graded, grade
from epiref.search.job import Job
from epiref.search.scan import Tallies
from epiref.search.shrink import shrink
from epiref.search.tally import Tally

BAND_EDGES_KM = (0.0, 1.0, 10.0, 100.0, 1000.0, 10_000.0, np.inf)
_KEPT = 1 - 1e-6  # of the worst error, when its pair is rounded for reading


@dataclass
class Search:
    """A job and its tallies. After one hang it calls the method no more."""

    job: Job
    tallies: Tallies
    _unanswered: dict[Quantity, tuple[Graded, str]] = field(default_factory=dict)

    @property
    def hung(self) -> bool:
        return any(tally.hung for tally in self.tallies.values())

    @cached_property
    def ordinary(self) -> Lines:
        """Pairs that stand for the whole domain."""
        job, count = self.job, 2 * self.job.effort.checks
        if job.listing:
            lines = job.listing.lines(job.space.ellipsoid, job.listing.spread(count))
            lines = lines.take(job.space.holds(lines))
            return lines if lines.size else self.tallies["distance"].leaders.lines
        return fair_lines(job.space, generator(job.seed, "ordinary"), count)

    @cached_property
    def assorted(self) -> Lines:
        """The pairs most likely to show a fault: the search's leaders, hard ones, a few plain."""
        job = self.job
        parts = [self.tallies["distance"].leaders.lines]
        if job.listing:
            return Lines.join([*parts, self.ordinary])
        hard = hard_lines(job.space, generator(job.seed, "assorted"), job.effort.checks)
        return Lines.join([self.ordinary.take(slice(job.effort.checks // 4)), hard, *parts])

    def grade(self, lines: Lines, quantity: Quantity = "distance") -> Batch:
        """Grade lines. If a hang, or a breach not yet known, turns up, it goes on record."""
        job, tally = self.job, self.tallies[quantity]
        asked = lines.take(slice(0)) if self.hung else lines
        batch = grade(job.subject, job.space.ellipsoid, asked, [quantity])[quantity]
        graded, bound = batch.graded, tally.frame.bound
        news = np.isnan(graded.error) & (not tally.no_answer or batch.reply.batch.hung)
        if bound and not tally.leaders.breaks(bound).any():
            news |= graded.breaks(bound)
        if (news := news & job.space.holds(graded.lines)).any() and not job.listing:
            self._record(quantity, [batch], [news])
        return batch

    def values(self, pairs: Pairs, quantity: Quantity = "distance") -> Floats:
        """The method's value for every pair, NaN where it gave none."""
        return padded(self.grade(self.job.space.solve(pairs), quantity).graded.value, pairs.size)

    def refine(self, quantity: Quantity, *, worst_only: bool = False) -> None:
        """Climb from the best candidates, and put every pair tried on record."""
        job, effort = self.job, self.job.effort
        starts = _starts(self.tallies[quantity], effort.starts, worst_only)
        if self.hung or job.listing or not starts:
            return
        batches: list[Batch] = []

        def measure(lines: Lines, parents: Ints) -> Floats | None:
            batches.append(grade(job.subject, job.space.ellipsoid, lines, [quantity])[quantity])
            # Untested pairs follow a hang or repeated crashes, and more would cost as much again.
            stop = batches[-1].untested or batches[-1].reply.batch.hung
            return None if stop else batches[-1].graded.error

        rng = generator(job.seed, quantity)
        climb(job.space, starts, measure, rng, effort.brood, effort.rounds)
        self._record(quantity, batches, [np.ones(b.graded.size, dtype=bool) for b in batches])

    def simplest(
        self, found: Graded, still: Callable[[Graded], Mask], quantity: Quantity = "distance"
    ) -> Graded:
        """A pair with as few digits as will `still` show what this one shows."""
        if self.job.listing or self.hung:
            return found
        kept = {found.lines.pairs.row(0): found}

        def shows(pairs: Pairs) -> Mask:
            lines = self.job.space.solve(pairs)
            lines = lines._replace(depth_km=np.repeat(found.lines.depth_km, pairs.size))
            inside = np.flatnonzero(self.job.space.holds(lines))
            graded = self.grade(lines.take(inside), quantity).graded
            good = np.flatnonzero(still(graded))
            kept.update({graded.lines.pairs.row(i): graded.take(np.array([i])) for i in good[:1]})
            return np.isin(np.arange(pairs.size), inside[good])

        return kept[shrink(found.lines.pairs.row(0), shows)]

    def worst(self, quantity: Quantity = "distance") -> Graded | None:
        """The worst answered pair, rounded as far as keeps its error and its side of the bound."""
        tally = self.tallies[quantity]
        if not (worst := tally.worst()):
            return None
        size, bound = abs(worst.error[0]), tally.frame.bound or np.inf
        least = max(size * _KEPT, np.nextafter(bound, np.inf) if size > bound else 0)
        return self.simplest(worst, lambda graded: abs(graded.error) >= least, quantity)

    def unanswered(self, quantity: Quantity = "distance") -> tuple[Graded, str] | None:
        """A readable pair with no answer, and the reason."""
        failure = self.tallies[quantity].failure
        if failure and quantity not in self._unanswered:
            simple = self.simplest(failure[0], lambda graded: np.isnan(graded.error), quantity)
            again = self.grade(simple.lines, quantity)
            repeats = np.isnan(again.graded.error).any()
            self._unanswered[quantity] = (simple, again.reply.reason(0)) if repeats else failure
        return self._unanswered.get(quantity)

    def _record(self, quantity: Quantity, batches: list[Batch], masks: list[Mask]) -> None:
        graded = Graded.join(b.graded.take(mask) for b, mask in zip(batches, masks, strict=True))
        reasons = [
            batch.reply.reason(i)
            for batch, mask in zip(batches, masks, strict=True)
            for i in np.flatnonzero(mask & np.isnan(batch.graded.error)).tolist()
        ]
        rows = np.flatnonzero(np.isnan(graded.error)).tolist()
        answers = Answers(graded.value, graded.size, dict(zip(rows, reasons, strict=True)))
        answers.hung = batches[-1].reply.batch.hung and bool(masks[-1][-1])
        tally = self.tallies[quantity]
        tally.add(Tally.of(Batch(graded, Reply(graded.value, answers), 0), tally.frame, fair=False))


def _starts(tally: Tally, count: int, worst_only: bool) -> list[Start]:
    leaders = tally.leaders
    size, distance_km = np.nan_to_num(abs(leaders.error), nan=-1.0), leaders.lines.distance_km
    ranked = np.argsort(-size, kind="stable")[: int((size >= 0).sum())]

    def start(found: Graded) -> Start:
        return Start(found.lines, float(found.error[0]))

    def at(rows: Ints) -> list[Start]:
        return [start(leaders.take(slice(row, row + 1))) for row in rows.tolist()]

    # Half are the very worst. The rest are spread down the ranks, for a hill that starts lower.
    lower = np.geomspace(count // 2 + 1, max(len(ranked), count), count // 2).astype(int) - 1
    starts = at(ranked[: count // 2]) + at(ranked[np.unique(lower[lower < len(ranked)])])
    if worst_only:
        return starts
    for low, high in pairwise(BAND_EDGES_KM):
        rows = ranked[(distance_km[ranked] >= low) & (distance_km[ranked] < high)]
        starts += [s._replace(low_km=low, high_km=high) for s in at(rows[: max(count // 8, 1)])]
    bound = tally.frame.bound
    for level in sorted({*tally.frame.levels, *([bound] if bound and tally.frame.levels else [])}):
        breaches = np.flatnonzero(leaders.breaks(level))
        rows = breaches[np.argsort(distance_km[breaches], kind="stable")]
        rows = rows[: count // (2 if level == bound else 6)]
        # A longer line with more error for its length may break the level sooner once shortened.
        steep = breaches[
            np.argsort(-size[breaches] / (distance_km[breaches] + level), kind="stable")
        ]
        rows = np.union1d(rows, steep[:2])
        starts += [s._replace(aim="shortest", level=level) for s in at(rows)]
    if bound and tally.frame.levels and (lowest := tally.lowest_breach()):
        starts += [start(lowest)._replace(aim="lowest", level=bound)] * 3
    return starts
