"""Measuring how code rounds: in single or double precision, and to how many printed digits."""

from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.reference import RESOLUTION_KM
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.last_bit import (
    DOUBLE,
    RADIUS_KM,
    SINGLE,
    arccosine_shift_km,
    direction_shift_deg,
    point_shift_km,
)
from epiref.plugins.quantities import DESTINATION, Quantity
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded
from epiref.search.places import away_deg
from epiref.search.record import Record

# The model that is fitted to the code works in double precision too, and adds its own rounding.
_DOUBLE_WITH_MODEL = 8 * DOUBLE
_MOST_LAST_BITS = 24  # that a whole formula is taken to lose
_SHIFTS_DEG = 7.3e-5 * np.arange(1, 6)  # a few steps of single precision each
_SHORT_LINES = 24
_COARSE_PRINTED_STEP = 2e-3  # km or degrees
_PAIRS_FOR_COARSE_OUTPUT = 4096
# On lines of 100 km an arccosine scatters by tens of metres, and any other form by about one.
_ARCCOSINE_SCATTER_KM = 0.0015


@dataclass(frozen=True)
class Precision:
    """How the code rounds one quantity."""

    is_direction: bool
    single: bool
    printed_step: float  # between the values that its digits allow, in km or degrees; or 0
    loses_short_lines: bool = True  # as an arccosine does

    def limit(self, lines: Lines) -> Floats:
        """The most that rounding can do to the answer for each line, in km or degrees."""
        error = _MOST_LAST_BITS * (SINGLE if self.single else _DOUBLE_WITH_MODEL)
        to_antipode_km = away_deg(-lines.lat1, lines.lon1 + 180, *lines[2:4]) * KM_PER_DEGREE
        gap_km = np.minimum(lines.distance_km, to_antipode_km)
        if not self.loses_short_lines:
            gap_km = np.minimum(np.maximum(lines.distance_km, 10_000), to_antipode_km)
        shift: Floats = point_shift_km(error) + arccosine_shift_km(error, gap_km) + RESOLUTION_KM
        if self.is_direction:
            to_pole_km = (90 - np.maximum(abs(lines.lat1), abs(lines.lat2))) * KM_PER_DEGREE
            lever_km = np.minimum(np.minimum(lines.distance_km, to_antipode_km), to_pole_km)
            shift = direction_shift_deg(4 * shift, np.maximum(lever_km, 1e-9), by_arccosine=True)
        limit: Floats = shift + self.printed_step
        return limit


def measure_precision(
    record: Record, quantity: Quantity, sample: Graded, *, is_single: bool = False
) -> tuple[Precision, Floats]:
    """Find the code's precision, and the size of the rounding in each answer of a sample.

    `is_single` says that single precision is known already, as from `rounds_inside`.
    """
    scale = record.job.subject.source(quantity).scales[quantity]
    as_returned = sample.value / scale
    if quantity == DESTINATION:  # its value is worked out from the point, which has the digits
        in_radians = record.job.subject.method.calling.angles == "rad"
        lat, _ = record.job.subject.destinations(sample.lines.columns)
        as_returned = np.radians(lat) if in_radians else lat
        scale = np.sqrt(2) * (RADIUS_KM if in_radians else KM_PER_DEGREE)
    step = _printed_step(as_returned) * scale
    precision = Precision(quantity.is_direction, single=False, printed_step=float(step.max()))

    error, length_km = 8 * _DOUBLE_WITH_MODEL, np.maximum(sample.lines.distance_km, 1e-3)
    shift = arccosine_shift_km(error, np.minimum(length_km, RADIUS_KM))
    if quantity.is_direction:
        shift = direction_shift_deg(shift, length_km, by_arccosine=False)
    noise = step / 3 + (4 * error * abs(sample.value) + shift)
    is_single = is_single or _returns_singles(as_returned)
    if not (is_single or _takes_singles(record, quantity, sample, step)):
        return precision, noise

    # The code's constants are rounded too, which scales every answer alike.
    noise = noise + _scatter(record, quantity, sample) + 4 * SINGLE * abs(sample.value)
    loses_short_lines = quantity.is_direction or _loses_short_lines(record, quantity, sample)
    return replace(precision, single=True, loses_short_lines=loses_short_lines), noise


def rounds_inside(
    record: Record, quantity: Quantity, precision: Precision, sample: Graded, misses: Floats
) -> bool:
    """Tell whether a model's misses come from single precision in the middle of a calculation.

    Such code takes and returns doubles. Its answers jitter by as much as the model misses them,
    even for coordinates with few decimals. Unlike that of a printed digit, the size of the jitter
    changes with the length of the line.
    """
    limit = replace(precision, single=True).limit(sample.lines)
    if quantity.is_direction or np.median(abs(misses) / limit) > 1:
        return False
    lines = Lines.join([sample.lines] * 5)
    lat1, lon1, lat2, lon2 = (column.round(4) for column in lines.pairs)
    shifts = np.repeat(1e-3 * np.arange(5), sample.size)
    shifted = Pairs(lat1 - shifts, lon1 - shifts, lat2 + shifts, lon2 + shifts)
    batch = _grade_moved(record, quantity, lines, shifted)
    errors = batch.spread(batch.graded.error).reshape(5, sample.size)
    # A fourth difference takes out all that is smooth, and multiplies the rest by √70.
    jitter = np.nan_to_num(abs(np.diff(errors, 4, axis=0)[0])) / np.sqrt(70)
    is_as_large = np.median(jitter) > 0.3 * np.median(abs(misses))
    is_last_bit = np.median(jitter / sample.truth) > SINGLE / 20
    short, *_, long = map(np.mean, np.array_split(jitter[np.argsort(sample.truth)], 4))
    is_not_decimal = max(short, long) > 1.6 * min(short, long)
    if quantity == DESTINATION:  # a point's last bit does not grow with the line
        is_not_decimal = not precision.printed_step
    return bool(is_as_large and is_last_bit and is_not_decimal)


