"""The odds that a regional fault escapes the fair samples and short lines of a global audit.

Usage: python benchmarks/escape.py
"""

import numpy as np
from scipy.spatial import KDTree

from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import WGS84
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.short import short_lines
from epiref.sampling.space import Lines, Space
from epiref.search.effort import effort_for

TRIALS = 20_000
# The sides of a rectangle that must hold both ends, or the radius of a disc for the epicentre.
FAULTS = [(224, 224), (50, 1000), (100, 100), 20, 50]


def points(lat, lon):
    return WGS84.cartesian_km(lat, lon, 0.0).T


def escapes(fault, lines, rng):
    first, second = points(*lines[:2]), points(*lines[2:4])
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, TRIALS))), rng.uniform(-180, 180, TRIALS)
    middles = points(lat, lon)
    if np.isscalar(fault):
        return int((KDTree(first).query(middles)[0] > fault).sum())
    short = np.flatnonzero(lines.distance_km < np.hypot(*fault))
    near = KDTree(first[short]).query_ball_point(middles, np.hypot(*fault) / 2)
    missed = 0
    for middle, rows in zip(middles, near, strict=True):
        along = np.cross(middle, rng.standard_normal(3))
        axes = np.array([along, np.cross(middle, along)])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        ends = (abs((end[short[rows]] - middle) @ axes.T) for end in (first, second))
        missed += not (np.maximum(*ends) < np.array(fault) / 2).all(axis=1).any()
    return missed


if __name__ == "__main__":
    space = Space(GLOBE, WGS84)
    for speed in ("vectorised", "looped"):
        effort = effort_for(speed, None)
        fair = fair_lines(space, generator(0, "fair"), effort.samples)
        lines = Lines.join([fair, short_lines(space, 0, effort.short, 0, effort.short)])
        for fault in FAULTS:
            missed = escapes(fault, lines, np.random.default_rng(0))
            print(f"{speed}, {fault} km: {missed} of {TRIALS:,} ({missed / TRIALS:.2%})")
