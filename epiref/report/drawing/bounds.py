"""The figure of each worst error against its bound."""

from collections.abc import Sequence
from functools import partial
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiref.evidence.results import Finding
from epiref.report.document import at_most
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import BLUE, VERMILION
from epiref.report.labels import error_size, short_name

_LINE_CHARACTERS = 60
_LINE_INCHES = 0.172
_ROW_LINES = 2.9  # that a row takes besides its name


def draw(findings: Sequence[Finding], suffix: str) -> bytes:
    rows = sorted(findings, key=lambda f: _in_bounds(f, _error_km(f)))
    lines = sum(_name(f).count("\n") + 1 + _ROW_LINES for f in rows)
    inches = (canvas.OVERVIEW_INCHES, 0.85 + _LINE_INCHES * lines)
    return canvas.render(partial(_fill, rows), inches, suffix)


def _name(finding: Finding) -> str:
    name = short_name(finding) if finding.statement else canvas.shortened(short_name(finding), 60)
    return fill(name, _LINE_CHARACTERS, max_lines=3, placeholder="…")


def _error_km(finding: Finding) -> float:
    return abs(finding.worst.error_km or 0) if finding.worst else 0.0


def _in_bounds(finding: Finding, km: float) -> float:
    """A length as a multiple of the bound, within what the axis can show."""
    return float(np.clip(km / (finding.bound_km or 1), 1e-3, 1e5))


def _fill(rows: Sequence[Finding], figure: Figure) -> None:
    """Each row's words stand above its bar, which leaves a phone's whole width to both."""
    axes, line = figure.subplots(), 0.0
    for finding in rows:
        name = _name(finding)
        _write(axes, name, line, "black")
        line += name.count("\n") + 1
        _write(axes, _figures(finding), line, _colour(finding))
        _bar(axes, finding, line + 1.65)
        line += _ROW_LINES
    axes.set(xscale="log", xlabel="Worst error, as a multiple of the bound")
    low, high = axes.get_xlim()
    axes.set(xlim=(min(low, 0.09), max(high, 11)), ylim=(line - 0.3, -0.2), yticks=[])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}×"))
    axes.spines[["top", "right", "left"]].set_visible(False)
    handles, labels = axes.get_legend_handles_labels()
    one_each = dict(zip(labels, handles, strict=True))
    canvas.legend_above(axes, 3, handles=list(one_each.values()))


def _write(axes: Axes, text: str, line: float, colour: str) -> None:
    place = axes.get_yaxis_transform()
    axes.text(0, line, text, transform=place, va="top", fontsize=10, color=colour, in_layout=False)


def _colour(finding: Finding) -> str:
    return VERMILION if finding.verdict == "refuted" else BLUE


def _figures(finding: Finding) -> str:
    worst, bound = (error_size(finding, km) for km in (_error_km(finding), finding.bound_km))
    text, proof = f"{worst} against {bound}", finding.proof
    if proof and (upper_km := proof.upper_km or proof.argued_km):
        if finding.exhaustive:
            text += "; every pair tried"
        elif not finding.angular:
            text += f"; {'proved' if proof.proved else 'argued'} ≤ {at_most(upper_km)}"
    return f"{text}; pairs with no answer" if finding.no_answer else text


def _bar(axes: Axes, finding: Finding, y: float) -> None:
    x, colour = _in_bounds(finding, _error_km(finding)), _colour(finding)
    marker = "X" if finding.verdict == "refuted" else "o"
    axes.axhline(y, color="0.88", linewidth=0.8, zorder=0)
    axes.plot([1, x], [y, y], color=colour, alpha=0.4, linewidth=4, solid_capstyle="butt")
    axes.plot(1, y, "|", color="black", markersize=11, markeredgewidth=1.5, label="bound")
    axes.plot(x, y, marker, color=colour, markersize=7, label=finding.verdict)
