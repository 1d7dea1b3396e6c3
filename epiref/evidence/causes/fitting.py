"""Finding the patterns that a sample of answers has.

Take the pattern that explains most, and look again at what remains. Then drop each one that the
answers do not bear out. A miss is scored by its logarithm, so a model that is exact on some of the
pairs wins over one that is near on all, and a second fault on the others hides nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.evidence.causes.model import CodeModel, FittedPattern, Pattern
from epiref.search.grading import Graded

_LEAST_GAIN = 0.25  # decades by which a pattern must shrink the misses: nearly to a half
_COST = 0.01  # of a pattern, and of each constant, so that the plainer of two equals wins
_AS_WELL = 0.03  # a fit to the rounding itself gains about this much
_NOISES = 3  # a miss within so many times the rounding is none
_NEAR = 0.02  # of its own size, by which a pattern may miss and still be named
_CLEAR = 1.0  # decades by which it must then beat every other kind
_MOST_ROUNDS = 6
_TRIALS = 48


@dataclass(frozen=True)
class AnswerSample:
    """Answers, and the size of the rounding in each."""

    graded: Graded
    noise: Floats

    def misses(self, model: CodeModel) -> Floats:
        misses = model.minus(self.graded.value, model.values(self.graded.lines))
        return np.nan_to_num(misses, nan=1e9, posinf=1e9, neginf=1e9)

    def score(self, model: CodeModel) -> float:
        # On a few pairs, each constant gains much by fitting their rounding.
        each = max(_COST, 1.5 / self.graded.size)
        cost = each * sum(1 + len(match.constants) for match in model.matches)
        return float(np.mean(np.log10(abs(self.misses(model)) + self.noise))) + cost

    def exact_at(self, model: CodeModel) -> Mask:
        return abs(self.misses(model)) <= _NOISES * self.noise

    def is_exact_on_some(self, model: CodeModel, among: Mask | slice = slice(None)) -> bool:
        """Whether many misses are nothing but rounding, and not merely the small ones of many."""
        in_noises = abs(self.misses(model) / self.noise)[among]
        exact, next_to_it = (in_noises <= _NOISES).sum(), (in_noises <= 3 * _NOISES).sum()
        fewest = 4 + sum(len(match.constants) for match in model.matches)
        return bool(exact >= max(0.15 * len(in_noises), fewest, 0.75 * next_to_it))


def best_model(reference: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    # A fitted radius can mimic a right angle for depth, so that is tried from the start as well.
    starts = [*(reference.having(FittedPattern(x)) for x in table if x.step == "join"), reference]
    grown = (_grown(start, table, sample) for start in starts)
    model = min(grown, key=lambda each: round(sample.score(each), 2))
    while doubtful := [x for x in model.matches if not _is_borne_out(model, x, table, sample)]:
        model = min((_refitted(model.without(x), sample) for x in doubtful), key=sample.score)
    for match in model.matches:
        plainer = (model.having(x) for x in _plainer_forms(match, table))
        model = next((x for x in plainer if _fits_as_well(x, model, sample)), model)
    return model


def rivals(model: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> Iterator[CodeModel]:
    """The model with each other kind of Earth that can be fitted in place of its own."""
    own = next((match.pattern for match in model.matches if match.pattern.step == "surface"), None)
    if own is None or own.method:
        return
    for pattern in table:
        if pattern.step == "surface" and pattern.kind not in (own.kind, "formula"):
            rival = _fitted(model, pattern.as_usual(), sample)
            if rival:
                yield rival


def _grown(model: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    for _ in range(_MOST_ROUNDS):
        better = _improved(model, table, sample)
        if better is model:
            break
        model = better
    return model


def _plainer_forms(match: FittedPattern, table: Sequence[Pattern]) -> Iterator[FittedPattern]:
    """An earlier entry of the table; or the same with its usual constants, or round ones."""
    step, constants = match.pattern.step, match.constants
    earlier = table[: table.index(match.pattern)]
    if step != "surface" or constants:
        yield from (FittedPattern(x) for x in earlier if x.step == step and not x.constants)
    if constants:
        usual = match.pattern.as_usual()
        yield usual
        rounded = (float(f"{constants[0]:.{digits}g}") for digits in (4, 5, 6))
        for first in (usual.constants[0], *rounded):
            yield FittedPattern(match.pattern, (first, *constants[1:]))


def _fits_as_well(trial: CodeModel, model: CodeModel, sample: AnswerSample) -> bool:
    return sample.score(trial) < sample.score(model) + _AS_WELL


def _improved(model: CodeModel, table: Sequence[Pattern], sample: AnswerSample) -> CodeModel:
    """The model with one pattern more, or one replaced; or itself if none fits better."""
    is_mostly_rounding = np.median(abs(sample.misses(model)) / sample.noise) < 1
    if is_mostly_rounding and sample.exact_at(model).mean() > 0.9:
        return model
    best, least = model, sample.score(model) - _COST
    for pattern in table:
        trial = _fitted(model, pattern.as_usual(), sample)
        if trial and (score := sample.score(trial)) < least - 1e-6:
            best, least = trial, score
            if (abs(sample.misses(best)) < 1e-9).all():
                break  # no later pattern can do better
    return model if best is model else _refitted(best, sample)


def _refitted(model: CodeModel, sample: AnswerSample) -> CodeModel:
    for match in model.matches:
        model = min(model, _fitted(model, match, sample) or model, key=sample.score)
    return model


def _fitted(model: CodeModel, match: FittedPattern, sample: AnswerSample) -> CodeModel | None:
    """The model with the match's constants fitted; None if they leave the pattern's limits."""
    if not match.constants:
        return model.having(match)
    constants, (_, low, high) = np.array(match.constants), np.transpose(match.pattern.constants)

    def having(values: Floats) -> CodeModel:
        return model.having(match._replace(constants=tuple(values.tolist())))

    for _ in range(3):
        misses, nudges = sample.misses(having(constants)), 1e-5 * constants
        slopes = [
            model.minus(misses, sample.misses(having(constants + x))) for x in np.diag(nudges)
        ]
        change = _robust_solution(np.transpose(slopes), misses, sample.noise)
        constants = constants + change * nudges
        if not ((low <= constants) & (constants <= high)).all():
            return None
        if abs(change).max() < 0.01:
            break
    return having(constants)


def _robust_solution(slopes: Floats, misses: Floats, noise: Floats) -> Floats:
    """The x for which slopes · x = misses on many rows, though it may be far off on the others.

    It starts from the best of some exact solutions for a few rows, and then reweights.
    """
    rows = np.random.default_rng(0).integers(len(misses), size=(_TRIALS, slopes.shape[1]))
    trials = (np.linalg.pinv(slopes[rows]) @ misses[rows][..., None])[..., 0]
    best: Floats = trials[np.log(abs(misses - trials @ slopes.T) + noise).sum(axis=1).argmin()]
    for _ in range(4):
        weights = 1 / (abs(misses - slopes @ best) + noise)
        best = np.linalg.lstsq(slopes * weights[:, None], misses * weights, rcond=1e-9)[0]
    return best


def _is_borne_out(
    model: CodeModel, match: FittedPattern, table: Sequence[Pattern], sample: AnswerSample
) -> bool:
    """It must shrink the misses, and leave either rounding alone or very little of its own size."""
    without, score = _refitted(model.without(match), sample), sample.score(model)
    if sample.score(without) - score < _LEAST_GAIN:
        return False
    misses = sample.misses(model)
    size = abs(model.minus(sample.misses(without), misses))
    shown = size > sample.noise
    if not shown.any():
        return False
    if sample.is_exact_on_some(model, shown):
        return True
    near = abs(misses) <= _NEAR * size + _NOISES * sample.noise
    # In a small region every Earth is nearly flat, so a near miss must stand clear of the rest.
    others = rivals(model, table, sample) if match.pattern.step == "surface" else ()
    return bool(near[shown].mean() > 0.7) and all(sample.score(x) > score + _CLEAR for x in others)
