"""Smooth functions of Taylor models: a series about the centre, with Lagrange's remainder."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.proof.taylor.models import ALWAYS, ULP, Limits, Model, extremes, outward
from epiref.proof.taylor.polynomials import ORDER, Polynomial

LIBRARY_ULPS = 4  # how far an elementary function may err
BOTH_ULPS = 2 * LIBRARY_ULPS + 1  # allows for the error of the code's call and of our own
# Covers 512 roundings of each term of a series. Its coefficient takes a call of the library and
# under 30 operations, its power of the polynomial 3 products of 16, and the sum 4 more.
_SERIES_SHARE = 2.0**-44
_NEXT_ORDER = ORDER + 1


def lagrange_remainder(coefficient: Floats | float, step: Floats) -> Floats:
    """The most that a series leaves out, given a limit on its next coefficient."""
    term: Floats = coefficient * step**_NEXT_ORDER
    return term


def _truncation_error(value: Floats, series: list[Floats], step: Floats, ulps: float) -> Floats:
    """The most that a series differs from its function's value, at `step` from the centre."""
    total, size = np.zeros((2, len(step)))
    for coefficient in series[:0:-1]:
        total, size = (total + coefficient) * step, (size + abs(coefficient)) * abs(step)
    rounding = (ulps + 2) * ULP * (abs(value) + abs(series[0])) + _SERIES_SHARE * size
    miss: Floats = abs(value - series[0] - total) + rounding
    return miss


def _expand(
    x: Model,
    series: list[Floats],
    next_term: Callable[[Floats, Floats], Floats | float],
    limits: Limits,
    ulps: float = BOTH_ULPS,
    convex: Callable[[Floats], Floats] | None = None,
) -> Model:
    """Model f(x), from f's series at x's centre and a limit on the next coefficient over a range.

    `convex` is f itself, if its next derivative keeps one sign, and NaN where it may not. What the
    series leaves out then grows steadily to each end of the range, and can be measured there.
    """
    p = x.polynomial
    low, high = np.minimum(x.low, p.centre), np.maximum(x.high, p.centre)
    remainder = lagrange_remainder(
        next_term(low, high), np.maximum(high - p.centre, p.centre - low)
    )
    if convex:
        misses = (
            _truncation_error(convex(end), series, end - p.centre, ulps) for end in (low, high)
        )
        remainder = np.fmin(remainder, np.maximum(*misses))
    reach, slope = p.spread + x.remainder, np.zeros(x.size)
    for k in range(ORDER, 0, -1):
        slope = slope * reach + k * abs(series[k])
    remainder += slope * (x.remainder + _SERIES_SHARE * reach)
    terms = p.terms * series[1]
    for coefficient, (power, cut) in zip(series[2:], p.powers if p.variables else (), strict=False):
        terms += coefficient * power.terms
        remainder += abs(coefficient) * cut
    terms[0] = series[0]
    remainder += ulps * ULP * (abs(series[0]) + slope * reach)
    return Model(Polynomial(p.variables, terms), remainder, *limits, x.nan, x.real).rounded()


def _clip_to_domain(x: Model, low: float, high: float) -> Model:
    """Clip the argument of a function that is NaN outside low to high, and mark that NaN."""
    some, every = (x.low < low) | (x.high > high), (x.high < low) | (x.low > high)
    if not some.any():
        return x
    nan = np.maximum(x.nan, np.where(every, np.int8(ALWAYS), some))
    return replace(x, low=np.clip(x.low, low, high), high=np.clip(x.high, low, high), nan=nan)


def _may_reach(x: Model, phase: float) -> Mask:
    """Whether x may reach phase + 2πk. Rounding, π's too, moves a turn by under 1e-15 (1 + |x|)."""
    slack = 1e-14 * (1 + x.largest)
    turns = np.floor((x.high - phase) / math.tau + slack)
    misses: Mask = turns < (x.low - phase) / math.tau - slack
    return ~misses


