"""First-arrival times through a layered sphere, from a source at depth to the surface.

The sphere is cut into thin shells, in each of which v = a rᵇ. With η = r/v and k = 1 − b, a ray
of parameter p crosses a shell in the angle [arccos(p/η)]/k and the time [√(η² − p²)]/k, each
taken between the shell's bottom and top. It turns where η falls to p.
"""

from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.errors import EpirefError

_THICKEST_KM = 5.0
_MOST_CHANGE = 0.002  # of the speed across one shell, so that a power law follows a straight line
_ETA_TOLERANCE = 1e-10  # the share by which two values of η must differ to count as different
_SHADOW_S = 0.002


class _Shells(NamedTuple):
    bottom_km: Floats
    eta_top: Floats
    eta_bottom: Floats
    k: Floats

    @property
    def etas(self) -> Floats:
        """η at the top and bottom of each shell, going down."""
        return np.column_stack([self.eta_top, self.eta_bottom]).ravel()


class _Legs(NamedTuple):
    """Rays in order of p, each with its angle at the Earth's centre and its time."""

    p: Floats
    angle: Floats
    time: Floats


def first_arrivals_s(
    profile: tuple[Floats, Floats], radius_km: float, depth_km: Floats, distance_km: Floats
) -> Floats:
    """A row of times for each depth, and a column for each distance. Both must ascend.

    `profile` is depths and the speeds there, which are joined by straight lines.

    Raises:
        EpirefError: where a low-velocity zone casts a shadow, so that the first wave is no ray.
    """
    shells = _shells(*profile, radius_km, depth_km)
    lids = _lids(shells)
    p = _ray_parameters(shells, np.array(list(lids)))
    rising, turning = _trace(shells, p, depth_km)
    angle = distance_km / radius_km
    # The last ray to pass a lid and the first to turn above it land far apart, with none between.
    joined = ~np.isin(p[:-1], list(lids))
    # A zone that delays a ray by next to nothing, as a rounded speed may make, casts no shadow.
    delay = np.append(turning.time - p * turning.angle, 0)
    times = np.empty((len(depth_km), len(angle)))
    for row, up in enumerate(rising):
        n = len(up.p)
        down = _Legs(up.p, 2 * turning.angle[:n] - up.angle, 2 * turning.time[:n] - up.time)
        times[row] = np.minimum(
            _earliest_s(up, np.ones(n - 1, dtype=bool), angle),
            _earliest_s(down, joined[: n - 1], angle),
        )
        for eta, lid_km in lids.items():
            ray = int(np.searchsorted(p, eta))
            if ray >= n:
                continue
            if ray == n - 1:
                diffracted = _diffracted_s(up, ray, angle)
            else:
                diffracted = _diffracted_s(down, ray + 1, angle)
            shadow = diffracted < times[row] - _SHADOW_S
            if shadow.any() and delay[ray] - delay[ray + 1] > _SHADOW_S:
                raise EpirefError(
                    f"the low-velocity zone below {lid_km:.4g} km casts a shadow, where no ray "
                    f"arrives first: {distance_km[shadow][0]:,.0f} km from a source "
                    f"{depth_km[row]:g} km deep. Give a table of times in place of this model"
                )
            times[row] = np.minimum(times[row], diffracted)
    return times


def _shells(depth_km: Floats, speed: Floats, radius_km: float, sources_km: Floats) -> _Shells:
    """Thin shells, with a boundary at each source."""
    parts = []
    for top, bottom, upper, lower in zip(depth_km, depth_km[1:], speed, speed[1:], strict=False):
        if bottom == top:
            continue
        count = max((bottom - top) / _THICKEST_KM, abs(np.log(lower / upper)) / _MOST_CHANGE)
        cuts = np.linspace(top, bottom, int(np.ceil(count)) + 1)
        cuts = np.union1d(cuts, sources_km[(sources_km > top) & (sources_km < bottom)])
        r = radius_km - cuts
        eta = r / np.interp(cuts, [top, bottom], [upper, lower])
        parts.append(np.array([cuts[1:], eta[:-1], eta[1:], np.log(r[:-1] / r[1:])]))
    joined = np.concatenate(parts, axis=1)
    bottom_km, eta_top, eta_bottom, log_radii = joined[:, joined[3] > 1e-12]
    # Where v is in proportion to r, k is 0. A tiny difference gives the limit.
    level = abs(eta_top / eta_bottom - 1) < 10 * _ETA_TOLERANCE
    eta_bottom = np.where(level, eta_top * (1 - 10 * _ETA_TOLERANCE), eta_bottom)
    return _Shells(bottom_km, eta_top, eta_bottom, np.log(eta_top / eta_bottom) / log_radii)


