"""`epiref.distance`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.earth.pairs import checked_pairs
from epiref.errors import EpirefError
from epiref.evidence.one_pair import distances_km
from epiref.plugins import foreign
from epiref.plugins.method import Calling


def distance(
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    method: str | Callable[..., Any] = "karney",
    *,
    ellipsoid: str | None = None,
    unit: str = "km",
    order: str = "latlon",
    call: str | None = None,
    pick: int | str | None = None,
) -> Any:
    """The epicentral distance in km, by a method.

    Args:
        lat1, lon1, lat2, lon2: the epicentre and the station, in geodetic degrees. Scalars give
            a float; arrays broadcast.
        method: a registered name, ``module:function``, ``file.py:function`` or a function.
        ellipsoid: for ``karney`` alone, whose default is WGS84. Other methods have their own.
        unit, order, call, pick: how to call foreign code, as for `audit`.

    Returns:
        The distance. It is NaN where the formula has no answer, as Vincenty's at the antipode.

    Raises:
        EpirefError: for bad coordinates, or a pair outside the method's valid domain.

    >>> round(distance(24.1, 121 + 49 / 60, 25 + 2 / 60, 121 + 31 / 60, method="hsu"), 3)
    107.756
    """
    pairs, shape = checked_pairs(lat1, lon1, lat2, lon2)
    found = foreign.resolve(method, Calling(unit=unit, order=order, call=call, pick=pick))
    if ellipsoid is not None:
        found = found.against(parse_ellipsoid(ellipsoid))
        if found.ellipsoid != parse_ellipsoid(ellipsoid):
            raise EpirefError(f"{found.name} has its own ellipsoid; only karney takes another")
    km = distances_km(found, pairs)
    return km.reshape(shape) if shape else float(km[0])
