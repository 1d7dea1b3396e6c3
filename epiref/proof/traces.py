"""A trace: the arithmetic that a function does, as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epiref.proof.taylor import nonsmooth, smooth
from epiref.proof.taylor.models import Model


class Step(NamedTuple):
    """An operation on the results of earlier steps, with any fixed data that it has."""

    operation: str
    arguments: tuple[int, ...] = ()
    data: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Trace:
    """Steps from lat1, lon1, lat2 and lon2 in degrees; the last gives the distance in km.

    It holds nothing of the code that it came from, so it pickles, and equal traces need one proof.
    """

    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Refusal:
    """Why code cannot be traced, and where."""

    reason: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        """The file is named from its package down, so that a report is the same on any machine."""
        if not self.file:
            return self.reason
        path = Path(self.file)
        packages = takewhile(lambda folder: (folder / "__init__.py").is_file(), path.parents)
        name = "/".join(path.parts[-1 - len(list(packages)) :])
        return f"{self.reason} ({name}, line {self.line})"


RELATIONS = ("less", "at most", "equal")
_SMOOTH = "divide power sqrt hypot exp log sin cos tan asin acos atan atan2"
_NONSMOOTH = "select maximum minimum absolute quotient nearest modulo steps interpolate"

# Each takes the models of a step's arguments, and then its data.
OPERATIONS: dict[str, Callable[..., Model]] = {
    "add": Model.__add__,
    "subtract": Model.__sub__,
    "multiply": Model.__mul__,
    "negative": Model.__neg__,
    **{name: getattr(smooth, name) for name in _SMOOTH.split()},
    **{name: getattr(nonsmooth, name) for name in _NONSMOOTH.split()},
    **{relation: partial(nonsmooth.compare, relation) for relation in RELATIONS},
    "sign bit": nonsmooth.sign_bit,
}


def apply(operation: str, arguments: list[Model], data: tuple[Any, ...], size: int) -> Model:
    """The model of any step but an "input".

    Besides the `OPERATIONS` there are a "constant", some number "between" two limits, and the
    "unknown" result of a branch that could not be traced, whose data is the `Refusal`.
    """
    if operation == "constant":
        return Model.exactly(np.full(size, float.fromhex(data[0])))
    if operation == "between":
        return Model.between(np.full(size, data[0]), np.full(size, data[1]))
    if operation == "unknown":
        return smooth.unbounded(size)
    return OPERATIONS[operation](*arguments, *data)