def _sinusoid(x: Model, function: np.ufunc, slope: Floats, peak: float) -> Model:
    value, ends = function(x.polynomial.centre), (function(x.low), function(x.high))
    low, high = outward(np.minimum(*ends), np.maximum(*ends), BOTH_ULPS)
    low = np.where(_may_reach(x, peak + math.pi), -1.0, np.fmax(low, -1))
    high = np.where(_may_reach(x, peak), 1.0, np.fmin(high, 1))
    series = [(value, slope, -value, -slope)[k % 4] / math.factorial(k) for k in range(_NEXT_ORDER)]
    return _expand(x, series, lambda *_: 1 / math.factorial(_NEXT_ORDER), (low, high))


def sin(x: Model) -> Model:
    return _sinusoid(x, np.sin, np.cos(x.polynomial.centre), math.pi / 2)


def cos(x: Model) -> Model:
    return _sinusoid(x, np.cos, -np.sin(x.polynomial.centre), 0.0)


def tan(x: Model) -> Model:
    cosine = cos(x.as_real())
    low, high = outward(np.tan(x.low), np.tan(x.high), BOTH_ULPS)
    rising = cosine.smallest > 0
    value = divide(sin(x.as_real()), cosine).with_rounding(LIBRARY_ULPS).as_real(x.real)
    return value.tightened(np.where(rising, low, -np.inf), np.where(rising, high, np.inf))


