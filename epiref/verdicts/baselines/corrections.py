"""The changes of ours since the first release that can move a figure of its baselines."""

import re

from epiref.search.grading import FINEST_DEG
from epiref.verdicts.baselines.drift import label_of
from epiref.verdicts.baselines.judge import Drift, Json
from epiref.verdicts.report_data import Report

BETTER_SEARCH = (
    "the search now has short lines everywhere, spreads large samples more evenly, tries both "
    "styles of call, and counts every answer"
)
# The extremes that the first release stored, but left out of its checks.
_NOT_COMPARED_THEN = re.compile(r"(max|max_km|max_relative|_lat_deg)$|^range |^largest \w")


def _far_worse(drift: Drift) -> bool:
    """Whether a largest error has grown beyond the luck of any search."""
    was, now = drift.baseline, drift.now
    sizes = isinstance(was, float) and isinstance(now, float) and now > 10 * was + 1e-3
    return sizes and ("by_distance" in drift.figure or "largest" in drift.figure)


def mended(stored: Json, report: Report, drift: Drift) -> str | None:
    """The fault of the first release that explains a difference, if one does."""
    findings = {label_of(f): f for f in (*stored["findings"], *stored["survey"])}
    old, figure = findings.get(drift.finding), drift.figure
    if drift.finding == "sac" or figure.startswith(("comparison sac ", "case sac-")):
        return "sac now swaps the ends where the station is not north of the equator, as SAC does"
    if figure == "property azimuth-range: holds" and drift.now:
        return "azimuths from −180° to 180° are a convention, and no fault"
    if figure == "property scalar-equals-array: present":
        return "code is now called only in the styles that it takes, or in the one that is named"
    recounted = (x for x in getattr(report, "files", ()) if x.repeats)
    about_pairs = "worst pair" in figure or "verdict" in figure
    if not about_pairs and any(x.count + x.repeats == stored.get(x.holds) for x in recounted):
        return "a site that a file lists again and again now counts once"
    if _NOT_COMPARED_THEN.search(figure) and not _far_worse(drift):
        return BETTER_SEARCH
    if old is None:
        return None
    for side in old["quantities"]:
        if side["quantity"] not in figure.replace(":", "").split() or side["unit"] != "deg":
            continue
        if side["quantity"] == "back-azimuth" and side["percentiles"].get("p50", 0) > 177:
            return "the forward azimuth at point 2 is a convention, and no fault"
        if drift.now == "confirmed" and abs((side["worst"] or {}).get("error", 1)) < FINEST_DEG:
            return "an error that the reference cannot resolve is no longer held against the code"
    cut_short = old["untested"] or any("cut short" in text for text in old["diagnosis"])
    if cut_short and "worst pair" not in figure and drift.now != "confirmed":
        return "the search now goes on past a hang or a crash"
    pairs = [old[key] for key in ("worst", "unanswered") if old[key]]
    coordinates = (pair[key] for pair in pairs for key in ("lat1", "lon1", "lat2", "lon2"))
    if stored["request"]["program"] and any("e" in repr(x) for x in coordinates):
        return "a program now gets plain decimals, where it was given an exponent"
    return None
