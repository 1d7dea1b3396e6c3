"""Splitting one quantity's error among known patterns, faults in certain places, and rounding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.causes.alterations import alterations
from epiref.evidence.causes.fitting import (
    AnswerSample,
    altered_model,
    best_model,
    other_fitting_earths,
)
from epiref.evidence.causes.model import CodeModel, Pattern, signed_miss_km
from epiref.evidence.causes.patterns import patterns, rarer_surfaces
from epiref.evidence.diagnosis import FEWEST, answered, typical
from epiref.evidence.faults.find_places import Cluster, WeightedPairs, locate_residual
from epiref.evidence.rounding import Precision, measure_precision, rounds_inside
from epiref.plugins.quantities import DESTINATION, Quantity
from epiref.sampling.space import Lines
from epiref.search.grading import Graded, has_one_direction
from epiref.search.job import Job
from epiref.search.readable import simplest
from epiref.search.record import Record
from epiref.search.refine import climb_each_term

# In km or degrees. Beside a far larger fault, a second one of this size is not reported.
_NEGLIGIBLE = 5e-4
_MAX_ALTERATIONS = 3
_UNEXPLAINED_PAIRS = 64  # that are added to the fair sample


class ErrorTerms(NamedTuple):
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
    fair: Graded  # a fair sample, for typical sizes
    seen: Graded  # pairs of every sort, among which each term is at its largest
    fits: bool = False  # on many pairs, the model leaves nothing but rounding
    rounding_share: float = 1.0  # how much of the precision's limit may be put down to rounding
    clusters: tuple[Cluster, ...] = ()  # each example's error is what the model leaves there
    also_fitting: tuple[str, ...] = ()  # other kinds of Earth that the rounding cannot rule out
    refuses_misread: bool = False  # it has no answer just where it misreads a latitude as over 90°

    @property
    def job(self) -> Job:
        return self.model.job

    @property
    def quantity(self) -> Quantity:
        return self.model.quantity

    def terms(self, graded: Graded) -> ErrorTerms:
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
        return ErrorTerms(of_matches, of_places, rounding, residual - rounding)

    def unexplained(self, graded: Graded) -> Floats:
        """Return each pair's remainder, or zero where rounding could account for it."""
        remainder = self.terms(graded).remainder
        return np.where(abs(remainder) > self._rounding_limit(graded.lines), remainder, 0)

    def _rounding_limit(self, lines: Lines) -> Floats:
        """Work out the largest residual on each line that needs no explanation."""
        slight = 1e-3 * typical(self.fair.error)
        if not (self.precision.single and self.model.misreads):  # which may magnify the rounding
            slight = min(_NEGLIGIBLE, slight)
        limit: Floats = np.maximum(self.rounding_share * self.precision.limit(lines), slight)
        return limit

    def _pattern_terms(self, graded: Graded) -> list[Floats]:
        """Add the model's patterns one at a time, and note how far each moves the answers."""
        terms, before, so_far = [], graded.truth, replace(self.model, matches=())
        for match in self.model.matches:
            so_far = so_far.having(match)
            after = so_far.values(graded.lines)
            # At the edge of a fold, take the side that the code took.
            if match.pattern.jump and self.quantity == DESTINATION:
                is_on_edge = abs((graded.lines.azimuth_deg + 45) % 90 - 45) < 1e-4
                after = np.where(is_on_edge, graded.value, after)
            elif jump := match.pattern.jump:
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
    table, no_fault = patterns(record.job, quantity), CodeModel(record.job, quantity)
    is_foreign = not record.job.subject.method.built_in
    for is_single in (False, True):  # a second time only if the first fit shows single precision
        precision, noise = measure_precision(record, quantity, graded, is_single=is_single)
        sample = _sample_of(record, quantity, graded, noise)
        model = best_model(no_fault, table, sample)
        split = _with_model(ErrorSplit(model, precision, fair=graded, seen=graded), model, sample)
        if not (model.matches or precision.single):
            leaders = record.tally(quantity).leaders.answered()
            if (abs(leaders.error) <= precision.limit(leaders.lines)).all():
                return split  # the code is exact
        fair, weighted = _pairs_to_examine(record, quantity, graded)
        split = replace(split, fair=fair, seen=weighted.graded)
        if is_foreign:
            split = _add_alterations(record, split, table, sample)
        model, fits = split.model, split.fits
        is_settled = fits or precision.single or not is_foreign
        if is_settled or not rounds_inside(
            record, quantity, precision, graded, sample.misses(model)
        ):
            break
    if fits and (precision.single or precision.printed_step):
        split = replace(split, also_fitting=other_fitting_earths(model, table, sample))
    if fits and record.job.source.searchable and not (precision.single and model.misreads):
        residual = split.unexplained(weighted.graded)
        graded = weighted.graded._replace(error=residual)
        clusters = locate_residual(WeightedPairs(graded, weighted.weight, residual != 0))
        clusters = [_round_example(record, split, cluster) for cluster in clusters]
        split = replace(split, clusters=tuple(clusters))
    return _climb_to_largest_terms(record, split)


def _sample_of(record: Record, quantity: Quantity, graded: Graded, noise: Floats) -> AnswerSample:
    """Make the sample to fit. For a destination, the code is asked again for its points."""
    if quantity != DESTINATION:
        return AnswerSample(graded.lines, graded.value, noise)
    points = record.job.subject.destinations(graded.lines.columns)
    return AnswerSample(graded.lines, signed_miss_km(graded.lines, points), noise)


def _with_model(split: ErrorSplit, model: CodeModel, sample: AnswerSample) -> ErrorSplit:
    """Put a model into a split, and note how well it fits."""
    fits, share = sample.is_exact_on_some(model), 1.0
    if not fits:
        share = float(np.percentile(2 * sample.noise / split.precision.limit(sample.lines), 90))
    return replace(split, model=model, fits=fits, rounding_share=share)


def _add_alterations(
    record: Record, split: ErrorSplit, table: Sequence[Pattern], sample: AnswerSample
) -> ErrorSplit:
    """Try the rarer patterns, for as long as some error is unexplained and one of them helps."""
    job, quantity = record.job, split.quantity
    rarer = [*rarer_surfaces(job, quantity), *alterations(job, quantity, sample.lines)]
    for _ in range(_MAX_ALTERATIONS):
        is_unexplained = split.unexplained(split.seen) != 0
        scale = split.model.by_step.get("scale")
        if not (is_unexplained.any() or (scale and scale.constants)):
            break
        wider = sample
        # A fault such as a clamp near the poles shows in few fair pairs, so add some that have it.
        if is_unexplained.any() and np.mean(split.unexplained(split.fair) != 0) < 0.25:
            rows = np.random.default_rng(0).permutation(np.flatnonzero(is_unexplained))
            rare = split.seen.take(rows[:_UNEXPLAINED_PAIRS])
            wider = sample.plus(
                _sample_of(record, quantity, rare, split.precision.limit(rare.lines) / 6)
            )
        model = altered_model(split.model, table, rarer, wider)
        if model is None:
            break
        split = _with_model(split, model, sample)
    failed = [split.model.as_read(graded.lines) for graded, _ in record.tally(quantity).failures]
    beyond_pole = [max(abs(lines.lat1[0]), abs(lines.lat2[0])) > 90 for lines in failed]
    return replace(split, refuses_misread=bool(failed) and all(beyond_pole))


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
