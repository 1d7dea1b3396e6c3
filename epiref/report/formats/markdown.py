"""A document as GitHub's Markdown."""

import html
import re
from collections.abc import Sequence

from epiref.report.document import Block, Bullets, Code, Figure, Heading, Paragraph, Table, one_line


def escape(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", html.escape(one_line(text), quote=False))


def render(blocks: Sequence[Block], figure_suffix: str | None = None) -> str:
    """Figures are linked only if they are being written too, with the given suffix."""
    return "\n\n".join(filter(None, (_block(block, figure_suffix) for block in blocks))) + "\n"


def _line_start(text: str) -> str:
    """Escaped text that starts a line, where more characters have a meaning."""
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)] )", r"\1\\\2", escape(text).lstrip())


def _bullet(lead: str, text: str) -> str:
    return f"- **{escape(lead)}** {_line_start(text)}" if lead else f"- {_line_start(text)}"


def _table(table: Table) -> str:
    rule = ["---" if letter == "l" else "---:" for letter in table.align]
    rows = [map(escape, table.headers), rule, *(map(escape, row) for row in table.rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def _block(block: Block, figure_suffix: str | None) -> str:
    match block:
        case Heading(level, text):
            return f"{'#' * level} {escape(text)}"
        case Paragraph(text):
            return _line_start(text)
        case Bullets(items):
            return "\n".join(_bullet(lead, text) for lead, text in items)
        case Code(text):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            return f"{fence}\n{one_line(text)}\n{fence}"
        case Table():
            return _table(block)
        case Figure(name, caption, True) if figure_suffix:
            return f"![{escape(caption)}](figures/{name}.{figure_suffix})"
    return ""
