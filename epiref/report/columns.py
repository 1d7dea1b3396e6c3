"""Tables built column by column, so that a column of lengths has one unit."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from epiref.report.document import MISSING, Table

_PER_KM = {"km": 1.0, "m": 1e3, "mm": 1e6, "nm": 1e12}
_SMALLEST = 0.001  # of the column's unit


class Column(NamedTuple):
    header: str
    cells: Sequence[str]
    align: str = "r"


def words(header: str, cells: Iterable[object]) -> Column:
    return Column(header, [str(cell) for cell in cells], "l")


def counts(header: str, cells: Iterable[int]) -> Column:
    return Column(header, [f"{cell:,}" for cell in cells])


def unit_for(values_km: Iterable[float | None]) -> str:
    """The unit in which the middle value reads best, and the largest is still short."""
    sizes = [abs(km) for km in values_km if km] or [1e-3]
    middle = max(median(sizes), max(sizes) / 1e4)
    return "km" if middle >= 1 else "m" if middle >= 1e-4 else "mm" if middle >= 1e-8 else "nm"


def figure(value: float, *, signed: bool = False) -> str:
    """Four significant digits, and no exponent."""
    if abs(value) < _SMALLEST:
        return f"<{_SMALLEST}" if value else "0"
    sign = "+" if signed else ""
    return f"{value:{sign},.0f}" if abs(value) >= 999.95 else f"{value:{sign}.4g}"


def lengths(
    header: str, values_km: Iterable[float | None], *, signed: bool = False, unit: str = ""
) -> Column:
    values = list(values_km)
    unit = unit or unit_for(values)
    cells = [MISSING if km is None else figure(km * _PER_KM[unit], signed=signed) for km in values]
    return Column(f"{header}, {unit}", cells)


def table(*columns: Column, name: str = "") -> Table:
    rows = list(zip(*(column.cells for column in columns), strict=True))
    return Table([c.header for c in columns], rows, "".join(c.align for c in columns), name)
