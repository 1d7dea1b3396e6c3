"""The reference itself, as a method. It alone follows the ellipsoid of an audit."""

from functools import partial

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.method import Method
from epiref.plugins.registry import register
from epiref.plugins.signature import Calling


def _distance(ellipsoid: Ellipsoid, *pair: Floats) -> Floats:
    return reference.inverse(ellipsoid, Pairs(*pair)).distance_km


def _direction(ellipsoid: Ellipsoid, end: int, *pair: Floats) -> Floats:
    return np.mod(reference.inverse(ellipsoid, Pairs(*pair))[end], 360)


def _hypocentral(ellipsoid: Ellipsoid, *columns: Floats) -> Floats:
    return reference.chord_km(ellipsoid, Pairs(*columns[:4]), columns[4])


def karney(ellipsoid: Ellipsoid) -> Method:
    return Method(
        name="karney",
        function=partial(_distance, ellipsoid),
        ellipsoid=ellipsoid,
        source="Karney, Algorithms for geodesics (2013), through pyproj",
        formula="the geodesic; the straight chord for hypocentral distance",
        family="the geodesic",
        azimuth=partial(_direction, ellipsoid, 1),
        back_azimuth=partial(_direction, ellipsoid, 2),
        hypocentral=partial(_hypocentral, ellipsoid),
        on_ellipsoid=karney,
        calling=Calling(call="arrays"),
        built_in=True,
        spec=("karney",),
    )


register(karney(WGS84))
