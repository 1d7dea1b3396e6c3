"""The one record of a job. Whoever calls the code after the scan does it here."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pair, Pairs
from epiref.plugins.signature import Quantity
from epiref.running.answers import NoAnswer
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded, grade
from epiref.search.job import Job
from epiref.search.scan import Tallies
from epiref.search.shrink import shrink
from epiref.search.tallies.tally import Tally


class Record:
    """A job and its tallies, which take in every answer given inside the job's domain."""

    def __init__(self, job: Job, tallies: Tallies) -> None:
        self.job, self._tallies = job, tallies
        self._waiting: dict[Quantity, list[Batch]] = {quantity: [] for quantity in tallies}
        self._peers = [self]
        self._reasons: dict[tuple[Quantity, Pair], NoAnswer] = {}

    def share_with(self, other: "Record") -> None:
        """Let two searches of one method count each other's answers, where their domains meet."""
        if self.job.listing or other.job.listing or self.job.revision < 2:
            return
        for giver, taker in ((self, other), (other, self)):
            for quantity in giver._tallies:
                taker._take_in(quantity, _known(giver.tally(quantity)), repeated=True)
            giver._peers.append(taker)

    def tally(self, quantity: Quantity | None = None) -> Tally:
        """That of the job's own quantity, unless another is named."""
        tally = self._tallies[quantity := quantity or self.job.quantity]
        if waiting := self._waiting[quantity]:
            tally.add(Tally.of(Batch.join(waiting), tally.frame, "aimed"))
            waiting.clear()
        return tally

    def stuck(self, quantity: Quantity | None = None) -> bool:
        """Whether the code has hung, or crashed again and again."""
        return bool(self._tallies[quantity or self.job.quantity].shunned)

    @cached_property
    def ordinary(self) -> Lines:
        """Pairs that stand for the whole domain."""
        job, count = self.job, 2 * self.job.effort.checks
        if job.listing:
            lines = job.listing.lines(job.space, job.listing.spread(count))
            lines = lines.take(job.space.holds(lines))
            return lines if lines.size else self.tally().leaders.lines
        return fair_lines(job.space, generator(job.seed, "ordinary"), count)

    @cached_property
    def assorted(self) -> Lines:
        """The pairs most likely to show a fault: the search's leaders, hard ones, a few plain."""
        job, leaders = self.job, self.tally().leaders.lines.in_style(other=False)
        if job.listing:
            return Lines.join([leaders, self.ordinary])
        hard = job.hard_lines(generator(job.seed, "assorted"), job.effort.checks)
        return Lines.join([self.ordinary.take(slice(job.effort.checks // 4)), hard, leaders])

    def grade(
        self,
        lines: Lines,
        quantity: Quantity | None = None,
        *,
        dare: bool = False,
        climbing: bool = False,
    ) -> Batch:
        """Ask the code. Lines like one that it got stuck on are left untested, unless we `dare`."""
        job, quantity = self.job, quantity or self.job.quantity
        shunned = {} if dare else {quantity: self._tallies[quantity].shunned}
        batches = grade(job.subject, job.space.ellipsoid, lines, [quantity], shunned)
        for each, batch in batches.items():
            zones = [] if dare else batch.zones()
            if job.revision < 2 and not (climbing and each == quantity):
                batch = self._news(each, batch)
            for peer in self._peers:
                peer._take_in(each, batch)
                if each in peer._tallies:
                    peer._tallies[each].shun(zones)
        return batches[quantity]

    def _news(self, quantity: Quantity, batch: Batch) -> Batch:
        """All that the first search kept outside its climbs: a first breach or missing answer."""
        tally = self.tally(quantity if quantity in self._tallies else None)
        bound, news = tally.frame.bound, np.isnan(batch.graded.error) & (not tally.no_answer)
        if bound and not tally.shortest_breach(bound):
            news |= batch.graded.breaks(bound)
        return batch.take(news, batch.untested)

    def _take_in(self, quantity: Quantity, batch: Batch, *, repeated: bool = False) -> None:
        if quantity not in self._tallies:
            return
        job, lines = self.job, batch.graded.lines
        inside = job.space.holds(lines) & ((lines.other_style == 0) | (job.revision > 1))
        untested = batch.untested.take(job.space.holds(batch.untested))
        if job.listing:  # each listed pair was counted once already, and no other is in the domain
            inside, untested, repeated = inside & (lines.serial >= 0), lines.take(slice(0)), True
        else:
            inside &= lines.depth_km == np.clip(lines.depth_km, *job.space.depths_km)
        if not (inside.any() or untested.size):
            return
        batch = batch if inside.all() and not job.listing else batch.take(inside, untested)
        batch = batch._replace(untested=untested)
        if repeated:
            self._tallies[quantity].add_repeats(batch)
        else:
            self._waiting[quantity].append(batch)

    def values(self, lines: Lines, quantity: Quantity | None = None) -> Floats:
        """The method's value for every line, NaN where it gave none."""
        batch = self.grade(lines, quantity)
        return batch.spread(batch.graded.value)

    def like(self, model: Lines, pairs: Pairs) -> Lines:
        """Lines between other points, with the model's depths, heights and styles."""
        lines = self.job.space.solve(pairs)
        carried = ("depth_km", "height_km", "other_style")
        return lines._replace(**{k: np.resize(getattr(model, k), pairs.size) for k in carried})

    def simplest(
        self,
        found: Graded,
        still: Callable[[Graded], Mask],
        quantity: Quantity,
        *,
        among: Callable[[Lines], Mask] | None = None,
        rounds: int = 8,
    ) -> Graded:
        """A pair with as few digits as will `still` show what this one shows."""
        if self.job.listing:
            return found

        def first(lines: Lines) -> Graded | None:
            lines = lines.take(self.job.space.holds(lines) & (among(lines) if among else True))
            batch = self.grade(lines, quantity, dare=bool(np.isnan(found.error[0])))
            for row in np.flatnonzero(still(batch.graded))[:1].tolist():
                self._reasons[quantity, batch.graded.lines.pairs.row(row)] = batch.reason(row)
                return batch.graded.at(row)
            return None

        if found.lines.other_style[0] and rounds > 1:
            found = first(found.lines.in_style(other=False)) or found
        if quantity == "hypocentral" and rounds > 1:
            found = first(self._plainer_depths(found.lines)) or found
        kept = {found.lines.pairs.row(0): found}

        def shows(pairs: Pairs) -> Mask:
            if not (shown := first(self.like(found.lines, pairs))):
                return np.zeros(pairs.size, dtype=bool)
            kept[row := shown.lines.pairs.row(0)] = shown
            same: Mask = (np.transpose(pairs) == row).all(axis=1)
            return same

        return kept[shrink(found.lines.pairs.row(0), shows, rounds)]

    def reason(self, found: Graded, quantity: Quantity) -> NoAnswer | None:
        """Why a pair has no answer, if it has none."""
        if not np.isnan(found.error[0]):
            return None
        known = {(quantity, x.lines.pairs.row(0)): why for x, why in self.tally(quantity).failures}
        if reason := (known | self._reasons).get(key := (quantity, found.lines.pairs.row(0))):
            return reason
        again = self.grade(found.lines, quantity, dare=True)
        repeats = np.isnan(again.graded.error[0])
        self._reasons[key] = (
            again.reason(0)
            if repeats
            else NoAnswer("bad result", "gave no answer once, but not again")
        )
        return self._reasons[key]

    def _plainer_depths(self, line: Lines) -> Lines:
        digits = [(depth, height) for height in (-1, 0, 1, 3) for depth in (-4, -2, -1, 0, 1, 3)]
        depths = [round(float(line.depth_km[0]), n) for n, _ in digits]
        heights = [0.0 if n < 0 else round(float(line.height_km[0]), n) for _, n in digits]
        return line.take(np.zeros(len(digits), dtype=int))._replace(
            depth_km=np.clip(depths, *self.job.space.depths_km), height_km=np.array(heights) + 0.0
        )


def _known(tally: Tally) -> Batch:
    """The pairs that a tally holds on to, as a batch."""
    parts = [found for found, _ in tally.failures]
    graded = Graded.join([*parts, tally.leaders])
    reasons = {row: reason for row, (_, reason) in enumerate(tally.failures)}
    return Batch(graded, np.ones(graded.size, dtype=bool), graded.lines.take(slice(0)), reasons)
