"""The exact geodesic on a box, by way of the auxiliary sphere.

On an oblate ellipsoid the shortest lines are the arcs σ ≤ π of the auxiliary sphere. So two
latitudes and a difference ω of longitude on that sphere give every pair, with its true distance
and no iteration. With z(t) the sine of the reduced latitude along the arc, and α₀ the azimuth at
the equator (Karney 2013, eq. 7 and 8):

    s = b ∫ √(1 + e′² z²) dt        λ₁₂ = ω − sin α₀ ∫ e² / (1 + (1 − f) √(1 + e′² z²)) dt

Both integrands are expanded in u = e′² z². Their derivatives are largest in size at u = 0, so the
first term left out bounds Lagrange's remainder.

Models round outward by themselves. Each further allowance of k ULP is for a constant, such as π/180
or a series' leading coefficient, that took at most 2k roundings of half an ULP to work out.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.proof.taylor.models import ROUND_UP, ULP, Model
from epiref.proof.taylor.smooth import atan2, cos, divide, sin, sinc, sqrt

_LEAST_SHARE = 1e-14  # no series need be more accurate than this share of the distance


class Antipodal(NamedTuple):
    """The mean latitude and (180° − ω)/2, each as a multiple of a scale that is 0 at the antipode.

    Lines of every azimuth meet at the antipode, and these ratios tell them apart.
    """

    scale: Model
    mean_deg: Model
    short_deg: Model


class Arcs(NamedTuple):
    """Arcs to the north-east: the mean geodetic latitude, half the difference, and ω/2."""

    mean_deg: Model
    half_deg: Model
    half_omega_deg: Model
    antipodal: Antipodal | None = None


def radians(degrees: Model) -> Model:
    return (degrees * (math.pi / 180)).with_rounding(2)


def series_tail(next_coefficient: float, u: float, power: int) -> float:
    """An upper limit on what a series in u leaves out, given its first omitted coefficient."""
    return abs(next_coefficient) * u**power


def _latitude_shift(cos_own: Model, cos_other: Model, n: float, share: float) -> Model:
    """Σ (−n)ᵏ/k · sin 2kx cos 2ky / sin 2x, from cos 2x and cos 2y, by Chebyshev's recurrence."""
    one = cos_own.like(1.0)
    sines, cosines = (cos_own.like(0.0), one), (one, cos_other)
    total, k = cos_other * -n, 1
    while n ** (k + 1) > share:
        k += 1
        sines = sines[1], cos_own * sines[1] * 2 - sines[0]
        cosines = cosines[1], cos_other * cosines[1] * 2 - cosines[0]
        total += sines[1] * cosines[1] * ((-n) ** k / k)
    return total.give_or_take(series_tail(1 / (1 - n), n, k + 1) + 8 * ULP * n)


def _auxiliary_latitudes(arcs: Arcs, n: float, share: float) -> tuple[Model, Model, Model]:
    """The mean and half the difference of β, where tan β = (1 − n)/(1 + n) tan φ.

    The third result is the shift of the mean, divided by the sine of twice the geodetic mean.
    """
    mean, half = radians(arcs.mean_deg), radians(arcs.half_deg)
    mean2, half2 = mean * 2, half * 2
    cos_mean, cos_half = cos(mean2), cos(half2)
    shift = _latitude_shift(cos_mean, cos_half, n, share)
    half_shift = _latitude_shift(cos_half, cos_mean, n, share)
    return mean + sin(mean2) * shift, half + sin(half2) * half_shift, shift


def _norm(x: Model, y: Model) -> Model:
    return sqrt((x * x + y * y).within(0.0, np.inf))


def _integrand_coefficients(ellipsoid: Ellipsoid, terms: int) -> tuple[list[float], list[float]]:
    """The first coefficients, in powers of u, of the integrands for length and for longitude."""
    root, ratio = [1.0], 1 - ellipsoid.f
    lag = [ellipsoid.f]
    for k in range(1, terms):
        root.append(root[-1] * (1.5 - k) / k)
        lag.append(-ratio * sum(root[j] * lag[k - j] for j in range(1, k + 1)) / (1 + ratio))
    return root, lag


def _mean_along_arc(coefficients: list[float], moments: list[Model], u: float) -> Model:
    """An integrand's mean along the arc, from the means of z², z⁴ and so on."""
    total = moments[0].like(coefficients[0]).as_real()
    for k in range(1, len(coefficients) - 1):
        total += moments[k - 1] * (coefficients[k] * u**k)
    left_out = series_tail(coefficients[-1], u, len(coefficients) - 1)
    return total.give_or_take(left_out + 8 * ULP * coefficients[0])


