"""The least that an audit of jma could cost: the reference and the formula, on every core.

It draws no samples and keeps no result. One batch of ordered lines is solved again and again.

Usage: python benchmarks/floor.py PAIRS
"""

import sys

import numpy as np
import pyproj

from epiref.plugins import registry
from epiref.running.workers import Workers

SIDE = 16
cells = np.indices([SIDE] * 4).reshape(4, -1)
north, turn, far, east = (cells + np.random.default_rng(0).random(cells.shape)) / SIDE
lat, lon, azimuth = np.degrees(np.arcsin(2 * north - 1)), 360 * east - 180, 360 * turn - 180
metres = 2 * 6371e3 * np.arcsin(np.sqrt(far))
geod, formula = pyproj.Geod(ellps="GRS80"), registry.named("jma").function


def solve(batches):
    for _ in range(batches):
        lon2, lat2, _ = geod.fwd(lon, lat, azimuth, metres)
        formula(lat, lon, lat2, lon2)


if __name__ == "__main__":
    tasks = [8] * round(int(sys.argv[1]) / (8 * SIDE**4))
    list(Workers.asked(None).map("Solving", solve, tasks))
