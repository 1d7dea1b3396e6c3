"""What is done when code hangs, crashes or raises. The same rules hold on every system.

1. A call hangs if it takes longer than `--timeout`. That is one pair of a compiled routine or of a
   function of scalars or points, or one whole batch of arrays or of a program. Its process is then
   killed, and the next call gets a new one. Importing the code has a longer limit of its own.
2. Only a single pair is ever blamed. Code that is called pair by pair marks the one it has reached.
   Any other batch that fails is split, and its parts are tried again, until one pair fails alone.
   So code is not condemned for being slow on many pairs, or for being given too many.
3. A batch of arrays is only split for being late, so it gets a share of the limit: a fifth, and
   more for many pairs. A single pair always gets the whole limit.
4. A batch is given up after one hang, 3 crashes or 500 failures of any kind, since each is costly
   to pin down. Its later pairs are untested. After a hang or the crashes, it is called `stuck`.
5. Code that has been stuck gets 1 s at most from then on, if the search asks for it `hurried`.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from epiref.plugins.signature import Calling
from epiref.processes.child import Lost
from epiref.running.answers import Answers, BatchFailed, NoAnswer

Attempt: TypeAlias = Callable[[slice], Answers]  # the answers for some rows, or `BatchFailed`

LOADING_LIMIT_S = 120.0
_HURRIED_LIMIT_S = 1.0
_PARTS = 32  # a hang costs one time limit at each level of splitting, so the levels are few
_MOST_CRASHES = 3
_MOST_FAILURES = 500


def batch_limit_s(calling: Calling, rows: int) -> float:
    """The time limit for a call with arrays: a fifth of the timeout, and more for many rows.

    It may be less than the timeout, since a call that runs late is split into parts and retried.
    """
    return calling.timeout_s * (0.2 + rows / 40_000)


def hurried(calling: Calling) -> Calling:
    """The same calling with a short time limit, for code that has already hung."""
    return replace(calling, timeout_s=min(calling.timeout_s, _HURRIED_LIMIT_S))


def reason_for(lost: Lost, calling: Calling) -> NoAnswer:
    """Describe a hang or a crash of the host as the reason for a missing answer."""
    if lost.hung:
        return NoAnswer("hang", f"{lost} within {calling.timeout_s:g} s")
    return NoAnswer("crash", str(lost))


def answer_in_parts(attempt: Attempt, rows: int, columns: int) -> Answers:
    """Answer a batch, splitting it until each failure is traced to one pair, or giving up."""
    answers = Answers.blank(rows, columns)
    failures: Counter[str] = Counter()
    for start, part in _outcomes(attempt, 0, rows) if rows else ():
        if isinstance(part, NoAnswer):
            answers.reasons[start] = part
            failures[part.kind] += 1
            answers.stuck = part.kind == "hang" or failures["crash"] >= _MOST_CRASHES
            if answers.stuck or failures.total() >= _MOST_FAILURES:
                return replace(answers, tested=start + 1)
        elif part.tested == rows:
            return part
        else:
            answers.values[start : start + part.tested] = part.values
            answers.reasons |= {start + row: reason for row, reason in part.reasons.items()}
            answers.mutated |= part.mutated
            answers.strays = {x: start + row for x, row in part.strays.items()} | answers.strays
    return answers


def _outcomes(attempt: Attempt, start: int, stop: int) -> Iterator[tuple[int, Answers | NoAnswer]]:
    """Yield each part that is answered, and each single pair that fails, with its first row."""
    try:
        yield start, attempt(slice(start, stop))
    except BatchFailed as failure:
        cuts = np.linspace(start, stop, 2 if failure.certain else _PARTS + 1).astype(int).tolist()
        suspect = None
        if failure.suspect is not None:
            suspect = min(start + failure.suspect, stop - 1)
            cuts += [suspect, suspect + 1]
        for first, end in pairwise(sorted(set(cuts))):
            if stop - start == 1 or (failure.certain and first == suspect):
                yield first, failure.reason
            else:
                yield from _outcomes(attempt, first, end)
