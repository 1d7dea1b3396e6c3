"""How large a change in the answers is: in the largest errors, missing answers and range.

These figures fail no check by themselves. They are compared once a fingerprint has shown a change,
to tell which way it goes even on lines that are too few to move a statistic.
"""

from collections.abc import Iterator, Sequence

from epiref.evidence.last_bit import SINGLE
from epiref.plugins.bounds import Bound
from epiref.search.fingerprint import block_of
from epiref.verdicts.baselines.drift import (
    RELATIVE_TOLERANCE,
    Change,
    Drift,
    Json,
    Topic,
    tolerance_for,
)
from epiref.verdicts.baselines.panel import PanelComparison
from epiref.verdicts.baselines.rounding import Rounding
from epiref.verdicts.baselines.stored_pairs import Replays, worst_pair
from epiref.verdicts.baselines.where import describe_lengths

_SEARCH_TOLERANCE = 0.1  # the share by which the results of two searches may differ by luck
_LEAST_RANGE_CHANGE_KM = 0.1


def measure_change(
    label: str,
    quantity: str,
    panels: Sequence[PanelComparison],
    old: Json,
    new: Json,
    replays: Replays,
    tolerance_km: float,
) -> Iterator[Change]:
    """Yield the figures that size up a change in one quantity. `panels` has each style of call."""
    tolerance, rounding = tolerance_for(quantity, tolerance_km), panels[0].new_rounding
    for drift in _compare_missing_answers(label, quantity, panels):
        yield Change("answer", quantity, Topic("missing"), drift)
    for drift in _compare_largest_on_panel(label, quantity, panels, tolerance):
        yield Change("answer", quantity, Topic("largest on panel"), drift)
    if largest := _compare_largest_found(label, quantity, old, new, replays, tolerance, rounding):
        yield Change("answer", quantity, Topic("largest found"), largest)
    # In single precision, the last bit decides which short line first breaks a bound.
    is_luck = rounding is not None and rounding.last_bit == SINGLE and rounding.loses_short_lines
    has_a_range = quantity == new["quantity"] and not is_luck
    if has_a_range and (reach := _compare_range(label, old, new, replays)):
        yield Change("answer", quantity, Topic("range"), reach)


def _compare_missing_answers(
    label: str, quantity: str, panels: Sequence[PanelComparison]
) -> Iterator[Drift]:
    """Count missing answers where they have grown, and apart from that where they have fallen."""
    for sign in (1, -1):
        for panel in panels:
            blocks = [
                each
                for each in panel.changed_blocks
                if each.missing_has_changed and sign * (each.now.no_answer - each.was.no_answer) > 0
            ]
            if blocks:
                was = sum(each.was.no_answer for each in blocks)
                now = sum(each.now.no_answer for each in blocks)
                where = describe_lengths([each.block for each in blocks])
                yield Drift(
                    label, f"missing {quantity} answers on the panel", was, now, where=where
                )
                break  # the other style of call would count the same lines again


def _compare_largest_on_panel(
    label: str, quantity: str, panels: Sequence[PanelComparison], tolerance: float
) -> Iterator[Drift]:
    """Yield the block whose largest error has grown most, and the one where it has fallen most."""
    figure = f"largest {quantity} error on the panel"
    by_growth: dict[float, Drift] = {}
    for panel in panels:
        for block, was, now, _ in panel.changed_blocks:
            if was.least is None or now.least is None:  # no pair has an answer
                continue
            allowed = tolerance + RELATIVE_TOLERANCE * was.largest
            if panel.new_rounding:
                allowed += 4 * panel.new_rounding.limit_in(block, was)
            growth, where = now.largest - was.largest, describe_lengths([block])
            if abs(growth) > allowed:
                drift = Drift(label, figure, was.largest, now.largest, allowed, where=where)
                by_growth.setdefault(growth, drift)
    if max(by_growth, default=0) > 0:
        yield by_growth[max(by_growth)]
    if min(by_growth, default=0) < 0:
        yield by_growth[min(by_growth)]


def _compare_largest_found(
    label: str,
    quantity: str,
    old: Json,
    new: Json,
    replays: Replays,
    tolerance: float,
    rounding: Rounding | None,
) -> Drift | None:
    """Compare the largest errors that the two searches found."""
    old_worst, new_worst = worst_pair(old, quantity), worst_pair(new, quantity)
    if not (old_worst and new_worst):
        return None
    was, now = abs(old_worst.error or 0.0), abs(new_worst.error or 0.0)
    for answer in replays.answers_for(quantity):  # which the new search may have missed
        if answer.answered().size:
            now = max(now, abs(float(answer.error[0])))
    allowed = tolerance + _SEARCH_TOLERANCE * was
    if rounding:
        block = block_of(replays.job.line_of((new_worst if now > was else old_worst).known))
        allowed += rounding.limit(block, None, was)
    if abs(now - was) <= allowed:
        return None
    return Drift(label, f"largest {quantity} error found", was, now, allowed, new_worst.replay)


def _compare_range(label: str, old: Json, new: Json, replays: Replays) -> Drift | None:
    """Compare the lengths of line up to which a refuted bound holds."""
    was_km, now_km = old["holds_to_km"], new["holds_to_km"]
    if was_km is None or now_km is None or new["bound_km"] is None:
        return None
    bound = Bound(new["bound_km"], new["bound_relative"] or 0.0)
    for answer in replays.answers_for(new["quantity"]):  # which the new search may have missed
        if answer.breaks(bound)[0]:
            now_km = min(now_km, float(answer.lines.distance_km[0]))
    allowed_km = _LEAST_RANGE_CHANGE_KM + _SEARCH_TOLERANCE * was_km
    if abs(now_km - was_km) <= allowed_km:
        return None
    return Drift(label, "holds_to_km", was_km, now_km, allowed_km)
