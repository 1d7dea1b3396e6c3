"""Pairs that are given, and not searched for."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Ints, Pairs
from epiref.earth.sites import Sites
from epiref.sampling.space import Lines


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

    def lines(self, ellipsoid: Ellipsoid, serials: Ints) -> Lines:
        pairs = self.pairs(serials)
        lines = Lines.of(pairs, reference.inverse(ellipsoid, pairs))
        return lines._replace(serial=serials.astype(float))

    def spread(self, count: int) -> Ints:
        """The numbers of all the pairs, or of a fixed random choice if there are too many."""
        if self.size <= count:
            return np.arange(self.size)
        return np.unique(np.random.default_rng(0).integers(self.size, size=count))
