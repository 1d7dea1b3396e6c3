"""The answers that come back from the code under audit, and the reasons for missing ones."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epiref.earth.pairs import Floats

MOST_STRAYS = 3  # how many of a program's extra lines are kept


@dataclass(frozen=True)
class NoAnswer:
    """The reason why a pair has no answer. The detail follows "it", as in "raised KeyError"."""

    kind: Literal["bad result", "no such item", "exception", "crash", "hang"]
    detail: str

    def __str__(self) -> str:
        return self.detail


@dataclass
class Answers:
    """The code's answers for a batch: a row for each pair, a column for each item, NaN for none."""

    values: Floats
    tested: int  # how many rows were tried; the later ones were not
    reasons: dict[int, NoAnswer] = field(default_factory=dict)
    stuck: bool = False  # the last row tried hung, or was one crash too many
    mutated: bool = False  # the code wrote to its arguments
    # A few lines that a program wrote besides its answers, each with the row that followed it.
    strays: dict[str, int] = field(default_factory=dict)

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Answers":
        return cls(np.full((rows, columns), np.nan), rows)


@dataclass
class BatchFailed(Exception):
    """Raised when a call of the code on a batch of pairs gives nothing usable."""

    reason: NoAnswer
    suspect: int | None = None  # the row that the code seems to have reached
    certain: bool = False  # that row is to blame, and need not be tried alone
