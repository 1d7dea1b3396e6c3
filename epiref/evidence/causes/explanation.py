"""Splitting one quantity's error among known patterns, faults in certain places, and rounding."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.causes.fitting import AnswerSample, best_model, other_fitting_earths
from epiref.evidence.causes.model import CodeModel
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

# In km or degrees. Beside a far larger fault, a second one of this size is not reported.
_NEGLIGIBLE = 5e-4


class Terms(NamedTuple):
    """The parts of the error at some pairs, which add up to the whole error."""

    of_matches: list[Floats]  # one for each pattern of the model
    of_places: list[Floats]  # one for each place where the model leaves an error
    rounding: Floats  # zero unless the code works in single precision
    remainder: Floats

    def as_rows(self) -> Floats:
        return np.array([*self.of_matches, *self.of_places, self.rounding, self.remainder])


@dataclass(frozen=True)
class ErrorSplit:
    """The model that best fits a quantity's answers, and what is known of the error it leaves."""

    model: CodeModel
    precision: Precision
    fits: bool  # on many pairs, the model leaves nothing but rounding
    rounding_share: float  # how much of the precision's limit may be put down to rounding
    fair: Graded  # a fair sample, for typical sizes
    seen: Graded  # pairs of every sort, among which each term is at its largest
    clusters: tuple[Cluster, ...] = ()  # each example's error is what the model leaves there
    also_fitting: tuple[str, ...] = ()  # other kinds of Earth that the rounding cannot rule out

    @property
    def job(self) -> Job:
        return self.model.job

    @property
    def quantity(self) -> Quantity:
        return self.model.quantity

    def terms(self, graded: Graded) -> Terms:
        """Split the error of each pair into its terms."""
        of_matches, of_places = self._pattern_terms(graded), []
        residual = self.quantity.difference(graded.error, sum(of_matches, np.zeros(graded.size)))
        limit = self._rounding_limit(graded.lines)
        is_right = (abs(graded.error) <= self.precision.limit(graded.lines)) & (
            abs(residual) > limit
        )
        if is_right.any():  # the code may switch to an exact method on some lines
            of_matches = [np.where(is_right, 0, term) for term in of_matches]
            residual = np.where(is_right, graded.error, residual)
        for cluster in self.clusters:
            of_places.append(
                np.where(
                    cluster.place.contains(graded.lines) & (abs(residual) > limit), residual, 0
                )
            )
            residual = residual - of_places[-1]
        if not self.precision.single:
            rounding = np.zeros(graded.size)
        elif self.fits:
            rounding = np.where(abs(residual) <= limit, residual, 0)
        else:
            rounding = np.clip(residual, -limit, limit)
        return Terms(of_matches, of_places, rounding, residual - rounding)

    def unexplained(self, graded: Graded) -> Floats:
        """Return each pair's remainder, or zero where rounding could account for it."""
        remainder = self.terms(graded).remainder
        return np.where(abs(remainder) > self._rounding_limit(graded.lines), remainder, 0)

    def _rounding_limit(self, lines: Lines) -> Floats:
        """Work out the largest residual on each line that needs no explanation."""
        slight = min(_NEGLIGIBLE, 1e-3 * typical(self.fair.error))
        limit: Floats = np.maximum(self.rounding_share * self.precision.limit(lines), slight)
        return limit

    def _pattern_terms(self, graded: Graded) -> list[Floats]:
        """Add the model's patterns one at a time, and note how far each moves the answers."""
        terms, before, so_far = [], graded.truth, replace(self.model, matches=())
        for match in self.model.matches:
            so_far = so_far.having(match)
            after = so_far.values(graded.lines)
            if jump := match.pattern.jump:
                # At the edge of a fold, take the side that the code took.
                after = after + jump * (
                    abs(self.quantity.difference(graded.value, after + jump)) < 1
                )
            after = np.where(np.isfinite(after), after, before)  # a formula may have no answer
            terms.append(self.quantity.difference(after, before))
            before = after
        return terms


