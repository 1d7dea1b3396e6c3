"""Has the code changed? A saved report, set against a new run of the same request.

It compares the answers on the panel, the answer at each stored pair, the statistics of fixed
pairs, and the verdicts. It never compares what two searches happened to find.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace

from epiref.earth.domain import GLOBE
from epiref.evidence.results import Failure
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import QUANTITIES
from epiref.search.effort import PANEL_VERSION
from epiref.search.grading import Graded
from epiref.search.job import Job, KnownPair
from epiref.verdicts.baselines import figures, panel, stored_pairs
from epiref.verdicts.baselines.drift import (
    SHARE,
    TOLERANCE_KM,
    Change,
    Drift,
    Json,
    findings_of,
    in_unit_of,
)
from epiref.verdicts.baselines.migrations import outdated
from epiref.verdicts.baselines.rounding import SINGLE
from epiref.verdicts.plan import able_built_in, make_job
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


@dataclass(frozen=True)
class Checked:
    report: Report
    drift: tuple[Drift, ...]
    corrections: tuple[Drift, ...]  # differences that come from a change of ours
    failures: tuple[Failure, ...]  # failed cases and changed claims, which no baseline excuses
    answers_moved: bool  # or else any drift is in verdicts alone
    has_fingerprint: bool
    uncompared_pairs: int  # of the panel


@dataclass(frozen=True)
class _Replayed:
    """One finding of the baseline, and what the code now gives at each of its pairs."""

    finding: Json
    job: Job
    answers: dict[stored_pairs.StoredPair, Graded]


def check(
    stored: Json, run: Callable[[Request], Report], tolerance_km: float | None = None
) -> Checked:
    request = replace(Request.from_json(stored["request"]), revision=PANEL_VERSION)
    report = run(request)
    replays = _replays(stored, request)
    if missed := _missed_breaches(replays, asdict(report)):
        report = run(replace(request, known_breaches=(*request.known_breaches, *missed)))
    now = asdict(report)
    old, new = findings_of(stored), findings_of(now)
    found = list(_differences(stored, now, replays, tolerance_km))
    drift = [each for each in found if not each.drift.reason]
    return Checked(
        report=report,
        drift=tuple(each.drift for each in drift),
        corrections=tuple(each.drift for each in found if each.drift.reason),
        failures=tuple(x for x in report.failures if x.kind in ("case", "changed")),
        answers_moved=any(each.part in ("answer", "statistic") for each in drift),
        has_fingerprint=all("fingerprints" in finding for finding in old.values()),
        uncompared_pairs=sum(panel.uncompared_pairs(old[x], new[x]) for x in old if x in new),
    )


def _replays(stored: Json, request: Request) -> dict[str, _Replayed]:
    methods = {m.name: m for m in request.named_methods() or able_built_in(request)}
    replays = {}
    for label, finding in findings_of(stored).items():
        if finding["method"] in methods:
            job = make_job(methods[finding["method"]], request, request.domain or GLOBE)
            pairs = stored_pairs.stored_pairs(finding)
            given = (pair for pair in pairs if QUANTITIES[pair.known.quantity] in job.quantities)
            answers = {pair: stored_pairs.replayed(job, pair.known) for pair in given}
            replays[label] = _Replayed(finding, job, answers)
    return replays


def _missed_breaches(replays: dict[str, _Replayed], now: Json) -> list[KnownPair]:
    """The stored pairs that still break a bound which this run's search found unbroken."""
    missed = []
    for label, finding in findings_of(now).items():
        unbroken = _unbroken_bounds(finding)
        for pair, graded in replays[label].answers.items() if label in replays else ():
            bound = unbroken.get(pair.known.quantity)
            if bound and graded.breaks(bound)[0]:
                missed.append(pair.known)
    return missed


def _unbroken_bounds(finding: Json) -> dict[str, Bound]:
    own = {**finding, "bound": finding["bound_km"]}
    return {
        part["quantity"]: Bound(part["bound"], part["bound_relative"] or 0.0)
        for part in (own, *finding["quantities"])
        if part["bound"] and part["verdict"] != "refuted"
    }


