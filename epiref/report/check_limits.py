"""What a check could not see: changes under the rounding, and answers that were not compared."""

from collections.abc import Iterator, Sequence
from math import inf

from epiref.earth.lengths import format_length
from epiref.plugins.quantities import QUANTITIES
from epiref.report.document import Block, Paragraph, Table
from epiref.verdicts.baselines.check import Checked
from epiref.verdicts.baselines.panel import PanelCoverage


def show_sensitivity(result: Checked) -> Iterator[Block]:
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


def describe_uncompared(coverage: Sequence[PanelCoverage]) -> str | None:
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


def caveats(result: Checked, updated: bool) -> Iterator[str]:
    """Say what the check could not see."""
    is_close = any(each.answers == "close" for each in result.coverage)
    turned_refuted = any(each.drift.now == "refuted" for each in result.drift)
    if turned_refuted and not (result.answers_moved or is_close):
        yield (
            "None of the stored answers has moved. As far as they tell, the code is as it was, "
            "and this search has found a fault that it always had."
        )
    if uncompared := describe_uncompared(result.coverage):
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
