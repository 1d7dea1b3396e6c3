"""The reference values: Karney's geodesic, the angle at the Earth's centre, and the chord.

Karney, C. F. F. (2013), Algorithms for geodesics, J. Geodesy 87, 43-55. pyproj solves in bulk;
geographiclib, a separate implementation, confirms each pair that is reported.
"""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Pair, Pairs
from epiref.earth.sphere import arc
from epiref.errors import EpirefError

if TYPE_CHECKING:
    from pyproj import Geod

RESOLUTION_KM = 1e-10  # 100 nm: the reference cannot judge a smaller error


class Geodesics(NamedTuple):
    """Lengths, azimuths from point 1 to 2, and back-azimuths from 2 to 1.

    Azimuths are clockwise from north, within ±180°.
    """

    distance_km: Floats
    azimuth_deg: Floats
    back_azimuth_deg: Floats


@cache
def _geod(ellipsoid: Ellipsoid) -> "Geod":
    from pyproj import Geod

    return Geod(a=ellipsoid.a_m, f=ellipsoid.f)


def _call_pyproj(ellipsoid: Ellipsoid, problem: str, *columns: Floats) -> list[Floats]:
    # pyproj takes a one-item array for a scalar, with a warning from some numpy releases.
    given = [float(column[0]) for column in columns] if len(columns[0]) == 1 else columns
    return [np.atleast_1d(result) for result in getattr(_geod(ellipsoid), problem)(*given)]


def inverse(ellipsoid: Ellipsoid, pairs: Pairs) -> Geodesics:
    """Solve the inverse problem: the shortest line between the points of each pair."""
    lat1, lon1, lat2, lon2 = pairs
    azimuth, back, metres = _call_pyproj(ellipsoid, "inv", lon1, lat1, lon2, lat2)
    return Geodesics(metres / 1000, azimuth, back)


def direct(
    ellipsoid: Ellipsoid, lat: Floats, lon: Floats, azimuth_deg: Floats, distance_km: Floats
) -> tuple[Pairs, Floats]:
    """Solve the direct problem. Return the pairs of start and end, and the back-azimuths."""
    lon2, lat2, back = _call_pyproj(ellipsoid, "fwd", lon, lat, azimuth_deg, distance_km * 1000)
    return Pairs(lat, lon, lat2, lon2), back


@cache
def longest_km(ellipsoid: Ellipsoid) -> float:
    """The longest geodesic distance on the ellipsoid, which is from pole to pole."""
    return float(inverse(ellipsoid, Pairs.of([(90, 0, -90, 0)])).distance_km[0])


def central_angle_rad(ellipsoid: Ellipsoid, pairs: Pairs) -> Floats:
    """The angle between the two points, seen from the Earth's centre."""
    lat1, lon1, lat2, lon2 = map(np.radians, pairs)
    return arc(ellipsoid.geocentric_rad(lat1), ellipsoid.geocentric_rad(lat2), lon2 - lon1)


def chord_km(
    ellipsoid: Ellipsoid, pairs: Pairs, depth_km: Floats, height_km: Floats | float = 0.0
) -> Floats:
    """The straight line from a hypocentre below point 1 to a station above point 2."""
    source = ellipsoid.cartesian_km(pairs.lat1, pairs.lon1, depth_km)
    station = ellipsoid.cartesian_km(pairs.lat2, pairs.lon2, -height_km)
    length: Floats = np.linalg.norm(source - station, axis=0)
    return length


def second_opinion_km(ellipsoid: Ellipsoid, pair: Pair) -> float:
    """The geodesic distance by geographiclib, which is independent of pyproj."""
    from geographiclib.geodesic import Geodesic

    return float(Geodesic(ellipsoid.a_m, ellipsoid.f).Inverse(*pair)["s12"]) / 1000


def confirm(ellipsoid: Ellipsoid, pair: Pair, distance_km: float) -> None:
    """Raise an error unless geographiclib agrees with a distance that pyproj gave."""
    second = second_opinion_km(ellipsoid, pair)
    if not abs(second - distance_km) <= RESOLUTION_KM * ellipsoid.a_km / 6378:
        raise EpirefError(
            f"the reference is in doubt at {pair}: pyproj gives {distance_km!r} km and "
            f"geographiclib {second!r} km; run `epiref selftest`"
        )
