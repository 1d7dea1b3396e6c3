"""Asking the code again for the pairs that a baseline shows, such as its worst."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Pairs
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import DISTANCE, QUANTITIES
from epiref.search.fingerprint import block_of
from epiref.search.grading import Graded, grade
from epiref.search.job import Job, KnownPair
from epiref.verdicts.baselines.drift import (
    RELATIVE_TOLERANCE,
    Change,
    Drift,
    Json,
    Topic,
    tolerance_for,
)
from epiref.verdicts.baselines.rounding import Rounding

_LIMITS_DEG = np.array([[90], [180], [90], [180]])


class StoredPair(NamedTuple):
    """A pair that a report shows, with the error that it had then."""

    name: str  # such as "worst"
    known: KnownPair
    error: float | None
    replay: str | None


class Replays:
    """The code's answers, now, at each pair that one finding of a baseline shows."""

    def __init__(self, job: Job, finding: Json) -> None:
        self.job = job
        self._answers: dict[StoredPair, Graded] = {}
        for pair in _list_pairs(finding):
            quantity = QUANTITIES[pair.known.quantity]
            if quantity in job.quantities:
                batches = grade(
                    job.subject, job.space.ellipsoid, job.line_of(pair.known), [quantity]
                )
                self._answers[pair] = batches[quantity].graded

    def answers_for(self, quantity: str) -> list[Graded]:
        """The code's answers, now, at the stored pairs of one quantity."""
        return [now for pair, now in self._answers.items() if pair.known.quantity == quantity]

    def missed_breaches(self, new: Json) -> Iterator[KnownPair]:
        """Yield the pairs that still break a bound which the new search found unbroken."""
        unbroken = {
            part["quantity"]: Bound(part["bound"], part["bound_relative"] or 0.0)
            for part in ({**new, "bound": new["bound_km"]}, *new["quantities"])
            if part["bound"] and part["verdict"] != "refuted"
        }
        for pair, graded in self._answers.items():
            bound = unbroken.get(pair.known.quantity)
            if bound and graded.breaks(bound)[0]:
                yield pair.known

    def changes(
        self, label: str, new: Json, tolerance_km: float, new_rounding: Mapping[str, Rounding]
    ) -> Iterator[Change]:
        """Yield the pairs whose answers have moved. `new_rounding` is by the quantity's name."""
        if new["depends_on_earlier_calls"]:
            return  # a pair that is asked for alone need not get the answer that the search got
        found_again = {(pair.known, pair.error) for pair in _list_pairs(new)}
        for pair, now in self._answers.items():
            if (pair.known, pair.error) in found_again:
                continue
            quantity = pair.known.quantity
            allowed = tolerance_for(quantity, tolerance_km)
            allowed += RELATIVE_TOLERANCE * abs(pair.error or 0)
            if self._has_moved(pair, now, allowed, new_rounding.get(quantity)):
                error = float(now.error[0]) if now.answered().size else None
                figure = f"{quantity} error at the baseline's {pair.name} pair"
                drift = Drift(label, figure, pair.error, error, allowed, pair.replay)
                yield Change("answer", quantity, Topic("pair", pair.name), drift)

    def _has_moved(
        self, stored: StoredPair, now: Graded, allowed: float, new_rounding: Rounding | None
    ) -> bool:
        """Whether a pair's answer differs by more than `allowed`, and than any new rounding.

        A search ends on pairs where the last bit decides the answer: at a jump, or where a cosine
        passes 1. So a pair may also move as far as the answers of its nearest neighbours differ.
        """
        job, quantity = self.job, QUANTITIES[stored.known.quantity]
        was = np.nan if stored.error is None else stored.error
        moved = abs(quantity.difference(now.error, was)[0])
        if moved <= allowed or (np.isnan(was) and np.isnan(now.error[0])):
            return False
        if new_rounding is None:
            return True

        # Scaling the coordinates by a few last bits keeps a zero a zero, and equal ones equal.
        scales = 1 + 4 * new_rounding.last_bit * np.r_[-16:0, 1:17]
        copies = now.lines.take(np.zeros(len(scales), dtype=int))
        nudged = Pairs(*np.clip(np.array(copies.pairs) * scales, -_LIMITS_DEG, _LIMITS_DEG))
        nearby = job.space.solve(nudged)._replace(
            depth_km=copies.depth_km, height_km=copies.height_km, other_style=copies.other_style
        )
        errors = grade(job.subject, job.space.ellipsoid, nearby, [quantity])[quantity].graded.error
        answered = errors[~np.isnan(errors)]
        if np.isnan(moved):
            at_an_edge = 0 < len(answered) < len(errors)
            return not (at_an_edge or new_rounding.may_lose_answers(now.lines.distance_km[0]))
        scatter = np.ptp(quantity.difference(answered, answered[0])) if len(answered) else 0.0
        rounding = new_rounding.limit(block_of(now.lines), 2 * abs(was), abs(was))
        return bool(moved > allowed + 2 * scatter + 4 * rounding)


def worst_pair(finding: Json, quantity: str) -> StoredPair | None:
    """The answered pair at which a finding's search met the largest error of a quantity."""
    for pair in _list_pairs(finding):
        if pair.name == "worst" and pair.known.quantity == quantity:
            return pair
    return None


def _list_pairs(finding: Json) -> list[StoredPair]:
    """List each pair that a finding shows, once, under the first name that it has."""
    found: dict[KnownPair, StoredPair] = {}
    for part in (finding, *finding["quantities"]):
        quantity = part.get("quantity", DISTANCE.name)
        error_key = "error_deg" if QUANTITIES[quantity].is_direction else "error_km"
        shown = [(key, part.get(key)) for key in ("worst", "counterexample", "unanswered")]
        shown += [("worst relative", part.get("worst_relative"))]
        shown += [("fault's", fault["example"]) for fault in part.get("faults", ())]
        for name, pair in shown:
            if pair:
                keys = ("lat1", "lon1", "lat2", "lon2", "depth_km", "height_km", "call")
                known = KnownPair(quantity=quantity, **{key: pair.get(key) for key in keys})
                error = pair.get("error", pair.get(error_key))
                found.setdefault(known, StoredPair(name, known, error, pair.get("replay")))
    return list(found.values())
