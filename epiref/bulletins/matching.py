"""Testing whether computed distances are the ones that a bulletin printed.

A bulletin does not say how it was made: whether its digits were rounded or cut, whether its
positions are those that were used or are rounded from them, or whether the arithmetic was single.
Each such *convention* sets a limit for each row, and makes the residuals more or less likely.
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
_SINGLE_KM, _SINGLE_SHARE = 1.5e-3, 3e-7  # single precision adds a length and a share
# From 10 to 100 km SEISAN prints the distance less this, to one decimal (hypocent, hyposub1.for).
_SEISAN_DEDUCTION_KM = 0.01
_OPTIONAL_ALLOWANCES = ("single", "rounded_epicentres", "rounded_stations")
_NEGLIGIBLE = 0.05  # an allowance under this share of a row's limit is always made
_BLUNDER_DENSITY = 0.05 / 30  # 1 row in 20 is wrong, by any size within some 30 e-folds
_MAX_ROWS_OF_EVIDENCE = 500  # with more, effects too small to model would decide


class Convention(NamedTuple):
    cut: bool = False  # digits were dropped, not rounded
    single: bool = False
    rounded_epicentres: bool = False
    rounded_stations: bool = False
    seisan: bool = False  # SEISAN's deduction was made before rounding


class _EndRounding(NamedTuple):
    """How far rounding one end's latitude (row 0) or longitude (row 1) can move each distance."""

    point: Ints  # a number that rows with the same position share
    rounded_km: Floats  # by rounding to the printed digits
    single_km: Floats  # by rounding to single precision
    bend_km: Floats  # the second-order term, which matters on a short line


class _Leeway(NamedTuple):
    """How far one end of each line may be off, under a convention."""

    point: Ints
    box_km: Floats  # north, and east
    bend_km: Floats


class _Ends(NamedTuple):
    fitted: _Leeway  # the end with fewer points, each of which gets an offset
    other: _Leeway


