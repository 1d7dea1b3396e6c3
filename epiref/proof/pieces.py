"""Evaluating a trace on boxes, with one piece of a box for each way that its branches can go.

A box that lies on both sides of a jump, such as the 180° meridian, is split into two pieces, so
that each stays smooth. After a few such splits, an undecided branch gives a range that holds the
values of both its sides. A single pair is evaluated as a box of no width.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from epiref.earth.domain import Domain
from epiref.earth.pairs import Floats, Ints, Mask, Pairs
from epiref.proof.taylor import nonsmooth
from epiref.proof.taylor.models import ALWAYS, LONGITUDE, NEVER, Model
from epiref.proof.taylor.peaks import Conditions, conditions_at
from epiref.proof.traces import RELATIONS, Refusal, Step, Trace, apply

_MOST_SPLITS = 5  # of one box


class TooManyPieces(Exception):
    """Raised when the boxes must be evaluated fewer at a time, to keep memory bounded."""


class Pieces:
    """A trace's value on some boxes.

    Attributes:
        box: for each piece, the box that it belongs to.
        value: the distance in each piece.
        conditions: what the branches taken say about the points in each piece.
        by_longitude: whether the longitudes were used otherwise than through their difference.
    """

    def __init__(self, trace: Trace, inputs: Sequence[Model], most_pieces: float = np.inf) -> None:
        self.box: Ints = np.arange(inputs[0].size)
        self.conditions: Conditions = []
        self.by_longitude = False
        self._splits = np.zeros(len(self.box), int)
        self._inputs, self._most_pieces = inputs, most_pieces
        self._models: dict[int, Model] = {}
        self._never_minus_zero: list[bool] = []  # for each step
        for step in trace.steps:
            self._never_minus_zero.append(_is_never_minus_zero(trace, step, self._never_minus_zero))
        last_uses = {place: at for at, step in enumerate(trace.steps) for place in step.arguments}
        for index, step in enumerate(trace.steps):
            self._models[index] = self._evaluate(step)
            for argument in step.arguments:
                if last_uses[argument] == index:
                    self._models.pop(argument, None)
        self.value = self._models.pop(len(trace.steps) - 1)
        self.by_longitude |= LONGITUDE in self.value.polynomial.variables

    def _evaluate(self, step: Step) -> Model:
        operation, places, data = step
        if operation == "input":
            return self._inputs[int(data[0])].take(self.box)
        if operation == "sign bit":
            side = self._split_by_sign(places[0])
            known = self._models[places[0]].nan == NEVER
            return nonsmooth.truth_value((side < 0) & known, (side <= 0) | ~known)

        # An operation that jumps at some value of an argument is split there beforehand.
        if operation == "divide":
            data = (self._split_by_sign(places[1]),)
        elif operation == "atan2":
            data = (self._split_by_sign(places[0], self._models[places[1]].low <= 0),)
        elif operation == "steps":
            self._split_at_edge(places[0], data[0])

        arguments = [self._models[place] for place in places]
        value = apply(operation, arguments, data, len(self.box))
        if not _is_linear(operation, arguments):
            self.by_longitude |= any(LONGITUDE in x.polynomial.variables for x in arguments)
        if operation in RELATIONS:
            return self._split_comparison(operation, places, value)
        if operation in ("quotient", "nearest"):
            return self._split_whole_number(step, value)
        return value

    def _split(self, wanted: Mask) -> tuple[Ints, Mask, Mask] | None:
        """Duplicate the wanted pieces, or return None if none can be split.

        Returns, for each piece of the longer list, the index of the piece that it came from,
        whether it is the first of two copies, and whether it is the second.
        """
        wanted = wanted & (self._splits < _MOST_SPLITS)
        if not wanted.any():
            return None
        if len(wanted) + wanted.sum() > self._most_pieces:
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

    def _add_condition(self, gap: Model, under: Mask, over: Mask) -> None:
        """Record that `gap` is at most 0 in the pieces `under`, and at least 0 in those `over`."""
        self.conditions.append((gap.where(under, -gap), (under | over) & (gap.nan == NEVER)))

    def _split_comparison(self, relation: str, places: tuple[int, ...], value: Model) -> Model:
        """Split each piece in which a comparison is undecided into a false and a true piece."""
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
            self._add_condition(gap, no, yes)
        return value

    def _narrow_in_order(self, places: tuple[int, ...], pieces: Mask, *, strictly: bool) -> None:
        """Narrow the limits of two steps' values, given that the first is the smaller."""
        low, high = self._models[places[0]].low, self._models[places[1]].high
        if strictly:
            low, high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        self._narrow(places[0], pieces, -np.inf, high)
        self._narrow(places[1], pieces, low, np.inf)

    def _split_by_sign(self, place: int, matters: Mask | bool = True) -> Ints:
        """Split the pieces in which a value may have either sign, and return each piece's sign.

        The sign is 0 where it is still unknown. A zero has both signs, since it may be −0.
        """
        x = self._models[place]
        plus = x.low >= 0 if self._never_minus_zero[place] else x.low > 0
        side: Ints = plus * 1 - (x.high < 0)
        if split := self._split(matters & (side == 0)):
            source, under, over = split
            side = side[source] + over - under * 1
            self._narrow(place, under, -np.inf, 0.0)
            self._narrow(place, over, 0.0, np.inf)
            self._add_condition(self._models[place], under, over)
        return side

    def _split_at_edge(self, place: int, edges: Sequence[float]) -> None:
        """Split each piece that spans exactly two cells of a table."""
        first, last = nonsmooth.cells(self._models[place], edges)
        if split := self._split(last - first == 1):
            source, under, over = split
            edge = np.asarray(edges)[np.minimum(first[source], len(edges) - 1)]
            self._narrow(place, under, -np.inf, np.nextafter(edge, -np.inf))
            self._narrow(place, over, edge, np.inf)
            self._add_condition(self._models[place].as_real() - edge, under, over)

    def _split_whole_number(self, step: Step, value: Model) -> Model:
        """Split each piece in which rounding gives one of exactly two whole numbers."""
        if not (split := self._split(value.high - value.low == 1)):
            return value
        source, under, over = split
        value, x = value.take(source), self._models[step.arguments[0]].as_real()
        top = x.like(value.high).as_real()
        self._add_condition(x - (top * step.data[0] if step.data else top - 0.5), under, over)
        whole = Model.exactly(np.where(over, value.high, value.low))
        return value.where(under | over, replace(whole, nan=value.nan))


