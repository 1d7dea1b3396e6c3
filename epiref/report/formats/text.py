"""A document for a terminal."""

import re
import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from epiref.report.document import Block, Bullets, Code, Heading, Paragraph, Table, one_line

WIDTH = 100
_NARROWEST = 12


def render(blocks: Sequence[Block]) -> str:
    return "\n\n".join(filter(None, map(_block, blocks))) + "\n"


def _wrap(text: str, first: str = "", rest: str = "") -> str:
    # A Chinese or Japanese character takes two columns.
    width = max(WIDTH - sum(c >= "\u2e80" for c in text), WIDTH // 2)
    tied = re.sub(r"(?<=\d) (?=[kmn]?m\b)", "\0", one_line(text))  # a number keeps its unit
    return textwrap.fill(
        tied, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    ).replace("\0", " ")


def _block(block: Block) -> str:
    match block:
        case Heading(level, text):
            return _heading(level, one_line(text))
        case Paragraph(text):
            return _wrap(text)
        case Bullets(items):
            indent = max(len(lead) for lead, _ in items) + 2
            lines = (_wrap(text, (lead or "-").ljust(indent), " " * indent) for lead, text in items)
            return "\n".join(lines)
        case Code(text):
            return f"    {one_line(text)}"
        case Table():
            return _table(block)
    return ""


def _heading(level: int, text: str) -> str:
    if level >= 4:
        return f"{text}:"
    underline = "-" if level == 3 else "="
    return f"{text}\n{underline * min(len(text), WIDTH)}"


def _table(table: Table) -> str:
    """The widest columns of words are wrapped until the table fits."""
    rows = [list(map(one_line, row)) for row in table.rows]
    widths = [max(map(len, column)) for column in zip(table.headers, *rows, strict=True)]
    words = [i for i, align in enumerate(table.align) if align == "l"]
    while True:
        lines = _laid_out(table, [list(map(_wrap_cell, row, widths)) for row in rows])
        excess = len(lines[1]) - WIDTH
        if excess <= 0 or all(widths[i] <= _NARROWEST for i in words):
            return "\n".join(map(str.rstrip, lines))
        for _ in range(excess):
            widest = max(words, key=lambda i: widths[i])
            widths[widest] = max(widths[widest] - 1, _NARROWEST)


def _wrap_cell(cell: str, width: int) -> str:
    return textwrap.fill(cell, width, break_on_hyphens=False) if len(cell) > width else cell


def _laid_out(table: Table, rows: list[list[str]]) -> list[str]:
    sides = ["left" if align == "l" else "right" for align in table.align]
    text = tabulate(rows, table.headers, disable_numparse=True, colalign=sides if rows else None)
    return text.splitlines()
