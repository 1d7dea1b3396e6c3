"""Pairs on which the real function is asked, to check its trace and to confirm a breach."""

from collections.abc import Sequence

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.proof.traces import Trace, estimate
from epiref.sampling.space import Lines, Space

_PAIRS = 1024
_NEWTON_STEPS = 40  # about a square, each only halves the way that is left
# How far inside a branch each of its starting pairs aims, since its width is not known.
_DEPTHS = np.tile([0.0, *10.0 ** np.arange(-14, -2, 2)], 4)
_ON_THE_EDGE = -1e-9  # a margin at which the last digits may decide


def spread_over(space: Space) -> Lines:
    """Pairs of every length, all over the domain."""
    rng = np.random.default_rng(0)
    west, width = space.domain.longitudes
    lat = rng.uniform(*space.latitudes, _PAIRS)
    lon = rng.uniform(west, west + width, _PAIRS)
    scale = np.minimum(10 ** rng.uniform(-6, 4, _PAIRS), 1)
    north = rng.uniform(-1, 1, _PAIRS) * scale * space.lat_reach_deg
    east = rng.uniform(-1, 1, _PAIRS) * scale * space.lon_reach_deg(lat)
    return _wrapped_inside(space, Pairs(lat, lon, lat + north, lon + east))


def where_digits_decide(space: Space) -> Lines:
    """Coincident and antipodal pairs, where rounding alone takes a cosine past ±1."""
    lat, lon = spread_over(space)[:2]
    ends = (lat, lon), (-lat, lon - np.copysign(180, lon))
    return space.keep(Pairs.join(Pairs(lat, lon, *end) for end in ends))


def on_each_branch(space: Space, branches: Sequence[Trace]) -> list[Lines]:
    """Pairs of the domain on each branch that can be found in it, with the surest first.

    Random pairs never land on a narrow branch, so the nearest are moved there by Newton's method.
    """
    spread, found = spread_over(space), []
    for branch in branches if spread.size else ():
        margins = estimate(branch, spread.pairs)
        nearest = np.argsort(-margins, kind="stable")
        if margins[nearest[0]] > 0:
            found.append(spread.take(nearest[:1]))
            continue
        starts = np.array(spread.pairs)[:, np.resize(nearest, len(_DEPTHS))]
        ends = _moved_onto(branch, starts)
        margins = estimate(branch, list(ends))
        reached = np.argsort(-margins, kind="stable")[: np.sum(margins >= _ON_THE_EDGE)]
        if reached.size and (lines := _wrapped_inside(space, Pairs(*ends[:, reached]))).size:
            found.append(lines)
    return found


def _moved_onto(branch: Trace, points: Floats) -> Floats:
    """Points, as four rows of coordinates, each moved until its margin is positive."""
    limits = np.array([[90.0], [180.0]] * 2)
    nudge = np.full(points.shape[1], 1e-6)  # for the slopes. It shrinks as the steps do
    best = np.full(points.shape[1], -np.inf)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            nudged = points[:, None] + np.eye(4, 5, 1)[:, :, None] * nudge
            margin, *others = estimate(branch, list(nudged))
            slopes = (others - margin) / ((points + nudge) - points)
            step = slopes * (_DEPTHS - margin) / (slopes**2).sum(axis=0)
            step = np.where(np.isfinite(step) & (margin <= 0), step, 0.0)
            if not step[:, margin > best].any():
                break
            best = np.fmax(best, margin)
            points = np.clip(points + step, -limits, limits)
            nudge = np.clip(abs(step).max(axis=0) / 1000, 1e-12, 1e-6)
    return points


def rounded_variants(space: Space, pair: Pairs) -> Lines:
    """A pair rounded to each number of digits, in each choice of coordinates, and with ties."""
    row = pair.row(0)
    rows = [
        [round(value, digits) if choice >> place & 1 else value for place, value in enumerate(row)]
        for digits in range(15)
        for choice in range(16)
    ]
    ties = [[a, b, *end] for a, b, c, d in rows[15::16] for end in ((a, b), (a, d), (c, b))]
    return _wrapped_inside(space, Pairs.of(rows + ties))


def _wrapped_inside(space: Space, pairs: Pairs) -> Lines:
    lat1, lat2 = (np.clip(lat, -90, 90) for lat in pairs[::2])
    lon1, lon2 = (np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon) for lon in pairs[1::2])
    return moved_inside(space, Pairs(lat1, lon1, lat2, lon2))


def moved_inside(space: Space, pairs: Pairs) -> Lines:
    lines = space.pull_in(pairs)
    return lines.take(space.holds(lines))
