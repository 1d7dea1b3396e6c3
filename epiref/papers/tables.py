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
from epiref.papers.new_tables import in_minutes, reduction_arcsec
from epiref.plugins import registry
from epiref.plugins.published import read_table

_TRIG_LIMIT = 4e-5  # ψ is printed to 0.1′, which moves a sine by 1.5e-5; the rest is his rounding
_TOWN_DEG = 0.25
_HSU_LINE_KM = 500
_BAND_MINUTES = 21


@dataclass(frozen=True)
class Discrepancy:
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
    name: str
    printed: str
    right: str
    cost_km: float
    note: str = ""
    minor: bool = False


def _number_cell(name: str, printed: str, right: float, km_a_unit: float, note: str = "") -> _Cell:
    """A number, which agrees if it is the right one rounded to its printed decimals."""
    decimals = len(printed.partition(".")[2])
    text = f"{right:.{decimals}f}"
    minor = abs(float(text) - float(printed)) < 1.5 * 10**-decimals
    return _Cell(name, printed, text, abs(float(printed) - right) * km_a_unit, note, minor)


def _kawabata_table_1() -> Iterator[_Cell]:
    rows = read_table("kawabata/table_1.csv")
    labels = [parse_angle(row["latitude"], "latitude") for row in rows]
    km_a_second = BESSEL.a_km * np.radians(1 / 3600)
    for i, row in enumerate(rows):
        lat = labels[i]
        if 0 < i < len(rows) - 1 and (lat <= labels[i - 1] or round(lat * 60) % 10):
            lat = (labels[i - 1] + labels[i + 1]) / 2
        wrong, right = reduction_arcsec(BESSEL, np.array([labels[i], lat]))
        cost = abs(wrong - right) * km_a_second
        yield _Cell(
            f"φ of row {i + 1}", in_minutes(labels[i]), in_minutes(lat), cost, "out of sequence"
        )
        yield _number_cell(
            f"φ − ψ at {in_minutes(lat)}, in ″", row["printed_arcsec"], right, km_a_second
        )


def _kawabata_table_2() -> Iterator[_Cell]:
    offices = {row["name"]: row["longitude"] for row in read_table("masui/offices.csv")}
    known = {row["number"]: row for row in read_table("kawabata/table_2_longitudes.csv")}
    for row in read_table("kawabata/table_2.csv"):
        name = f"no. {row['number']} {row['station']}"
        psi = np.radians(parse_angle(row["reduced_latitude"], "latitude"))
        yield from _sine_and_cosine(name, row, psi)
        if other := known.get(row["number"]):
            printed = parse_angle(row["longitude"], "longitude")
            near = parse_angle(other["longitude"] or offices[other["office"]], "longitude")
            cost = abs(np.radians(printed - near)) * BESSEL.a_km * np.cos(psi)
            shown = in_minutes(printed if abs(printed - near) < _TOWN_DEG else near)
            basis = other["basis"] or "the town's prefectural office"
            yield _Cell(f"{name}, longitude", in_minutes(printed), shown, cost, f"by {basis}")


def _sine_and_cosine(name: str, row: Mapping[str, str], psi: float) -> Iterator[_Cell]:
    sine, cosine = float(row["sine"]), float(row["cosine"])
    note = ""
    if abs(np.hypot(sine, cosine) - 1) < _TRIG_LIMIT:
        implied = np.degrees(np.arctan2(sine, cosine))
        note = f"sine and cosine agree on ψ = {in_minutes(implied, 1)}"
    for column, right, slope in (
        ("sine", np.sin(psi), np.cos(psi)),
        ("cosine", np.cos(psi), np.sin(psi)),
    ):
        cell = _number_cell(f"{name}, {column}", row[column], right, BESSEL.b_km / slope, note)
        close = abs(float(row[column]) - right) <= _TRIG_LIMIT
        yield cell._replace(right=cell.printed) if close else cell


def _hsu_table_a() -> Iterator[_Cell]:
    for row in read_table("hsu/table_a.csv"):
        lat = int(row["degree"]) + int(row["minute"]) / 60
        right = float(longitude_minute_km(HAYFORD, np.array(lat)))
        name = f"A at {row['degree']}°{int(row['minute']):02}′"
        yield _number_cell(name, row["printed"], right, _HSU_LINE_KM / right)


