"""What all figures share."""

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
from epiref.earth.sphere import KM_PER_DEGREE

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


LENGTH_AXIS = ErrorAxis(1.0, LENGTHS)
ANGLE_AXIS = ErrorAxis(1 / KM_PER_DEGREE, FuncFormatter(lambda deg, _: f"{deg:.3g}°"))


def shortened(name: str, characters: int) -> str:
    """The end of a long name, which is where a function's own name stands."""
    return name if len(name) <= characters else "…" + name[1 - characters :]


def render(draw: Callable[[Figure], object], inches: tuple[float, float], suffix: str) -> bytes:
    """A figure's file: the same bytes for the same data."""
    out = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        figure.savefig(out, format=suffix, dpi=160, metadata=_NO_DATES[suffix])
    return out.getvalue()


def legend_above(axes: Axes, columns: int, **more: Any) -> None:
    axes.figure.legend(loc="outside upper center", ncols=columns, frameon=False, fontsize=9, **more)


def map_aspect(lat_deg: Floats) -> float:
    """The length of a degree of latitude, in degrees of longitude, with a limit near a pole."""
    return float(1 / max(np.cos(np.radians(lat_deg.mean())), 0.2))


def across_dateline(lon: Floats, every: Floats) -> Floats:
    """Longitudes that run on through 180°, if `every` one of a network's lies astride it."""
    return lon % 360 if np.ptp(every % 360) < np.ptp(every) - 90 else lon
