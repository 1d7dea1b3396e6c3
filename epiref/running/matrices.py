"""Pairs laid out for code that takes n points and m points, and gives an n × m matrix.

Pairs go about eight to a call, each in a row and a column of its own, so the cost grows only in
step with their number. The other entries join points of different pairs, and are not read.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints

# The column of the entry that is read in each row: two on the diagonal, three above, three below.
_COLUMNS = np.array([0, 5, 7, 1, 4, 6, 2, 3])
_SIZE = len(_COLUMNS)
_SHAPES = ((_SIZE, _SIZE + 1), (_SIZE + 1, _SIZE), (_SIZE, _SIZE))


class MatrixCall(NamedTuple):
    """The layout of one call. Pairs are given by their row numbers in the batch."""

    first: Ints  # the pairs whose points make up the first argument
    second: Ints
    pairs: Ints  # the pairs whose answers the call gives
    entries: tuple[Ints, Ints]  # the row and the column of each answer

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.first), len(self.second)


def calls(arguments: Sequence[Floats]) -> Iterator[MatrixCall]:
    """Lay out the calls that answer all the pairs.

    A pair's entry and the matrix's shape depend only on the pair's coordinates, so that a replay of
    one pair gets the same ones.
    """
    count = len(arguments[0])
    hashed = sum((101.3 + 37.7 * i) * column for i, column in enumerate(arguments))
    places = np.floor(np.nan_to_num(hashed)).astype(np.int64) % (len(_SHAPES) * _SIZE)
    # The last pairs fill the gaps, since those are the ordinary ones that a lone pair comes with.
    fillers = np.resize(np.arange(count)[::-1][: _SIZE - 1], _SIZE + 1)
    for number, shape in enumerate(_SHAPES):
        queues = [np.flatnonzero(places == number * _SIZE + row) for row in range(_SIZE)]
        table = np.full((max(map(len, queues)), _SIZE), -1)
        for row, queue in enumerate(queues):
            table[: len(queue), row] = queue
        for pair_by_row in table:
            yield _one_call(pair_by_row, fillers, shape)


def _one_call(pair_by_row: Ints, fillers: Ints, shape: tuple[int, int]) -> MatrixCall:
    """Lay out one call. The points of the fillers go where a row has no pair, marked −1."""
    rows = np.flatnonzero(pair_by_row >= 0)
    pairs, columns = pair_by_row[rows], _COLUMNS[rows]
    first, second = fillers[: shape[0]].copy(), fillers[: shape[1]].copy()
    first[rows], second[columns] = pairs, pairs
    return MatrixCall(first, second, pairs, (rows, columns))
