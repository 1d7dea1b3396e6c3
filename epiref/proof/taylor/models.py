"""A Taylor model, and its arithmetic with outward rounding.

A model says that a quantity, wherever in a box it is a number, lies within `remainder` of a
polynomial and also between `low` and `high`. Each operation widens the remainder by enough to
cover both our own rounding and one rounding of the result, so a model holds the exact value of a
formula and its value in double precision alike. Infinities are used freely: call under
`np.errstate(all="ignore")`.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.proof.taylor.polynomials import VARIABLES, Polynomial, union

ULP = 2.0**-52  # the largest unit in the last place, as a share of the number
SINGLE_ULP = 2.0**-23  # the same, in single precision
TINY = 1e-300  # covers underflow, by which one operation loses under 5e-324
# Covers the rounding in a sum of positive terms: 2¹³ roundings of 2⁻⁵³, where the longest such
# sum runs over the 70 coefficients of a polynomial, a few times.
ROUND_UP = 1 + 2.0**-40
NEVER, MAYBE, ALWAYS = 0, 1, 2  # whether a quantity is NaN
LONGITUDE = VARIABLES - 1  # the variable that most formulas cancel

Operand: TypeAlias = "Model | Floats | float"
Limits = tuple[Floats, Floats]  # low and high


@dataclass(frozen=True, eq=False)
class Model:
    """A Taylor model of one quantity, on each of many boxes.

    Attributes:
        nan: NEVER, MAYBE or ALWAYS, for each box.
        real: True for an exact real number, whose limits must be rounded outward. False for a
            double that the code computed. Rounding keeps order, so the same operation on the
            limits then bounds the result.
    """

    polynomial: Polynomial
    remainder: Floats
    low: Floats
    high: Floats
    nan: Ints
    real: bool = False

    @classmethod
    def exactly(cls, values: Floats) -> "Model":
        """Model a known constant on each box."""
        finite, nan = np.isfinite(values), np.isnan(values)
        centre, remainder = np.where(finite, values, 0.0), np.where(finite | nan, 0.0, np.inf)
        values = np.where(nan, 0.0, values)
        return cls(Polynomial((), centre[None]), remainder, values, values, nan * np.int8(ALWAYS))

    @classmethod
    def between(cls, low: Floats, high: Floats) -> "Model":
        """Model a quantity of which only the limits are known."""
        centre, remainder = _centre_and_radius(low, high)
        return cls(Polynomial((), centre[None]), remainder, low, high, np.zeros(len(low), np.int8))

    @classmethod
    def variable(cls, index: int, low: Floats, high: Floats) -> "Model":
        """Model the real number that runs from low to high along one side of each box."""
        flat = cls.between(low, high)
        terms = flat.polynomial.among((index,))
        terms[1] = flat.remainder
        return cls(Polynomial((index,), terms), np.zeros(len(low)), low, high, flat.nan, True)

    @property
    def size(self) -> int:
        return len(self.low)

    @property
    def largest(self) -> Floats:
        """The upper limit on the absolute value."""
        return np.maximum(-self.low, self.high)

    @property
    def smallest(self) -> Floats:
        """The lower limit on the absolute value."""
        return np.maximum(np.maximum(self.low, -self.high), 0.0)

    def like(self, value: Operand) -> "Model":
        """Convert a number, or one number for each box, to a model on the same boxes."""
        if isinstance(value, Model):
            return value
        return Model.exactly(np.full(self.size, value, float))

    def as_real(self, real: bool = True) -> "Model":
        return self if self.real == real else replace(self, real=real)

    def take(self, rows: Ints) -> "Model":
        polynomial = Polynomial(self.polynomial.variables, self.polynomial.terms.take(rows, axis=1))
        limits = self.remainder[rows], self.low[rows], self.high[rows]
        return Model(polynomial, *limits, self.nan[rows], self.real)

    def within(self, low: Floats | float, high: Floats | float) -> "Model":
        """Narrow the limits to a range in which the quantity is known to lie."""
        low = np.minimum(np.fmax(self.low, low), self.high)
        return replace(self, low=low, high=np.maximum(np.fmin(self.high, high), low))

    def tightened(self, low: Floats | float, high: Floats | float) -> "Model":
        """Narrow the limits, and let them replace the polynomial where they are the tighter."""
        return self.within(low, high).rounded()

    def give_or_take(self, amount: Floats | float) -> "Model":
        """Widen the model by an absolute amount on each side."""
        limit = np.full(self.size, amount * ROUND_UP)
        return self + Model.between(-limit, limit)

    def with_rounding(self, ulps: float) -> "Model":
        """Widen the model by some units in the last place."""
        remainder = (self.remainder + ulps * ULP * self.largest) * ROUND_UP + TINY
        low, high = outward(self.low, self.high, ulps)
        return Model(self.polynomial, remainder, low, high, self.nan, self.real)

    def where(self, mask: Mask, other: "Model") -> "Model":
        """Replace this model by the other on the boxes where the mask is set."""
        if not mask.any():
            return self
        if mask.all():
            return other
        variables = union(self.polynomial.variables, other.polynomial.variables)
        terms = np.where(mask, other.polynomial.among(variables), self.polynomial.among(variables))
        return Model(
            Polynomial(variables, terms),
            np.where(mask, other.remainder, self.remainder),
            np.where(mask, other.low, self.low),
            np.where(mask, other.high, self.high),
            np.where(mask, other.nan, self.nan),
            self.real or other.real,
        )

    def __neg__(self) -> "Model":
        polynomial = Polynomial(self.polynomial.variables, -self.polynomial.terms)
        return Model(polynomial, self.remainder, -self.high, -self.low, self.nan, self.real)

    def __add__(self, other: Operand) -> "Model":
        other = self.like(other)
        total, remainder = self.polynomial.plus(other.polynomial), self.remainder + other.remainder
        if LONGITUDE in self.polynomial.variables and LONGITUDE in other.polynomial.variables:
            # Where the longitude has all but cancelled, as in lon2 − lon1, drop that variable.
            rest, dropped = total.without(LONGITUDE)
            if (dropped <= 4 * remainder).all():
                total, remainder = rest, remainder + dropped
        limits = self.low + other.low, self.high + other.high
        return self._result(other, total, remainder, limits).rounded(linear=True)

    def __sub__(self, other: Operand) -> "Model":
        return self + -other

    def __rsub__(self, other: float) -> "Model":
        return -self + other

    def __mul__(self, other: Operand) -> "Model":
        other = self.like(other)
        p, q = self.polynomial, other.polynomial
        product, cut = p.times(q)
        size_p, size_q = p.sizes[0] + p.spread, q.sizes[0] + q.spread
        remainder = cut + self.remainder * (size_q + other.remainder) + other.remainder * size_p
        linear = not (p.variables and q.variables)
        if not linear:  # a coefficient sums up to 2⁴ products, which may cancel: 8 ULP of them
            remainder += 32 * ULP * (p.spread * size_q + q.spread * size_p)
        if other is self:
            low, high = self.smallest**2, self.largest**2
        else:
            low, high = extremes(*(a * b for a in self.limits for b in other.limits))
        return self._result(other, product, remainder, (low, high)).rounded(linear=linear)

    __radd__, __rmul__ = __add__, __mul__

    @property
    def limits(self) -> Limits:
        return self.low, self.high

    def _result(
        self, other: "Model", polynomial: Polynomial, remainder: Floats, limits: Limits
    ) -> "Model":
        real = self.real or other.real
        low, high = outward(*limits, 1) if real else limits
        return Model(polynomial, remainder, low, high, np.maximum(self.nan, other.nan), real)

    def rounded(self, *, linear: bool = False) -> "Model":
        """Finish an operation: round outward, and tighten the limits by the polynomial.

        Where the remainder is large and is wider than the limits, as at a singular point, the
        limits replace the polynomial. A `linear` result keeps any finite polynomial, because its
        terms may cancel later.
        """
        polynomial, centre, nan = self.polynomial, self.polynomial.centre, self.nan
        rounding = ULP * (polynomial.sizes[0] + polynomial.spread)
        remainder = (self.remainder + rounding) * ROUND_UP + TINY
        # No coefficient meets over 44 roundings on its way into `top` or `bottom`: 22 ULP.
        margin = remainder + rounding + 32 * ULP * polynomial.spread
        fall, rise = polynomial.reach() if polynomial.variables else (0.0, 0.0)
        usable = margin < np.inf
        if not usable.all():
            centre, margin = np.where(usable, centre, 0.0), np.where(usable, margin, np.inf)
            fall, rise = np.where(usable, fall, 0.0), np.where(usable, rise, 0.0)
        bottom, top = centre - (fall + margin), centre + (rise + margin)
        low, high = np.fmax(self.low, bottom), np.fmin(self.high, top)
        if (crossed := low > high).any():  # the box holds no pair, so any limits are right
            low, high = np.where(crossed, bottom, low), np.where(crossed, top, high)
        poor = ~usable
        if not linear:
            poor |= ~(2 * remainder < np.maximum(high - low, polynomial.spread / 8))
        if poor.any():
            middle, half = _centre_and_radius(low, high)
            terms = np.where(poor, 0.0, polynomial.terms)
            terms[0] = np.where(poor, middle, centre)
            polynomial = Polynomial(polynomial.variables, terms)
            remainder = np.where(poor, half, remainder)
            nan = np.maximum(nan, remainder == np.inf)  # infinities make NaN of sums and sines
        return Model(polynomial, remainder, low, high, nan, self.real)


def extremes(a: Floats, b: Floats, c: Floats, d: Floats) -> Limits:
    return np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))


def outward(low: Floats, high: Floats, ulps: float) -> Limits:
    """Move two limits apart by at least `ulps` units in the last place."""
    share = (ulps + 1) * ULP
    return low - (share * abs(low) + TINY), high + (share * abs(high) + TINY)


def _centre_and_radius(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    centre = low / 2 + high / 2
    finite = np.isfinite(centre)
    half = np.maximum(high - centre, centre - low) * (1 + 2 * ULP)
    return np.where(finite, centre, 0.0), np.where(finite, half, np.inf)
