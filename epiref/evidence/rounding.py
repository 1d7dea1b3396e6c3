"""What the code's precision can show: how it rounds, and how far that can move an answer."""

from dataclasses import dataclass, replace

import numpy as np

from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.reference import RESOLUTION_KM
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes.model import MEAN_RADIUS_KM
from epiref.plugins.quantities import (
    Quantity,
)
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, Graded
from epiref.search.places import away_deg
from epiref.search.record import Record

_SINGLE, _DOUBLE = 2.0**-24, 2.0**-50  # the last bit; in double precision, with a model's own
_SHIFTS_DEG = 7.3e-5 * np.arange(1, 6)  # a few steps of single precision each
_SHORT_LINES = 24
_FINE_STEP, _MORE_PAIRS = 2e-3, 4096


@dataclass(frozen=True)
class Precision:
    is_direction: bool
    single: bool
    printed_step: float  # between the values that its digits allow, in km or degrees; or 0
    loses_short_lines: bool = True  # as an arccosine does

    def limit(self, lines: Lines) -> Floats:
        """The most that rounding can do to each answer."""
        last_bit = _SINGLE if self.single else _DOUBLE
        to_antipode_km = away_deg(-lines.lat1, lines.lon1 + 180, *lines[2:4]) * KM_PER_DEGREE
        gap_km = np.minimum(lines.distance_km, to_antipode_km)
        if not self.loses_short_lines:
            gap_km = np.minimum(np.maximum(lines.distance_km, 10_000), to_antipode_km)
        # A cosine that is off by a few last bits moves its arccosine by this much.
        blur = 24 * last_bit * MEAN_RADIUS_KM**2
        km = 24 * last_bit * MEAN_RADIUS_KM + blur / np.maximum(gap_km, np.sqrt(blur))
        km += RESOLUTION_KM
        if self.is_direction:  # which may be an arccosine too
            to_pole_km = (90 - np.maximum(abs(lines.lat1), abs(lines.lat2))) * KM_PER_DEGREE
            lever_km = np.minimum(np.minimum(lines.distance_km, to_antipode_km), to_pole_km)
            km = np.degrees(np.sqrt(4 * km / np.maximum(lever_km, 1e-9)))
        limit: Floats = km + self.printed_step
        return limit


def measure_precision(
    record: Record, quantity: Quantity, sample: Graded
) -> tuple[Precision, Floats]:
    """The code's precision, and the size of the rounding in each answer of a sample."""
    scale = record.job.subject.source(quantity).scales[quantity]
    as_returned = sample.value / scale
    step = _printed_step(as_returned) * scale
    precision = Precision(quantity.is_direction, False, float(step.max()))
    noise = step / 3 + 8 * _DOUBLE * (4 * abs(sample.value) + _least_noise(quantity, sample.lines))
    if not (_gives_singles(as_returned) or _takes_singles(record, quantity, sample, step)):
        return precision, noise
    # Its constants are rounded too, which scales every answer alike.
    noise = noise + _scatter(record, quantity, sample) + 4 * _SINGLE * abs(sample.value)
    loses = quantity.is_direction or _loses_short_lines(record, quantity, sample)
    return replace(precision, single=True, loses_short_lines=loses), noise


def _least_noise(quantity: Quantity, lines: Lines) -> Floats:
    """For each last bit: an arccosine's, or what that is worth as a direction."""
    km = MEAN_RADIUS_KM**2 / np.clip(lines.distance_km, 1e-3, MEAN_RADIUS_KM)
    return np.degrees(km / np.maximum(lines.distance_km, 1e-3)) if quantity.is_direction else km


def _printed_step(raw: Floats) -> Floats:
    """The last digit of each number, if all have few decimals or few significant digits."""
    steps = [np.full(len(raw), 10.0**-decimals) for decimals in range(10)]
    first_digit = 10 ** np.floor(np.log10(np.maximum(abs(raw), 1e-30)))
    steps += [first_digit * 10.0**-digits for digits in range(2, 10)]
    whole = (step for step in steps if (abs(raw / step - np.rint(raw / step)) < 0.01).all())
    return min(whole, key=lambda step: -np.median(step), default=np.zeros(len(raw)))


