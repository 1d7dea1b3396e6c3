"""Laws that any distance keeps, whatever its accuracy. Each is judged apart from the verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pair, Pairs, wrap
from epiref.evidence.findings import Example, Property
from epiref.plugins.method import KM_PER_UNIT
from epiref.running.answers import BatchFailed
from epiref.running.calling import PythonCaller
from epiref.search.grading import ANGLES
from epiref.search.refine import Search
from epiref.search.shrink import shrink

NAMES = (
    "answers-everywhere",
    "zero-at-same-point",
    "non-negative",
    "symmetric",
    "longitude-shift",
    "hemisphere-mirror",
    "inputs-unchanged",
    "scalar-equals-array",
    "azimuth-range",
)
# An arccosine in double precision is off by up to 0.14 m at either end of its range.
TOLERANCE_KM = 1e-3
_LIMIT_KM = TOLERANCE_KM * (1 + 1e-6)  # output printed to the metre may differ by just one
_TOLERANCE_DEG = 1e-9
_SCALAR_PAIRS = 1024


@dataclass(frozen=True)
class _Trial:
    """A law tried on pairs: which could be tried, which broke it, and how to say so."""

    tried: Mask
    broken: Mask
    detail: Callable[[int], str]


_Law = Callable[[Pairs], _Trial]


def properties(search: Search) -> tuple[Property, ...]:
    """Every property that applies. One that no pair in the domain can test is left out."""
    found = []
    if not search.hung:
        laws = _Laws(search)
        pairs = search.assorted.pairs
        found = [
            _judge("zero-at-same-point", laws.zero, Pairs(*pairs[:2], *pairs[:2])),
            _judge("non-negative", laws.non_negative, pairs),
            _judge("symmetric", laws.unmoved_by(Pairs.swapped), pairs),
            laws.longitude_shift(pairs),
            _judge("hemisphere-mirror", laws.unmoved_by(_north_south), pairs),
            *laws.of_arrays(pairs),
            _judge("azimuth-range", laws.azimuth_range, pairs),
        ]
    example = None
    if failure := search.unanswered():  # last, since the other laws may come upon such a pair
        example = _example(failure[0].lines.pairs.row(0), failure[1])
    return (Property("answers-everywhere", example is None, example), *filter(None, found))


def _example(pair: Pair, detail: str) -> Example:
    return Example(lat1=pair[0], lon1=pair[1], lat2=pair[2], lon2=pair[3], detail=detail)


def _judge(name: str, law: _Law, pairs: Pairs) -> Property | None:
    trial = law(pairs)
    if not trial.broken.any():
        return Property(name, True, None) if trial.tried.any() else None
    first = int(trial.broken.argmax())
    pair = shrink(pairs.row(first), lambda simpler: law(simpler).broken)
    if (again := law(Pairs.of([pair]))).broken[0]:
        return Property(name, False, _example(pair, again.detail(0)))
    return Property(name, False, _example(pairs.row(first), trial.detail(first)))


def _north_south(pairs: Pairs) -> Pairs:
    return pairs._replace(lat1=0.0 - pairs.lat1, lat2=0.0 - pairs.lat2)


@dataclass(frozen=True)
class _Laws:
    search: Search

    def inside(self, pairs: Pairs) -> Mask:
        space = self.search.job.space
        if space.domain.distances == (0, np.inf):
            return space.domain.holds_places(pairs)
        return space.holds(space.solve(pairs))

    def _km(self, pairs: Pairs, among: Mask | bool = True) -> Floats:
        """The method's distances, NaN outside the domain, where it owes no answer."""
        inside, values = self.inside(pairs) & among, np.full(pairs.size, np.nan)
        values[inside] = self.search.values(pairs.take(inside))
        return values

    def zero(self, pairs: Pairs) -> _Trial:
        same = (pairs.lat1 == pairs.lat2) & (pairs.lon1 == pairs.lon2)
        tried = same & self.inside(pairs)
        km = self._km(pairs, tried)
        broken = tried & ~(abs(km) <= _LIMIT_KM) & (not self.search.hung)
        return _Trial(
            tried,
            broken,
            lambda i: "gives no answer" if np.isnan(km[i]) else f"gives {km[i]:.9g} km",
        )

    def non_negative(self, pairs: Pairs) -> _Trial:
        km = self._km(pairs)
        return _Trial(np.isfinite(km), km < -_LIMIT_KM, lambda i: f"gives {km[i]:.9g} km")

    def unmoved_by(self, move: Callable[[Pairs], Pairs]) -> _Law:
        def law(pairs: Pairs) -> _Trial:
            moved = move(pairs)
            after = self._km(moved)
            before = self._km(pairs, np.isfinite(after))
            return _Trial(
                np.isfinite(before),
                abs(after - before) > _LIMIT_KM,
                lambda i: (
                    f"gives {before[i]:.9g} km, but {after[i]:.9g} km at "
                    + "({:.10g}, {:.10g}) to ({:.10g}, {:.10g})".format(*moved.row(i))
                ),
            )

        return law

    def longitude_shift(self, pairs: Pairs) -> Property | None:
        """Longitudes are first put on a binary grid, so that the shift itself rounds nothing."""
        width = self.search.job.space.domain.longitudes[1]

        def snap(lon: Floats) -> Floats:
            return np.round(lon * 2**40) / 2**40

        def move(pairs: Pairs) -> Pairs:
            options = np.array([90.0, -135.0, 180.0, 37.0] if width == 360 else [1.0, -0.5])
            by = options[pairs.lat1.astype(int) % len(options)]
            by *= 1 if width == 360 else 2 ** np.floor(np.log2(width / 3))
            return pairs._replace(lon1=wrap(pairs.lon1 + by), lon2=wrap(pairs.lon2 + by))

        exact = pairs._replace(lon1=snap(pairs.lon1), lon2=snap(pairs.lon2))
        return _judge("longitude-shift", self.unmoved_by(move), exact)

    def azimuth_range(self, pairs: Pairs) -> _Trial:
        given = [q for q in ANGLES if q in self.search.tallies]
        inside = self.inside(pairs) & bool(given)
        degrees = np.full((len(ANGLES), pairs.size), np.nan)
        for row, quantity in enumerate(given):
            degrees[row, inside] = self.search.values(pairs.take(inside), quantity)
        out = abs(degrees - 180) > 180 + _TOLERANCE_DEG

        def detail(i: int) -> str:
            row = int(out[:, i].argmax())
            return f"gives the {given[row]} {degrees[row, i]:.6g}°, outside 0° to 360°"

        return _Trial(np.isfinite(degrees).any(axis=0), out.any(axis=0), detail)

    def of_arrays(self, pairs: Pairs) -> list[Property | None]:
        """The two laws about arrays. A function that is audited on scalars is offered them too."""
        subject = self.search.job.subject
        if not isinstance(subject.caller, PythonCaller) or self.search.hung:
            return []
        arrays = replace(subject.caller, style="arrays", picks=subject.caller.picks[:1])
        laws = _ArrayLaws(self, arrays, self.search.ordinary.pairs.take(slice(6)))
        if subject.caller.style != "arrays" and laws.refusal(laws.company.take(slice(1))):
            return [Property("inputs-unchanged", True, None)]  # it gets floats, which cannot change
        count = 32 if subject.method.built_in else _SCALAR_PAIRS
        some = pairs.take(np.linspace(0, pairs.size - 1, count).astype(int))
        return [
            _judge(
                "inputs-unchanged", laws.unchanged, pairs if subject.speed == "vectorised" else some
            ),
            _judge("scalar-equals-array", laws.equal, some),
        ]


