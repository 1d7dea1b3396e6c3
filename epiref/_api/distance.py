"""`epiref.distance`."""

from typing import Any

from numpy.typing import ArrayLike

from epiref._api.inputs import Command, one_named_code
from epiref.earth.ellipsoid import parse_ellipsoid
from epiref.earth.pairs import checked_pairs
from epiref.errors import EpirefError
from epiref.evidence.one_pair import ready, values
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Target
from epiref.plugins.quantities import DESTINATION, HYPOCENTRAL
from epiref.running import foreign
from epiref.running.host import hosting


@hosting()
@takes_calling_options
def distance(
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    method: Target | None = None,
    *,
    command: Command | None = None,
    ellipsoid: str | None = None,
    depth: float | None = None,
    height: float | None = None,
    **calling: Any,
) -> Any:
    """The epicentral distance in km, by a method.

    Args:
        lat1, lon1, lat2, lon2: the epicentre and the station, in geodetic degrees. Scalars give
            a float; arrays broadcast.
        method: a registered name, ``module:function``, ``FILE:ROUTINE`` or a function. The
            default is ``karney``.
        command: in place of `method`, a program, as for `audit`.
        ellipsoid: for ``karney`` alone, whose default is WGS84. Other methods have their own,
            but it also sets the ellipsoid of geocentric latitudes and of a destination's line.
        quantity: ``azimuth`` or ``back-azimuth`` gives degrees in place of the distance, and
            ``hypocentral`` the distance from a source at a `depth` to a station at a `height`.
            ``destination`` gives the (lat, lon) that the code reaches from point 1, when it is
            given the true azimuth and distance to point 2.
        depth, height: in km.

    Returns:
        The distance. It is NaN where the formula has no answer, as Vincenty's at the antipode.

    Raises:
        EpirefError: for bad coordinates, or a pair outside the method's valid domain.

    >>> round(distance(24.1, 121 + 49 / 60, 25 + 2 / 60, 121 + 31 / 60, method="hsu"), 3)
    107.756
    """
    pairs, shape = checked_pairs(lat1, lon1, lat2, lon2)
    if method is None and command is None:
        method = "karney"
    (found,) = foreign.resolve_all(*one_named_code(method, command, calling))
    if depth is not None and found.calling.judged != HYPOCENTRAL:
        raise EpirefError(f"a depth means nothing with the quantity {found.calling.quantity}")
    if ellipsoid is not None:
        found = found.against(parse_ellipsoid(ellipsoid))
        if found.reference_ellipsoid != parse_ellipsoid(ellipsoid):
            raise EpirefError(f"{found.name} has its own ellipsoid; only karney takes another")
    km = values(found, pairs, depth, height)
    if found.calling.judged == DESTINATION:
        point = ready(found, pairs).destinations(pairs)
        return tuple(x.reshape(shape) if shape else float(x[0]) for x in point)
    return km.reshape(shape) if shape else float(km[0])
