"""One method on one domain, and how hard to look."""

from dataclasses import dataclass, replace

import numpy as np

from epiref.plugins.method import Claim
from epiref.running.subject import Quantity, Speed, Subject
from epiref.sampling.listing import Listing
from epiref.sampling.space import Space
from epiref.search.grading import ANGLES
from epiref.search.tally import LEVELS_KM, Frame


@dataclass(frozen=True)
class Effort:
    """The size of each part of a search. It depends on the method's speed class, not on a clock."""

    samples: int  # fair
    chunk: int
    hard: int
    examples: int  # from Hypothesis
    starts: int  # of the refinement, for the worst pair alone
    brood: int  # trial moves for each start in each round
    rounds: int
    checks: int  # pairs for each property


_EFFORTS: dict[Speed, Effort] = {
    "vectorised": Effort(1_000_000, 65_536, 262_144, 200, 16, 24, 40, 8192),
    "looped": Effort(200_000, 4096, 49_152, 200, 12, 12, 30, 2048),
    "heavy": Effort(100_000, 2048, 24_576, 200, 8, 8, 24, 1024),
}
SURVEY = Effort(65_536, 65_536, 32_768, 0, 12, 12, 24, 2048)
GLANCE = Effort(2048, 2048, 2048, 0, 4, 16, 16, 0)


def effort_for(speed: Speed, samples: int | None) -> Effort:
    """The default effort. Fewer samples thin the hard geometry too, but not past a floor."""
    effort = _EFFORTS[speed]
    if samples is None:
        return effort
    share = min(max(samples / effort.samples, 0.25), 1.0)
    return replace(effort, samples=samples, hard=int(effort.hard * share))


@dataclass(frozen=True)
class Job:
    subject: Subject
    space: Space
    effort: Effort
    seed: int
    bound_km: float | None = None
    azimuth_bound_deg: float | None = None
    claim: Claim | None = None
    listing: Listing | None = None  # the pairs to test one by one, in place of a search
    required: tuple[str, ...] = ()  # properties that must hold, or "all"

    @property
    def quantities(self) -> list[Quantity]:
        """What is judged. A list has no depths."""
        return [q for q in self.subject.outputs if not (self.listing and q == "hypocentral")]

    def frame(self, quantity: Quantity) -> Frame:
        south, north = self.space.latitudes
        if self.listing:
            south, north = (float(end(self.listing.events.lat)) for end in (np.min, np.max))
        if quantity == "distance":
            return Frame.over(south, north, self.bound_km, LEVELS_KM)
        return Frame.over(south, north, self.azimuth_bound_deg if quantity in ANGLES else None, ())
