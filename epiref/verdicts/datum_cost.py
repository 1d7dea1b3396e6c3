"""The cost in Japan of mixing the Tokyo Datum with JGD2000, as a method with a budget.

The true positions are on JGD2000. The mistake is to take an old catalogue's epicentre, still on the
Tokyo Datum, with a list of stations that has been converted.
"""

from dataclasses import dataclass, replace

from epiref.earth import datum, reference
from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import BESSEL, GRS80
from epiref.earth.pairs import Floats, Pairs
from epiref.evidence.breakdown import rms
from epiref.evidence.budget import budget, find_budget_pairs
from epiref.evidence.results import Cause
from epiref.plugins.method import Method, Stage
from epiref.plugins.signature import Calling
from epiref.search.effort import QUICK
from epiref.search.quick import quick_search
from epiref.verdicts.plan import make_job
from epiref.verdicts.request import Request

JAPAN = Domain(max_distance_km=1000, region=(129, 146, 31, 46))


def _both_on_tokyo_datum(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Pairs:
    return Pairs(*datum.to_tokyo(lat1, lon1), *datum.to_tokyo(lat2, lon2))


def _tokyo_on_bessel_km(*pair: Floats) -> Floats:
    return reference.inverse(BESSEL, _both_on_tokyo_datum(*pair)).distance_km


def _tokyo_on_grs80_km(*pair: Floats) -> Floats:
    return reference.inverse(GRS80, _both_on_tokyo_datum(*pair)).distance_km


def _mixed_datums_km(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return reference.inverse(GRS80, Pairs(*datum.to_tokyo(lat1, lon1), lat2, lon2)).distance_km


MIXED_DATUMS = Method(
    name="mixed datums",
    function=_mixed_datums_km,
    ellipsoid=GRS80,
    domain=JAPAN,
    stages=(
        Stage("both points on the Tokyo Datum, with its own ellipsoid", _tokyo_on_bessel_km),
        Stage("those coordinates taken to be on GRS80", _tokyo_on_grs80_km),
        Stage("the station converted, but not the epicentre"),
    ),
    calling=Calling(call="arrays"),
    built_in=True,
)


@dataclass(frozen=True)
class DatumBudget:
    domain: str
    transformation: str
    pairs: int
    max_km: float
    rms_km: float | None
    budget: tuple[Cause, ...]


def datum_budget(seed: int) -> DatumBudget:
    """Search for the largest error of mixed datums, and split it by cause."""
    job = make_job(MIXED_DATUMS, Request(seed=seed), JAPAN)
    record = quick_search(replace(job, effort=replace(QUICK, checks=512)))
    pairs, tally = find_budget_pairs(record), record.tally()
    worst = tally.worst()
    assert worst is not None  # the shift has an answer everywhere
    largest = abs(float(worst.error[0]))
    causes = tuple(cause for cause in budget(record, pairs, worst) if cause.cause != "rounding")
    return DatumBudget(str(JAPAN), datum.THREE_PARAMETERS, tally.pairs, largest, rms(tally), causes)
