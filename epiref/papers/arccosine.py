"""A measurement of Masui's warning: an arccosine loses digits on short lines, a chord does not."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import WGS84
from epiref.earth.pairs import Floats
from epiref.earth.sphere import arc_by_cosines
from epiref.sampling.fair import fair_lines, generator
from epiref.sampling.space import Space

_LENGTHS_KM = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0)
_PAIRS = 64
_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class ArccosineLoss:
    """The largest rounding error of each formula on lines of one length, against 40 digits."""

    distance_km: float
    pairs: int
    arccos_single_km: float
    chord_single_km: float
    arccos_double_km: float
    chord_double_km: float


def _arccos_distance_km(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return _RADIUS_KM * arc_by_cosines(np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1))


def _chord_distance_km(*pair: Floats) -> Floats:
    lat1, lon1, lat2, lon2 = map(np.radians, pair)
    x = np.cos(lat1) * np.cos(lon1) - np.cos(lat2) * np.cos(lon2)
    y = np.cos(lat1) * np.sin(lon1) - np.cos(lat2) * np.sin(lon2)
    chord: Floats = np.sqrt(x**2 + y**2 + (np.sin(lat1) - np.sin(lat2)) ** 2)
    return 2 * _RADIUS_KM * np.arcsin(chord / 2)


def rounding_table(seed: int) -> tuple[ArccosineLoss, ...]:
    """Measure both formulas in single and double precision, on lines from 1 m to 100 km."""
    from epiref.search.high_precision import precisely

    rows = []
    for km in _LENGTHS_KM:
        space = Space(Domain(min_distance_km=km, max_distance_km=km), WGS84)
        pairs = fair_lines(space, generator(seed, "rounding"), _PAIRS).pairs
        exact_km = precisely(_chord_distance_km, pairs)
        errors_km = [
            float(abs(formula(*np.array(pairs, dtype=precision)) - exact_km).max())
            for precision in (np.float32, np.float64)
            for formula in (_arccos_distance_km, _chord_distance_km)
        ]
        rows.append(ArccosineLoss(km, _PAIRS, *errors_km))
    return tuple(rows)
