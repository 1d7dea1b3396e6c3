"""A place that is fitted to the faults: lines under some length, or that run one way, or both."""

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Mask
from epiref.sampling.space import Lines
from epiref.search.places import DIRECTIONS, HALVES, Place

_ROUND_LENGTHS = np.array([1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10])
_METRE_KM = 0.001  # shorter lines have a name of their own
_LEAST_PAIRS = 8  # of the census: faulty inside the place, and sound outside it
_BY_CHANCE = 1e-4  # the most that the odds may be of every fault falling in a part of the lines


def fitted_place(lines: Lines, weight: Floats, faulty: Mask) -> tuple[str, Place] | None:
    """The name and test of a place that holds the faults of these ordinary lines, if any does."""
    counted = weight > 0
    if (faulty & counted).sum() < _LEAST_PAIRS:
        return None
    limit_km = _limit_km(lines.distance_km, counted, faulty)
    judged = lines.distance_km < limit_km
    if limit_km <= _METRE_KM or (judged & faulty & counted).sum() < _LEAST_PAIRS:
        return None
    if limit_km < np.inf:
        words, parts = f"on lines under about {format_length(limit_km)}", DIRECTIONS | HALVES
        judged &= lines.distance_km > limit_km / 10  # far shorter lines may fail in any direction
    else:
        words, parts = "on lines", DIRECTIONS
    part = _smallest_part(parts, lines.take(judged), counted[judged], faulty[judged])
    if part:
        return f"{words} {part}", lambda x: (x.distance_km < limit_km) & parts[part](x)
    if limit_km < np.inf:
        return words, lambda x: x.distance_km < limit_km
    return None


def _limit_km(distance_km: Floats, counted: Mask, faulty: Mask) -> float:
    """A round length at which the faults of the shortest lines end. Infinite if they do not."""
    lengths = np.sort(np.maximum(distance_km[faulty], _METRE_KM / 2))
    # Faults on lines ten times as long, with none between, are another matter.
    gaps = np.flatnonzero(lengths[1:] > 10 * lengths[:-1])
    longest = lengths[gaps[0]] if len(gaps) else lengths[-1]
    choices = _ROUND_LENGTHS * 10 ** np.floor(np.log10(longest))
    limit = float(choices[choices > longest][0])
    from_the_shortest = lengths[0] <= max(limit / 10, 1.5 * max(distance_km.min(), _METRE_KM))
    sound_beyond = counted & ~faulty & (distance_km >= 1.5 * limit)
    return limit if from_the_shortest and sound_beyond.sum() >= _LEAST_PAIRS else np.inf


def _smallest_part(
    parts: dict[str, Place], lines: Lines, counted: Mask, faulty: Mask
) -> str | None:
    """Of the parts that hold every fault, and not by chance, the one with the fewest lines."""
    # Pairs of the search may descend from one another, so they count once in each square degree.
    squares = np.unique(np.round([lines.lat1[faulty], lines.lon1[faulty]]), axis=1)
    count = max((faulty & counted).sum(), squares.shape[1])
    shares = {}
    for name, test in parts.items():
        inside = test(lines)
        share = (inside[counted].sum() + 1) / (counted.sum() + 1)
        if inside[faulty].all() and share**count < _BY_CHANCE:
            shares[name] = share
    return min(shares, key=shares.__getitem__, default=None)
