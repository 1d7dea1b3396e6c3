"""A job: one method, the pairs to try it on, and the bounds that it must meet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epiref.earth.pairs import Pairs
from epiref.plugins.bounds import Bound
from epiref.plugins.method import Claim
from epiref.plugins.quantities import QUANTITIES, Quantity
from epiref.running.subject import Subject
from epiref.sampling.space import Lines, Space
from epiref.search.effort import Effort
from epiref.search.sources import PairSource
from epiref.search.tallies.frame import LEVELS_KM, Frame

_LAT_STEPS_DEG = (0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10)


@dataclass(frozen=True, kw_only=True)
class KnownPair:
    """A pair from a stored report, with all that is needed to ask for it again."""

    quantity: str
    lat1: float
    lon1: float
    lat2: float
    lon2: float
    depth_km: float | None
    height_km: float | None
    call: str | None


@dataclass(frozen=True, eq=False)
class Job:
    """One subject on one source of pairs, with its bounds and the effort to spend."""

    subject: Subject
    source: PairSource
    effort: Effort
    seed: int
    quantities: tuple[Quantity, ...]  # all that are judged, with the main one first
    bounds: Mapping[Quantity, Bound] = field(default_factory=dict)
    claim: Claim | None = None
    required: tuple[str, ...] = ()  # properties that must hold, or "all"
    proof: Literal["none", "optional", "required"] = "none"
    known_breaches: tuple[KnownPair, ...] = ()  # from a baseline, to try besides the panel
    levels_km: tuple[float, ...] = LEVELS_KM  # the errors whose shortest breach is searched for

    @property
    def space(self) -> Space:
        return self.source.space

    @property
    def quantity(self) -> Quantity:
        """The main quantity, on which the verdict is given."""
        return self.subject.quantity

    @property
    def bound(self) -> Bound | None:
        """The bound on the main quantity."""
        return self.bounds.get(self.quantity)

    @property
    def in_both_styles(self) -> list[Quantity]:
        """The quantities whose code takes both scalars and arrays."""
        return [q for q in self.quantities if self.subject.source(q).other]

    def name_of(self, quantity: Quantity) -> str:
        """Name a quantity as a sentence does, such as "final azimuth"."""
        calling = self.subject.method.calling
        return (calling.given_quantity if quantity == calling.judged else quantity).words

    def it_or_its(self, quantity: Quantity) -> str:
        """Start a sentence with "It" for the main quantity, or with "Its azimuth" and the like."""
        return "It" if quantity == self.quantity else f"Its {self.name_of(quantity)}"

    def line_of(self, known: KnownPair) -> Lines:
        """Rebuild a stored pair as a line, with its depth, height and style of call."""
        other = self.subject.source(QUANTITIES[known.quantity]).other
        line = self.space.solve(Pairs.of([(known.lat1, known.lon1, known.lat2, known.lon2)]))
        if known.depth_km is not None:
            line = line._replace(depth_km=np.array([known.depth_km]))
        line = line._replace(height_km=np.array([known.height_km or 0.0]))
        return line.in_style(other=other is not None and other.style == known.call)

    def frame(self, quantity: Quantity) -> Frame:
        """Set up the bins, the grid of latitudes and the levels for a quantity's tally."""
        south, north = self.source.latitudes
        step = next(s for s in _LAT_STEPS_DEG if north - south <= 18 * s)
        first_row = int(np.floor(south / step))
        is_main_length = quantity == self.quantity and not quantity.is_direction
        return Frame(
            bound=self.bounds.get(quantity),
            levels=self.levels_km if is_main_length else (),
            is_direction=quantity.is_direction,
            south=first_row * step,
            lat_step=step,
            rows=max(int(np.ceil(north / step)) - first_row, 1),
        )
