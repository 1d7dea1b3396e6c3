"""Whether a trace can be NaN, as it is wherever the code gives no answer."""

import numpy as np

from epiref.proof.pieces import Pieces
from epiref.proof.taylor.models import NEVER, Model
from epiref.proof.traces import Refusal, Step, Trace
from epiref.sampling.space import Space


def is_always_a_number(trace: Trace, space: Space) -> bool:
    """Whether the limits of the coordinates alone show it, as they mostly do."""
    ranges = [space.domain.latitudes, (-180.0, 180.0)] * 2
    with np.errstate(all="ignore"):
        value = Pieces(
            trace, [Model.between(*np.array([limits], float).T) for limits in ranges]
        ).value
    return bool((value.nan == NEVER).all() and np.isfinite(value.largest).all())


def unbounded_where_nan(trace: Trace) -> Trace:
    """A trace in which a missing answer is an unbounded error, for the boxes to look for."""
    last = len(trace.steps) - 1
    is_number, anything = Step("equal", (last, last)), Step("unknown", (), (Refusal(""),))
    return Trace((*trace.steps, is_number, anything, Step("select", (last + 1, last, last + 2))))
