"""A trace: the arithmetic that a function does, as plain data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from epiref.earth.pairs import Floats
from epiref.proof.taylor import nonsmooth, smooth
from epiref.proof.taylor.models import Model

# A way of calling a function: with four Python floats, with two points of two floats each, or with
# four one-dimensional float64 arrays of one length.
Style = Literal["scalars", "points", "arrays"]
SHORT_ARRAYS = (1, 2, 3, 4)  # lengths that code may mistake for a number, point, vector or pair


class Step(NamedTuple):
    """One operation: its name, the indices of the earlier steps that it uses, and fixed data."""

    operation: str
    arguments: tuple[int, ...] = ()
    data: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Trace:
    """A calculation from lat1, lon1, lat2 and lon2 in degrees. The last step is the result."""

    steps: tuple[Step, ...]


@dataclass(frozen=True)
class TracedCode:
    """The traces of a function. They can be pickled, and equal traces need only one proof.

    Attributes:
        distance: the distance in km, wherever the function gives an answer.
        answer: the same, but NaN wherever the function raises or returns None.
        branches: for each way through the code, a number that is positive at the pairs that take
            it, and negative at the rest.
        style: the style of call that was traced. Nothing is known of any other.
    """

    distance: Trace
    answer: Trace
    branches: tuple[Trace, ...] = field(compare=False)
    style: Style = field(compare=False)


@dataclass(frozen=True)
class Refusal:
    """Why code cannot be traced, and where."""

    reason: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        """Give the reason, and the file from its package down, which is alike on any machine."""
        if not self.file:
            return self.reason
        path = Path(self.file)
        packages = takewhile(lambda folder: (folder / "__init__.py").is_file(), path.parents)
        name = "/".join(path.parts[-1 - len(list(packages)) :])
        return f"{self.reason} ({name}, line {self.line})"


def unbounded_where_nan(trace: Trace) -> Trace:
    """Turn each missing answer of a trace into an unbounded error, which the boxes can find."""
    last = len(trace.steps) - 1
    is_number, anything = Step("equal", (last, last)), Step("unknown", (), (Refusal(""),))
    return Trace((*trace.steps, is_number, anything, Step("select", (last + 1, last, last + 2))))


RELATIONS = ("less", "at most", "equal")
_SMOOTH = "divide power sqrt hypot exp log sin cos tan asin acos atan atan2"
_NONSMOOTH = "select maximum minimum absolute quotient nearest single modulo steps interpolate"

# Each operation takes the models of a step's arguments, and then the step's data.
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
    """Compute the Taylor model of one step, of any kind but "input".

    Besides the `OPERATIONS` there are a "constant", some number "between" two limits, the
    "unknown" result of a branch that could not be traced, and a truth value that "the batch"
    decides, and not the pair. The data of the last two is a `Refusal`.
    """
    if operation == "constant":
        return Model.exactly(np.full(size, float.fromhex(data[0])))
    if operation == "between":
        return Model.between(np.full(size, data[0]), np.full(size, data[1]))
    if operation == "the batch":
        return Model.between(np.zeros(size), np.ones(size))
    if operation == "unknown":
        return smooth.unbounded(size)
    return OPERATIONS[operation](*arguments, *data)


_PLAIN = "add subtract multiply divide negative power sqrt hypot exp log sin cos tan"
_IN_NUMPY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _PLAIN.split()},
    **{name: getattr(np, name) for name in ("maximum", "minimum", "absolute", "less", "equal")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    "at most": np.less_equal,
    "sign bit": np.signbit,
    "select": np.where,
    "quotient": np.floor_divide,
    "nearest": np.rint,
    "single": np.float32,
    "modulo": lambda x, whole, divisor: x % divisor,
    "steps": lambda x, edges, values: np.take(values, np.searchsorted(edges, x, "right")),
    "interpolate": np.interp,
    "constant": float.fromhex,
    "between": lambda low, high: (low + high) / 2,
    "the batch": lambda refusal: 0.0,
    "unknown": lambda refusal: np.nan,
}


def estimate(trace: Trace, inputs: Sequence[Floats]) -> Floats:
    """Evaluate a trace in plain numpy. This is quick but not rigorous, so it only chooses pairs."""
    values: list[Floats] = []
    with np.errstate(all="ignore"):
        for operation, places, data in trace.steps:
            if operation == "input":
                values.append(inputs[data[0]])
            else:
                value = _IN_NUMPY[operation](*(values[place] for place in places), *data)
                values.append(np.asarray(value, float))
    return np.broadcast_to(values[-1], np.shape(inputs[0]))
