"""Short lines all over a domain. Only 1 fair sample in 7,000 on the globe is under 150 km.

The epicentres lie on a golden-ratio lattice, uniform by area, so no compact region is missed.
The lengths are uniform in their logarithm, and the azimuths are random.
"""

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import wrap
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines, Space

LONGEST_KM = 150.0
_SHORTEST_KM = 0.1
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_NARROW_BAND_DEG = 3.0  # most lines would leave a band of mean latitude narrower than this


def lengths_km(space: Space) -> tuple[float, float] | None:
    """The range of lengths of a space's short lines, or None if it has no short line."""
    shortest, longest = space.distances[0], min(space.distances[1], LONGEST_KM)
    if shortest >= longest:
        return None
    return max(shortest, min(_SHORTEST_KM, longest / 10)), longest


def short_lines(space: Space, seed: int, total: int, start: int, count: int) -> Lines:
    """Draw `count` lines from `start` on, in a lattice of `total`. Drop any outside the space."""
    lengths = lengths_km(space)
    assert lengths is not None
    rng, index = generator(seed, "short", start), np.arange(start, start + count)
    (low, high), (west, width) = space.domain.band, space.domain.longitudes
    half_length_deg = np.degrees(lengths[1] / space.ellipsoid.b_km) / 2
    south, north = np.sin(
        np.radians(np.clip([low - half_length_deg, high + half_length_deg], *space.latitudes))
    )
    lat = np.degrees(np.arcsin(south + (north - south) * (index + rng.random(count)) / total))
    lon = wrap(west + width * ((index * _GOLDEN_RATIO + generator(seed, "lattice").random()) % 1))
    azimuth = rng.uniform(-180, 180, count)
    km = lengths[0] * (lengths[1] / lengths[0]) ** rng.random(count)
    pairs, back = reference.direct(space.ellipsoid, lat, lon, azimuth, km)
    lines = Lines.of(pairs, reference.Geodesics(km, azimuth, back))
    if high - low < _NARROW_BAND_DEG:
        lines = space.pull_in(pairs)
    lines = space.with_random_depths(lines, rng, spill=0.2)
    return lines.take(space.holds(lines))
