"""Properties that any distance has, whatever its accuracy. Each is judged apart from the verdict.

To add one, write a test of some lines that gives a `_Trial`, and list it in `_PROPERTIES`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats, Mask, Pair, Pairs, point_pair, turn_deg, wrap
from epiref.evidence.findings import Example, Property, Witness
from epiref.plugins.signature import ANGLES, Quantity
from epiref.running.calling import PythonCaller
from epiref.sampling.space import Lines
from epiref.search.record import Record
from epiref.search.shrink import shrink

# An arccosine in double precision is off by up to 0.14 m at either end of its range.
TOLERANCE_KM = 1e-3
_LIMIT_KM = TOLERANCE_KM * (1 + 1e-6)  # output printed to the metre may differ by just one
_TOLERANCE_DEG = 1e-9
_SCALAR_PAIRS = 1024


@dataclass(frozen=True)
class _Trial:
    """A property tried on lines: which could be tried, which broke it, and how to say so."""

    tried: Mask
    broken: Mask
    detail: Callable[[int], str]


def properties(record: Record, single_precision: bool) -> tuple[Property, ...]:
    """Every property but `answers-everywhere`. One that no pair can test is left out."""
    found = (_judged(record, name, *how) for name, how in _PROPERTIES.items())
    return tuple(filter(None, found))


def answers_everywhere(unanswered: Witness | None) -> Property:
    example = _example(unanswered.pair, unanswered.reason or "") if unanswered else None
    return Property("answers-everywhere", example is None, example)


def _judged(
    record: Record,
    name: str,
    lines_for: Callable[[Record], Lines | None],
    test: Callable[[Record, Lines], _Trial],
) -> Property | None:
    lines = lines_for(record)
    if lines is None:
        return None
    trial = test(record, lines)
    if not trial.broken.any():
        return Property(name, True, None) if trial.tried.any() else None
    first = int(trial.broken.argmax())
    model = lines.take(slice(first, first + 1))
    pair = shrink(model.pairs.row(0), lambda x: test(record, record.moved_to(model, x)).broken)
    again = test(record, record.moved_to(model, Pairs.of([pair])))
    if again.broken[0]:
        return Property(name, False, _example(pair, again.detail(0)))
    return Property(name, False, _example(model.pairs.row(0), trial.detail(first)))


def _example(pair: Pair, detail: str) -> Example:
    return Example(lat1=pair[0], lon1=pair[1], lat2=pair[2], lon2=pair[3], detail=detail)


def _ask(
    record: Record, lines: Lines, among: Mask | bool = True, quantity: Quantity | None = None
) -> tuple[Floats, Mask]:
    """The method's values, and which were tried. Outside the domain it owes no answer."""
    tried, values = record.job.space.holds(lines) & among, np.full(lines.size, np.nan)
    batch = record.grade(lines.take(tried), quantity)
    values[tried] = batch.spread(batch.graded.value)
    tried[tried] = batch.tried
    return values, tried


def _gives(record: Record, value: float) -> str:
    unit = "°" if record.job.quantity in ANGLES else " km"
    return "gives no answer" if np.isnan(value) else f"gives {value:.9g}{unit}"


# The lines that a property is tried on, or None where it does not apply.


def _any_lines(record: Record) -> Lines:
    return record.assorted


def _for_distance(record: Record) -> Lines | None:
    return record.assorted if record.job.quantity == "distance" else None


def _coincident(record: Record) -> Lines | None:
    lines = _for_distance(record)
    return lines and record.moved_to(lines, Pairs(lines.lat1, lines.lon1, lines.lat1, lines.lon1))


def _on_a_binary_grid(record: Record) -> Lines | None:
    """Longitudes that a shift does not round."""
    lines = _for_distance(record)
    if lines is None:
        return None
    lon1, lon2 = (np.round(lon * 2**40) / 2**40 for lon in (lines.lon1, lines.lon2))
    return record.moved_to(lines, Pairs(lines.lat1, lon1, lines.lat2, lon2))


def _a_few(record: Record) -> Lines:
    count = 32 if record.job.subject.method.built_in else _SCALAR_PAIRS
    return record.assorted.take(np.linspace(0, record.assorted.size - 1, count).astype(int))


def _for_python(record: Record) -> Lines | None:
    subject = record.job.subject
    if not isinstance(subject.caller, PythonCaller):
        return None
    return record.assorted if subject.speed == "vectorised" else _a_few(record)


def _for_both_styles(record: Record) -> Lines | None:
    subject = record.job.subject
    return _a_few(record) if subject.sources[0].other or subject.method.built_in else None


# The tests.


def _zero(record: Record, lines: Lines) -> _Trial:
    km, tried = _ask(record, lines, (lines.lat1 == lines.lat2) & (lines.lon1 == lines.lon2))
    return _Trial(tried, tried & ~(abs(km) <= _LIMIT_KM), lambda i: _gives(record, km[i]))


def _non_negative(record: Record, lines: Lines) -> _Trial:
    km, _ = _ask(record, lines)
    return _Trial(np.isfinite(km), km < -_LIMIT_KM, lambda i: _gives(record, km[i]))


