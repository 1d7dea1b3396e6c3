"""The document of `epiref check`, for one baseline or several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epiref.evidence.results import Finding
from epiref.processes.command_lines import join_words
from epiref.report.changes import describe_change, word_change
from epiref.report.check_limits import caveats, describe_uncompared, show_sensitivity
from epiref.report.document import Block, Bullets, Code, Heading, Paragraph, Table
from epiref.verdicts.baselines.check import Checked
from epiref.verdicts.baselines.direction import changes_in_doubt, sort_by_importance
from epiref.verdicts.baselines.drift import Change, finding_label

_MOST_ROWS = 7  # of differences, in the short answer
_MOST_BASELINES = 10  # that are listed before those that passed are only counted
_WORST_FIRST = ("error", "failed", "worse", "mixed", "changed", "better", "passed")
_DIRECTION_WORDS = {"worse": "worse", "better": "better", "other": "neither"}


class BaselineOutcome(NamedTuple):
    """What came of one baseline."""

    path: str
    result: Checked | None  # None if it could not be read or run
    error: str | None = None  # names it, and says why it could not be read, run or rewritten
    updated: bool = False

    @property
    def passed(self) -> bool:
        if self.error or not self.result or self.result.failures:
            return False
        return self.updated or not self.result.drift

    @property
    def word(self) -> str:
        """The word that opens its answer."""
        if self.error or not self.result:
            return "error"
        if self.result.failures:
            return "failed"
        if self.result.direction == "other":
            return "changed"
        return self.result.direction or "passed"


def document(outcome: BaselineOutcome, flags: Sequence[str], *, brief: bool) -> Iterator[Block]:
    """Lay out one check: which way the code has gone, the differences, and whether it passed.

    `flags` are those that a command to update the baseline must repeat.
    """
    result = outcome.result
    if result is None or outcome.error:
        yield Bullets([(outcome.word, outcome.error or "")])
    if result is None:
        return
    methods = list(dict.fromkeys(finding.method for finding in _findings(result).values()))
    subject = methods[0] if len(methods) == 1 else f"{len(methods)} methods"
    headline = f"{subject}, against {outcome.path}"
    if result.drift or result.failures:
        headline += f": {_summarise(result)}"
    if not outcome.error:
        yield Bullets([(outcome.word, f"{headline}.")])
    yield from _show_drift(result, brief)

    heading = "A correction of ours, and no change in your code"
    if any(each.unmatched for each in result.coverage):
        heading = "A correction of ours, which could hide a change in your code"
    for reason in dict.fromkeys(each.drift.reason for each in result.corrections):
        corrected = [each for each in result.corrections if each.drift.reason == reason]
        if brief:
            yield Paragraph(f"{heading}: {reason}. --verbose lists the {len(corrected)} affected.")
        else:
            yield Paragraph(f"{heading}: {reason}.")
            yield _table_of_changes(corrected, result, brief)
    if not result.drift:
        yield from show_sensitivity(result)
    yield from map(Paragraph, caveats(result, outcome.updated))
    if not outcome.error:
        yield Paragraph(_conclusion(result, _update_command([outcome], flags), outcome.updated))


def summary(
    outcomes: Sequence[BaselineOutcome], flags: Sequence[str], *, brief: bool
) -> Iterator[Block]:
    """Lay out several checks: a count, and then a line for each, the worst first."""
    outcomes = sorted(outcomes, key=lambda each: _WORST_FIRST.index(each.word))
    counts = Counter(each.word for each in outcomes)
    tally = ", ".join(f"{count} {word}" for word, count in counts.items())
    yield Paragraph(f"Baselines: {tally.replace(' error', ' in error')}.")

    lines: list[tuple[str, str]] = []
    unlisted = 0
    for each in outcomes:
        if brief and each.word == "passed" and len(lines) >= _MOST_BASELINES:
            unlisted += 1
        elif each.error or not each.result:
            lines.append((each.word, each.error or ""))
        else:
            lines.append((each.word, f"{each.path}: {_summarise(each.result)}."))
    yield Bullets(lines)
    if brief:
        differences = sum(len(each.result.drift) for each in outcomes if each.result)
        left_out = ["what each check could not see"]
        if differences:
            left_out.insert(0, f"every difference ({differences:,} in all)")
        if unlisted:
            left_out.append(f"{unlisted} more that passed")
        yield Paragraph(f"Only --verbose shows {', and '.join(left_out)}.")
    else:
        for each in outcomes:
            if each.result:
                yield Heading(3, each.path)
                yield from document(each, flags, brief=False)

    moved = [each for each in outcomes if each.word not in ("error", "failed", "passed")]
    if updated := sum(each.updated for each in outcomes):
        untouched = [each.path for each in outcomes if not each.updated]
        rest = f" Left as before: {', '.join(untouched)}." if untouched else ""
        yield Paragraph(f"Updated: {updated} of {len(outcomes)}.{rest}")
    if all(each.passed for each in outcomes):
        yield Paragraph("Passed.")
    elif moved and not updated:
        yield Paragraph("Failed. If the changes are meant:")
        yield Code(_update_command(moved, flags))
    else:
        yield Paragraph("Failed.")


def _update_command(outcomes: Sequence[BaselineOutcome], flags: Sequence[str]) -> str:
    return join_words(["epiref", "check", *(each.path for each in outcomes), *flags, "--update"])


def _findings(result: Checked) -> dict[str, Finding]:
    report, findings = result.report, {}
    for each in (*report.findings, *report.survey):
        band = vars(each.domain_limits) if report.request.bands_km else None
        findings[finding_label(each.method, each.claim, band)] = each
    return findings


def _leading_changes(result: Checked) -> list[Change]:
    """The change that matters most; and if the changes are mixed, the chief one against it."""
    changes = sort_by_importance(result.drift)
    directed = [each for each in changes if each.drift.direction != "other"]
    if not directed:
        return changes[:1]
    first = directed[0]
    if result.direction != "mixed":
        return [first]
    against = [each for each in directed if each.drift.direction != first.drift.direction]
    return [first, (against or changes_in_doubt(changes))[0]]


def _summarise(result: Checked) -> str:
    """Say in one clause, or two if the changes are mixed, what a check has found."""
    if result.failures:
        names = ", ".join(failure.name for failure in result.failures[:10])
        more = f" and {len(result.failures) - 10} more" if result.failures[10:] else ""
        return f"a published number or a claim is not as on record: {names}{more}"
    if not result.drift:
        return _describe_pass(result)
    findings, clauses = _findings(result), []
    for change in _leading_changes(result):
        label = change.drift.finding
        clause = describe_change(change, findings.get(label))
        clauses.append(clause if list(findings) == [label] else f"in {label}, {clause}")
    if result.direction == "other":
        return f"{clauses[0]}. No figure says whether that is better or worse"
    return ", but ".join(clauses)


def _show_drift(result: Checked, brief: bool) -> Iterator[Block]:
    """Show the differences, the most important first, and pairs that replay them."""
    changes, leading = sort_by_importance(result.drift), _leading_changes(result)
    figures = [each for each in changes if each.topic.kind != "fingerprint"]
    places = [each for each in changes if each not in figures and each not in leading]
    if brief:
        first_of_each_kind: dict[object, Change] = {}
        for each in (*leading, *figures):
            if each in figures:
                kind = each.drift.finding, each.quantity, each.topic.kind, each.drift.direction
                first_of_each_kind.setdefault(kind, each)
        figures, places = list(first_of_each_kind.values())[:_MOST_ROWS], places[:1]

    if figures:
        yield _table_of_changes(figures, result, brief)
    findings = _findings(result)
    for each in places:
        clause = describe_change(each, findings.get(each.drift.finding))
        opening = f"In {each.drift.finding}, the" if len(findings) > 1 else "The"
        yield Paragraph(f"{opening}{clause.removeprefix('the')}.")
    replayable = [each for each in (figures if brief else changes) if each.drift.replay]
    replayable.sort(key=lambda each: each.drift.direction != "worse")
    if replays := list(dict.fromkeys(each.drift.replay or "" for each in replayable)):
        yield Paragraph("To see it on one pair:")
        yield from map(Code, replays[:1] if brief else replays)

    shown = (*leading, *figures, *places)
    left_out = [each.drift.direction for each in changes if each not in shown]
    if left_out:
        counts = Counter(_DIRECTION_WORDS[direction] for direction in left_out)
        parts = ", ".join(f"{count} {word}" for word, count in counts.most_common())
        yield Paragraph(f"Differences that only --verbose shows: {parts}.")


def _table_of_changes(changes: Sequence[Change], result: Checked, brief: bool) -> Table:
    findings = _findings(result)
    rows = []
    for change in changes:
        label, direction = change.drift.finding, change.drift.direction
        figure, was, now, tolerance = word_change(change, findings.get(label))
        figure = figure.removeprefix("the ")
        if list(findings) != [label]:
            figure = f"{label}: {figure}"
        row = (_DIRECTION_WORDS[direction], figure, was, now)
        rows.append(row if brief else (*row, tolerance))
    if brief:
        return Table(("Change", "In", "Baseline", "Now"), rows, "llll")
    return Table(("Change", "In", "Baseline", "Now", "Tolerance"), rows, "llllr")


def _describe_pass(result: Checked) -> str:
    if result.corrections:
        return "no difference was seen but our corrections"
    if any(each.answers == "close" for each in result.coverage):
        beyond = "rounding" if result.tolerance_km is None else "rounding and the tolerance"
        return f"no change was seen beyond {beyond}"
    if not result.has_fingerprint or describe_uncompared(result.coverage):
        return "no change was seen in what could be compared"
    return "nothing has moved"


def _conclusion(result: Checked, update: str, updated: bool) -> str:
    if result.failures:
        stored = "The baseline is updated. " if updated else ""
        return f"{stored}Failed, whatever the baseline says."
    if updated:
        return "The baseline is updated."
    if result.direction == "better":
        return f"Failed, until the improvement is stored: {update}"
    if result.drift:
        return f"Failed. If the change is meant: {update}"
    if result.corrections or any(each.answers == "close" for each in result.coverage):
        return f"Passed: {_describe_pass(result)}. To store the new results: {update}"
    return f"Passed: {_describe_pass(result)}."
