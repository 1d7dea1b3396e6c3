"""The geodesic by 40-digit integration: a check on the reference that shares no code with it.

On Bessel's auxiliary sphere a geodesic is a great circle. With σ the arc from its northward
crossing of the equator, α₀ its azimuth there, and k² = e′² cos²α₀:

    s = b ∫ w dσ,    λ = ω − e² sin α₀ ∫ dσ / (1 + (1 − f) w),    w = √(1 + k² sin²σ)
"""

from typing import Any, NamedTuple

import mpmath

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Pair

DIGITS = 40


class Shot(NamedTuple):
    """The result of following a geodesic from point 1, measured against point 2."""

    distance_m: Any  # the length up to the closest approach to point 2, to 40 digits
    aside_m: float  # the distance from point 2 at the closest approach
    overshoot_m: float  # how far the line runs beyond the cut locus; 0 for a shortest line


def shoot(ellipsoid: Ellipsoid, pair: Pair, azimuth_deg: float, distance_m: float) -> Shot:
    """Follow the geodesic that leaves point 1 at an azimuth, for roughly the given distance."""
    mp = mpmath.mp
    with mp.workdps(DIGITS):
        a, f = mp.mpf(ellipsoid.a_m), mp.mpf(ellipsoid.f)
        b, e2 = a * (1 - f), f * (2 - f)
        beta1, beta2 = (_reduced_latitude(lat, f) for lat in (pair[0], pair[2]))
        alpha = mp.radians(azimuth_deg)
        start = mp.matrix([mp.cos(beta1), 0, mp.sin(beta1)])
        north = mp.matrix([-mp.sin(beta1), 0, mp.cos(beta1)])
        heading = mp.cos(alpha) * north + mp.matrix([0, mp.sin(alpha), 0])
        sin_alpha0 = mp.cos(beta1) * mp.sin(alpha)
        k2 = e2 / (1 - e2) * (1 - sin_alpha0**2)
        sigma1 = mp.atan2(start[2], heading[2])

        def w(arc: Any) -> Any:
            return mp.sqrt(1 + k2 * mp.sin(sigma1 + arc) ** 2)

        sigma, length = mp.zero, mp.zero
        for _ in range(4):  # Newton's method. `along`, below, corrects for what remains
            step = (distance_m - length) / (b * w(sigma))
            length += b * mp.quad(w, [sigma, sigma + step], method="gauss-legendre")
            sigma += step
        lag = mp.quad(lambda arc: 1 / (1 + (1 - f) * w(arc)), [0, sigma], method="gauss-legendre")

        omega = mp.radians(mp.mpf(pair[3]) - pair[1]) + e2 * sin_alpha0 * lag
        target = mp.cos(beta2) * mp.matrix([mp.cos(omega), mp.sin(omega), 0])
        target[2] = mp.sin(beta2)
        miss = target - (mp.cos(sigma) * start + mp.sin(sigma) * heading)
        along = mp.fdot(miss, mp.cos(sigma) * heading - mp.sin(sigma) * start)
        aside = mp.sqrt(abs(mp.fdot(miss, miss) - along**2))
        overshoot = max(sigma + along - mp.pi, 0)
        return Shot(length + b * w(sigma) * along, float(a * aside), float(a * overshoot))


def _reduced_latitude(lat_deg: float, f: Any) -> Any:
    half_turns = mpmath.mpf(lat_deg) / 180
    return mpmath.atan2((1 - f) * mpmath.sinpi(half_turns), mpmath.cospi(half_turns))
