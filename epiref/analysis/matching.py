"""Whether computed distances are the ones that a bulletin printed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiref.analysis.listing import Bulletin
from epiref.earth.pairs import Floats, Mask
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
    loose: bool = False  # a whole digit is allowed, as the printed positions may not be those used

    @property
    def km_a_unit(self) -> float:
        return _KM_IN[self.bulletin.unit]

    @cached_property
    def step(self) -> float:
        return printed_step(self.bulletin.printed)

    @cached_property
    def tolerance_km(self) -> float:
        return (
            self.step * (1 if self.loose else 0.5) * self.km_a_unit + _NOISE_KM[self.bulletin.unit]
        )

    @cached_property
    def target_km(self) -> Floats:
        """The middle of the range that each printed value stands for."""
        return (self.bulletin.printed + self.cut * self.step / 2) * self.km_a_unit

    def matches(self, computed_km: Floats) -> Mask:
        return abs(computed_km - self.target_km) <= self.tolerance_km

    def narrow_misses(self, computed_km: Floats) -> int:
        near = abs(computed_km - self.target_km) <= 4 * self.tolerance_km
        return int((near & ~self.matches(computed_km)).sum())

    def fits(self, computed_km: Floats) -> bool:
        """Whether most rows match, and the rest look like blunders and not like another formula.

        Another formula misses many rows narrowly, or misses the long ones.
        """
        matched = self.matches(computed_km)
        if self.loose and replace(self, loose=False).matches(computed_km).mean() < 2 / 3:
            return False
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