def enclose(ellipsoid: Ellipsoid, arcs: Arcs, share: float) -> tuple[Model, Model]:
    """Model the geodesic's length in km, and its difference of longitude, from 0° to 180°.

    The series are cut where they leave out about `share` of the length: 5e-11 is 1 mm at most.
    """
    share = max(share, _LEAST_SHARE)
    mean, half, shift = _auxiliary_latitudes(arcs, ellipsoid.f / (2 - ellipsoid.f), share)
    omega = radians(arcs.half_omega_deg)
    sin_m, cos_m, sin_d, cos_d = sin(mean), cos(mean), sin(half), cos(half)
    sin_w, cos_w = sin(omega), cos(omega)
    # Delambre's analogies give the sine and cosine of h = σ/2. x, y and `near` are sin_m, cos_w
    # and cos h, each divided by the antipodal scale if there is one.
    x, y = sin_m, cos_w
    if arcs.antipodal:
        scale, mean_deg, short_deg = arcs.antipodal
        geodetic = radians(arcs.mean_deg)
        x = sinc(mean) * radians(mean_deg) * (sinc(geodetic) * cos(geodetic) * shift * 2 + 1)
        y = sinc(radians(short_deg * scale)) * radians(short_deg)
    sin_h = _norm(cos_m * sin_w, sin_d * cos_w).within(0.0, 1.0)
    near = _norm(x * sin_w, cos_d * y)
    cos_h = (near * arcs.antipodal.scale if arcs.antipodal else near).within(0.0, 1.0)
    h = atan2(sin_h, cos_h, 1).within(0.0, math.pi / 2 * ROUND_UP)
    over_sin, over_near = (divide(h.like(1.0), part, 1) for part in (sin_h, near))
    stretch = (h * over_sin).tightened(1.0, np.minimum(math.pi / 2, 1 / abs(cos_h.low)) * ROUND_UP)

    # About the arc's middle z = p cos t + q sin t, and its ends are at z = a ± b.
    most = np.fmin(sin_m.largest / cos_w.smallest, cos_d.largest / sin_w.smallest)
    most = np.fmin(abs(most) * ROUND_UP, 1.0)
    a, b = sin_m * cos_d, cos_m * sin_d
    p, q = (x * cos_d * over_near).tightened(-most, most), (b * over_sin).tightened(-1.0, 1.0)
    u = ellipsoid.second_e2
    terms = next(k for k in count(1) if u ** (k + 1) / 8 <= share)
    moments = _moments(p * p, q * q, a, b, divide(cos_h, stretch), terms)
    root, lag = _integrand_coefficients(ellipsoid, terms + 2)
    length = (h * _mean_along_arc(root, moments, u) * (2 * ellipsoid.b_km)).with_rounding(4)

    cosines = (cos_m * cos_m - sin_d * sin_d).within(0.0, 1.0)  # cos β₁ cos β₂
    clairaut = cosines * sin_w * y * over_near  # sin α₀ sin h
    clairaut = clairaut.tightened(0.0, np.sqrt(abs(cosines.high)) * ROUND_UP)
    lag_deg = clairaut * stretch * _mean_along_arc(lag[:-1], moments, u) * (360 / math.pi)
    east = arcs.half_omega_deg * 2 - lag_deg.with_rounding(2)
    return _marked_never_nan(length.within(0.0, np.inf)), _marked_never_nan(east.within(0.0, 180.0))


def _marked_never_nan(x: Model) -> Model:
    """Clear a model's NaN flag. In `enclose`, 0/0 stands for a direction, and is within limits."""
    return replace(x, nan=np.zeros_like(x.nan))


def _moments(p2: Model, q2: Model, a: Model, b: Model, w: Model, terms: int) -> list[Model]:
    """The means of z², z⁴ and so on along the arc, where w is sin σ / σ.

    They follow from n ∫ zⁿ = (n − 1)(p² + q²) ∫ zⁿ⁻² − [zⁿ⁻¹ z′], in which an end's zⁿ⁻¹ is
    a · even ± b · odd.
    """
    moments = [((p2 * (1 + w) + q2 * (1 - w)) * 0.5).tightened(0.0, 1.0)]
    if terms > 1:
        a2, b2 = a * a, b * b
        even = odd = a.like(1.0)
    for n in range(4, 2 * terms + 1, 2):
        even, odd = (a2 + b2) * even + b2 * odd * 2, (a2 + b2) * odd + a2 * even * 2
        last = moments[-1] * (n - 1)
        moment = (p2 * (last + w * even) + q2 * (last - w * odd)) * (1 / n)
        moments.append(moment.with_rounding(1).tightened(0.0, 1.0))
    return moments


def central_km(ellipsoid: Ellipsoid, arcs: Arcs, east_deg: Model, share: float) -> Model:
    """The angle at the Earth's centre, at the seismologist's 111.195 km a degree."""
    mean, half, _ = _auxiliary_latitudes(
        arcs, ellipsoid.e2 / (2 - ellipsoid.e2), max(share, _LEAST_SHARE)
    )
    across = radians(east_deg * 0.5)
    sin_w, cos_w = sin(across), cos(across)
    sin_h = _norm(cos(mean) * sin_w, sin(half) * cos_w)
    cos_h = _norm(sin(mean) * sin_w, cos(half) * cos_w)
    return (atan2(sin_h, cos_h, 1) * (360 / math.pi * KM_PER_DEGREE)).with_rounding(4)
