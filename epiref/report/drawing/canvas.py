"""The colours, axes and rendering that all figures share."""

import io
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
OVERVIEW_INCHES = 4.8  # a width at which 10-point text can be read on a phone
FLOOR_KM = 1e-12  # a log axis cannot show zero
LENGTHS = FuncFormatter(lambda km, _: format_length(km, digits=3))
KILOMETRES = FuncFormatter(lambda km, _: f"{km:,.6g}")
_STYLE = {"svg.hashsalt": "epiref", "svg.fonttype": "none", "font.size": 10}
_STYLE |= {"text.parse_math": False}  # a name may hold dollar signs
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


def render(draw: Callable[[Figure], object], inches: tuple[float, float], suffix: str) -> bytes:
    """Draw a figure and return its file. The same data always give the same bytes."""
    out = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        figure.savefig(out, format=suffix, dpi=160, metadata=_NO_DATES[suffix])
    return out.getvalue()


def legend_above(axes: Axes, columns: int, **options: Any) -> None:
    axes.figure.legend(
        loc="outside upper center", ncols=columns, frameon=False, fontsize=9, **options
    )


def map_aspect(lat_deg: Floats) -> float:
    """Return the aspect ratio that gives a map true shapes at these latitudes, up to 5."""
    return float(1 / max(np.cos(np.radians(lat_deg.mean())), 0.2))


def across_dateline(lon: Floats, all_lon: Floats) -> Floats:
    """Shift longitudes to 0°–360° if the network's longitudes, `all_lon`, straddle 180°."""
    straddles = np.ptp(all_lon % 360) < np.ptp(all_lon) - 90
    return lon % 360 if straddles else lon
