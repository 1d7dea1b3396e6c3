"""An array of pairs may have any length, and other pairs in it.

It is traced with the pair alone in it, and then in two layouts, where the pair is mixed with a
second that may be anywhere. The length of such an array is a stand-in.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any

import numpy as np

from epiref.proof.tracing.graph import OTHER, OWN
from epiref.proof.tracing.paths import current
from epiref.proof.tracing.symbols import (
    Length,
    Position,
    example_of,
    has_symbol,
    is_real_array,
    is_symbol,
    node_of,
)

# Each pair comes after itself and after the other. There are so many of each that a mask leaves an
# axis longer than any that holds the parts of a point, a vector or a pair.
LAYOUT = (OTHER, OWN, OTHER, OTHER, OWN, OWN, OTHER, OTHER, OTHER, OWN, OWN)
# With the two exchanged, so that code which singles out one place finds the second pair there.
SWAPPED_LAYOUT = tuple(OWN if source == OTHER else OTHER for source in LAYOUT)
# The lengths of a list that has an item for each pair, or for each that passes some test.
COUNTS_OF_PAIRS = (len(LAYOUT), LAYOUT.count(OWN), LAYOUT.count(OTHER))
_MOST_PARTS = 4


def runs_over_pairs(length: int) -> bool:
    """Whether an axis of this length may have an entry for each pair."""
    return length > _MOST_PARTS and current().in_batch


def lengths(real: Any) -> Any:
    """A size or a shape, with a stand-in for whatever depends on the number of pairs."""
    if isinstance(real, tuple):
        return tuple(map(lengths, real))
    if not runs_over_pairs(real):
        return real
    return Length(real, least=2 if real == len(LAYOUT) else 1)


def is_fixed(value: Any) -> bool:
    """Whether a shape or an option is the same wherever the pairs lie."""
    if isinstance(value, list | tuple):
        return all(map(is_fixed, value))
    return type(value) is Length or not is_symbol(value)


def check_key(shape: tuple[int, ...], parts: tuple[Any, ...]) -> None:
    """Refuse an index that picks pairs by their places, as `[0]` and `[1:]` do."""
    spans = [0 if part is None or part is ... else _mask_axes(part) or 1 for part in parts]
    axis = 0
    for part, span in zip(parts, spans, strict=True):
        whole = type(part) is slice and all(x is None for x in (part.start, part.stop, part.step))
        treats_all_alike = whole or type(part) is Position or _mask_axes(part)
        of_pairs = any(map(runs_over_pairs, shape[axis : axis + span]))
        if of_pairs and not treats_all_alike and not _picks_a_column(part, shape, axis):
            current().refuse("it picks a pair by its place in the array")
        axis += len(shape) - sum(spans) if part is ... else span


def _picks_a_column(part: Any, shape: tuple[int, ...], axis: int) -> bool:
    """It does if another axis has all the pairs, as in rows that were looked up in a wide table."""
    return type(part) is int and len(LAYOUT) in shape and shape[axis] != len(LAYOUT)


def _mask_axes(part: Any) -> int:
    """How many axes an index covers, if it is an array of truth values."""
    real = np.asarray(example_of(part))
    if real.dtype == bool and not real.ndim and current().in_batch:
        current().refuse("it indexes an array of pairs with one truth value")
    return real.ndim if real.dtype == bool else 0


def in_turn(item: Callable[[int], Any], count: int) -> Iterator[Any]:
    """The items of a loop, from which the code may make a real list of the same length."""
    current().length_escaped |= runs_over_pairs(count)
    return map(item, range(count))


def identity(value: Any) -> Any:
    """Equal for two numbers that are the same; None for anything else."""
    if type(value) is Position or not isinstance(value, int | float | np.number | np.bool_):
        return None
    return node_of(value) if is_symbol(value) else repr(value)


def check_terms(terms: list[Any]) -> None:
    """Refuse a sum in which one number comes as often as one pair does."""
    counts = Counter(map(identity, terms))
    if any(runs_over_pairs(counts[number]) for number in counts if number is not None):
        current().refuse("it takes a sum that may run over the other pairs in the array")


def is_real_for_pairs(value: Any) -> bool:
    """Whether a real list or array may have been made with an item for each of some pairs."""
    is_row = type(value) is list or (is_real_array(value) and value.ndim > 0)
    return is_row and _is_as_long_as_some_pairs(value)


def _is_as_long_as_some_pairs(value: Sized) -> bool:
    path = current()
    viewed = getattr(value, "base", None) if is_real_array(value) else None
    is_older = any(id(x) in path.older_objects for x in (value, viewed))
    return path.length_escaped and len(value) in COUNTS_OF_PAIRS and not is_older


def length(value: Any) -> Any:
    """`len`. A long list of stand-ins is taken to have one for each pair."""
    count = len(value)
    return lengths(count) if has_symbol(value) or _is_as_long_as_some_pairs(value) else count


def positions(*limits: Any) -> Any:
    """`range`, which over the pairs gives a stand-in for each place."""
    if type(limits[-1]) is Length and limits[:-1] in ((), (0,)):
        return _Positions(example_of(limits[-1]))
    return range(*limits)


def places(*shape: Any) -> Iterator[tuple[Any, ...]]:
    """`np.ndindex`, for a shape that has the number of pairs in it."""
    sizes = shape[0] if isinstance(shape[0], tuple) else shape
    if len(sizes) != 1:
        current().refuse("it loops over an array of more than one dimension")
    return ((place,) for place in positions(*sizes))


class _Positions:
    def __init__(self, count: int) -> None:
        self._count = count

    def __iter__(self) -> Iterator[Position]:
        return in_turn(Position, self._count)


def numbered(items: Iterable[Any], start: int = 0) -> Iterator[tuple[Any, Any]]:
    """`enumerate`. An item that has no axis of pairs in it is taken to be one pair's."""
    over_pairs = is_real_for_pairs(items)
    for index, item in enumerate(items, start):
        is_of_one_pair = current().in_batch and has_symbol(item) and not _has_many_pairs(item)
        yield (Position(index) if over_pairs or is_of_one_pair else index), item


def _has_many_pairs(item: Any) -> bool:
    if is_symbol(item):
        return any(map(runs_over_pairs, np.shape(example_of(item))))
    return isinstance(item, list | tuple) and any(map(_has_many_pairs, item))


def over_an_array(built_in: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """`any`, `all`, `max` or `min`. Of one long row of stand-ins, it is numpy's."""
    row: Any = arguments[0] if len(arguments) == 1 and not options else None
    if is_symbol(row) and np.ndim(row) == 1 and _has_many_pairs(row):
        result = getattr(np, built_in.__name__)(row)
        return bool(result) if built_in in (any, all) else result
    return built_in(*arguments, **options)
