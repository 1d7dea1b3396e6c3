"""Turning a driver's reply into results such as a Python function might have returned."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epiref.earth.pairs import Floats
from epiref.plugins.signature import Pick
from epiref.running.answers import NoAnswer
from epiref.running.unpacking import BadResult


class Outputs(tuple[Any, ...]):
    """The items of a result. Like a named tuple, but a name may be any text, as `del` or `d.km`."""

    _positions: dict[str, int]
    _fields: tuple[Pick, ...]  # each item's name, or else its index; None for a lone item

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("_"):
            return super().__getattribute__(name)
        if name not in self._positions:
            raise AttributeError(name)
        return self[self._positions[name]]


@lru_cache(maxsize=256)
def _outputs_type(names: tuple[str, ...]) -> type[Outputs]:
    positions = {name: names.index(name) for name in names if name}
    fields: list[Pick] = [x if positions.get(x) == at else at for at, x in enumerate(names)]
    if len(fields) == 1:
        fields = [None]
    return type("outputs", (Outputs,), {"_positions": positions, "_fields": tuple(fields)})


def on_one_line(message: str) -> str:
    """Shorten an interpreter's message to fit into a sentence of ours."""
    return " ".join(message.split())[:240].rstrip(".:")


class Raised(BadResult):
    """An error of the script's own, which is worded here since it has no class in Python."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.reason = NoAnswer("exception", f"raised {on_one_line(message)}")


class _NotNumbers(str):
    """The words for an item that holds no numbers, such as "a string"."""

    def __repr__(self) -> str:
        return str(self)


class _Item(NamedTuple):
    name: str
    shape: tuple[int, int]
    words: _NotNumbers | None = None


def _parse_items(line: str) -> Iterator[_Item]:
    for text in line.split("\t"):
        form, _, name = text.partition("=")
        shape = re.fullmatch(r"(\d+)x(\d+)", form)
        if shape and int(shape[1]) * int(shape[2]):
            yield _Item(name, (int(shape[1]), int(shape[2])))
        else:
            yield _Item(name, (0, 0), _NotNumbers("an empty array" if shape else form or "nothing"))


def _names_of_elements(name: str, count: int) -> list[str]:
    """Name the elements of a vector `out` as `out`, `out(2)` and so on."""
    return [name, *(f"{name}({number})" if name else "" for number in range(2, count + 1))]


def results_of_pairs(lines: Sequence[str], numbers: Floats) -> Iterator[Outputs | Raised]:
    """Yield the result of each call with one pair. Each element of a vector is an item."""
    flat, start = numbers.tolist(), 0
    for line in lines:
        if line.startswith("!"):
            yield Raised(line[1:])
            continue
        outputs, count, others = _layout_for_one_pair(line)
        values = flat[start : start + count]
        start += count
        for position, words in others:
            values.insert(position, words)
        yield outputs(values)


@lru_cache(maxsize=256)
def _layout_for_one_pair(line: str) -> tuple[type[Outputs], int, list[tuple[int, _NotNumbers]]]:
    """Find a result's type, its count of numbers, and the positions of its other items."""
    names: list[str] = []
    others = []
    for item in _parse_items(line):
        if item.words:
            others.append((len(names), item.words))
        names += _names_of_elements(item.name, math.prod(item.shape))
    return _outputs_type(tuple(names)), len(names) - len(others), others


def result_of_arrays(line: str, numbers: Floats, shape: tuple[int, ...] | None) -> Outputs:
    """Read the result of one call with arrays, or raise the call's error.

    `shape` is that of the pairs, if the arguments have one. Arrays of that shape which stand side
    by side, as in MATLAB's `[dist az]`, are then an item each.
    """
    if line.startswith("!"):
        raise Raised(line[1:])
    rows, columns = (*shape, 1)[:2] if shape else (0, 1)
    names: list[str] = []
    values: list[Any] = []
    for item in _parse_items(line):
        size = math.prod(item.shape)
        table, numbers = numbers[:size].reshape(item.shape, order="F"), numbers[size:]
        if item.words:
            parts: list[Any] = [item.words]
        elif item.shape[0] == rows and item.shape[1] % columns == 0 and item.shape != (rows, rows):
            parts = [each.squeeze() for each in np.hsplit(table, item.shape[1] // columns)]
        else:
            parts = [table.squeeze()]
        names += _names_of_elements(item.name, len(parts))
        values += parts
    return _outputs_type(tuple(names))(values)
