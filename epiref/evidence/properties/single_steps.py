"""Whether rounding in single precision accounts for the breach of a property."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.last_bit import RADIUS_KM, SINGLE, arccosine_shift_km, point_shift_km
from epiref.evidence.properties.trials import Trial
from epiref.evidence.rounding import Precision
from epiref.sampling.space import Lines
from epiref.search.record import Record

_STEP = 2 * SINGLE  # from one number to the next, as a share of it
# The error of a cosine. Near 180° a haversine, which is half of 1 − cos, doubles it.
_COSINE_ERROR_NEAR_0, _COSINE_ERROR_NEAR_180 = 2 * _STEP, 4 * _STEP
_PROBED_LINES, _PROBED_LENGTHS = 8, 16


@dataclass(frozen=True)
class SingleSteps:
    """What rounding can do to the distances of code in single precision.

    An arccosine loses kilometres near 0° and 180°, and a haversine near 180°. That loss is allowed
    only at an end where the code's answers were seen to move in such coarse steps.
    """

    record: Record
    coarse_near_0: bool = False
    coarse_near_180: bool = False

    @classmethod
    def measure(cls, record: Record, trial: Trial, precision: Precision) -> "SingleSteps":
        """Find the ends at which the steps are coarse, as far as that matters to the trial."""
        by_last_bits = cls(record).explains(trial)
        by_coarse_steps = cls(record, coarse_near_180=True).explains(trial)
        doubtful = trial.lines.take(by_coarse_steps & ~by_last_bits)
        return cls(record, precision.loses_short_lines, _moves_in_coarse_steps(record, doubtful))

    def explains(self, trial: Trial) -> Mask:
        """Which lines of the trial break the property by no more than rounding can."""
        if trial.gap_km is None:
            return trial.broken & trial.last_digits
        record, lines, others = self.record, trial.lines, trial.compared_with or trial.lines
        near_0 = _angle_rad(record, lines) < np.pi / 2
        coarse = np.where(near_0, self.coarse_near_0, self.coarse_near_180)
        allowed_km = _last_bits_km(record, lines) + _last_bits_km(record, others)
        allowed_km += np.where(coarse, _arccosine_loss_km(record, lines), 0)
        return trial.broken & (abs(trial.gap_km) <= allowed_km)

    def explanation(self, trial: Trial, row: int) -> str:
        """The sentence to add to the detail of a breach that rounding explains."""
        if trial.gap_km is None:
            return ""  # the detail of a direction already mentions its last digits
        one_row, others = slice(row, row + 1), trial.compared_with or trial.lines
        both = Lines.join([trial.lines.take(one_row), others.take(one_row)])
        if SingleSteps(self.record).explains(trial)[row]:
            cause = f"single precision holds {_describe_coarsest_step(self.record, both)}"
        else:
            loss = format_length(float(_arccosine_loss_km(self.record, both).max()), digits=2)
            cause = f"an arccosine or arcsine in single precision loses up to {loss}"
        gap = format_length(abs(float(trial.gap_km[row])), digits=2)
        return f". That is rounding: {gap} here, where {cause}"


def _last_bits_km(record: Record, lines: Lines) -> Floats:
    """What the last bits of each coordinate, of the sines and of the result do to one answer."""
    lon1, lon2 = _longitudes_as_given(record, lines)
    cos_lat = np.cos(np.radians(np.minimum(abs(lines.lat1), abs(lines.lat2))))
    east_deg = cos_lat * (abs(lon1) + abs(lon2) + abs(lon2 - lon1))
    coordinates_rad = np.radians(abs(lines.lat1) + abs(lines.lat2) + east_deg)
    return point_shift_km(_STEP, coordinates_rad + 1 + 2 * lines.distance_km / RADIUS_KM)


def _arccosine_loss_km(record: Record, lines: Lines) -> Floats:
    """The most by which the arccosines of two equal cosines can differ, after rounding."""
    angle = _angle_rad(record, lines)
    error = np.where(angle < np.pi / 2, _COSINE_ERROR_NEAR_0, _COSINE_ERROR_NEAR_180)
    return 2 * arccosine_shift_km(error, RADIUS_KM * np.sin(angle))


def _longitudes_as_given(record: Record, lines: Lines) -> Floats:
    """The longitudes of both ends in degrees, with the sign and the range that the code takes."""
    longitudes = np.array([lines.lon1, lines.lon2])
    calling = record.job.subject.method.calling
    if calling.west_positive:
        longitudes = -longitudes
    return longitudes % 360 if calling.longitudes == "0:360" else longitudes


def _angle_rad(record: Record, lines: Lines) -> Floats:
    return reference.central_angle_rad(record.job.space.ellipsoid, lines.pairs)


def _moves_in_coarse_steps(record: Record, lines: Lines) -> bool:
    """Whether the answers jump as these lines are slowly shortened, away from the antipode."""
    if not lines.size:
        return False
    nearest_the_antipode = np.argsort(-_arccosine_loss_km(record, lines))[:_PROBED_LINES]
    copies = lines.take(np.repeat(nearest_the_antipode, _PROBED_LENGTHS))
    loss_km = _arccosine_loss_km(record, copies)
    shares = np.resize(np.linspace(0.1, 2, _PROBED_LENGTHS), copies.size)
    length_km = copies.distance_km - shares * loss_km
    ellipsoid = record.job.space.ellipsoid
    pairs, _ = reference.direct(ellipsoid, copies.lat1, copies.lon1, copies.azimuth_deg, length_km)
    shortened = record.moved_to(copies, pairs)
    # The smallest step of a cosine is at least a sixteenth of the loss.
    least_jump_km = np.maximum(loss_km / 40, _last_bits_km(record, copies))
    miss = (record.values(shortened) - RADIUS_KM * _angle_rad(record, shortened)) / least_jump_km
    jumps = np.nan_to_num(abs(np.diff(miss.reshape(-1, _PROBED_LENGTHS), 2)))
    return bool(np.median((jumps > 1).sum(axis=1)) > 2)  # one jump may be a fault; steps recur


def _describe_coarsest_step(record: Record, lines: Lines) -> str:
    """Name the number that is rounded most, as in "a longitude past 128° in steps of 1.7 m"."""
    steps = [(float(point_shift_km(SINGLE)), "a sine or cosine")]
    for name, values, unit, km_per_unit in (
        ("longitude", _longitudes_as_given(record, lines), "°", KM_PER_DEGREE),
        ("latitude", np.array([lines.lat1, lines.lat2]), "°", KM_PER_DEGREE),
        ("distance", lines.distance_km, " km", 1.0),
    ):
        power = 2 ** np.floor(np.log2(max(abs(values).max(), 1)))
        steps.append((power * _STEP * km_per_unit, f"a {name} past {power:,.0f}{unit}"))
    step_km, number = max(steps)
    return f"{number} in steps of {format_length(step_km, digits=2)}"
