"""The one record of a job. Whoever calls the code after the panel does it here."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from epiref.earth.pairs import Floats, Pair, Pairs
from epiref.plugins.quantities import Quantity
from epiref.running.answers import NoAnswer
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded, grade
from epiref.search.hangs import add_zones
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers
from epiref.search.tallies.tally import Tally


class Record:
    """A job and its tallies, which take in every answer that is given on the job's own pairs."""

    def __init__(self, job: Job, panel: PanelAnswers) -> None:
        self.job, self.panel_sums, self._tallies = job, panel.sums, panel.tallies
        # The worst error, and the worst ratio to the bound, when `refine` last climbed.
        self.climbed_to: dict[Quantity, tuple[float, float]] = {}
        # Small batches wait here, and are tallied together when the tally is next read.
        self._untallied: dict[Quantity, list[Batch]] = {q: [] for q in panel.tallies}
        self._sharing = [self]  # the records that count the answers given here
        self._reasons: dict[tuple[Quantity, Pair, bool], NoAnswer] = {}

    def share_with(self, other: "Record") -> None:
        """Let two searches of one method count each other's answers, where their domains meet."""
        if not (self.job.source.searchable and other.job.source.searchable):
            return
        for giver, taker in ((self, other), (other, self)):
            for quantity in giver._tallies:
                taker._take_in(quantity, _held_pairs(giver.tally(quantity)), repeated=True)
            giver._sharing.append(taker)

    def tally(self, quantity: Quantity | None = None) -> Tally:
        """That of the job's own quantity, unless another is named."""
        quantity = quantity or self.job.quantity
        tally, untallied = self._tallies[quantity], self._untallied[quantity]
        if untallied:
            tally.add(Tally.of(Batch.join(untallied), tally.frame, "other"))
            untallied.clear()
        return tally

    def stuck(self, quantity: Quantity | None = None) -> bool:
        """Whether the code has hung, or crashed again and again."""
        return bool(self._tallies[quantity or self.job.quantity].left_out)

    @cached_property
    def ordinary(self) -> Lines:
        """Pairs that stand for all of the job's."""
        job = self.job
        lines = job.source.ordinary(generator(job.seed, "ordinary"), 2 * job.effort.checks)
        return lines if lines.size else self.tally().leaders.lines

    @cached_property
    def assorted(self) -> Lines:
        """The pairs most likely to show a fault."""
        job, leaders = self.job, self.tally().leaders.lines.in_style(other=False)
        rng = generator(job.seed, "assorted")
        return job.source.assorted(self.ordinary, leaders, rng, job.effort.checks)

    def grade(
        self, lines: Lines, quantity: Quantity | None = None, *, risk_hang: bool = False
    ) -> Batch:
        """Ask the code. Lines like one that it got stuck on stay untested, unless `risk_hang`."""
        job, quantity = self.job, quantity or self.job.quantity
        left_out = {} if risk_hang else {quantity: self._tallies[quantity].left_out}
        batches = grade(job.subject, job.space.ellipsoid, lines, [quantity], left_out)
        for given, batch in batches.items():
            zones = [] if risk_hang else batch.zones()
            for record in self._sharing:
                record._take_in(given, batch)
                if tally := record._tallies.get(given):
                    tally.left_out = add_zones(tally.left_out, zones)
        asked = batches[quantity]
        for row in np.flatnonzero(np.isnan(asked.graded.error))[:1].tolist():
            self._reasons[_key(quantity, asked.graded.at(row))] = asked.reason(row)
        return asked

    def _leave_out(self, quantity: Quantity, zones: list[Zone]) -> None:
        if tally := self._tallies.get(quantity):
            tally.left_out = add_zones(tally.left_out, zones)

    def _take_in(self, quantity: Quantity, batch: Batch, *, repeated: bool = False) -> None:
        if quantity not in self._tallies:
            return
        source, tally = self.job.source, self._tallies[quantity]
        own = source.holds(batch.graded.lines)
        untested = np.zeros(batch.untested.size, dtype=bool)
        if not source.searchable:  # the panel has counted each of its pairs, tested or not
            repeated = True
        elif len(untested):
            untested = source.holds(batch.untested)
        if not (own.any() or untested.any()):
            return
        if not (own.all() and untested.all()):
            batch = batch.take(own, batch.untested.take(untested))
        if repeated:
            again = Tally.of(batch, tally.frame, "other")
            unanswered = batch.graded.lines.pairs.take(np.isnan(batch.graded.error))
            distinct = len(np.unique(np.column_stack(unanswered), axis=0))
            tally.add_repeats(replace(again, no_answer=distinct))
        else:
            self._untallied[quantity].append(batch)

    def values(self, lines: Lines, quantity: Quantity | None = None) -> Floats:
        """The method's value for every line, NaN where it gave none."""
        batch = self.grade(lines, quantity)
        return batch.spread(batch.graded.value)

    def moved_to(self, model: Lines, pairs: Pairs) -> Lines:
        """Lines between other points, with the model's depths, heights and styles."""
        lines = self.job.space.solve(pairs)
        return lines._replace(
            depth_km=np.resize(model.depth_km, pairs.size),
            height_km=np.resize(model.height_km, pairs.size),
            other_style=np.resize(model.other_style, pairs.size),
        )

    def reason(self, found: Graded, quantity: Quantity) -> NoAnswer | None:
        """Why a pair has no answer, if it has none."""
        if not np.isnan(found.error[0]):
            return None
        known = {_key(quantity, failed): why for failed, why in self.tally(quantity).failures}
        key = _key(quantity, found)
        if key not in known and key not in self._reasons:
            self.grade(found.lines, quantity, risk_hang=True)
        unrepeated = NoAnswer("bad result", "gave no answer once, but not again")
        return self._reasons.get(key) or known.get(key, unrepeated)


def _distinct_without_answer(graded: Graded) -> int:
    missing = graded.lines.pairs.take(np.isnan(graded.error))
    return len(np.unique(np.column_stack(missing), axis=0))


def _key(quantity: Quantity, found: Graded) -> tuple[Quantity, Pair, bool]:
    return quantity, found.lines.pairs.row(0), bool(found.lines.other_style[0])


def _held_pairs(tally: Tally) -> Batch:
    """The pairs that a tally holds on to, as a batch."""
    graded = Graded.join([*(found for found, _ in tally.failures), tally.leaders])
    reasons = {row: reason for row, (_, reason) in enumerate(tally.failures)}
    return Batch(graded, np.ones(graded.size, dtype=bool), graded.lines.take(slice(0)), reasons)
