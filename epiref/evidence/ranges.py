"""A method's error at local, regional and teleseismic range."""

from dataclasses import dataclass, replace

from epiref.errors import EpirefError
from epiref.evidence import breakdown
from epiref.plugins.quantities import (
    DISTANCE,
)
from epiref.sampling.fair import best_sampler
from epiref.search.job import Job
from epiref.search.quick import quick_search
from epiref.search.record import Record
from epiref.search.tallies.frame import POLAR_DEG

# From km, to km, and a typical apparent speed of P in km/s. Teleseismic is 30° to 90°.
RANGES = {
    "local": (0.0, 150.0, 6.0),
    "regional": (150.0, 2000.0, 8.0),
    "teleseismic": (3336.0, 10_008.0, 15.0),
}


@dataclass(frozen=True)
class InRange:
    """One method's error in one range of distance, and what it does to a P time."""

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


def search_ranges(job: Job) -> dict[str, Record]:
    """Search briefly each range that the job's domain reaches."""
    if not job.source.searchable or job.quantity != DISTANCE:
        return {}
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
        source = replace(job.source, space=space)
        records[name] = quick_search(
            replace(job, source=source, effort=job.effort.for_each_range(), bounds={})
        )
    return records


def in_ranges(records: dict[str, Record]) -> list[InRange]:
    """Make a row for each range whose search was not cut short."""
    return [_row(name, record) for name, record in records.items() if not record.tally().untested]


def _row(name: str, record: Record) -> InRange:
    job, tally, speed = record.job, record.tally(), RANGES[name][2]
    largest = abs(float(worst.error[0])) if (worst := tally.worst()) else None
    # Further out, times go with the geocentric angle and an ellipticity correction.
    seconds = None if largest is None or name == "teleseismic" else largest / speed
    low_km, high_km = job.space.domain.distances
    return InRange(
        method=job.subject.method.name,
        range=name,
        low_km=low_km,
        high_km=high_km,
        p_speed_km_s=speed,
        pairs=tally.pairs,
        no_answer=tally.no_answer,
        max_km=largest,
        rms_km=breakdown.rms(tally),
        max_p_time_s=seconds,
    )
