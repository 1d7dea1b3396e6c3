"""A small search for the worst distance alone, for comparing many methods."""

from functools import lru_cache

from epiref.plugins.quantities import DISTANCE
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import grade
from epiref.search.hangs import add_zones
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers
from epiref.search.record import Record
from epiref.search.refine import refine_worst_distance
from epiref.search.sources import PairSource
from epiref.search.tallies.tally import Tally


def quick_search(job: Job) -> Record:
    """Try some fair and hard lines in this process, and climb to the worst distance."""
    fair, hard = _fair_and_hard_lines(job.source, job.seed, job.effort.samples, job.effort.hard)
    tallies = {}
    for quantity, batch in grade(job.subject, job.space.ellipsoid, fair, [DISTANCE]).items():
        tallies[quantity] = Tally.of(batch, job.frame(quantity), "fair")
        tallies[quantity].left_out = add_zones((), batch.zones())
    record = Record(job, PanelAnswers(tallies))
    record.grade(hard)
    refine_worst_distance(record)
    return record


@lru_cache(maxsize=24)
def _fair_and_hard_lines(
    source: PairSource, seed: int, fair: int, hard: int
) -> tuple[Lines, Lines]:
    """Draw the lines once, so that methods compared on one domain get the same ones."""
    rng = generator(seed, "glance")
    return source.ordinary(rng, fair), source.hard(rng, hard)
