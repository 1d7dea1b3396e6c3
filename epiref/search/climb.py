"""A derivative-free optimiser over pairs: a (1 + λ) evolution strategy from many starts at once.

It is written here because scipy's optimisers take one start and one objective at a time, and
cannot be held inside a domain by projection. Here every round is a single batch, which is what
an outside program needs, and only the order of errors is used, so jumps and noise do no harm.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from epiref.earth import reference
from epiref.earth.pairs import Floats, Ints, Pairs, wrap
from epiref.sampling.space import Lines, Space

# The error of each line, NaN for no answer, given the start it descends from.
Measure = Callable[[Lines, Ints], Floats]
# Kinds of move: each end on its own; both alike; north and south by opposite steps; and a turn or
# a stretch about the epicentre, or about the station.
_APART, _TOGETHER, _OPPOSITE, _ABOUT_EPICENTRE, _ABOUT_STATION = range(5)


class Start(NamedTuple):
    """One line to improve on.

    The aim `largest` is the largest |error| between two distances. `shortest` and `lowest` are
    the least distance, or the least |mean latitude|, at which |error| still passes a level.
    """

    line: Lines
    error: float
    aim: Literal["largest", "shortest", "lowest"] = "largest"
    low_km: float = 0.0
    high_km: float = np.inf
    level: float = np.inf


def climb(
    space: Space, starts: Sequence[Start], measure: Measure, rng: Generator, moves: int, rounds: int
) -> Lines:
    """The best line that each start led to."""
    best = Lines.join(start.line for start in starts)
    errors = np.array([start.error for start in starts])
    parent = np.repeat(np.arange(len(starts)), moves)
    _, _, aim, low_km, high_km, level = zip(*starts, strict=True)
    goal = _Goals(*(np.array(column)[parent] for column in (aim, low_km, high_km, level)))
    for turn in range(rounds):
        # A breach is pushed by turns: to more error at no more reach, then to less reach.
        retreat = (goal.aim != "largest") & (turn % 2 == 1 or turn >= rounds - 3)
        old = best.take(parent)
        new = _moved(space, old, errors[parent], goal, retreat, rng, turn / rounds)
        valid = space.holds(new) & (new.distance_km >= goal.low_km)
        valid &= new.distance_km <= goal.high_km
        measured = measure(new.take(valid), parent[valid])
        new_errors = np.zeros(len(parent))
        new_errors[valid] = measured
        gain = np.where(valid, _gain(goal, retreat, old, errors[parent], new, new_errors), 0)
        winner = np.arange(len(starts)) * moves + gain.reshape(-1, moves).argmax(axis=1)
        better = gain[winner] > 0
        errors = np.where(better, new_errors[winner], errors)
        best = Lines(*(np.where(better, n[winner], o) for n, o in zip(new, best, strict=True)))
    return best


class _Goals(NamedTuple):
    aim: np.ndarray
    low_km: Floats
    high_km: Floats
    level: Floats

    def reach(self, lines: Lines) -> Floats:
        return np.where(self.aim == "lowest", abs(lines.pairs.mean_lat), lines.distance_km)


def _gain(
    goal: _Goals, retreat: np.ndarray, old: Lines, old_error: Floats, new: Lines, new_error: Floats
) -> Floats:
    largest = goal.aim == "largest"
    # No answer is no use to `largest`, and the worst of breaches to the other aims.
    missing = np.where(largest, -1.0, 1e200)
    old_size, new_size = (np.where(np.isnan(e), missing, abs(e)) for e in (old_error, new_error))
    closer = goal.reach(old) - goal.reach(new)
    more_error = np.where(largest | (closer > -1e-9), new_size - old_size, 0)
    return np.where(retreat, np.where(new_size > goal.level, closer, 0), more_error)


def _moved(
    space: Space,
    old: Lines,
    error: Floats,
    goal: _Goals,
    retreat: np.ndarray,
    rng: Generator,
    progress: float,
) -> Lines:
    """A random move of each line: of its coordinates, of its place, or about one of its ends."""
    count = old.size

    def steps() -> Floats:
        """Degrees, half of them zero. Their sizes fall round by round, but a few take any size."""
        power = np.where(anywhere, rng.uniform(-7, 2, count), size + rng.uniform(-1, 0, count))
        gain: Floats = 10**power * rng.standard_normal(count) * (rng.random(count) < 0.5)
        return gain

    anywhere = rng.random(count) < 0.25
    size = 2 - 3.5 * progress + rng.uniform(-2, 0, count)
    kind = rng.integers(5, size=count)
    shrink = retreat & (goal.aim == "shortest") & (rng.random(count) < 0.8)
    kind = np.where(shrink, _ABOUT_EPICENTRE + kind % 2, kind)

    north, east = steps(), steps()
    north2 = np.select([kind == _APART, kind == _TOGETHER], [steps(), north], -north)
    east2 = np.where(kind == _APART, steps(), east)
    pairs = Pairs(old.lat1 + north, old.lon1 + east, old.lat2 + north2, old.lon2 + east2)

    flip = kind == _ABOUT_STATION
    lat = np.clip(np.where(flip, old.lat2, old.lat1) + north, -90, 90)
    lon = np.where(flip, old.lon2, old.lon1) + east
    azimuth = np.where(flip, old.back_azimuth_deg, old.azimuth_deg) + steps()
    stretch = np.where(shrink, 1 - 10 ** -rng.uniform(0, 4, count), np.exp(steps() / 50))
    # Some go straight to where the error would just pass the level, were it in proportion.
    aimed = shrink & (abs(error) > goal.level) & (rng.random(count) < 0.3)
    ratio = np.divide(goal.level, abs(error), out=np.ones(count), where=aimed)
    stretch = np.where(aimed, ratio ** (1 - 10 ** -rng.uniform(0, 4, count)), stretch)
    length = np.clip(old.distance_km * stretch, goal.low_km * (1 + 1e-9), goal.high_km * (1 - 1e-9))
    length = np.minimum(length, space.distances[1] * (1 - 1e-12))
    pivot = kind >= _ABOUT_EPICENTRE
    shot, _ = reference.direct(space.ellipsoid, *(x[pivot] for x in (lat, lon, azimuth, length)))
    for column, part in zip(pairs, shot.where(flip[pivot], shot.swapped()), strict=True):
        column[pivot] = part
    # Tables jump at a latitude: an end's or the mean. A line can slide along a jump only by
    # keeping that latitude, so half of the turns are about the middle.
    about_middle = pivot & (goal.aim == "shortest") & (np.arange(count) % 2 == 0)
    back = np.where(about_middle, old.pairs.mean_lat + north - pairs.mean_lat, 0)
    pairs = pairs._replace(lat1=pairs.lat1 + back, lat2=pairs.lat2 + back)

    lat1, lat2 = (np.clip(x, -90, 90) for x in pairs[::2])
    lon1, lon2 = (wrap(np.fmod(x, 360)) for x in pairs[1::2])
    lines = space.pull_in(Pairs(lat1, lon1, lat2, lon2))
    depth_km, most = np.clip(old.depth_km + 10 * steps(), *space.depths_km), space.height_km
    height_km = np.clip(old.height_km + steps(), -most, most) if most else old.height_km
    return lines._replace(depth_km=depth_km, height_km=height_km, other_style=old.other_style)
