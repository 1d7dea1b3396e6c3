"""The two figures that set all findings side by side."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from math import log10

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats
from epiref.evidence.findings import Finding
from epiref.report.document import at_most
from epiref.report.drawing.canvas import BLUE, GREEN, LENGTHS, ORANGE, PURPLE, VERMILION, render

_LOWEST_KM = 1e-6
_SHORTEST_KM = 1.0
_LONGEST_KM = 10_000.0  # near the antipode most formulas fail alike, and their lines would merge
_ALIKE = 0.1  # decades
_NAME = 30


def _short(name: str) -> str:
    return name if len(name) <= _NAME else "…" + name[1 - _NAME :]


def against_bounds(findings: Sequence[Finding], suffix: str) -> bytes:
    return render(partial(_against_bounds, findings), (6.4, 1.0 + 0.42 * len(findings)), suffix)


def _against_bounds(findings: Sequence[Finding], figure: Figure) -> None:
    def error_km(finding: Finding) -> float:
        return abs(finding.worst.error_km or 0) if finding.worst else 0.0

    def ratio(finding: Finding, km: float) -> float:
        return float(np.clip(km / (finding.bound_km or 1), 1e-3, 1e5))

    axes, rows = figure.subplots(), sorted(findings, key=lambda f: ratio(f, error_km(f)))
    for y, finding in enumerate(rows):
        x, text = ratio(finding, error_km(finding)), format_length(error_km(finding))
        colour = VERMILION if finding.verdict == "refuted" else BLUE
        axes.plot([1, x], [y, y], color=colour, alpha=0.35, linewidth=3, solid_capstyle="butt")
        marker = "X" if finding.verdict == "refuted" else "o"
        axes.plot(x, y, marker, color=colour, markersize=8, label=finding.verdict)
        proof = finding.proof
        if proof and (upper_km := proof.upper_km or proof.argued_km):
            label = "proved limit" if proof.proved else "argued limit"
            shade = "black" if proof.proved else "0.55"
            axes.plot(ratio(finding, upper_km), y, "|", ms=17, mew=1.5, color=shade, label=label)
            text += (
                ", every pair tried"
                if finding.exhaustive
                else f", {label.split()[0]} ≤ {at_most(upper_km)}"
            )
        text += ", and pairs with no answer" * bool(finding.no_answer)
        inside = x > 30
        axes.annotate(
            text, (max(x, 1), y), (-9 if inside else 9, 7 if inside else 0),
            textcoords="offset points", ha="right" if inside else "left", va="center", fontsize=9,
        )  # fmt: skip
    axes.axvline(1, color="0.2", linewidth=1)
    names = [f"{_short(f.claim or f.method)}\nbound {format_length(f.bound_km or 0)}" for f in rows]
    axes.set_yticks(range(len(rows)), names, fontsize=9)
    axes.set(xscale="log", xlabel="Worst error, as a multiple of the bound")
    axes.set(
        xlim=(axes.get_xlim()[0] / 1.2, max(axes.get_xlim()[1], 100)), ylim=(len(rows) - 0.4, -0.6)
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}×"))
    axes.spines[["top", "right"]].set_visible(False)
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=4, frameon=False, fontsize=9
    )


def _rising(finding: Finding, grid_km: Floats) -> Floats:
    """The logarithm of the largest error up to each distance; NaN outside the domain."""
    curve = finding.where.off_polar_curve or finding.where.curve
    curve = curve if curve.max_km else finding.where.curve
    largest = np.maximum.accumulate(np.maximum(curve.max_km, _LOWEST_KM / 10))
    along = np.log10(np.maximum(curve.distance_km, 1e-9))
    values = np.interp(np.log10(grid_km), along, np.log10(largest), left=np.nan)
    return np.where(grid_km > curve.distance_km[-1] * 1.1, np.nan, values)


def against_distance(findings: Sequence[Finding], suffix: str) -> bytes:
    return render(partial(_against_distance, findings), (7.2, 6.2), suffix)


def _against_distance(findings: Sequence[Finding], figure: Figure) -> None:
    longest = max(finding.where.curve.distance_km[-1] for finding in findings)
    shortest = min(finding.where.curve.distance_km[0] for finding in findings)
    longest = min(longest, _LONGEST_KM) if shortest < _LONGEST_KM / 2 else longest
    shortest = min(max(shortest, _SHORTEST_KM), longest / 2) or 1e-4
    grid_km = np.geomspace(shortest, max(longest, 2 * shortest), 160)
    lines: list[tuple[Floats, list[str]]] = []
    for finding in findings:
        values = _rising(finding, grid_km)
        for other, names in lines:
            if _alike(values, other):
                names.append(_short(finding.method))
                break
        else:
            lines += [(values, [_short(finding.method)])] * bool(np.isfinite(values).any())

    axes = figure.subplots()
    top = max([float(np.nanmax(values)) for values, _ in lines], default=0) + 0.2
    bottom = max(min([float(np.nanmin(v)) for v, _ in lines], default=0) - 0.2, log10(_LOWEST_KM))
    bottom = min(bottom, top - 2)
    axes.set(xscale="log", yscale="log", xlim=grid_km[[0, -1]], ylim=(10**bottom, 10**top))
    ends = [int(np.flatnonzero(np.isfinite(values))[-1]) for values, _ in lines]
    heights = [
        max(float(values[end]), bottom) for (values, _), end in zip(lines, ends, strict=True)
    ]
    order = np.argsort(heights, kind="stable").tolist()
    under = f": under {format_length(10**bottom)}"
    texts = [_in_rows(names) + under * bool(np.nanmax(v) < bottom) for v, names in lines]
    sizes = np.array([text.count("\n") + 1.35 for text in texts]) * (top - bottom) / 42
    places = np.array(heights)
    whole = np.array(ends) > 0.9 * len(grid_km)  # the others are named where they end
    for side in (True, False):
        rows = [i for i in order if whole[i] == side]
        places[rows] = _spaced(places[rows], sizes[rows], bottom, top)
    colours = cycle([BLUE, VERMILION, GREEN, "black", PURPLE, ORANGE])
    dashes = cycle(["-"] * 6 + ["--"] * 6 + [":"] * 6)
    for i, colour, dash in zip(order, colours, dashes, strict=False):
        axes.plot(grid_km, 10 ** lines[i][0], color=colour, linestyle=dash, linewidth=1.6)
        across = 1.05 if whole[i] else ends[i] / len(grid_km) + 0.025
        axes.annotate(
            texts[i], (grid_km[ends[i]], 10 ** heights[i]), (across, 10 ** places[i]),
            textcoords=("axes fraction", "data"), color=colour, fontsize=9, va="center",
            annotation_clip=False, bbox={"fc": "white", "ec": "none", "pad": 0.3, "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.5, "relpos": (0, 0.5)},
        )  # fmt: skip
    axes.set(xlabel="Epicentral distance, up to (km)", ylabel="Largest error")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda km, _: f"{km:,.6g}"))
    axes.xaxis.set_minor_formatter(
        FuncFormatter(lambda km, _: f"{km:,.6g}" * (longest < 10 * shortest))
    )
    axes.set_yticks(10.0 ** np.arange(np.ceil(bottom), np.floor(top) + 1))
    axes.yaxis.set_major_formatter(LENGTHS)
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _alike(one: Floats, other: Floats) -> bool:
    """Whether two curves are one line to the eye, but for rounding noise under 20 cm."""
    gaps = abs(np.maximum(one, log10(2e-4)) - np.maximum(other, log10(2e-4)))
    return bool((np.isnan(one) == np.isnan(other)).all() and not (gaps > _ALIKE).any())


def _in_rows(names: list[str]) -> str:
    rows = [names[0]]
    for name in names[1:]:
        rows[-1:] = [f"{rows[-1]}, {name}"] if len(rows[-1] + name) < 24 else [f"{rows[-1]},", name]
    return "\n".join(rows)


def _spaced(wanted: Floats, sizes: Floats, bottom: float, top: float) -> Floats:
    """Heights for labels that keep their order, and do not overlap."""
    places, gaps = wanted.copy(), (sizes[1:] + sizes[:-1]) / 2
    for _ in range(300):
        push = np.maximum(gaps - np.diff(places), 0) / 2
        places[1:] += push
        places[:-1] -= push
        places = np.clip(places, bottom + sizes / 2, top - sizes / 2)
    return places
