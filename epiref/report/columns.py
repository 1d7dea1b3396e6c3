"""Tables built column by column, so that a column of lengths or of times has one unit."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.results import Finding
from epiref.report.document import MISSING, Table
from epiref.report.labels import error_size

_SCALES = {"km": 1.0, "m": 1e3, "mm": 1e6, "nm": 1e12, "s": 1.0, "ms": 1e3}  # from km or s
_UNIT_FROM_KM = {"km": 1.0, "m": 1e-4, "mm": 1e-8}
_SMALLEST = 0.001  # of the column's unit


class Column(NamedTuple):
    header: str
    cells: Sequence[str]
    align: str = "r"


def words(header: str, cells: Iterable[object]) -> Column:
    return Column(header, [str(cell) for cell in cells], "l")


def counts(header: str, cells: Iterable[int]) -> Column:
    return Column(header, [f"{cell:,}" for cell in cells])


def unit_for(values_km: Iterable[float | None], *, angular: bool = False) -> str:
    """The unit in which the middle value reads best, and the largest is still short."""
    if angular:
        return "°"
    sizes = [abs(km) for km in values_km if km] or [1e-3]
    middle = max(median(sizes), max(sizes) / 1e4)
    return next((unit for unit, least_km in _UNIT_FROM_KM.items() if middle >= least_km), "nm")


def time_unit_for(values_s: Iterable[float | None]) -> str:
    return "s" if max((abs(x) for x in values_s if x), default=0) >= 10 else "ms"


def figure(value: float, *, signed: bool = False, digits: int = 4) -> str:
    """A few significant digits, and no exponent."""
    if abs(value) < _SMALLEST:
        return f"<{_SMALLEST}" if value else "0"
    sign, whole = "+" if signed else "", abs(value) >= 10 ** (digits - 1) - 0.05
    return f"{value:{sign},.0f}" if whole else f"{value:{sign}.{digits}g}"


def in_unit(unit: str, values: Iterable[float | None], **form: Any) -> list[str]:
    """Values in km or in seconds, as figures of another unit."""
    if unit == "°":
        digits = "+.4g" if form.get("signed") else ".4g"
        return [MISSING if km is None else f"{km / KM_PER_DEGREE:{digits}}" for km in values]
    return [MISSING if x is None else figure(x * _SCALES[unit], **form) for x in values]


def lengths(header: str, values_km: Iterable[float | None], unit: str = "", **form: Any) -> Column:
    values = list(values_km)
    unit = unit or unit_for(values)
    return Column(f"{header}, {unit}", in_unit(unit, values, **form))


def errors(
    header: str,
    findings: Sequence[Finding],
    values_km: Iterable[float | None],
    unit: str = "",
    **form: Any,
) -> Column:
    """An error of each finding. Where angles stand among lengths, each cell has its own unit."""
    angular = {finding.angular for finding in findings}
    if len(angular) > 1:
        rows = zip(findings, values_km, strict=True)
        return Column(header, [error_size(finding, km, **form) for finding, km in rows])
    return lengths(header, values_km, "°" if True in angular else unit, **form)


def times(header: str, values_s: Iterable[float | None], unit: str = "", **form: Any) -> Column:
    values = list(values_s)
    unit = unit or time_unit_for(values)
    return Column(f"{header}, {unit}", in_unit(unit, values, digits=3, **form))


def table(*columns: Column | None, name: str = "") -> Table:
    """A column that is None is left out."""
    shown = [column for column in columns if column is not None]
    rows = list(zip(*(column.cells for column in shown), strict=True))
    return Table([c.header for c in shown], rows, "".join(c.align for c in shown), name)
