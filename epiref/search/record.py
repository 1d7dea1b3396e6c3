"""The record of a job. After the panel every call goes through it, so every answer counts."""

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
    """A job and its tallies, which count every answer that is given on the job's own pairs."""

    def __init__(self, job: Job, panel: PanelAnswers) -> None:
        self.job, self.panel_sums, self._tallies = job, panel.sums, panel.tallies
        self.depends_on_earlier_calls = panel.depends_on_earlier_calls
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
                taker._count_answers(quantity, _kept_pairs(giver.tally(quantity)), repeated=True)
            giver._sharing.append(taker)

    def tally(self, quantity: Quantity | None = None) -> Tally:
        """Return the up-to-date tally of a quantity, by default the main one."""
        quantity = quantity or self.job.quantity
        tally, untallied = self._tallies[quantity], self._untallied[quantity]
        if untallied:
            tally.add(Tally.of(Batch.join(untallied), tally.frame, "other"))
            untallied.clear()
        return tally

    def stuck(self, quantity: Quantity | None = None) -> bool:
        """Tell whether the code has hung, or crashed again and again."""
        return bool(self._tallies[quantity or self.job.quantity].left_out)

    @cached_property
    def ordinary(self) -> Lines:
        """A small fair sample of the job's lines."""
        job = self.job
        lines = job.source.ordinary(generator(job.seed, "ordinary"), 2 * job.effort.checks)
        return lines if lines.size else self.tally().leaders.lines

    @cached_property
    def assorted(self) -> Lines:
        """A mix of lines that is likely to show a fault: fair, hard, and the worst so far."""
        job, leaders = self.job, self.tally().leaders.lines.in_style(other=False)
        rng = generator(job.seed, "assorted")
        return job.source.assorted(self.ordinary, leaders, rng, job.effort.checks)

    def grade(
        self, lines: Lines, quantity: Quantity | None = None, *, risk_hang: bool = False
    ) -> Batch:
        """Call the code on some lines, grade its answers, and count them in the tallies.

        Lines like one on which it got stuck stay untested, unless `risk_hang` is true.
        """
        job, quantity = self.job, quantity or self.job.quantity
        left_out = {} if risk_hang else {quantity: self._tallies[quantity].left_out}
        batches = grade(job.subject, job.space.ellipsoid, lines, [quantity], left_out)
        for given, batch in batches.items():
            zones = [] if risk_hang else batch.zones()
            for record in self._sharing:
                record._count_answers(given, batch)
                if tally := record._tallies.get(given):
                    tally.left_out = add_zones(tally.left_out, zones)
        asked = batches[quantity]
        for row in np.flatnonzero(np.isnan(asked.graded.error))[:1].tolist():
            self._reasons[_reason_key(quantity, asked.graded.at(row))] = asked.reason(row)
        return asked

    def _count_answers(self, quantity: Quantity, batch: Batch, *, repeated: bool = False) -> None:
        """Add to a tally those answers of a batch that are on this job's own pairs.

        If the pairs are `repeated`, their errors count but they are not counted as new pairs.
        """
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
        """Call the code, and return its value for every line, with NaN where it gave none."""
        batch = self.grade(lines, quantity)
        return batch.spread(batch.graded.value)

    def moved_to(self, original: Lines, pairs: Pairs) -> Lines:
        """Make lines between new points, with the depths, heights and styles of the originals."""
        lines = self.job.space.solve(pairs)
        return lines._replace(
            depth_km=np.resize(original.depth_km, pairs.size),
            height_km=np.resize(original.height_km, pairs.size),
            other_style=np.resize(original.other_style, pairs.size),
        )

    def reason(self, found: Graded, quantity: Quantity) -> NoAnswer | None:
        """Find why a pair has no answer, asking again if need be. An answered pair gives None."""
        if not np.isnan(found.error[0]):
            return None
        known = {
            _reason_key(quantity, failed): why for failed, why in self.tally(quantity).failures
        }
        key = _reason_key(quantity, found)
        if key not in known and key not in self._reasons:
            self.grade(found.lines, quantity, risk_hang=True)
        unrepeated = NoAnswer("bad result", "gave no answer once, but not again")
        return self._reasons.get(key) or known.get(key, unrepeated)


def _reason_key(quantity: Quantity, found: Graded) -> tuple[Quantity, Pair, bool]:
    return quantity, found.lines.pairs.row(0), bool(found.lines.other_style[0])


def _kept_pairs(tally: Tally) -> Batch:
    """Make a batch of a tally's failures and leaders."""
    graded = Graded.join([*(found for found, _ in tally.failures), tally.leaders])
    reasons = {row: reason for row, (_, reason) in enumerate(tally.failures)}
    return Batch(graded, np.ones(graded.size, dtype=bool), graded.lines.take(slice(0)), reasons)
