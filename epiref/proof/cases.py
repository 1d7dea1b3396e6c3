"""Running a trace on models, with one case for each way that a box's branches can go.

A box on both sides of a jump, such as the 180° meridian, is followed twice, so that each side stays
smooth. Past a limit on such cases, an undecided branch takes the hull of its two sides.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.proof.taylor import jumps
from epiref.proof.taylor.models import LONGITUDE, NEVER, Model
from epiref.proof.traces import RELATIONS, Refusal, Step, Trace, apply

_MOST_FORKS = 5  # in one box
_LINEAR = ("add", "subtract", "negative")


class TooManyCases(Exception):
    """The boxes must be taken fewer at a time, to keep memory bounded."""


class Cases:
    """A trace's value on some boxes.

    Attributes:
        box: for each case, the box that it belongs to.
        value: the distance in each case.
        given: models that are at least 0 throughout a case, each with the cases that it is for.
        by_longitude: whether the longitudes were used otherwise than through their difference.
    """

    def __init__(self, trace: Trace, inputs: Sequence[Model], most: float = np.inf) -> None:
        self.box: Ints = np.arange(inputs[0].size)
        self.given: list[tuple[Model, Mask]] = []
        self.by_longitude = False
        self._forks = np.zeros(len(self.box), int)
        self._inputs, self._steps, self._most = inputs, trace.steps, most
        self._models: dict[int, Model] = {}
        last_uses, self._plus_zero = _survey(trace)
        for index, step in enumerate(trace.steps):
            self._models[index] = self._run(step)
            for argument in step.arguments:
                if last_uses[argument] == index:
                    self._models.pop(argument, None)
        self.value = self._models.pop(len(trace.steps) - 1)
        self.by_longitude |= LONGITUDE in self.value.polynomial.variables

    def _run(self, step: Step) -> Model:
        operation, places, data = step
        if operation == "input":
            return self._inputs[int(data[0])].take(self.box)
        if operation == "divide":
            data = (self._side(places[1], np.ones(len(self.box), bool)),)
        elif operation == "atan2":
            data = (self._side(places[0], self._models[places[1]].low <= 0),)
        elif operation == "sign bit":
            side = self._side(places[0], np.ones(len(self.box), bool))
            known = self._models[places[0]].nan == NEVER
            return jumps.truth((side < 0) & known, (side <= 0) | ~known)
        elif operation == "steps":
            self._part_cells(places[0], data[0])
        arguments = [self._models[place] for place in places]
        value = apply(operation, arguments, data, len(self.box))
        scaled = operation in ("multiply", "divide") and not all(
            argument.polynomial.variables for argument in arguments
        )
        if operation not in _LINEAR and not scaled:
            self.by_longitude |= any(LONGITUDE in a.polynomial.variables for a in arguments)
        if operation in RELATIONS:
            return self._decide(operation, places, value)
        if operation in ("quotient", "nearest"):
            return self._part_whole(step, value)
        return value

    def _fork(self, wanted: Mask) -> tuple[Ints, Mask, Mask] | None:
        """Copy some cases. Gives each case's source, which were copied, and which are copies."""
        wanted = wanted & (self._forks < _MOST_FORKS)
        if not wanted.any():
            return None
        if len(wanted) + wanted.sum() > self._most:
            raise TooManyCases
        source = np.concatenate([np.arange(len(wanted)), np.flatnonzero(wanted)])
        self.box, self._forks = self.box[source], (self._forks + wanted)[source]
        self._models = {place: model.take(source) for place, model in self._models.items()}
        self.given = [(model.take(source), cases[source]) for model, cases in self.given]
        second = np.arange(len(source)) >= len(wanted)
        return source, wanted[source] & ~second, second

    def _narrow(self, place: int, cases: Mask, low: Floats | float, high: Floats | float) -> None:
        limits = np.where(cases, low, -np.inf), np.where(cases, high, np.inf)
        self._models[place] = self._models[place].within(*limits)

    def _assume(self, gap: Model, under: Mask, over: Mask) -> None:
        """Note that a quantity is at most 0 in some cases, and at least 0 in others."""
        self.given.append((gap.where(under, -gap), (under | over) & (gap.nan == NEVER)))

    def _decide(self, relation: str, places: tuple[int, ...], value: Model) -> Model:
        if not (fork := self._fork(value.low < value.high)):
            return value
        source, no, yes = fork
        value = value.take(source)
        value = jumps.truth((value.low > 0) | yes, (value.high > 0) & ~no)
        if places[0] == places[1]:
            return value
        x, y = (self._models[place] for place in places)
        gap = y.as_real() - x
        self._order(places, yes, strictly=relation == "less")
        if relation == "equal":
            self._order(places[::-1], yes, strictly=False)
            self.given += [(gap, yes), (-gap, yes)]
        else:
            no = no & (x.nan == NEVER) & (y.nan == NEVER)
            self._order(places[::-1], no, strictly=relation != "less")
            self._assume(gap, no, yes)
        return value

    def _order(self, places: tuple[int, ...], cases: Mask, *, strictly: bool) -> None:
        """Narrow two numbers, of which the first is the smaller."""
        low, high = self._models[places[0]].low, self._models[places[1]].high
        if strictly:
            low, high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        self._narrow(places[0], cases, -np.inf, high)
        self._narrow(places[1], cases, low, np.inf)

    def _side(self, place: int, matters: Mask) -> Ints:
        """The sign of a number, where it matters, or 0 if it is unknown. Zero has both signs."""
        x = self._models[place]
        plus = x.low >= 0 if self._plus_zero[place] else x.low > 0
        side: Ints = plus * 1 - (x.high < 0)
        if fork := self._fork(matters & (side == 0)):
            source, under, over = fork
            side = side[source] + over - under * 1
            self._narrow(place, under, -np.inf, 0.0)
            self._narrow(place, over, 0.0, np.inf)
            self._assume(self._models[place], under, over)
        return side

    def _part_cells(self, place: int, edges: Sequence[float]) -> None:
        first, last = jumps.cells(self._models[place], edges)
        if fork := self._fork(last - first == 1):
            source, under, over = fork
            edge = np.asarray(edges)[np.minimum(first[source], len(edges) - 1)]
            self._narrow(place, under, -np.inf, np.nextafter(edge, -np.inf))
            self._narrow(place, over, edge, np.inf)
            self._assume(self._models[place].as_real() - edge, under, over)

    def _part_whole(self, step: Step, value: Model) -> Model:
        if not (fork := self._fork(value.high - value.low == 1)):
            return value
        source, under, over = fork
        value, x = value.take(source), self._models[step.arguments[0]].as_real()
        top = x.like(value.high).as_real()
        self._assume(x - (top * step.data[0] if step.data else top - 0.5), under, over)
        whole = Model.exactly(np.where(over, value.high, value.low))
        return value.where(under | over, replace(whole, nan=value.nan))


