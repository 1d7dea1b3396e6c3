"""What comes back from code under audit, and how a failed batch is narrowed to its cause."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from epiref.earth.pairs import Floats

_PIECES = 32  # a hang costs one time limit at each level of splitting, so split wide
_MOST_CRASHES = 3  # in one batch: each takes a new process, or dozens to pin down
_MOST_EXCEPTIONS = 500  # in one batch of arrays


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

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Answers":
        return cls(np.full((rows, columns), np.nan), rows)


@dataclass
class BatchFailed(Exception):
    """A call gave nothing usable."""

    reason: NoAnswer
    suspect: int | None = None  # the row that it seems to have reached
    certain: bool = False  # that row is to blame, and need not be tried alone


def narrow(attempt: Callable[[slice], Answers], rows: int, columns: int) -> Answers:
    """The answers, found by splitting each batch that fails until single pairs are to blame.

    So a slow or overfed program is not condemned. The rest stay untested after a hang or too
    many failures, each of which is dear.
    """
    answers, waiting = Answers.blank(rows, columns), [(0, rows)] if rows else []
    blamed: dict[tuple[int, int], BatchFailed] = {}
    crashes = exceptions = 0
    while waiting:
        start, stop = waiting.pop()
        try:
            if (start, stop) in blamed:
                raise blamed[start, stop]
            part = attempt(slice(start, stop))
        except BatchFailed as failure:
            if stop - start > 1:
                pieces = 1 if failure.certain else _PIECES
                cuts = set(np.linspace(start, stop, pieces + 1).astype(int).tolist())
                if failure.suspect is not None:
                    row = min(start + failure.suspect, stop - 1)
                    cuts |= {row, row + 1}
                    blamed |= {(row, row + 1): failure} if failure.certain else {}
                waiting += reversed(list(pairwise(sorted(cuts))))
                continue
            answers.reasons[start] = failure.reason
            crashes, exceptions = crashes + (failure.reason.kind == "crash"), exceptions + 1
            answers.stuck = failure.reason.kind == "hang" or crashes >= _MOST_CRASHES
            if answers.stuck or exceptions >= _MOST_EXCEPTIONS:
                answers.tested = stop
                break
        else:
            if stop - start == rows:
                return part
            answers.values[start:stop] = part.values
            answers.reasons |= {start + row: reason for row, reason in part.reasons.items()}
            answers.mutated |= part.mutated
    return answers
