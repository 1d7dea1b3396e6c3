"""Calling a Python function on pairs, and surviving whatever it does."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.errors import summarise
from epiref.plugins.method import Function
from epiref.plugins.quantities import (
    DESTINATION,
)
from epiref.plugins.signature import Calling, Pick
from epiref.processes.child import Lost, Marker
from epiref.running import destinations, failures, matrices, unpacking
from epiref.running.answers import Answers, BatchFailed, NoAnswer
from epiref.running.host import Hosted, run_in_host

_R = TypeVar("_R")
IN_BULK = ("arrays", "matrix")  # the styles in which one call has many pairs


@dataclass(frozen=True)
class PythonCaller:
    """A Python function, the way to call it, and the items to pick from its result.

    The columns that it is called with are lat1, lon1, lat2, lon2, and then any depth and height in
    km.
    """

    function: Function
    style: str
    calling: Calling
    picks: tuple[Pick, ...] = (None,)
    # Ordinary pairs to add to a single one, since an array of length one hides faults of arrays.
    padding: Sequence[Floats] = field(default=(), compare=False)
    ellipsoid: Ellipsoid = WGS84  # that of the reference
    splits: bool = True  # whether a batch that fails is split, to find the pairs to blame

    def __call__(self, columns: Sequence[Floats]) -> Answers:
        width = destinations.COLUMNS if self.calling.judged == DESTINATION else len(self.picks)
        rows = len(columns[0])
        if self.splits or self.style not in IN_BULK:
            return failures.answer_in_parts(partial(self._attempt, columns), rows, width)
        try:
            return self.at_once(columns)
        except BatchFailed as failure:
            hung = failure.reason.kind == "hang"
            return replace(Answers.blank(rows, width), reasons={0: failure.reason}, stuck=hung)

    def _attempt(self, columns: Sequence[Floats], rows: slice) -> Answers:
        part = [column[rows] for column in columns]
        if self.style in IN_BULK and len(part[0]) > 1:
            return self.at_once(part, failures.batch_limit_s(self.calling, len(part[0])))
        if self.style in IN_BULK and self.padding:
            answers = self.at_once(list(map(np.concatenate, zip(part, self.padding, strict=False))))
            return Answers(answers.values[:1], 1, mutated=answers.mutated)
        return self.at_once(part)

    def at_once(self, columns: Sequence[Floats], limit_s: float | None = None) -> Answers:
        """Call the function once for all the pairs, and raise `BatchFailed` if that fails."""
        outcome = self._run_in_host(_HostedBatch.answers, columns, limit_s)
        if isinstance(outcome, NoAnswer):
            raise BatchFailed(outcome)
        if self.calling.judged == DESTINATION:
            return destinations.with_misses(outcome, columns, self.calling, self.ellipsoid)
        return outcome

    def items(self, columns: Sequence[Floats]) -> list[Pick]:
        """List the items of the function's result; `BatchFailed` if it hangs or crashes."""
        return self._run_in_host(_HostedBatch.items, columns)

    def count_calls(self, columns: Sequence[Floats]) -> int:
        """Count the calls and returns that Python makes as the function answers these pairs."""
        return self._run_in_host(_HostedBatch.count_calls, columns)

    def _run_in_host(
        self, task: Callable[..., _R], columns: Sequence[Floats], limit_s: float | None = None
    ) -> _R:
        calling = self.calling
        caught = BaseException if isinstance(self.function, Hosted) else Exception
        picks = calling.point_picks if calling.judged == DESTINATION else self.picks
        arguments = calling.arguments(columns, self.ellipsoid)
        batch = _HostedBatch(arguments, self.style, calling, picks, caught)
        try:
            return run_in_host(self.function, partial(task, batch), limit_s or calling.timeout_s)
        except Lost as lost:
            reason = failures.reason_for(lost, calling)
            if self.style in IN_BULK:
                raise BatchFailed(reason) from None
            raise BatchFailed(reason, suspect=lost.place, certain=True) from None


