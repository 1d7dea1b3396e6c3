"""Noticing a variable that counts the pairs of an array, or keeps a total over them.

A traced array holds only two different pairs. So a variable can take twice as many values in it as
it does for a pair alone, and takes more only if it carries something from pair to pair.
"""

import operator
from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType, ModuleType
from typing import Any

import numpy as np

from epiref.proof.tracing import containers
from epiref.proof.tracing.arrays import NumpyArray, nodes_of
from epiref.proof.tracing.batches import COUNTS_OF_PAIRS, identity, runs_over_pairs
from epiref.proof.tracing.graph import Node
from epiref.proof.tracing.memory import NOT_LOOKED_INTO
from epiref.proof.tracing.patching import LARGEST_BLANK
from epiref.proof.tracing.paths import CodePath
from epiref.proof.tracing.symbols import is_real_array

Keys = tuple[Any, ...]  # a name, and the keys that lead from it to a number
Items = Iterable[tuple[Any, Any]]
Variable = tuple[CodeType, int, Keys]  # at one line
_LONG_TABLE = 32  # in a longer table, only the entries that have changed are noted


class Variables:
    """The values that each variable has on one path, whenever a line is run again.

    Args:
        most_alone: the most values that each has had on any path of a pair alone. It is added to.
    """

    def __init__(self, path: CodePath, most_alone: Counter[Variable]) -> None:
        self._path, self._most_alone = path, most_alone
        self._values: defaultdict[Variable, set[Any]] = defaultdict(set)
        self._tables_at_first: dict[Keys, Any] = {}

    def note(self, frame: FrameType) -> None:
        for keys, number in self._numbers((), frame.f_locals.items(), ()):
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

    def _numbers(
        self, keys: Keys, items: Items, holders: tuple[int, ...]
    ) -> Iterator[tuple[Keys, Any]]:
        """Find every number that the items lead to. What is older than the call is `Memory`'s.

        `holders` has the ids of the containers on the way here, so that no cycle is followed.
        """
        for key, value in items:
            place = (*keys, key)
            number = value if type(value) is Node else identity(value)
            if number is not None:
                yield place, number
            elif id(value) not in self._path.older_objects and id(value) not in holders:
                yield from self._numbers(place, self._items(place, value), (*holders, id(value)))

    def _items(self, keys: Keys, value: Any) -> Items:
        """The parts of an object in which a count could be kept."""
        if type(value) is NumpyArray:  # such as np.zeros(3), unless it has an entry for each pair
            nodes = nodes_of(value)
            is_tally = nodes.size <= LARGEST_BLANK and set(nodes.shape).isdisjoint(COUNTS_OF_PAIRS)
            return enumerate(nodes.flat) if is_tally else ()
        if issubclass(type(value), (*NOT_LOOKED_INTO, ModuleType, type)):
            return ()
        if is_real_array(value):
            return self._entries_of_array(keys, value.view(np.ndarray).ravel())
        if isinstance(value, list | tuple | deque | array):
            return self._entries_of_list(keys, value)
        if isinstance(value, dict):
            return value.items()
        if isinstance(value, Iterator):  # such as iter(range(9999))
            return [("items left", operator.length_hint(value))]
        return [*getattr(value, "__dict__", {}).items(), *containers.slots(value).items()]

    def _entries_of_array(self, keys: Keys, entries: Any) -> Items:
        if entries.size > _LONG_TABLE and entries.dtype != object:
            first = self._tables_at_first.setdefault((keys, entries.size, "array"), entries.copy())
            return ((index, entries[index]) for index in np.flatnonzero(entries != first).tolist())
        return enumerate(entries)

    def _entries_of_list(self, keys: Keys, entries: Any) -> Items:
        if len(entries) > _LONG_TABLE:
            first = self._tables_at_first.setdefault((keys, len(entries), "list"), tuple(entries))
            return [
                (index, entry)
                for index, entry in enumerate(entries)
                if entry is not first[index] or type(entry) not in (float, int)
            ]
        return enumerate(entries)
