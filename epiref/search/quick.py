"""A whole search in one go, for the worst distance alone, where a lighter look will do."""

from functools import lru_cache

from epiref.plugins.quantities import DISTANCE
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import grade
from epiref.search.hangs import widened
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers
from epiref.search.record import Record
from epiref.search.refine import refine_worst_distance
from epiref.search.sources import PairSource
from epiref.search.tallies.tally import Tally


def quick_search(job: Job) -> Record:
    fair, hard = _lines(job.source, job.seed, job.effort.samples, job.effort.hard)
    tallies = {}
    for quantity, batch in grade(job.subject, job.space.ellipsoid, fair, [DISTANCE]).items():
        tallies[quantity] = Tally.of(batch, job.frame(quantity), "fair")
        tallies[quantity].left_out = widened((), batch.zones())
    record = Record(job, PanelAnswers(tallies))
    record.grade(hard)
    refine_worst_distance(record)
    return record


@lru_cache(maxsize=24)
def _lines(source: PairSource, seed: int, fair: int, hard: int) -> tuple[Lines, Lines]:
    """Methods that are compared on one domain get the same lines."""
    rng = generator(seed, "glance")
    return source.ordinary(rng, fair), source.hard(rng, hard)
