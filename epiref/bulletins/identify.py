"""Which formula made a bulletin's distances."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from epiref.bulletins import digits
from epiref.bulletins.explanations import Explanation, explain
from epiref.bulletins.matching import Match, Matcher, Printed
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Mask, Pairs
from epiref.earth.sites import KM_IN, Bulletin, Bulletins, FileRead, Skipped
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.one_pair import valid_at
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE
from epiref.running.probing import prepare
from epiref.running.subject import Subject
from epiref.sampling.fair import PROBES

# Members of one family are one answer if they agree to this share of the distance. In km that
# joins radii 9 m apart but not two ellipsoids; in degrees it joins those too.
_ALIKE = {"km": 3e-6, "m": 3e-6, "deg": 3e-5}
_FAMILY_HEADS = ("karney", "geocentric", "haversine")  # they stand for their families
_ODDS = 8.0  # a method is ruled out where another is e⁸, some 3,000, times as likely
_Verdict = Literal["identified", "ambiguous", "none"]
_ALLOWANCES = {
    "single": "single precision",
    "rounded_epicentres": "the epicentres' last digit",
    "rounded_stations": "the stations' last digit",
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
    coarser_rows: int  # those printed with fewer digits, which get more
    allowed_for: tuple[str, ...]  # besides the rounding of the distances
    candidates: tuple[Candidate, ...]
    outliers: tuple[Outlier, ...]
    explanations: tuple[Explanation, ...]


@dataclass(frozen=True, kw_only=True)
class Identification(Answer):
    """The answer for the chief unit, and `also` those for any others."""

    also: tuple[Answer, ...]
    files: tuple[FileRead, ...]
    skipped: tuple[Skipped, ...]


@dataclass(frozen=True, eq=False)
class _Model:
    """A method as a bulletin would print it: in degrees, a sphere gives its angle."""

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

    def is_like(self, other: "_Model") -> bool:
        related = self.method.family and self.method.family == other.method.family
        if other is not self and not related:
            return False
        return not (abs(self.km - other.km) > _ALIKE[self.bulletin.unit] * self.km + 2e-4).any()


class _ConventionFit(NamedTuple):
    """A method under one convention."""

    matcher: Matcher
    match: Match
    evidence: float


_Fits = dict[_Model, _ConventionFit]


def identify(bulletins: Bulletins, extra: Sequence[Method] = ()) -> Identification:
    for method in extra:
        method.require_distance("identify")
    known = [method for method in registry.every() if "distance" in method.functions]
    methods = {m.name: m for m in (*map(registry.named, _FAMILY_HEADS), *known, *extra)}
    candidates = [
        method.against(ellipsoid)
        for method in methods.values()
        for ellipsoid in (USUAL if method.on_ellipsoid else [None])
    ]
    chief, *others = (_answer(bulletin, candidates) for bulletin in bulletins.by_unit)
    return Identification(
        **vars(chief), also=tuple(others), files=bulletins.files, skipped=bulletins.skipped
    )


def _answer(bulletin: Bulletin, methods: Sequence[Method]) -> Answer:
    models = [_Model(method, bulletin) for method in methods]
    printed = Printed(bulletin)
    fitting = _fitting(printed, models)
    ranked = _ranked(fitting, bulletin.unit)
    if ranked:
        matcher, match, _ = fitting[ranked[0]]
        sound, outliers = match.matched, _outliers(ranked[0], match)
    else:
        matcher, sound, outliers = Matcher(printed), np.ones(bulletin.pairs.size, bool), ()
    fit = [_candidate(model, fitting[model].match, True, sound) for model in ranked]
    rest = [_candidate(m, matcher.match(m.km), False, sound) for m in models if m not in fitting]
    verdict, answer = _verdict(ranked)
    return Answer(
        rows=bulletin.pairs.size,
        verdict=verdict,
        answer=answer,
        unit=bulletin.unit,
        precision=digits.usual_step(printed.values),
        rounding="cut" if matcher.convention.cut else "rounded",
        tolerance=matcher.tolerance_km / KM_IN[bulletin.unit],
        coarser_rows=int((printed.steps_km > 5 * np.median(printed.steps_km)).sum()),
        allowed_for=_allowed_for(matcher),
        candidates=(*fit, *sorted(rest, key=_nearness)),
        outliers=outliers,
        explanations=() if fitting else explain(matcher, {model.label: model for model in models}),
    )


def _verdict(ranked: Sequence[_Model]) -> tuple[_Verdict, str | None]:
    """From the models that fit, the best first. With it, the name of the answer, if any."""
    if not ranked:
        return "none", None
    best = ranked[0]
    if not all(model.is_like(best) for model in ranked):
        return "ambiguous", None
    return "identified", best.method.family if len(ranked) > 1 else best.label


def _allowed_for(matcher: Matcher) -> tuple[str, ...]:
    parts = matcher.printed.open_questions
    return tuple(_ALLOWANCES[part] for part in parts if getattr(matcher.convention, part))


def _evidence(trial: _ConventionFit) -> float:
    return trial.evidence


def _fitting(printed: Printed, models: Sequence[_Model]) -> _Fits:
    """The methods that fit under some convention, and are not far less likely than the best."""
    matchers = [(Matcher(printed, each), prior) for each, prior in printed.conventions()]
    trials = {
        model: [
            _ConventionFit(matcher, match, match.evidence + prior)
            for matcher, prior in matchers
            if (match := matcher.match(model.km)).fits
        ]
        for model in models
    }
    best = max((t for each in trials.values() for t in each), key=_evidence, default=None)
    if best is None:
        return {}

    def plausible(trial: _ConventionFit) -> bool:
        weight = min(trial.matcher.weight, best.matcher.weight)
        return (best.evidence - trial.evidence) * weight <= _ODDS

    return {m: max(each, key=_evidence) for m, each in trials.items() if any(map(plausible, each))}


def _candidate(model: _Model, match: Match, fits: bool, sound: Mask) -> Candidate:
    method, matched = model.method, int(match.matched.sum())
    return Candidate(
        method.name, method.ellipsoid.name, fits, matched, match.rms_km(sound), method.built_in
    )


def _behind(model: _Model, fitting: _Fits) -> int:
    """By how much its evidence trails the best. It is rounded, so that equals keep their order."""
    return round(max(map(_evidence, fitting.values())) - fitting[model].evidence)


def _ranked(fitting: _Fits, unit: str) -> list[_Model]:
    ranked = sorted(fitting, key=lambda m: (_behind(m, fitting), -fitting[m].match.matched.sum()))
    if ranked and unit == "deg":
        first = _usual_in_degrees(ranked, fitting)
        ranked.sort(key=lambda model: model is not first)
    return ranked


def _usual_in_degrees(ranked: Sequence[_Model], fitting: _Fits) -> _Model:
    """In degrees many formulas agree, so the one that agencies use goes first among equals."""
    heads = [m for m in ranked if m.method.name in _FAMILY_HEADS]
    spheres = [m for m in heads if m.method.name != "karney" and _behind(m, fitting) <= 2]
    alike = [m for m in heads if m.is_like(ranked[0])]
    return (spheres or alike or ranked)[0]


def _nearness(candidate: Candidate) -> tuple[int, float]:
    """For those that do not fit. The RMS is rounded, so that equals keep their order."""
    rms_km = np.inf if candidate.rms_km is None else float(f"{candidate.rms_km + 1e-7:.3g}")
    return -candidate.matched, rms_km


def _outliers(model: _Model, match: Match) -> tuple[Outlier, ...]:
    bulletin, found = model.bulletin, []
    km_a_unit = KM_IN[bulletin.unit]
    for row in np.flatnonzero(~match.matched).tolist():
        printed, km = float(bulletin.printed[row]), float(model.km[row])
        file, line, name = bulletin.places[row]
        computed = residual_km = None
        if np.isfinite(km):
            computed, residual_km = km / km_a_unit, printed * km_a_unit - km
        found.append(Outlier(line, name, printed, computed, residual_km, file))
    return tuple(found)
