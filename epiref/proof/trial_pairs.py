"""Pairs on which the real function is asked, to check its trace and to confirm a breach."""

import numpy as np

from epiref.earth.pairs import Pairs
from epiref.proof.traces import RELATIONS, Trace
from epiref.sampling.space import Lines, Space

_PAIRS = 1024
_MOST_COMPARED = 32


def spread_over(space: Space, trace: Trace) -> Lines:
    """Pairs of every length all over the domain, and at the coordinates that the code tests for."""
    rng = np.random.default_rng(0)
    west, width = space.domain.longitudes
    lat = rng.uniform(*space.latitudes, _PAIRS)
    lon = rng.uniform(west, west + width, _PAIRS)
    scale = np.minimum(10 ** rng.uniform(-6, 4, _PAIRS), 1)
    north = rng.uniform(-1, 1, _PAIRS) * scale * space.lat_reach_deg
    east = rng.uniform(-1, 1, _PAIRS) * scale * space.lon_reach_deg(lat)
    pairs = Pairs(lat, lon, lat + north, lon + east)
    parts = [pairs]
    for coordinate, value in _compared_coordinates(trace)[:_MOST_COMPARED]:
        columns = list(pairs.take(slice(32)))
        partner = (coordinate + 2) % 4  # the other point's, which moves with it
        columns[partner] = columns[partner] + (value - columns[coordinate])
        columns[coordinate] = np.full(32, value)
        parts.append(Pairs(*columns))
    return _wrapped_inside(space, Pairs.join(parts))


def rounded_variants(space: Space, pair: Pairs) -> Lines:
    """A pair rounded to each number of digits, in each choice of coordinates, and with ties."""
    row = pair.row(0)
    rows = [
        [round(value, digits) if choice >> place & 1 else value for place, value in enumerate(row)]
        for digits in range(15)
        for choice in range(16)
    ]
    ties = [[a, b, *end] for a, b, c, d in rows[15::16] for end in ((a, b), (a, d), (c, b))]
    return _wrapped_inside(space, Pairs.of(rows + ties))


def _compared_coordinates(trace: Trace) -> list[tuple[int, float]]:
    """Each coordinate that is compared with a constant, and the constant."""
    compared = []
    for operation, places, _ in trace.steps:
        if operation in RELATIONS:
            data = {trace.steps[place].operation: trace.steps[place].data for place in places}
            if data.keys() == {"input", "constant"}:
                compared.append((data["input"][0], float.fromhex(data["constant"][0])))
    return [item for item in compared if abs(item[1]) <= 180]


def _wrapped_inside(space: Space, pairs: Pairs) -> Lines:
    lat1, lat2 = (np.clip(lat, -90, 90) for lat in pairs[::2])
    lon1, lon2 = (np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon) for lon in pairs[1::2])
    return moved_inside(space, Pairs(lat1, lon1, lat2, lon2))


def moved_inside(space: Space, pairs: Pairs) -> Lines:
    lines = space.pull_in(pairs)
    return lines.take(space.holds(lines))