def _same_at(record: Record, lines: Lines, moved: Pairs) -> _Trial:
    after, _ = _ask(record, record.moved_to(lines, moved))
    before, _ = _ask(record, lines, np.isfinite(after))

    def detail(i: int) -> str:
        return f"gives {before[i]:.9g} km, but {after[i]:.9g} km at {point_pair(moved.row(i), 10)}"

    return _Trial(np.isfinite(before), abs(after - before) > _LIMIT_KM, detail)


def _symmetric(record: Record, lines: Lines) -> _Trial:
    return _same_at(record, lines, lines.pairs.swapped())


def _same_when_shifted(record: Record, lines: Lines) -> _Trial:
    width = record.job.space.domain.longitudes[1]
    shifts = np.array([90.0, -135.0, 180.0, 37.0])
    if width < 360:
        shifts = np.array([1.0, -0.5]) * 2 ** np.floor(np.log2(width / 3))
    shift = shifts[lines.lat1.astype(int) % len(shifts)]
    shifted = Pairs(lines.lat1, wrap(lines.lon1 + shift), lines.lat2, wrap(lines.lon2 + shift))
    return _same_at(record, lines, shifted)


def _same_when_mirrored(record: Record, lines: Lines) -> _Trial:
    mirrored = Pairs(0.0 - lines.lat1, lines.lon1, 0.0 - lines.lat2, lines.lon2)
    return _same_at(record, lines, mirrored)


def _in_style(record: Record, style: str, lines: Lines) -> Lines:
    return lines.in_style(other=record.job.subject.caller.style != style)


def _inputs_unchanged(record: Record, lines: Lines) -> _Trial:
    inside, broken = record.job.space.holds(lines), np.zeros(lines.size, dtype=bool)
    source, arrays = record.job.subject.sources[0], _in_style(record, "arrays", lines)
    takes_arrays = any(x and x.style == "arrays" for x in (source.caller, source.other))
    rows = np.flatnonzero(inside)
    if takes_arrays and record.grade(arrays.take(rows)).mutated:  # floats cannot change
        while len(rows) > 1:
            half = rows[: len(rows) // 2]
            rows = half if record.grade(arrays.take(half)).mutated else rows[len(half) :]
        broken[rows] = True
    return _Trial(inside, broken, lambda i: "writes to the arrays that it is given")


def _scalar_equals_array(record: Record, lines: Lines) -> _Trial:
    job = record.job
    among, tried = _ask(record, _in_style(record, "arrays", lines))
    if job.subject.method.built_in:  # `epiref.distance` hands it a scalar as an array of one
        ones = (lines.take(slice(i, i + 1)) for i in range(lines.size))
        alone = np.concatenate([_ask(record, line)[0] for line in ones])
    else:
        alone, tried = _ask(record, _in_style(record, "scalars", lines), tried)
    gap = turn_deg(alone - among) if job.quantity in ANGLES else alone - among
    broken = abs(gap) > min(_LIMIT_KM, job.bound.absolute if job.bound else 1)
    if not job.subject.method.built_in:
        broken |= np.isnan(alone) != np.isnan(among)

    def detail(i: int) -> str:
        return f"{_gives(record, alone[i])} for scalars, but in an array {_gives(record, among[i])}"

    return _Trial(tried & (np.isfinite(alone) | np.isfinite(among)), tried & broken, detail)


def _azimuth_range(record: Record, lines: Lines) -> _Trial:
    given = [quantity for quantity in ANGLES if quantity in record.job.quantities]
    degrees = np.reshape([_ask(record, lines, quantity=q)[0] for q in given], (-1, lines.size))
    middle = np.array([0.0 if _runs_from_minus_180(record, q) else 180.0 for q in given])
    outside = abs(degrees - middle[:, None]) > 180 + _TOLERANCE_DEG

    def detail(i: int) -> str:
        row = int(outside[:, i].argmax())
        return (
            f"gives the {given[row]} {degrees[row, i]:.6g}°, so its range is neither 0° to "
            "360° nor −180° to 180°"
        )

    return _Trial(np.isfinite(degrees).any(axis=0), outside.any(axis=0), detail)


def _runs_from_minus_180(record: Record, quantity: Quantity) -> bool:
    """Whether more of its directions fit −180° to 180° than fit 0° to 360°."""
    degrees, _ = _ask(record, record.assorted, quantity=quantity)
    return bool((degrees < -_TOLERANCE_DEG).sum() > (degrees > 180 + _TOLERANCE_DEG).sum())


_PROPERTIES = {
    "zero-at-same-point": (_coincident, _zero),
    "non-negative": (_for_distance, _non_negative),
    "symmetric": (_for_distance, _symmetric),
    "longitude-shift": (_on_a_binary_grid, _same_when_shifted),
    "hemisphere-mirror": (_for_distance, _same_when_mirrored),
    "inputs-unchanged": (_for_python, _inputs_unchanged),
    "scalar-equals-array": (_for_both_styles, _scalar_equals_array),
    "azimuth-range": (_any_lines, _azimuth_range),
}
NAMES = ("answers-everywhere", *_PROPERTIES)
