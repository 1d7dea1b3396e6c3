"""A saved report against a new run of the same request: what has moved, and whose doing it is."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

from epiref.errors import EpirefError, summarise
from epiref.plugins.signature import NO_SUCH_ITEM
from epiref.search.grading import FINEST_DEG
from epiref.search.job import REVISION
from epiref.verdicts.audit import SCHEMA, Report
from epiref.verdicts.drift import Drift, Json, drifts, label_of
from epiref.verdicts.plan import ItemInDoubt
from epiref.verdicts.request import Request

_BETTER_SEARCH = (
    "the search now has short lines everywhere, tries both styles of call, and counts every answer"
)
# The extremes that the first release stored, but left out of its checks.
_NOT_COMPARED_THEN = re.compile(r"(max|max_km|max_relative|_lat_deg)$|^range |^largest \w")


@dataclass(frozen=True)
class Checked:
    report: Report
    drift: tuple[Drift, ...]
    corrections: tuple[Drift, ...]  # differences that come from a change of ours
    faults: tuple[str, ...]  # failed cases and changed claims, which no baseline can excuse


def schema_text() -> str:
    return files("epiref").joinpath("report.schema.json").read_text(encoding="utf-8")


def read_baseline(path: Path) -> tuple[Json, Request]:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        stored = json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise EpirefError(f"{path} is not a JSON report: {summarise(error)}") from None
    if isinstance(stored, dict) and stored.get("schema", SCHEMA) != SCHEMA:
        raise EpirefError(f"{path} has schema {stored['schema']!r}; this release reads {SCHEMA}")
    if fault := best_match(Draft202012Validator(json.loads(schema_text())).iter_errors(stored)):
        raise EpirefError(
            f"{path} is not an epiref report: {fault.json_path}: {fault.message[-160:]}"
        )
    return stored, Request.from_json(stored["request"])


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
                reason=_mended(stored, report, d)
                if (d.finding, d.figure) in as_then
                else _BETTER_SEARCH,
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


def _far_worse(drift: Drift) -> bool:
    """Whether a largest error has grown beyond the luck of any search."""
    was, now = drift.baseline, drift.now
    sizes = isinstance(was, float) and isinstance(now, float) and now > 10 * was + 1e-3
    return sizes and ("by_distance" in drift.figure or "largest" in drift.figure)


def _mended(stored: Json, report: Report, drift: Drift) -> str | None:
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
        return _BETTER_SEARCH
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
