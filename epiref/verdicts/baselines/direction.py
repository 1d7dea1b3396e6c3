"""Whether a change is for the better or the worse, and which changes matter most."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from epiref.plugins.quantities import DIRECTIONS
from epiref.verdicts.baselines.drift import Change, Direction, Drift, Kind

Overall: TypeAlias = Literal["better", "worse", "mixed", "other"]

# A search that was cut short refutes nothing, so "refuted" to "incomplete" is no gain.
_VERDICT_CHANGES: dict[tuple[object, object], Direction] = {
    ("refuted", "confirmed"): "better",
    ("incomplete", "confirmed"): "better",
    ("confirmed", "refuted"): "worse",
    ("confirmed", "incomplete"): "worse",
    ("incomplete", "refuted"): "worse",
}
_MORE_IS_BETTER: set[Kind] = {"range", "case passed", "proved", "property"}  # True is more
_NEITHER_WAY: set[Kind] = {"setting", "case value", "count", "fingerprint"}
_NONE_IS_NO_ANSWER: set[Kind] = {"pair", "station"}
_COME_FIRST: set[Kind] = {"verdict", "case passed", "any missing", "cut short"}
_SLIGHT_SHARE = 0.1  # of a figure; a smaller change in it comes after all larger ones


def with_direction(change: Change) -> Change:
    """Mark a change as better, worse or other."""
    direction = _direction_of(change.topic.kind, change.drift)
    return change._replace(drift=replace(change.drift, direction=direction))


def _direction_of(kind: Kind, drift: Drift) -> Direction:
    if kind in _NEITHER_WAY:
        return "other"
    if kind == "verdict":
        return _VERDICT_CHANGES.get((drift.baseline, drift.now), "other")
    sizes = _sizes(drift)
    if sizes is None:
        if kind in _NONE_IS_NO_ANSWER:
            return "worse" if drift.now is None else "better"
        return "other"
    was, now = sizes
    if abs(now - was) <= (drift.tolerance or 0):  # an error has only changed its sign
        return "other"
    if kind in _MORE_IS_BETTER:
        return "better" if now > was else "worse"
    return "better" if now < was else "worse"


def _sizes(drift: Drift) -> tuple[float, float] | None:
    """A figure's old and new size, without sign; or None unless both are numbers or booleans."""
    if isinstance(drift.baseline, int | float) and isinstance(drift.now, int | float):
        return abs(drift.baseline), abs(drift.now)
    return None


def overall_direction(changes: Sequence[Change]) -> Overall | None:
    """Sum up some changes. They are "better" only if none is worse, and none is left in doubt."""
    if not changes:
        return None
    directions = {change.drift.direction for change in changes}
    if "worse" in directions:
        return "mixed" if "better" in directions else "worse"
    if "better" not in directions:
        return "other"
    return "mixed" if changes_in_doubt(changes) else "better"


def changes_in_doubt(changes: Sequence[Change]) -> list[Change]:
    """The changes that go neither way, except those that other figures of their quantity judge."""
    judged = {
        (change.drift.finding, change.quantity)
        for change in changes
        if change.drift.direction != "other"
    }
    in_doubt = []
    for change in changes:
        is_of_answers = change.topic.kind not in ("setting", "verdict")
        is_judged = is_of_answers and (change.drift.finding, change.quantity) in judged
        if change.drift.direction == "other" and not is_judged:
            in_doubt.append(change)
    return in_doubt


def sort_by_importance(changes: Sequence[Change]) -> list[Change]:
    """Sort changes so that verdicts and missing answers lead, and then errors that moved much."""
    kinds, azimuths = get_args(Kind), [direction.name for direction in DIRECTIONS]

    def rank(change: Change) -> tuple[float, ...]:
        kind, drift = change.topic.kind, change.drift
        is_azimuth = change.quantity in azimuths
        if kind in _COME_FIRST:
            return 0, drift.direction != "worse", kinds.index(kind), is_azimuth
        if kind == "fingerprint":
            return 3, is_azimuth
        was, now = _sizes(drift) or (0, 1)
        is_slight = abs(now - was) < _SLIGHT_SHARE * max(was, now)
        return 2 if is_slight else 1, is_azimuth, kinds.index(kind), -abs(now - was)

    return sorted(changes, key=rank)
