"""The document of `epiref check`."""

import shlex
from collections.abc import Iterator, Sequence

from epiref.report.document import Block, Bullets, Code, Paragraph, Table, number
from epiref.verdicts.baselines.check import Checked
from epiref.verdicts.baselines.drift import Drift

_MOST_SHOWN = 20


def document(baseline: str, result: Checked, *, updated: bool) -> Iterator[Block]:
    """Lay out the differences, any corrections and caveats, and then whether the check passed."""
    rerun = len(result.report.findings) + len(result.report.survey)
    yield Paragraph(f"{baseline}: findings rerun: {rerun}; differences: {len(result.drift)}.")
    yield from _show_drift(result.drift)
    for reason in dict.fromkeys(each.reason for each in result.corrections):
        yield Paragraph(f"A correction of ours, and no change in your code: {reason}.")
        yield _drift_table([each for each in result.corrections if each.reason == reason])
    update = f"epiref check {shlex.quote(baseline)} --update"
    yield from map(Paragraph, _caveats(result, updated))
    yield Paragraph(_outcome(result, update, updated))


def _show_drift(drift: Sequence[Drift]) -> Iterator[Block]:
    placed = (f"{d.finding}: {d.figure} has changed {d.where}." for d in drift if d.where)
    if sentences := list(dict.fromkeys(placed)):
        yield Bullets([("", text) for text in sentences[:_MOST_SHOWN]])
    if figures := [each for each in drift if not each.where]:
        yield _drift_table(figures)
    yield from map(Code, dict.fromkeys(d.replay for d in figures[:_MOST_SHOWN] if d.replay))


def _drift_table(drift: Sequence[Drift]) -> Table:
    rows = [
        (
            d.finding,
            d.figure,
            _format_value(d.baseline),
            _format_value(d.now),
            number(d.tolerance, ".2g"),
        )
        for d in drift[:_MOST_SHOWN]
    ]
    if len(drift) > len(rows):
        rows.append(("", f"and {len(drift) - len(rows)} more", "", "", ""))
    return Table(("Finding", "Figure", "Baseline", "Now", "Tolerance"), rows, "llllr")


def _format_value(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.9g}"
    return "none" if value is None else str(value)


def _caveats(result: Checked, updated: bool) -> Iterator[str]:
    if not result.answers_moved and any(each.now == "refuted" for each in result.drift):
        yield (
            "None of the stored answers has moved. As far as they tell, the code is as it was, "
            "and this search has found a fault that it always had."
        )
    if result.uncompared_pairs:
        yield (
            f"{result.uncompared_pairs:,} answers on the panel were not compared, since their "
            "blocks now hold other pairs, as they may after a hang or on another machine."
        )
    if not result.has_fingerprint and not updated:
        yield (
            "This baseline has no fingerprint of the answers, so a change on a few pairs can pass "
            "it. --update would make it sharper."
        )


def _outcome(result: Checked, update: str, updated: bool) -> str:
    if result.failures:
        names = ", ".join(failure.name for failure in result.failures[:10])
        return f"Failed, whatever the baseline says: {names}."
    if updated:
        return "The baseline is updated."
    if result.drift:
        return f"Failed. If the change is meant: {update}"
    if result.corrections:
        return f"Passed: nothing has moved but by our corrections. To store them: {update}"
    return "Passed: nothing has moved."
