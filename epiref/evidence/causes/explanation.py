"""One quantity's error, split among the patterns that it has, its rounding, and places."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.causes.fitting import AnswerSample, best_model, rivals
from epiref.evidence.causes.model import CodeModel, Pattern
from epiref.evidence.causes.patterns import patterns
from epiref.evidence.diagnosis import FEWEST, answered, typical
from epiref.evidence.faults.find_places import Cluster, WeightedPairs, locate_residual
from epiref.evidence.rounding import Precision, measure_precision
from epiref.plugins.quantities import Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded, has_one_direction
from epiref.search.job import Job
from epiref.search.readable import simplest
from epiref.search.record import Record
from epiref.search.refine import climb_each_term

_SLIGHT = 5e-4  # km or degrees. Under a far larger fault, a second one of this size is not told


class Terms(NamedTuple):
    """They add up to the error of some pairs."""

    of_matches: list[Floats]
    of_places: list[Floats]
    rounding: Floats  # in single precision
    remainder: Floats

    def as_rows(self) -> Floats:
        return np.array([*self.of_matches, *self.of_places, self.rounding, self.remainder])


@dataclass(frozen=True)
class ErrorSplit:
    model: CodeModel
    precision: Precision
    fits: bool  # on many pairs, the model leaves nothing but rounding
    rounding_share: float  # of the precision's limit, that may be put down to rounding
    fair: Graded
    seen: Graded  # pairs of every sort, among which each term is at its largest
    clusters: tuple[Cluster, ...] = ()  # an example's error is what the model leaves there
    also_fitting: tuple[str, ...] = ()  # other kinds of Earth that the rounding cannot rule out

    @property
    def job(self) -> Job:
        return self.model.job

    @property
    def quantity(self) -> Quantity:
        return self.model.quantity

    def terms(self, graded: Graded) -> Terms:
        of_matches, of_places = self._of_matches(graded), []
        left = self.model.minus(graded.error, sum(of_matches, np.zeros(graded.size)))
        limit = self._limit(graded.lines)
        is_right = (abs(graded.error) <= self.precision.limit(graded.lines)) & (abs(left) > limit)
        if is_right.any():  # as code that goes over to an exact method on some lines
            of_matches = [np.where(is_right, 0, term) for term in of_matches]
            left = np.where(is_right, graded.error, left)
        for cluster in self.clusters:
            of_places.append(
                np.where(cluster.place.contains(graded.lines) & (abs(left) > limit), left, 0)
            )
            left = left - of_places[-1]
        if not self.precision.single:
            rounding = np.zeros(graded.size)
        elif self.fits:
            rounding = np.where(abs(left) <= limit, left, 0)
        else:
            rounding = np.clip(left, -limit, limit)
        return Terms(of_matches, of_places, rounding, left - rounding)

    def unexplained(self, graded: Graded) -> Floats:
        """The remainder, where it is more than rounding can do."""
        remainder = self.terms(graded).remainder
        return np.where(abs(remainder) > self._limit(graded.lines), remainder, 0)

    def _limit(self, lines: Lines) -> Floats:
        slight = min(_SLIGHT, 1e-3 * typical(self.fair.error))
        limit: Floats = np.maximum(self.rounding_share * self.precision.limit(lines), slight)
        return limit

    def _of_matches(self, graded: Graded) -> list[Floats]:
        terms, before, so_far = [], graded.truth, replace(self.model, matches=())
        for match in self.model.matches:
            so_far = so_far.having(match)
            after = so_far.values(graded.lines)
            if jump := match.pattern.jump:
                after = after + jump * (abs(so_far.minus(graded.value, after + jump)) < 1)
            after = np.where(np.isfinite(after), after, before)  # a formula may have no answer
            terms.append(so_far.minus(after, before))
            before = after
        return terms


def split_error(record: Record, quantity: Quantity) -> ErrorSplit | None:
    """None where the code answers too few pairs to tell."""
    graded = _judged_pairs(record.job, quantity, answered(record, quantity))
    if graded.size < FEWEST:
        return None
    precision, noise = measure_precision(record, quantity, graded)
    sample = AnswerSample(graded, noise)
    table = patterns(record.job, quantity)
    model = best_model(CodeModel(record.job, quantity), table, sample)
    fits = sample.is_exact_on_some(model)
    share = 1.0 if fits else float(np.percentile(2 * noise / precision.limit(graded.lines), 90))
    split = ErrorSplit(model, precision, fits, share, fair=graded, seen=graded)
    if not (model.matches or precision.single) and _is_exact(record, quantity, precision):
        return split
    fair, weighted = _pairs_to_look_at(record, quantity, graded)
    split = replace(split, fair=fair, seen=weighted.graded)
    if fits and (precision.single or precision.printed_step):
        split = replace(split, also_fitting=_also_fitting(model, table, sample))
    if fits and record.job.source.searchable:
        residual = split.unexplained(weighted.graded)
        graded = weighted.graded._replace(error=residual)
        clusters = locate_residual(WeightedPairs(graded, weighted.weight, residual != 0))
        clusters = [_with_round_example(record, split, cluster) for cluster in clusters]
        split = replace(split, clusters=tuple(clusters))
    return _with_peaks(record, split)


def with_worst_pairs(record: Record, split: ErrorSplit) -> ErrorSplit:
    worst = _judged_pairs(record.job, split.quantity, record.tally(split.quantity).leaders)
    return replace(split, seen=Graded.join([split.seen, worst]))


def _also_fitting(model: CodeModel, table: list[Pattern], sample: AnswerSample) -> tuple[str, ...]:
    least = 0.97 * sample.exact_at(model).mean()
    alike = (x for x in rivals(model, table, sample) if sample.exact_at(x).mean() >= least)
    return tuple(dict.fromkeys(x.matches[0].pattern.kind for x in alike))


def _is_judged(job: Job, quantity: Quantity, graded: Graded) -> Mask:
    """Which pairs are answered, less any at which every direction passes."""
    judged: Mask = ~np.isnan(graded.error)
    if quantity.is_direction:
        judged &= has_one_direction(quantity, graded.lines, job.space.ellipsoid)
    return judged


def _judged_pairs(job: Job, quantity: Quantity, graded: Graded) -> Graded:
    return graded.take(_is_judged(job, quantity, graded))


def _is_exact(record: Record, quantity: Quantity, precision: Precision) -> bool:
    leaders = record.tally(quantity).leaders.answered()
    return bool((abs(leaders.error) <= precision.limit(leaders.lines)).all())


def _pairs_to_look_at(
    record: Record, quantity: Quantity, sample: Graded
) -> tuple[Graded, WeightedPairs]:
    """Fair pairs; and those together with the census and the worst pairs, each with its weight."""
    tally, fair = record.tally(quantity), sample
    if quantity == record.job.quantity and not record.job.subject.method.stages:
        fair = record.grade(record.ordinary).graded.answered()
    graded = Graded.join([fair, tally.leaders])
    weight = np.append(np.ones(fair.size), np.zeros(tally.leaders.size))
    if census := tally.census:
        graded, weight = Graded.join([graded, census.graded]), np.append(weight, census.weight)
    pairs = WeightedPairs(graded, weight, np.zeros(graded.size, dtype=bool))
    return fair, pairs.take(_is_judged(record.job, quantity, graded))


def _with_round_example(record: Record, split: ErrorSplit, cluster: Cluster) -> Cluster:
    least = abs(cluster.example.error[0]) / 2

    def shows(graded: Graded) -> Mask:
        clear: Mask = abs(split.unexplained(graded)) >= least
        return clear

    simple = simplest(record, split.quantity, cluster.example, shows, cluster.place.contains)
    if simple is cluster.example:
        return cluster
    return cluster._replace(example=simple._replace(error=split.unexplained(simple)))


def _with_peaks(record: Record, split: ErrorSplit) -> ErrorSplit:
    """Climb to the largest of each term. One that stands alone is the error, which was climbed."""
    job, quantity = record.job, split.quantity
    terms = split.terms(split.seen).as_rows()
    of_note = np.flatnonzero(abs(terms).max(axis=1) > 1e-6)
    searched = quantity == job.quantity and job.source.searchable and not job.subject.method.stages
    if len(of_note) < 2 or not searched or record.stuck(quantity):
        return split

    def terms_at(lines: Lines) -> Floats:
        batch = record.grade(lines, quantity)
        sizes = split.terms(batch.graded).as_rows()[of_note]
        if quantity.is_direction:
            sizes *= has_one_direction(quantity, batch.graded.lines, job.space.ellipsoid)
        sizes[:, np.isnan(batch.graded.error)] = np.nan
        return np.array([batch.spread(size) for size in sizes])

    peaks = climb_each_term(job, split.seen.lines, terms[of_note], terms_at, "causes")
    at_peaks = _judged_pairs(job, quantity, record.grade(peaks, quantity).graded)
    return replace(split, seen=Graded.join([split.seen, at_peaks]))
