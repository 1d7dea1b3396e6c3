"""How numbers are set in LaTeX and HTML: with true minus signs, and aligned on the decimal point.

Text for a terminal, Markdown, JSON and CSV keep plain hyphens, so that a number can be copied.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from epiref.report.document import Block, Paragraph, Table, one_line

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLAG_WITH_VALUE = r"(--[a-z-]+ \S+)"
_NUMBER_WITH_EXPONENT = r"(?<![\w.])(\d(?:\.\d+)?)e(?:\+|(-))0*(\d+)(?!\w)"
_MINUS_SIGN = r"(?<![^\s(\[])-(?=\d)"
_WHOLE_PART = re.compile(r"[<>≤]?[+−]?\d[\d,]*")


class Cell(NamedTuple):
    """A table's cell, split where it lines up with the others of its column."""

    head: str  # a number up to its decimal point, or all of a cell that is not a number
    tail: str = ""  # the decimals, and any unit or mark after them
    longest_tail: str = ""  # in the column; the tail is padded to this width


def typeset(text: str) -> str:
    """Give the numbers in a text true minus signs and powers of ten. A flag's value stays as it is.

    >>> typeset("errs by -1.5e-07 m at (-12, 34), with --mean-lat -20:-10")
    'errs by −1.5×10⁻⁷ m at (−12, 34), with --mean-lat -20:-10'
    """
    parts = re.split(_FLAG_WITH_VALUE, one_line(text))
    for i in range(0, len(parts), 2):  # the odd parts are the flags
        parts[i] = re.sub(_MINUS_SIGN, "−", re.sub(_NUMBER_WITH_EXPONENT, _power_of_ten, parts[i]))
    return "".join(parts)


def _power_of_ten(number: re.Match[str]) -> str:
    mantissa, sign, exponent = number.groups("")
    return f"{mantissa}×10{(sign + exponent).translate(_SUPERSCRIPTS)}"


def aligned_rows(table: Table) -> list[tuple[Cell, ...]]:
    """Typeset a table's cells, and split those in each column of numbers at the decimal point."""
    columns = []
    for index, align in enumerate(table.align):
        texts = [typeset(row[index]) for row in table.rows]
        columns.append(_align_numbers(texts) if align == "r" else [Cell(text) for text in texts])
    return list(zip(*columns, strict=True))


def _align_numbers(texts: Sequence[str]) -> list[Cell]:
    numbers = [_WHOLE_PART.match(text) for text in texts]
    longest_tail = max((x.string[x.end() :] for x in numbers if x), key=len, default="")
    return [
        Cell(whole[0], text[whole.end() :], longest_tail) if whole else Cell(text)
        for text, whole in zip(texts, numbers, strict=True)
    ]


def without_repeated_captions(blocks: Sequence[Block]) -> list[Block]:
    """Leave out the paragraphs that stand for a table's caption in formats that have none."""
    return [x for x in blocks if not (isinstance(x, Paragraph) and x.repeats_caption)]
