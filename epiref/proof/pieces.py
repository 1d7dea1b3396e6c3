"""Running a trace on models, with one piece of a box for each way that its branches can go.

A box on both sides of a jump, such as the 180° meridian, is followed twice, so that each side stays
smooth. Past a limit on such pieces, an undecided branch takes the hull of its two sides.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.proof.taylor import nonsmooth
from epiref.proof.taylor.models import ALWAYS, LONGITUDE, NEVER, Model
from epiref.proof.taylor.peaks import Conditions, conditions_at
from epiref.proof.traces import RELATIONS, Refusal, Step, Trace, apply

_MOST_SPLITS = 5  # in one box


class TooManyPieces(Exception):
    """The boxes must be taken fewer at a time, to keep memory bounded."""


class Pieces:
    """A trace's value on some boxes.

    Attributes:
        box: for each piece, the box that it belongs to.
        value: the distance in each piece.
        conditions: what the branches taken say about the points in each piece.
        by_longitude: whether the longitudes were used otherwise than through their difference.
    """

    def __init__(self, trace: Trace, inputs: Sequence[Model], most: float = np.inf) -> None:
        self.box: Ints = np.arange(inputs[0].size)
        self.conditions: Conditions = []
        self.by_longitude = False
        self._splits = np.zeros(len(self.box), int)
        self._inputs, self._most = inputs, most
        self._models: dict[int, Model] = {}
        self._never_minus_zero = _never_minus_zero(trace)
        last_uses = {place: at for at, step in enumerate(trace.steps) for place in step.arguments}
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
        if operation == "sign bit":
            side = self._split_by_sign(places[0])
            known = self._models[places[0]].nan == NEVER
            return nonsmooth.truth_value((side < 0) & known, (side <= 0) | ~known)
        data = self._split_arguments(step)
        arguments = [self._models[place] for place in places]
        value = apply(operation, arguments, data, len(self.box))
        if not _is_linear(operation, arguments):
            self.by_longitude |= any(LONGITUDE in x.polynomial.variables for x in arguments)
        if operation in RELATIONS:
            return self._split_comparison(operation, places, value)
        if operation in ("quotient", "nearest"):
            return self._split_whole_number(step, value)
        return value

    def _split_arguments(self, step: Step) -> tuple[Any, ...]:
        """Split where an argument crosses a step's jump, and give the data for the step."""
        operation, places, data = step
        if operation == "divide":
            return (self._split_by_sign(places[1]),)
        if operation == "atan2":
            return (self._split_by_sign(places[0], self._models[places[1]].low <= 0),)
        if operation == "steps":
            self._split_at_edge(places[0], data[0])
        return data

    def _split(self, wanted: Mask) -> tuple[Ints, Mask, Mask] | None:
        """Copy some pieces. Gives each piece's source, which were copied, and which are copies."""
        wanted = wanted & (self._splits < _MOST_SPLITS)
        if not wanted.any():
            return None
        if len(wanted) + wanted.sum() > self._most:
            raise TooManyPieces
        source = np.concatenate([np.arange(len(wanted)), np.flatnonzero(wanted)])
        self.box, self._splits = self.box[source], (self._splits + wanted)[source]
        self._models = {place: model.take(source) for place, model in self._models.items()}
        self.conditions = conditions_at(self.conditions, source)
        second = np.arange(len(source)) >= len(wanted)
        return source, wanted[source] & ~second, second

    def _narrow(self, place: int, pieces: Mask, low: Floats | float, high: Floats | float) -> None:
        limits = np.where(pieces, low, -np.inf), np.where(pieces, high, np.inf)
        self._models[place] = self._models[place].within(*limits)

    def _assume(self, gap: Model, under: Mask, over: Mask) -> None:
        """Note that a quantity is at most 0 in some pieces, and at least 0 in others."""
        self.conditions.append((gap.where(under, -gap), (under | over) & (gap.nan == NEVER)))

    def _split_comparison(self, relation: str, places: tuple[int, ...], value: Model) -> Model:
        if not (split := self._split(value.low < value.high)):
            return value
        source, no, yes = split
        value = value.take(source)
        value = nonsmooth.truth_value((value.low > 0) | yes, (value.high > 0) & ~no)
        if places[0] == places[1]:
            return value
        x, y = (self._models[place] for place in places)
        gap = y.as_real() - x
        self._narrow_in_order(places, yes, strictly=relation == "less")
        if relation == "equal":
            self._narrow_in_order(places[::-1], yes, strictly=False)
            self.conditions += [(gap, yes), (-gap, yes)]
        else:
            no = no & (x.nan == NEVER) & (y.nan == NEVER)
            self._narrow_in_order(places[::-1], no, strictly=relation != "less")
            self._assume(gap, no, yes)
        return value

    def _narrow_in_order(self, places: tuple[int, ...], pieces: Mask, *, strictly: bool) -> None:
        """Narrow two numbers, of which the first is the smaller."""
        low, high = self._models[places[0]].low, self._models[places[1]].high
        if strictly:
            low, high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        self._narrow(places[0], pieces, -np.inf, high)
        self._narrow(places[1], pieces, low, np.inf)

    def _split_by_sign(self, place: int, matters: Mask | bool = True) -> Ints:
        """The sign of a number, where it matters, or 0 if it is unknown. Zero has both signs."""
        x = self._models[place]
        plus = x.low >= 0 if self._never_minus_zero[place] else x.low > 0
        side: Ints = plus * 1 - (x.high < 0)
        if split := self._split(matters & (side == 0)):
            source, under, over = split
            side = side[source] + over - under * 1
            self._narrow(place, under, -np.inf, 0.0)
            self._narrow(place, over, 0.0, np.inf)
            self._assume(self._models[place], under, over)
        return side

    def _split_at_edge(self, place: int, edges: Sequence[float]) -> None:
        first, last = nonsmooth.cells(self._models[place], edges)
        if split := self._split(last - first == 1):
            source, under, over = split
            edge = np.asarray(edges)[np.minimum(first[source], len(edges) - 1)]
            self._narrow(place, under, -np.inf, np.nextafter(edge, -np.inf))
            self._narrow(place, over, edge, np.inf)
            self._assume(self._models[place].as_real() - edge, under, over)

    def _split_whole_number(self, step: Step, value: Model) -> Model:
        if not (split := self._split(value.high - value.low == 1)):
            return value
        source, under, over = split
        value, x = value.take(source), self._models[step.arguments[0]].as_real()
        top = x.like(value.high).as_real()
        self._assume(x - (top * step.data[0] if step.data else top - 0.5), under, over)
        whole = Model.exactly(np.where(over, value.high, value.low))
        return value.where(under | over, replace(whole, nan=value.nan))


