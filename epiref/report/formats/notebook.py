"""A short answer as a fragment of HTML, which takes its style from the notebook that shows it."""

from collections.abc import Sequence
from html import escape

from tabulate import tabulate

from epiref.report.document import Block, Bullets, Code, Paragraph, Table


def render(blocks: Sequence[Block]) -> str:
    return "\n".join(map(_render_block, blocks))


def _render_block(block: Block) -> str:
    match block:
        case Paragraph(text):
            return f"<p>{escape(text)}</p>"
        case Bullets(items):
            return "\n".join(
                f"<p><b>{escape(label)}</b> {escape(text)}</p>" for label, text in items
            )
        case Code(text):
            return f"<pre>{escape(text)}</pre>"
        case Table():
            sides = ["left" if align == "l" else "right" for align in block.align]
            return tabulate(
                block.rows, block.headers, "html", disable_numparse=True, colalign=sides
            )
    return ""
