"""What each further item of a result is: a direction to judge, or something left unjudged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg, wrap
from epiref.plugins.signature import ANGLES, NO_SUCH_ITEM, Pick, Quantity
from epiref.running.answers import BatchFailed
from epiref.running.subject import Caller, Source, Subject, Unjudged
from epiref.running.unpacking import direction_named

_SAME_DEG = 3.0  # wide enough to know a rough azimuth for what it is
_DEG_PER_RAD = 180 / np.pi


def values_of(caller: Caller, columns: Sequence[Floats]) -> dict[Pick, Floats]:
    """Each item of the result, with NaN where it is no number; `BatchFailed` if it is lost."""
    picks = caller.items(columns)
    answers = replace(caller, picks=tuple(picks))(columns) if picks else None
    for reason in answers.reasons.values() if answers else ():
        if reason.kind == "hang":
            raise BatchFailed(reason)
    if answers is None or answers.stuck or np.isfinite(answers.values).any():
        return dict(zip(picks, answers.values.T, strict=True)) if answers else {}
    # In arrays, one item that is no number spoils the rest.
    return {pick: replace(caller, picks=(pick,))(columns).values[:, 0] for pick in picks}


def with_azimuths(subject: Subject, ordinary: Sequence[Floats]) -> Subject:
    """The subject, with the directions among its items picked too.

    An item with a name such as `baz` is what it is called. Of the rest that look like a direction
    of the line, the first is taken for the azimuth and the second for the back-azimuth, as every
    library has them, so that a swap shows as a fault.
    """
    calling, first = subject.method.calling, subject.sources[0]
    try:
        every = values_of(first.caller, ordinary)
    except BatchFailed:
        every = {}
    pairs = Pairs(*ordinary[:4])
    truth = reference.inverse(subject.method.ellipsoid, pairs)

    def listed(pick: Pick) -> Pick:
        """The item's key in `every`. A pick may be a field's name, or count from the end."""
        if pick in every or not every:
            return pick
        values = replace(first.caller, picks=(pick,))(ordinary).values[:, 0]
        same = (k for k, v in every.items() if np.array_equal(v, values, equal_nan=True))
        return next(same, pick)

    given = dict(zip(ANGLES, (calling.pick_azimuth, calling.pick_back_azimuth), strict=True))
    found: dict[Quantity, Pick] = {q: p for q, p in given.items() if p not in (None, NO_SUCH_ITEM)}
    found = {q: pick for q, pick in found.items() if q not in subject.quantities}
    taken = {q: listed(pick) for q, pick in {subject.quantity: calling.pick, **found}.items()}
    wanted = [q for q in ANGLES if given[q] is None and q not in subject.quantities]
    for pick in (pick for pick in every if pick not in taken.values() and direction_named(pick)):
        named: Quantity = "azimuth" if direction_named(pick) == "azimuth" else "back-azimuth"
        if named in wanted:
            wanted.remove(named)
            found[named] = taken[named] = pick
    spare = {k: v for k, v in every.items() if k is not None and k not in taken.values()}

    def scale(pick: Pick) -> float:
        """Code that takes radians may give its directions in radians too."""
        radians = calling.angles == "rad" and pick in every and not (abs(every[pick]) > 7).any()
        return _DEG_PER_RAD if radians else 1.0

    doubtful = [
        pick
        for pick, values in spare.items()
        if _may_be_direction(values, pairs, truth)
        or (np.isnan(values).all() and not replace(first.caller, picks=(pick,))(ordinary).reasons)
    ]
    directions = [pick for pick in spare if _is_direction(spare[pick] * scale(pick), pairs, truth)]
    if len(wanted) == 2 and len(directions) == 1 and directions[0] in doubtful[1:]:
        back = _near(turn_deg(2 * (spare[directions[0]] - truth.back_azimuth_deg)) / 2)
        wanted = wanted[1:] if back else wanted  # the item before it may be a faulty azimuth
    detected: dict[Quantity, Pick] = dict(zip(wanted, directions, strict=False))
    found, taken = found | detected, taken | detected
    found = {q: found[q] for q in ANGLES if q in found}
    open_ = any(q not in found for q in ANGLES if given[q] is None and q not in subject.quantities)

    picks = (calling.pick, *found.values())
    source = Source(
        replace(first.caller, picks=picks),
        {**first.scales, **{q: scale(taken[q]) for q in found}},
        first.other and replace(first.other, picks=picks),
    )
    forward = calling.quantity == "final-azimuth"
    back_pick = taken.get("back-azimuth", "")
    if len(every) > 1 and back_pick in every and direction_named(back_pick) != "back-azimuth":
        values = every[back_pick] * source.scales["back-azimuth"]
        forward |= _is_forward(values, truth)
    return replace(
        subject,
        sources=(source, *subject.sources[1:]),
        forward=forward,
        unjudged=tuple(
            Unjudged(pick, open_ and pick in doubtful)
            for pick in spare
            if pick not in found.values()
        ),
    )


def _near(miss_deg: Floats) -> bool:
    return bool(np.mean(abs(miss_deg) < _SAME_DEG) > 0.7)


def _is_direction(values: Floats, pairs: Pairs, truth: reference.Geodesics) -> bool:
    """Whether it is either direction of the line, or one with a known fault."""
    on_a_map = np.degrees(np.arctan2(wrap(pairs.lon2 - pairs.lon1), pairs.lat2 - pairs.lat1))
    with np.errstate(invalid="ignore"):
        forms = (values, -values, 90 - values, values * _DEG_PER_RAD)
        misses = (form - right for form in forms for right in (*truth[1:], on_a_map))
        return any(_near(turn_deg(2 * miss) / 2) for miss in misses)


def _may_be_direction(values: Floats, pairs: Pairs, truth: reference.Geodesics) -> bool:
    """Whether it is of an angle's size, and neither a coordinate nor a distance."""
    fine = np.isfinite(values)
    if not fine.any() or (abs(values[fine]) > 720).any():
        return False
    if any(_near(1e6 * turn_deg(values - column)[fine]) for column in pairs):
        return False
    ratio = values[fine] / np.maximum(truth.distance_km[fine], 1e-9)
    return not (fine.sum() > 2 and np.ptp(ratio) < 0.02 * abs(np.median(ratio)))


def _is_forward(values: Floats, truth: reference.Geodesics) -> bool:
    """Whether it is the heading on arrival, and not merely the azimuth at point 1 again."""
    fine = np.isfinite(values)
    arrival, start = (
        turn_deg(values - right)[fine]
        for right in (truth.back_azimuth_deg + 180, truth.azimuth_deg)
    )
    return bool(fine.any() and _near(arrival) and abs(arrival).sum() <= abs(start).sum())
