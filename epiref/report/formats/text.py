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
            text = one_line(text)
            return f"{text}\n{'=-'[level > 2] * min(len(text), WIDTH)}" if level < 4 else f"{text}:"
        case Paragraph(text):
            return _wrap(text)
        case Bullets(items):
            indent = max(len(lead) for lead, _ in items) + 2 if any(x for x, _ in items) else 2
            return "\n".join(
                _wrap(t, (lead or "-").ljust(indent), " " * indent) for lead, t in items
            )
        case Code(text):
            return f"    {one_line(text)}"
        case Table():
            return _table(block)
    return ""


def _table(table: Table) -> str:
    """The widest columns of words are wrapped until the table fits."""
    rows = [[one_line(cell) for cell in row] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(table.headers, *rows, strict=True)]
    words = [i for i, align in enumerate(table.align) if align == "l"]
    while True:
        wrapped = [
            [
                "\n".join(textwrap.wrap(c, w, break_on_hyphens=False)) if len(c) > w else c
                for c, w in zip(row, widths, strict=True)
            ]
            for row in rows
        ]
        text = tabulate(
            wrapped,
            table.headers,
            disable_numparse=True,
            colalign=["left" if align == "l" else "right" for align in table.align]
            if rows
            else None,
        )
        excess = len(text.splitlines()[1]) - WIDTH
        if excess <= 0 or not words or max(widths[i] for i in words) <= _NARROWEST:
            return "\n".join(line.rstrip() for line in text.splitlines())
        for _ in range(excess):
            widest = max(words, key=widths.__getitem__)
            widths[widest] = max(widths[widest] - 1, _NARROWEST)
