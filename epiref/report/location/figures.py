"""A relocation's figures: a map of the shifts, and a plot of shift against azimuthal gap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Ints
from epiref.location.relocation import Relocation
from epiref.location.shifts import Result, Status
from epiref.report.drawing import canvas, coastlines
from epiref.report.drawing.canvas import BLUE, GREEN, LENGTHS, VERMILION

_MAX_LEFT_OUT = 1500  # events that are marked on the map
_FLOOR_KM = 1e-6  # a log axis cannot show zero
_ARROW_SHARE = 0.06  # of the network's size: the key arrow's length, and the space between arrows
_MAX_ARROW_IN_KEYS = 1.5  # a longer arrow is cut short


def drawing(relocation: Relocation, result: Result, kind: str) -> canvas.Drawing:
    """Plan the figure of a `kind`, which is "map" or "gap"."""

    def fill(figure: Figure) -> None:
        axes = figure.subplots()
        located = np.flatnonzero(result.shifts.status == Status.located)
        plot = _draw_map if kind == "map" else _draw_shift_against_gap
        plot(axes, relocation, result, located)
        axes.grid(alpha=0.25)
        figure.legend(loc="outside lower center", ncols=3 if kind == "gap" else 2, frameon=False)

    return canvas.Drawing(fill, (canvas.COLUMN_INCHES, 3.6 if kind == "map" else 2.6))


def _draw_map(axes: Axes, relocation: Relocation, result: Result, located: Ints) -> None:
    events, stations, shifts = relocation.catalogue.events, relocation.stations_used, result.shifts
    all_lon = np.r_[events.lon[located], stations.lon]
    lon, lat = canvas.across_dateline(events.lon, all_lon), events.lat
    axes.scatter(
        canvas.across_dateline(stations.lon, all_lon), stations.lat, marker="^", color="0.78",
        linewidths=0, s=22 if len(stations) < 100 else 5, label="station",
        rasterized=len(stations) > 500,
    )  # fmt: skip
    axes.scatter(
        lon[located], lat[located], s=3 if len(located) < 200 else 1, color="0.5", linewidths=0,
        label="epicentre", rasterized=len(located) > 500,
    )  # fmt: skip
    box = axes.dataLim  # an event left out may be on the other side of the world
    near = abs(lon - box.intervalx.mean()) < box.width
    near &= abs(lat - box.intervaly.mean()) < box.height
    left_out = np.flatnonzero(near & (shifts.status != Status.located))[:_MAX_LEFT_OUT]
    if left_out.size:
        axes.scatter(
            lon[left_out], lat[left_out], marker="x", s=8, linewidths=0.6, color=GREEN,
            label="left out",
        )  # fmt: skip
    aspect = canvas.map_aspect(lat[located])
    _draw_arrows(axes, result, located, lon, lat, aspect)
    coastlines.draw(axes, aspect)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.locator_params(nbins=6)
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")


def spaced_apart(x: Floats, y: Floats, spacing: float) -> Ints:
    """Pick points in their order, passing over any that is within `spacing` of one picked."""
    picked, remaining = [], np.arange(len(x))
    while remaining.size:
        first, rest = remaining[0], remaining[1:]
        picked.append(first)
        remaining = rest[np.hypot(x[rest] - x[first], y[rest] - y[first]) > spacing]
    return np.array(picked, dtype=int)


def _draw_arrows(
    axes: Axes, result: Result, located: Ints, lon: Floats, lat: Floats, aspect: float
) -> None:
    """Draw the shifts of epicentres that lie far enough apart for their arrows to be told apart."""
    span_deg = max(axes.dataLim.width, axes.dataLim.height * aspect)  # of longitude
    key_deg = _ARROW_SHARE * span_deg
    rows = located[spaced_apart(lon[located], lat[located] * aspect, key_deg)]
    shifts = result.shifts
    sizes_km = shifts.epicentre_km[rows]
    key_km = float(f"{max(np.percentile(sizes_km, 80), _FLOOR_KM):.1g}")
    longest_km = _MAX_ARROW_IN_KEYS * key_km
    is_cut_short = sizes_km > longest_km
    shortening = longest_km / np.maximum(sizes_km, longest_km)
    east, north = shifts.east_km[rows] * shortening, shifts.north_km[rows] * shortening
    scale = key_km / key_deg
    tips = np.column_stack([lon[rows] + east / scale, lat[rows] + north / scale / aspect])
    axes.update_datalim(tips)
    arrows = axes.quiver(
        lon[rows], lat[rows], east, north, scale=scale, scale_units="x", width=0.006, minlength=0,
        facecolor=np.where(is_cut_short, "white", BLUE).tolist(), linewidth=0.4,
        edgecolor=np.where(is_cut_short, VERMILION, BLUE).tolist(),
    )  # fmt: skip
    if is_cut_short.any():
        label = f"over {format_length(longest_km)}, cut short"
        axes.plot([], [], ">", color=VERMILION, markerfacecolor="white", label=label)
    axes.set_title(f"arrows for {len(rows):,} of {len(located):,}", loc="right")
    text = f"a shift of {format_length(key_km)}"
    axes.quiverkey(
        arrows, 0.08, 1.045, key_km, text, labelpos="E", labelsep=0.05, color=BLUE, edgecolor=BLUE
    )


def _draw_shift_against_gap(
    axes: Axes, relocation: Relocation, result: Result, located: Ints
) -> None:
    gap, km = relocation.catalogue.gap_deg[located], result.shifts.epicentre_km[located]
    axes.scatter(
        gap, np.maximum(km, _FLOOR_KM), s=8 if len(km) < 200 else 2, color=BLUE, alpha=0.6,
        linewidths=0, label="event", rasterized=len(km) > 500,
    )  # fmt: skip
    bands = [band for band in result.by_gap if band.located]
    edges = [band.from_deg for band in bands], [band.to_deg for band in bands]
    for label, colour, style, sizes_by_band in (
        ("median shift", "black", "solid", [band.epicentre_shift_km for band in bands]),
        ("median pick scatter", VERMILION, "dashed", [band.pick_scatter_km for band in bands]),
    ):
        medians = [max(sizes.median or 0, _FLOOR_KM) for sizes in sizes_by_band]
        axes.hlines(medians, *edges, colors=colour, label=label, linestyle=style)
    axes.set(xlabel="Azimuthal gap (°)", ylabel="Shift of the epicentre", yscale="log")
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 100), high)  # so that two ticks have labels
    axes.yaxis.set_major_formatter(LENGTHS)
    axes.yaxis.set_minor_formatter(NullFormatter())