def _hsu_table_b() -> Iterator[_Cell]:
    for row in read_table("hsu/table_b.csv"):
        start = 60 * int(row["degree"]) + int(row["minute"])
        ends = (start, start + _BAND_MINUTES - 1)
        band = "–".join(in_minutes(end / 60) for end in ends)
        right = float(latitude_minute_km(HAYFORD, np.array(sum(ends) / 120)))
        cut = "cut, not rounded" if 0 <= right - float(row["printed"]) < 1e-4 else ""
        yield _number_cell(f"B for {band}", row["printed"], right, _HSU_LINE_KM / right, cut)
        sound = all(
            re.fullmatch(rf"({end // 60}°)?0?{end % 60}'", text)
            for end, text in zip(ends, row["printed_limits"].split("~"), strict=True)
        )
        limits = band if sound else row["printed_limits"]
        yield _Cell("limits of a band", limits, band, 1e-4 * _HSU_LINE_KM / right, "garbled")


def _masui_coefficients() -> Iterator[_Cell]:
    """Each constant is a Fourier coefficient in the geodetic latitude."""
    ellipsoid, mp = registry.named("rika-nenpyo").ellipsoid, mpmath.mp
    a_km = ellipsoid.a_km
    with mp.workdps(30):
        e2 = mp.mpf(repr(round(ellipsoid.e2, 12)))

        def term(function: Any, n: int, wave: Any = mp.cos) -> float:
            integral = mp.quad(lambda x: function(x) * wave(2 * n * x), [0, mp.pi / 4, mp.pi / 2])
            return float(abs(integral) * (4 if n else 2) / mp.pi)

        def lag(x: Any) -> Any:
            return mp.degrees(x - mp.atan2((1 - e2) * mp.sin(x), mp.cos(x))) * 3600

        def radius(x: Any) -> Any:
            return mp.hypot(mp.cos(x), (1 - e2) * mp.sin(x)) / mp.sqrt(1 - e2 * mp.sin(x) ** 2)

        def curvature(x: Any) -> Any:
            return (1 - e2) / (1 - e2 * mp.sin(x) ** 2) ** 1.5

        # The right value, the km that a unit of it is worth, and a note.
        right = {"D_UNIT": (np.radians(a_km), 180.0, "")}
        for n in range(4):
            right[f"B{n + 1}"] = term(radius, n), a_km * np.pi / 2, ""
        for n in range(1, 4):
            right[f"A{n}"] = term(lag, n, mp.sin), a_km * np.radians(1 / 3600), ""
            right[f"BB{n + 1}"] = term(curvature, n) / (2 * n), a_km, "his program squares e² again"
        # His own series for BB1, which stops at e⁸, as it runs and as it was meant to.
        series = [11025 / 16384, 175 / 256, 45 / 64, 3 / 4, 1]
        as_run, meant = (float((1 - x) * np.polyval(series, x)) for x in (float(e2**2), float(e2)))
        note = (
            f"his program gives {as_run:.12f}, as it squares e² again; {meant:.12f} if it did not"
        )
        right["BB1"] = term(curvature, 0), a_km * (np.pi / 2), note
    for row in read_table("masui/coefficients.csv"):
        yield _number_cell(row["name"], row["printed"], *right[row["name"]])


_TABLES = {
    "Kawabata Table 1": (_kawabata_table_1, "the shift of a point along its meridian"),
    "Kawabata Table 2": (_kawabata_table_2, "the shift of the station"),
    "Hsu Table A": (_hsu_table_a, f"on a {_HSU_LINE_KM} km line east to west"),
    "Hsu Table B": (_hsu_table_b, f"on a {_HSU_LINE_KM} km line north to south"),
    "Masui coefficients": (_masui_coefficients, "at most, from the pole to the equator"),
}


def check_tables() -> TableCheck:
    summaries, found = [], []
    for table, (recompute, cost) in _TABLES.items():
        cells = list(recompute())
        wrong = [
            Discrepancy(table, c.name, c.printed, c.right, float(c.cost_km), c.minor, c.note)
            for c in cells
            if c.printed != c.right
        ]
        minor = sum(item.minor for item in wrong)
        agree, major = len(cells) - len(wrong), len(wrong) - minor
        summaries.append(TableSummary(table, len(cells), agree, minor, major, cost))
        found += wrong
    return TableCheck(tuple(summaries), tuple(found))
