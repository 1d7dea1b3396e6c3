"""The table of a comparison, with its caption and notes, and its rows for CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

from epiref.earth.domain import GLOBE
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.bounds import format_bound
from epiref.report import columns
from epiref.report.captions import ellipsoid_title
from epiref.report.columns import Column
from epiref.report.document import Table, format_angle
from epiref.verdicts.compare import Cell, ComparisonReport

NAME = "errors"  # of the files of the table and of the figure
_KEEPS_BOUND, _PARTIAL, _NO_ANSWER, _CUT_SHORT = "*", "†", "‡", "§"
_WORST_KEYS = ("error_km", "lat1", "lon1", "lat2", "lon2", "distance_km", "event", "station")


def cells_by_method(report: ComparisonReport) -> dict[str, list[Cell]]:
    return {name: list(cells) for name, cells in groupby(report.cells, lambda cell: cell.method)}


def cell_rows(report: ComparisonReport) -> list[dict[str, Any]]:
    """Flatten the cells for CSV or a data frame, giving columns to the worst pair."""
    rows = []
    for cell in report.cells:
        row = asdict(cell)
        del row["finding"]
        worst = row.pop("worst") or {}
        rows.append(row | {f"worst_{key}": worst.get(key) for key in (*_WORST_KEYS, "replay")})
    return rows


def error_table(report: ComparisonReport, *, worst_only: bool = False) -> Table:
    """Lay out three rows for each method, and a column in one unit for each band."""
    by_method = cells_by_method(report)
    statistics = ["worst"] if worst_only else ["worst", "RMS", "bias"]
    below = [""] * (len(statistics) - 1)  # a name stands in a method's first row only
    shown = [
        columns.words("Method", (text for name in by_method for text in [name, *below])),
        columns.words("Error", statistics * len(by_method)),
    ]
    style = {"digits": 3, "keep_zeros": True}
    for band in zip(*by_method.values(), strict=True):
        unit = columns.unit_for(cell.max_km for cell in band)
        figures = []
        for cell in band:
            texts = columns.in_unit(unit, [cell.max_km, cell.rms_km], **style)
            texts.append(_format_bias(cell, unit, rms=texts[1]))
            texts[0] += _marks(report, cell)
            figures += texts[: len(statistics)] if cell.verdict else ["", *below]
        shown.append(Column(f"{band_name(band[0])} ({unit})", figures))
    return columns.table(*shown, name=NAME, caption=caption(report))


def _format_bias(cell: Cell, unit: str, rms: str) -> str:
    """Write the bias to the last decimal of the RMS, since any further ones are sampling noise."""
    if cell.bias_km is None or rms.startswith("<"):
        return rms
    decimals = len(rms.partition(".")[2])
    bias = round(cell.bias_km * columns.SCALES[unit], decimals)
    return f"{bias:+,.{decimals}f}" if bias else f"{0:.{decimals}f}"


def band_name(cell: Cell) -> str:
    """Name a band as it was given, such as 100–500 km or 30°–90°."""
    low, high = _format_edge(cell.from_km), _format_edge(cell.to_km)
    if high.endswith(" km") or cell.from_km == 0:
        low = low.removesuffix(" km")
    return f"{low}–{high}"


def _format_edge(km: float) -> str:
    degrees = round(km / KM_PER_DEGREE, 6)
    was_an_angle = km != round(km, 6) and abs(degrees * KM_PER_DEGREE - km) < 1e-9
    return format_angle(degrees, digits=9) if was_an_angle else f"{km:,.9g} km"


def _marks(report: ComparisonReport, cell: Cell) -> str:
    applies = {
        _KEEPS_BOUND: cell.verdict == "confirmed",
        _PARTIAL: cell.partial,
        _NO_ANSWER: cell.no_answer > 0,
        _CUT_SHORT: cell.finding is not None and report.findings[cell.finding].untested > 0,
    }
    return "".join(mark for mark in applies if applies[mark])


def describe_bound(report: ComparisonReport) -> str | None:
    request = report.request
    if request.max_error_km is None:
        return None
    if request.max_error_is_angle and not request.max_error_relative:
        return format_angle(request.max_error_km / KM_PER_DEGREE)
    return format_bound(request.max_error_km, request.max_error_relative)


def describe_reference(report: ComparisonReport) -> str:
    """Name the reference and the pairs, as in "the geodesic on WGS84, for mean latitude …"."""
    domain = report.request.domain or GLOBE
    pairs = "pairs anywhere on the globe" if domain == GLOBE else str(domain)
    if report.request.network:
        pairs = f"{report.events:,} events × {report.stations:,} stations"
        if domain != GLOBE:
            pairs += f" ({domain})"
        pairs += ", leaving out any pair that lies in no band"
    return f"the geodesic on {ellipsoid_title(report.ellipsoid)}, for {pairs}"


def caption(report: ComparisonReport) -> str:
    """State the table's reference, domain and method of search, and explain its marks."""
    subject = (
        "Error in epicentral distance (method − reference), by band of distance. The reference is "
        f"{describe_reference(report)}."
    )
    search = "The worst error (without its sign), RMS and bias are over every pair in the band."
    if not report.request.network and not (report.request.domain or GLOBE).pairs:
        samples = max(finding.fair_pairs for finding in report.findings)
        search = (
            f"RMS and bias are over {samples:,} random pairs in each band, uniform by area. The "
            "worst error, given without its sign, was found by a local search from the worst of "
            "those pairs and of hard cases such as short lines and the band's edges."
        )
    return " ".join([subject, search, *notes(report)])


def notes(report: ComparisonReport) -> Iterator[str]:
    """Explain each mark that the table has, its blank cells, and any other reference."""
    cells, domains = report.cells, {method.name: method.domain for method in report.methods}
    marks = "".join(_marks(report, cell) for cell in cells)
    if _KEEPS_BOUND in marks:
        yield f"{_KEEPS_BOUND} Within {describe_bound(report)}."
    if _PARTIAL in marks:
        names = _methods_of([cell for cell in cells if cell.partial])
        valid = "; ".join(f"{name}: {domains[name]}" for name in names)
        yield f"{_PARTIAL} Only over the part of the band where the method is valid ({valid})."
    if _NO_ANSWER in marks:
        yield f"{_NO_ANSWER} Some pairs get no answer, and the figures leave them out."
    if _CUT_SHORT in marks:
        yield f"{_CUT_SHORT} The code hangs or crashes, so some pairs were not tried."
    if any(cell.verdict is None for cell in cells):
        yield "A cell is blank if the band has no pair for which the method is valid."
    for name in dict.fromkeys(finding.method for finding in report.findings if finding.angular):
        yield (
            f"{name} gives an angle, so its reference is the angle at the Earth's centre, and "
            f"1° counts as {KM_PER_DEGREE:.3f} km."
        )


def _methods_of(cells: Sequence[Cell]) -> list[str]:
    return list(dict.fromkeys(cell.method for cell in cells))