def _printed_step(values: Floats) -> Floats:
    """The size of each value's last digit, if all have few decimals or digits; otherwise zeros."""
    steps = [np.full(len(values), 10.0**-decimals) for decimals in range(10)]
    first_digit = 10 ** np.floor(np.log10(np.maximum(abs(values), 1e-30)))
    steps += [first_digit * 10.0**-digits for digits in range(2, 10)]
    fitting = (step for step in steps if (abs(values / step - np.rint(values / step)) < 0.01).all())
    return max(fitting, key=lambda step: np.median(step), default=np.zeros(len(values)))


def _returns_singles(values: Floats) -> bool:
    """Whether the values fit in single precision, and not merely by being round numbers."""
    fits_in_single = abs(values.astype(np.float32) - values) <= 1e-15 * abs(values)
    is_round = values * 64 == np.rint(values * 64)
    return bool(fits_in_single.mean() > 0.9 and is_round.mean() <= 0.9)


def _takes_singles(record: Record, quantity: Quantity, sample: Graded, step: Floats) -> bool:
    """Whether the code cuts its coordinates to single precision, in degrees or in radians.

    Such code gives the same answers for coordinates that are already cut. So would code that
    rounds them more coarsely, and therefore it must also notice a move of a few last bits.
    """
    if step.max() > _COARSE_PRINTED_STEP:  # few answers would change at all, so ask for more
        lines = record.ordinary.take(slice(_PAIRS_FOR_COARSE_OUTPUT))
        sample = record.grade(lines, quantity).graded.answered()
        step = np.full(sample.size, np.median(step))

    def share_noticed(moved: Pairs) -> float:
        """How many answers change, over how many should; NaN if too few should."""
        batch = _grade_moved(record, quantity, sample.lines, moved)
        true_change = np.nan_to_num(abs(batch.spread(batch.graded.truth) - sample.truth))
        expected = np.minimum(true_change / np.maximum(step, 1e-9), 1).sum()
        changed = (abs(batch.spread(batch.graded.value) - sample.value) > 1e-10).sum()
        return float(changed / expected) if expected > 10 else np.nan

    lat1, lon1, lat2, lon2 = pairs = sample.lines.pairs
    more, less = 1 + 6 * SINGLE, 1 - 6 * SINGLE
    for unit in (1.0, np.pi / 180):
        cut = Pairs(*((column * unit).astype(np.float32).astype(float) / unit for column in pairs))
        if share_noticed(cut) < 0.02:
            return share_noticed(Pairs(lat1 * more, lon1 * more, lat2 * less, lon2 * less)) > 0.25
    return False


def _loses_short_lines(record: Record, quantity: Quantity, sample: Graded) -> bool:
    """Whether the answers for the shortest lines scatter as those of an arccosine do."""
    space = record.job.space
    if record.job.source.searchable and lengths_km(space):
        lines = short_lines(space, 0, _SHORT_LINES, 0, _SHORT_LINES)
        sample = Graded.join([sample, record.grade(lines, quantity).graded.answered()])
    shortest = sample.take(np.argsort(sample.lines.distance_km)[:_SHORT_LINES])
    return bool(np.percentile(_scatter(record, quantity, shortest), 75) > _ARCCOSINE_SCATTER_KM)


def _scatter(record: Record, quantity: Quantity, sample: Graded) -> Floats:
    """How much each error varies as its line is shifted by metres, which only rounding notices."""
    lines = Lines.join([sample.lines] * len(_SHIFTS_DEG))
    shifts = np.repeat(_SHIFTS_DEG, sample.size)
    shifted = Pairs(*(column + shifts for column in lines.pairs))
    batch = _grade_moved(record, quantity, lines, shifted)
    errors = batch.spread(batch.graded.error).reshape(-1, sample.size)
    change = np.nan_to_num(quantity.difference(errors, sample.error))
    # A gross mistake makes the error change steadily too. Where that dominates, leave it out.
    steady = np.outer(_SHIFTS_DEG, _SHIFTS_DEG @ change) / (_SHIFTS_DEG @ _SHIFTS_DEG)
    squares = np.minimum(np.mean(change**2, axis=0), 25 * np.mean((change - steady) ** 2, axis=0))
    scatter: Floats = np.sqrt(squares / 2)
    return scatter


def _grade_moved(record: Record, quantity: Quantity, lines: Lines, pairs: Pairs) -> Batch:
    """Grade the lines with their ends moved to `pairs`, which are first brought into range."""
    lat1, lat2 = np.clip(pairs.lat1, -90, 90), np.clip(pairs.lat2, -90, 90)
    in_range = Pairs(lat1, turn_deg(pairs.lon1), lat2, turn_deg(pairs.lon2))
    return record.grade(record.moved_to(lines, in_range), quantity)
