"""Laws that any distance keeps, whatever its accuracy. Each is judged apart from the verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pair, Pairs, point_pair, turn_deg, wrap
from epiref.evidence.findings import Example, Property, Witness
from epiref.plugins.signature import ANGLES, Quantity
from epiref.running.calling import PythonCaller
from epiref.sampling.space import Lines
from epiref.search.record import Record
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


_Law = Callable[[Lines], _Trial]


def properties(record: Record) -> tuple[Property, ...]:
    """Every law that applies but the first. One that no pair can test is left out."""
    laws, lines = _Laws(record), record.assorted
    found = []
    if record.job.quantity == "distance":
        found = [
            laws.judge("zero-at-same-point", laws.zero, record.like(lines, Pairs(*lines[:2] * 2))),
            laws.judge("non-negative", laws.non_negative, lines),
            laws.judge("symmetric", laws.unmoved_by(Pairs.swapped), lines),
            laws.longitude_shift(lines),
            laws.judge("hemisphere-mirror", laws.unmoved_by(_north_south), lines),
        ]
    found += [*laws.of_arrays(lines), laws.judge("azimuth-range", laws.azimuth_range, lines)]
    return tuple(filter(None, found))


def answers_everywhere(unanswered: Witness | None) -> Property:
    example = _example(unanswered.pair, unanswered.reason or "") if unanswered else None
    return Property("answers-everywhere", example is None, example)


def _example(pair: Pair, detail: str) -> Example:
    return Example(lat1=pair[0], lon1=pair[1], lat2=pair[2], lon2=pair[3], detail=detail)


def _north_south(pairs: Pairs) -> Pairs:
    return pairs._replace(lat1=0.0 - pairs.lat1, lat2=0.0 - pairs.lat2)


@dataclass(frozen=True)
class _Laws:
    record: Record

    def judge(self, name: str, law: _Law, lines: Lines) -> Property | None:
        trial = law(lines)
        if not trial.broken.any():
            return Property(name, True, None) if trial.tried.any() else None
        first = int(trial.broken.argmax())
        model = lines.take(slice(first, first + 1))
        pair = shrink(model.pairs.row(0), lambda x: law(self.record.like(model, x)).broken)
        if (again := law(self.record.like(model, Pairs.of([pair])))).broken[0]:
            return Property(name, False, _example(pair, again.detail(0)))
        return Property(name, False, _example(model.pairs.row(0), trial.detail(first)))

    def ask(
        self, lines: Lines, among: Mask | bool = True, quantity: Quantity | None = None
    ) -> tuple[Floats, Mask]:
        """The method's values, and which were tried. Outside the domain it owes no answer."""
        tried, values = self.record.job.space.holds(lines) & among, np.full(lines.size, np.nan)
        batch = self.record.grade(lines.take(tried), quantity)
        values[tried] = batch.spread(batch.graded.value)
        tried[tried] = batch.tried
        return values, tried

    def zero(self, lines: Lines) -> _Trial:
        km, tried = self.ask(lines, (lines.lat1 == lines.lat2) & (lines.lon1 == lines.lon2))
        return _Trial(tried, tried & ~(abs(km) <= _LIMIT_KM), lambda i: self._gives(km[i]))

    def _gives(self, value: float) -> str:
        unit = "°" if self.record.job.quantity in ANGLES else " km"
        return "gives no answer" if np.isnan(value) else f"gives {value:.9g}{unit}"

    def non_negative(self, lines: Lines) -> _Trial:
        km, _ = self.ask(lines)
        return _Trial(np.isfinite(km), km < -_LIMIT_KM, lambda i: self._gives(km[i]))

    def unmoved_by(self, move: Callable[[Pairs], Pairs]) -> _Law:
        def law(lines: Lines) -> _Trial:
            moved = move(lines.pairs)
            after, _ = self.ask(self.record.like(lines, moved))
            before, _ = self.ask(lines, np.isfinite(after))
            return _Trial(
                np.isfinite(before),
                abs(after - before) > _LIMIT_KM,
                lambda i: (
                    f"gives {before[i]:.9g} km, but {after[i]:.9g} km at "
                    f"{point_pair(moved.row(i), 10)}"
                ),
            )

        return law

    def longitude_shift(self, lines: Lines) -> Property | None:
        """Longitudes are first put on a binary grid, so that the shift itself rounds nothing."""
        width = self.record.job.space.domain.longitudes[1]

        def snap(lon: Floats) -> Floats:
            return np.round(lon * 2**40) / 2**40

        def move(pairs: Pairs) -> Pairs:
            options = np.array([90.0, -135.0, 180.0, 37.0] if width == 360 else [1.0, -0.5])
            by = options[pairs.lat1.astype(int) % len(options)]
            by *= 1 if width == 360 else 2 ** np.floor(np.log2(width / 3))
            return pairs._replace(lon1=wrap(pairs.lon1 + by), lon2=wrap(pairs.lon2 + by))

        exact = lines.pairs._replace(lon1=snap(lines.lon1), lon2=snap(lines.lon2))
        return self.judge("longitude-shift", self.unmoved_by(move), self.record.like(lines, exact))

    @cached_property
    def _lowest_deg(self) -> dict[Quantity, float]:
        """Where each direction's range starts: at 0°, or at −180° if more fit that convention."""
        lowest = {}
        for quantity in (q for q in ANGLES if q in self.record.job.quantities):
            degrees, _ = self.ask(self.record.assorted, quantity=quantity)
            signed = (degrees < -_TOLERANCE_DEG).sum() > (degrees > 180 + _TOLERANCE_DEG).sum()
            lowest[quantity] = -180.0 if signed else 0.0
        return lowest

    def azimuth_range(self, lines: Lines) -> _Trial:
        given, lowest = list(self._lowest_deg), np.array(list(self._lowest_deg.values()))
        degrees = np.reshape([self.ask(lines, quantity=q)[0] for q in given], (-1, lines.size))
        out = abs(degrees - lowest[:, None] - 180) > 180 + _TOLERANCE_DEG

        def detail(i: int) -> str:
            row = int(out[:, i].argmax())
            return (
                f"gives the {given[row]} {degrees[row, i]:.6g}°, so its range is neither 0° to "
                "360° nor −180° to 180°"
            )

        return _Trial(np.isfinite(degrees).any(axis=0), out.any(axis=0), detail)

    def of_arrays(self, lines: Lines) -> list[Property | None]:
        """The two laws about arrays."""
        subject = self.record.job.subject
        caller, other = subject.caller, subject.sources[0].other
        if not isinstance(caller, PythonCaller):
            return []
        if "arrays" not in (caller.style, other and other.style):
            return [Property("inputs-unchanged", True, None)]  # it gets floats, which cannot change
        count = 32 if subject.method.built_in else _SCALAR_PAIRS
        some = lines.take(np.linspace(0, lines.size - 1, count).astype(int))
        many = lines if subject.speed == "vectorised" else some
        found = [self.judge("inputs-unchanged", self.unchanged, many)]
        if other or subject.method.built_in:
            found.append(self.judge("scalar-equals-array", self.equal, some))
        return found

    def _as(self, style: str, lines: Lines) -> Lines:
        return lines.in_style(other=self.record.job.subject.caller.style != style)

    def unchanged(self, lines: Lines) -> _Trial:
        inside, arrays = self.record.job.space.holds(lines), self._as("arrays", lines)
        broken, rows = np.zeros(lines.size, dtype=bool), np.flatnonzero(inside)
        if self.record.grade(arrays.take(rows)).mutated:
            while len(rows) > 1:
                half = rows[: len(rows) // 2]
                rows = half if self.record.grade(arrays.take(half)).mutated else rows[len(half) :]
            broken[rows] = True
        return _Trial(inside, broken, lambda i: "writes to the arrays that it is given")

    def equal(self, lines: Lines) -> _Trial:
        job = self.record.job
        among, tried = self.ask(self._as("arrays", lines))
        if job.subject.method.built_in:  # `epiref.distance` hands it a scalar as an array of one
            alone = np.concatenate(
                [self.ask(lines.take(slice(i, i + 1)))[0] for i in range(lines.size)]
            )
        else:
            alone, tried = self.ask(self._as("scalars", lines), tried)
        gap = turn_deg(alone - among) if job.quantity in ANGLES else alone - among
        broken = abs(gap) > min(_LIMIT_KM, job.bound.absolute if job.bound else 1)
        if job.revision > 1 and not job.subject.method.built_in:
            broken |= np.isnan(alone) != np.isnan(among)
        return _Trial(
            tried & (np.isfinite(alone) | np.isfinite(among)),
            tried & broken,
            lambda i: (
                f"{self._gives(alone[i])} for scalars, but in an array {self._gives(among[i])}"
            ),
        )