@dataclass(frozen=True)
class _HostedBatch:
    """The arguments for some pairs. Its methods run in the function's own process."""

    arguments: list[Floats]
    style: str
    calling: Calling
    picks: tuple[Pick, ...]
    caught: type[BaseException]  # in a host even Ctrl-C can only come from the code itself

    def _arguments_by_call(self) -> Iterator[Sequence[Any]]:
        """The arguments of each call: one call for arrays, and otherwise one for each pair."""
        if self.style == "arrays":
            return iter([[column.copy() for column in self.arguments]])
        if self.style == "matrix":
            return (arguments for _, arguments in self._matrix_calls())
        rows = zip(*(column.tolist() for column in self.arguments), strict=True)
        if self.style == "points":
            groups = self.calling.points
            return ([row[group] for group in groups] for row in rows)
        return rows

    def _matrix_calls(self) -> Iterator[tuple[matrices.MatrixCall, list[Floats]]]:
        table = np.column_stack(self.arguments)
        first, second = (table[:, group] for group in self.calling.points)
        for call in matrices.calls(self.arguments):
            yield call, [first[call.first], second[call.second]]

    def answers(self, function: Function, marker: Marker) -> Answers | NoAnswer:
        with quiet():
            if self.style == "arrays":
                return self._as_arrays(function)
            if self.style == "matrix":
                return self._as_matrices(function, marker)
            return self._one_by_one(function, marker)

    def _as_arrays(self, function: Function) -> Answers | NoAnswer:
        copies, rows, unit = (
            next(self._arguments_by_call()),
            len(self.arguments[0]),
            self.calling.unit,
        )
        try:
            result = function(*copies)
            if rows > 1 and isinstance(result, np.ndarray) and result.shape == (rows, rows):
                # One more pair shows which way round a square table is.
                longer = function(*(np.append(column, column[0]) for column in self.arguments))
                result = tuple(column[:rows] for column in unpacking.by_columns(longer, rows + 1))
            result = unpacking.by_columns(result, rows)
            picked = (unpacking.item(result, pick, unit, arrays=True) for pick in self.picks)
            values = np.stack([unpacking.numbers(value, rows) for value in picked], axis=1)
        except self.caught as error:
            return _reason_for(error)
        return Answers(values, rows, mutated=not all(map(np.array_equal, self.arguments, copies)))

    def _as_matrices(self, function: Function, marker: Marker) -> Answers | NoAnswer:
        answers = Answers.blank(len(self.arguments[0]), len(self.picks))
        try:
            for number, (call, points) in enumerate(self._matrix_calls()):
                marker[0] = number
                copies = [each.copy() for each in points]
                result = function(*copies)
                for column, pick in enumerate(self.picks):
                    picked = unpacking.matrix(result, pick, self.calling.unit, call.shape)
                    answers.values[call.pairs, column] = picked[call.entries]
                answers.mutated |= not all(map(np.array_equal, points, copies))
        except self.caught as error:
            return _reason_for(error)
        return answers

    def _one_by_one(self, function: Function, marker: Marker) -> Answers:
        answers = Answers.blank(len(self.arguments[0]), len(self.picks))
        values, unit, plain = answers.values, self.calling.unit, self.picks == (None,)
        for row, arguments in enumerate(self._arguments_by_call()):
            marker[0] = row
            try:
                result = function(*arguments)
                if plain and type(result) is float:
                    values[row, 0] = result
                    continue
                for column, pick in enumerate(self.picks):
                    try:
                        picked = unpacking.item(result, pick, unit, arrays=False)
                        values[row, column] = unpacking.number(picked)
                    except unpacking.BadResult as error:  # the other items may still be good
                        answers.reasons.setdefault(row, error.reason)
            except self.caught as error:
                answers.reasons[row] = _reason_for(error)
        return answers

    def items(self, function: Function, marker: Marker) -> list[Pick]:
        for row, arguments in enumerate(self._arguments_by_call()):
            marker[0] = row
            with quiet(), suppress(self.caught):
                result = function(*arguments)
                if self.style == "matrix" and not isinstance(result, tuple | Mapping):
                    return [None]
                if self.style == "arrays":
                    result = unpacking.by_columns(result, len(arguments[0]))
                return unpacking.picks_of(result, arrays=self.style in IN_BULK)
        return []

    def count_calls(self, function: Function, marker: Marker) -> int:
        count = 0

        def count_event(*event: Any) -> None:
            nonlocal count
            count += 1

        def counted(*arguments: Any) -> Any:
            previous = sys.getprofile()
            sys.setprofile(count_event)
            try:
                return function(*arguments)
            finally:
                with suppress(TypeError):
                    sys.setprofile(previous)

        self.answers(counted, marker)
        return count


def _reason_for(error: BaseException) -> NoAnswer:
    """Describe an exception as the reason for a missing answer."""
    if isinstance(error, unpacking.BadResult):
        return error.reason
    return NoAnswer("exception", f"raised {summarise(error)}")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence warnings. NaN is counted anyway, and a user's filters must not make one an error."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
