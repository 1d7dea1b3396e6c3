"""Methods side by side at local, regional and teleseismic range."""

from dataclasses import dataclass, replace

from epiref.errors import EpirefError
from epiref.evidence import breakdown
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.hard import hard_lines
from epiref.sampling.space import Space
from epiref.search.job import GLANCE, Job
from epiref.search.refine import Search
from epiref.search.scan import merge, tally_lines

# From km, to km, and a typical apparent speed of P in km/s. Teleseismic is 30° to 90°.
RANGES = {
    "local": (0.0, 150.0, 6.0),
    "regional": (150.0, 2000.0, 8.0),
    "teleseismic": (3336.0, 10_008.0, 15.0),
}
LIMIT_DEG = 70.0  # beside a pole a flat Earth fails at any range, which would hide all else


@dataclass(frozen=True)
class InRange:
    method: str
    range: str
    low_km: float
    high_km: float
    p_speed_km_s: float
    pairs: int
    no_answer: int
    max_km: float | None
    rms_km: float | None
    max_p_time_s: float | None


def glance(job: Job) -> Search:
    """A whole search for the worst distance alone, in one go."""
    rng = generator(job.seed, "glance")
    fair = fair_lines(job.space, rng, job.effort.samples)
    tallies = tally_lines(job, fair, ["distance"], fair=True)
    hard = hard_lines(job.space, rng, job.effort.hard)
    merge(tallies, tally_lines(job, hard, ["distance"], fair=False))
    search = Search(job, tallies)
    search.refine("distance", worst_only=True)
    return search


def compare(job: Job) -> list[InRange]:
    """A short search of each range that the job's domain reaches."""
    rows = []
    domain = job.space.domain
    for name, (low, high, speed) in RANGES.items():
        low, high = max(low, domain.distances[0]), min(high, domain.distances[1])
        if low >= high:
            continue
        try:
            region = domain.region or (-180, 180, -LIMIT_DEG, LIMIT_DEG)
            part = replace(domain, min_distance_km=low, max_distance_km=high, region=region)
            space = Space(part, job.space.ellipsoid)
            best_sampler(space)
        except EpirefError:
            continue
        part_job = replace(job, space=space, effort=GLANCE, bound_km=None, claim=None)
        tally = glance(part_job).tallies["distance"]
        largest = abs(float(worst.error[0])) if (worst := tally.worst()) else None
        seconds = None if largest is None else largest / speed
        rows.append(
            InRange(
                job.subject.method.name, name, low, high, speed,
                tally.pairs, tally.no_answer, largest, breakdown.rms(tally), seconds,
            )
        )  # fmt: skip
    return rows
