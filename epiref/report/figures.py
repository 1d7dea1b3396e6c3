"""Figures. Colours are Okabe and Ito's, and viridis, which all read without colour vision."""

import io
from collections.abc import Callable

import matplotlib.cm
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats
from epiref.evidence.findings import Finding

_BLUE, _GREEN, _VERMILION = "#0072B2", "#009E73", "#D55E00"
_FLOOR_KM = 1e-12  # a log axis cannot show zero
_STYLE = {"svg.hashsalt": "epiref", "svg.fonttype": "none", "font.size": 10}
_NO_DATES = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_LENGTHS = FuncFormatter(lambda km, _: format_length(km, digits=3))


def draw(finding: Finding, kind: str, suffix: str) -> bytes:
    """One figure's file: the same bytes for the same finding."""
    out = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(5.2, 3.5), layout="constrained")
        _KINDS[kind](figure.subplots(), finding)
        figure.savefig(out, format=suffix, dpi=160, metadata=_NO_DATES[suffix])
    return out.getvalue()


def _against_distance(axes: Axes, finding: Finding) -> None:
    curve, bound = finding.where.curve, finding.bound_km
    distance, largest = np.array(curve.distance_km), np.array(curve.max_km)
    rms = np.array(curve.rms_km, dtype=float)
    # A near miss shows only on linear axes; errors over many decades only on logarithmic ones.
    linear = bool(bound and 0.1 < largest.max() / bound < 10) or not largest.any()
    linear |= distance.max() < 10 * max(distance.min(), 1e-4)
    if not linear:
        shown = distance >= min(1.0, distance.max() / 1000)
        shown[largest.argmax()] = True
        distance, largest, rms = (np.maximum(x[shown], _FLOOR_KM) for x in (distance, largest, rms))
        distance = np.maximum(distance, 1e-4)
        axes.set(xscale="log", yscale="log")
    axes.plot(
        distance,
        largest,
        color=_BLUE,
        marker="." if len(distance) < 3 else "",
        label="largest found",
    )
    if np.isfinite(rms).any():
        axes.plot(distance, rms, color=_GREEN, linestyle=":", linewidth=2, label="RMS")
    if bound:
        axes.axhline(
            bound, color=_VERMILION, linestyle="--", label=f"bound, {format_length(bound)}"
        )
    worst = largest.argmax()
    axes.plot(distance[worst], largest[worst], "o", color="black", markersize=5, label="worst pair")
    axes.set(xlabel="Distance (km)", ylabel="Size of error")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda km, _: f"{km:,.6g}"))
    axes.yaxis.set_major_formatter(_LENGTHS)
    if linear:
        axes.locator_params(axis="x", nbins=5)
    else:
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
        if np.ptp(np.log10(axes.get_ylim())) < 2:
            axes.set_ylim(axes.get_ylim()[1] / 100, axes.get_ylim()[1] * 2)
    axes.grid(alpha=0.25)
    axes.figure.legend(
        loc="outside upper center", ncols=4, frameon=False, fontsize=9, columnspacing=1
    )


def _scale(values: Floats) -> Normalize:
    low, high = float(np.nanmin(values)), max(float(np.nanmax(values)), _FLOOR_KM)
    if np.nanmedian(values) > high / 10:
        return Normalize(0, high)
    return LogNorm(max(low, high * 1e-5), high, clip=True)


def _colour_bar(axes: Axes, shown: matplotlib.cm.ScalarMappable) -> None:
    bar = axes.figure.colorbar(shown, ax=axes, label="Largest error", format=_LENGTHS)
    bar.minorticks_off()


def _heat_map(axes: Axes, finding: Finding) -> None:
    grid = finding.where.grid
    values = np.maximum(np.array(grid.max_km, dtype=float), _FLOOR_KM / 1000)
    extent = (0, 360, grid.lat_edges_deg[0], grid.lat_edges_deg[-1])
    image = axes.imshow(
        values,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="none",
        norm=_scale(values),
    )
    axes.set(xlabel="Azimuth (° east of north)", ylabel="Epicentre latitude (°)", facecolor="0.92")
    axes.set_xticks(range(0, 361, 90), ["0 N", "90 E", "180 S", "270 W", "360"])
    _colour_bar(axes, image)


def _station_map(axes: Axes, finding: Finding) -> None:
    rows = [(station.lat, station.lon, station.max_km) for station in finding.by_station]
    lat, lon, error = np.array(rows, dtype=float).T
    if np.ptp(lon % 360) < np.ptp(lon) - 90:  # a network astride 180°
        lon = lon % 360
    blank, order = np.isnan(error), np.argsort(np.nan_to_num(error))
    values = np.maximum(error, _FLOOR_KM / 1000)
    dots = axes.scatter(
        lon[order], lat[order], c=values[order], norm=_scale(values), marker="^",
        s=50 if len(lat) < 100 else 18, edgecolors="0.3", linewidths=0.3, rasterized=len(lat) > 500,
    )  # fmt: skip
    if blank.any():
        axes.scatter(lon[blank], lat[blank], marker="x", s=14, color="0.5", label="no pair judged")
        axes.legend(fontsize=8)
    axes.set_aspect(1 / max(np.cos(np.radians(lat.mean())), 0.2), adjustable="datalim")
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    axes.grid(alpha=0.25)
    _colour_bar(axes, dots)


_KINDS: dict[str, Callable[[Axes, Finding], None]] = {
    "distance": _against_distance,
    "map": _heat_map,
    "stations": _station_map,
}
