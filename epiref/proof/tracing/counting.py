"""Noticing a variable that counts the pairs of an array, or keeps a total over them.

A traced array holds only two different pairs. So a variable can take twice as many values in it as
it does for a pair alone, and takes more only if it carries something from pair to pair.
"""

from collections import Counter, defaultdict
from types import CodeType, FrameType
from typing import Any

from epiref.proof.tracing.batches import identity, runs_over_pairs
from epiref.proof.tracing.paths import CodePath
from epiref.proof.tracing.symbols import is_symbol

Variable = tuple[CodeType, int, str]  # a name, at one line


class Variables:
    """The values that each variable has on one path, whenever a line is run again.

    Attributes:
        most_alone: the most values that each has had on any path of a pair alone. It is added to.
    """

    def __init__(self, path: CodePath, most_alone: Counter[Variable]) -> None:
        self._path, self.most_alone = path, most_alone
        self._values: defaultdict[Variable, set[Any]] = defaultdict(set)

    def note(self, frame: FrameType) -> None:
        for name, value in frame.f_locals.items():
            variable = frame.f_code, frame.f_lineno, name
            self._values[variable].add(_numbers_in(value))
            count = len(self._values[variable])
            if not self._path.in_batch:
                self.most_alone[variable] = max(self.most_alone[variable], count)
            elif runs_over_pairs(count) and count > 2 * (self.most_alone[variable] + 1):
                self._path.refuse(
                    f"it keeps a count or a total over the pairs of an array, in `{name}`"
                )


def _numbers_in(value: Any) -> Any:
    """A number, or those in a dict or an object. A list may grow by an item for each pair."""
    names = value if type(value) is dict or is_symbol(value) else getattr(value, "__dict__", None)
    return tuple(map(identity, names.values())) if type(names) is dict else identity(value)
