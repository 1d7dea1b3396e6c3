"""The code's own arrays of constants, in which it may look something up for each pair.

A real array would give a real result with an entry for each pair, and nothing would see the code
slice it, sum it or ask for its size. So such an array is viewed as a `Table` while it is traced.
"""

from typing import Any

import numpy as np

from epiref.proof.tracing.arrays import NumpyArray, holding, nodes_of, real_index
from epiref.proof.tracing.batches import is_real_for_pairs


class Table(np.ndarray[Any, Any]):
    """A real array, except that what it gives for an array of pairs is a stand-in."""

    __class__ = property(lambda _: np.ndarray)

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if not any(map(_is_for_pairs, parts)):
            return super().__getitem__(key)
        real = self.view(np.ndarray)[tuple(map(real_index, parts))]
        return holding(real, nodes_of(real))

    def take(self, indices: Any, axis: Any = None, out: Any = None, mode: Any = "raise") -> Any:
        if not _is_for_pairs(indices) or out is not None:
            return super().take(indices, axis, out, mode)
        real = self.view(np.ndarray).take(real_index(indices), axis, mode=mode)
        return holding(real, nodes_of(real))

    def __array_wrap__(self, result: Any, *_: Any) -> Any:
        """A sum or a maximum is a scalar, as it is for a plain array."""
        return result.view(Table) if result.ndim else result[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        """It is pickled as a plain array, since caches are compared by their pickles."""
        return self.view(np.ndarray).__reduce_ex__(protocol)


def _is_for_pairs(index: Any) -> bool:
    return type(index) is NumpyArray or is_real_for_pairs(index)


def as_table(value: Any) -> Any:
    """A view of a plain array, or else the value itself."""
    return value.view(Table) if type(value) is np.ndarray and value.ndim else value
