"""Whether computed distances are the ones that a bulletin printed.

A bulletin does not say how it was made: whether its digits were rounded or cut, whether its
positions are those that were used or are rounded from them, or whether the arithmetic was single.
Each such convention sets a limit for each row, and makes the residuals more or less likely.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from epiref.bulletins import digits
from epiref.bulletins.offsets import Offsets
from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats, Ints, Mask
from epiref.earth.sites import KM_IN, Bulletin
from epiref.earth.sphere import KM_PER_DEGREE

# What the bulletin's own arithmetic may add. NEIC's degrees are good to about 2e-6.
_NOISE_KM = {"km": 1e-6, "m": 1e-6, "deg": 5e-6 * KM_PER_DEGREE}
_SINGLE_KM, _SINGLE_SHARE = 1.5e-3, 3e-7  # and in single precision: a length, and a share
_NEGLIGIBLE = 0.05  # of a row's limit: so small an allowance is simply made
_BLUNDER = 0.05 / 30  # one row in twenty is wrong, by any size within some thirty e-folds
_MOST_ROWS = 500  # in the weight of evidence: beyond them, effects too small to model would tell


class Convention(NamedTuple):
    cut: bool = False  # digits were dropped, not rounded
    single: bool = False
    rounded_epicentres: bool = False
    rounded_stations: bool = False


class _End(NamedTuple):
    """What the last digits of one end of each line are worth along it: north, and east."""

    point: Ints  # the same for rows that share the position
    rounded_km: Floats
    single_km: Floats
    bend_km: Floats  # what a straight-line estimate of that misses, on a short line


class _Leeway(NamedTuple):
    """How far one end of each line may be off, under a convention."""

    point: Ints
    box_km: Floats  # north, and east
    bend_km: Floats


class _Ends(NamedTuple):
    fitted: _Leeway  # the end with fewer points, each of which gets an offset
    other: _Leeway


@dataclass(frozen=True, eq=False)
class Printed:
    """A bulletin's rows. Those that repeat another, as the phases of one station do, count once."""

    bulletin: Bulletin

    @cached_property
    def values(self) -> Floats:
        return digits.as_written(self.bulletin.printed)

    @cached_property
    def counted(self) -> Mask:
        rows = np.transpose([*self.bulletin.pairs, self.values])
        first = np.zeros(len(rows), dtype=bool)
        first[np.unique(rows, axis=0, return_index=True)[1]] = True
        return first

    @cached_property
    def steps_km(self) -> Floats:
        return digits.distance_steps(self.values) * KM_IN[self.bulletin.unit]

    @cached_property
    def noise_km(self) -> Floats:
        noise_km = np.full(len(self.values), _NOISE_KM[self.bulletin.unit])
        if digits.is_single(self.bulletin.printed):
            noise_km += digits.single_step(self.values) * KM_IN[self.bulletin.unit]
        return noise_km

    @cached_property
    def line(self) -> reference.Geodesics:
        return reference.inverse(WGS84, self.bulletin.pairs)

    @cached_property
    def ends(self) -> tuple[_End, _End]:
        lat1, lon1, lat2, lon2 = self.bulletin.pairs
        epicentres = self._end(lat1, lon1, self.line.azimuth_deg)
        return epicentres, self._end(lat2, lon2, self.line.back_azimuth_deg)

    def _end(self, lat: Floats, lon: Floats, azimuth_deg: Floats) -> _End:
        half_km = np.array([np.ones_like(lat), np.cos(np.radians(lat))]) * KM_PER_DEGREE / 2
        along = np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])
        box_km = digits.position_steps(lat, lon) * half_km
        reach_km = np.hypot(*box_km)
        bend_km = reach_km**2 / (2 * np.maximum(self.line.distance_km - reach_km, reach_km / 2))
        single_km = digits.single_step(np.array([lat, lon])) * half_km
        point = np.unique(lat + 1j * lon, return_inverse=True)[1]
        return _End(point, box_km * along, single_km * along, bend_km)

    @cached_property
    def open_questions(self) -> list[str]:
        """The parts of a convention that make a difference on these rows."""
        sizes = [_SINGLE_KM + _SINGLE_SHARE * self.line.distance_km]
        sizes += [abs(end.rounded_km).sum(axis=0) for end in self.ends]
        small_km = _NEGLIGIBLE * (self.steps_km / 2 + self.noise_km)
        parts = zip(Convention._fields[1:], sizes, strict=True)
        return [part for part, size in parts if np.mean(size > small_km) > 0.1]

    def conventions(self) -> Iterator[tuple[Convention, float]]:
        """Each one that differs, with the log of how often it is met beside the plainest."""
        parts = Convention._fields[1:]
        choices = ((False, True) if part in self.open_questions else (True,) for part in parts)
        for cut, *rest in product((False, True), *choices):
            yield Convention(cut, *rest), -3.0 * cut - sum(rest)


@dataclass(frozen=True, eq=False)
class Match:
    matched: Mask
    fits: bool
    residual_km: Floats  # huge where there is no answer
    evidence: float = -np.inf  # the log of the residuals' likelihood

    def rms_km(self, rows: Mask) -> float | None:
        answered = self.residual_km[rows & (abs(self.residual_km) < 1e100)]
        return float(np.sqrt(np.mean(answered**2))) if len(answered) else None


