"""Ranking the known methods by how well they reproduce a bulletin's printed distances.

A method fits if it matches most rows, and its misses look like blunders. It is ruled out by near
misses, by residuals that grow with distance, or by another method that is far more likely.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np

from epiref.bulletins import digits
from epiref.bulletins.explanations import Explanation, explain
from epiref.bulletins.matching import Match, Matcher, PrintedRows
from epiref.catalogs.formats import nordic
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Mask, Pairs
from epiref.earth.sites import KM_IN, Bulletin, Bulletins, FileRead, Skipped
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.one_pair import valid_at
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE
from epiref.running.probing import prepare
from epiref.running.subject import Subject
from epiref.sampling.fair import PROBES

# Members of one family are one answer if they agree to this share of the distance. In km that
# joins radii 9 m apart but not two ellipsoids; in degrees it joins those too.
_SAME_ANSWER_SHARE = {"km": 3e-6, "m": 3e-6, "deg": 3e-5}
_FAMILY_HEADS = ("karney", "geocentric", "haversine")  # each is listed first in its family
_MAX_LOG_ODDS = 8.0  # a method is ruled out where another is e⁸, some 3,000, times as likely
_Verdict = Literal["identified", "ambiguous", "none"]
_ALLOWANCES = {
    "single": "single precision",
    "rounded_epicentres": "the epicentres' last digit",
    "rounded_stations": "the stations' last digit",
    "seisan": "the 0.01 km that SEISAN takes off",
}


@dataclass(frozen=True)
class Candidate:
    method: str
    ellipsoid: str
    fits: bool
    matched: int
    rms_km: float | None  # over the rows that the first candidate matches; all, if none fits
    built_in: bool


@dataclass(frozen=True)
class Outlier:
    line: int
    name: str
    printed: float
    computed: float | None
    residual_km: float | None
    file: str


@dataclass(frozen=True, kw_only=True)
class Answer:
    """Which formula made the distances that are printed in one unit."""

    rows: int
    verdict: _Verdict
    answer: str | None
    unit: str
    precision: float
    rounding: Literal["rounded", "cut"]
    tolerance: float  # of the median row
    coarser_rows: int  # rows printed with fewer digits, which get a wider tolerance
    allowed_for: tuple[str, ...]  # besides the rounding of the distances
    candidates: tuple[Candidate, ...]
    outliers: tuple[Outlier, ...]
    explanations: tuple[Explanation, ...]


@dataclass(frozen=True, kw_only=True)
class Identification(Answer):
    """The answer for the bulletin's main unit. `also` has the answers for any other units."""

    also: tuple[Answer, ...]
    files: tuple[FileRead, ...]
    skipped: tuple[Skipped, ...]


@dataclass(frozen=True, eq=False)
class _Model:
    """A method's distances as a bulletin would print them. In degrees a sphere gives its angle."""

    method: Method
    bulletin: Bulletin

    @cached_property
    def _subject(self) -> Subject:
        return prepare(self.method, self.bulletin.pairs.take(slice(PROBES)))

    @cached_property
    def _scale(self) -> float:
        spherical = self.method.family in (GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE)
        if self.bulletin.unit != "deg" or not spherical:
            return 1.0
        return float(90 * KM_PER_DEGREE / self._subject.distance_km(Pairs.of([(0, 0, 0, 90)]))[0])

    def __call__(self, pairs: Pairs) -> Floats:
        """Distances in km, even for a bulletin in degrees; NaN where the method is not valid."""
        valid, km = valid_at(self.method, pairs), np.full(pairs.size, np.nan)
        km[valid] = self._subject.distance_km(pairs.take(valid)) * self._scale
        return km

    @cached_property
    def km(self) -> Floats:
        return self(self.bulletin.pairs)

    @property
    def label(self) -> str:
        method = self.method
        return f"{method.name} on {method.ellipsoid.name}" if method.on_ellipsoid else method.name

    def agrees_with(self, other: "_Model") -> bool:
        related = self.method.family and self.method.family == other.method.family
        if other is not self and not related:
            return False
        return not (
            abs(self.km - other.km) > _SAME_ANSWER_SHARE[self.bulletin.unit] * self.km + 2e-4
        ).any()


class _ConventionFit(NamedTuple):
    """How well one method fits under one convention, with that convention's prior included."""

    matcher: Matcher
    match: Match
    evidence: float


_Fits = dict[_Model, _ConventionFit]


def identify(bulletins: Bulletins, extra: Sequence[Method] = ()) -> Identification:
    """Find which of the installed methods, or of the `extra` ones, made the distances."""
    for method in extra:
        method.require_distance("identify")
    known = [method for method in registry.every() if DISTANCE in method.functions]
    methods = {m.name: m for m in (*map(registry.named, _FAMILY_HEADS), *known, *extra)}
    candidates = [
        method.against(ellipsoid)
        for method in methods.values()
        for ellipsoid in (USUAL if method.on_ellipsoid else [None])
    ]
    is_nordic = any(file.format == nordic.FORMAT for file in bulletins.files)
    main, *others = (
        _identify_in_one_unit(PrintedRows(bulletin, is_nordic), candidates)
        for bulletin in bulletins.by_unit
    )
    return Identification(
        **vars(main), also=tuple(others), files=bulletins.files, skipped=bulletins.skipped
    )


