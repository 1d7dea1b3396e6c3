"""First-arrival times through a layered sphere, from a source at depth to the surface.

The sphere is cut into thin shells, in each of which v = a rᵇ. With η = r/v and k = 1 − b, a ray
of parameter p crosses a shell in the angle [arccos(p/η)]/k and the time [√(η² − p²)]/k, each
taken between the shell's bottom and top. It turns where η falls to p.

A *lid* is the top of a low-velocity zone, where η is the least so far and then rises.
"""

from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Mask
from epiref.errors import EpirefError

_MAX_THICKNESS_KM = 5.0
_MAX_SPEED_CHANGE = 0.002  # relative, across a shell, so that a power law is nearly linear in it
_ETA_TOLERANCE = 1e-10  # the share by which two values of η must differ to count as different
_NEGLIGIBLE_DELAY_S = 0.002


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
    """Compute first-arrival times, with a row for each depth and a column for each distance.

    `profile` is depths and the speeds there, with speed linear between them. `depth_km` and
    `distance_km` must ascend.

    Raises:
        EpirefError: where a low-velocity zone casts a shadow, in which no ray arrives first.
    """
    shells = _cut_into_shells(*profile, radius_km, depth_km)
    lids = _find_lids(shells)
    p = _ray_parameters(shells, np.array(list(lids)))
    rising, turning = _trace_rays(shells, p, depth_km)
    angle = distance_km / radius_km
    # The last ray to pass a lid and the first to turn above it land far apart, with none between.
    continuous = ~np.isin(p[:-1], list(lids))
    # A zone that hardly delays a ray, such as one made by a rounded speed, casts no shadow.
    delay = np.append(turning.time - p * turning.angle, 0)
    times = np.empty((len(depth_km), len(angle)))
    for row, up in enumerate(rising):
        n = len(up.p)
        down = _Legs(up.p, 2 * turning.angle[:n] - up.angle, 2 * turning.time[:n] - up.time)
        times[row] = np.minimum(
            _interpolate_earliest_s(up, np.ones(n - 1, dtype=bool), angle),
            _interpolate_earliest_s(down, continuous[: n - 1], angle),
        )
        for eta, lid_km in lids.items():
            ray = int(np.searchsorted(p, eta))
            if ray >= n:
                continue
            if ray == n - 1:
                diffracted = _diffracted_s(up, ray, angle)
            else:
                diffracted = _diffracted_s(down, ray + 1, angle)
            shadow = diffracted < times[row] - _NEGLIGIBLE_DELAY_S
            if shadow.any() and delay[ray] - delay[ray + 1] > _NEGLIGIBLE_DELAY_S:
                raise EpirefError(
                    f"the low-velocity zone below {lid_km:.4g} km casts a shadow, where no ray "
                    f"arrives first: {distance_km[shadow][0]:,.0f} km from a source "
                    f"{depth_km[row]:g} km deep. Give a table of times in place of this model"
                )
            times[row] = np.minimum(times[row], diffracted)
    return times


def _cut_into_shells(
    depth_km: Floats, speed: Floats, radius_km: float, sources_km: Floats
) -> _Shells:
    """Cut a profile into thin shells, with a boundary at the depth of each source."""
    parts = []
    for top, bottom, top_speed, bottom_speed in zip(
        depth_km, depth_km[1:], speed, speed[1:], strict=False
    ):
        if bottom == top:
            continue
        count = max(
            (bottom - top) / _MAX_THICKNESS_KM,
            abs(np.log(bottom_speed / top_speed)) / _MAX_SPEED_CHANGE,
        )
        cuts = np.linspace(top, bottom, int(np.ceil(count)) + 1)
        cuts = np.union1d(cuts, sources_km[(sources_km > top) & (sources_km < bottom)])
        r = radius_km - cuts
        eta = r / np.interp(cuts, [top, bottom], [top_speed, bottom_speed])
        parts.append(np.array([cuts[1:], eta[:-1], eta[1:], np.log(r[:-1] / r[1:])]))
    joined = np.concatenate(parts, axis=1)
    bottom_km, eta_top, eta_bottom, log_radii = joined[:, joined[3] > 1e-12]
    # Where v is in proportion to r, k is 0. A tiny difference gives the limit.
    eta_is_constant = abs(eta_top / eta_bottom - 1) < 10 * _ETA_TOLERANCE
    eta_bottom = np.where(eta_is_constant, eta_top * (1 - 10 * _ETA_TOLERANCE), eta_bottom)
    return _Shells(bottom_km, eta_top, eta_bottom, np.log(eta_top / eta_bottom) / log_radii)


