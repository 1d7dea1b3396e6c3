"""Which formula made a bulletin's distances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from epiref.bulletins.explanations import Explanation, explain
from epiref.bulletins.matching import Matcher
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sites import Bulletin, Skipped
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
_NAMESAKES = ("karney", "geocentric", "haversine")  # they stand for their families


@dataclass(frozen=True)
class Candidate:
    method: str
    ellipsoid: str
    fits: bool
    matched: int
    rms_km: float | None


@dataclass(frozen=True)
class Outlier:
    line: int
    name: str
    printed: float
    computed: float | None
    residual_km: float | None


@dataclass(frozen=True, kw_only=True)
class Identification:
    rows: int
    verdict: Literal["identified", "ambiguous", "none"]
    answer: str | None
    unit: str
    precision: float
    rounding: Literal["rounded", "cut"]
    tolerance: float
    candidates: tuple[Candidate, ...]
    outliers: tuple[Outlier, ...]
    explanations: tuple[Explanation, ...]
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
        if self.bulletin.unit != "deg" or self.method.family not in (
            GEOCENTRIC_ANGLE,
            GEOGRAPHIC_ANGLE,
        ):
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
        return self.method.name + f" on {self.method.ellipsoid.name}" * bool(
            self.method.on_ellipsoid
        )

    def is_like(self, other: "_Model") -> bool:
        if other is not self and (
            not self.method.family or self.method.family != other.method.family
        ):
            return False
        return not (abs(self.km - other.km) > _ALIKE[self.bulletin.unit] * self.km + 2e-4).any()


def identify(bulletin: Bulletin, extra: Sequence[Method] = ()) -> Identification:
    methods = {m.name: m for m in (*map(registry.named, _NAMESAKES), *registry.every(), *extra)}
    models = [
        _Model(method.against(ellipsoid), bulletin)
        for method in methods.values()
        for ellipsoid in (USUAL if method.on_ellipsoid else [None])
    ]

    matcher, least = _convention(bulletin, models)
    candidates = {model: _candidate(model, matcher, least) for model in models}
    ranked = sorted(models, key=lambda model: _rank(candidates[model]))
    fitting = [model for model in ranked if candidates[model].fits]
    if fitting and bulletin.unit == "deg":
        namesakes = [m for m in models if m in fitting and m.method.name in _NAMESAKES]
        best = next((m for m in namesakes if m.is_like(fitting[0])), fitting[0])
        ranked.sort(key=lambda model: model is not best)
    best, strict = ranked[0], replace(matcher, loose=False)
    if fitting and _better_explained(fitting, strict):
        fitting, matcher = [], strict
        candidates = {model: _candidate(model, strict, bulletin.pairs.size + 1) for model in models}
    single = bool(fitting) and all(model.is_like(best) for model in fitting)
    return Identification(
        rows=bulletin.pairs.size,
        verdict="identified" if single else "ambiguous" if fitting else "none",
        answer=(best.method.family if len(fitting) > 1 else best.label) if single else None,
        unit=bulletin.unit,
        precision=matcher.step,
        rounding="cut" if matcher.cut else "rounded",
        tolerance=matcher.tolerance_km / matcher.km_a_unit,
        candidates=tuple(candidates[model] for model in ranked),
        outliers=_outliers(best, matcher) if fitting else (),
        explanations=() if fitting else explain(matcher, {model.label: model for model in models}),
        skipped=tuple(bulletin.skipped),
    )


def _convention(bulletin: Bulletin, models: Sequence[_Model]) -> tuple[Matcher, int]:
    """How the distances were printed, and the fewest rows that a fitting method must match."""

    def most(matcher: Matcher) -> int:
        counts = (int(matcher.matches(m.km).sum()) for m in models if matcher.fits(m.km))
        return max(counts, default=0)

    def slack(matcher: Matcher) -> int:
        """The true formula misses only wrong rows, and a rival can match a few by chance."""
        return 2 + (bulletin.pairs.size - most(matcher)) // 4

    matcher, cut = Matcher(bulletin), Matcher(bulletin, cut=True)
    if most(cut) > most(matcher) + slack(cut):
        matcher = cut
    if not any(matcher.fits(m.km) and matcher.shows_exact_positions(m.km) for m in models):
        loose = replace(matcher, loose=True)
        matcher = loose if most(loose) else matcher
    return matcher, most(matcher) - slack(matcher)


def _better_explained(models: Sequence[_Model], matcher: Matcher) -> bool:
    """Whether another radius or epicentre accounts for the rows that these methods just miss."""
    best = max(models, key=lambda model: matcher.matches(model.km).sum())
    matched = matcher.matches(best.km).sum()
    loosely = replace(matcher, loose=True).matches(best.km).sum() - matched
    misses = max(matcher.narrow_misses(best.km), loosely)
    found = explain(matcher, {model.label: model for model in models}) if misses >= 5 else ()
    return any(e.fits and e.matched >= matched + 0.9 * misses for e in found)


def _candidate(model: _Model, matcher: Matcher, least: int) -> Candidate:
    matched = matcher.matches(model.km)
    fits = bool(matcher.fits(model.km) and matched.sum() >= least)
    rms_km = matcher.rms_km(model.km, matched if fits else True)
    return Candidate(
        model.method.name, model.method.ellipsoid.name, fits, int(matched.sum()), rms_km
    )


def _rank(candidate: Candidate) -> tuple[bool, int, float]:
    """RMS counts to three digits, so that equals keep their order."""
    rms_km = np.inf if candidate.rms_km is None else float(f"{candidate.rms_km + 1e-7:.3g}")
    return not candidate.fits, -candidate.matched, rms_km


def _outliers(model: _Model, matcher: Matcher) -> tuple[Outlier, ...]:
    bulletin, found = matcher.bulletin, []
    for row in np.flatnonzero(~matcher.matches(model.km)).tolist():
        printed, km = float(bulletin.printed[row]), float(model.km[row])
        values = (
            (None, None)
            if np.isnan(km)
            else (km / matcher.km_a_unit, printed * matcher.km_a_unit - km)
        )
        found.append(Outlier(bulletin.lines[row], bulletin.names[row], printed, *values))
    return tuple(found)