def _is_linear(operation: str, arguments: list[Model]) -> bool:
    if operation in ("multiply", "divide"):
        return not all(argument.polynomial.variables for argument in arguments)
    return operation in ("add", "subtract", "negative", "single")


def _never_minus_zero(trace: Trace) -> list[bool]:
    """Which results are never −0, so that a zero among them has a known sign."""
    results: list[bool] = []
    for step in trace.steps:
        arguments = [results[place] for place in step.arguments]
        results.append(_cannot_make_minus_zero(step) or _keeps_plus_zero(trace, step, arguments))
    return results


def _cannot_make_minus_zero(step: Step) -> bool:
    if step.operation == "constant":
        return bool(step.data[0] != (-0.0).hex())
    even_power = step.operation == "power" and step.data[0] % 2 == 0
    square = step.operation == "multiply" and step.arguments[0] == step.arguments[1]
    return even_power or square or step.operation in ("absolute", "hypot", "exp")


def _keeps_plus_zero(trace: Trace, step: Step, arguments: list[bool]) -> bool:
    """Whether a step cannot give −0, given which of its arguments are never −0."""
    if step.operation == "add":
        return any(arguments)
    if step.operation in ("maximum", "minimum", "select"):
        return all(arguments[-2:])
    if step.operation == "power":
        return arguments[0] and step.data[0] % 1 != 0
    if step.operation == "multiply":  # by a factor so near 1 that nothing underflows to zero
        factor = trace.steps[step.arguments[1]]
        return arguments[0] and factor.operation == "between" and factor.data[0] > 0.75
    return step.operation in ("subtract", "sqrt") and arguments[0]


def replay(trace: Trace, pairs: Pairs) -> tuple[Floats, Floats]:
    """The least and the most that the traced code can return at each pair; NaN for no answer."""
    low, high = np.full((2, pairs.size), np.nan)
    with np.errstate(all="ignore"):
        pieces = Pieces(trace, [Model.exactly(np.asarray(column, float)) for column in pairs])
    answered = pieces.value.nan < ALWAYS
    np.fmin.at(low, pieces.box[answered], pieces.value.low[answered])
    np.fmax.at(high, pieces.box[answered], pieces.value.high[answered])
    return low, high


def untraced_at(trace: Trace, pairs: Pairs) -> Refusal | None:
    """The refusal of a branch that could not be traced, or that the rest of an array decides, if
    it makes a difference at one of the pairs.
    """
    for index, step in sorted(enumerate(trace.steps), key=lambda x: x[1].operation != "unknown"):
        for value in {"unknown": [np.nan], "the batch": [0.0, 1.0]}.get(step.operation, []):
            steps = list(trace.steps)
            steps[index] = Step("constant", (), (value.hex(),))
            before, after = replay(trace, pairs), replay(Trace(tuple(steps)), pairs)
            if not np.allclose(before, after, rtol=1e-9, atol=1e-9, equal_nan=True):
                refusal: Refusal = step.data[0]
                return refusal
    return None
