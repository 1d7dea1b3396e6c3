"""Pairs that a user lists, such as a network's events and stations."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Ints, Pairs
from epiref.earth.sites import Sites
from epiref.sampling.space import Lines, Space


@dataclass(frozen=True, eq=False)
class Listing:
    """A numbered list of pairs.

    If `crossed`, every event is paired with every station. Otherwise the nth event is paired with
    the nth station.
    """

    events: Sites
    stations: Sites
    crossed: bool

    @classmethod
    def of(cls, pairs: Pairs) -> "Listing":
        return cls(Sites(*pairs[:2]), Sites(*pairs[2:]), crossed=False)

    @property
    def size(self) -> int:
        return len(self.events) * (len(self.stations) if self.crossed else 1)

    def ends(self, serials: Ints) -> tuple[Ints, Ints]:
        """The indices of the event and the station of each numbered pair."""
        return np.divmod(serials, len(self.stations)) if self.crossed else (serials, serials)

    def pairs(self, serials: Ints) -> Pairs:
        event, station = self.ends(serials)
        events, stations = self.events, self.stations
        return Pairs(
            events.lat[event], events.lon[event], stations.lat[station], stations.lon[station]
        )

    def lines(self, space: Space, serials: Ints) -> Lines:
        """Solve the geodesics of the numbered pairs, and add depths and heights.

        A site's own depth or height is used if there is one. Otherwise multiples of the golden
        ratio spread the sites evenly over the space's range.
        """
        lines, (event, station) = space.solve(self.pairs(serials)), self.ends(serials)
        (low, high), given = space.depths_km, self.events.depth_km
        depth_km = low + (high - low) * (event * 0.618034 % 1)
        if given is not None:
            depth_km = np.where(np.isnan(given[event]), depth_km, given[event])
        if space.height_km and self.stations.height_km is not None:
            lines = lines._replace(height_km=np.nan_to_num(self.stations.height_km[station]))
        elif space.height_km:
            lines = lines._replace(height_km=space.height_km * (station * 1.236068 % 2 - 1))
        return lines._replace(depth_km=depth_km, serial=serials.astype(float))

    def spread(self, count: int) -> Ints:
        """Choose about `count` pairs' numbers at random, the same each time, or all if fewer."""
        if self.size <= count:
            return np.arange(self.size)
        return np.unique(np.random.default_rng(0).integers(self.size, size=count))
