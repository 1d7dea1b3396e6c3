"""A document as LaTeX, in ASCII alone, so that pdflatex compiles it with only standard packages."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import groupby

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
from epiref.report.formats.typesetting import Cell, aligned_rows, typeset, without_repeated_captions

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{array,booktabs,float,graphicx,longtable}
\usepackage[font=small,labelfont=bf,skip=4pt]{caption}
\setlength{\parindent}{0pt}\setlength{\parskip}{6pt}\setlength{\tabcolsep}{4pt}
\setcounter{secnumdepth}{0}\raggedbottom\sloppy
\begin{document}"""
_HEADINGS = ("section*", "section", "subsection", "subsubsection")
# How many characters of \small fit across a page, and across one column of a journal.
_PAGE_CHARACTERS, _COLUMN_CHARACTERS = 108, 52
_GAP_CHARACTERS = 2  # between two columns of a table
_MIN_COLUMN_WIDTH = 14
_ROWS_PER_PAGE = 30
_HEADER_WITH_UNIT = re.compile(r"(.+)(?:, | \()([kmn]?m|m?s|[°%″])\)?")

_MATH = {
    "α": r"\alpha", "Δ": r"\Delta", "ε": r"\epsilon", "λ": r"\lambda", "σ": r"\sigma",
    "φ": r"\varphi", "ψ": r"\psi", "ω": r"\omega", "π": r"\pi", "°": r"^\circ", "′": "'",
    "″": "''", "−": "-", "±": r"\pm", "×": r"\times", "√": r"\surd", "…": r"\ldots",
    "†": r"^\dagger", "‡": r"^\ddagger", "≤": r"\leq", "≥": r"\geq", "⁻": "^-",
    "<": "<", ">": ">", "|": "|", "\\": r"\backslash",
    **{c: f"^{digit}" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{c: f"_{digit}" for digit, c in enumerate("₀₁₂₃₄")},
}  # fmt: skip
_ESCAPES = (
    {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"${math}$" for c, math in _MATH.items()}
    | {c: f"{{{c}}}" for c in "[]*"}
    | {"~": r"\~{}", "^": r"\^{}", "–": "--", "§": r"\S{}", "`": r"\`{}", '"': r"\texttt{\char34}"}
    | {"“": "``", "”": "''"}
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


def _prose(text: str) -> str:
    """Escape running text, with true minus signs, and no line break before a number's unit."""
    return re.sub(r"(?<=\d) (?=[kmn]?m\b)", "~", escape(typeset(text)))


def render(blocks: Sequence[Block], pdf_figures: Collection[str] = ()) -> str:
    """Render a whole document. `pdf_figures` names the figures that exist as figures/NAME.pdf."""
    shown = [
        block
        for block in without_repeated_captions(blocks)
        if not isinstance(block, Figure) or block.name in pdf_figures
    ]
    parts = [_PREAMBLE]
    for are_figures, run in groupby(without_empty_sections(shown), lambda x: isinstance(x, Figure)):
        if are_figures:  # they share a paragraph, and so stand two abreast
            parts.append("\\hfill\n".join(map(_render_block, run)))
        else:
            parts += map(_render_block, run)
    return "\n\n".join([*parts, "\\end{document}\n"])


def _render_block(block: Block) -> str:
    match block:
        case Heading(level, text):
            return f"\\{_HEADINGS[level - 1]}{{{_prose(text)}}}"
        case Paragraph(text):
            return _prose(text)
        case Bullets(items):
            leads = [rf"\textbf{{{escape(lead)}}} " if lead else "" for lead, _ in items]
            texts = [_prose(text) for _, text in items]
            lines = (rf"\item {lead}{text}" for lead, text in zip(leads, texts, strict=True))
            return "\n".join([r"\begin{itemize}", *lines, r"\end{itemize}"])
        case Code(text):
            return f"{{\\raggedright\\small\\ttfamily {escape(text)}\\par}}"
        case Table() if len(block.rows) > _ROWS_PER_PAGE:
            return f"{{\\small{_tabular(block, breakable=True)}}}"
        case Table() if block.caption:
            return "\n".join([_table_opening(block, "table", "H"), _tabular(block), r"\end{table}"])
        case Table():
            return f"{{\\small{_tabular(block)}}}"
        case Figure():
            return _figure(block)


def _figure(figure: Figure) -> str:
    """Include a figure. If the report is compiled away from its folder, the file is named."""
    path = f"figures/{figure.name}.pdf"
    size = r"width=\linewidth,height=0.8\textheight,keepaspectratio"
    return "\n".join(
        [
            r"\begin{minipage}[t]{84mm}\vspace{0pt}",
            rf"\IfFileExists{{{path}}}{{\includegraphics[{size}]{{{path}}}}}",
            rf"{{\textit{{Compile in the report's folder to include {path}.}}}}",
            rf"\captionof{{figure}}{{{_prose(figure.caption)}}}\medskip",
            r"\end{minipage}",
        ]
    )


def table(block: Table) -> str:
    r"""Render a table with its caption, as a file to \input. It needs only the package booktabs.

    A table that is too wide for one column of a journal spans both. A paper may also \input the
    file inside a table of its own, where LaTeX defines \@captype; it then gives the rows alone.
    """
    environment = "table*" if sum(_column_widths(block)) > _COLUMN_CHARACTERS else "table"
    return "\n".join(
        [
            r"% Written by epiref. It needs \usepackage{booktabs}.",
            r"\ifcsname @captype\endcsname \def\epirefend{}% inside a table of your own",
            rf"\else \def\epirefend{{\end{{{environment}}}}}",
            _table_opening(block, environment, "tp"),
            r"\fi",
            _tabular(block),
            r"\epirefend",
        ]
    )


def _table_opening(block: Table, environment: str, placement: str) -> str:
    lines = [rf"\begin{{{environment}}}[{placement}]", r"\centering"]
    if block.caption:
        label = rf"\label{{tab:{block.name}}}" if block.name else ""
        lines.append(rf"\caption{{{_prose(block.caption)}}}{label}")
    return "\n".join([*lines, r"\smallskip\small\setlength{\tabcolsep}{4pt}"])


def _tabular(block: Table, *, breakable: bool = False) -> str:
    """Render a table's rules and rows, with the units in a second row of headers."""
    columns = _column_types(block)
    starts = [r"\raggedright " if column.startswith("p") else "" for column in columns]

    def row(cells: Sequence[str]) -> str:
        shown = (start + cell for start, cell in zip(starts, cells, strict=True))
        return " & ".join(shown) + r" \tabularnewline"

    kind = "longtable" if breakable else "tabular"
    lines = [rf"\begin{{{kind}}}{{{''.join(columns)}}}"]
    if breakable and block.caption:
        lines.append(rf"\caption{{{_prose(block.caption)}}}\tabularnewline")
    names, units = zip(*map(_split_header, block.headers), strict=True)
    head = [r"\toprule", row([escape(typeset(name)) for name in names])]
    if any(units):
        head.append(row([escape(unit) for unit in units]))
    head.append(r"\midrule")
    lines += [*head, r"\endfirsthead", *head, r"\endhead"] if breakable else head
    is_in_groups = len(block.rows) > 1 and not block.rows[1][0]  # a name heads several rows
    for number, cells in enumerate(aligned_rows(block)):
        if is_in_groups and number and cells[0].head:
            lines.append(r"\addlinespace")
        lines.append(row([_render_cell(cell) for cell in cells]))
    return "\n".join([*lines, r"\bottomrule", rf"\end{{{kind}}}"])


def _split_header(header: str) -> tuple[str, str]:
    """Split a header such as "RMS, m" into "RMS" and "(m)"."""
    if match := _HEADER_WITH_UNIT.fullmatch(header):
        return match[1], f"({match[2]})"
    return header, ""


def _render_cell(cell: Cell) -> str:
    """Escape a cell, and pad a number on the right so that the decimal points line up."""
    # All digits are equally wide, so only the pattern of a tail matters.
    pattern, longest = (re.sub(r"\d", "0", tail) for tail in (cell.tail, cell.longest_tail))
    if pattern == longest:
        return escape(cell.head + cell.tail)
    if longest.startswith(pattern):
        return rf"{escape(cell.head + cell.tail)}\phantom{{{escape(longest[len(pattern) :])}}}"
    return rf"{escape(cell.head)}\rlap{{{escape(cell.tail)}}}\phantom{{{escape(longest)}}}"


def _column_widths(block: Table) -> list[int]:
    """Estimate the width of each column, in characters."""
    widths = [len(_split_header(header)[0]) for header in block.headers]
    for cells in aligned_rows(block):
        needed = [len(cell.head + cell.longest_tail) for cell in cells]
        widths = list(map(max, widths, needed))
    return [width + _GAP_CHARACTERS for width in widths]


def _column_types(block: Table) -> list[str]:
    """Choose LaTeX's column types, wrapping the widest columns of text until the table fits."""
    widths = _column_widths(block)
    columns = list(block.align)
    text_columns = [i for i, align in enumerate(block.align) if align == "l"]
    while sum(widths) > _PAGE_CHARACTERS and any(
        widths[i] > _MIN_COLUMN_WIDTH for i in text_columns
    ):
        widest = max(text_columns, key=lambda i: widths[i])
        widths[widest] -= 1
        share = (widths[widest] - _GAP_CHARACTERS) / _PAGE_CHARACTERS
        columns[widest] = f"p{{{share:.2f}\\linewidth}}"
    return columns
