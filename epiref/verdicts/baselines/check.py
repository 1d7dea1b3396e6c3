"""Has the code changed? A saved report, compared with a new run of the same request.

The answers on the panel are compared, and the answer at each stored pair, the statistics of fixed
pairs, and the verdicts. What two searches happened to find fails no check.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import asdict, dataclass, replace

from epiref.earth.domain import GLOBE
from epiref.errors import EpirefError
from epiref.evidence.calling.hint import WronglyCalled
from epiref.evidence.last_bit import SINGLE
from epiref.evidence.results import Failure
from epiref.search.effort import OLDEST_PANEL_VERSION
from epiref.search.job import Job
from epiref.verdicts.baselines.direction import Overall, overall_direction, with_direction
from epiref.verdicts.baselines.drift import (
    TOLERANCE_KM,
    Change,
    Drift,
    Json,
    Topic,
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
from epiref.verdicts.baselines.panel import (
    ANSWER_TOLERANCE_KM,
    PanelComparison,
    PanelCoverage,
    compare_panel,
)
from epiref.verdicts.baselines.rounding import Rounding
from epiref.verdicts.baselines.sizes import measure_change
from epiref.verdicts.baselines.stored_maxima import compare_stored_maxima
from epiref.verdicts.baselines.stored_pairs import Replays
from epiref.verdicts.baselines.sums import PanelSums, read_fingerprints
from epiref.verdicts.compare import compared_methods, on_whole_range
from epiref.verdicts.plan import able_built_in, all_built_in, make_job
from epiref.verdicts.report_data import Report
from epiref.verdicts.request import Request

# These properties may turn on the last bit, even in double precision.
_COMPARING_TWO_ANSWERS = ("zero-at-same-point", "symmetric", "longitude-shift", "hemisphere-mirror")


@dataclass(frozen=True)
class Checked:
    """A new report, and how it differs from the baseline."""

    report: Report
    drift: tuple[Change, ...]
    corrections: tuple[Change, ...]  # differences that come from a change in epiref
    failures: tuple[Failure, ...]  # failed cases and changed claims, which no baseline excuses
    coverage: tuple[PanelCoverage, ...]
    answers_moved: bool  # otherwise any drift is in verdicts alone
    has_fingerprint: bool
    lacks_cells: bool  # it is of code in single precision, and from release 0.3.0
    tolerance_km: float | None  # as the user gave it

    @property
    def direction(self) -> Overall | None:
        """Which way the code has gone on the whole, or None if nothing has moved."""
        return overall_direction(self.drift)


def check(
    stored: Json, run: Callable[[Request], Report], tolerance_km: float | None = None
) -> Checked:
    """Rerun a baseline's request with `run`, and compare the new report with the stored one."""
    request = Request.from_json(stored["request"])
    request = replace(request, revision=max(request.revision, OLDEST_PANEL_VERSION))
    try:
        report = run(request)
    except WronglyCalled as error:
        raise EpirefError(
            f"{error} `check` calls the code as the baseline says, and takes no such flags. If its "
            "arguments or results have changed, make a new baseline with `epiref audit`."
        ) from None
    old, new = findings_by_label(stored), findings_by_label(asdict(report))
    jobs = _jobs_for_replays(request, {old[label]["method"] for label in old if label in new})
    replays = {
        label: Replays(jobs[old[label]["method"]], old[label]) for label in old if label in new
    }
    if missed := [pair for label in replays for pair in replays[label].missed_breaches(new[label])]:
        report = run(replace(request, known_breaches=(*request.known_breaches, *missed)))
    now = asdict(report)
    new = findings_by_label(now)

    changes: list[Change] = []
    coverage: list[PanelCoverage] = []
    for label in dict.fromkeys([*old, *new]):
        if label in replays:
            found, covered = _compare_finding(
                label, old[label], new[label], replays[label], tolerance_km, stored["request"]
            )
            changes += (_with_reason(change, stored, now, label) for change in found)
            coverage += covered
        else:
            presence = Drift(label, "present", label in old, label in new)
            change = Change("answer", None, Topic("setting", "present"), presence)
            changes.append(_with_reason(change, stored, now))
    figures = report_figures(stored), report_figures(now)
    for change in compare_figures("the report", *figures, _for_figures(tolerance_km)):
        changes.append(_with_reason(change, stored, now))

    changes = list(map(with_direction, changes))
    drift = [change for change in changes if not change.drift.reason]
    fingerprints = [each for finding in old.values() for each in finding.get("fingerprints", ())]
    return Checked(
        report=report,
        drift=tuple(drift),
        corrections=tuple(change for change in changes if change.drift.reason),
        failures=tuple(each for each in report.failures if each.kind in ("case", "changed")),
        coverage=tuple(coverage),
        answers_moved=any(change.part in ("answer", "statistic") for change in drift),
        has_fingerprint=all(finding.get("fingerprints") for finding in old.values()),
        lacks_cells=any(each["single_precision"] and "cells" not in each for each in fingerprints),
        tolerance_km=tolerance_km,
    )