@cache
def _sinc_series(k: int) -> Floats:
    """The k-th Taylor coefficient of sin x / x, as a polynomial good to 1e-20 for |x| ≤ 2."""
    terms = [(n % 2 == 0) * (-1) ** (n // 2) / math.factorial(n + 1) for n in range(k, 31)]
    return np.array([term * math.comb(n, k) for n, term in enumerate(terms, k)][::-1])


def sinc(x: Model) -> Model:
    """sin x / x, for |x| ≤ 2.

    By Horner's rule the term in xⁿ meets 2n + 1 roundings. At 2 they come to 7 ULP of the value.
    """
    series = [np.polyval(_sinc_series(k), x.polynomial.centre) for k in range(_NEXT_ORDER)]
    limits = outward(np.sinc(x.largest / np.pi), np.sinc(x.smallest / np.pi), 64)
    value = _expand(x, series, lambda *_: 1 / math.factorial(_NEXT_ORDER + 1), limits, 64)
    beyond = (x.largest > 2) | (abs(x.polynomial.centre) > 2)
    return value.where(beyond, x.like(0.0).give_or_take(1.0))


def _power_of(x: Floats, exponent: float) -> Floats:
    if exponent == 0.5:
        return np.sqrt(x)
    return 1 / x if exponent == -1 else x**exponent


def _positive_power(x: Model, exponent: float, limits: Limits, ulps: float) -> Model:
    """A power of a positive x."""
    centre = x.polynomial.centre
    series, factor = [_power_of(centre, exponent)], exponent
    for k in range(1, _NEXT_ORDER):
        series.append(series[-1] * ((exponent - k + 1) / k) / centre)
        factor *= (exponent - k) / (k + 1)

    def next_term(low: Floats, high: Floats) -> Floats:
        steepest = (low if exponent < _NEXT_ORDER else high) ** (exponent - _NEXT_ORDER)
        return np.where(low > 0, abs(factor) * steepest, np.inf)

    def function(at: Floats) -> Floats:
        return np.where((at >= 0) & (centre > 0), _power_of(abs(at), exponent), np.nan)

    return _expand(x, series, next_term, limits, ulps, function)


def sqrt(x: Model) -> Model:
    x = _clip_to_domain(x, 0.0, np.inf)
    low, high = np.sqrt(x.low), np.sqrt(x.high)
    limits = outward(low, high, 1) if x.real else (low, high)
    return _positive_power(x, 0.5, (np.maximum(limits[0], 0), limits[1]), 2)


def power(x: Model, exponent: float) -> Model:
    """x to a fixed power other than 0."""
    if exponent == round(exponent) and abs(exponent) <= 16:
        value = _whole_power(x.as_real(), abs(round(exponent)))
        value = divide(x.like(1.0), value) if exponent < 0 else value
        value = value.with_rounding(LIBRARY_ULPS).as_real(x.real)
        return value.within(0.0, np.inf) if exponent % 2 == 0 else value
    base = _clip_to_domain(x, 0.0, np.inf)
    ends = abs(base.low) ** exponent, abs(base.high) ** exponent
    low, high = outward(np.minimum(*ends), np.maximum(*ends), BOTH_ULPS)
    value = _positive_power(base, exponent, (np.maximum(low, 0), high), BOTH_ULPS)
    # A whole power of a negative number is not NaN, and nor is any power of −∞.
    not_modelled = x.low < 0 if exponent % 1 == 0 else x.low == -np.inf
    return value.where(not_modelled, unbounded(x.size))


def _whole_power(x: Model, n: int) -> Model:
    if n == 1:
        return x
    half = _whole_power(x, n // 2)
    return half * half * x if n % 2 else half * half


def unbounded(size: int) -> Model:
    """Model a quantity that may be any number, or NaN."""
    model = Model.between(np.full(size, -np.inf), np.full(size, np.inf))
    return replace(model, nan=np.ones(size, np.int8))


def divide(x: Model, y: Model, side: Ints | int = 0) -> Model:
    """x / y. `side` is the sign of y, where it is known although y's limits reach zero."""
    sign = np.where(y.low > 0, 1, np.where(y.high < 0, -1, side))
    least, most = y.smallest + 0.0, abs(y.largest)
    low, high = extremes(*(sign * a / b for a in x.limits for b in (abs(least), most)))
    low, high = np.where(sign == 0, -np.inf, low), np.where(sign == 0, np.inf, high)
    real, linear = x.real or y.real, not y.polynomial.variables
    if real:
        low, high = outward(low, high, 1)
    if y.polynomial.variables or y.remainder.any():
        size = y.as_real().where(y.high < 0, -y.as_real())
        limits = outward(np.where(least > 0, 1 / most, -np.inf), 1 / abs(least), 1)
        inverse = _positive_power(size, -1.0, limits, 2)
        inverse = inverse.where(y.high < 0, -inverse)
    else:
        inverse = Model.exactly(1 / y.polynomial.centre).with_rounding(1)
    value = x.as_real() * inverse
    nan = np.maximum(np.maximum(x.nan, y.nan), (least == 0) | (most == np.inf))
    return Model(value.polynomial, value.remainder, low, high, nan, real).rounded(linear=linear)


def hypot(x: Model, y: Model) -> Model:
    real, x, y = x.real or y.real, x.as_real(), y.as_real()
    value = (
        sqrt((x * x + y * y).within(0.0, np.inf)).with_rounding(LIBRARY_ULPS).within(0.0, np.inf)
    )
    infinite = (x.largest == np.inf) | (y.largest == np.inf)  # hypot(∞, NaN) is ∞
    return value.where(infinite, unbounded(x.size)).as_real(real)


def _increasing_limits(function: np.ufunc, x: Model) -> Limits:
    return outward(function(x.low), function(x.high), BOTH_ULPS)


def _arcsine_series(at: Floats, count: int) -> list[Floats]:
    """The arcsine's Taylor coefficients 1 to `count`. Each is largest where |x| is largest."""
    gap = (1 - at) * (1 + at)
    slopes = [np.zeros(len(at)), 1 / np.sqrt(gap)]
    for k in range(count - 1):
        slopes.append(((2 * k + 1) * at * slopes[-1] + k * slopes[-2]) / ((k + 1) * gap))
    return [slope / k for k, slope in enumerate(slopes[1:], 1)]


def _expand_arcsine(x: Model, function: np.ufunc, slopes: list[Floats], limits: Limits) -> Model:
    """Model the arcsine or arccosine, whose derivatives keep their signs on each side of 0."""
    centre = x.polynomial.centre
    same_side = (x.low * centre > 0) & (x.high * centre > 0)

    def next_term(low: Floats, high: Floats) -> Floats:
        return _arcsine_series(np.maximum(-low, high), _NEXT_ORDER)[-1]

    def convex(at: Floats) -> Floats:
        return np.where(same_side, function(at), np.nan)

    return _expand(x, [function(centre), *slopes], next_term, limits, convex=convex)


def asin(x: Model) -> Model:
    x = _clip_to_domain(x, -1.0, 1.0)
    slopes = _arcsine_series(x.polynomial.centre, ORDER)
    return _expand_arcsine(x, np.arcsin, slopes, _increasing_limits(np.arcsin, x))


def acos(x: Model) -> Model:
    x = _clip_to_domain(x, -1.0, 1.0)
    slopes = [-term for term in _arcsine_series(x.polynomial.centre, ORDER)]
    limits = outward(np.arccos(x.high), np.arccos(x.low), BOTH_ULPS)
    return _expand_arcsine(x, np.arccos, slopes, limits)


def atan(x: Model) -> Model:
    at = x.polynomial.centre
    slopes = [np.zeros(x.size), 1 / (1 + at * at)]
    for _ in range(ORDER - 1):
        slopes.append(-(2 * at * slopes[-1] + slopes[-2]) * slopes[1])
    series = [np.arctan(at), *(slope / k for k, slope in enumerate(slopes[1:], 1))]

    def next_term(low: Floats, high: Floats) -> Floats:
        nearest = np.maximum(np.maximum(low, -high), 0)
        term: Floats = (1 + nearest**2) ** (-_NEXT_ORDER / 2) / _NEXT_ORDER
        return term

    return _expand(x, series, next_term, _increasing_limits(np.arctan, x))


def atan2(y: Model, x: Model, side: Ints | int = 0) -> Model:
    """The angle of (x, y). `side` is the sign of y, where it is known although y may be zero."""
    above, below = (y.low > 0) | (side > 0), (y.high < 0) | (side < 0)
    heights = [np.where(above, abs(np.maximum(end, 0)), end) for end in y.limits]
    heights = [np.where(below & ~above, -abs(np.minimum(end, 0)), end) for end in heights]
    widths = np.where(x.low == 0, -0.0, x.low), np.where(x.high == 0, 0.0, x.high)
    low, high = extremes(*(np.arctan2(a, b) for a in heights for b in widths))
    cut = ~above & ~below & (x.low <= 0)
    low, high = outward(np.where(cut, -np.pi, low), np.where(cut, np.pi, high), BOTH_ULPS)
    # Turn the plane so that the centre lies ahead. The angle from it is then a plain arctangent.
    real, nan = x.real or y.real, np.maximum(x.nan, y.nan)
    x, y, x0, y0 = x.as_real(), y.as_real(), x.polynomial.centre, y.polynomial.centre
    ahead, start = x * x0 + y * y0, np.arctan2(y0, x0)
    start += math.tau * np.round(((low + high) / 2 - start) / math.tau)
    value = atan(divide(y * x0 - x * y0, ahead)) + start
    # The arctangent is within π/2, so the same angle on any other turn is 1.5π or more from start.
    same_turn = (ahead.low > 0) & (np.maximum(high - start, start - low) < 1.4 * np.pi)
    rounding = (BOTH_ULPS + 2) * ULP * (abs(start) + value.largest)
    remainder = np.where(same_turn, value.remainder + rounding, np.inf)
    return Model(value.polynomial, remainder, low, high, nan, real).rounded()


def exp(x: Model) -> Model:
    series: list[Floats] = [
        np.exp(x.polynomial.centre) / math.factorial(k) for k in range(_NEXT_ORDER)
    ]
    low, high = _increasing_limits(np.exp, x)
    limits = np.fmax(low, 0), high
    return _expand(x, series, lambda _, top: np.exp(top) / math.factorial(_NEXT_ORDER), limits)


def log(x: Model) -> Model:
    x = _clip_to_domain(x, 0.0, np.inf)
    at = x.polynomial.centre
    series = [np.log(at), *(-((-1 / at) ** k) / k for k in range(1, _NEXT_ORDER))]

    def next_term(low: Floats, high: Floats) -> Floats:
        return np.where(low > 0, low**-_NEXT_ORDER / _NEXT_ORDER, np.inf)

    return _expand(x, series, next_term, _increasing_limits(np.log, x))
