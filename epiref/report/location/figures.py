"""A relocation's figures: a map of the shifts, and a plot of shift against azimuthal gap."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Ints
from epiref.location.relocation import Relocation
from epiref.location.shifts import Result, Status
from epiref.report.drawing import canvas
from epiref.report.drawing.canvas import BLUE, GREEN, LENGTHS, VERMILION

_MAX_ARROWS = 1500
_FLOOR_KM = 1e-6  # a log axis cannot show zero
_KEY_SHARE = 0.08  # the length of the key arrow, as a share of the network's size
_MAX_ARROW_IN_KEYS = 2.5  # a longer arrow is cut short


def draw(relocation: Relocation, result: Result, kind: str, suffix: str) -> bytes:
    """Draw the figure of a `kind`, "map" or "gap", in the format that `suffix` names."""

    def fill(figure: Figure) -> None:
        axes = figure.subplots()
        located = np.flatnonzero(result.shifts.status == Status.located)
        plot = _draw_map if kind == "map" else _draw_shift_against_gap
        plot(axes, relocation, result, located)
        axes.grid(alpha=0.25)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)

    return canvas.render(fill, (canvas.COLUMN_INCHES, 3.6 if kind == "map" else 2.6), suffix)


def _draw_map(axes: Axes, relocation: Relocation, result: Result, located: Ints) -> None:
    events, stations, shifts = relocation.catalogue.events, relocation.stations_used, result.shifts
    all_lon = np.r_[events.lon[located], stations.lon]
    lon, lat = canvas.across_dateline(events.lon, all_lon), events.lat
    axes.scatter(
        canvas.across_dateline(stations.lon, all_lon), stations.lat, marker="^", color="0.65",
        linewidths=0, s=40 if len(stations) < 100 else 10, label="station",
        rasterized=len(stations) > 500,
    )  # fmt: skip
    rows, label = located, "epicentre"
    if len(rows) > _MAX_ARROWS:  # take every nth in order of size, from the largest
        rows = rows[np.argsort(-shifts.epicentre_km[rows])][:: ceil(len(rows) / _MAX_ARROWS)]
        label = f"{len(rows):,} of {len(located):,} epicentres"
    axes.scatter(lon[rows], lat[rows], s=3, color="black", linewidths=0, label=label)
    box = axes.dataLim  # an event left out may be on the other side of the world
    near = abs(lon - box.intervalx.mean()) < box.width
    near &= abs(lat - box.intervaly.mean()) < box.height
    left_out = np.flatnonzero(near & (shifts.status != Status.located))[:_MAX_ARROWS]
    if left_out.size:
        axes.scatter(lon[left_out], lat[left_out], marker="x", s=14, color=GREEN, label="left out")
    aspect = canvas.map_aspect(lat[located])
    _draw_arrows(axes, result, rows, lon[rows], lat[rows], aspect)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")


def _draw_arrows(
    axes: Axes, result: Result, rows: Ints, lon: Floats, lat: Floats, aspect: float
) -> None:
    shifts = result.shifts
    key_km = float(f"{max(result.epicentre_shift_km.p95 or 0, _FLOOR_KM):.1g}")
    shortening = (
        _MAX_ARROW_IN_KEYS
        * key_km
        / np.maximum(shifts.epicentre_km[rows], _MAX_ARROW_IN_KEYS * key_km)
    )
    east, north = shifts.east_km[rows] * shortening, shifts.north_km[rows] * shortening
    span_deg = max(axes.dataLim.width, axes.dataLim.height * aspect)  # of longitude
    scale = key_km / (_KEY_SHARE * span_deg)
    axes.update_datalim(np.column_stack([lon + east / scale, lat + north / scale / aspect]))
    arrows = axes.quiver(
        lon, lat, east, north, scale=scale, scale_units="x",
        color=np.where(shortening < 1, VERMILION, BLUE).tolist(),
        width=0.004 if len(rows) < 200 else 0.002, minlength=0,
    )  # fmt: skip
    if (shortening < 1).any():
        label_text = f"over {format_length(_MAX_ARROW_IN_KEYS * key_km)}, cut short"
        axes.plot([], [], color=VERMILION, label=label_text)
    axes.set_title(" ")  # room for the key
    text = f"a shift of {format_length(key_km)}"
    axes.quiverkey(arrows, 0.1, 1.03, key_km, text, labelpos="E", color=BLUE)


def _draw_shift_against_gap(
    axes: Axes, relocation: Relocation, result: Result, located: Ints
) -> None:
    gap, km = relocation.catalogue.gap_deg[located], result.shifts.epicentre_km[located]
    axes.scatter(
        gap, np.maximum(km, _FLOOR_KM), s=14 if len(km) < 200 else 4, color=BLUE, alpha=0.6,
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
