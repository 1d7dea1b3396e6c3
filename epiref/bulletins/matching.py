"""Whether computed distances are the ones that a bulletin printed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.earth.sites import Bulletin
from epiref.earth.sphere import KM_PER_DEGREE

# What the bulletin's own arithmetic may add. NEIC's degrees are good to about 2e-6.
_NOISE_KM = {"km": 1e-6, "m": 1e-6, "deg": 5e-6 * KM_PER_DEGREE}
_KM_IN = {"km": 1.0, "m": 1e-3, "deg": KM_PER_DEGREE}


def printed_step(values: Floats) -> float:
    """The coarsest power of ten that nine in ten of the values are multiples of.

    Trailing zeros are not trusted, since spreadsheets both add and drop them.
    """
    for decimals in range(-1 if len(values) >= 5 else 0, 12):
        if np.mean(abs(values - np.round(values, decimals)) <= 1e-14 * abs(values)) >= 0.9:
            return 10.0**-decimals
    return 1e-12


@dataclass(frozen=True, eq=False)
class Matcher:
    bulletin: Bulletin
    cut: bool = False  # digits were dropped, not rounded
    loose: bool = False  # the printed positions may be rounded from those that were used

    @property
    def km_a_unit(self) -> float:
        return _KM_IN[self.bulletin.unit]

    @cached_property
    def step(self) -> float:
        return printed_step(self.bulletin.printed)

    @cached_property
    def _steps(self) -> Floats:
        """Each row's last digit: coarser for long lines, where significant digits were counted."""
        printed = self.bulletin.printed
        digits = max(len(np.format_float_scientific(x).split("e")[0]) - 1 for x in printed)
        coarse = 10.0 ** (np.floor(np.log10(np.maximum(printed, self.step))) + 1 - max(digits, 3))
        steps: Floats = np.maximum(coarse, self.step)
        return steps

    @cached_property
    def _positions_km(self) -> float:
        """What rounding the positions to their printed digits could add."""
        pairs = self.bulletin.pairs
        steps = (printed_step(np.concatenate(end)) for end in (pairs[:2], pairs[2:]))
        return math.hypot(*steps) / 2 * KM_PER_DEGREE

    @cached_property
    def tolerances_km(self) -> Floats:
        allowance = _NOISE_KM[self.bulletin.unit] + self.loose * self._positions_km
        return self._steps / 2 * self.km_a_unit + allowance

    @property
    def tolerance_km(self) -> float:
        return float(np.median(self.tolerances_km))

    @cached_property
    def target_km(self) -> Floats:
        """The middle of the range that each printed value stands for."""
        return (self.bulletin.printed + self.cut * self._steps / 2) * self.km_a_unit

    def matches(self, computed_km: Floats) -> Mask:
        return abs(computed_km - self.target_km) <= self.tolerances_km

    def narrow_misses(self, computed_km: Floats) -> int:
        near = abs(computed_km - self.target_km) <= 4 * self.tolerances_km
        return int((near & ~self.matches(computed_km)).sum())

    def shows_exact_positions(self, computed_km: Floats) -> bool:
        """Whether so many rows match that rounded positions would hardly have allowed it."""
        from scipy.special import bdtrc

        matched = int(self.matches(computed_km).sum())
        tried = int(replace(self, loose=True).matches(computed_km).sum())
        chance = self.tolerance_km / (self.tolerance_km + self._positions_km / 3)
        return bool(bdtrc(matched - 1, tried, chance) < 1e-3)

    def fits(self, computed_km: Floats) -> bool:
        """Whether most rows match, and the rest look like blunders and not like another formula.

        Another formula misses many rows narrowly, or misses the long ones.
        """
        matched = self.matches(computed_km)
        longer = self.target_km >= np.median(self.target_km)
        return bool(
            matched.mean() > 0.5
            and self.narrow_misses(computed_km) <= 1 + 0.1 * len(matched)
            and matched[longer].mean() >= 0.4
        )

    def rms_km(self, computed_km: Floats, among: Mask | bool = True) -> float | None:
        residual = (computed_km - self.target_km)[np.isfinite(computed_km) & among]
        return (
            float(np.sqrt(np.mean(np.minimum(abs(residual), 1e100) ** 2)))
            if len(residual)
            else None
        )