def _lids(shells: _Shells) -> dict[float, float]:
    """The top of each low-velocity zone, where η is the least so far and then rises: η, depth."""
    etas = shells.etas
    depths = np.repeat(np.r_[0, shells.bottom_km], 2)[1:-1]
    lid = (etas == np.minimum.accumulate(etas))[:-1] & (etas[1:] > etas[:-1])
    return dict(zip(etas[:-1][lid].tolist(), depths[:-1][lid].tolist(), strict=True))


def _ray_parameters(shells: _Shells, lids: Floats) -> Floats:
    """A ray that turns at each boundary, and a fan under the surface and each jump in speed."""
    least = np.minimum.accumulate(shells.etas)
    jumps = shells.eta_top[1:][abs(shells.eta_top[1:] / shells.eta_bottom[:-1] - 1) > 1e-3]
    fans = np.outer(np.r_[least[0], jumps, lids], np.cos(np.geomspace(1e-4, 0.5, 60)))
    steep = least[0] * np.sin(np.linspace(0, np.pi / 2, 500))
    p = np.unique(np.r_[least, fans.ravel(), steep, lids * (1 + _ETA_TOLERANCE)])
    possible: Floats = p[p <= least[0]]
    return possible


def _trace(shells: _Shells, p: Floats, sources_km: Floats) -> tuple[list[_Legs], _Legs]:
    """The legs from the surface down to each source, and down to where each ray turns."""
    angle, time = np.zeros((2, len(p)))
    rising: list[_Legs] = []
    n = len(p)  # of rays still going down

    def note_sources(down_to_km: float) -> None:
        while len(rising) < len(sources_km) and sources_km[len(rising)] <= down_to_km + 1e-7:
            rising.append(_Legs(p[:n], angle[:n].copy(), time[:n].copy()))

    note_sources(0)
    for bottom_km, eta_top, eta_bottom, k in zip(*shells, strict=True):
        n = min(n, int(np.searchsorted(p, eta_top, "right")))
        live = p[:n]
        upper = np.sqrt((eta_top - live) * (eta_top + live))
        lower = np.sqrt(np.maximum(eta_bottom - live, 0) * (eta_bottom + live))
        angle[:n] += (np.arctan2(upper, live) - np.arctan2(lower, live)) / k
        time[:n] += (upper - lower) / k
        n = min(n, int(np.searchsorted(p, eta_bottom, "right")))
        note_sources(bottom_km)
    return rising, _Legs(p, angle, time)


def _earliest_s(rays: _Legs, joined: Mask, angle: Floats) -> Floats:
    """The least time at each angle, among all neighbouring rays that land either side of it."""
    a, b = rays.angle[:-1], rays.angle[1:]
    first = np.searchsorted(angle, np.minimum(a, b))
    counts = (np.searchsorted(angle, np.maximum(a, b), "right") - first) * (joined & (a != b))
    ray = np.repeat(np.arange(len(a)), counts)
    column = np.arange(len(ray)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    # T² is nearly a parabola in distance, and its slope 2pT is known, so a cubic follows it well.
    width = (b - a)[ray]
    u = (angle[column] - a[ray]) / width
    square, slope = rays.time**2, 2 * rays.p * rays.time
    between = (1 - u) ** 2 * (square[ray] * (1 + 2 * u) + slope[ray] * width * u)
    between += u**2 * (square[ray + 1] * (3 - 2 * u) - slope[ray + 1] * width * (1 - u))
    times = np.where(angle == rays.angle[0], rays.time[0], np.inf)
    np.minimum.at(times, column, np.sqrt(np.maximum(between, 0)))
    return times


def _diffracted_s(rays: _Legs, ray: int, angle: Floats) -> Floats:
    """The time of the wave that follows a ray until it is level, and runs on along that depth."""
    further = angle - rays.angle[ray]
    return np.where(further >= 0, rays.time[ray] + rays.p[ray] * further, np.inf)
