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

# Takes lines and the index of the start that each came from. Gives errors, NaN for no answer.
Measure = Callable[[Lines, Ints], Floats]
# The kinds of move: each end takes its own step; both take the same step; one goes north as the
# other goes south; or the line is turned and stretched about its epicentre, or about its station.
_APART, _TOGETHER, _OPPOSITE, _ABOUT_EPICENTRE, _ABOUT_STATION = range(5)


class Start(NamedTuple):
    """A line from which to climb, with its error and the aim of the climb.

    The aim `largest` seeks the largest error, of either sign. The aims `shortest` and `lowest` seek
    the least distance, or the mean latitude nearest the equator, at which the error still exceeds a
    level.
    """

    line: Lines
    error: float
    aim: Literal["largest", "shortest", "lowest"] = "largest"
    low_km: float = 0.0  # the line's length stays between these two
    high_km: float = np.inf
    level: float = np.inf  # the error that a breach must exceed


def climb(
    space: Space, starts: Sequence[Start], measure: Measure, rng: Generator, moves: int, rounds: int
) -> Lines:
    """Improve each start by random moves, and return the best line that each led to.

    In each round, each start tries `moves` moves and keeps the one that gains most.
    """
    best = Lines.join(start.line for start in starts)
    errors = np.array([start.error for start in starts])
    parent = np.repeat(np.arange(len(starts)), moves)
    _, _, aim, low_km, high_km, level = zip(*starts, strict=True)
    goal = _Goals(*(np.array(column)[parent] for column in (aim, low_km, high_km, level)))
    for round_number in range(rounds):
        # For a breach, rounds alternate: one raises the error without lengthening the line or
        # raising its latitude, and the next retreats to a shorter or lower line that still breaks.
        retreat = (goal.aim != "largest") & (round_number % 2 == 1 or round_number >= rounds - 3)
        old = best.take(parent)
        new = _move_randomly(space, old, errors[parent], goal, retreat, rng, round_number / rounds)
        valid = space.holds(new) & (new.distance_km >= goal.low_km)
        valid &= new.distance_km <= goal.high_km
        measured = measure(new.take(valid), parent[valid])
        new_errors = np.zeros(len(parent))
        new_errors[valid] = measured
        gain = np.where(valid, _gain(goal, retreat, old, errors[parent], new, new_errors), 0)
        winner = np.arange(len(starts)) * moves + gain.reshape(-1, moves).argmax(axis=1)
        better = gain[winner] > 0
        errors = np.where(better, new_errors[winner], errors)
        columns = zip(new.take(winner), best, strict=True)
        best = Lines(*(np.where(better, moved, kept) for moved, kept in columns))
    return best


class _Goals(NamedTuple):
    """The aims and limits of the starts, repeated so that each move has a row."""

    aim: np.ndarray
    low_km: Floats
    high_km: Floats
    level: Floats

    def minimised(self, lines: Lines) -> Floats:
        """Return what a retreat makes smaller: the size of the mean latitude, or the length."""
        return np.where(self.aim == "lowest", abs(lines.pairs.mean_lat), lines.distance_km)


def _gain(
    goal: _Goals, retreat: np.ndarray, old: Lines, old_error: Floats, new: Lines, new_error: Floats
) -> Floats:
    """Score each move by how much nearer it comes to its aim. Only a positive gain is kept."""
    largest = goal.aim == "largest"
    # A missing answer has no size to maximise, but it breaks every level.
    missing = np.where(largest, -1.0, 1e200)
    old_size, new_size = (np.where(np.isnan(e), missing, abs(e)) for e in (old_error, new_error))
    closer = goal.minimised(old) - goal.minimised(new)
    more_error = np.where(largest | (closer > -1e-9), new_size - old_size, 0)
    return np.where(retreat, np.where(new_size > goal.level, closer, 0), more_error)


