"""Calling a Python function on pairs, whatever it does in return."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import summarise
from epiref.plugins.method import Calling, Function
from epiref.running.answers import Answers, BatchFailed, narrow
from epiref.running.watchdog import Hang, Watchdog

Pick = int | str | None
NO_ITEM = "with no item"
_MOST_FAILURES = 500  # in one batch of arrays


class BadResult(Exception):
    """The function returned, but not with a number for each pair."""


@dataclass(frozen=True)
class PythonCaller:
    """A function, the way to call it, and the items to pick from its result."""

    function: Function
    style: str
    calling: Calling
    picks: tuple[Pick, ...] = (None,)

    def __call__(self, columns: Sequence[Floats]) -> Answers:
        """The answers for lat1, lon1, lat2, lon2 and any further columns."""
        answers = Answers.blank(len(columns[0]), len(self.picks))
        with quiet(), Watchdog(self.calling.timeout_s) as watchdog:
            if self.style == "arrays":
                return narrow(
                    lambda rows: self._batch(watchdog, [c[rows] for c in columns], answers),
                    answers,
                    _MOST_FAILURES,
                )
            return self._one_by_one(watchdog, columns, answers)

    def at_once(self, columns: Sequence[Floats]) -> Floats:
        """The answers from one call on arrays, or `BatchFailed`."""
        with quiet(), Watchdog(self.calling.timeout_s) as watchdog:
            return self._batch(watchdog, list(columns), Answers.blank(0, 0), hurry=False)

    def _arguments(self, values: Sequence[Any]) -> Sequence[Any]:
        if self.calling.order == "lonlat":
            values = (values[1], values[0], values[3], values[2], *values[4:])
        if self.style == "points":
            return (tuple(values[:2]), tuple(values[2:4]), *values[4:])
        return values

    def _batch(
        self, watchdog: Watchdog, columns: list[Floats], answers: Answers, *, hurry: bool = True
    ) -> Floats:
        copies, rows = [column.copy() for column in columns], len(columns[0])
        # A late batch is only split, so it can be hurried. A single pair gets the full limit.
        share = 0.2 + rows / 40_000 if hurry and rows > 1 else 1.0
        try:
            result = watchdog.run(self.function, self._arguments(copies), share)
            values = [_array(self._item(result, pick), rows) for pick in self.picks]
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise BatchFailed(self._reason(error), hung=isinstance(error, Hang)) from None
        answers.mutated |= not all(map(np.array_equal, columns, copies))
        return np.stack(values, axis=1)

    def _one_by_one(
        self, watchdog: Watchdog, columns: Sequence[Floats], answers: Answers
    ) -> Answers:
        for index, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            try:
                result = watchdog.run(self.function, self._arguments(row))
                for place, pick in enumerate(self.picks):
                    answers.values[index, place] = _number(self._item(result, pick))
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                answers.reasons[index] = self._reason(error)
                if isinstance(error, Hang):
                    answers.tested, answers.hung = index + 1, True
                    break
        return answers

    def _item(self, result: Any, pick: Pick) -> Any:
        if pick is None:
            several = tuple if self.style == "arrays" else (tuple, list)
            if isinstance(result, several) and result:
                return result[0]
            if isinstance(result, Mapping):
                raise BadResult(f"returned the keys {', '.join(map(str, result))}; use --pick KEY")
            if isinstance(result, float | np.ndarray):
                return result
            return getattr(result, self.calling.unit, result)  # such as geopy's Distance
        try:
            if isinstance(pick, str) and not isinstance(result, Mapping):
                return getattr(result, pick)
            if self.style == "arrays" and isinstance(result, np.ndarray) and result.ndim < 2:
                raise IndexError
            return result[pick]
        except (AttributeError, LookupError, TypeError):
            if pick == 0:
                return self._item(result, None)
            raise BadResult(f"returned {type(result).__name__} {NO_ITEM} {pick!r}") from None

    def _reason(self, error: BaseException) -> str:
        if isinstance(error, Hang):
            return f"did not return within {self.calling.timeout_s:g} s"
        return str(error) if isinstance(error, BadResult) else f"raised {summarise(error)}"


@contextmanager
def quiet() -> Iterator[None]:
    """Silence warnings: NaN is counted, and a user's filters must not turn one into a fault."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _number(value: Any) -> float:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value)
    return float(_array(value, 1)[0])


def _array(value: Any, rows: int) -> Floats:
    array = np.asarray(value)
    if array.dtype == object:
        array = np.array([np.nan if item is None else item for item in array.flat])
    if array.dtype.kind not in "fiu" or value is None:
        raise BadResult(f"returned {value!r:.40}, which is not a number")
    if array.shape != (rows,) and not rows == array.size == 1:
        raise BadResult(f"returned the wrong shape, {array.shape}, for {rows} pair(s)")
    if hasattr(value, "mask") and np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    return array.astype(float, copy=False).reshape(rows)
