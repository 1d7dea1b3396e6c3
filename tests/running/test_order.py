"""Workers give each result to its own task, though a worker may hold two tasks at once."""

import os
import time

import pytest

from epiref.running.workers import Workers


def uneven(number):
    time.sleep(0.02 * (number % 17 == 0))
    return number * number, os.getpid()


@pytest.mark.parametrize(("count", "ahead"), [(3, 16), (100, 1), (100, 16)])
def test_results_come_in_order_from_every_worker(count, ahead):
    done = list(Workers(3).map("Squaring", uneven, range(count), ahead=ahead))
    assert [(task, square) for task, (square, _) in done] == [(n, n * n) for n in range(count)]
    assert len({pid for _, (_, pid) in done}) == 3


def test_an_error_in_one_of_many_tasks_is_raised():
    with pytest.raises(ZeroDivisionError):
        list(Workers(2).map("Dividing", lambda n: 1 / (n - 40), range(100)))
