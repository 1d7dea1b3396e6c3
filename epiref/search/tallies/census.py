"""A weighted sample of the pairs tried, sound and faulty, from which faults are placed."""

from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.search import places
from epiref.search.grading import Graded

_FROM_A_BATCH = 2048  # of each severity
_OF_A_SORT = 4  # kept of the pairs that share their severity and their places
_OF_AN_ORDINARY_SORT = 24  # more, since lengths and directions are fitted to them


class Severity(IntEnum):
    SOUND = 0
    OVER = 1  # the bound
    GROSS = 2  # far more than a rough formula would
    MISSING = 3


class Census(NamedTuple):
    graded: Graded
    sort: Ints  # the signature of its places, and then its severity
    weight: Floats  # how many pairs each stands for

    @classmethod
    def of(cls, graded: Graded, severities: Ints) -> "Census":
        rows, weights = [], []
        for severity in Severity:
            found = np.flatnonzero(severities == severity)
            some = found[:: max(ceil(len(found) / _FROM_A_BATCH), 1)]
            rows.append(some)
            weights.append(np.full(len(some), len(found) / max(len(some), 1)))
        taken = np.concatenate(rows)
        chosen = graded.take(taken)
        sort = places.place_codes(chosen.lines) * len(Severity) + severities[taken]
        return cls(chosen, sort, np.concatenate(weights))._thinned()

    def joined(self, other: "Census | None") -> "Census":
        if other is None:
            return self
        sort = np.concatenate([self.sort, other.sort])
        weight = np.concatenate([self.weight, other.weight])
        return Census(Graded.join([self.graded, other.graded]), sort, weight)._thinned()

    def _thinned(self) -> "Census":
        """A few of each sort, from first to last, so that a rare sort is never crowded out."""
        order = np.argsort(self.sort, kind="stable")
        _, first, group, count = np.unique(
            self.sort[order], return_index=True, return_inverse=True, return_counts=True
        )
        is_ordinary = places.is_ordinary(self.graded.lines.take(order[first]))
        step = -(-count // np.where(is_ordinary, _OF_AN_ORDINARY_SORT, _OF_A_SORT))
        kept = (np.arange(len(order)) - first[group]) % step[group] == 0
        each = np.bincount(group, self.weight[order]) / -(-count // step)
        return Census(self.graded.take(order[kept]), self.sort[order[kept]], each[group[kept]])
