"""A document as LaTeX, in ASCII alone, so that pdflatex compiles it with only standard packages."""

import unicodedata
from collections.abc import Sequence

from epiref.report.document import Block, Bullets, Code, Heading, Paragraph, Table, one_line

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=20mm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}\setlength{\tabcolsep}{4pt}
\setcounter{secnumdepth}{0}\sloppy
\begin{document}"""
_HEADINGS = ("section*", "section", "subsection", "subsubsection")
_LINE_CHARACTERS = 100  # what fits across the page in \small
_MIN_COLUMN_WIDTH = 14
_ROWS_PER_PAGE = 30

_MATH = {
    "α": r"\alpha", "Δ": r"\Delta", "ε": r"\epsilon", "λ": r"\lambda", "σ": r"\sigma",
    "φ": r"\varphi", "ψ": r"\psi", "ω": r"\omega", "π": r"\pi", "°": r"^\circ", "′": "'",
    "″": "''", "−": "-", "±": r"\pm", "×": r"\times", "√": r"\surd", "…": r"\ldots",
    "†": r"\dagger", "‡": r"\ddagger",
    "²": "^2", "³": "^3", "⁴": "^4", "₀": "_0", "₁": "_1", "₂": "_2", "₄": "_4",
    "<": "<", ">": ">", "|": "|", "\\": r"\backslash",
}  # fmt: skip
_ESCAPES = (
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"${math}$" for c, math in _MATH.items()}
    | {c: f"{{{c}}}" for c in "[]*"}
    | {"~": r"\~{}", "^": r"\^{}", "–": "--", "§": r"\S{}", "`": r"\`{}", '"': r"\texttt{\char34}"}
    | {"-": "-{}"}  # or --method would become a dash
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308", "`'^~=\"", strict=True))
# pdflatex has no Japanese, so the papers that have no English title get a gloss.
_GLOSSES = {
    "地球の扁率に基く震央距離の補正": "[on epicentral distance and flattening, in Japanese]",
    "2点間の距離を測る": "[on measuring the distance between two points, in Japanese]",
    "一元化処理業務の測地系移行について": (
        "The Change of geodetic system in the Integrated Data Analysis"
    ),
}


def escape(text: str) -> str:
    for title, gloss in _GLOSSES.items():
        text = text.replace(title, gloss)
    return "".join(map(_escape_character, one_line(text)))


def _escape_character(c: str) -> str:
    """Write a character in ASCII. One that LaTeX cannot set is written as its code point."""
    if c in _ESCAPES or c.isascii():
        return _ESCAPES.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}\\allowbreak{{}}"


def render(blocks: Sequence[Block]) -> str:
    return "\n\n".join([_PREAMBLE, *filter(None, map(_render_block, blocks)), "\\end{document}\n"])


def _render_block(block: Block) -> str:
    match block:
        case Heading(level, text):
            return f"\\{_HEADINGS[level - 1]}{{{escape(text)}}}"
        case Paragraph(text):
            return escape(text)
        case Bullets(items):
            lines = (f"\\item \\textbf{{{escape(lead)}}} {escape(text)}" for lead, text in items)
            return "\n".join([r"\begin{itemize}", *lines, r"\end{itemize}"])
        case Code(text):
            return f"{{\\raggedright\\small\\ttfamily {escape(text)}\\par}}"
        case Table():
            return table(block, breakable=len(block.rows) > _ROWS_PER_PAGE)
    return ""


def table(block: Table, *, breakable: bool = False) -> str:
    """Render a table. It needs the package booktabs, and longtable if it may break across pages."""
    columns = _column_types(block)
    starts = [r"\raggedright " if column.startswith("p") else "" for column in columns]

    def row(cells: Sequence[str]) -> str:
        shown = (start + escape(cell) for start, cell in zip(starts, cells, strict=True))
        return " & ".join(shown) + r" \tabularnewline"

    kind = "longtable" if breakable else "tabular"
    head = [rf"{{\small\begin{{{kind}}}{{{''.join(columns)}}}", r"\toprule", row(block.headers)]
    head.append(r"\midrule\endhead" if breakable else r"\midrule")
    return "\n".join([*head, *map(row, block.rows), r"\bottomrule", rf"\end{{{kind}}}}}"])


def _column_types(block: Table) -> list[str]:
    """Choose LaTeX's column types, wrapping the widest columns of text until the table fits."""
    widths = [max(map(len, column)) + 1 for column in zip(block.headers, *block.rows, strict=True)]
    columns = list(block.align)
    text_columns = [i for i, align in enumerate(block.align) if align == "l"]
    while sum(widths) > _LINE_CHARACTERS and any(
        widths[i] > _MIN_COLUMN_WIDTH for i in text_columns
    ):
        widest = max(text_columns, key=lambda i: widths[i])
        widths[widest] -= 1
        columns[widest] = f"p{{{widths[widest] / _LINE_CHARACTERS * 0.9:.2f}\\linewidth}}"
    return columns
