"""Nakamura et al., 一元化処理業務の測地系移行について: JMA's routine.

Each point becomes the direction cosines of its geocentric position, and the rest is vector
algebra on a sphere. The routine's faults come from rounding, so the order of the arithmetic is
the appendix's, and nothing is guarded that it does not guard.

A report's shares of missing answers are for points that are uniform by area. They are a few
percentage points lower if latitudes are drawn evenly.
"""

from dataclasses import dataclass

import numpy as np

from epiref.earth.ellipsoid import BESSEL, GRS80
from epiref.earth.pairs import Floats
from epiref.plugins.registry import method
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, sphere_stages

Vector = tuple[Floats, Floats, Floats]


def _sum_of_squares(x: Floats, y: Floats, z: Floats) -> Floats:
    return x * x + y * y + z * z


@dataclass(frozen=True)
class Routine:
    """The routine with one set of constants: RE, the mean radius, and EC, which is e²."""

    radius_km: float
    e2: float

    def to_geocentric(self, lat_rad: Floats) -> Floats:
        return np.arctan((1 - self.e2) * np.tan(lat_rad))

    def to_geographic(self, geocentric_rad: Floats) -> Floats:
        return np.arctan(np.tan(geocentric_rad) / (1 - self.e2))

    def _cosines(self, lat_deg: Floats, lon_deg: Floats) -> Vector:
        psi, lam = self.to_geocentric(lat_deg * np.pi / 180), lon_deg * np.pi / 180
        across = np.cos(psi)
        return across * np.cos(lam), across * np.sin(lam), np.sin(psi)

    def epicentral(self, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
        """tan²(Δ/2) = q/(1 − q), where q is a quarter of the chord squared. q can pass 1."""
        source, station = self._cosines(lat1, lon1), self._cosines(lat2, lon2)
        size1, size2 = np.sqrt(_sum_of_squares(*source)), np.sqrt(_sum_of_squares(*station))
        q = (
            _sum_of_squares(*(u / size1 - v / size2 for u, v in zip(source, station, strict=True)))
            / 4
        )
        distance: Floats = np.arctan(np.sqrt(q / (1 - q))) * 2 * self.radius_km
        return distance

    def hypocentral(
        self, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats, depth_km: Floats
    ) -> Floats:
        source, station = self._cosines(lat1, lon1), self._cosines(lat2, lon2)
        sunk = (u * (self.radius_km - depth_km) / self.radius_km for u in source)
        chord = np.sqrt(_sum_of_squares(*(u - v for u, v in zip(sunk, station, strict=True))))
        return chord * self.radius_km

    def azimuth(self, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
        """tan(α/2) = sin α/(1 + cos α), both times cos ψ sin Δ; a small divisor gives 180°."""
        (a1, b1, c1), (a2, b2, c2) = self._cosines(lat1, lon1), self._cosines(lat2, lon2)
        cos_delta = a1 * a2 + b1 * b2 + c1 * c2
        divisor = np.sqrt(1 - c1 * c1) * np.sqrt(1 - cos_delta * cos_delta) + c2 - c1 * cos_delta
        tangent = (a1 * b2 - a2 * b1) / divisor
        degrees = np.degrees(2 * np.arctan(tangent))
        return np.where(abs(divisor) < 1e-7, 180.0, np.where(tangent < 0, degrees + 360, degrees))

    def back_azimuth(self, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
        return self.azimuth(lat2, lon2, lat1, lon1)

    def working(self, lat1: Floats, *rest: Floats) -> dict[str, Floats]:
        """Point 1's latitude through each of the two conversions."""
        return {
            "to_geocentric_deg": np.degrees(self.to_geocentric(np.radians(lat1))),
            "to_geographic_deg": np.degrees(self.to_geographic(np.radians(lat1))),
        }


for _name, _ellipsoid, _routine in (
    ("jma", GRS80, Routine(6371.009, 6.694380e-3)),
    ("jma-bessel", BESSEL, Routine(6370.291, 6.674372e-3)),
):
    method(
        name=_name,
        ellipsoid=_ellipsoid,
        source="Nakamura et al., 一元化処理業務の測地系移行について, appendix",
        formula=f"tan ψ = (1 − {_routine.e2}) tan φ;  Δ by the chord;  s = {_routine.radius_km} Δ",
        notes="It makes no claim. It serves spherical travel-time tables, so its distance from "
        "the geodesic is a difference of definition as much as a fault.",
        family=GEOCENTRIC_ANGLE,
        stages=sphere_stages(_ellipsoid, _routine.to_geocentric),
        azimuth=_routine.azimuth,
        back_azimuth=_routine.back_azimuth,
        hypocentral=_routine.hypocentral,
        working=_routine.working,
        call="arrays",
    )(_routine.epicentral)
