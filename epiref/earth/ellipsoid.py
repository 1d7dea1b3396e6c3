"""Ellipsoids of revolution."""

import math
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError, unknown

MAX_FLATTENING = 1 / 50  # beyond this, Karney's series are no longer good to tens of nanometres


@dataclass(frozen=True)
class Ellipsoid:
    """An oblate ellipsoid or a sphere, by its equatorial radius and its flattening."""

    name: str
    a_m: float
    f: float

    @property
    def a_km(self) -> float:
        return self.a_m / 1000

    @property
    def b_km(self) -> float:
        return self.a_km * (1 - self.f)

    @property
    def e2(self) -> float:
        """The first eccentricity, squared."""
        return self.f * (2 - self.f)

    @property
    def second_e2(self) -> float:
        """The second eccentricity, squared."""
        return self.e2 / (1 - self.e2)

    @property
    def mean_radius_km(self) -> float:
        return (2 * self.a_km + self.b_km) / 3

    def prime_vertical_km(self, lat_rad: Floats) -> Floats:
        """N, the radius of curvature across the meridian."""
        radius: Floats = self.a_km / np.sqrt(1 - self.e2 * np.sin(lat_rad) ** 2)
        return radius

    def meridional_km(self, lat_rad: Floats) -> Floats:
        """M, the radius of curvature along the meridian."""
        return self.prime_vertical_km(lat_rad) ** 3 * (1 - self.e2) / self.a_km**2

    def geocentric_rad(self, lat_rad: Floats) -> Floats:
        """Convert a geographic latitude to geocentric."""
        return np.arctan2((1 - self.e2) * np.sin(lat_rad), np.cos(lat_rad))

    def geographic_rad(self, geocentric_rad: Floats) -> Floats:
        """Convert a geocentric latitude to geographic."""
        return np.arctan2(np.sin(geocentric_rad), (1 - self.e2) * np.cos(geocentric_rad))

    def reduced_rad(self, lat_rad: Floats) -> Floats:
        """Convert a geographic latitude to reduced (parametric) latitude."""
        return np.arctan2((1 - self.f) * np.sin(lat_rad), np.cos(lat_rad))

    def cartesian_km(self, lat_deg: Floats, lon_deg: Floats, depth_km: Floats | float) -> Floats:
        """Earth-centred x, y and z of a point at a given depth along the ellipsoid's normal."""
        lat, lon = np.radians(lat_deg), np.radians(lon_deg)
        normal = self.prime_vertical_km(lat)
        from_axis = (normal - depth_km) * np.cos(lat)
        z = (normal * (1 - self.e2) - depth_km) * np.sin(lat)
        return np.stack([from_axis * np.cos(lon), from_axis * np.sin(lon), z])


WGS84 = Ellipsoid("wgs84", 6378137.0, 1 / 298.257223563)
GRS80 = Ellipsoid("grs80", 6378137.0, 1 / 298.257222101)
BESSEL = Ellipsoid("bessel", 6377397.155, 1 / 299.1528128)
HAYFORD = Ellipsoid("hayford", 6378388.0, 1 / 297)
CLARKE_1866 = Ellipsoid("clrk66", 6378206.4, 1 - 6356583.8 / 6378206.4)
USUAL = (WGS84, GRS80, BESSEL, HAYFORD, CLARKE_1866)


def parse_ellipsoid(text: str | Ellipsoid) -> Ellipsoid:
    """Make an ellipsoid from a usual name, a PROJ name, or ``A,1/F`` with A in metres."""
    if isinstance(text, Ellipsoid):
        return text
    name = str(text).strip().lower()
    for usual in USUAL:
        if usual.name == name:
            return usual
    a_m, f = _parse_axis_and_flattening(name) if "," in name else _look_up_in_proj(name)
    if not 1e5 <= a_m <= 1e8:
        raise EpirefError(f"ellipsoid {text!r}: A is in metres, such as 6378137, not {a_m:g}")
    if not 0 <= f <= MAX_FLATTENING:
        raise EpirefError(f"ellipsoid {text!r}: 1/F must be at least 50, or 0 for a sphere")
    return Ellipsoid(name.replace(" ", ""), a_m, f)


def _parse_axis_and_flattening(text: str) -> tuple[float, float]:
    try:
        a_m, inverse_flattening = (
            float(part.strip().removeprefix("1/")) for part in text.split(",")
        )
    except ValueError:
        raise EpirefError(f"ellipsoid {text!r} is not A,1/F, such as 6378137,298.257") from None
    is_sphere = inverse_flattening in (0, math.inf)
    return a_m, 0.0 if is_sphere else 1 / inverse_flattening


def _look_up_in_proj(name: str) -> tuple[float, float]:
    """Find the equatorial radius in metres and the flattening of an ellipsoid that PROJ names."""
    from pyproj import get_ellps_map

    for key, shape in get_ellps_map().items():
        if key.lower() == name:
            a_m = float(shape["a"])
            if "rf" in shape:
                return a_m, 1 / float(shape["rf"])
            return a_m, 1 - float(shape["b"]) / a_m
    raise unknown("ellipsoid", name, [*(e.name for e in USUAL), "any PROJ name", "or A,1/F"])
