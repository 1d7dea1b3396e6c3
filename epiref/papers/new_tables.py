"""Tables like Hsu's and Kawabata's, for any latitudes and ellipsoid."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats
from epiref.earth.plane import latitude_minute_km, longitude_minute_km
from epiref.errors import EpirefError

_MAX_ROWS = 100_000


@dataclass(frozen=True)
class TableRow:
    """A row of a table. A and B are the lengths of a minute of longitude and of latitude."""

    latitude: str
    lat_deg: float
    a_km: float
    b_km: float
    reduction_arcsec: float


def generate(ellipsoid: Ellipsoid, south: float, north: float, minutes: float) -> list[TableRow]:
    """Tabulate Hsu's A and B, and Kawabata's φ − ψ, at steps of `minutes` of latitude."""
    if south > north:
        raise EpirefError(f"latitudes from {south:g} to {north:g}: give south first")
    if not 0 < minutes < np.inf or (north - south) * 60 / minutes > _MAX_ROWS:
        raise EpirefError(
            f"the step {minutes:g}′ must be over 0 and give at most {_MAX_ROWS:,} rows"
        )
    lat = south + np.arange(int((north - south) * 60 / minutes + 1e-9) + 1) * minutes / 60
    all_whole_minutes = np.allclose(lat * 60, np.round(lat * 60), rtol=0, atol=1e-6)
    decimals = 0 if all_whole_minutes else 3
    a_km, b_km = longitude_minute_km(ellipsoid, lat), latitude_minute_km(ellipsoid, lat)
    rows = np.transpose([lat, a_km, b_km, reduction_arcsec(ellipsoid, lat)]).tolist()
    return [TableRow(format_degrees_minutes(row[0], decimals), *row) for row in rows]


def format_degrees_minutes(degrees: float, decimals: int = 0) -> str:
    """Write an angle as degrees and minutes, such as 24°06′."""
    whole, minutes = divmod(round(abs(degrees) * 60, decimals), 60)
    sign = "-" if degrees < 0 else ""
    width = 3 + decimals if decimals else 2
    return f"{sign}{whole:.0f}°{minutes:0{width}.{decimals}f}′"


def reduction_arcsec(ellipsoid: Ellipsoid, lat_deg: Floats) -> Floats:
    """Geographic minus reduced latitude, which is Kawabata's φ − ψ."""
    return (lat_deg - np.degrees(ellipsoid.reduced_rad(np.radians(lat_deg)))) * 3600
