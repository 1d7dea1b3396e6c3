"""Fitting how far a printed epicentre is from the one that was used, within its last digit.

Row i has the residual r = gᵢ·u + e. The offset u, north and east, is shared by the rows of one
point and scaled to unit variance, and e is the row's own, with weight w = 1 / variance. For each
point, with A = I + Σ w g gᵀ and b = Σ w g r, the likeliest offset is u = A⁻¹ b.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints

_ROUNDS = 8


class Correction(NamedTuple):
    km: Floats  # what the offset adds to each row
    sd_km: Floats  # its standard deviation


@dataclass(frozen=True, eq=False)
class Offsets:
    point: Ints
    slopes_km: Floats  # g: two rows, for north and east

    def _sum_by_point(self, terms: Floats) -> Floats:
        return np.bincount(self.point, terms).astype(float)

    def _normal_matrix(self, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the three entries of each point's matrix A, and its determinant."""
        north, east = self.slopes_km
        nn, ne, ee = (
            self._sum_by_point(weights * x) for x in (north * north, north * east, east * east)
        )
        return 1 + nn, ne, 1 + ee, 1 + nn + ee + np.maximum(nn * ee - ne**2, 0)

    def _likeliest_offset(self, residual: Floats, weights: Floats) -> Floats:
        nn, ne, ee, det = self._normal_matrix(weights)
        north, east = (self._sum_by_point(weights * residual * slope) for slope in self.slopes_km)
        return np.array([ee * north - ne * east, nn * east - ne * north]) / det

    def _effect_km(self, offset: Floats) -> Floats:
        km: Floats = (self.slopes_km * offset[:, self.point]).sum(axis=0)
        return km

    def fit(self, residual: Floats, weights: Floats) -> Correction:
        nn, ne, ee, det = (entry[self.point] for entry in self._normal_matrix(weights))
        north, east = self.slopes_km
        variance = (ee * north**2 - 2 * ne * north * east + nn * east**2) / det
        return Correction(
            self._effect_km(self._likeliest_offset(residual, weights)), np.sqrt(abs(variance))
        )

    def robust_fit(self, residual: Floats, weights: Floats, limits_km: Floats) -> Correction:
        """Fit the offsets, giving less weight in each round to rows that are far off."""
        fit = self.fit(residual, weights)
        excess = float((abs(residual - fit.km) / (limits_km + 3 * fit.sd_km))[weights > 0].max())
        if excess <= 1:
            return fit
        km = fit.km
        for width in np.geomspace(excess, 1, _ROUNDS):
            trust = 1 / (1 + ((residual - km) / (width * limits_km)) ** 2)
            km = self._effect_km(self._likeliest_offset(residual, weights * trust))
        return self.fit(residual, weights * (abs(residual - km) <= 2 * limits_km))

    def product(self, one: Floats, other: Floats, weights: Floats) -> float:
        """Return oneᵀ C⁻¹ other, where C is the rows' covariance, shared offsets included."""
        u, v = self._likeliest_offset(one, weights), self._likeliest_offset(other, weights)
        rest = weights * (one - self._effect_km(u)) * (other - self._effect_km(v))
        return float(rest.sum() + (u * v).sum())

    def log_likelihood(self, residual: Floats, weights: Floats) -> float:
        """Return the Gaussian log-likelihood of the residuals that have a weight."""
        spread = np.log(self._normal_matrix(weights)[3]).sum()
        spread += np.log(2 * np.pi / weights[weights > 0]).sum()
        return -0.5 * (self.product(residual, residual, weights) + float(spread))
