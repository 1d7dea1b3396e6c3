"""Which lines a search leaves out, once the code has hung or crashed again and again.

Each hang costs a whole time limit. So once `running` has found the pair, the search avoids lines
like that pair: a *zone*. If four zones are not enough, the panel has `stuck_map` outline the region
where the code gets stuck, and goes on outside it. Failing that, only ordinary lines are tried, and
after one more hang none are.

Whatever it leaves out is counted as untested, so a search that was cut short confirms nothing.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.earth.pairs import Floats, Mask, turn_deg
from epiref.sampling.space import Lines
from epiref.search.places import SEAMS, SPECIAL, NamedPlace, Point, away_deg

_MAX_ZONES = 4
_RADIUS_DEG = 5


# The numbers that code commonly tests before it stops. They are in degrees, but for those in km.
MEASURES: dict[str, Callable[[Lines], Floats]] = {
    "lat1": lambda lines: lines.lat1,
    "lon1": lambda lines: lines.lon1,
    "lat2": lambda lines: lines.lat2,
    "lon2": lambda lines: lines.lon2,
    "|lat1|": lambda lines: abs(lines.lat1),
    "max(|lat1|, |lat2|)": lambda lines: np.maximum(abs(lines.lat1), abs(lines.lat2)),
    "distance in km": lambda lines: lines.distance_km,
    "|lat2 − lat1|": lambda lines: abs(lines.lat2 - lines.lat1),
    "|lon2 − lon1|": lambda lines: abs(lines.lon2 - lines.lon1),
    "|lon2 − lon1| the short way": lambda lines: abs(turn_deg(lines.lon2 - lines.lon1)),
    "depth in km": lambda lines: lines.depth_km,
    "height in km": lambda lines: lines.height_km,
}


def measure_lines(lines: Lines) -> Floats:
    """Make a table with a row for each of `MEASURES`, and a column for each line."""
    return np.array([measure(lines) for measure in MEASURES.values()])


class Limit(NamedTuple):
    """The condition that one row of `measure_lines`, times a sign, is above a value."""

    row: int
    sign: int
    value: float

    def holds(self, measures: Floats) -> Mask:
        above: Mask = self.sign * measures[self.row] > self.value
        return above


Box: TypeAlias = tuple[Limit, ...]  # the lines that meet all of some limits


def in_box(box: Iterable[Limit], measures: Floats) -> Mask:
    inside = np.ones(measures.shape[1], dtype=bool)
    for limit in box:
        inside &= limit.holds(measures)
    return inside


@dataclass(frozen=True)
class Zone:
    """The lines of one style of call that lie in some named places or boxes, or near some points.

    A zone with none of these contains every line of its style.
    """

    other_style: bool
    places: tuple[NamedPlace, ...] = ()
    points: tuple[Point, ...] = ()
    boxes: tuple[Box, ...] = ()

    @classmethod
    def around(cls, stuck: Lines, answered: Lines) -> "Zone":
        """Choose the zone to leave out after the code got stuck on one line.

        This is the line's broadest named place in which nothing was answered. Failing that, it is
        the line's rarest special place, or else the surroundings of its two ends.
        """
        other_style = bool(stuck.other_style[0])
        places = [place for place in SEAMS | SPECIAL if place.contains(stuck)[0]]
        unanswered = [place for place in places if not place.contains(answered).any()]
        if unanswered:
            return cls(other_style, (unanswered[0],))
        if places and places[-1] in SPECIAL:
            return cls(other_style, (places[-1],))
        lat1, lon1, lat2, lon2 = stuck.pairs.row(0)
        return cls(other_style, points=((lat1, lon1), (lat2, lon2)))

    def contains(self, lines: Lines) -> Mask:
        in_style: Mask = (lines.other_style > 0) == self.other_style
        if not (self.places or self.points or self.boxes):
            return in_style
        ends = (lines.lat1, lines.lon1), (lines.lat2, lines.lon2)
        near = [away_deg(*point, *end) < _RADIUS_DEG for point in self.points for end in ends]
        near += [place.contains(lines) for place in self.places]
        if self.boxes:
            measures = measure_lines(lines)
            near += [in_box(box, measures) for box in self.boxes]
        inside: Mask = in_style & np.any(near, axis=0)
        return inside


def has_too_many(left_out: Iterable[Zone], other_style: bool) -> bool:
    """Whether `add_zones` has begun to leave out more than the places of the hangs."""
    return sum(zone.other_style == other_style for zone in left_out) > _MAX_ZONES


def add_zones(left_out: tuple[Zone, ...], stuck_in: Iterable[Zone]) -> tuple[Zone, ...]:
    """Add new zones to those left out, and widen them once there are too many."""
    for zone in stuck_in:
        earlier = sum(old.other_style == zone.other_style for old in left_out)
        if earlier < _MAX_ZONES:
            left_out += (zone,)
        elif earlier == _MAX_ZONES:
            left_out += (Zone(zone.other_style, (*SEAMS, *SPECIAL)),)
        else:
            left_out += (Zone(zone.other_style),)  # every line
    return left_out