@lru_cache(maxsize=4)
def _survey(trace: Trace) -> tuple[dict[int, int], list[bool]]:
    """The last step to use each result, and which results are never −0."""
    last_uses: dict[int, int] = {}
    plus: list[bool] = []
    for index, (operation, places, data) in enumerate(trace.steps):
        last_uses |= dict.fromkeys(places, index)
        signs = [plus[place] for place in places]
        plus.append(
            operation in ("absolute", "hypot", "exp")
            or (operation == "constant" and data[0] != (-0.0).hex())
            or (operation == "power" and data[0] % 2 == 0)
            or (operation == "power" and data[0] % 1 != 0 and signs[0])
            or (operation == "multiply" and places[0] == places[1])
            or (operation == "multiply" and signs[0] and _is_near_one(trace.steps[places[1]]))
            or (operation == "add" and any(signs))
            or (operation in ("subtract", "sqrt") and signs[0])
            or (operation in ("maximum", "minimum", "select") and all(signs[-2:]))
        )
    return last_uses, plus


def _is_near_one(step: Step) -> bool:
    return step.operation == "between" and step.data[0] > 0.75


def replay(trace: Trace, pairs: Pairs) -> tuple[Floats, Floats]:
    """The least and the most that the traced code can return at each pair; NaN for no answer."""
    low, high = np.full((2, pairs.size), np.nan)
    with np.errstate(all="ignore"):
        cases = Cases(trace, [Model.exactly(np.asarray(column, float)) for column in pairs])
    answered = cases.value.nan <= 1
    np.fmin.at(low, cases.box[answered], cases.value.low[answered])
    np.fmax.at(high, cases.box[answered], cases.value.high[answered])
    return low, high


def untraced_at(trace: Trace, pairs: Pairs) -> Refusal | None:
    """The refusal of a branch that could not be traced, if one of the pairs may take it."""
    for index, step in enumerate(trace.steps):
        if step.operation == "unknown":
            steps = list(trace.steps)
            steps[index] = Step("constant", (), (float("nan").hex(),))
            before, after = replay(trace, pairs), replay(Trace(tuple(steps)), pairs)
            if not np.array_equal(before, after, equal_nan=True):
                refusal: Refusal = step.data[0]
                return refusal
    return None
