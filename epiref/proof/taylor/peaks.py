"""An upper limit on a model, over the part of a box that meets some conditions."""

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.proof.taylor.models import ROUND_UP, ULP, Model
from epiref.proof.taylor.polynomials import VARIABLES, monomials

Conditions = list[tuple[Model, Mask]]  # models that are at least 0 on the rows marked


def conditions_at(conditions: Conditions, rows: Ints) -> Conditions:
    return [(model.take(rows), marked[rows]) for model, marked in conditions]


def _parabolas(x: Model) -> tuple[Floats, Floats, Floats]:
    """Bound x from above by c + Σ (slopeᵢ xᵢ + bendᵢ xᵢ²), with an allowance for rounding."""
    p = x.polynomial
    slopes, bends = np.zeros((2, VARIABLES, x.size))
    others = abs(p.terms)
    for v in p.variables:
        first, second = monomials(p.variables)[v,], monomials(p.variables)[v, v]
        slopes[v], bends[v] = p.terms[first], p.terms[second]
        others[[first, second]] = 0
    # 512 roundings: `_peak` takes 10, and each of a condition's 4 weights 2 more.
    rounding = 256 * ULP * (p.sizes[0] + p.spread)
    return p.centre + ((others[1:].sum(axis=0) + x.remainder) * ROUND_UP + rounding), slopes, bends


def _peak(constant: Floats, slopes: Floats, bends: Floats) -> Floats:
    """The maximum of a sum of parabolas, when each variable runs from −1 to 1."""
    slopes = abs(slopes)
    peaks = np.where(slopes < -2 * bends, slopes * slopes / (-4 * bends), slopes + bends)
    peak: Floats = constant + peaks.sum(axis=0)
    return peak


def highest(x: Model, conditions: Conditions) -> Floats:
    """An upper limit on x, among the points of each box that meet the conditions.

    If g ≥ 0 there, then x ≤ x + μg for any μ ≥ 0. A μ that cancels one of x's slopes discounts
    the part of the box that lies outside, where the error often goes on growing.
    """
    constant, slopes, bends = _parabolas(x)
    best = _peak(constant, slopes, bends)
    for g, marked in conditions:
        rows = np.flatnonzero(marked)
        own, other = (constant[rows], slopes[:, rows], bends[:, rows]), _parabolas(g.take(rows))
        for v in g.polynomial.variables:
            weight = np.maximum(-own[1][v] / other[1][v], 0)
            trial = [mine + weight * theirs for mine, theirs in zip(own, other, strict=True)]
            peak = _peak(*trial)
            better = peak < best[rows]
            chosen = rows[better]
            best[chosen], constant[chosen] = peak[better], trial[0][better]
            slopes[:, chosen], bends[:, chosen] = trial[1][:, better], trial[2][:, better]
    return np.fmin(best, x.high)
