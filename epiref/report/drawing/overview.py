"""The two figures that set all findings side by side."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle, product
from math import log10
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats
from epiref.evidence.findings import Finding
from epiref.report.document import at_most
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import BLUE, GREEN, KILOMETRES, LENGTHS, ORANGE, PURPLE, VERMILION

_LOWEST_KM = 1e-6
_SHORTEST_KM = 1.0
_LONGEST_KM = 10_000.0  # near the antipode most formulas fail alike, and their lines would merge
_ALIKE = 0.1  # decades
_NAME_CHARACTERS = 30


def _shortened(name: str) -> str:
    return name if len(name) <= _NAME_CHARACTERS else "…" + name[1 - _NAME_CHARACTERS :]


def against_bounds(findings: Sequence[Finding], suffix: str) -> bytes:
    return canvas.render(
        partial(_against_bounds, findings), (6.4, 1.0 + 0.42 * len(findings)), suffix
    )


def _error_km(finding: Finding) -> float:
    return abs(finding.worst.error_km or 0) if finding.worst else 0.0


def _in_bounds(finding: Finding, km: float) -> float:
    """A length as a multiple of the bound, within what the axis can show."""
    return float(np.clip(km / (finding.bound_km or 1), 1e-3, 1e5))


def _bound_row(axes: Axes, finding: Finding, y: int) -> None:
    x, text = _in_bounds(finding, _error_km(finding)), format_length(_error_km(finding))
    colour, marker = (VERMILION, "X") if finding.verdict == "refuted" else (BLUE, "o")
    axes.plot([1, x], [y, y], color=colour, alpha=0.35, linewidth=3, solid_capstyle="butt")
    axes.plot(x, y, marker, color=colour, markersize=8, label=finding.verdict)
    proof = finding.proof
    if proof and (upper_km := proof.upper_km or proof.argued_km):
        how, shade = ("proved", "black") if proof.proved else ("argued", "0.55")
        limit = _in_bounds(finding, upper_km)
        axes.plot(limit, y, "|", ms=17, mew=1.5, color=shade, label=f"{how} limit")
        text += ", every pair tried" if finding.exhaustive else f", {how} ≤ {at_most(upper_km)}"
    if finding.no_answer:
        text += ", and pairs with no answer"
    offset, side = ((-9, 7), "right") if x > 30 else ((9, 0), "left")
    axes.annotate(
        text, (max(x, 1), y), offset, textcoords="offset points", ha=side, va="center", fontsize=9
    )


def _against_bounds(findings: Sequence[Finding], figure: Figure) -> None:
    axes, rows = figure.subplots(), sorted(findings, key=lambda f: _in_bounds(f, _error_km(f)))
    for y, finding in enumerate(rows):
        _bound_row(axes, finding, y)
    axes.axvline(1, color="0.2", linewidth=1)
    names = [
        f"{_shortened(f.claim or f.method)}\nbound {format_length(f.bound_km or 0)}" for f in rows
    ]
    axes.set_yticks(range(len(rows)), names, fontsize=9)
    axes.set(xscale="log", xlabel="Worst error, as a multiple of the bound")
    axes.set(
        xlim=(axes.get_xlim()[0] / 1.2, max(axes.get_xlim()[1], 100)), ylim=(len(rows) - 0.4, -0.6)
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}×"))
    axes.spines[["top", "right"]].set_visible(False)
    handles, labels = axes.get_legend_handles_labels()
    one_each = dict(zip(labels, handles, strict=True))
    canvas.legend_above(axes, 4, handles=list(one_each.values()))


class _SharedCurve(NamedTuple):
    """The methods that err alike."""

    log_km: Floats
    names: list[str]

    @property
    def end(self) -> int:
        return int(np.flatnonzero(np.isfinite(self.log_km))[-1])


def _log_worst_so_far(finding: Finding, grid_km: Floats) -> Floats:
    """The logarithm of the largest error up to each distance; NaN outside the domain."""
    curve = finding.where.off_polar_curve or finding.where.curve
    curve = curve if curve.max_km else finding.where.curve
    largest = np.maximum.accumulate(np.maximum(curve.max_km, _LOWEST_KM / 10))
    along = np.log10(np.maximum(curve.distance_km, 1e-9))
    values = np.interp(np.log10(grid_km), along, np.log10(largest), left=np.nan)
    return np.where(grid_km > curve.distance_km[-1] * 1.1, np.nan, values)


def against_distance(findings: Sequence[Finding], suffix: str) -> bytes:
    return canvas.render(partial(_against_distance, findings), (7.2, 6.2), suffix)


def _against_distance(findings: Sequence[Finding], figure: Figure) -> None:
    longest = max(finding.where.curve.distance_km[-1] for finding in findings)
    shortest = min(finding.where.curve.distance_km[0] for finding in findings)
    longest = min(longest, _LONGEST_KM) if shortest < _LONGEST_KM / 2 else longest
    shortest = min(max(shortest, _SHORTEST_KM), longest / 2) or 1e-4
    grid_km = np.geomspace(shortest, max(longest, 2 * shortest), 160)
    curves, axes = _shared_curves(findings, grid_km), figure.subplots()
    top = max((float(np.nanmax(curve.log_km)) for curve in curves), default=0) + 0.2
    bottom = min((float(np.nanmin(curve.log_km)) for curve in curves), default=0) - 0.2
    bottom = min(max(bottom, log10(_LOWEST_KM)), top - 2)
    axes.set(xscale="log", yscale="log", xlim=grid_km[[0, -1]], ylim=(10**bottom, 10**top))
    _draw_curves(axes, curves, grid_km, bottom, top)
    axes.set(xlabel="Epicentral distance, up to (km)", ylabel="Largest error")
    axes.xaxis.set_major_formatter(KILOMETRES)
    axes.xaxis.set_minor_formatter(KILOMETRES if longest < 10 * shortest else NullFormatter())
    axes.set_yticks(10.0 ** np.arange(np.ceil(bottom), np.floor(top) + 1))
    axes.yaxis.set_major_formatter(LENGTHS)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _shared_curves(findings: Sequence[Finding], grid_km: Floats) -> list[_SharedCurve]:
    curves: list[_SharedCurve] = []
    for finding in findings:
        log_km, name = _log_worst_so_far(finding, grid_km), _shortened(finding.method)
        if like := [curve for curve in curves if _alike(log_km, curve.log_km)]:
            like[0].names.append(name)
        elif np.isfinite(log_km).any():
            curves.append(_SharedCurve(log_km, [name]))
    return curves


def _draw_curves(
    axes: Axes, curves: list[_SharedCurve], grid_km: Floats, bottom: float, top: float
) -> None:
    """Each with its names: in the margin if it runs that far, and otherwise where it ends."""
    curves = sorted(curves, key=lambda curve: max(float(curve.log_km[curve.end]), bottom))
    heights = [max(float(curve.log_km[curve.end]), bottom) for curve in curves]
    texts = [_label(curve, bottom) for curve in curves]
    sizes = np.array([text.count("\n") + 1.35 for text in texts]) * (top - bottom) / 42
    in_margin = np.array([curve.end for curve in curves]) > 0.9 * len(grid_km)
    places = np.array(heights)
    for rows in (in_margin, ~in_margin):
        places[rows] = _without_overlap(places[rows], sizes[rows], bottom, top)
    styles = cycle(product(["-", "--", ":"], [BLUE, VERMILION, GREEN, "black", PURPLE, ORANGE]))
    for i, curve in enumerate(curves):
        dash, colour = next(styles)
        axes.plot(grid_km, 10**curve.log_km, color=colour, linestyle=dash, linewidth=1.6)
        across = 1.05 if in_margin[i] else curve.end / len(grid_km) + 0.025
        axes.annotate(
            texts[i], (grid_km[curve.end], 10 ** heights[i]), (across, 10 ** places[i]),
            textcoords=("axes fraction", "data"), color=colour, fontsize=9, va="center",
            annotation_clip=False, bbox={"fc": "white", "ec": "none", "pad": 0.3, "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.5, "relpos": (0, 0.5)},
        )  # fmt: skip


def _alike(one: Floats, other: Floats) -> bool:
    """Whether two curves are one line to the eye, but for rounding noise under 20 cm."""
    gaps = abs(np.maximum(one, log10(2e-4)) - np.maximum(other, log10(2e-4)))
    return bool((np.isnan(one) == np.isnan(other)).all() and not (gaps > _ALIKE).any())


def _label(curve: _SharedCurve, bottom: float) -> str:
    rows = [curve.names[0]]
    for name in curve.names[1:]:
        if len(rows[-1] + name) < 24:
            rows[-1] += f", {name}"
        else:
            rows.append(name)
    if np.nanmax(curve.log_km) < bottom:
        rows[-1] += f": under {format_length(10**bottom)}"
    return ",\n".join(rows)


def _without_overlap(wanted: Floats, sizes: Floats, bottom: float, top: float) -> Floats:
    """Heights for labels that keep their order, and do not overlap."""
    places, gaps = wanted.copy(), (sizes[1:] + sizes[:-1]) / 2
    for _ in range(300):
        push = np.maximum(gaps - np.diff(places), 0) / 2
        places[1:] += push
        places[:-1] -= push
        places = np.clip(places, bottom + sizes / 2, top - sizes / 2)
    return places