def _differences(
    stored: Json, now: Json, replays: dict[str, _Replayed], tolerance_km: float | None
) -> Iterator[Change]:
    """Each has a reason if a change of ours accounts for it."""
    old, new = findings_of(stored), findings_of(now)
    hard_alone = stored["request"]["revision"] < 2  # its panel had no short lines, and one style
    for label in dict.fromkeys([*old, *new]):
        if label in replays and label in new:
            found = _in_finding(label, replays[label], new[label], tolerance_km, hard_alone)
            yield from (_with_reason(each, old[label], stored, now) for each in found)
        else:
            drift = Drift(label, "present", label in old, label in new)
            yield _with_reason(Change("answer", None, drift), None, stored, now)
    both = (figures.of_report(stored), figures.of_report(now))
    allowed_km = TOLERANCE_KM if tolerance_km is None else tolerance_km
    for each in figures.differences("the report", *both, allowed_km):
        yield _with_reason(each, None, stored, now)


def _in_finding(
    label: str, replayed: _Replayed, new: Json, asked_km: float | None, hard_alone: bool
) -> Iterator[Change]:
    old, job = replayed.finding, replayed.job
    tolerance_km = TOLERANCE_KM if asked_km is None else asked_km
    last_bit = panel.changed_last_bit(old, new)
    stored = list(figures.of_finding(old))
    if "fingerprints" in old:
        each_answer_km = panel.TOLERANCE_KM if asked_km is None else asked_km
        yield from panel.changed_answers(label, old, new, each_answer_km, job.name_of)
        stored = list(_beyond_rounding(stored, new, last_bit, bool(job.required)))
    else:
        yield from panel.beyond_stored_maxima(label, old, new, tolerance_km, hard_alone)
    yield from _at_stored_pairs(label, replayed, tolerance_km, last_bit)
    for found in figures.differences(label, stored, figures.of_finding(new), tolerance_km):
        yield _with_counterexample(found, new)


def _beyond_rounding(
    stored: list[figures.StoredFigure], new: Json, last_bit: float, properties_required: bool
) -> Iterator[figures.StoredFigure]:
    """Less the figures that new rounding alone can move, which are left to the fingerprint."""
    for figure in stored:
        if figure.part == "symmetry" and last_bit and not properties_required:
            continue
        if figure.part != "statistic" or last_bit != SINGLE:
            yield figure
        elif figure.name == "bias_km":  # in which most of the rounding cancels
            yield figure._replace(room=panel.typical_rounding_km(new) / 2)


def _at_stored_pairs(
    label: str, replayed: _Replayed, tolerance_km: float, last_bit: float
) -> Iterator[Change]:
    for pair, now in replayed.answers.items():
        quantity = pair.known.quantity
        allowed = in_unit_of(quantity, tolerance_km) + SHARE * abs(pair.error or 0)
        if stored_pairs.has_moved(replayed.job, pair, now, allowed, last_bit):
            error = float(now.error[0]) if now.answered().size else None
            drift = Drift(label, pair.name, pair.error, error, allowed, pair.replay)
            yield Change("answer", quantity, drift)


def _with_counterexample(found: Change, new: Json) -> Change:
    """A verdict that has turned to refuted comes with the pair that shows why."""
    if found.drift.now != "refuted":
        return found
    part = next(x for x in (new, *new["quantities"]) if x["quantity"] == found.quantity)
    pair = part["faults"][0]["example"] if part["faults"] else part["worst"] or {}
    return found._replace(drift=replace(found.drift, replay=pair.get("replay")))


def _with_reason(found: Change, finding: Json | None, stored: Json, now: Json) -> Change:
    """`finding` is the stored one that the change is in, if any."""
    for each in outdated(stored, now, finding):
        if each.covers(found):
            return found._replace(drift=replace(found.drift, reason=each.reason))
    return found
