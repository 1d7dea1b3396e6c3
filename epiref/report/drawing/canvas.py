"""The colours, axes and rendering that all figures share."""

import io
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats
from epiref.plugins.quantities import Quantity

BLUE, GREEN, VERMILION = "#0072B2", "#009E73", "#D55E00"
LIGHT_BLUE = "#9CD2F2"  # it differs from the others in grey too
COLUMN_INCHES = 3.3  # 84 mm: the width of every figure, which fits one column of a journal
SMALL_POINTS = 7  # the least size of text
FLOOR_KM = 1e-12  # a log axis cannot show zero
LENGTHS = FuncFormatter(lambda km, _: format_length(km, digits=3))
KILOMETRES = FuncFormatter(lambda km, _: f"{km:,.6g}")
_STYLE: dict[str, Any] = {
    "pdf.fonttype": 42,  # embed TrueType; journals refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "epiref",
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": SMALL_POINTS,
    "legend.title_fontsize": SMALL_POINTS,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.borderpad": 0.1,
    "xtick.labelsize": SMALL_POINTS,
    "ytick.labelsize": SMALL_POINTS,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}
_SCREEN_ZOOM = 1.5  # an SVG is for a screen, where the size for print would be too small
_SCREEN_DPI = 160
_NO_DATES = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


class ErrorAxis(NamedTuple):
    """The unit in which errors are plotted, and how its ticks are written."""

    per_km: float
    formatter: FuncFormatter


def error_axis(quantity: Quantity) -> ErrorAxis:
    degrees = FuncFormatter(lambda deg, _: f"{deg:.3g}°")
    return ErrorAxis(quantity.in_unit(1.0), degrees if quantity.unit == "deg" else LENGTHS)


def shortened(name: str, characters: int) -> str:
    """Cut the start off a long name. The end is kept, since it holds the function's own name."""
    return name if len(name) <= characters else "…" + name[1 - characters :]


class Drawing(NamedTuple):
    """How to fill an empty figure, and the figure's size in print.

    Whatever differs in colour should also differ in its dashes, marker or lightness, so that the
    figure can be read in grey.
    """

    draw: Callable[[Figure], object]
    inches: tuple[float, float]


def pyplot_figure(drawing: Drawing) -> Figure:
    """Draw a figure that a notebook shows by itself, and that `pyplot.show` shows elsewhere."""
    from matplotlib import pyplot

    with matplotlib.style.context(_STYLE):
        figure = pyplot.figure(figsize=drawing.inches, dpi=_SCREEN_DPI, layout="constrained")
        drawing.draw(figure)
    return figure


def render(drawing: Drawing, suffix: str) -> bytes:
    """Draw a figure and return its file. The same data always give the same bytes."""
    draw, inches = drawing
    out = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        figure.savefig(out, format=suffix, dpi=300, metadata=_NO_DATES[suffix])
    if suffix != "svg":
        return out.getvalue()
    size = b'width="%gpt" height="%gpt"' % tuple(72 * _SCREEN_ZOOM * side for side in inches)
    return re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size, out.getvalue(), count=1)


def legend_above(axes: Axes, columns: int, **options: Any) -> None:
    axes.figure.legend(loc="outside upper center", ncols=columns, frameon=False, **options)


def map_aspect(lat_deg: Floats) -> float:
    """Return the aspect ratio that gives a map true shapes at these latitudes, up to 5."""
    return float(1 / max(np.cos(np.radians(lat_deg.mean())), 0.2))


def across_dateline(lon: Floats, all_lon: Floats) -> Floats:
    """Shift longitudes to 0°–360° if the network's longitudes, `all_lon`, straddle 180°."""
    straddles = np.ptp(all_lon % 360) < np.ptp(all_lon) - 90
    return lon % 360 if straddles else lon
