"""Finding the patterns that a sample of answers has.

A *miss* is the code's answer minus a model's. The fit takes the pattern that shrinks the misses
most, and looks again at what remains. Then it drops each pattern that the answers do not support.
A miss is scored by its logarithm, so a model that is exact on some of the pairs beats one that is
close on all of them, and a second fault on the other pairs hides nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.causes.model import CodeModel, FittedPattern, Pattern
from epiref.plugins.quantities import DISTANCE
from epiref.sampling.space import Lines

# A score is the mean log10 of the misses, so the first four of these are in decades.
_MIN_GAIN = 0.25  # a pattern must shrink the misses by this much, which is nearly to a half
_COMPLEXITY_COST = 0.01  # for each pattern and constant, so the simpler of two equal models wins
_SCORE_TOLERANCE = 0.03  # fitting the rounding itself gains about this much
_CLEAR_LEAD = 1.0  # an Earth that is not exact must beat every other kind by this much
_NOISE_FACTOR = 3  # a miss within this many times the rounding counts as exact
_MOST_AGAINST_SLIP = 0.2  # the share of the pairs that may fit better without a slip that is named
_SHORTLIST = 4  # alterations that look best with usual constants, and so have theirs fitted
_PLAINEST = ("sphere", "flat-earth")  # any formula is near enough to one to show a gross mistake
_MAX_ROUNDS = 6
_TRIALS = 48  # exact solutions from which a robust fit picks its start


@dataclass(frozen=True)
class AnswerSample:
    """Some of the code's answers, as `CodeModel.values_to_fit` has them, and their rounding."""

    lines: Lines
    answers: Floats
    noise: Floats

    def plus(self, other: "AnswerSample") -> "AnswerSample":
        lines = Lines.join([self.lines, other.lines])
        answers, noise = np.append(self.answers, other.answers), np.append(self.noise, other.noise)
        return AnswerSample(lines, answers, noise)

    def misses(self, model: CodeModel) -> Floats:
        """Subtract a model's answers from the code's. A missing one gives a huge miss."""
        misses = model.quantity.difference(self.answers, model.values_to_fit(self.lines))
        return np.nan_to_num(misses, nan=1e9, posinf=1e9, neginf=1e9)

    def score(self, model: CodeModel) -> float:
        """Score a model by its misses and its complexity. Lower is better."""
        # On a few pairs, each constant gains much by fitting their rounding.
        cost_of_each = max(_COMPLEXITY_COST, 1.5 / self.lines.size)
        cost = cost_of_each * sum(1 + len(match.constants) for match in model.matches)
        return float(np.mean(np.log10(abs(self.misses(model)) + self.noise))) + cost

    def exact_at(self, model: CodeModel) -> Mask:
        """Mark the pairs that a model misses by no more than rounding."""
        return abs(self.misses(model)) <= _NOISE_FACTOR * self.noise

    def is_exact_on_some(self, model: CodeModel, among: Mask | slice = slice(None)) -> bool:
        """Tell whether a model is exact on a good share of the pairs.

        The exact misses must stand apart, and not merely be the small end of a wide spread.
        """
        in_noises = abs(self.misses(model) / self.noise)[among]
        exact = (in_noises <= _NOISE_FACTOR).sum()
        nearly_exact = (in_noises <= 3 * _NOISE_FACTOR).sum()
        fewest = 4 + sum(len(match.constants) for match in model.matches)
        return bool(exact >= max(0.15 * len(in_noises), fewest, 0.75 * nearly_exact))


