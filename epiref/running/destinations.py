"""Grading code that returns a point. Its value is the line's length plus the point's miss."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.signature import Calling
from epiref.running.answers import Answers, NoAnswer

COLUMNS = 3  # of the answers: the length with the miss, the latitude and the longitude
_ROUNDING_DEG = 1e-5  # π/2 in single precision lies 2.5e-6° past the pole


def with_misses(
    returned: Answers, columns: Sequence[Floats], calling: Calling, ellipsoid: Ellipsoid
) -> Answers:
    """Turn the latitudes and longitudes that the code returned into the three `COLUMNS`."""
    pairs = Pairs(*columns[:4])
    with np.errstate(all="ignore"):
        lat = calling.from_code("lat", returned.values[:, 0], ellipsoid)
        lon = calling.from_code("lon", returned.values[:, 1], ellipsoid)
    reasons = dict(returned.reasons)
    off_the_globe = abs(lat) > 90 + _ROUNDING_DEG
    for row in np.flatnonzero(off_the_globe).tolist():
        reasons[row] = NoAnswer("bad result", f"returned the latitude {lat[row]:.6g}°")
    lat = np.where(off_the_globe, np.nan, np.clip(lat, -90, 90))
    miss_km = reference.inverse(ellipsoid, Pairs(lat, lon, pairs.lat2, pairs.lon2)).distance_km
    length_km = reference.inverse(ellipsoid, pairs).distance_km
    values = np.column_stack([length_km + miss_km, lat, lon])
    return replace(returned, values=values, reasons=reasons)
