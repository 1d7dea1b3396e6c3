"""Operations with corners and jumps: comparisons, choices, rounding to whole numbers, tables.

A truth value is a model that is 0, 1, or anywhere between where a box does not decide it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask
from epiref.proof.taylor.models import ALWAYS, MAYBE, NEVER, SINGLE_ULP, ULP, Model, outward
from epiref.proof.taylor.smooth import unbounded

_MOST_CELLS = 128  # a box that touches more of a table gets the whole table's range
# x // d rounds (x − x % d) / d to a whole number. Its two roundings come to 2⁻⁵² of the quotient,
# which up to here is a quarter, so the right whole number is still the nearest.
_LARGEST_QUOTIENT = 2.0**50


def truth_value(surely: Mask, possibly: Mask) -> Model:
    return Model.between(surely * 1.0, possibly * 1.0)


def compare(relation: str, x: Model, y: Model) -> Model:
    """Whether x is "less" than, "at most", or "equal" to y. NaN is none of them."""
    nan = np.maximum(x.nan, y.nan)
    if x is y:
        holds = relation != "less"
        return truth_value((nan == NEVER) & holds, (nan < ALWAYS) & holds)
    gap = y.as_real() - x
    under, over = (x.high < y.low) | (gap.low > 0), (x.low > y.high) | (gap.high < 0)
    at_most, at_least = under | (x.high <= y.low), over | (x.low >= y.high)
    surely, possibly = {
        "less": (under, ~at_least),
        "at most": (at_most, ~over),
        "equal": (at_most & at_least, ~under & ~over),
    }[relation]
    return truth_value(surely & possibly & (nan == NEVER), (surely | possibly) & (nan < ALWAYS))


def sign_bit(x: Model) -> Model:
    return truth_value((x.high < 0) & (x.nan == NEVER), (x.low <= 0) | (x.nan > NEVER))


def _hull(x: Model, y: Model) -> Model:
    """Model a quantity that is x at some points of a box, and y at the others."""
    gap = y.as_real() - x
    value = x.as_real() + Model.between(np.minimum(gap.low, 0), np.maximum(gap.high, 0))
    low, high = np.minimum(x.low, y.low), np.maximum(x.high, y.high)
    nan = np.where(x.nan == y.nan, x.nan, np.int8(MAYBE))
    both = Model(value.polynomial, value.remainder, low, high, nan, x.real or y.real).rounded()
    both = both.where(x.nan == ALWAYS, y).where(y.nan == ALWAYS, x)
    return replace(both, nan=np.maximum(nan, np.minimum(both.nan, MAYBE)))


def select(condition: Model, yes: Model, no: Model) -> Model:
    value = no.where(condition.low > 0, yes)
    undecided = (condition.low <= 0) & (condition.high > 0)
    return value.where(undecided, _hull(yes, no)) if undecided.any() else value


def maximum(x: Model, y: Model) -> Model:
    """The larger of x and y, or NaN if either is NaN.

    The model is that of whichever is mostly the larger, plus the most by which the other leads it.
    """
    gap = y.as_real() - x
    x_lead = np.where(x.high <= y.low, 0.0, np.maximum(-gap.low, 0))
    y_lead = np.where(y.high <= x.low, 0.0, np.maximum(gap.high, 0))
    value, lead = x.where(y_lead > x_lead, y), np.minimum(x_lead, y_lead)
    if lead.any():
        value = value.as_real() + Model.between(np.zeros(x.size), lead)
    low, high = np.maximum(x.low, y.low), np.maximum(x.high, y.high)
    nan, real = np.maximum(x.nan, y.nan), x.real or y.real
    return replace(value, low=low, high=high, nan=nan, real=real).rounded(linear=not lead.any())


def minimum(x: Model, y: Model) -> Model:
    return -maximum(-x, -y)


def absolute(x: Model) -> Model:
    return maximum(x, -x).within(0.0, np.inf)


def _whole_numbers(x: Model, ramp: Model, low: Floats, high: Floats) -> Model:
    """Model a staircase of whole numbers from low to high, which is within 0.5 of `ramp`."""
    flat, ramp = Model.between(low, high), ramp.give_or_take(0.5)
    value = replace(flat.where(high - low > 1, ramp), low=low, high=high, nan=x.nan, real=False)
    return value.where(~(np.maximum(-low, high) < _LARGEST_QUOTIENT), unbounded(x.size))


def quotient(x: Model, divisor: float) -> Model:
    """x // divisor, for a positive divisor."""
    ramp = (x.as_real() * (1 / divisor)).with_rounding(1) - 0.5
    return _whole_numbers(x, ramp, x.low // divisor, x.high // divisor)


def nearest(x: Model) -> Model:
    """x rounded to the nearest whole number."""
    return _whole_numbers(x, x.as_real(), np.rint(x.low), np.rint(x.high))


def single(x: Model) -> Model:
    """x rounded to single precision, which keeps order.

    With 24 bits, half a unit in the last place is at most 2⁻²⁴ of x, or 2⁻¹⁵⁰ among the subnormals.
    """
    low, high = (limit.astype(np.float32).astype(float) for limit in x.limits)
    remainder = x.remainder + (x.largest * (SINGLE_ULP / 2) + 2.0**-150)
    value = replace(x, remainder=remainder, low=low, high=high).rounded(linear=True)
    return value.where(np.isinf(low) | np.isinf(high), unbounded(x.size))


def modulo(x: Model, whole: Model, divisor: float) -> Model:
    """x % divisor, given x // divisor."""
    value = (x.as_real() - whole.as_real() * divisor).within(0.0, divisor).as_real(False)
    wraps = Model.between(np.zeros(x.size), np.full(x.size, divisor))
    return value.where(whole.low < whole.high, replace(wraps, nan=value.nan))


def cells(x: Model, edges: Sequence[float]) -> tuple[Ints, Ints]:
    """The first and last of a table's cells that x touches."""
    return np.searchsorted(edges, x.low, "right"), np.searchsorted(edges, x.high, "right")


def steps(x: Model, edges: Sequence[float], values: Sequence[float]) -> Model:
    """Look up x in a step table: values[i], where i edges are at or below x. NaN may give any."""
    (first, last), heights = cells(x, edges), np.asarray(values)
    corners = np.repeat(edges, 2), np.repeat(heights, 2)[1:-1]
    value = _polyline(x, *corners, (2 * first, 2 * last), (heights[first], heights[last]))
    value = value.where(first == last, Model.exactly(heights[first]))
    anything = Model.between(np.full(x.size, heights.min()), np.full(x.size, heights.max()))
    return value.where(x.nan > NEVER, anything)


def interpolate(x: Model, knots: Sequence[float], values: Sequence[float]) -> Model:
    """`np.interp`, for knots that never fall.

    numpy rounds 5 times at up to twice the largest value, and once at that value. That happens in
    the code and again at the ends here, which makes 11 ULP.
    """
    xs, ys = np.asarray(knots), np.asarray(values)
    touched = np.searchsorted(xs, x.low, "left"), np.searchsorted(xs, x.high, "right")
    ends = np.interp(x.low, xs, ys), np.interp(x.high, xs, ys)
    value = _polyline(x, xs, ys, touched, ends).give_or_take(16 * ULP * abs(ys).max())
    return replace(value, nan=x.nan)


def _polyline(
    x: Model, xs: Floats, ys: Floats, touched: tuple[Ints, Ints], ends: tuple[Floats, Floats]
) -> Model:
    """Model a broken line as a straight line, plus its residuals at the corners that x touches.

    A residual rounds twice at up to twice the largest value, and once at three times: 3.5 ULP.
    """
    counts = touched[1] - touched[0]
    wide = (counts > 2 * _MOST_CELLS) | (x.remainder == np.inf)
    counts = np.where(wide, 0, counts)
    box = np.repeat(np.arange(x.size), counts)
    corner = np.arange(len(box)) + (touched[0] - np.cumsum(counts) + counts)[box]

    def residuals(slope: Floats) -> tuple[Floats, Floats]:
        far = ends[1] - slope * (x.high - x.low)
        low, high = np.minimum(ends[0], far), np.maximum(ends[0], far)
        inner = ys[corner] - slope[box] * (xs[corner] - x.low[box])
        np.minimum.at(low, box, inner)
        np.maximum.at(high, box, inner)
        return low, high

    slope = np.where(x.high > x.low, (ends[1] - ends[0]) / (x.high - x.low), 0.0)
    (low, high), sloped = residuals(np.zeros(x.size)), residuals(slope)
    low, high = np.where(wide, ys.min(), low), np.where(wide, ys.max(), high)
    line = (x.as_real() - x.low) * slope + Model.between(*outward(*sloped, 1))
    remainder = np.where(wide, np.inf, line.remainder + 8 * ULP * abs(ys).max())
    return Model(line.polynomial, remainder, low, high, np.zeros(x.size, np.int8), False).rounded()
