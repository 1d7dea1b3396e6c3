"""A saved report against a new run of the same request: what has moved, and whose doing it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from epiref.errors import EpirefError
from epiref.plugins.signature import NO_SUCH_ITEM
from epiref.search.job import REVISION
from epiref.verdicts.baselines.corrections import BETTER_SEARCH, mended
from epiref.verdicts.baselines.drift import drifts
from epiref.verdicts.baselines.judge import Drift, Json
from epiref.verdicts.plan import ItemInDoubt
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


@dataclass(frozen=True)
class Checked:
    report: Report
    drift: tuple[Drift, ...]
    corrections: tuple[Drift, ...]  # differences that come from a change of ours
    faults: tuple[str, ...]  # failed cases and changed claims, which no baseline can excuse


def check(
    stored: Json, request: Request, run: Callable[[Request], Report], tolerance_km: float
) -> Checked:
    """Run the request again, and compare.

    If an earlier search made the baseline and anything differs, that search is run too. What it
    reproduces was changed by us, and not by the user.
    """
    if request.revision > REVISION:
        raise EpirefError("the baseline was made by a later release of epiref; upgrade to check it")
    doubts: tuple[Drift, ...] = ()
    try:
        report = judged = run(replace(request, revision=REVISION))
    except ItemInDoubt as doubt:
        if request.revision == REVISION:
            raise
        # The first release passed over such an item, and its baselines must go on passing.
        calling = replace(request.calling, pick_back_azimuth=NO_SUCH_ITEM)
        request, reason = replace(request, calling=calling), f"an audit now asks: {doubt}"
        report = judged = run(replace(request, revision=REVISION))
        doubts = (Drift("the request", "pick_back_azimuth", None, NO_SUCH_ITEM, reason=reason),)
    found = drifts(stored, report, tolerance_km)
    if request.revision < REVISION and found:
        judged = run(request)
        as_then = {(d.finding, d.figure) for d in drifts(stored, judged, tolerance_km)}
        found = tuple(
            replace(
                d,
                reason=mended(stored, report, d)
                if (d.finding, d.figure) in as_then
                else BETTER_SEARCH,
            )
            for d in found
        )
    failed = [case.id for case in report.cases if not case.passed]
    changed = [
        now.claim
        for now, then in zip(report.findings, judged.findings, strict=True)
        if now.claim and all(f.on_record not in (None, f.verdict) for f in (now, then))
    ]
    drift, corrections = (tuple(d for d in found if bool(d.reason) == x) for x in (False, True))
    return Checked(report, drift, corrections + doubts, (*failed, *changed))
