"""The figures of one finding."""

from collections.abc import Callable
from textwrap import fill

import matplotlib.cm
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from epiref.earth.pairs import Floats
from epiref.evidence.results import Finding
from epiref.plugins.quantities import Quantity
from epiref.report.document import format_error
from epiref.report.drawing import canvas, coastlines
from epiref.report.drawing.canvas import BLUE, FLOOR_KM, GREEN, KILOMETRES, LIGHT_BLUE, VERMILION
from epiref.report.view import main_quantity

_INCHES_HIGH = {"distance": 2.5, "map": 2.5, "stations": 2.8}


def drawing(finding: Finding, kind: str) -> canvas.Drawing:
    """Plan one figure of a finding. Its `kind` is distance, budget, map or stations."""
    height = 0.6 + 0.4 * len(finding.budget) if kind == "budget" else _INCHES_HIGH[kind]
    plot, quantity = _PLOTS[kind], main_quantity(finding)
    return canvas.Drawing(
        lambda figure: plot(figure.subplots(), finding, quantity), (canvas.COLUMN_INCHES, height)
    )


def _plot_against_distance(axes: Axes, finding: Finding, quantity: Quantity) -> None:
    """Plot the largest error and the RMS against distance, with the bound."""
    unit = canvas.error_axis(quantity)
    curve, bound = finding.where.curve, finding.bound_km
    distance, largest = np.array(curve.distance_km), np.array(curve.max_km)
    rms = np.array(curve.rms_km, dtype=float)
    # A near miss shows only on linear axes; errors over many decades only on logarithmic ones.
    is_near_bound = bool(bound and 0.1 < largest.max() / bound < 10)
    is_narrow_range = distance.max() < 10 * max(distance.min(), 1e-4)
    linear = is_near_bound or is_narrow_range or not largest.any()
    if not linear:
        shown = distance >= min(1.0, distance.max() / 1000)
        shown[largest.argmax()] = True  # the worst pair, however short its line
        distance, largest, rms = (np.maximum(x[shown], FLOOR_KM) for x in (distance, largest, rms))
        distance = np.maximum(distance, 1e-4)
        axes.set(xscale="log", yscale="log")
    largest, rms = largest * unit.per_km, rms * unit.per_km
    marker = "." if len(distance) < 3 else ""
    axes.plot(distance, largest, color=BLUE, marker=marker, label="largest found")
    if np.isfinite(rms).any():
        axes.plot(distance, rms, color=GREEN, linestyle=":", linewidth=1.5, label="RMS")
    if bound and finding.bound_relative:
        allowed = (bound + finding.bound_relative * distance) * unit.per_km
        axes.plot(distance, allowed, color=VERMILION, linestyle="--", label="bound")
    elif bound:
        label = f"bound, {format_error(quantity, bound)}"
        axes.axhline(bound * unit.per_km, color=VERMILION, linestyle="--", label=label)
    worst = largest.argmax()
    axes.plot(distance[worst], largest[worst], "o", color="black", label="worst pair")
    axes.set(xlabel="Distance (km)", ylabel="Size of error")
    axes.xaxis.set_major_formatter(KILOMETRES)
    axes.yaxis.set_major_formatter(unit.formatter)
    if linear:
        axes.locator_params(axis="x", nbins=5)
    else:
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
        if np.ptp(np.log10(axes.get_ylim())) < 2:
            axes.set_ylim(axes.get_ylim()[1] / 100, axes.get_ylim()[1] * 2)
    axes.grid(alpha=0.25)
    canvas.legend_above(axes, 2 if bound else 3)


def _colour_scale(values: Floats) -> Normalize:
    """Choose a linear scale if most values are near the largest, and else a logarithmic one."""
    low, high = float(np.nanmin(values)), max(float(np.nanmax(values)), FLOOR_KM)
    if np.nanmedian(values) > high / 10:
        return Normalize(0, high)
    return LogNorm(max(low, high * 1e-5), high, clip=True)


def _add_colour_bar(
    axes: Axes, shown: matplotlib.cm.ScalarMappable, unit: canvas.ErrorAxis
) -> None:
    bar = axes.figure.colorbar(shown, ax=axes, label="Largest error", format=unit.formatter)
    bar.minorticks_off()


def _plot_heat_map(axes: Axes, finding: Finding, quantity: Quantity) -> None:
    """Plot the largest error by the epicentre's latitude and the azimuth."""
    unit = canvas.error_axis(quantity)
    grid = finding.where.grid
    values = np.maximum(np.array(grid.max_km, dtype=float), FLOOR_KM / 1000) * unit.per_km
    extent = (0, 360, grid.lat_edges_deg[0], grid.lat_edges_deg[-1])
    norm = _colour_scale(values)
    image = axes.imshow(
        values, norm=norm, aspect="auto", interpolation="none", origin="lower", extent=extent
    )
    axes.set(xlabel="Azimuth (° east of north)", ylabel="Epicentre latitude (°)")
    axes.patch.set(hatch="////", edgecolor="0.75")  # it shows where there is no pair
    axes.set_xticks(range(0, 361, 90), ["0 N", "90 E", "180 S", "270 W", "360"])
    _add_colour_bar(axes, image, unit)


def _plot_stations(axes: Axes, finding: Finding, quantity: Quantity) -> None:
    """Map a network's stations, each coloured by its largest error."""
    unit = canvas.error_axis(quantity)
    rows = [(station.lat, station.lon, station.max_km) for station in finding.by_station]
    lat, lon, error = np.array(rows, dtype=float).T
    lon = canvas.across_dateline(lon, lon)
    unjudged, order = np.isnan(error), np.argsort(np.nan_to_num(error))
    values = np.maximum(error, FLOOR_KM / 1000) * unit.per_km
    dots = axes.scatter(
        lon[order], lat[order], c=values[order], norm=_colour_scale(values), marker="^",
        s=28 if len(lat) < 100 else 9, edgecolors="0.3", linewidths=0.3, rasterized=len(lat) > 500,
    )  # fmt: skip
    if unjudged.any():
        axes.scatter(
            lon[unjudged], lat[unjudged], marker="x", s=8, color="0.5", label="no pair judged"
        )
        axes.legend()
    aspect = canvas.map_aspect(lat)
    coastlines.draw(axes, aspect)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    axes.grid(alpha=0.25)
    _add_colour_bar(axes, dots, unit)


def _plot_budget(axes: Axes, finding: Finding, quantity: Quantity) -> None:
    """Plot bars for the largest error and the RMS that each cause adds."""
    causes, rows = finding.budget, np.arange(len(finding.budget))
    unit = canvas.error_axis(quantity)
    largest, rms = np.array([(c.max_km, c.rms_km or 0) for c in causes]).T * unit.per_km
    bars = axes.barh(rows - 0.19, largest, 0.38, color=BLUE, label="largest")
    axes.barh(rows + 0.19, rms, 0.38, color=LIGHT_BLUE, label="RMS")
    sizes = [format_error(quantity, c.max_km, digits=3) for c in causes]
    axes.bar_label(bars, sizes, padding=2, fontsize=canvas.SMALL_POINTS)
    axes.set_yticks(rows, [fill(c.cause, 22) for c in causes])
    axes.set_xlim(0, max(largest.max(), FLOOR_KM) * 1.35)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter(unit.formatter)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend_above(axes, 2)


_PLOTS: dict[str, Callable[[Axes, Finding, Quantity], None]] = {
    "distance": _plot_against_distance,
    "budget": _plot_budget,
    "map": _plot_heat_map,
    "stations": _plot_stations,
}
