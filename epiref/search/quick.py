"""A whole search in one go, for the worst distance alone, where a lighter look will do."""

from epiref.sampling.fair import generator
from epiref.search.grading import grade
from epiref.search.hangs import widened
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers
from epiref.search.record import Record
from epiref.search.refine import refine_worst_distance
from epiref.search.tallies.tally import Tally


def quick_search(job: Job) -> Record:
    rng = generator(job.seed, "glance")
    fair = job.source.ordinary(rng, job.effort.samples)
    hard = job.source.hard(rng, job.effort.hard)
    tallies = {}
    for quantity, batch in grade(job.subject, job.space.ellipsoid, fair, ["distance"]).items():
        tallies[quantity] = Tally.of(batch, job.frame(quantity), "fair")
        tallies[quantity].left_out = widened((), batch.zones())
    record = Record(job, PanelAnswers(tallies))
    record.grade(hard)
    refine_worst_distance(record)
    return record
