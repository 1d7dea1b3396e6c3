"""What comes back from code under audit."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epiref.earth.pairs import Floats

MOST_STRAYS = 3


@dataclass(frozen=True)
class NoAnswer:
    """Why a pair has no answer. The detail is for people, and reads on from "it"."""

    kind: Literal["bad result", "no such item", "exception", "crash", "hang"]
    detail: str

    def __str__(self) -> str:
        return self.detail


@dataclass
class Answers:
    """One row a pair and one column an output, with NaN for no answer."""

    values: Floats
    tested: int  # rows from here on were never tried
    reasons: dict[int, NoAnswer] = field(default_factory=dict)
    stuck: bool = False  # the last row tried hung, or was one crash too many
    mutated: bool = False  # the code wrote to its arguments
    # A few lines that a program wrote besides its answers, each with the row that came next.
    strays: dict[str, int] = field(default_factory=dict)

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Answers":
        return cls(np.full((rows, columns), np.nan), rows)


@dataclass
class BatchFailed(Exception):
    """A call gave nothing usable."""

    reason: NoAnswer
    suspect: int | None = None  # the row that it seems to have reached
    certain: bool = False  # that row is to blame, and need not be tried alone
