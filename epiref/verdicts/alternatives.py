"""The built-in formulas that would keep a bound which the code under audit has broken."""

from dataclasses import replace

from epiref.evidence.results import Alternative
from epiref.plugins import registry
from epiref.plugins.bounds import Bound
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE
from epiref.plugins.snippets import METHODS_WITH_CODE
from epiref.running.probing import prepare
from epiref.sampling.fair import probes
from epiref.search.effort import QUICK
from epiref.search.job import Job
from epiref.search.quick import quick_search

# Ordered by the arithmetic that each takes. Forms with tables or an old ellipsoid are not advised.
SIMPLEST_FIRST = ("haversine", "hypo71", "hubeny", "geocentric", "hypodd", "andoyer", "vincenty")
_MOST_ADVISED = 3
_SHARE_OF_BOUND = 0.97  # that a formula may reach, since this search is lighter than an audit's


def alternatives(job: Job) -> tuple[Alternative, ...]:
    """Find the simplest few formulas that keep the job's bound, on its domain and ellipsoid.

    If `epiref methods` can print none of them as code, the simplest that it can print is added.
    """
    assert job.bound is not None
    found: list[Alternative] = []
    for name in (*SIMPLEST_FIRST, "karney"):
        is_first_with_code = name in METHODS_WITH_CODE and not any(
            each.method in METHODS_WITH_CODE for each in found
        )
        is_wanted = len(found) < _MOST_ADVISED or is_first_with_code
        if name == job.subject.method.name or not is_wanted:
            continue
        method = registry.named(name).against(job.space.ellipsoid)
        worst_km = _worst_error_within(job.bound, method, job)
        if worst_km is not None:
            found.append(Alternative(name, worst_km))
    return tuple(found)


def _worst_error_within(bound: Bound, method: Method, job: Job) -> float | None:
    """A method's worst error in km on the job's domain, or None if it does not keep the bound."""
    subject = prepare(method, probes(job.space).pairs)
    first_look = replace(QUICK, rounds=0)  # which is enough to rule out most formulas
    for effort in (first_look, job.effort.for_advice()):
        trial = replace(job, subject=subject, effort=effort, bounds={DISTANCE: bound})
        tally = quick_search(trial).tally()
        tightest = tally.tightest(bound)
        if tally.no_answer or not tightest or tightest.ratio(bound)[0] > _SHARE_OF_BOUND:
            return None
    return float(tally.by_distance.largest.max())
