"""Methods side by side at local, regional and teleseismic range."""

from dataclasses import dataclass, replace

from epiref.errors import EpirefError
from epiref.evidence import breakdown
from epiref.sampling.fair import best_sampler, fair_lines, generator
from epiref.sampling.space import Lines
from epiref.search.grading import grade
from epiref.search.job import GLANCE, Job
from epiref.search.record import Record
from epiref.search.refine import refine
from epiref.search.scan import Part, Tallies, merge
from epiref.search.tallies.frame import POLAR_DEG
from epiref.search.tallies.tally import Stratum

# From km, to km, and a typical apparent speed of P in km/s. Teleseismic is 30° to 90°.
RANGES = {
    "local": (0.0, 150.0, 6.0),
    "regional": (150.0, 2000.0, 8.0),
    "teleseismic": (3336.0, 10_008.0, 15.0),
}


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


def glance(job: Job) -> Record:
    """A whole search for the worst distance alone, in one go."""
    rng, tallies = generator(job.seed, "glance"), Tallies()
    fair = fair_lines(job.space, rng, job.effort.samples)
    hard = job.hard_lines(rng, job.effort.hard)
    strata: list[tuple[Lines, Stratum]] = [(fair, "fair"), (hard, "hard")]
    for lines, stratum in strata:
        shunned = {quantity: tally.shunned for quantity, tally in tallies.items()}
        batches = grade(job.subject, job.space.ellipsoid, lines, ["distance"], shunned)
        part = Part.of(0, job, batches, stratum, census=False)
        merge(tallies, part.tallies)
        for quantity, zones in part.zones.items():
            tallies[quantity].shun(zones)
    record = Record(job, tallies)
    refine(record, "distance", worst_only=True)
    return record


def search_ranges(job: Job) -> dict[str, Record]:
    """A short search of each range that the job's domain reaches."""
    records, domain = {}, job.space.domain
    for name, (low, high, _) in RANGES.items():
        low, high = max(low, domain.distances[0]), min(high, domain.distances[1])
        if low >= high:
            continue
        try:
            region = domain.region or (-180, 180, -POLAR_DEG, POLAR_DEG)
            part = replace(domain, min_distance_km=low, max_distance_km=high, region=region)
            space = replace(job.space, domain=part)
            best_sampler(space)
        except EpirefError:
            continue
        records[name] = glance(replace(job, space=space, effort=GLANCE, bounds={}, claim=None))
    return records


def in_range(name: str, record: Record) -> InRange:
    job, tally, speed = record.job, record.tally(), RANGES[name][2]
    largest = abs(float(worst.error[0])) if (worst := tally.worst()) else None
    # Further out, times go with the geocentric angle and an ellipticity correction.
    seconds = None if largest is None or name == "teleseismic" else largest / speed
    return InRange(
        job.subject.method.name, name, *job.space.domain.distances, speed,
        tally.pairs, tally.no_answer, largest, breakdown.rms(tally), seconds,
    )  # fmt: skip