def _find_lids(shells: _Shells) -> dict[float, float]:
    """Find the top of each low-velocity zone, as a mapping from its η to its depth."""
    etas = shells.etas
    depths = np.repeat(np.r_[0, shells.bottom_km], 2)[1:-1]
    lid = (etas == np.minimum.accumulate(etas))[:-1] & (etas[1:] > etas[:-1])
    return dict(zip(etas[:-1][lid].tolist(), depths[:-1][lid].tolist(), strict=True))


def _ray_parameters(shells: _Shells, lids: Floats) -> Floats:
    """Choose rays: one that turns at each boundary, and a fan below the surface and each jump."""
    least = np.minimum.accumulate(shells.etas)
    jumps = shells.eta_top[1:][abs(shells.eta_top[1:] / shells.eta_bottom[:-1] - 1) > 1e-3]
    fans = np.outer(np.r_[least[0], jumps, lids], np.cos(np.geomspace(1e-4, 0.5, 60)))
    steep = least[0] * np.sin(np.linspace(0, np.pi / 2, 500))
    p = np.unique(np.r_[least, fans.ravel(), steep, lids * (1 + _ETA_TOLERANCE)])
    possible: Floats = p[p <= least[0]]
    return possible


def _trace_rays(shells: _Shells, p: Floats, sources_km: Floats) -> tuple[list[_Legs], _Legs]:
    """Trace each ray from the surface down to each source, and down to its turning point."""
    angle, time = np.zeros((2, len(p)))
    rising: list[_Legs] = []
    n = len(p)  # the number of rays that are still going down

    def record_sources(down_to_km: float) -> None:
        while len(rising) < len(sources_km) and sources_km[len(rising)] <= down_to_km + 1e-7:
            rising.append(_Legs(p[:n], angle[:n].copy(), time[:n].copy()))

    record_sources(0)
    for bottom_km, eta_top, eta_bottom, k in zip(*shells, strict=True):
        n = min(n, int(np.searchsorted(p, eta_top, "right")))
        descending = p[:n]
        upper = np.sqrt((eta_top - descending) * (eta_top + descending))
        lower = np.sqrt(np.maximum(eta_bottom - descending, 0) * (eta_bottom + descending))
        angle[:n] += (np.arctan2(upper, descending) - np.arctan2(lower, descending)) / k
        time[:n] += (upper - lower) / k
        n = min(n, int(np.searchsorted(p, eta_bottom, "right")))
        record_sources(bottom_km)
    return rising, _Legs(p, angle, time)


def _interpolate_earliest_s(rays: _Legs, continuous: Mask, angle: Floats) -> Floats:
    """Find the least time at each angle, between neighbouring rays that land either side of it.

    `continuous` marks the neighbours that belong to one branch of the travel-time curve.
    """
    a, b = rays.angle[:-1], rays.angle[1:]
    first = np.searchsorted(angle, np.minimum(a, b))
    counts = (np.searchsorted(angle, np.maximum(a, b), "right") - first) * (continuous & (a != b))
    ray = np.repeat(np.arange(len(a)), counts)
    column = np.arange(len(ray)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    # T² is nearly a parabola in distance, and its slope 2pT is known, so a cubic follows it well.
    width = (b - a)[ray]
    u = (angle[column] - a[ray]) / width
    square, slope = rays.time**2, 2 * rays.p * rays.time
    interpolated_square = (1 - u) ** 2 * (square[ray] * (1 + 2 * u) + slope[ray] * width * u)
    interpolated_square += u**2 * (square[ray + 1] * (3 - 2 * u) - slope[ray + 1] * width * (1 - u))
    times = np.where(angle == rays.angle[0], rays.time[0], np.inf)
    np.minimum.at(times, column, np.sqrt(np.maximum(interpolated_square, 0)))
    return times


def _diffracted_s(rays: _Legs, ray: int, angle: Floats) -> Floats:
    """The time of the wave that follows a ray until it is horizontal, then runs at that depth."""
    further = angle - rays.angle[ray]
    return np.where(further >= 0, rays.time[ray] + rays.p[ray] * further, np.inf)
