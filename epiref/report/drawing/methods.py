"""The chart of all formulas: a bar for each, shaded by its largest error up to each distance."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from math import ceil, log10
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from epiref.earth.pairs import Floats
from epiref.evidence.results import Finding
from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE
from epiref.report.document import format_error
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import FLOOR_KM, KILOMETRES
from epiref.report.ellipsoids import are_mixed, ranking_ellipsoid
from epiref.report.view import main_quantity

_SHORTEST_KM = 1.0
_LONGEST_KM = 10_000.0  # near the antipode most formulas fail alike
_STEPS = 400  # the number of steps in distance along a bar
_LEVELS = 5  # the number of levels of error, each ten times the last
_SHADES = matplotlib.colormaps["YlGnBu"](np.linspace(0.12, 1, _LEVELS + 1))
_ROW_INCHES = 0.16


class _Row(NamedTuple):
    finding: Finding
    largest_km: Floats  # for each step along its bar


def drawing(findings: Sequence[Finding]) -> canvas.Drawing:
    """Plan a bar for each method, shaded by its largest error up to each distance."""
    inches = (canvas.COLUMN_INCHES, 1.1 + _ROW_INCHES * len(findings))
    return canvas.Drawing(partial(_draw_chart, findings), inches)


def _distances_shown(findings: Sequence[Finding]) -> Floats:
    """Return the edges of the steps along the bars, in km, evenly spaced on a log scale."""
    longest = max(finding.where.curve.distance_km[-1] for finding in findings)
    shortest = min(finding.where.curve.distance_km[0] for finding in findings)
    if shortest < _LONGEST_KM / 2:
        longest = min(longest, _LONGEST_KM)
    shortest = min(max(shortest, _SHORTEST_KM), longest / 2) or 1e-4
    return np.geomspace(shortest, max(longest, 2 * shortest), _STEPS + 1)


def _cumulative_largest_error(finding: Finding, distances_km: Floats, on_wgs84: bool) -> Floats:
    """Return the largest error up to the far end of each step, or NaN outside the domain."""
    curve = finding.where.off_polar_curve
    if curve is None or not curve.max_km:
        curve = finding.where.curve
    if on_wgs84 and finding.on_wgs84 and finding.on_wgs84.curve:
        curve = finding.on_wgs84.curve
    largest = np.maximum.accumulate(np.maximum(curve.max_km, FLOOR_KM))
    log_km = np.log10(np.maximum(curve.distance_km, 1e-9))
    logs = np.interp(np.log10(distances_km[1:]), log_km, np.log10(largest), left=np.nan)
    # The last bin's worst pair may fall a little short of the domain's end.
    end_km = min(curve.distance_km[-1] * 1.1, finding.where.by_distance[-1].high)
    return np.where(distances_km[:-1] >= end_km, np.nan, 10**logs)


def _draw_chart(findings: Sequence[Finding], figure: Figure) -> None:
    distances = _distances_shown(findings)
    on_wgs84 = are_mixed(findings)
    rows = [_Row(each, _cumulative_largest_error(each, distances, on_wgs84)) for each in findings]
    all_angles = all(main_quantity(finding).is_central_angle for finding in findings)
    unit = canvas.error_axis(CENTRAL_ANGLE if all_angles else DISTANCE)
    largest_km = float(np.nanmax([row.largest_km for row in rows], initial=FLOOR_KM))
    # The levels are powers of ten that reach the largest error, or stop at 10.
    top = int(np.clip(ceil(log10(largest_km * unit.per_km)), -3, 1))
    levels = 10.0 ** np.arange(top - _LEVELS + 1, top + 1)
    # The most accurate go first, and a distance outside the domain counts against a formula.
    rows.sort(key=lambda row: np.nan_to_num(np.log10(row.largest_km), nan=1).clip(-5, 1).sum())
    axes = figure.subplots()
    for y, row in enumerate(rows):
        _draw_bar(axes, y, distances, row.largest_km * unit.per_km, levels)
    _label_axes(axes, rows, distances)

    labels = [unit.formatter(level) for level in levels]
    names = [*(f"under {label}" for label in labels), f"over {labels[-1]}"]
    patches = [Patch(color=shade, label=name) for shade, name in zip(_SHADES, names, strict=True)]
    title = f"Largest error on {ranking_ellipsoid(findings)}, up to each distance"
    canvas.legend_above(axes, 3, handles=patches, title=title)


def _draw_bar(axes: Axes, y: int, distances: Floats, largest: Floats, levels: Floats) -> None:
    """Draw one method's bar, as a rectangle for each run of steps that share a shade."""
    steps = np.flatnonzero(np.isfinite(largest))
    for shade, group in groupby(steps, key=lambda i: int(np.searchsorted(levels, largest[i]))):
        run = list(group)
        start, end = distances[run[0]], distances[run[-1] + 1]
        axes.barh(y, end - start, 0.78, left=start, color=_SHADES[shade], linewidth=0)


def _label_axes(axes: Axes, rows: Sequence[_Row], distances: Floats) -> None:
    axes.set(xscale="log", xlim=distances[[0, -1]], ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Epicentral distance, up to (km)")
    axes.xaxis.set_major_formatter(KILOMETRES)
    narrow = distances[-1] < 10 * distances[0]
    axes.xaxis.set_minor_formatter(KILOMETRES if narrow else NullFormatter())
    axes.tick_params(axis="x", which="minor", labelrotation=90)
    axes.tick_params(axis="x", top=len(rows) > 8, labeltop=len(rows) > 8)
    axes.grid(axis="x", color="0.25", linewidth=0.5)
    axes.set_yticks(range(len(rows)), [canvas.shortened(r.finding.method, 20) for r in rows])
    ends = axes.secondary_yaxis("right")
    ends.set_yticks(range(len(rows)), [_error_at_end_of_bar(row) for row in rows])
    for each in (axes, ends):
        each.tick_params(axis="y", length=0)
        each.spines[:].set_visible(False)


def _error_at_end_of_bar(row: _Row) -> str:
    known = row.largest_km[np.isfinite(row.largest_km)]
    return format_error(main_quantity(row.finding), known[-1] if known.size else None, digits=2)
