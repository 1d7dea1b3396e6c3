"""Hsu (徐明同), 近地地震震央距離之計算: Richter's formula, and its tables for Taiwan.

Δ² = (A Δλ)² + (B Δφ)² (eq. 1 and 2), where A and B are the km in a minute of longitude and of
latitude at the mean latitude. Eq. 6 prints M where N is meant; his table follows N.

His abstract says 18° to 29°. The valid domain is that of his tables, which run to 30°.
"""

from functools import cache

import numpy as np

from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import HAYFORD
from epiref.earth.pairs import Floats
from epiref.earth.plane import flat_km, latitude_minute_km, offsets_km
from epiref.plugins.method import Claim, Stage
from epiref.plugins.published import read_table
from epiref.plugins.registry import method

SOURCE = "Hsu, On the Calculation of Epicentral Distance of Near Earthquake"
TAIWAN = Domain(max_distance_km=500, mean_lat_deg=(18, 30))


@cache
def _table(name: str) -> tuple[Floats, Floats]:
    """A table's latitudes in minutes, and its values."""
    rows = read_table(f"hsu/table_{name}.csv")
    cells = {
        60 * int(r["degree"]) + int(r["minute"]): r.get("mended") or r["printed"] for r in rows
    }
    return np.array(list(cells), dtype=float), np.array(list(cells.values()), dtype=float)


def _nearest_minute(lat1: Floats, lat2: Floats) -> Floats:
    return np.floor((lat1 + lat2) * 30 + 0.5)


def _a_from_table(minutes: Floats) -> Floats:
    value: Floats = np.interp(minutes, *_table("a"))
    return value


def _b_from_table(lat1: Floats, lat2: Floats) -> Floats:
    """Table 2 lists its bands by whole minutes, so the mean latitude is read to the nearest."""
    starts, values = _table("b")
    return values[np.searchsorted(starts, _nearest_minute(lat1, lat2), side="right") - 1]


def _with_exact_b(minutes: Floats, *pair: Floats) -> Floats:
    b_km = latitude_minute_km(HAYFORD, (pair[0] + pair[2]) / 2)
    return np.hypot(*offsets_km(_a_from_table(minutes), b_km, *pair))


def _after_table_a(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return _with_exact_b((lat1 + lat2) * 30, lat1, lon1, lat2, lon2)


def _after_nearest_minute(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return _with_exact_b(_nearest_minute(lat1, lat2), lat1, lon1, lat2, lon2)


def _working(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> dict[str, Floats]:
    a_km, b_km = _a_from_table((lat1 + lat2) * 30), _b_from_table(lat1, lat2)
    dx, dy = offsets_km(a_km, b_km, lat1, lon1, lat2, lon2)
    return {"mean_lat_deg": (lat1 + lat2) / 2, "a_km": a_km, "b_km": b_km, "dx_km": dx, "dy_km": dy}


@method(
    name="richter",
    ellipsoid=HAYFORD,
    source=f"{SOURCE}, eq. 1 and 2, after Richter (BSSA 33, 1943)",
    formula="Δ = √((A Δλ)² + (B Δφ)²);  A from N cos φ and B from M at the mean latitude",
    notes="The formula alone, meant for near earthquakes. Richter's own tables and corrections "
    "are not at hand.",
    claims=[
        Claim(
            id="hsu-formula-500km",
            bound_km=0.1,
            domain=TAIWAN,
            statement="Hsu's 0.1 km within 500 km, with his formula in place of his tables",
            variant=True,
        ),
        Claim(
            id="richter-500km",
            bound_km=0.1,
            domain=Domain(max_distance_km=500, mean_lat_deg=(30, 40)),
            verdict="refuted",
            statement="Richter's 0.1 km within 500 km at 30° to 40°, without his corrections",
            variant=True,
        ),
    ],
    family="Richter's formula",
    stages=[Stage("flat Earth")],
    call="arrays",
)
def richter(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return flat_km(HAYFORD, lat1, lon1, lat2, lon2)


@method(
    name="hsu",
    ellipsoid=HAYFORD,
    domain=TAIWAN,
    source=f"{SOURCE}, Tables 1 and 2",
    formula="Δ = √((A Δλ)² + (B Δφ)²);  A interpolated in Table 1, B from its band in Table 2",
    notes="The cell of Table 1 at 28°37′ reads 1.6350, and is taken as 1.6300.",
    claims=[
        Claim(
            id="hsu-500km",
            bound_km=0.1,
            statement="Hsu's 0.1 km within 500 km, with his table interpolated",
        )
    ],
    stages=[Stage("flat Earth", richter), Stage("Table A", _after_table_a), Stage("Table B")],
    working=_working,
    call="arrays",
)
def hsu(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    working = _working(lat1, lon1, lat2, lon2)
    return np.hypot(working["dx_km"], working["dy_km"])


@method(
    name="hsu-nearest",
    ellipsoid=HAYFORD,
    domain=TAIWAN,
    source=f"{SOURCE}, Tables 1 and 2",
    formula="Δ = √((A Δλ)² + (B Δφ)²);  A at the nearest minute of Table 1, B from Table 2",
    notes="He does not say how to read between the rows. This is the quicker way.",
    claims=[
        Claim(
            id="hsu-nearest-500km",
            bound_km=0.1,
            verdict="refuted",
            statement="Hsu's 0.1 km within 500 km, with his table read to the nearest minute",
            variant=True,
        )
    ],
    stages=[
        Stage("flat Earth", richter),
        Stage("Table A", _after_table_a),
        Stage("nearest minute", _after_nearest_minute),
        Stage("Table B"),
    ],
    call="arrays",
)
def hsu_nearest(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    a_km = _a_from_table(_nearest_minute(lat1, lat2))
    return np.hypot(*offsets_km(a_km, _b_from_table(lat1, lat2), lat1, lon1, lat2, lon2))
