"""Estimating the *step* of each printed value: what its last digit is worth.

Trailing zeros are not trusted, since spreadsheets both add and drop them. So 0.87 stands for
0.865 to 0.875, even in a column where others have four decimals.
"""

import numpy as np

from epiref.earth.pairs import Floats

_FINEST = 1e-12
_COARSEST_POSITION_DEG = 0.1


def is_single_precision(values: Floats) -> bool:
    """Tell whether the values have been held in single precision, as in a SAC header."""
    return bool((values.astype(np.float32) == values).all())


def single_step(values: Floats) -> Floats:
    """Return the gap between each value and the next number in single precision."""
    return np.spacing(abs(values).astype(np.float32)).astype(float)


def restore_decimals(values: Floats) -> Floats:
    """Undo storage in single precision, so that 102.08999633789062 is 102.09 again."""
    return (
        values.astype(np.float32).astype(str).astype(float)
        if is_single_precision(values)
        else values
    )


def _own_steps(values: Floats, coarsest_decimals: int = 0) -> Floats:
    """Return, for each value, the coarsest power of ten that it is a multiple of."""
    steps = np.full(values.shape, _FINEST)
    for decimals in range(11, coarsest_decimals - 1, -1):
        steps[abs(values - np.round(values, decimals)) <= 1e-14 * abs(values)] = 10.0**-decimals
    return steps


def usual_step(values: Floats) -> float:
    """Return the coarsest power of ten that nine in ten of the values are multiples of."""
    steps = _own_steps(values, -1 if len(values) >= 5 else 0)
    return float(np.quantile(steps, 0.1, method="higher"))


def _significant_steps(values: Floats) -> Floats:
    """Return each value's step, if all have as many significant digits as the longest."""
    size = 10.0 ** np.floor(np.log10(np.maximum(abs(values), _FINEST)))
    finest = float((_own_steps(values, -6) / size)[values != 0].min(initial=1))
    steps: Floats = size * min(finest, 0.01)
    return steps


def distance_steps(values: Floats) -> Floats:
    """Return the step of each printed distance.

    One value in ten ends in a zero by chance. In a long column with no more short values than
    that, the short ones are taken to have lost a final zero.
    """
    own, usual = _own_steps(values), usual_step(values)
    short, chance = own > 5 * usual, len(values) / 10
    if len(values) >= 50 and short.sum() <= chance + 2.5 * np.sqrt(chance):
        own[own < 50 * usual] = usual
    return np.maximum(np.maximum(own, _significant_steps(values)), usual)


def position_steps(lat: Floats, lon: Floats) -> Floats:
    """Return the steps, in degrees, of the latitudes and of the longitudes.

    A position may have been written in minutes or in seconds, and converted since.
    """
    both = restore_decimals(np.array([lat, lon]))
    own = np.max([_own_steps(both * parts).min(axis=0) / parts for parts in (1, 60, 3600)], axis=0)
    steps: Floats = np.minimum(np.maximum(own, _significant_steps(both)), _COARSEST_POSITION_DEG)
    return steps


def has_seisan_digits(km: Floats) -> bool:
    """Tell whether distances have SEISAN's decimals: two below 10 km, one below 100, then none."""
    steps = _own_steps(km)
    near, far = km < 10, km >= 100
    finest = np.select([near, far], [0.01, 1.0], 0.1)
    differ_by_size = (steps[near] < 0.05).any() or len(np.unique(km[far])) >= 5
    return bool((steps > finest / 2).all() and differ_by_size)
