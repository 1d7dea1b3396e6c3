"""The papers' printed tables, recomputed cell by cell.

The tables were transcribed by OCR, so a discrepancy may be the printer's or the transcription's.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import mpmath
import numpy as np

from epiref.earth.angles import parse_angle
from epiref.earth.ellipsoid import BESSEL, HAYFORD
from epiref.earth.plane import latitude_minute_km, longitude_minute_km
from epiref.papers.new_tables import format_degrees_minutes, reduction_arcsec
from epiref.plugins import registry
from epiref.plugins.published import read_table

# Kawabata prints ψ to 0.1′, which moves a sine by 1.5e-5. The rest allows for his rounding.
_SINE_TOLERANCE = 4e-5
_SAME_TOWN_DEG = 0.25  # a station may be this far from the known longitude of its town
_HSU_LINE_KM = 500  # the length of line on which the cost of an error in Hsu's tables is stated
_BAND_MINUTES = 21  # of latitude, for each row of Hsu's Table B


@dataclass(frozen=True)
class Discrepancy:
    """A printed cell that differs from its recomputed value."""

    table: str
    cell: str
    printed: str
    right: str
    cost_km: float
    minor: bool  # no more than one unit of the last digit
    note: str


@dataclass(frozen=True)
class TableSummary:
    table: str
    cells: int
    agree: int
    minor: int
    major: int
    cost: str  # what `cost_km` means for this table


@dataclass(frozen=True)
class TableCheck:
    tables: tuple[TableSummary, ...]
    discrepancies: tuple[Discrepancy, ...]


class _Cell(NamedTuple):
    """A cell as printed and as recomputed. It agrees if the two texts are equal."""

    name: str
    printed: str
    right: str
    cost_km: float
    note: str = ""
    minor: bool = False


def _compare_number(
    name: str, printed: str, right: float, km_per_unit: float, note: str = ""
) -> _Cell:
    """Set a printed number beside the right value, rounded to the same decimals."""
    decimals = len(printed.partition(".")[2])
    text = f"{right:.{decimals}f}"
    minor = abs(float(text) - float(printed)) < 1.5 * 10**-decimals
    return _Cell(name, printed, text, abs(float(printed) - right) * km_per_unit, note, minor)


def _kawabata_table_1() -> Iterator[_Cell]:
    rows = read_table("kawabata/table_1.csv")
    labels = [parse_angle(row["latitude"], "latitude") for row in rows]
    km_per_arcsec = BESSEL.a_km * np.radians(1 / 3600)
    for i, row in enumerate(rows):
        lat = labels[i]
        # The rows ascend by whole tens of minutes, so any other label is a misprint.
        is_inner_row = 0 < i < len(rows) - 1
        if is_inner_row and (lat <= labels[i - 1] or round(lat * 60) % 10):
            lat = (labels[i - 1] + labels[i + 1]) / 2
        wrong, right = reduction_arcsec(BESSEL, np.array([labels[i], lat]))
        cost = abs(wrong - right) * km_per_arcsec
        yield _Cell(
            f"φ of row {i + 1}",
            format_degrees_minutes(labels[i]),
            format_degrees_minutes(lat),
            cost,
            "out of sequence",
        )
        yield _compare_number(
            f"φ − ψ at {format_degrees_minutes(lat)}, in ″",
            row["printed_arcsec"],
            right,
            km_per_arcsec,
        )


def _kawabata_table_2() -> Iterator[_Cell]:
    offices = {row["name"]: row["longitude"] for row in read_table("masui/offices.csv")}
    known_longitudes = {row["number"]: row for row in read_table("kawabata/table_2_longitudes.csv")}
    for row in read_table("kawabata/table_2.csv"):
        name = f"no. {row['number']} {row['station']}"
        psi = np.radians(parse_angle(row["reduced_latitude"], "latitude"))
        yield from _compare_sine_and_cosine(name, row, psi)
        if other := known_longitudes.get(row["number"]):
            printed = parse_angle(row["longitude"], "longitude")
            town_lon = parse_angle(other["longitude"] or offices[other["office"]], "longitude")
            cost = abs(np.radians(printed - town_lon)) * BESSEL.a_km * np.cos(psi)
            shown = format_degrees_minutes(
                printed if abs(printed - town_lon) < _SAME_TOWN_DEG else town_lon
            )
            basis = other["basis"] or "the town's prefectural office"
            yield _Cell(
                f"{name}, longitude", format_degrees_minutes(printed), shown, cost, f"by {basis}"
            )


def _compare_sine_and_cosine(name: str, row: Mapping[str, str], psi: float) -> Iterator[_Cell]:
    sine, cosine = float(row["sine"]), float(row["cosine"])
    note = ""
    if abs(np.hypot(sine, cosine) - 1) < _SINE_TOLERANCE:
        implied = np.degrees(np.arctan2(sine, cosine))
        note = f"sine and cosine agree on ψ = {format_degrees_minutes(implied, 1)}"
    for column, right, slope in (
        ("sine", np.sin(psi), np.cos(psi)),
        ("cosine", np.cos(psi), np.sin(psi)),
    ):
        cell = _compare_number(f"{name}, {column}", row[column], right, BESSEL.b_km / slope, note)
        close = abs(float(row[column]) - right) <= _SINE_TOLERANCE
        yield cell._replace(right=cell.printed) if close else cell


def _hsu_table_a() -> Iterator[_Cell]:
    for row in read_table("hsu/table_a.csv"):
        lat = int(row["degree"]) + int(row["minute"]) / 60
        right = float(longitude_minute_km(HAYFORD, np.array(lat)))
        name = f"A at {row['degree']}°{int(row['minute']):02}′"
        yield _compare_number(name, row["printed"], right, _HSU_LINE_KM / right)


def _hsu_table_b() -> Iterator[_Cell]:
    for row in read_table("hsu/table_b.csv"):
        start = 60 * int(row["degree"]) + int(row["minute"])
        ends = (start, start + _BAND_MINUTES - 1)
        band = "–".join(format_degrees_minutes(end / 60) for end in ends)
        right = float(latitude_minute_km(HAYFORD, np.array(sum(ends) / 120)))
        note = "cut, not rounded" if 0 <= right - float(row["printed"]) < 1e-4 else ""
        yield _compare_number(f"B for {band}", row["printed"], right, _HSU_LINE_KM / right, note)
        limits_are_right = all(
            re.fullmatch(rf"({end // 60}°)?0?{end % 60}'", text)
            for end, text in zip(ends, row["printed_limits"].split("~"), strict=True)
        )
        limits = band if limits_are_right else row["printed_limits"]
        yield _Cell("limits of a band", limits, band, 1e-4 * _HSU_LINE_KM / right, "garbled")


def _masui_coefficients() -> Iterator[_Cell]:
    """Recompute Masui's constants, each as a Fourier coefficient in the geodetic latitude."""
    ellipsoid, mp = registry.named("rika-nenpyo").ellipsoid, mpmath.mp
    a_km = ellipsoid.a_km
    with mp.workdps(30):
        e2 = mp.mpf(repr(round(ellipsoid.e2, 12)))

        def fourier_coefficient(function: Any, n: int, wave: Any = mp.cos) -> float:
            integral = mp.quad(lambda x: function(x) * wave(2 * n * x), [0, mp.pi / 4, mp.pi / 2])
            return float(abs(integral) * (4 if n else 2) / mp.pi)

        def geocentric_reduction_arcsec(x: Any) -> Any:
            return mp.degrees(x - mp.atan2((1 - e2) * mp.sin(x), mp.cos(x))) * 3600

        def geocentric_radius(x: Any) -> Any:
            return mp.hypot(mp.cos(x), (1 - e2) * mp.sin(x)) / mp.sqrt(1 - e2 * mp.sin(x) ** 2)

        def meridian_radius(x: Any) -> Any:
            return (1 - e2) / (1 - e2 * mp.sin(x) ** 2) ** 1.5

        # For each constant: its right value, the km that one unit of it is worth, and a note.
        right = {"D_UNIT": (np.radians(a_km), 180.0, "")}
        for n in range(4):
            right[f"B{n + 1}"] = fourier_coefficient(geocentric_radius, n), a_km * np.pi / 2, ""
        for n in range(1, 4):
            right[f"A{n}"] = (
                fourier_coefficient(geocentric_reduction_arcsec, n, mp.sin),
                a_km * np.radians(1 / 3600),
                "",
            )
            right[f"BB{n + 1}"] = (
                fourier_coefficient(meridian_radius, n) / (2 * n),
                a_km,
                "his program squares e² again",
            )
        # His own series for BB1, which stops at e⁸, as it runs and as it was meant to.
        series = [11025 / 16384, 175 / 256, 45 / 64, 3 / 4, 1]
        as_run, meant = (float((1 - x) * np.polyval(series, x)) for x in (float(e2**2), float(e2)))
        note = (
            f"his program gives {as_run:.12f}, as it squares e² again; {meant:.12f} if it did not"
        )
        right["BB1"] = fourier_coefficient(meridian_radius, 0), a_km * (np.pi / 2), note
    for row in read_table("masui/coefficients.csv"):
        yield _compare_number(row["name"], row["printed"], *right[row["name"]])


_TABLES = {
    "Kawabata Table 1": (_kawabata_table_1, "the shift of a point along its meridian"),
    "Kawabata Table 2": (_kawabata_table_2, "the shift of the station"),
    "Hsu Table A": (_hsu_table_a, f"on a {_HSU_LINE_KM} km line east to west"),
    "Hsu Table B": (_hsu_table_b, f"on a {_HSU_LINE_KM} km line north to south"),
    "Masui coefficients": (_masui_coefficients, "at most, from the pole to the equator"),
}


def check_tables() -> TableCheck:
    """Recompute every printed table, and list the cells that differ."""
    summaries, discrepancies = [], []
    for table, (recompute, cost) in _TABLES.items():
        cells = list(recompute())
        wrong = [
            Discrepancy(
                table,
                cell.name,
                cell.printed,
                cell.right,
                float(cell.cost_km),
                cell.minor,
                cell.note,
            )
            for cell in cells
            if cell.printed != cell.right
        ]
        minor = sum(item.minor for item in wrong)
        agree, major = len(cells) - len(wrong), len(wrong) - minor
        summaries.append(TableSummary(table, len(cells), agree, minor, major, cost))
        discrepancies += wrong
    return TableCheck(tuple(summaries), tuple(discrepancies))
