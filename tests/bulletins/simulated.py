"""Bulletins made by a known formula, to measure how often `identify` is right.

`python tests/bulletins/simulated.py COUNT` prints the figures that docs/catalogues.md gives.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from pyproj import Geod

sys.path.insert(0, str(Path(__file__).parents[1]))
import oracle

import epiref

GEODESICS = {"wgs84": "WGS84", "bessel": "bessel", "hayford": "intl", "clrk66": "clrk66"}
FORMULAS = ["haversine", "geocentric", "hypo71", "hypodd", "andoyer", "hubeny", "richter"]
FORMULAS += ["jma", "jma-bessel", "kawabata", "masui", *GEODESICS]
FLAT = ("hypo71", "hubeny", "richter")
KM_A_DEGREE = 6371 * np.pi / 180


def distances_km(formula, pairs):
    if formula in GEODESICS:
        return Geod(ellps=GEODESICS[formula]).inv(*pairs.T[[1, 0, 3, 2]])[2] / 1000
    return np.array([oracle.distance_km(formula, *pair) for pair in pairs.tolist()])


def written(values, form):
    if form == "single":
        return np.float32(values).astype(float)
    if form == "minutes":
        return np.round(values * 6000) / 6000
    if form == "cut":
        return np.floor(values * 10) / 10
    if form == "mixed":
        return np.where(np.arange(len(values)) % 3, np.round(values, 3), np.round(values, 1))
    return np.array([float(form % value) for value in values.ravel()]).reshape(values.shape)


def bulletin(rng):
    """A formula, and a table that it made."""
    formula, unit = rng.choice(FORMULAS), "km"
    if formula in ("haversine", "geocentric", "wgs84") and rng.random() < 0.5:
        unit = "deg"
    events, stations = rng.choice([1, 1, 1, 3, 10]), rng.choice([3, 5, 10, 30, 100])
    if rng.random() < 0.1:
        events, stations = 30, 1
    stations = min(stations, 300 // events)
    reach_km = rng.choice([30, 300, 2000] if formula in FLAT else [30, 300, 2000, 12_000])
    lat, lon = rng.uniform(-60, 60), rng.uniform(-180, 180)

    def around(count, km, sector):
        ends = np.full(count, lon), np.full(count, lat)
        lines = rng.uniform(0, sector, count), 1000 * km * rng.uniform(0.05, 1, count)
        return np.transpose(Geod(ellps="WGS84").fwd(*ends, *lines)[1::-1])

    ends = [around(events, reach_km / 3, 360), around(stations, reach_km, rng.choice([60, 360]))]
    shown = []
    for i, forms in enumerate((["%.2f", "%.3f"], ["%.3f", "%.5f"])):
        shown.append(written(ends[i], rng.choice([*forms, "%.4f", "%.7g", "single", "minutes"])))
        if rng.random() < 0.5:  # the printed position is the one that was used
            ends[i] = shown[i]
    used, printed = (
        np.c_[np.repeat(first, stations, axis=0), np.tile(second, (events, 1))]
        for first, second in (ends, shown)
    )
    values = distances_km(formula, used) / (KM_A_DEGREE if unit == "deg" else 1)
    if len(values) >= 10 and rng.random() < 0.3:
        wrong = rng.choice(len(values), len(values) // 10, replace=False)
        values[wrong] /= 1 + 10 ** rng.uniform(-3, 0, len(wrong))
    forms = ["%.2f", "%.3f", "%.4g", "%.7g", "single", "mixed"]
    forms += ["%.4f"] if unit == "deg" else ["%.0f", "%.1f", "cut"]
    table = dict(zip(("evla", "evlo", "stla", "stlo"), printed.T, strict=True))
    return str(formula), table | {f"distance_{unit}": written(values, rng.choice(forms))}


def outcome(seed):
    formula, table = bulletin(np.random.default_rng(seed))
    result = epiref.identify(table)
    fitting = {
        c.ellipsoid if c.method == "karney" else c.method for c in result.candidates if c.fits
    }
    if formula in fitting:
        return "alone" if result.verdict == "identified" else "among others"
    return "a wrong one alone" if result.verdict == "identified" else "missed"


if __name__ == "__main__":
    print(Counter(map(outcome, range(int(sys.argv[1])))))