@dataclass(frozen=True)
class _ArrayLaws:
    laws: _Laws
    arrays: PythonCaller
    company: Pairs  # ordinary pairs, to put in an array beside another

    def refusal(self, pairs: Pairs) -> str | None:
        """Why an array of these pairs and the ordinary ones fails, if it does."""
        try:
            self.arrays.at_once(Pairs.join([pairs, self.company]))
        except BatchFailed as failure:
            return str(failure)
        return None

    def unchanged(self, pairs: Pairs) -> _Trial:
        inside = self.laws.inside(pairs)
        broken, rows = np.zeros(pairs.size, dtype=bool), np.flatnonzero(inside)
        if self.arrays(pairs.take(rows)).mutated:
            while len(rows) > 1:
                half = rows[: len(rows) // 2]
                rows = half if self.arrays(pairs.take(half)).mutated else rows[len(half) :]
            broken[rows] = True
        return _Trial(inside, broken, lambda i: "writes to the arrays that it is given")

    def _alone(self, pairs: Pairs) -> Floats:
        if not self.laws.search.job.subject.method.built_in:
            return replace(self.arrays, style="scalars")(pairs).values[:, 0]
        # `epiref.distance` hands a built-in method a scalar as an array of one.
        return np.array([self.arrays(Pairs.of([row])).values[0, 0] for row in np.transpose(pairs)])

    def equal(self, pairs: Pairs) -> _Trial:
        scale, inside = KM_PER_UNIT[self.arrays.calling.unit], self.laws.inside(pairs)
        alone, among = np.full((2, pairs.size), np.nan)
        alone[inside] = self._alone(pairs.take(inside)) * scale
        tried = np.isfinite(alone)
        rows = np.flatnonzero(tried)
        answers = self.arrays(Pairs.join([pairs.take(rows), self.company]))
        among[rows] = answers.values[: len(rows), 0] * scale
        # The verdict is on one of the two, so it says nothing of a difference beyond the bound.
        limit_km = min(_LIMIT_KM, self.laws.search.job.bound_km or 1)
        broken = abs(np.where(tried, alone, 0) - among) > limit_km
        refusals = {}
        for row in rows.tolist() if answers.split and not answers.reasons else ():
            if reason := self.refusal(pairs.take(slice(row, row + 1))):
                refusals[row], broken[row] = reason, True
                break

        def detail(i: int) -> str:
            in_array = refusals.get(i) or f"gives {among[i]:.9g} km"
            return f"gives {alone[i]:.9g} km for scalars, but in an array {in_array}"

        return _Trial(tried, broken, detail)
