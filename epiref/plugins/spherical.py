"""The stages of the error budget that all methods on a sphere share."""

from collections.abc import Callable
from functools import partial

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats
from epiref.earth.sphere import arc
from epiref.plugins.method import Stage

Latitude = Callable[[Floats], Floats]

# The families of method that are an angle times a fixed radius.
GEOGRAPHIC_ANGLE = "geographic angles"
GEOCENTRIC_ANGLE = "geocentric angles"


def geographic(lat_rad: Floats) -> Floats:
    """The latitude unchanged, for a formula that puts geographic latitudes on its sphere."""
    return lat_rad


def latitudes(ellipsoid: Ellipsoid) -> dict[str, Latitude]:
    """The conversions from geographic latitude that a formula might use, by name."""
    return {
        "geographic": geographic,
        "geocentric": ellipsoid.geocentric_rad,
        "reduced": ellipsoid.reduced_rad,
    }


def on_sphere(
    radius_km: float, latitude: Latitude, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> Floats:
    """The distance on a sphere of this radius, after a conversion of the latitudes."""
    first, second = latitude(np.radians(lat1)), latitude(np.radians(lat2))
    return radius_km * arc(first, second, np.radians(lon2 - lon1))


def sphere_stages(
    ellipsoid: Ellipsoid, chosen: Latitude, series: Latitude | None = None
) -> list[Stage]:
    """The stages from the geodesic to a sphere of radius (2a + b)/3, and then to the method.

    Args:
        ellipsoid: the method's own ellipsoid.
        chosen: the latitude that the method puts on its sphere, from the geodetic one.
        series: the method's approximation to that latitude, if it uses one.
    """
    steps = {"geodesic to central angle": ellipsoid.geocentric_rad, "choice of latitude": chosen}
    if series:
        steps["latitude series"] = series
    stages = [
        Stage(cause, partial(on_sphere, ellipsoid.mean_radius_km, latitude))
        for cause, latitude in steps.items()
    ]
    return [*stages, Stage("choice of radius")]
