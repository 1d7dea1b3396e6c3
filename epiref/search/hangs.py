"""Which lines a search leaves out, once the code has hung or crashed again and again.

`running` pins a hang on its pair, which costs a time limit. So the search keeps away from lines
like that pair: a *zone*. After four zones it keeps to ordinary lines, and after a fifth it stops.
Whatever it leaves out is counted as untested, so a search that was cut short confirms nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Mask
from epiref.sampling.space import Lines
from epiref.search.places import SEAMS, SPECIAL, NamedPlace, Point, away_deg

MOST_ZONES = 4
_AROUND_DEG = 5


@dataclass(frozen=True)
class Zone:
    """Lines in some named places; or else around some points; or else everywhere."""

    other_style: bool
    places: tuple[NamedPlace, ...] = ()
    points: tuple[Point, ...] = ()

    @classmethod
    def around(cls, stuck: Lines, answered: Lines) -> "Zone":
        """The broadest place of the stuck line in which nothing was answered, or its narrowest."""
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
        ends = (lines[:2], lines[2:4])
        near = [away_deg(*point, *end) < _AROUND_DEG for point in self.points for end in ends]
        near += [place.contains(lines) for place in self.places]
        return in_style & np.any(near, axis=0) if near else in_style


def widened(left_out: tuple[Zone, ...], stuck_in: Iterable[Zone]) -> tuple[Zone, ...]:
    """What to leave out from now on, after the code got stuck in some more zones."""
    for zone in stuck_in:
        earlier = sum(old.other_style == zone.other_style for old in left_out)
        if earlier < MOST_ZONES:
            left_out += (zone,)
        elif earlier == MOST_ZONES:
            left_out += (Zone(zone.other_style, (*SEAMS, *SPECIAL)),)
        else:
            left_out += (Zone(zone.other_style),)
    return left_out
