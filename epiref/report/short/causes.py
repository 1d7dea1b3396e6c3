"""The rows of the short answer's table: what is wrong, how much it costs, and how to mend it."""

from typing import NamedTuple

from epiref.evidence.results import Fault, Finding, NamedCause
from epiref.report.document import format_error
from epiref.report.view import ResultView, results_of

KEEPS_THE_BOUND = "No need: it is within the bound."
_SIZE_OF_FAULT = {"no answer": "no answer", "hang": "a hang"}
_NEGLIGIBLE_SHARE = 0.01  # of the largest step in a budget


class CauseRow(NamedTuple):
    cause: str
    size: str
    remedy: str


_UNSET_VALUE = CauseRow(
    "A result or a variable is not always set",
    "any size",
    "Set it on every path. Until then, it may be wrong in your program.",
)


def cause_rows(finding: Finding) -> list[CauseRow]:
    """List a finding's causes and faults, with those of a quantity that fails the run first.

    Those that need no mending come last. A cause or a remedy that several quantities share is
    listed for the first of them.
    """
    results = results_of(finding)
    main = results[0]
    results.sort(key=lambda result: result.verdict != "refuted")
    rows: list[CauseRow] = []
    if any(each.name == "sets-its-values" and not each.holds for each in finding.properties):
        rows.append(_UNSET_VALUE)
    kinds_seen: set[str] = set()
    for result in results:
        prefix = "" if result is main else f"{result.quantity.words.capitalize()}: "
        if result is main and (size_km := _main_part_unexplained_km(finding, main)):
            size = format_error(main.quantity, size_km, digits=3)
            rows.append(CauseRow("No known cause", size, "Mend the others, and audit again."))
        for cause in result.causes:
            is_repeat = cause.kind in kinds_seen and cause.kind != "place"
            if cause.method != finding.method and not (is_repeat and result.verdict != "refuted"):
                size = format_error(result.quantity, cause.size, digits=3)
                remedy = KEEPS_THE_BOUND if _is_harmless(cause, result, finding) else cause.remedy
                rows.append(CauseRow(prefix + cause.title, size, remedy))
        kinds_seen.update(cause.kind for cause in result.causes)
        for fault in result.faults:
            if fault.remedy and all(row.remedy != fault.remedy for row in rows):
                rows.append(
                    CauseRow(fault.sentence.removesuffix("."), _size(result, fault), fault.remedy)
                )
    return sorted(rows, key=lambda row: row.remedy == KEEPS_THE_BOUND)


def _main_part_unexplained_km(finding: Finding, main: ResultView) -> float | None:
    """The size of what the causes leave, if that is most of the worst error and has no remedy."""
    has_remedy = any(x.remedy and x.kind not in _SIZE_OF_FAULT for x in main.faults)
    if finding.built_in or not main.causes or has_remedy or main.verdict == "confirmed":
        return None
    rest = next((row for row in finding.budget if row.kind is None), None)
    return rest.max_km if rest and abs(rest.at_worst_km) > main.worst_size / 2 else None


def _is_harmless(cause: NamedCause, result: ResultView, finding: Finding) -> bool:
    """Whether a bound would be kept with this cause left as it is, once the others are mended."""
    if result.verdict == "confirmed":
        return True
    if result.verdict != "refuted":
        return False
    if all(fault.kind in _SIZE_OF_FAULT for fault in result.faults):
        return True  # only missing answers refute it
    if cause == result.causes[0]:
        return False
    advised = [alternative.method for alternative in finding.alternatives]
    return cause.size < (result.bound or 0) or cause.method in advised


def _size(result: ResultView, fault: Fault) -> str:
    """Give the error at a fault's example, or say that there is no answer."""
    if fault.kind in _SIZE_OF_FAULT:
        return _SIZE_OF_FAULT[fault.kind]
    example = fault.example
    error = example.error_deg if result.quantity.is_direction else example.error_km
    return f"≥ {format_error(result.quantity, abs(error or 0), digits=3)}"


def budget_rows(finding: Finding) -> list[CauseRow]:
    """List the steps of a built-in formula that add to its error, largest first."""
    if len(finding.budget) < 2:
        return []
    quantity = results_of(finding)[0].quantity
    steps = sorted(finding.budget, key=lambda step: -step.max_km)
    return [
        CauseRow(step.cause, format_error(quantity, step.max_km, digits=3), "")
        for step in steps
        if step.max_km > _NEGLIGIBLE_SHARE * steps[0].max_km
    ]
