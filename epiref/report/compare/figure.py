"""The figure of a comparison: each method's largest error against distance, with the bound."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from math import ceil

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from epiref.earth.pairs import Floats
from epiref.report.compare.table import cells_by_method, describe_bound
from epiref.report.drawing import canvas
from epiref.verdicts.compare import Cell, ComparisonReport

# Markers and dashes tell the methods apart in grey. No two of the first 140 have the same three.
_COLOURS = ("black", canvas.BLUE, canvas.VERMILION, canvas.GREEN, "#AA4499")
_MARKERS = ("o", "s", "^", "D", "v", "X", "P")
_DASHES = ("-", "--", "-.", ":")
_LEGEND_CHARACTERS = 60  # that fit across one column
_LEGEND_ROW_INCHES = 0.14


def drawing(report: ComparisonReport) -> canvas.Drawing:
    legend_rows = ceil((len(report.methods) + 1) / _legend_columns(report))
    inches = canvas.COLUMN_INCHES, 2.6 + _LEGEND_ROW_INCHES * legend_rows
    return canvas.Drawing(partial(_draw_errors, report), inches)


def _draw_errors(report: ComparisonReport, figure: Figure) -> None:
    """Draw a line for each method on logarithmic axes, and the bound as a broad grey line."""
    axes, edges_km = figure.subplots(), report.request.bands_km or ()
    curves = {name: _curve(report, cells) for name, cells in cells_by_method(report).items()}
    distances_km = np.concatenate([distances for distances, _ in curves.values()])
    distances_km = distances_km[distances_km > 0]
    # A logarithmic axis cannot start at 0, so two decades of the first band are shown.
    left_km, right_km = edges_km[0] or edges_km[1] / 100, edges_km[-1]
    if distances_km.size:
        left_km = float(np.clip(left_km, 0.9 * distances_km.min(), distances_km.max() / 2))
        left_km, right_km = max(left_km, edges_km[0]), min(right_km, 1.3 * distances_km.max())

    styles = zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
    for number, (name, (x, y)) in enumerate(curves.items()):
        colour, marker, dashes = next(styles)
        if not (x >= left_km).any():
            continue
        x = np.where(x >= left_km / 1.3, x, np.nan)
        step = max(int(np.isfinite(x).sum()) // 6, 1)
        axes.plot(
            x,
            y,
            color=colour,
            linestyle=dashes,
            linewidth=0.9,
            marker=marker,
            markevery=(number % step, step),
            markersize=3.5,
            markerfacecolor="white" if number % 2 else colour,
            markeredgewidth=0.8,
            label=canvas.shortened(name, _LEGEND_CHARACTERS - 8),
        )
    if bound_km := report.request.max_error_km:
        x = np.geomspace(left_km, right_km)
        allowed_km = bound_km + (report.request.max_error_relative or 0) * x
        label = f"bound, {describe_bound(report)}"
        axes.plot(x, allowed_km, color="0.7", linewidth=2.5, zorder=1, label=label)
    for edge_km in edges_km[1:-1]:
        axes.axvline(edge_km, color="0.6", linewidth=0.5, zorder=0)

    axes.set(xscale="log", yscale="log", xlim=(left_km, right_km))
    axes.set(xlabel="Epicentral distance (km)", ylabel="Largest error")
    if right_km < 10 * left_km:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    elif right_km < 300 * left_km:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(canvas.KILOMETRES)
    axes.xaxis.set_minor_formatter(NullFormatter())
    lowest, highest = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(lowest), 10 ** np.ceil(highest))
    axes.yaxis.set_major_formatter(canvas.LENGTHS)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)
    canvas.legend_above(axes, _legend_columns(report), handlelength=2.6)


def _curve(report: ComparisonReport, cells: Sequence[Cell]) -> tuple[Floats, Floats]:
    """Join the curves of a method's cells. A cell with no figures leaves a gap."""
    distances_km: list[float] = []
    errors_km: list[float] = []
    for cell in cells:
        if cell.finding is None or cell.max_km is None:
            distances_km.append(np.nan)
            errors_km.append(np.nan)
            continue
        curve = report.findings[cell.finding].where.curve
        for distance_km, error_km in zip(curve.distance_km, curve.max_km, strict=True):
            # A band's edge may cut a sliver off a bin of distance, with too few pairs to count.
            if distances_km and distance_km < 1.1 * distances_km[-1]:
                if error_km <= errors_km[-1]:
                    continue
                del distances_km[-1], errors_km[-1]
            distances_km.append(distance_km)
            errors_km.append(error_km)
    return np.array(distances_km), np.maximum(errors_km, canvas.FLOOR_KM)


def _legend_columns(report: ComparisonReport) -> int:
    longest = max(len("bound, 100 m"), *(len(method.name) for method in report.methods))
    return max(_LEGEND_CHARACTERS // (longest + 6), 1)
