"""Calling a function with ints, or integer arrays, where it usually gets floats."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.plugins.signature import Calling
from epiref.running.answers import Answers
from epiref.running.calling import PythonCaller

_WHOLE_WITHIN = 1e-7  # a destination's azimuth and distance are worked out from its two points


class _CallingWithIntegers(Calling):
    def arguments(self, columns: Sequence[Any], ellipsoid: Ellipsoid = WGS84) -> list[Any]:
        return [_as_integers_if_whole(each) for each in super().arguments(columns, ellipsoid)]


def _as_integers_if_whole(values: Floats) -> np.ndarray:
    whole = np.round(values)
    return whole.astype(np.int64) if (abs(values - whole) < _WHOLE_WITHIN).all() else values


def takes_whole_degrees(calling: Calling) -> bool:
    """Whether whole degrees are still whole as the code gets them. As radians they are not."""
    return float(calling.to_code("lat", 10.0)).is_integer()


def integer_answers(caller: PythonCaller, columns: Sequence[Floats]) -> Answers:
    """Call the code with each argument that is a whole number given as an integer."""
    calling = _CallingWithIntegers(**vars(caller.calling))
    padding = [column[:1] for column in columns]  # the usual padding is not whole
    return replace(caller, calling=calling, padding=padding)(columns)
