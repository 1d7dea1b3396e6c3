"""The built-in formulas that would keep a bound which the code under audit has broken."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from epiref.evidence.results import Alternative
from epiref.plugins import registry
from epiref.plugins.quantities import DISTANCE
from epiref.running.probing import prepare
from epiref.sampling.fair import probes
from epiref.search.effort import QUICK
from epiref.search.job import Job
from epiref.search.quick import quick_search

# By the arithmetic that each takes. Forms with tables or an old ellipsoid are no advice.
SIMPLEST_FIRST = ("haversine", "hypo71", "hubeny", "geocentric", "hypodd", "andoyer", "vincenty")
_MOST = 3
_MARGIN = 0.97  # of the bound, since this search is lighter than an audit's
_EFFORT = replace(QUICK, samples=8192, hard=16_384, starts=8)


def alternatives(job: Job) -> tuple[Alternative, ...]:
    """The simplest few, each judged on the job's own domain and ellipsoid."""
    return tuple(islice(_keeping(job), _MOST))


def _keeping(job: Job) -> Iterator[Alternative]:
    assert job.bound is not None
    for name in (*SIMPLEST_FIRST, "karney"):
        method = registry.named(name).against(job.space.ellipsoid)
        if name == job.subject.method.name:
            continue
        subject = prepare(method, probes(job.space).pairs)
        for effort in (replace(QUICK, rounds=0), _EFFORT):  # most fall at the first
            trial = replace(job, subject=subject, effort=effort, bounds={DISTANCE: job.bound})
            tally = quick_search(trial).tally()
            tightest = tally.tightest(job.bound)
            if tally.no_answer or not tightest or tightest.ratio(job.bound)[0] > _MARGIN:
                break
        else:
            yield Alternative(name, float(tally.by_distance.largest.max()))
