"""Has the code changed? A saved report, set against a new run of the same request.

It compares the answers on the panel, the answer at each stored pair, the statistics of fixed
pairs, and the verdicts. It never compares what two searches happened to find.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace

from epiref.earth.domain import GLOBE
from epiref.evidence.last_bit import SINGLE
from epiref.evidence.results import Failure
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import QUANTITIES
from epiref.search.effort import PANEL_VERSION
from epiref.search.grading import Graded
from epiref.search.job import Job, KnownPair
from epiref.verdicts.baselines import panel, stored_pairs
from epiref.verdicts.baselines.drift import (
    RELATIVE_TOLERANCE,
    TOLERANCE_KM,
    Change,
    Drift,
    Json,
    findings_by_label,
    tolerance_for,
)
from epiref.verdicts.baselines.figures import (
    Figure,
    compare_figures,
    finding_figures,
    report_figures,
)
from epiref.verdicts.baselines.migrations import find_outdated
from epiref.verdicts.plan import able_built_in, make_job
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request


@dataclass(frozen=True)
class Checked:
    """A new report, and how it differs from the baseline."""

    report: Report
    drift: tuple[Drift, ...]
    corrections: tuple[Drift, ...]  # differences that come from a change of ours
    failures: tuple[Failure, ...]  # failed cases and changed claims, which no baseline excuses
    answers_moved: bool  # otherwise any drift is in verdicts alone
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
    """Rerun a baseline's request with `run`, and compare the new report with the stored one."""
    request = replace(Request.from_json(stored["request"]), revision=PANEL_VERSION)
    report = run(request)
    replays = _replay_stored_pairs(stored, request)
    if missed := _missed_breaches(replays, asdict(report)):
        report = run(replace(request, known_breaches=(*request.known_breaches, *missed)))
    now = asdict(report)
    old, new = findings_by_label(stored), findings_by_label(now)
    found = list(_compare_reports(stored, now, replays, tolerance_km))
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


def _replay_stored_pairs(stored: Json, request: Request) -> dict[str, _Replayed]:
    """Ask the code again for each pair that the baseline shows."""
    methods = {m.name: m for m in request.named_methods() or able_built_in(request)}
    replays = {}
    for label, finding in findings_by_label(stored).items():
        if finding["method"] in methods:
            job = make_job(methods[finding["method"]], request, request.domain or GLOBE)
            pairs = stored_pairs.list_stored_pairs(finding)
            given = (pair for pair in pairs if QUANTITIES[pair.known.quantity] in job.quantities)
            answers = {pair: stored_pairs.replay(job, pair.known) for pair in given}
            replays[label] = _Replayed(finding, job, answers)
    return replays


def _missed_breaches(replays: dict[str, _Replayed], now: Json) -> list[KnownPair]:
    """The stored pairs that still break a bound which this run's search found unbroken."""
    missed = []
    for label, finding in findings_by_label(now).items():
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


def _compare_reports(
    stored: Json, now: Json, replays: dict[str, _Replayed], tolerance_km: float | None
) -> Iterator[Change]:
    """Yield every difference. One that a change in epiref accounts for has that as its reason."""
    old, new = findings_by_label(stored), findings_by_label(now)
    hard_alone = stored["request"]["revision"] < 2  # its panel had no short lines, and one style
    for label in dict.fromkeys([*old, *new]):
        if label in replays and label in new:
            found = _compare_finding(label, replays[label], new[label], tolerance_km, hard_alone)
            yield from (_with_reason(each, old[label], stored, now) for each in found)
        else:
            drift = Drift(label, "present", label in old, label in new)
            yield _with_reason(Change("answer", None, drift), None, stored, now)
    both = (report_figures(stored), report_figures(now))
    allowed_km = TOLERANCE_KM if tolerance_km is None else tolerance_km
    for each in compare_figures("the report", *both, allowed_km):
        yield _with_reason(each, None, stored, now)


def _compare_finding(
    label: str, replayed: _Replayed, new: Json, asked_km: float | None, hard_alone: bool
) -> Iterator[Change]:
    old, job = replayed.finding, replayed.job
    tolerance_km = TOLERANCE_KM if asked_km is None else asked_km
    last_bit = panel.changed_last_bit(old, new)
    stored = list(finding_figures(old))
    if "fingerprints" in old:
        each_answer_km = panel.TOLERANCE_KM if asked_km is None else asked_km
        yield from panel.compare_fingerprints(label, old, new, each_answer_km, job.name_of)
        stored = list(_figures_beyond_rounding(stored, new, last_bit, bool(job.required)))
    else:
        yield from panel.compare_stored_maxima(label, old, new, tolerance_km, hard_alone)
    yield from _compare_stored_pairs(label, replayed, tolerance_km, last_bit)
    for found in compare_figures(label, stored, finding_figures(new), tolerance_km):
        yield _with_counterexample(found, new)


def _figures_beyond_rounding(
    stored: list[Figure], new: Json, last_bit: float, properties_required: bool
) -> Iterator[Figure]:
    """Yield the figures that new rounding alone cannot move. The fingerprint guards the rest."""
    for figure in stored:
        if figure.part == "symmetry" and last_bit and not properties_required:
            continue
        if figure.part != "statistic" or last_bit != SINGLE:
            yield figure
        elif figure.name == "bias_km":  # in which most of the rounding cancels
            yield figure._replace(slack=panel.typical_rounding_km(new) / 2)


def _compare_stored_pairs(
    label: str, replayed: _Replayed, tolerance_km: float, last_bit: float
) -> Iterator[Change]:
    for pair, now in replayed.answers.items():
        quantity = pair.known.quantity
        allowed = tolerance_for(quantity, tolerance_km) + RELATIVE_TOLERANCE * abs(pair.error or 0)
        if stored_pairs.has_moved(replayed.job, pair, now, allowed, last_bit):
            error = float(now.error[0]) if now.answered().size else None
            drift = Drift(label, pair.name, pair.error, error, allowed, pair.replay)
            yield Change("answer", quantity, drift)


def _with_counterexample(found: Change, new: Json) -> Change:
    """Give a verdict that has turned to refuted the replay line of a pair that shows why."""
    if found.drift.now != "refuted":
        return found
    part = next(x for x in (new, *new["quantities"]) if x["quantity"] == found.quantity)
    pair = part["faults"][0]["example"] if part["faults"] else part["worst"] or {}
    return found._replace(drift=replace(found.drift, replay=pair.get("replay")))


def _with_reason(found: Change, finding: Json | None, stored: Json, now: Json) -> Change:
    """Give a change its reason, if epiref caused it. `finding` is the stored one that it is in."""
    for each in find_outdated(stored, now, finding):
        if each.covers(found):
            return found._replace(drift=replace(found.drift, reason=each.reason))
    return found