def _identify_in_one_unit(printed: PrintedRows, methods: Sequence[Method]) -> Answer:
    bulletin = printed.bulletin
    models = [_Model(method, bulletin) for method in methods]
    fitting = _find_fitting_models(printed, models)
    ranked = _rank_models(fitting, bulletin.unit)

    verdict: _Verdict = "none"
    answer = None
    if ranked:
        best = ranked[0]
        matcher, match, _ = fitting[best]
        trusted_rows, outliers = match.matched, _list_outliers(best, match)
        verdict = "ambiguous"
        if all(model.agrees_with(best) for model in ranked):
            verdict = "identified"
            answer = best.method.family if len(ranked) > 1 else best.label
    else:
        matcher, trusted_rows, outliers = Matcher(printed), np.ones(bulletin.pairs.size, bool), ()

    fit = [_candidate(model, fitting[model].match, True, trusted_rows) for model in ranked]
    others = [model for model in models if model not in fitting]
    rest = [_candidate(model, matcher.match(model.km), False, trusted_rows) for model in others]
    relevant = (*printed.relevant_allowances, "seisan")
    allowances = [name for name in relevant if getattr(matcher.convention, name)]
    return Answer(
        rows=bulletin.pairs.size,
        verdict=verdict,
        answer=answer,
        unit=bulletin.unit,
        precision=digits.usual_step(printed.values),
        rounding="cut" if matcher.convention.cut else "rounded",
        tolerance=matcher.tolerance_km / KM_IN[bulletin.unit],
        coarser_rows=int((printed.steps_km > 5 * np.median(printed.steps_km)).sum()),
        allowed_for=tuple(_ALLOWANCES[name] for name in allowances),
        candidates=(*fit, *sorted(rest, key=_closeness_key)),
        outliers=outliers,
        explanations=() if fitting else explain(matcher, {model.label: model for model in models}),
    )


def _evidence(trial: _ConventionFit) -> float:
    return trial.evidence


def _find_fitting_models(printed: PrintedRows, models: Sequence[_Model]) -> _Fits:
    """Find the models that fit under some convention, and are not far less likely than the best."""
    matchers = [(Matcher(printed, each), prior) for each, prior in printed.conventions()]
    trials: dict[_Model, list[_ConventionFit]] = {model: [] for model in models}
    for model in models:
        for matcher, prior in matchers:
            match = matcher.match(model.km)
            if match.fits:
                trials[model].append(_ConventionFit(matcher, match, match.evidence + prior))
    best = max(chain(*trials.values()), key=_evidence, default=None)
    if best is None:
        return {}

    def is_plausible(trial: _ConventionFit) -> bool:
        weight = min(trial.matcher.weight, best.matcher.weight)
        return (best.evidence - trial.evidence) * weight <= _MAX_LOG_ODDS

    return {
        model: max(fits, key=_evidence)
        for model, fits in trials.items()
        if any(map(is_plausible, fits))
    }


def _candidate(model: _Model, match: Match, fits: bool, trusted_rows: Mask) -> Candidate:
    method, matched = model.method, int(match.matched.sum())
    return Candidate(
        method.name,
        method.ellipsoid.name,
        fits,
        matched,
        match.rms_km(trusted_rows),
        method.built_in,
    )


def _evidence_behind_best(model: _Model, fitting: _Fits) -> int:
    """Return how far a model's evidence trails the best, rounded so that ties keep their order."""
    return round(max(map(_evidence, fitting.values())) - fitting[model].evidence)


def _rank_models(fitting: _Fits, unit: str) -> list[_Model]:
    """Sort the models that fit by their evidence, and then by the rows that they match."""
    behind = {model: _evidence_behind_best(model, fitting) for model in fitting}
    ranked = sorted(fitting, key=lambda model: (behind[model], -fitting[model].match.matched.sum()))
    if ranked and unit == "deg":
        # In degrees many formulas agree, so the one that agencies use goes first among equals.
        heads = [model for model in ranked if model.method.name in _FAMILY_HEADS]
        spheres = [model for model in heads if model.method.name != "karney" and behind[model] <= 2]
        like_the_best = [model for model in heads if model.agrees_with(ranked[0])]
        first = (spheres or like_the_best or ranked)[0]
        ranked.sort(key=lambda model: model is not first)
    return ranked


def _closeness_key(candidate: Candidate) -> tuple[int, float]:
    """Sort key for candidates that do not fit. The RMS is rounded, so ties keep their order."""
    rms_km = np.inf if candidate.rms_km is None else float(f"{candidate.rms_km + 1e-7:.3g}")
    return -candidate.matched, rms_km


def _list_outliers(model: _Model, match: Match) -> tuple[Outlier, ...]:
    bulletin, found = model.bulletin, []
    km_per_unit = KM_IN[bulletin.unit]
    for row in np.flatnonzero(~match.matched).tolist():
        printed, km = float(bulletin.printed[row]), float(model.km[row])
        file, line, name = bulletin.places[row]
        computed = residual_km = None
        if np.isfinite(km):
            computed, residual_km = km / km_per_unit, printed * km_per_unit - km
        found.append(Outlier(line, name, printed, computed, residual_km, file))
    return tuple(found)