def _move_randomly(
    space: Space,
    old: Lines,
    error: Floats,
    goal: _Goals,
    retreat: np.ndarray,
    rng: Generator,
    progress: float,
) -> Lines:
    """Move each line at random, by steps that shrink as `progress` goes from 0 to 1."""
    count = old.size

    def steps() -> Floats:
        """Draw a step in degrees for each line. Half of the steps are zero."""
        power = np.where(
            any_size, rng.uniform(-7, 2, count), usual_power + rng.uniform(-1, 0, count)
        )
        step_deg: Floats = 10**power * rng.standard_normal(count) * (rng.random(count) < 0.5)
        return step_deg

    any_size = rng.random(count) < 0.25
    usual_power = 2 - 3.5 * progress + rng.uniform(-2, 0, count)
    kind = rng.integers(5, size=count)
    shortens = retreat & (goal.aim == "shortest") & (rng.random(count) < 0.8)
    kind = np.where(shortens, _ABOUT_EPICENTRE + kind % 2, kind)

    # Move the coordinates. The lines that turn about an end are overwritten below.
    north, east = steps(), steps()
    north2 = np.select([kind == _APART, kind == _TOGETHER], [steps(), north], -north)
    east2 = np.where(kind == _APART, steps(), east)
    pairs = Pairs(old.lat1 + north, old.lon1 + east, old.lat2 + north2, old.lon2 + east2)

    # Shoot a new geodesic from one end, with a changed azimuth and length.
    from_station = kind == _ABOUT_STATION
    lat = np.clip(np.where(from_station, old.lat2, old.lat1) + north, -90, 90)
    lon = np.where(from_station, old.lon2, old.lon1) + east
    azimuth = np.where(from_station, old.back_azimuth_deg, old.azimuth_deg) + steps()
    stretch = np.where(shortens, 1 - 10 ** -rng.uniform(0, 4, count), np.exp(steps() / 50))
    # Some lines jump to the length at which an error in proportion would just exceed the level.
    aimed = shortens & (abs(error) > goal.level) & (rng.random(count) < 0.3)
    ratio = np.divide(goal.level, abs(error), out=np.ones(count), where=aimed)
    stretch = np.where(aimed, ratio ** (1 - 10 ** -rng.uniform(0, 4, count)), stretch)
    length = np.clip(old.distance_km * stretch, goal.low_km * (1 + 1e-9), goal.high_km * (1 - 1e-9))
    length = np.minimum(length, space.distances[1] * (1 - 1e-12))
    turns = kind >= _ABOUT_EPICENTRE
    shot, _ = reference.direct(space.ellipsoid, *(x[turns] for x in (lat, lon, azimuth, length)))
    for column, part in zip(pairs, shot.where(from_station[turns], shot.swapped()), strict=True):
        column[turns] = part
    # Code that reads a table has jumps at fixed values of an end's latitude or of the mean. A line
    # stays on such a jump only if it keeps that latitude, so half of the turns keep the mean.
    about_middle = turns & (goal.aim == "shortest") & (np.arange(count) % 2 == 0)
    lat_shift = np.where(about_middle, old.pairs.mean_lat + north - pairs.mean_lat, 0)
    pairs = pairs._replace(lat1=pairs.lat1 + lat_shift, lat2=pairs.lat2 + lat_shift)

    # Bring the result back into the domain, and move its depth and height too.
    lat1, lat2 = (np.clip(x, -90, 90) for x in pairs[::2])
    lon1, lon2 = (wrap(np.fmod(x, 360)) for x in pairs[1::2])
    lines = space.pull_in(Pairs(lat1, lon1, lat2, lon2))
    depth_km = np.clip(old.depth_km + 10 * steps(), *space.depths_km)
    height_km = old.height_km
    if space.height_km:
        height_km = np.clip(height_km + steps(), -space.height_km, space.height_km)
    return lines._replace(depth_km=depth_km, height_km=height_km, other_style=old.other_style)
