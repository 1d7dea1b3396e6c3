"""Short lines everywhere. Among fair samples on the globe, only 1 in 7,000 is under 150 km.

The epicentres lie on a golden-ratio lattice, even by area, so no compact region is passed over.
The lengths are even in their logarithm, and the directions random.
"""

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import wrap
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines, Space

LONGEST_KM = 150.0
_SHORTEST_KM = 0.1
_GOLDEN = (5**0.5 - 1) / 2
_THIN_DEG = 3.0  # most lines would leave a band of mean latitude narrower than this


def lengths_km(space: Space) -> tuple[float, float] | None:
    """The shortest and the longest of them, or None if the space has no short line."""
    shortest, longest = space.distances[0], min(space.distances[1], LONGEST_KM)
    return (max(shortest, min(_SHORTEST_KM, longest / 10)), longest) if shortest < longest else None


def short_lines(space: Space, seed: int, total: int, start: int, count: int) -> Lines:
    """Those from `start` on, of a lattice of `total`, less any that leave the space."""
    lengths = lengths_km(space)
    assert lengths is not None
    rng, place = generator(seed, "short", start), np.arange(start, start + count)
    (low, high), (west, width) = space.domain.band, space.domain.longitudes
    half = np.degrees(lengths[1] / space.ellipsoid.b_km) / 2
    south, north = np.sin(np.radians(np.clip([low - half, high + half], *space.latitudes)))
    lat = np.degrees(np.arcsin(south + (north - south) * (place + rng.random(count)) / total))
    lon = wrap(west + width * ((place * _GOLDEN + generator(seed, "lattice").random()) % 1))
    azimuth = rng.uniform(-180, 180, count)
    km = lengths[0] * (lengths[1] / lengths[0]) ** rng.random(count)
    pairs, back = reference.direct(space.ellipsoid, lat, lon, azimuth, km)
    lines = Lines.of(pairs, reference.Geodesics(km, azimuth, back))
    if high - low < _THIN_DEG:
        lines = space.pull_in(pairs)
    lines = space.with_random_depths(lines, rng, spill=0.2)
    return lines.take(space.holds(lines))