def _jobs_for_replays(request: Request, names: Container[str]) -> dict[str, Job]:
    """Prepare the methods of these names again, so that stored pairs can be put to them."""
    if request.bands_km:
        methods, request = compared_methods(request), on_whole_range(request)
    elif request.network:
        methods = request.named_methods() or all_built_in()
    else:
        methods = request.named_methods() or able_built_in(request)
    jobs = {}
    for method in methods:
        if method.name in names:
            valid = (request.domain or GLOBE).overlap(method.domain) or GLOBE
            jobs[method.name] = make_job(method, request, valid)
    return jobs


def _for_figures(tolerance_km: float | None) -> float:
    return TOLERANCE_KM if tolerance_km is None else tolerance_km


def _compare_finding(
    label: str, old: Json, new: Json, replays: Replays, tolerance_km: float | None, request: Json
) -> tuple[list[Change], list[PanelCoverage]]:
    """Compare one finding with the stored one: its panel, its stored pairs, and its figures."""
    for_figures_km = _for_figures(tolerance_km)
    for_answers_km = ANSWER_TOLERANCE_KM if tolerance_km is None else tolerance_km
    old_panels = {(each.quantity, each.other_style): each for each in read_fingerprints(old)}
    changes: list[Change] = []
    coverage = []
    new_rounding: dict[str, Rounding] = {}  # by the name of each quantity that has it
    changed: dict[str, list[PanelComparison]] = {}  # by quantity, one for each style of call
    for panel in read_fingerprints(new):
        quantity = panel.quantity.name
        old_panel = old_panels.get((panel.quantity, panel.other_style))
        if old_panel is None:
            if old_panels:
                coverage.append(_not_compared(label, panel))
            else:  # nothing tells whether the arithmetic is as it was
                new_rounding[quantity] = Rounding.of_any_formula(panel)
            continue
        tolerance = tolerance_for(quantity, for_answers_km)
        found = compare_panel(label, old_panel, panel, tolerance)
        if found.new_rounding:
            new_rounding[quantity] = found.new_rounding
        where = _add_further_fault(found, old_panel, old, new, tolerance)
        coverage.append(replace(found.coverage, answers="changed") if where else found.coverage)
        if not where:
            continue
        if quantity not in changed:
            figure = f"the {replays.job.name_of(panel.quantity)} on the panel"
            drift = Drift(label, figure, "as stored", "changed", where=where)
            changes.append(Change("answer", quantity, Topic("fingerprint"), drift))
        changed.setdefault(quantity, []).append(found)
    for quantity, panels in changed.items():
        changes += measure_change(label, quantity, panels, old, new, replays, for_figures_km)

    figures = list(finding_figures(old))
    if old_panels:
        figures = list(_figures_beyond_rounding(figures, old, new, new_rounding, request))
    else:
        changes += compare_stored_maxima(label, old, new, for_figures_km, request["revision"])
    changes += replays.changes(label, new, for_figures_km, new_rounding)
    for change in compare_figures(label, figures, finding_figures(new), for_figures_km):
        changes.append(_with_counterexample(change, new))
    return changes, coverage


