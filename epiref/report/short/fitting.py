"""Fitting a short answer to its screen."""

from collections.abc import Callable

from epiref.report.document import Block
from epiref.report.formats.text import render

LINES_FOR_ONE_METHOD = 25
LINES_FOR_SEVERAL = 45


def longest_that_fits(
    lay_out: Callable[[int], list[Block]], optional_items: int, max_lines: int
) -> list[Block]:
    """Lay out as many optional items as fit. `lay_out` takes the number of them to show."""
    for count in range(optional_items, 0, -1):
        blocks = lay_out(count)
        if render(blocks).count("\n") <= max_lines:
            return blocks
    return lay_out(0)


def count_of(count: int, noun: str) -> str:
    """Write "1 more cause" or "2 more causes", or nothing for a count of 0."""
    return f"{count} more {noun}{'s' if count > 1 else ''}" if count else ""


def left_out_sentence(verbose: str, *things: str) -> str:
    """Say what the flag or command `verbose` would add. Empty things are passed over."""
    *first, last = filter(None, things)
    return f"{verbose} adds {' and '.join(filter(None, [', '.join(first), last]))}."