def split_error(record: Record, quantity: Quantity) -> ErrorSplit | None:
    """Fit the known patterns to a quantity's answers, and locate the error that they leave.

    The result is None if the code answers too few pairs to tell.
    """
    graded = _judged_pairs(record.job, quantity, answered(record, quantity))
    if graded.size < FEWEST:
        return None
    precision, noise = measure_precision(record, quantity, graded)
    sample = AnswerSample(graded, noise)
    table = patterns(record.job, quantity)
    model = best_model(CodeModel(record.job, quantity), table, sample)
    fits = sample.is_exact_on_some(model)
    share = 1.0
    if not fits:
        share = float(np.percentile(2 * noise / precision.limit(graded.lines), 90))
    split = ErrorSplit(model, precision, fits, share, fair=graded, seen=graded)
    if not (model.matches or precision.single):
        leaders = record.tally(quantity).leaders.answered()
        if (abs(leaders.error) <= precision.limit(leaders.lines)).all():
            return split  # the code is exact
    fair, weighted = _pairs_to_examine(record, quantity, graded)
    split = replace(split, fair=fair, seen=weighted.graded)
    if fits and (precision.single or precision.printed_step):
        split = replace(split, also_fitting=other_fitting_earths(model, table, sample))
    if fits and record.job.source.searchable:
        residual = split.unexplained(weighted.graded)
        graded = weighted.graded._replace(error=residual)
        clusters = locate_residual(WeightedPairs(graded, weighted.weight, residual != 0))
        clusters = [_round_example(record, split, cluster) for cluster in clusters]
        split = replace(split, clusters=tuple(clusters))
    return _climb_to_largest_terms(record, split)


def with_worst_pairs(record: Record, split: ErrorSplit) -> ErrorSplit:
    """Add the record's latest worst pairs to those on which the terms are measured."""
    worst = _judged_pairs(record.job, split.quantity, record.tally(split.quantity).leaders)
    return replace(split, seen=Graded.join([split.seen, worst]))


def _is_judged(job: Job, quantity: Quantity, graded: Graded) -> Mask:
    """Mark the answered pairs, leaving out any at which every direction is right."""
    judged: Mask = ~np.isnan(graded.error)
    if quantity.is_direction:
        judged &= has_one_direction(quantity, graded.lines, job.space.ellipsoid)
    return judged


def _judged_pairs(job: Job, quantity: Quantity, graded: Graded) -> Graded:
    return graded.take(_is_judged(job, quantity, graded))


def _pairs_to_examine(
    record: Record, quantity: Quantity, sample: Graded
) -> tuple[Graded, WeightedPairs]:
    """Return some fair pairs, and the same joined with the census and the worst pairs."""
    tally, fair = record.tally(quantity), sample
    if quantity == record.job.quantity and not record.job.subject.method.stages:
        fair = record.grade(record.ordinary).graded.answered()
    graded = Graded.join([fair, tally.leaders])
    weight = np.append(np.ones(fair.size), np.zeros(tally.leaders.size))
    if census := tally.census:
        graded, weight = Graded.join([graded, census.graded]), np.append(weight, census.weight)
    pairs = WeightedPairs(graded, weight, np.zeros(graded.size, dtype=bool))
    return fair, pairs.take(_is_judged(record.job, quantity, graded))


def _round_example(record: Record, split: ErrorSplit, cluster: Cluster) -> Cluster:
    """Round a cluster's example, keeping it in its place and with at least half of its residual."""
    least = abs(cluster.example.error[0]) / 2

    def shows(graded: Graded) -> Mask:
        clear: Mask = abs(split.unexplained(graded)) >= least
        return clear

    simple = simplest(record, split.quantity, cluster.example, shows, cluster.place.contains)
    if simple is cluster.example:
        return cluster
    return cluster._replace(example=simple._replace(error=split.unexplained(simple)))


def _climb_to_largest_terms(record: Record, split: ErrorSplit) -> ErrorSplit:
    """Search for the largest value of each term, and add those pairs to the ones seen.

    A single term needs no search: it is the whole error, whose maximum is known already.
    """
    job, quantity = record.job, split.quantity
    terms = split.terms(split.seen).as_rows()
    sizeable = np.flatnonzero(abs(terms).max(axis=1) > 1e-6)
    # A method with stages has its own search for them, in `budget`.
    searched = quantity == job.quantity and job.source.searchable and not job.subject.method.stages
    if len(sizeable) < 2 or not searched or record.stuck(quantity):
        return split

    def terms_at(lines: Lines) -> Floats:
        batch = record.grade(lines, quantity)
        sizes = split.terms(batch.graded).as_rows()[sizeable]
        if quantity.is_direction:
            sizes *= has_one_direction(quantity, batch.graded.lines, job.space.ellipsoid)
        sizes[:, np.isnan(batch.graded.error)] = np.nan
        return np.array([batch.spread(size) for size in sizes])

    peaks = climb_each_term(job, split.seen.lines, terms[sizeable], terms_at, "causes")
    at_peaks = _judged_pairs(job, quantity, record.grade(peaks, quantity).graded)
    return replace(split, seen=Graded.join([split.seen, at_peaks]))
