"""One method on one domain, and how hard to look."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from epiref.plugins.bounds import Bound
from epiref.plugins.method import Claim
from epiref.plugins.signature import Quantity
from epiref.running.program import ProgramCaller
from epiref.running.subject import Speed, Subject
from epiref.sampling.hard import hard_lines
from epiref.sampling.listing import Listing
from epiref.sampling.space import Lines, Space
from epiref.search.tallies.frame import LEVELS_KM, Frame

# A report records which search made it. The first had no short lines, no stratified samples and
# one style of call, and kept its tables by range apart. `epiref check` can run it again, to tell
# whose a difference is.
REVISION = 2


@dataclass(frozen=True)
class Effort:
    """The size of each part of a search. It depends on the method's speed class, not on a clock."""

    samples: int  # fair
    chunk: int
    hard: int
    short: int
    starts: int  # of the refinement, for the worst pair alone
    brood: int  # trial moves for each start in each round
    rounds: int
    checks: int  # pairs for each property
    other: tuple[int, int, int] = (0, 0, 0)  # fair, hard and short pairs in the other style


_OTHER = (16_384, 24_576, 65_536)
_EFFORTS: dict[Speed, Effort] = {
    "vectorised": Effort(1_000_000, 65_536, 262_144, 131_072, 16, 24, 40, 8192, _OTHER),
    "looped": Effort(200_000, 4096, 49_152, 65_536, 12, 12, 30, 2048, _OTHER),
    "heavy": Effort(100_000, 2048, 24_576, 65_536, 8, 8, 24, 1024, _OTHER),
}
SURVEY = Effort(65_536, 65_536, 32_768, 16_384, 12, 12, 24, 2048)
GLANCE = Effort(2048, 2048, 2048, 0, 4, 16, 16, 0)


def effort_for(speed: Speed, samples: int | None) -> Effort:
    """The default effort. Fewer samples thin the other parts too, but not past a floor."""
    effort = _EFFORTS[speed]
    if samples is None:
        return effort
    hard, rest = (min(max(samples / effort.samples, floor), 1.0) for floor in (1 / 4, 1 / 16))
    return replace(
        effort,
        samples=samples,
        hard=int(effort.hard * hard),
        short=int(effort.short * rest),
        other=(int(_OTHER[0] * rest), int(_OTHER[1] * hard), int(_OTHER[2] * rest)),
    )


@dataclass(frozen=True)
class Job:
    subject: Subject
    space: Space
    effort: Effort
    seed: int
    bounds: Mapping[Quantity, Bound] = field(default_factory=dict)
    claim: Claim | None = None
    listing: Listing | None = None  # the pairs to test one by one, in place of a search
    required: tuple[str, ...] = ()  # properties that must hold, or "all"
    probed: Lines | None = None  # the pairs that probing tried, whose answers count too
    revision: int = REVISION
    prove: bool = False  # whether a prover, if the run has one, is to try this job

    @property
    def quantity(self) -> Quantity:
        """What the verdict is on."""
        return self.subject.quantity

    @property
    def bound(self) -> Bound | None:
        return self.bounds.get(self.quantity)

    @property
    def quantities(self) -> list[Quantity]:
        """What is judged. On a list, hypocentral distance is only if it was asked for."""
        asked = not self.listing or "hypocentral" in (self.quantity, *self.bounds)
        return [q for q in self.subject.quantities if asked or q != "hypocentral"]

    @property
    def in_both_styles(self) -> list[Quantity]:
        return [q for q in self.quantities if self.subject.source(q).other and self.revision > 1]

    def frame(self, quantity: Quantity) -> Frame:
        south, north = self.space.latitudes
        if self.listing:
            south, north = (float(end(self.listing.events.lat)) for end in (np.min, np.max))
        levels = LEVELS_KM if quantity == self.quantity else ()
        return Frame.over(south, north, quantity, self.bounds.get(quantity), levels)

    def hard_lines(self, rng: Generator, tries: int) -> Lines:
        """Hard geometry. For a program the last bit above zero is dropped: it has 324 decimals."""
        lines = hard_lines(self.space, rng, tries)
        if isinstance(self.subject.caller, ProgramCaller):
            for column in lines.pairs:
                column[abs(column) < 1e-30] *= 0
        return lines
