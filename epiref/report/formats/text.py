"""A document for a terminal."""

import re
import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from epiref.report.document import Block, Bullets, Code, Heading, Paragraph, Table, one_line

WIDTH = 100
_MIN_COLUMN_WIDTH = 12
_LONGEST_NAME = 16


def render(blocks: Sequence[Block]) -> str:
    """Render blocks with a blank line between them. A command stays under the text before it."""
    lines: list[str] = []
    for block in blocks:
        if text := _render_block(block):
            if lines and not isinstance(block, Code):
                lines.append("")
            lines.append(text)
    return "\n".join(lines) + "\n"


def _wrap(text: str, first_indent: str = "", indent: str = "") -> str:
    # A Chinese or Japanese character takes two columns.
    width = max(WIDTH - sum(c >= "\u2e80" for c in text), WIDTH // 2)
    # A NUL stands in for the space between a number and its unit, so no line breaks there.
    tied = re.sub(r"(?<=\d) (?=[kmn]?m\b)", "\0", one_line(text))
    return textwrap.fill(
        tied, width, initial_indent=first_indent, subsequent_indent=indent, break_on_hyphens=False
    ).replace("\0", " ")


def _render_block(block: Block) -> str:
    match block:
        case Heading(level, text):
            return _render_heading(level, one_line(text))
        case Paragraph(text):
            return _wrap(text)
        case Bullets(items):
            indent = max(len(label) for label, _ in items) + 2
            lines = (
                _wrap(text, (label or "-").ljust(indent), " " * indent) for label, text in items
            )
            return "\n".join(lines)
        case Code(text):
            return f"    {one_line(text)}"
        case Table():
            return _render_table(block)
    return ""


def _render_heading(level: int, text: str) -> str:
    if level >= 4:
        return f"{text}:"
    underline = "-" if level == 3 else "="
    return f"{text}\n{underline * min(len(text), WIDTH)}"


def _render_table(table: Table) -> str:
    """Render a table, wrapping the widest columns of text until it fits the terminal."""
    rows = [list(map(one_line, row)) for row in table.rows]
    widths = [max(map(len, column)) for column in zip(table.headers, *rows, strict=True)]
    text_columns = [i for i, align in enumerate(table.align) if align == "l"]
    least = {}
    for i in text_columns:  # a column stays wide enough for a method's name, but not for a path
        words = [word for row in rows for word in row[i].split() if len(word) <= _LONGEST_NAME]
        least[i] = max([_MIN_COLUMN_WIDTH, *map(len, words)])
    while True:
        lines = _table_lines(table, [list(map(_wrap_cell, row, widths)) for row in rows])
        excess = len(lines[1]) - WIDTH
        if excess <= 0 or all(widths[i] <= least[i] for i in text_columns):
            return "\n".join(map(str.rstrip, lines))
        for _ in range(excess):
            widest = max(text_columns, key=lambda i: widths[i] - least[i])
            widths[widest] = max(widths[widest] - 1, least[widest])


def _wrap_cell(cell: str, width: int) -> str:
    return textwrap.fill(cell, width, break_on_hyphens=False) if len(cell) > width else cell


def _table_lines(table: Table, rows: list[list[str]]) -> list[str]:
    sides = ["left" if align == "l" else "right" for align in table.align]
    text = tabulate(rows, table.headers, disable_numparse=True, colalign=sides if rows else None)
    return text.splitlines()
