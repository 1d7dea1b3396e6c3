"""The rules for a batch that fails, on made-up attempts that need no process."""

import numpy as np
import pytest

from epiref.running.answers import Answers, BatchFailed, NoAnswer
from epiref.running.failures import answer_in_parts


def answered(kind, bad, *, marks=False):
    """The answers for 2,000 rows, each its own number, and the size of each attempt."""
    sizes = []

    def attempt(part):
        rows = range(part.start, part.stop)
        sizes.append(len(rows))
        for place, row in enumerate(rows):
            if row in bad:
                raise BatchFailed(NoAnswer(kind, "failed"), place if marks else None, marks)
        return Answers(np.array(rows, float)[:, None], len(rows))

    return answer_in_parts(attempt, 2000, 1), sizes


@pytest.mark.parametrize("marks", [False, True])
@pytest.mark.parametrize(
    ("kind", "bad", "tested", "stuck"),
    [
        ("hang", [700, 900], 701, True),
        ("crash", [0, 1999], 2000, False),
        ("crash", [5, 6, 900, 901], 901, True),
    ],
)
def test_each_failure_is_pinned_until_the_batch_is_given_up(kind, bad, tested, stuck, marks):
    answers, _ = answered(kind, bad, marks=marks)
    assert (answers.tested, answers.stuck) == (tested, stuck)
    assert list(answers.reasons) == [row for row in bad if row < tested]
    expected = [np.nan if row in bad or row >= tested else row for row in range(2000)]
    np.testing.assert_array_equal(answers.values[:, 0], expected)


def test_many_exceptions_end_a_batch_without_making_it_stuck():
    answers, _ = answered("exception", range(0, 2000, 2))
    assert (len(answers.reasons), answers.tested, answers.stuck) == (500, 999, False)


def test_a_marked_hang_is_not_waited_for_twice():
    assert answered("hang", [700], marks=True)[1] == [2000, 700]
