"""The census: a weighted sample of the pairs tried, from which the places of faults are found."""

from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Ints
from epiref.search import places
from epiref.search.grading import Graded

_MAX_FROM_BATCH = 2048  # pairs of each severity
# A category is the pairs that share their severity, named places and decade of length.
_MAX_PER_CATEGORY = 4
_MAX_PER_ORDINARY_CATEGORY = 24  # more, since lengths and directions are fitted to these


class Severity(IntEnum):
    """How badly the code fails on a pair."""

    SOUND = 0
    OVER = 1  # over the bound
    GROSS = 2  # far worse than any rough formula
    MISSING = 3  # no answer


class Census(NamedTuple):
    """A few sound and faulty pairs from every kind of place, each with a weight."""

    graded: Graded
    category: Ints  # a number for the places and severity of each pair
    weight: Floats  # how many pairs each stands for

    @classmethod
    def of(cls, graded: Graded, severities: Ints) -> "Census":
        """Take a census of one batch."""
        rows, weights = [], []
        for severity in Severity:
            found = np.flatnonzero(severities == severity)
            some = found[:: max(ceil(len(found) / _MAX_FROM_BATCH), 1)]
            rows.append(some)
            weights.append(np.full(len(some), len(found) / max(len(some), 1)))
        taken = np.concatenate(rows)
        chosen = graded.take(taken)
        category = places.place_codes(chosen.lines) * len(Severity) + severities[taken]
        return cls(chosen, category, np.concatenate(weights))._thinned()

    def joined(self, other: "Census | None") -> "Census":
        if other is None:
            return self
        category = np.concatenate([self.category, other.category])
        weight = np.concatenate([self.weight, other.weight])
        return Census(Graded.join([self.graded, other.graded]), category, weight)._thinned()

    def _thinned(self) -> "Census":
        """Keep a few evenly spaced pairs of each category, so that a rare one is never lost."""
        order = np.argsort(self.category, kind="stable")
        _, first, group, count = np.unique(
            self.category[order], return_index=True, return_inverse=True, return_counts=True
        )
        is_ordinary = places.is_ordinary(self.graded.lines.take(order[first]))
        most = np.where(is_ordinary, _MAX_PER_ORDINARY_CATEGORY, _MAX_PER_CATEGORY)
        step = -(-count // most)  # division, rounded up
        kept = (np.arange(len(order)) - first[group]) % step[group] == 0
        kept_count = -(-count // step)
        weight = np.bincount(group, self.weight[order]) / kept_count
        return Census(
            self.graded.take(order[kept]), self.category[order[kept]], weight[group[kept]]
        )
