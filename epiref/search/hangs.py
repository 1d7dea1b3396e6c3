"""Which lines a search leaves out, once the code has hung or crashed again and again.

Each hang costs a whole time limit. So once `running` has found the pair, the search avoids lines
like that pair: a *zone*. After four zones it tries only ordinary lines, and after a fifth it stops.
Whatever it leaves out is counted as untested, so a search that was cut short confirms nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Mask
from epiref.sampling.space import Lines
from epiref.search.places import SEAMS, SPECIAL, NamedPlace, Point, away_deg

_MAX_ZONES = 4
_RADIUS_DEG = 5


@dataclass(frozen=True)
class Zone:
    """The lines of one style of call that lie in some named places, or near some points.

    A zone with neither places nor points contains every line of its style.
    """

    other_style: bool
    places: tuple[NamedPlace, ...] = ()
    points: tuple[Point, ...] = ()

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
        if not (self.places or self.points):
            return in_style
        ends = (lines.lat1, lines.lon1), (lines.lat2, lines.lon2)
        near = [away_deg(*point, *end) < _RADIUS_DEG for point in self.points for end in ends]
        near += [place.contains(lines) for place in self.places]
        inside: Mask = in_style & np.any(near, axis=0)
        return inside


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