@dataclass(frozen=True, eq=False)
class Matcher:
    printed: Printed
    convention: Convention = Convention()  # noqa: RUF009

    @property
    def bulletin(self) -> Bulletin:
        return self.printed.bulletin

    @cached_property
    def target_km(self) -> Floats:
        """The middle of the range that each printed value stands for."""
        printed_km = self.printed.values * KM_IN[self.bulletin.unit]
        return printed_km + self.printed.steps_km / 2 if self.convention.cut else printed_km

    @cached_property
    def _ends(self) -> _Ends:
        single, ends = self.convention.single, []
        is_rounded = (self.convention.rounded_epicentres, self.convention.rounded_stations)
        for end, rounded in zip(self.printed.ends, is_rounded, strict=True):
            size = abs(end.rounded_km) * rounded + abs(end.single_km) * single
            box_km = np.copysign(size, end.rounded_km)
            ends.append(_Leeway(end.point, box_km, end.bend_km * rounded))
        return _Ends(*sorted(ends, key=lambda end: int(end.point.max())))

    @cached_property
    def _noise_km(self) -> Floats:
        noise_km = self.printed.noise_km
        if self.convention.single:
            noise_km = noise_km + (_SINGLE_KM + _SINGLE_SHARE * self.target_km)
        return noise_km + self._ends.fitted.bend_km + self._ends.other.bend_km

    @cached_property
    def _limits_km(self) -> Floats:
        """What a row may be off on its own, apart from the offset that it shares with others."""
        limits: Floats = self.printed.steps_km / 2 + abs(self._ends.other.box_km).sum(axis=0)
        return limits + self._noise_km

    @property
    def tolerance_km(self) -> float:
        return float(np.median(self._limits_km))

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        """Of the printed digits and the arithmetic; and of the end that has more points."""
        own = self.printed.steps_km**2 / 12 + self._noise_km**2 / 3
        return own, (self._ends.other.box_km**2).sum(axis=0) / 3

    @cached_property
    def weight(self) -> float:
        """What evidence counts for. A station's rounding is the same for all of its events."""
        counted, (own, far) = self.printed.counted, self._variances
        point = self._ends.other.point
        repeats = np.bincount(point, counted)[point]
        design = 1 + np.mean(((repeats - 1) * far / (own + far))[counted])
        return float(min(1 / design, _MOST_ROWS / counted.sum()))

    @cached_property
    def _slope_error_km(self) -> Floats:
        """A formula's slope differs from the geodesic's by about as much as its value does."""
        share = abs(self.target_km / np.maximum(self.printed.line.distance_km, 1e-9) - 1)
        km: Floats = np.minimum(0.005 + 3 * share, 1) * np.hypot(
            *self._ends.fitted.box_km, dtype=float
        )
        return km

    def match(self, computed_km: Floats) -> Match:
        """Rows match if they are within their limits after one offset for each shared point."""
        counted, (point, box_km, _) = self.printed.counted, self._ends.fitted
        residual = np.clip(np.nan_to_num(self.target_km - computed_km, nan=1e100), -1e100, 1e100)
        reach_km = abs(box_km).sum(axis=0)
        limits_km = self._limits_km + self._slope_error_km
        matched = inside = abs(residual) <= limits_km + reach_km
        if inside[counted].mean() <= 0.5:
            return Match(abs(residual) <= limits_km, False, residual)
        variance = sum(self._variances) + self._slope_error_km**2 / 3
        offsets = Offsets(point, box_km / np.sqrt(3))
        left = residual
        if reach_km.any():
            fit = offsets.robust(residual * inside, (inside & counted) / variance, limits_km)
            left, limits_km = residual - fit.km, limits_km + np.minimum(3 * fit.sd_km, reach_km)
            matched = inside & (abs(left) <= limits_km)
        kept, missed = matched & counted, ~matched & counted
        weights, sound = kept / variance, residual * kept
        evidence = offsets.log_likelihood(sound, weights)
        evidence += np.log(_BLUNDER / (np.minimum(abs(left), 1e4) + limits_km)[missed]).sum()
        # Blunders are few or wide. Another formula misses narrowly, or misses the long lines.
        longer = counted & (self.target_km >= np.median(self.target_km[counted]))
        narrow = missed & (abs(left) <= 4 * limits_km)
        fits = bool(
            kept.sum() > missed.sum()
            and narrow.sum() <= 1 + 0.1 * counted.sum()
            and matched[longer].mean() >= 0.4
            and not self._is_scaled(offsets, sound, weights)
        )
        if fits:  # a row is called wrong only if the doubt in the fitted offset cannot excuse it
            matched = inside & (abs(left) <= 1.5 * limits_km)
        return Match(matched, fits, residual, evidence)

    def _is_scaled(self, offsets: Offsets, residual: Floats, weights: Floats) -> bool:
        """Whether the residuals plainly grow with distance, as they would on another radius."""
        information = offsets.product(self.target_km, self.target_km, weights)
        if information <= 0:
            return False
        scale = offsets.product(self.target_km, residual, weights) / information
        matters = abs(scale) * self.target_km > self.printed.steps_km / 20 + self._noise_km
        return bool(scale**2 * information * self.weight > 5**2 and matters.mean() > 0.5)
