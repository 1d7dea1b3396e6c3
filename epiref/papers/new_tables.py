"""Tables like Hsu's and Kawabata's, for any latitudes and ellipsoid."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats
from epiref.earth.plane import latitude_minute_km, longitude_minute_km
from epiref.errors import EpirefError

_MOST_ROWS = 100_000


@dataclass(frozen=True)
class TableRow:
    latitude: str
    lat_deg: float
    a_km: float
    b_km: float
    reduction_arcsec: float


def generate(ellipsoid: Ellipsoid, south: float, north: float, minutes: float) -> list[TableRow]:
    """Hsu's A and B, and Kawabata's φ − ψ, at even steps of latitude."""
    if south > north:
        raise EpirefError(f"latitudes from {south:g} to {north:g}: give south first")
    if not 0 < minutes < np.inf or (north - south) * 60 / minutes > _MOST_ROWS:
        raise EpirefError(
            f"the step {minutes:g}′ must be over 0 and give at most {_MOST_ROWS:,} rows"
        )
    lat = south + np.arange(int((north - south) * 60 / minutes + 1e-9) + 1) * minutes / 60
    decimals = 0 if np.allclose(lat * 60, np.round(lat * 60), 0, 1e-6) else 3
    a_km, b_km = longitude_minute_km(ellipsoid, lat), latitude_minute_km(ellipsoid, lat)
    rows = np.transpose([lat, a_km, b_km, reduction_arcsec(ellipsoid, lat)]).tolist()
    return [TableRow(in_minutes(row[0], decimals), *row) for row in rows]


def in_minutes(degrees: float, decimals: int = 0) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, decimals), 60)
    sign = "-" if degrees < 0 else ""
    width = 3 + decimals if decimals else 2
    return f"{sign}{whole:.0f}°{minutes:0{width}.{decimals}f}′"


def reduction_arcsec(ellipsoid: Ellipsoid, lat_deg: Floats) -> Floats:
    """Kawabata's φ − ψ."""
    return (lat_deg - np.degrees(ellipsoid.reduced_rad(np.radians(lat_deg)))) * 3600
