"""What comes back from code under audit, and how a failed batch is narrowed to its cause."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from epiref.earth.pairs import Floats

_PIECES = 32  # a hang costs one time limit at each level of splitting, so split wide


@dataclass
class Answers:
    """One row a pair and one column an output, with NaN for no answer."""

    values: Floats
    tested: int  # rows from here on were never tried
    reasons: dict[int, str] = field(default_factory=dict)
    hung: bool = False  # the last row tried never came back
    mutated: bool = False  # the code wrote to its arguments
    split: bool = False  # the batch failed as a whole

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Answers":
        return cls(np.full((rows, columns), np.nan), rows)


class BatchFailed(Exception):
    """A call gave nothing usable. `suspect` is the row that it seems to have reached."""

    def __init__(self, reason: str, *, hung: bool = False, suspect: int | None = None) -> None:
        super().__init__(reason)
        self.hung = hung
        self.suspect = suspect


def narrow(attempt: Callable[[slice], Floats], answers: Answers, most_failures: int) -> Answers:
    """Fill in the answers, splitting each batch that fails until single pairs are to blame.

    Only a pair that fails alone counts as failed, so a slow or overfed program is not
    condemned. The rest stay untested after a hang or too many failures, each of which is dear.
    """
    waiting = [(0, answers.tested)] if answers.tested else []
    while waiting:
        start, stop = waiting.pop()
        try:
            answers.values[start:stop] = attempt(slice(start, stop))
        except BatchFailed as failure:
            answers.split = True
            if stop - start > 1:
                cuts = set(np.linspace(start, stop, _PIECES + 1).astype(int).tolist())
                if failure.suspect is not None and start + failure.suspect < stop:
                    cuts |= {start + failure.suspect, start + failure.suspect + 1}
                waiting += reversed(list(pairwise(sorted(cuts))))
                continue
            answers.reasons[start] = str(failure)
            if failure.hung or len(answers.reasons) >= most_failures:
                answers.tested, answers.hung = stop, failure.hung
                break
    return answers
