"""The document of `epiref check`."""

import shlex
from collections.abc import Iterator, Sequence
from math import inf

from epiref.earth.lengths import format_length
from epiref.plugins.quantities import QUANTITIES
from epiref.report.document import Block, Bullets, Code, Paragraph, Table, number
from epiref.verdicts.baselines.check import Checked
from epiref.verdicts.baselines.drift import Drift
from epiref.verdicts.baselines.panel import PanelCoverage

_MOST_SHOWN = 20


def document(arguments: Sequence[str], result: Checked, *, updated: bool) -> Iterator[Block]:
    """Lay out the differences, any corrections and caveats, and then whether the check passed.

    `arguments` are those of the command that say what to check. The first is the baseline.
    """
    rerun = len(result.report.findings) + len(result.report.survey)
    yield Paragraph(f"{arguments[0]}: findings rerun: {rerun}; differences: {len(result.drift)}.")
    yield from _show_drift(result.drift)
    heading = "A correction of ours, and no change in your code"
    if any(each.unmatched for each in result.coverage):
        heading = "A correction of ours, which could hide a change in your code"
    for reason in dict.fromkeys(each.reason for each in result.corrections):
        yield Paragraph(f"{heading}: {reason}.")
        yield _drift_table([each for each in result.corrections if each.reason == reason])
    update = f"epiref check {shlex.join(arguments)} --update"
    if not result.drift:
        yield from _show_sensitivity(result)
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


def _show_sensitivity(result: Checked) -> Iterator[Block]:
    """If the answers are close but not the same, say how small a change could still be seen."""
    close = [each for each in result.coverage if each.answers == "close"]
    if not close:
        return
    what = "The rounding has changed"
    if result.tolerance_km is not None:
        what = "The answers differ, within rounding and the tolerance"
    smallest: dict[tuple[float, float], dict[str, float]] = {}
    for each in close:
        for band in each.sensitivity:
            row = smallest.setdefault((band.low_km, band.high_km), {})
            size = inf if band.smallest_seen is None else band.smallest_seen
            row[each.quantity] = max(row.get(each.quantity, 0.0), size)
    if not smallest:
        yield Paragraph(f"{what}.")
        return
    yield Paragraph(
        f"{what}. A change on one pair of the panel is then seen from the size below. A change "
        "that many pairs share is seen when it is smaller."
    )
    quantities = [QUANTITIES[name] for name in dict.fromkeys(each.quantity for each in close)]
    rows = []
    for (low_km, high_km), row in sorted(smallest.items()):
        sizes = []
        for quantity in quantities:
            size = row.get(quantity.name, inf)
            sizes.append("not seen" if size == inf else quantity.format(size, digits=2))
        rows.append((f"{format_length(low_km)} to {format_length(high_km)}", *sizes))
    headings = ("Lines of", *(quantity.words.capitalize() for quantity in quantities))
    yield Table(headings, rows, "l" + "r" * len(quantities))


def _describe_uncompared(coverage: Sequence[PanelCoverage]) -> str | None:
    """Say how much of the panel was not compared, and why; or None if all of it was."""
    reasons = {
        "the code stops, hangs or keeps failing on lines like them": sum(
            each.left_out for each in coverage
        ),
        "the baseline has other pairs there, or none": sum(each.unmatched for each in coverage),
        "rounding makes some such answers erratic or missing": sum(
            each.unsteady for each in coverage
        ),
    }
    count, total = sum(reasons.values()), sum(each.pairs for each in coverage)
    if not count:
        return None
    share = f"{100 * count / total:.3g}%" if count > total / 1000 else "under 0.1%"
    parts = {reason: part for reason, part in reasons.items() if part}
    why = "; ".join(f"{part:,} since {reason}" for reason, part in parts.items())
    if len(parts) == 1:
        (why,) = parts
    return f"{count:,} of the {total:,} answers on the panel ({share}) were not compared: {why}."


def _caveats(result: Checked, updated: bool) -> Iterator[str]:
    """Say what the check could not see."""
    is_close = any(each.answers == "close" for each in result.coverage)
    turned_refuted = any(each.now == "refuted" for each in result.drift)
    if turned_refuted and not (result.answers_moved or is_close):
        yield (
            "None of the stored answers has moved. As far as they tell, the code is as it was, "
            "and this search has found a fault that it always had."
        )
    if uncompared := _describe_uncompared(result.coverage):
        yield uncompared
    if updated:
        return
    if not result.has_fingerprint:
        yield (
            "This baseline has no fingerprint of the answers, so the panel was not compared, and a "
            "change on a few pairs can pass. --update would make it sharper."
        )
    elif result.lacks_cells and is_close:
        yield (
            "This baseline is from an earlier release, and tells less well a local change from "
            "rounding in single precision. --update would make it sharper."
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
        return f"Passed: no difference was seen but our corrections. To store them: {update}"
    if any(each.answers == "close" for each in result.coverage):
        beyond = "rounding" if result.tolerance_km is None else "rounding and the tolerance"
        return f"Passed: no change was seen beyond {beyond}. To store the new answers: {update}"
    if not result.has_fingerprint or _describe_uncompared(result.coverage):
        return "Passed: no change was seen in what could be compared."
    return "Passed: nothing has moved."
