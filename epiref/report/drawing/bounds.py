"""The figure of each worst error against its bound."""

from collections.abc import Sequence
from functools import partial
from textwrap import fill
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiref.evidence.results import Finding
from epiref.report.document import format_error, format_upper_limit
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import BLUE, VERMILION
from epiref.report.ellipsoids import are_mixed, is_within_bound_on_wgs84, worst_on_wgs84
from epiref.report.sentences import short_name
from epiref.report.view import main_result

_LINE_CHARACTERS = 58
_LINE_INCHES = 0.12
_ROW_LINES = 2.9  # the height of a row, in lines of text, not counting its name


class _Row(NamedTuple):
    name: str  # wrapped into lines
    text: str
    multiple: float  # the worst error over the bound, limited to what the axis can show
    label: str  # in the legend
    breaks_bound: bool


def drawing(findings: Sequence[Finding]) -> canvas.Drawing:
    """Plan a bar for each finding, from its bound to its worst error.

    Methods are ranked on one ellipsoid. Claims keep their own, and are grouped by it.
    """
    if are_mixed(findings) and not any(finding.claim for finding in findings):
        rows = sorted(map(_row_on_wgs84, findings), key=lambda row: row.multiple)
    else:
        findings = sorted(findings, key=lambda f: _multiple_of_bound(f, main_result(f).worst_size))
        if are_mixed(findings):
            findings.sort(key=lambda finding: finding.ellipsoid)
        rows = [_row_of_verdict(finding) for finding in findings]
    lines = sum(row.name.count("\n") + 1 + _ROW_LINES for row in rows)
    inches = (canvas.COLUMN_INCHES, 0.65 + _LINE_INCHES * lines)
    return canvas.Drawing(partial(_draw_rows, rows), inches)


def _wrapped_name(finding: Finding) -> str:
    name = short_name(finding)
    if not finding.statement:
        name = canvas.shortened(name, _LINE_CHARACTERS)
    return fill(name, _LINE_CHARACTERS, max_lines=3, placeholder="…")


def _multiple_of_bound(finding: Finding, error_km: float) -> float:
    return float(np.clip(error_km / (finding.bound_km or 1), 1e-3, 1e5))


def _row_of_verdict(finding: Finding) -> _Row:
    multiple = _multiple_of_bound(finding, main_result(finding).worst_size)
    is_refuted = finding.verdict == "refuted"
    return _Row(
        _wrapped_name(finding), _describe_error(finding), multiple, finding.verdict, is_refuted
    )


def _row_on_wgs84(finding: Finding) -> _Row:
    result, worst_km = main_result(finding), worst_on_wgs84(finding) or 0
    worst, bound = (format_error(result.quantity, km) for km in (worst_km, result.bound))
    text = f"{worst} against {bound} on wgs84"
    if result.no_answer:
        text += "; pairs with no answer"
    is_within = is_within_bound_on_wgs84(finding)
    label = "within it" if is_within else "not within it"
    return _Row(
        _wrapped_name(finding), text, _multiple_of_bound(finding, worst_km), label, not is_within
    )


def _draw_rows(rows: Sequence[_Row], figure: Figure) -> None:
    """Draw each row with its text above its bar, so that both can use a phone's whole width."""
    axes, line = figure.subplots(), 0.0
    for row in rows:
        colour, marker = (VERMILION, "X") if row.breaks_bound else (BLUE, "o")
        _write_text(axes, row.name, line, "black")
        line += row.name.count("\n") + 1
        _write_text(axes, row.text, line, colour)
        x, y = row.multiple, line + 1.65
        axes.axhline(y, color="0.88", linewidth=0.8, zorder=0)
        axes.plot([1, x], [y, y], color=colour, alpha=0.4, linewidth=3, solid_capstyle="butt")
        axes.plot(1, y, "|", color="black", markersize=8, markeredgewidth=1.2, label="bound")
        axes.plot(x, y, marker, color=colour, markersize=5.5, label=row.label)
        line += _ROW_LINES
    axes.set(xscale="log", xlabel="Worst error, as a multiple of the bound")
    low, high = axes.get_xlim()
    axes.set(xlim=(min(low, 0.09), max(high, 11)), ylim=(line - 0.3, -0.2), yticks=[])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}×"))
    axes.spines[["top", "right", "left"]].set_visible(False)
    handles, labels = axes.get_legend_handles_labels()
    handle_by_label = dict(zip(labels, handles, strict=True))
    canvas.legend_above(axes, 3, handles=list(handle_by_label.values()))


def _write_text(axes: Axes, text: str, line: float, colour: str) -> None:
    place = axes.get_yaxis_transform()
    size = canvas.SMALL_POINTS
    axes.text(0, line, text, transform=place, va="top", size=size, color=colour, in_layout=False)


def _describe_error(finding: Finding) -> str:
    """State the worst error against the bound, and any limit that a proof sets on it."""
    result, proof = main_result(finding), finding.proof
    quantity = result.quantity
    worst, bound = format_error(quantity, result.worst_size), format_error(quantity, result.bound)
    text = f"{worst} against {bound} on {finding.ellipsoid}"
    if proof and (upper_km := proof.upper_km or proof.argued_km):
        if finding.exhaustive:
            text += "; every pair tried"
        elif not quantity.is_central_angle:
            how = "proved" if proof.proved else "argued"
            text += f"; {how} ≤ {format_upper_limit(quantity, upper_km)}"
    if result.no_answer:
        text += "; pairs with no answer"
    return text
