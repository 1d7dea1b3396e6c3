"""Tables built column by column, so that a column of lengths or of times has one unit."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

from epiref.plugins.quantities import CENTRAL_ANGLE, DISTANCE, Quantity
from epiref.report.document import MISSING, Table, format_error

SCALES = {"km": 1.0, "m": 1e3, "mm": 1e6, "nm": 1e12, "s": 1.0, "ms": 1e3}  # from km or s
_LEAST_KM_FOR_UNIT = {"km": 1.0, "m": 1e-4, "mm": 1e-8}
_SMALLEST_SHOWN = 0.001  # in the column's unit


class Column(NamedTuple):
    header: str
    cells: Sequence[str]
    align: str = "r"


def words(header: str, cells: Iterable[object]) -> Column:
    """Make a column of text, aligned to the left."""
    return Column(header, [str(cell) for cell in cells], "l")


def counts(header: str, cells: Iterable[int]) -> Column:
    """Make a column of whole numbers."""
    return Column(header, [f"{cell:,}" for cell in cells])


def unit_for(values_km: Iterable[float | None], quantity: Quantity = DISTANCE) -> str:
    """Choose a column's unit, so that the median reads well and the largest value stays short."""
    if quantity.is_central_angle:
        return "°"
    sizes_km = [abs(km) for km in values_km if km] or [1e-3]
    typical_km = max(median(sizes_km), max(sizes_km) / 1e4)
    for unit, least_km in _LEAST_KM_FOR_UNIT.items():
        if typical_km >= least_km:
            return unit
    return "nm"


def time_unit_for(values_s: Iterable[float | None]) -> str:
    """Choose seconds for a column that reaches 10 s, and milliseconds for any other."""
    return "s" if max((abs(x) for x in values_s if x), default=0) >= 10 else "ms"


def figure(value: float, *, signed: bool = False, digits: int = 4, keep_zeros: bool = False) -> str:
    """Write a number for a table's cell, with a few significant digits and no exponent."""
    if abs(value) < _SMALLEST_SHOWN:
        return f"<{_SMALLEST_SHOWN}" if value else "0"
    sign = "+" if signed else ""
    if abs(value) >= 10 ** (digits - 1) - 0.05:
        return f"{value:{sign},.0f}"
    return f"{value:{sign}{'#' if keep_zeros else ''}.{digits}g}"


def in_unit(unit: str, values: Iterable[float | None], **style: Any) -> list[str]:
    """Convert values in km or in seconds to another unit, and write them as a table's cells.

    The unit ``°`` is for central angles. `style` is passed to `figure`, here and in the functions
    that make columns.
    """
    if unit == "°":
        form = "+.4g" if style.get("signed") else ".4g"
        return [MISSING if km is None else f"{CENTRAL_ANGLE.in_unit(km):{form}}" for km in values]
    return [MISSING if x is None else figure(x * SCALES[unit], **style) for x in values]


def lengths(header: str, values_km: Iterable[float | None], unit: str = "", **style: Any) -> Column:
    """Make a column of lengths, in the given unit or else in the one that reads best."""
    values = list(values_km)
    unit = unit or unit_for(values)
    return Column(f"{header}, {unit}", in_unit(unit, values, **style))


def errors(
    header: str,
    quantities: Sequence[Quantity],
    values_km: Iterable[float | None],
    unit: str = "",
    **style: Any,
) -> Column:
    """Make a column with an error of each quantity.

    If central angles are mixed with lengths, each cell names its own unit.
    """
    are_angles = [quantity.is_central_angle for quantity in quantities]
    if not any(are_angles):
        return lengths(header, values_km, unit, **style)
    if all(are_angles):
        return lengths(header, values_km, "°", **style)
    rows = zip(quantities, values_km, strict=True)
    return Column(header, [format_error(quantity, km, **style) for quantity, km in rows])


def times(header: str, values_s: Iterable[float | None], unit: str = "", **style: Any) -> Column:
    """Make a column of times, in the given unit or else in the one that reads best."""
    values = list(values_s)
    unit = unit or time_unit_for(values)
    return Column(f"{header}, {unit}", in_unit(unit, values, digits=3, **style))


def table(*columns: Column | None, name: str = "", caption: str = "") -> Table:
    """Join columns into a table, leaving out any column that is None."""
    shown = [column for column in columns if column is not None]
    rows = list(zip(*(column.cells for column in shown), strict=True))
    align = "".join(column.align for column in shown)
    return Table([column.header for column in shown], rows, align, name, caption)