@dataclass(frozen=True, eq=False)
class PrintedRows:
    """A bulletin's rows, with the precision of their distances and positions."""

    bulletin: Bulletin
    is_nordic: bool = False  # it was read from SEISAN's own format

    @cached_property
    def values(self) -> Floats:
        return digits.restore_decimals(self.bulletin.printed)

    @cached_property
    def distinct(self) -> Mask:
        """A mask that leaves out rows which repeat another, as the phases of one station do."""
        rows = np.transpose([*self.bulletin.pairs, self.values])
        first = np.zeros(len(rows), dtype=bool)
        first[np.unique(rows, axis=0, return_index=True)[1]] = True
        return first

    @cached_property
    def steps_km(self) -> Floats:
        return digits.distance_steps(self.values) * KM_IN[self.bulletin.unit]

    @cached_property
    def seisan_deduction_km(self) -> Floats:
        """What SEISAN would have taken from each distance. All 0 if it cannot have printed them."""
        km = self.values
        if self.bulletin.unit != "km" or not (self.is_nordic or digits.has_seisan_digits(km)):
            return np.zeros_like(km)
        return np.where((km >= 10) & (km < 100) & (self.steps_km < 0.5), _SEISAN_DEDUCTION_KM, 0.0)

    @cached_property
    def noise_km(self) -> Floats:
        noise_km = np.full(len(self.values), _NOISE_KM[self.bulletin.unit])
        if digits.is_single_precision(self.bulletin.printed):
            noise_km += digits.single_step(self.values) * KM_IN[self.bulletin.unit]
        return noise_km

    @cached_property
    def line(self) -> reference.Geodesics:
        return reference.inverse(WGS84, self.bulletin.pairs)

    @cached_property
    def ends(self) -> tuple[_EndRounding, _EndRounding]:
        lat1, lon1, lat2, lon2 = self.bulletin.pairs
        epicentres = self._end_rounding(lat1, lon1, self.line.azimuth_deg)
        return epicentres, self._end_rounding(lat2, lon2, self.line.back_azimuth_deg)

    def _end_rounding(self, lat: Floats, lon: Floats, azimuth_deg: Floats) -> _EndRounding:
        half_km = np.array([np.ones_like(lat), np.cos(np.radians(lat))]) * KM_PER_DEGREE / 2
        along = np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])
        box_km = digits.position_steps(lat, lon) * half_km
        reach_km = np.hypot(*box_km)
        bend_km = reach_km**2 / (2 * np.maximum(self.line.distance_km - reach_km, reach_km / 2))
        single_km = digits.single_step(np.array([lat, lon])) * half_km
        point = np.unique(lat + 1j * lon, return_inverse=True)[1]
        return _EndRounding(point, box_km * along, single_km * along, bend_km)

    @cached_property
    def relevant_allowances(self) -> list[str]:
        """The fields of `Convention` that make a difference on these rows."""
        sizes = [_SINGLE_KM + _SINGLE_SHARE * self.line.distance_km]
        sizes += [abs(end.rounded_km).sum(axis=0) for end in self.ends]
        small_km = _NEGLIGIBLE * (self.steps_km / 2 + self.noise_km)
        parts = zip(_OPTIONAL_ALLOWANCES, sizes, strict=True)
        return [part for part, size in parts if np.mean(size > small_km) > 0.1]

    def conventions(self) -> Iterator[tuple[Convention, float]]:
        """Yield each convention worth trying, with its log prior relative to the plainest."""
        choices = [
            (False, True) if name in self.relevant_allowances else (True,)
            for name in _OPTIONAL_ALLOWANCES
        ]
        for cut, *allowances in product((False, True), *choices):
            prior = -3.0 if cut else 0.0
            convention = Convention(cut, *allowances)
            yield convention, prior - sum(allowances)
            if not cut and self.seisan_deduction_km.any():
                yield convention._replace(seisan=True), prior - sum(allowances)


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
    """Compares computed distances with a bulletin's rows, under one convention."""

    printed: PrintedRows
    convention: Convention = Convention()  # noqa: RUF009

    @property
    def bulletin(self) -> Bulletin:
        return self.printed.bulletin

    @cached_property
    def target_km(self) -> Floats:
        """The middle of the range that each printed value stands for."""
        printed_km = self.printed.values * KM_IN[self.bulletin.unit]
        if self.convention.seisan:
            return printed_km + self.printed.seisan_deduction_km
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
        """How far each row may be off, apart from the offset that it shares with other rows."""
        limits: Floats = self.printed.steps_km / 2 + abs(self._ends.other.box_km).sum(axis=0)
        return limits + self._noise_km

    @property
    def tolerance_km(self) -> float:
        return float(np.median(self._limits_km))

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        """Each row's variance from its digits and arithmetic, and from the end not fitted."""
        own = self.printed.steps_km**2 / 12 + self._noise_km**2 / 3
        return own, (self._ends.other.box_km**2).sum(axis=0) / 3

    @cached_property
    def weight(self) -> float:
        """A factor that discounts the evidence of rows which share one station's rounding."""
        distinct, (own, other_end) = self.printed.distinct, self._variances
        point = self._ends.other.point
        repeats = np.bincount(point, distinct)[point]
        design_effect = 1 + np.mean(((repeats - 1) * other_end / (own + other_end))[distinct])
        return float(min(1 / design_effect, _MAX_ROWS_OF_EVIDENCE / distinct.sum()))

    @cached_property
    def _slope_error_km(self) -> Floats:
        """The error of taking the geodesic's slope for the formula's when an offset is fitted.

        The two slopes differ by about the same share as the two distances do.
        """
        share = abs(self.target_km / np.maximum(self.printed.line.distance_km, 1e-9) - 1)
        km: Floats = np.minimum(0.005 + 3 * share, 1) * np.hypot(
            *self._ends.fitted.box_km, dtype=float
        )
        return km

    def match(self, computed_km: Floats) -> Match:
        """Find the rows that are within their limits, after fitting an offset for each point."""
        distinct, (point, box_km, _) = self.printed.distinct, self._ends.fitted
        residual = np.clip(np.nan_to_num(self.target_km - computed_km, nan=1e100), -1e100, 1e100)
        reach_km = abs(box_km).sum(axis=0)
        limits_km = self._limits_km + self._slope_error_km
        matched = inside = abs(residual) <= limits_km + reach_km
        if inside[distinct].mean() <= 0.5:
            return Match(abs(residual) <= limits_km, False, residual)
        variance = sum(self._variances) + self._slope_error_km**2 / 3
        offsets = Offsets(point, box_km / np.sqrt(3))
        remaining = residual
        if reach_km.any():
            fit = offsets.robust_fit(residual * inside, (inside & distinct) / variance, limits_km)
            remaining = residual - fit.km
            limits_km = limits_km + np.minimum(3 * fit.sd_km, reach_km)
            matched = inside & (abs(remaining) <= limits_km)
        kept, missed = matched & distinct, ~matched & distinct
        weights, kept_residual = kept / variance, residual * kept
        evidence = offsets.log_likelihood(kept_residual, weights)
        blunders_km = (np.minimum(abs(remaining), 1e4) + limits_km)[missed]
        evidence += np.log(_BLUNDER_DENSITY / blunders_km).sum()
        # Blunders are few or wide. Another formula misses narrowly, or misses the long lines.
        longer = distinct & (self.target_km >= np.median(self.target_km[distinct]))
        narrow = missed & (abs(remaining) <= 4 * limits_km)
        fits = bool(
            kept.sum() > missed.sum()
            and narrow.sum() <= 1 + 0.1 * distinct.sum()
            and matched[longer].mean() >= 0.4
            and not self._grows_with_distance(offsets, kept_residual, weights)
        )
        if fits:  # a row is called wrong only if the doubt in the fitted offset cannot excuse it
            matched = inside & (abs(remaining) <= 1.5 * limits_km)
        return Match(matched, fits, residual, evidence)

    def _grows_with_distance(self, offsets: Offsets, residual: Floats, weights: Floats) -> bool:
        """Tell whether the residuals plainly grow with distance, as on another radius."""
        information = offsets.product(self.target_km, self.target_km, weights)
        if information <= 0:
            return False
        scale = offsets.product(self.target_km, residual, weights) / information
        matters = abs(scale) * self.target_km > self.printed.steps_km / 20 + self._noise_km
        return bool(scale**2 * information * self.weight > 5**2 and matters.mean() > 0.5)