def best_model(reference: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    """Find the simplest set of patterns from a table that accounts for a sample of answers."""
    # A wrong radius can mimic joining depth and distance at a right angle, so start from both.
    starts = [reference.having(FittedPattern(entry)) for entry in table if entry.step == "join"]
    grown = [_add_patterns(start, table, sample) for start in [*starts, reference]]
    return _prune(min(grown, key=lambda each: round(sample.score(each), 2)), table, sample)


def altered_model(
    model: CodeModel, table: Sequence[Pattern], rarer: Sequence[Pattern], sample: AnswerSample
) -> CodeModel | None:
    """Improve on the best model of a table with one rarer pattern, or give None if none helps.

    An alteration may hide the formula that it is in, so each is tried on several surfaces.
    """
    surfaces = [each for each in rarer if each.step == "surface"]
    unscaled = replace(model, matches=tuple(x for x in model.matches if x.pattern.step != "scale"))
    hosts = [unscaled.having(each.as_usual()) for each in [*table, *surfaces] if each.terms]
    scored = []
    for host in [model, *hosts]:
        surface, unaltered_score = host.by_step.get("surface"), sample.score(host)
        terms = surface.pattern.terms if surface else frozenset()
        is_plain = host is model or (surface is not None and surface.pattern.kind in _PLAINEST)
        for pattern in rarer:
            applies = pattern.terms <= terms if pattern.step == "term" else is_plain
            if applies and pattern.step != "surface" and not pattern.constants:
                trial = host.having(FittedPattern(pattern))
                if (score := sample.score(trial)) < unaltered_score - _SCORE_TOLERANCE:
                    scored.append((round(score, 2), trial))
    scored.sort(key=lambda each: each[0])
    trials = [_refit_all(trial, sample) for _, trial in scored[:_SHORTLIST]]
    for pattern in rarer:
        if pattern.constants and (fitted := _fit_constants(model, pattern.as_usual(), sample)):
            trials.append(fitted)

    best = min(trials, key=lambda each: round(sample.score(each), 2), default=model)
    # A round factor is a better account than a fitted one that is as close.
    gain = -_SCORE_TOLERANCE if "scale" in model.by_step else _MIN_GAIN
    if best is model or sample.score(best) > sample.score(model) - gain:
        return None
    best = _prune(_add_patterns(best, table, sample), [*table, *surfaces], sample)
    is_new = any(x.pattern in rarer and x not in model.matches for x in best.matches)
    return best if is_new and sample.score(best) < sample.score(model) - gain else None


def _prune(model: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    """Drop the patterns that the answers do not support, and simplify the others."""
    while doubtful := [x for x in model.matches if not _is_supported(model, x, table, sample)]:
        model = min((_refit_all(model.without(x), sample) for x in doubtful), key=sample.score)
    for match in model.matches:
        for simpler in _simpler_forms(match, table):
            trial = model.having(simpler)
            if sample.score(trial) < sample.score(model) + _SCORE_TOLERANCE:
                model = trial
                break
    return model


def other_fitting_earths(
    model: CodeModel, table: Sequence[Pattern], sample: AnswerSample
) -> tuple[str, ...]:
    """List the other kinds of Earth that are exact, to the code's rounding, on as many pairs."""
    enough = 0.97 * sample.exact_at(model).mean()
    alike = [
        each
        for each in _rival_models(model, table, sample)
        if sample.exact_at(each).mean() >= enough
    ]
    return tuple(dict.fromkeys(each.matches[0].pattern.kind for each in alike))


def _rival_models(
    model: CodeModel, table: Sequence[Pattern], sample: AnswerSample
) -> Iterator[CodeModel]:
    """Yield the model with each other kind of Earth fitted in place of its own."""
    own = next((match.pattern for match in model.matches if match.pattern.step == "surface"), None)
    if own is None or own.method:
        return
    for pattern in table:
        if pattern.step == "surface" and pattern.kind not in (own.kind, "formula"):
            rival = _fit_constants(model, pattern.as_usual(), sample)
            if rival:
                yield rival


def _add_patterns(model: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    """Add or replace the pattern that helps most, again and again, until none helps."""
    for _ in range(_MAX_ROUNDS):
        is_mostly_rounding = np.median(abs(sample.misses(model)) / sample.noise) < 1
        if is_mostly_rounding and sample.exact_at(model).mean() > 0.9:
            break
        best, best_score = None, sample.score(model) - _COMPLEXITY_COST
        for pattern in table:
            trial = _fit_constants(model, pattern.as_usual(), sample)
            if trial and (score := sample.score(trial)) < best_score - 1e-6:
                best, best_score = trial, score
                if (abs(sample.misses(best)) < 1e-9).all():
                    break  # no later pattern can do better
        if best is None:
            break
        model = _refit_all(best, sample)
    return model


def _simpler_forms(match: FittedPattern, table: Sequence[Pattern]) -> Iterator[FittedPattern]:
    """Yield earlier entries of the table, then the same pattern with usual or round constants."""
    step, constants = match.pattern.step, match.constants
    earlier = table[: table.index(match.pattern)] if match.pattern in table else []
    if step != "surface" or constants:
        yield from (FittedPattern(x) for x in earlier if x.step == step and not x.constants)
    if constants:
        for other in earlier:  # such as a sphere without the rough value of π
            if other.kind == match.pattern.kind and 0 < len(other.constants) < len(constants):
                yield FittedPattern(other, constants[: len(other.constants)])
        usual = match.pattern.as_usual()
        yield usual
        rounded = (float(f"{constants[0]:.{digits}g}") for digits in (4, 5, 6))
        for first in (usual.constants[0], *rounded):
            yield FittedPattern(match.pattern, (first, *constants[1:]))


def _refit_all(model: CodeModel, sample: AnswerSample) -> CodeModel:
    """Fit each pattern's constants again, given the others."""
    for match in model.matches:
        model = min(model, _fit_constants(model, match, sample) or model, key=sample.score)
    return model


def _fit_constants(
    model: CodeModel, match: FittedPattern, sample: AnswerSample
) -> CodeModel | None:
    """Put a pattern into a model and fit its constants. Give None if they leave their limits."""
    if not match.constants:
        return model.having(match)
    constants = np.array(match.constants)
    _, low, high = np.transpose(match.pattern.constants)

    def having(values: Floats) -> CodeModel:
        return model.having(match._replace(constants=tuple(values.tolist())))

    for _ in range(3):  # Gauss–Newton steps, with slopes from finite differences
        misses, nudges = sample.misses(having(constants)), 1e-5 * constants
        slopes = [
            model.quantity.difference(misses, sample.misses(having(constants + x)))
            for x in np.diag(nudges)
        ]
        change = _solve_robustly(np.transpose(slopes), misses, sample.noise)
        constants = constants + change * nudges
        if not ((low <= constants) & (constants <= high)).all():
            return None
        if abs(change).max() < 0.01:
            break
    return having(constants)


def _solve_robustly(slopes: Floats, misses: Floats, noise: Floats) -> Floats:
    """Find the x for which slopes · x = misses on many rows, however far off the others are.

    The best of some exact solutions for a few rows is improved by reweighted least squares.
    """
    rows = np.random.default_rng(0).integers(len(misses), size=(_TRIALS, slopes.shape[1]))
    trials = (np.linalg.pinv(slopes[rows]) @ misses[rows][..., None])[..., 0]
    best: Floats = trials[np.log(abs(misses - trials @ slopes.T) + noise).sum(axis=1).argmin()]
    for _ in range(4):
        weights = 1 / (abs(misses - slopes @ best) + noise)
        best = np.linalg.lstsq(slopes * weights[:, None], misses * weights, rcond=1e-9)[0]
    return best


def _is_supported(
    model: CodeModel, match: FittedPattern, table: Sequence[Pattern], sample: AnswerSample
) -> bool:
    """Tell whether the answers justify one pattern of a model.

    The pattern must shrink the misses, and leave only rounding or a small share of its own effect.
    """
    without, score = _refit_all(model.without(match), sample), sample.score(model)
    if sample.score(without) - score < _MIN_GAIN:
        return False
    if match.pattern.step == "inputs":  # on the pairs that it leaves alone, nothing may move
        without = model.without(match)
    misses = sample.misses(model)
    effect = abs(model.quantity.difference(sample.misses(without), misses))
    visible = effect > sample.noise
    if match.pattern.misreads and model.quantity == DISTANCE:
        # A mistake that shrinks the distance has a huge effect, so any small answer would be near
        # it. The answer must stand clear of its rounding, and be near for its own size.
        visible &= abs(sample.answers) > 10 * sample.noise
        effect = np.minimum(effect, abs(sample.answers))
    if match.pattern.kind == "swapped-coordinates":
        # A formula that treats latitude and longitude alike shows a swap only across 180°, where
        # the true cause is that it does not wrap the longitude difference.
        visible &= abs(sample.lines.lon2 - sample.lines.lon1) < 180
    if not visible.any():
        return False
    is_nearer_without = abs(sample.misses(without)) < 0.9 * abs(misses)
    if match.pattern.kind == "slip" and is_nearer_without[visible].mean() > _MOST_AGAINST_SLIP:
        return False  # a wrong term is wrong on every line, so this one only imitates it on some
    near = abs(misses) <= match.pattern.tolerance * effect + _NOISE_FACTOR * sample.noise
    if match.pattern.step == "inputs" and match.constants:
        # A fitted limit can match any one size of error, so it must match several.
        matched = effect[visible & near]
        if not matched.size or matched.min() > 0.9 * matched.max():
            return False
    if sample.is_exact_on_some(model, visible):
        return True
    if near[visible].mean() <= 0.7:
        return False
    # In a small region every Earth is nearly flat, so a close fit must be far better than the rest.
    others = _rival_models(model, table, sample) if match.pattern.step == "surface" else ()
    return all(sample.score(other) > score + _CLEAR_LEAD for other in others)