def _is_linear(operation: str, arguments: list[Model]) -> bool:
    if operation in ("multiply", "divide"):
        return not all(argument.polynomial.variables for argument in arguments)
    return operation in ("add", "subtract", "negative", "single")


def _is_never_minus_zero(trace: Trace, step: Step, earlier: list[bool]) -> bool:
    """Whether a step cannot give −0, given the same answer for each earlier step.

    A zero from such a step has a known sign, so a division by it needs no split.
    """
    operation, places, data = step
    arguments = [earlier[place] for place in places]
    if operation == "constant":
        return bool(data[0] != (-0.0).hex())
    if operation in ("absolute", "hypot", "exp"):
        return True
    if operation == "add":
        return any(arguments)
    if operation in ("maximum", "minimum", "select"):
        return all(arguments[-2:])
    if operation == "power":
        is_even, is_fraction = data[0] % 2 == 0, data[0] % 1 != 0
        return bool(is_even or (is_fraction and arguments[0]))
    if operation == "multiply":
        is_square, factor = places[0] == places[1], trace.steps[places[1]]
        cannot_underflow = factor.operation == "between" and factor.data[0] > 0.75
        return is_square or (cannot_underflow and arguments[0])
    return operation in ("subtract", "sqrt") and arguments[0]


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
    """Find a part of the code that was not followed, and that affects one of these pairs.

    Such a part is a branch that could not be traced, or a test that the rest of an array decides.
    """
    unknowns = [index for index, step in enumerate(trace.steps) if step.operation == "unknown"]
    for index in unknowns:
        # One unknown value would hide another, so the others are taken as no answer.
        only_this = _with_constant(trace, set(unknowns) - {index}, np.nan)
        if _differ_at(only_this, _with_constant(trace, unknowns, np.nan), pairs):
            return cast("Refusal", trace.steps[index].data[0])
    for index, step in enumerate(trace.steps):
        if step.operation == "the batch":
            for truth in (0.0, 1.0):
                if _differ_at(trace, _with_constant(trace, [index], truth), pairs):
                    return cast("Refusal", step.data[0])
    return None


def _with_constant(trace: Trace, indices: Iterable[int], constant: float) -> Trace:
    """Copy a trace, with a constant in the place of some steps."""
    steps = list(trace.steps)
    for index in indices:
        steps[index] = Step("constant", (), (constant.hex(),))
    return Trace(tuple(steps))


def _differ_at(first: Trace, second: Trace, pairs: Pairs) -> bool:
    results = replay(first, pairs), replay(second, pairs)
    return not np.allclose(*results, rtol=1e-9, atol=1e-9, equal_nan=True)


def is_always_a_number(trace: Trace, domain: Domain) -> bool:
    """Whether the domain's range of latitude alone shows that a trace is never NaN or infinite."""
    ranges = [domain.latitudes, (-180.0, 180.0)] * 2
    with np.errstate(all="ignore"):
        coordinates = [Model.between(*np.array([limits], float).T) for limits in ranges]
        value = Pieces(trace, coordinates).value
    return bool((value.nan == NEVER).all() and np.isfinite(value.largest).all())
