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
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import FLOOR_KM, KILOMETRES
from epiref.report.labels import error_size

_SHORTEST_KM = 1.0
_LONGEST_KM = 10_000.0  # near the antipode most formulas fail alike
_STEPS = 400  # along a bar
_LEVELS = 5  # of error, each ten times the last
_SHADES = matplotlib.colormaps["YlGnBu"](np.linspace(0.12, 1, _LEVELS + 1))
_ROW_INCHES = 0.235


class _Row(NamedTuple):
    finding: Finding
    largest_km: Floats  # for each step along its bar


def draw(findings: Sequence[Finding], suffix: str) -> bytes:
    inches = (canvas.OVERVIEW_INCHES, 1.5 + _ROW_INCHES * len(findings))
    return canvas.render(partial(_fill, findings), inches, suffix)


def _distances_shown(findings: Sequence[Finding]) -> Floats:
    longest = max(finding.where.curve.distance_km[-1] for finding in findings)
    shortest = min(finding.where.curve.distance_km[0] for finding in findings)
    longest = min(longest, _LONGEST_KM) if shortest < _LONGEST_KM / 2 else longest
    shortest = min(max(shortest, _SHORTEST_KM), longest / 2) or 1e-4
    return np.geomspace(shortest, max(longest, 2 * shortest), _STEPS + 1)


def _largest_so_far(finding: Finding, distances_km: Floats) -> Floats:
    """The largest error up to the far end of each step; NaN outside the domain."""
    curve = finding.where.off_polar_curve or finding.where.curve
    curve = curve if curve.max_km else finding.where.curve
    largest = np.maximum.accumulate(np.maximum(curve.max_km, FLOOR_KM))
    along = np.log10(np.maximum(curve.distance_km, 1e-9))
    logs = np.interp(np.log10(distances_km[1:]), along, np.log10(largest), left=np.nan)
    # The last bin's worst pair may fall a little short of the domain's end.
    end_km = min(curve.distance_km[-1] * 1.1, finding.where.by_distance[-1].high)
    return np.where(distances_km[:-1] >= end_km, np.nan, 10**logs)


def _fill(findings: Sequence[Finding], figure: Figure) -> None:
    distances = _distances_shown(findings)
    rows = [_Row(finding, _largest_so_far(finding, distances)) for finding in findings]
    angular = all(finding.angular for finding in findings)
    unit = canvas.ANGLE_AXIS if angular else canvas.LENGTH_AXIS
    largest_km = float(np.nanmax([row.largest_km for row in rows], initial=FLOOR_KM))
    levels = _levels(largest_km * unit.per_km)
    # The most accurate go first, and a distance outside the domain counts against a formula.
    rows.sort(key=lambda row: np.nan_to_num(np.log10(row.largest_km), nan=1).clip(-5, 1).sum())
    axes = figure.subplots()
    for y, row in enumerate(rows):
        _bar(axes, y, distances, row.largest_km * unit.per_km, levels)
    _label_axes(axes, rows, distances)
    _key(axes, [unit.formatter(level) for level in levels])


def _key(axes: Axes, levels: list[str]) -> None:
    names = [*(f"under {level}" for level in levels), f"over {levels[-1]}"]
    patches = [Patch(color=shade, label=name) for shade, name in zip(_SHADES, names, strict=True)]
    canvas.legend_above(axes, 3, handles=patches, title="Largest error, up to each distance in km")


def _levels(largest: float) -> Floats:
    """Powers of ten that reach the largest error, or stop at 10."""
    top = int(np.clip(ceil(log10(largest)), -3, 1))
    return 10.0 ** np.arange(top - _LEVELS + 1, top + 1)


def _bar(axes: Axes, y: int, distances: Floats, largest: Floats, levels: Floats) -> None:
    steps = np.flatnonzero(np.isfinite(largest))
    for shade, run in groupby(steps, key=lambda i: int(np.searchsorted(levels, largest[i]))):
        alike = list(run)
        start, end = distances[alike[0]], distances[alike[-1] + 1]
        axes.barh(y, end - start, 0.78, left=start, color=_SHADES[shade], linewidth=0)


def _label_axes(axes: Axes, rows: Sequence[_Row], distances: Floats) -> None:
    axes.set(xscale="log", xlim=distances[[0, -1]], ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Epicentral distance, up to (km)")
    axes.xaxis.set_major_formatter(KILOMETRES)
    narrow = distances[-1] < 10 * distances[0]
    axes.xaxis.set_minor_formatter(KILOMETRES if narrow else NullFormatter())
    axes.tick_params(axis="x", which="minor", labelsize=8, labelrotation=90)
    axes.tick_params(axis="x", top=len(rows) > 8, labeltop=len(rows) > 8)
    axes.grid(axis="x", color="0.25", linewidth=0.5)
    axes.set_yticks(range(len(rows)), [canvas.shortened(r.finding.method, 20) for r in rows])
    ends = axes.secondary_yaxis("right")
    ends.set_yticks(range(len(rows)), [_at_the_end(row) for row in rows], fontsize=9)
    for each in (axes, ends):
        each.tick_params(axis="y", length=0)
        each.spines[:].set_visible(False)


def _at_the_end(row: _Row) -> str:
    known = row.largest_km[np.isfinite(row.largest_km)]
    return error_size(row.finding, known[-1] if known.size else None, digits=2)
