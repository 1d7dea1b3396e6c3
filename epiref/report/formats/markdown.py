"""A document as GitHub's Markdown."""

import html
import re
from collections.abc import Sequence

from epiref.report.document import (
    Block,
    Bullets,
    Code,
    Figure,
    Heading,
    Paragraph,
    Table,
    one_line,
    without_empty_sections,
)


def escape(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", html.escape(one_line(text), quote=False))


def render(blocks: Sequence[Block], figure_suffix: str | None = None) -> str:
    """Render blocks as Markdown. Figures are linked only if `figure_suffix` names their format."""
    shown = [block for block in blocks if _render_block(block, figure_suffix)]
    parts = (_render_block(block, figure_suffix) for block in without_empty_sections(shown))
    return "\n\n".join(parts) + "\n"


def _escape_line_start(text: str) -> str:
    """Escape text that starts a line, where it could be mistaken for a list or a heading."""
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)] )", r"\1\\\2", escape(text).lstrip())


def _render_bullet(label: str, text: str) -> str:
    bold = f"**{escape(label)}** " if label else ""
    return f"- {bold}{_escape_line_start(text)}"


def _render_table(table: Table) -> str:
    rule = ["---" if letter == "l" else "---:" for letter in table.align]
    rows = [map(escape, table.headers), rule, *(map(escape, row) for row in table.rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def _render_block(block: Block, figure_suffix: str | None) -> str:
    match block:
        case Heading(level, text):
            return f"{'#' * level} {escape(text)}"
        case Paragraph(text):
            return _escape_line_start(text)
        case Bullets(items):
            return "\n".join(_render_bullet(label, text) for label, text in items)
        case Code(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return f"{fence}\n{one_line(text)}\n{fence}"
        case Table():
            return _render_table(block)
        case Figure(name, caption, headline=True) if figure_suffix:
            return f"![{escape(caption)}](figures/{name}.{figure_suffix})"
    return ""
