"""Pairs that are given, and not searched for."""

from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Ints, Pairs
from epiref.earth.sites import Sites
from epiref.sampling.space import Lines, Space


@dataclass(frozen=True, eq=False)
class Listing:
    """Every event with every station if `crossed`, and otherwise each with its own."""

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
        """The event and the station of each numbered pair."""
        return np.divmod(serials, len(self.stations)) if self.crossed else (serials, serials)

    def pairs(self, serials: Ints) -> Pairs:
        event, station = self.ends(serials)
        first, second = self.events, self.stations
        return Pairs(first.lat[event], first.lon[event], second.lat[station], second.lon[station])

    def lines(self, space: Space, serials: Ints) -> Lines:
        """With the sites' own depths and heights, or else depths spread over the space's."""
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
        """The numbers of all the pairs, or of a fixed random choice if there are too many."""
        if self.size <= count:
            return np.arange(self.size)
        return np.unique(np.random.default_rng(0).integers(self.size, size=count))
