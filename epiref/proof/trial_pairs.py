"""Pairs at which the real function is called, to check its trace and to confirm a breach."""

from collections.abc import Sequence

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.proof.traces import Trace, estimate
from epiref.sampling.space import Lines, Space

_RANDOM_PAIRS = 1024
_NEWTON_STEPS = 40  # near a double root, each step only halves the remaining distance
# How far inside a branch each starting pair aims. They vary, since the branch's width is unknown.
_DEPTHS = np.tile([0.0, *10.0 ** np.arange(-14, -2, 2)], 4)
_ON_THE_EDGE = -1e-9  # this close to a branch, rounding may put a pair on it


def random_pairs(space: Space) -> Lines:
    """Draw pairs of every length from all over the domain, with a fixed seed."""
    rng = np.random.default_rng(0)
    west, width = space.domain.longitudes
    lat = rng.uniform(*space.latitudes, _RANDOM_PAIRS)
    lon = rng.uniform(west, west + width, _RANDOM_PAIRS)
    scale = np.minimum(10 ** rng.uniform(-6, 4, _RANDOM_PAIRS), 1)
    north = rng.uniform(-1, 1, _RANDOM_PAIRS) * scale * space.lat_reach_deg
    east = rng.uniform(-1, 1, _RANDOM_PAIRS) * scale * space.lon_reach_deg(lat)
    return _wrap_into_domain(space, Pairs(lat, lon, lat + north, lon + east))


def coincident_and_antipodal_pairs(space: Space) -> Lines:
    """Make the pairs at which rounding alone can take a cosine past ±1."""
    lat, lon = random_pairs(space)[:2]
    ends = (lat, lon), (-lat, lon - np.copysign(180, lon))
    return space.keep(Pairs.join(Pairs(lat, lon, *end) for end in ends))


def pairs_on_each_branch(space: Space, branches: Sequence[Trace]) -> list[Lines]:
    """Find pairs of the domain that take each branch, with those furthest inside it first.

    Random pairs never land on a narrow branch, so the nearest are moved there by Newton's method.
    A branch on which no pair is found is left out; the boxes still cover it.
    """
    spread, found = random_pairs(space), []
    if not spread.size:
        return []
    for branch in branches:
        margins = estimate(branch, spread.pairs)
        nearest = np.argsort(-margins, kind="stable")
        if margins[nearest[0]] > 0:
            found.append(spread.take(nearest[:1]))
            continue
        starts = np.array(spread.pairs)[:, np.resize(nearest, len(_DEPTHS))]
        ends = _move_onto_branch(branch, starts)
        margins = estimate(branch, list(ends))
        reached = np.argsort(-margins, kind="stable")[: np.sum(margins >= _ON_THE_EDGE)]
        if reached.size and (lines := _wrap_into_domain(space, Pairs(*ends[:, reached]))).size:
            found.append(lines)
    return found


def _move_onto_branch(branch: Trace, points: Floats) -> Floats:
    """Move pairs, given as four rows of coordinates, until the branch's margin is positive."""
    limits = np.array([[90.0], [180.0]] * 2)
    nudge = np.full(points.shape[1], 1e-6)  # for finite differences; it shrinks with the steps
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
    """Make the neighbours of a pair at which code is likeliest to have a special case.

    Each subset of the coordinates is rounded to each number of digits. Point 2 is also given the
    rounded latitude of point 1, or its longitude, or both.
    """
    row = pair.row(0)
    variants, ties = [], []
    for digits in range(15):
        lat1, lon1, lat2, lon2 = rounded = [round(value, digits) for value in row]
        for subset in range(16):  # one bit for each coordinate
            variants.append([rounded[i] if subset >> i & 1 else row[i] for i in range(4)])
        ties += [[lat1, lon1, *end] for end in ((lat1, lon1), (lat1, lon2), (lat2, lon1))]
    return _wrap_into_domain(space, Pairs.of(variants + ties))


def _wrap_into_domain(space: Space, pairs: Pairs) -> Lines:
    lat1, lat2 = (np.clip(lat, -90, 90) for lat in pairs[::2])
    lon1, lon2 = (np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon) for lon in pairs[1::2])
    return move_into_domain(space, Pairs(lat1, lon1, lat2, lon2))


def move_into_domain(space: Space, pairs: Pairs) -> Lines:
    """Move pairs into the domain, and drop any that stay outside it."""
    lines = space.pull_in(pairs)
    return lines.take(space.holds(lines))
