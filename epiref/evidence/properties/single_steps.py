"""Whether single precision accounts for the breach of a property."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.properties.trials import Trial
from epiref.evidence.rounding import Precision
from epiref.sampling.space import Lines
from epiref.search.record import Record

_EPSILON = float(np.finfo(np.float32).eps)
_RADIUS_KM = float(np.degrees(KM_PER_DEGREE))
# The error of a cosine. Near 180° a haversine, which is half of 1 − cos, doubles it.
_COSINE_ERROR_NEAR_0, _COSINE_ERROR_NEAR_180 = 4 * _EPSILON, 8 * _EPSILON
_PROBED_LINES, _PROBED_LENGTHS = 8, 16

_length = partial(format_length, digits=2)


@dataclass(frozen=True)
class SingleSteps:
    """What rounding can do to the distances of code in single precision.

    An arccosine loses kilometres near 0° and 180°, and a haversine near 180°. That is allowed
    only at an end where the code's answers were seen to move in such steps.
    """

    record: Record
    coarse_near_0: bool = False
    coarse_near_180: bool = False

    @classmethod
    def seen_in(cls, record: Record, trial: Trial, precision: Precision) -> "SingleSteps":
        by_last_bits = cls(record).explains(trial)
        by_coarse_steps = cls(record, coarse_near_180=True).explains(trial)
        lines = trial.lines.take(by_coarse_steps & ~by_last_bits)
        return cls(record, precision.loses_short_lines, _moves_in_coarse_steps(record, lines))

    def explains(self, trial: Trial) -> Mask:
        if trial.gap_km is None:
            return trial.broken & trial.last_digits
        record, lines = self.record, trial.lines
        near_0 = _angle_rad(record, lines) < np.pi / 2
        coarse = np.where(near_0, self.coarse_near_0, self.coarse_near_180)
        allowed_km = _last_bits_km(record, lines) + _last_bits_km(record, _other_lines(trial))
        allowed_km += np.where(coarse, _arccosine_loss_km(record, lines), 0)
        return trial.broken & (abs(trial.gap_km) <= allowed_km)

    def words(self, trial: Trial, row: int) -> str:
        """What to add to the detail of a breach that it explains."""
        if trial.gap_km is None:
            return ""  # a direction's own detail tells of its last digits
        both = Lines.join(x.take(slice(row, row + 1)) for x in (trial.lines, _other_lines(trial)))
        if SingleSteps(self.record).explains(trial)[row]:
            cause = f"single precision holds {_coarsest_step(self.record, both)}"
        else:
            lost_km = float(_arccosine_loss_km(self.record, both).max())
            cause = f"an arccosine or arcsine in single precision loses up to {_length(lost_km)}"
        return f". That is rounding: {_length(abs(float(trial.gap_km[row])))} here, where {cause}"


def _last_bits_km(record: Record, lines: Lines) -> Floats:
    """What the last bits of each coordinate, of the sines and of the result do to one answer."""
    lon1, lon2 = _longitudes_given(record, lines)
    narrowing = np.cos(np.radians(np.minimum(abs(lines.lat1), abs(lines.lat2))))
    east_deg = narrowing * (abs(lon1) + abs(lon2) + abs(lon2 - lon1))
    coordinates_km: Floats = KM_PER_DEGREE * (abs(lines.lat1) + abs(lines.lat2) + east_deg)
    return _EPSILON * (coordinates_km + _RADIUS_KM + 2 * lines.distance_km)


def _other_lines(trial: Trial) -> Lines:
    return trial.compared_with or trial.lines


def _longitudes_given(record: Record, lines: Lines) -> Floats:
    longitudes = np.array([lines.lon1, lines.lon2])
    calling = record.job.subject.method.calling
    if calling.west_positive:
        longitudes = -longitudes
    return longitudes % 360 if calling.longitudes == "0:360" else longitudes


def _angle_rad(record: Record, lines: Lines) -> Floats:
    return reference.central_angle_rad(record.job.space.ellipsoid, lines.pairs)


def _arccosine_loss_km(record: Record, lines: Lines) -> Floats:
    angle = _angle_rad(record, lines)
    error = np.where(angle < np.pi / 2, _COSINE_ERROR_NEAR_0, _COSINE_ERROR_NEAR_180)
    loss_km: Floats = _RADIUS_KM * error / np.maximum(np.sin(angle), np.sqrt(error / 2))
    return loss_km


def _moves_in_coarse_steps(record: Record, lines: Lines) -> bool:
    """Whether the answers jump as these lines are drawn slowly away from the antipode."""
    if not lines.size:
        return False
    nearest_the_end = np.argsort(-_arccosine_loss_km(record, lines))[:_PROBED_LINES]
    copies = lines.take(np.repeat(nearest_the_end, _PROBED_LENGTHS))
    loss_km = _arccosine_loss_km(record, copies)
    shares = np.resize(np.linspace(0.1, 2, _PROBED_LENGTHS), copies.size)
    length_km = copies.distance_km - shares * loss_km
    ellipsoid = record.job.space.ellipsoid
    pairs, _ = reference.direct(ellipsoid, copies.lat1, copies.lon1, copies.azimuth_deg, length_km)
    drawn = record.moved_to(copies, pairs)
    # The smallest step of a cosine is at least a sixteenth of the loss.
    least_jump_km = np.maximum(loss_km / 40, _last_bits_km(record, copies))
    miss = (record.values(drawn) - _RADIUS_KM * _angle_rad(record, drawn)) / least_jump_km
    jumps = np.nan_to_num(abs(np.diff(miss.reshape(-1, _PROBED_LENGTHS), 2)))
    return bool(np.median((jumps > 1).sum(axis=1)) > 2)  # one jump may be a fault; steps recur


def _coarsest_step(record: Record, lines: Lines) -> str:
    """Such as "a longitude past 128° in steps of 1.7 m"."""
    steps = []
    for name, values, unit, km_per_unit in (
        ("longitude", _longitudes_given(record, lines), "°", KM_PER_DEGREE),
        ("latitude", np.array([lines.lat1, lines.lat2]), "°", KM_PER_DEGREE),
        ("distance", lines.distance_km, " km", 1.0),
    ):
        power = 2 ** np.floor(np.log2(max(abs(values).max(), 1)))
        steps.append((power * _EPSILON * km_per_unit, f"a {name} past {power:,.0f}{unit}"))
    step_km, what = max([*steps, (_RADIUS_KM * _EPSILON / 2, "a sine or cosine")])
    return f"{what} in steps of {_length(step_km)}"