def _gives_singles(raw: Floats) -> bool:
    same = abs(raw.astype(np.float32) - raw) <= 1e-15 * abs(raw)
    coarse = np.mean(raw * 64 == np.rint(raw * 64)) > 0.9  # whole numbers are single too
    return bool(same.mean() > 0.9 and not coarse)


def _takes_singles(record: Record, quantity: Quantity, sample: Graded, step: Floats) -> bool:
    """Whether it gives the same for coordinates cut to single precision, in degrees or radians.

    Code that rounds them more coarsely would too, so it must also notice a few steps of that size.
    """
    if step.max() > _FINE_STEP:  # few of its answers would change at all, so ask for more
        sample = record.grade(record.ordinary.take(slice(_MORE_PAIRS)), quantity).graded.answered()
        step = np.full(sample.size, np.median(step))
    pairs = sample.lines.pairs
    for unit in (1.0, np.pi / 180):
        cut = Pairs(*((x * unit).astype(np.float32).astype(float) / unit for x in pairs))
        if _share_noticed(record, quantity, sample, step, cut) < 0.02:
            steps = (
                x * (1 + sign * 6 * _SINGLE) for x, sign in zip(pairs, (1, 1, -1, -1), strict=True)
            )
            return _share_noticed(record, quantity, sample, step, Pairs(*steps)) > 0.25
    return False


def _share_noticed(
    record: Record, quantity: Quantity, sample: Graded, printed_step: Floats, moved: Pairs
) -> float:
    """How many answers change with the pairs, over how many should; NaN if too few should."""
    batch = _grade_moved(record, quantity, sample.lines, moved)
    true_change = np.nan_to_num(abs(batch.spread(batch.graded.truth) - sample.truth))
    expected = np.minimum(true_change / np.maximum(printed_step, 1e-9), 1).sum()
    changed = (abs(batch.spread(batch.graded.value) - sample.value) > 1e-10).sum()
    return float(changed / expected) if expected > 10 else np.nan


def _grade_moved(record: Record, quantity: Quantity, lines: Lines, pairs: Pairs) -> Batch:
    lat1, lat2 = np.clip(pairs.lat1, -90, 90), np.clip(pairs.lat2, -90, 90)
    in_range = Pairs(lat1, turn_deg(pairs.lon1), lat2, turn_deg(pairs.lon2))
    return record.grade(record.moved_to(lines, in_range), quantity)


def _scatter(record: Record, quantity: Quantity, sample: Graded) -> Floats:
    """How much each error varies as its line is shifted by metres, which only rounding notices."""
    lines = Lines.join([sample.lines] * len(_SHIFTS_DEG))
    shifts = np.repeat(_SHIFTS_DEG, sample.size)
    batch = _grade_moved(record, quantity, lines, Pairs(*(x + shifts for x in lines.pairs)))
    errors = batch.spread(batch.graded.error).reshape(-1, sample.size)
    change = np.nan_to_num(quantity.difference(errors, sample.error))
    scatter: Floats = np.sqrt(np.mean(change**2, axis=0) / 2)
    return scatter


def _loses_short_lines(record: Record, quantity: Quantity, sample: Graded) -> bool:
    """An arccosine scatters by tens of metres on lines of 100 km, and any other form by one."""
    space = record.job.space
    if record.job.source.searchable and lengths_km(space):
        lines = short_lines(space, 0, _SHORT_LINES, 0, _SHORT_LINES)
        sample = Graded.join([sample, record.grade(lines, quantity).graded.answered()])
    shortest = sample.take(np.argsort(sample.lines.distance_km)[:_SHORT_LINES])
    return bool(np.percentile(_scatter(record, quantity, shortest), 75) > 0.0015)
