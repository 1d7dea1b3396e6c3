"""What each further item of a result is: a direction to judge, or something left unjudged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg, wrap
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DIRECTIONS,
    FINAL_AZIMUTH,
    Quantity,
)
from epiref.plugins.signature import NO_SUCH_ITEM, Pick
from epiref.running.answers import Answers, BatchFailed
from epiref.running.subject import Caller, Source, Subject, Unjudged
from epiref.running.unpacking import direction_named

_SAME_DEG = 3.0  # wide enough to know a rough azimuth for what it is
_DEG_PER_RAD = 180 / np.pi


def values_of(caller: Caller, columns: Sequence[Floats]) -> dict[Pick, Floats]:
    """Each item of the result, with NaN where it is no number; `BatchFailed` if it is lost."""
    picks = caller.items(columns)
    if not picks:
        return {}
    answers = replace(caller, picks=tuple(picks))(columns)
    for reason in answers.reasons.values():
        if reason.kind == "hang":
            raise BatchFailed(reason)
    if len(picks) == 1 or answers.stuck or np.isfinite(answers.values).any():
        return dict(zip(picks, answers.values.T, strict=True))
    # In arrays, one item that is no number spoils the rest.
    return {pick: replace(caller, picks=(pick,))(columns).values[:, 0] for pick in picks}


def with_azimuths(subject: Subject, ordinary: Sequence[Floats]) -> Subject:
    """The subject, with the directions among its items picked too.

    The options come first. Then an item with a name such as `baz` is what it is called. Of the
    rest that look like a direction of the line, the first is taken for the azimuth and the second
    for the back-azimuth, as every library has them, so that a swap shows as a fault.
    """
    calling, items = subject.method.calling, _Items(subject, ordinary)
    items.take(subject.quantity, calling.pick)
    items.take_by_options()
    items.take_by_name()
    items.take_by_value()

    found = [q for q in DIRECTIONS if q in items.picks and q not in subject.quantities]
    first, picks = subject.sources[0], tuple(items.picks[q] for q in (subject.quantity, *found))
    scales = {**first.scales, **{q: items.scale(items.keys[q]) for q in found}}
    other = replace(first.other, picks=picks) if first.other else None
    source = Source(replace(first.caller, picks=picks), scales, other)
    return replace(
        subject,
        sources=(source, *subject.sources[1:]),
        forward=calling.given_quantity == FINAL_AZIMUTH or items.gives_arrival_heading(source),
        unjudged=items.unjudged(),
    )


class _Items:
    """The items of the code's result on a few ordinary pairs, and what each is taken for."""

    def __init__(self, subject: Subject, ordinary: Sequence[Floats]) -> None:
        self.caller, self.ordinary, self.pairs = subject.caller, ordinary, Pairs(*ordinary[:4])
        self.truth = reference.inverse(subject.method.ellipsoid, self.pairs)
        self.wanted = [q for q in DIRECTIONS if q not in subject.quantities]  # still to be found
        self.picks: dict[Quantity, Pick] = {}  # as given: a field's name, say, or −1
        self.keys: dict[Quantity, Pick] = {}  # the same items, as `values` has them
        try:
            self.values = values_of(self.caller, ordinary)
        except BatchFailed:
            self.values = {}

    def _alone(self, pick: Pick) -> Answers:
        return replace(self.caller, picks=(pick,))(self.ordinary)

    def _spare(self) -> list[Pick]:
        return [key for key in self.values if key is not None and key not in self.keys.values()]

    def take(self, quantity: Quantity, pick: Pick) -> None:
        self.picks[quantity] = self.keys[quantity] = pick
        self.wanted = [q for q in self.wanted if q != quantity]
        if self.values and pick not in self.values:
            picked = self._alone(pick).values[:, 0]
            same = (k for k, v in self.values.items() if np.array_equal(v, picked, equal_nan=True))
            self.keys[quantity] = next(same, pick)

    def take_by_options(self) -> None:
        calling = self.caller.calling
        options = dict(
            zip(DIRECTIONS, (calling.pick_azimuth, calling.pick_back_azimuth), strict=True)
        )
        self.wanted = [q for q in self.wanted if options[q] != NO_SUCH_ITEM]
        for quantity in [q for q in self.wanted if options[q] is not None]:
            self.take(quantity, options[quantity])

    def take_by_name(self) -> None:
        for key in filter(direction_named, self._spare()):
            quantity = AZIMUTH if direction_named(key) == "azimuth" else BACK_AZIMUTH
            if quantity in self.wanted:
                self.take(quantity, key)

    def take_by_value(self) -> None:
        directions, wanted = list(filter(self._is_direction, self._spare())), self.wanted
        if len(wanted) == 2 and len(directions) == 1:
            # A lone back-azimuth stays one if the item before it may be a faulty azimuth.
            follows = directions[0] in list(filter(self._may_be_direction, self._spare()))[1:]
            if follows and _parallel(self.values[directions[0]], self.truth.back_azimuth_deg):
                wanted = [BACK_AZIMUTH]
        for quantity, key in zip(wanted, directions, strict=False):
            self.take(quantity, key)

    def unjudged(self) -> tuple[Unjudged, ...]:
        return tuple(
            Unjudged(key, bool(self.wanted) and self._may_be_direction(key))
            for key in self._spare()
        )

    def scale(self, key: Pick) -> float:
        """Code that takes radians may give its directions in radians too."""
        small = key in self.values and not (abs(self.values[key]) > 7).any()
        return _DEG_PER_RAD if small and self.caller.calling.angles == "rad" else 1.0

    def gives_arrival_heading(self, source: Source) -> bool:
        """Whether its back-azimuth is the heading on arrival, and not the azimuth again."""
        key = self.keys.get(BACK_AZIMUTH, "")
        if len(self.values) < 2 or key not in self.values or direction_named(key) == "back-azimuth":
            return False
        values = self.values[key] * source.scales[BACK_AZIMUTH]
        fine = np.isfinite(values)
        arrival = turn_deg(values - (self.truth.back_azimuth_deg + 180))[fine]
        start = turn_deg(values - self.truth.azimuth_deg)[fine]
        return bool(fine.any() and _near(arrival) and abs(arrival).sum() <= abs(start).sum())

    def _is_direction(self, key: Pick) -> bool:
        """Whether it is either direction of the line, or one with a known fault."""
        values, (lat1, lon1, lat2, lon2) = self.values[key] * self.scale(key), self.pairs
        on_a_map = np.degrees(np.arctan2(wrap(lon2 - lon1), lat2 - lat1))
        rights = (self.truth.azimuth_deg, self.truth.back_azimuth_deg, on_a_map)
        with np.errstate(invalid="ignore"):
            forms = (values, -values, 90 - values, values * _DEG_PER_RAD)
            return any(_parallel(form, right) for form in forms for right in rights)

    def _may_be_direction(self, key: Pick) -> bool:
        """Whether it is always NaN, or of an angle's size and neither coordinate nor distance."""
        values = self.values[key]
        if np.isnan(values).all():
            return not self._alone(key).reasons
        fine = np.isfinite(values)
        if not fine.any() or (abs(values[fine]) > 720).any():
            return False
        if any(_near(1e6 * turn_deg(values - column)[fine]) for column in self.pairs):
            return False
        ratio = values[fine] / np.maximum(self.truth.distance_km[fine], 1e-9)
        return not (fine.sum() > 2 and np.ptp(ratio) < 0.02 * abs(np.median(ratio)))


def _near(miss_deg: Floats) -> bool:
    return bool(np.mean(abs(miss_deg) < _SAME_DEG) > 0.7)


def _parallel(first_deg: Floats, second_deg: Floats) -> bool:
    """Whether they mostly point the same way or opposite ways."""
    return _near(turn_deg(2 * (first_deg - second_deg)) / 2)
