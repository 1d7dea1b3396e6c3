"""Noticing a variable that counts the pairs of an array, or keeps a total over them.

A traced array holds only two different pairs. So a variable can take twice as many values in it as
it does for a pair alone, and takes more only if it carries something from pair to pair.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from types import CodeType, FrameType
from typing import Any

from epiref.proof.tracing.batches import identity, runs_over_pairs
from epiref.proof.tracing.paths import CodePath
from epiref.proof.tracing.symbols import is_real_array, is_symbol

Keys = tuple[Any, ...]  # a name, and the keys that lead from it to a number
Variable = tuple[CodeType, int, Keys]  # at one line
_DEEPEST, _MOST_ITEMS = 3, 32  # of the containers that are looked into


class Variables:
    """The values that each variable has on one path, whenever a line is run again.

    Args:
        most_alone: the most values that each has had on any path of a pair alone. It is added to.
    """

    def __init__(self, path: CodePath, most_alone: Counter[Variable]) -> None:
        self._path, self._most_alone = path, most_alone
        self._values: defaultdict[Variable, set[Any]] = defaultdict(set)

    def note(self, frame: FrameType) -> None:
        for keys, number in self._numbers((), frame.f_locals.items()):
            variable = frame.f_code, frame.f_lineno, keys
            self._values[variable].add(number)
            count = len(self._values[variable])
            if not self._path.in_batch:
                self._most_alone[variable] = max(self._most_alone[variable], count)
            elif runs_over_pairs(count) and self._is_too_many(variable, count):
                reason = f"it keeps a count or a total over the pairs of an array, in `{keys[0]}`"
                self._path.refuse(reason)

    def _is_too_many(self, variable: Variable, count: int) -> bool:
        """The pair alone may have had one more value, when the line was first run."""
        return count > 2 * (self._most_alone[variable] + 1)

    def _numbers(self, keys: Keys, items: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Keys, Any]]:
        """What is older than the call is left to `Memory`."""
        for key, value in items:
            if (number := identity(value)) is not None:
                yield (*keys, key), number
            elif len(keys) < _DEEPEST and id(value) not in self._path.older_objects:
                yield from self._numbers((*keys, key), islice(_items(value), _MOST_ITEMS))


def _items(value: Any) -> Iterable[tuple[Any, Any]]:
    if is_symbol(value):
        return ()
    if is_real_array(value):
        return enumerate(value.flat)
    if isinstance(value, list | tuple):
        return enumerate(value)
    names = value if isinstance(value, dict) else getattr(value, "__dict__", None)
    return names.items() if isinstance(names, dict) else ()
