"""The pairs that a baseline shows, asked for again."""

from typing import NamedTuple

import numpy as np

from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.quantities import QUANTITIES, Quantity
from epiref.search.grading import Graded, grade
from epiref.search.job import Job, KnownPair
from epiref.verdicts.baselines.drift import Json
from epiref.verdicts.baselines.rounding import may_lose_answers

_LIMITS_DEG = np.array([[90], [180], [90], [180]])


class StoredPair(NamedTuple):
    """A pair that a baseline shows, with the error that it had then."""

    name: str
    known: KnownPair
    error: float | None
    replay: str | None


def list_stored_pairs(finding: Json) -> list[StoredPair]:
    """List each pair that a finding shows, once, under the first name that it has."""
    found: dict[KnownPair, StoredPair] = {}
    for part in (finding, *finding["quantities"]):
        shown = [(key, part.get(key)) for key in ("worst", "counterexample", "unanswered")]
        shown += [("worst relative", part.get("worst_relative"))]
        shown += [("fault's", fault["example"]) for fault in part.get("faults", ())]
        for name, pair in shown:
            if pair:
                stored = _stored_pair(name, part.get("quantity", "distance"), pair)
                found.setdefault(stored.known, stored)
    return list(found.values())


def _stored_pair(name: str, quantity: str, pair: Json) -> StoredPair:
    keys = ("lat1", "lon1", "lat2", "lon2", "depth_km", "height_km", "call")
    known = KnownPair(quantity=quantity, **{key: pair.get(key) for key in keys})  # type: ignore[arg-type]
    error = pair.get(
        "error", pair.get("error_deg" if QUANTITIES[quantity].is_direction else "error_km")
    )
    figure = f"{quantity} error at the baseline's {name} pair"
    return StoredPair(figure, known, error, pair.get("replay"))


def replay(job: Job, known: KnownPair) -> Graded:
    """Ask the code for a stored pair again."""
    quantity = QUANTITIES[known.quantity]
    return grade(job.subject, job.space.ellipsoid, job.line_of(known), [quantity])[quantity].graded


def has_moved(job: Job, stored: StoredPair, now: Graded, allowed: float, last_bit: float) -> bool:
    """Whether a stored pair's answer differs. `last_bit` is zero unless the arithmetic has changed.

    A search ends on pairs where the last bit decides the answer: at a jump, or where a cosine
    passes 1. So a pair may then move as far as the answers of its nearest neighbours differ.
    """
    quantity = QUANTITIES[stored.known.quantity]
    was = np.nan if stored.error is None else stored.error
    moved = abs(quantity.difference(now.error, was)[0])
    if moved <= allowed or (np.isnan(was) and np.isnan(now.error[0])):
        return False
    if not last_bit:
        return True
    around = _errors_nearby(job, quantity, now, last_bit)
    answered = around[~np.isnan(around)]
    if np.isnan(moved):
        at_an_edge = 0 < len(answered) < len(around)
        return not (at_an_edge or may_lose_answers(now.lines.distance_km[0], last_bit))
    scatter = np.ptp(quantity.difference(answered, answered[0])) if len(answered) else 0.0
    return bool(moved > allowed + 2 * scatter)


def _errors_nearby(job: Job, quantity: Quantity, found: Graded, last_bit: float) -> Floats:
    """The errors a few last bits away. Scaling keeps a zero a zero, and equal coordinates equal."""
    steps = np.array([step for step in range(-16, 17) if step])
    lines = found.lines.take(np.zeros(len(steps), dtype=int))
    lat1, lon1, lat2, lon2 = (column * (1 + 4 * last_bit * steps) for column in lines.pairs)
    nudged = Pairs(*np.clip([lat1, lon1, lat2, lon2], -_LIMITS_DEG, _LIMITS_DEG))
    lines = job.space.solve(nudged)._replace(
        depth_km=lines.depth_km, height_km=lines.height_km, other_style=lines.other_style
    )
    return grade(job.subject, job.space.ellipsoid, lines, [quantity])[quantity].graded.error