def _not_compared(label: str, panel: PanelSums) -> PanelCoverage:
    """The coverage of a quantity, or a style of call, that the baseline has no fingerprint of."""
    return PanelCoverage(
        finding=label,
        quantity=panel.quantity.name,
        other_style=panel.other_style,
        answers="same",
        pairs=panel.pairs + panel.untested,
        left_out=panel.untested,
        unmatched=panel.pairs,
        unsteady=0,
        sensitivity=(),
    )


def _part_on(finding: Json, quantity: str | None) -> Json:
    """The part of a finding that is about a quantity: itself, or an item of its `quantities`."""
    parts = (finding, *finding["quantities"])
    return next((part for part in parts if part.get("quantity") == quantity), {})


def _add_further_fault(
    found: PanelComparison, panel: PanelSums, old: Json, new: Json, tolerance: float
) -> str | None:
    """Say where the answers have changed, with any error in one place that is new to the audit.

    An audit separates such an error from rounding. That places a change more closely than cells
    can. It also stands in for what a fingerprint of 0.3.0 lacks: cells, or most of its pairs.
    """
    in_single = found.new_rounding is not None and found.new_rounding.last_bit == SINGLE
    mostly_unmatched = 2 * found.coverage.unmatched > found.coverage.pairs
    if not (mostly_unmatched or (in_single and (found.where or not panel.has_cells))):
        return found.where

    def local_errors(finding: Json) -> list[str]:
        part = _part_on(finding, panel.quantity.name)
        places = (cause for cause in part.get("causes", ()) if cause["kind"] == "place")
        sentences = [cause["text"] for cause in places if cause["size"] > tolerance]
        if mostly_unmatched:
            gross = (fault for fault in part.get("faults", ()) if fault["kind"] == "gross")
            sentences += [fault["sentence"] for fault in gross]
        return sentences

    new_errors = local_errors(new)
    if local_errors(old) or not new_errors:
        return found.where
    where = found.where or "as far as the baseline tells, which records no error in one place"
    return f"{where}. {new_errors[0].removesuffix('.')}"


def _figures_beyond_rounding(
    figures: list[Figure],
    old: Json,
    new: Json,
    new_rounding: Mapping[str, Rounding],
    request: Json,
) -> Iterator[Figure]:
    """Yield the figures that new rounding alone cannot move. The fingerprint guards the rest."""
    properties = (*old["properties"], *new["properties"])
    by_rounding = {each["name"] for each in properties if each.get("only_rounding")}
    for figure in figures:
        rounding = new_rounding.get(figure.quantity or new["quantity"])
        if figure.topic.kind == "property" and new_rounding:
            name = figure.topic.name
            may_turn = name in _COMPARING_TWO_ANSWERS or name in by_rounding
            if not may_turn or {name, "all"} & set(request["require"]):
                yield figure
        elif (
            figure.part != "statistic"
            or not rounding
            or rounding.last_bit != SINGLE
            or figure.slack is None
        ):
            yield figure
        elif figure.topic.kind == "bias":  # in which most of the rounding cancels
            blocks = read_fingerprints(new)[0].blocks
            fullest = max(blocks, key=lambda block: (not block.hard, blocks[block].pairs))
            yield figure._replace(slack=rounding.limit(fullest, None) / 2)


def _with_counterexample(change: Change, new: Json) -> Change:
    """Give a newly refuted bound, or newly missing answers, the replay line of such a pair."""
    part = _part_on(new, change.quantity)
    if change.drift.now == "refuted":
        pair = part["faults"][0]["example"] if part["faults"] else part["worst"] or {}
    elif change.topic.kind == "any missing" and change.drift.now:
        pair = part["unanswered"] or {}
    else:
        return change
    return change._replace(drift=replace(change.drift, replay=pair.get("replay")))


def _with_reason(change: Change, stored: Json, now: Json, label: str | None = None) -> Change:
    """Give a change its reason, if epiref caused it. `label` names the finding that it is in."""
    for outdated in find_outdated(stored, now, label):
        if outdated.covers(change):
            return change._replace(drift=replace(change.drift, reason=outdated.reason))
    return change
