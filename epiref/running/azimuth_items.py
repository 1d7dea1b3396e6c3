"""Finding the azimuth and the back-azimuth among the items of a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Pairs, turn_deg, wrap
from epiref.plugins.names import read_result_name
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DIRECTIONS,
    FINAL_AZIMUTH,
    Quantity,
)
from epiref.plugins.signature import NO_SUCH_ITEM, Pick
from epiref.running.answers import Answers, BatchFailed
from epiref.running.own_names import read_item_name
from epiref.running.subject import Caller, Source, Subject, Unjudged

_SAME_DIRECTION_DEG = 3.0  # wide enough to know a rough azimuth for what it is
_DEG_PER_RAD = 180 / np.pi


def values_of(caller: Caller, columns: Sequence[Floats]) -> dict[Pick, Floats]:
    """Call the code, and return each item of its result, with NaN where it is no number.

    Raises:
        BatchFailed: if the code hangs.
    """
    picks = caller.items(columns)
    if not picks:
        return {}
    answers = replace(caller, picks=tuple(picks))(columns)
    for reason in answers.reasons.values():
        if reason.kind == "hang":
            raise BatchFailed(reason)
    if len(picks) == 1 or answers.stuck or np.isfinite(answers.values).any():
        return dict(zip(picks, answers.values.T, strict=True))
    # In a call with arrays, one item that is no number spoils the others, so each is read alone.
    return {pick: replace(caller, picks=(pick,))(columns).values[:, 0] for pick in picks}


def with_azimuths(subject: Subject, ordinary: Sequence[Floats]) -> Subject:
    """Find the directions among the items of the result, and add them to what is judged.

    The user's options come first. Then an item with a name such as `baz` is what its name says. Of
    the other items that look like a direction of the line, the first is taken for the azimuth and
    the second for the back-azimuth, as every library has them. So a swap shows as a fault.
    """
    calling, items = subject.method.calling, _ResultItems(subject, ordinary)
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
        items=tuple(items.values),
        unjudged=items.unjudged(),
    )


class _ResultItems:
    """The items of the code's result on a few ordinary pairs, and the quantity that each is."""

    def __init__(self, subject: Subject, ordinary: Sequence[Floats]) -> None:
        self.subject, self.caller = subject, subject.caller
        self.ordinary, self.pairs = ordinary, Pairs(*ordinary[:4])
        self.truth = reference.inverse(subject.method.ellipsoid, self.pairs)
        self.wanted = [q for q in DIRECTIONS if q not in subject.quantities]  # still to be found
        self.picks: dict[Quantity, Pick] = {}  # as the user gave them, such as −1
        self.keys: dict[Quantity, Pick] = {}  # the same items, by their keys in `values`
        try:
            self.values = values_of(self.caller, ordinary)
        except BatchFailed:
            self.values = {}

    def _answers_of(self, pick: Pick) -> Answers:
        """Call the code again, and read only this item."""
        return replace(self.caller, picks=(pick,))(self.ordinary)

    def _unassigned(self) -> list[Pick]:
        """The items that are not yet taken for any quantity."""
        return [key for key in self.values if key is not None and key not in self.keys.values()]

    def take(self, quantity: Quantity, pick: Pick) -> None:
        """Record that an item is this quantity."""
        self.picks[quantity] = self.keys[quantity] = pick
        self.wanted = [q for q in self.wanted if q != quantity]
        if self.values and pick not in self.values:
            picked = self._answers_of(pick).values[:, 0]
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
        for key in self._unassigned():
            name = read_result_name(key)
            quantity = name.direction or BACK_AZIMUTH
            if name.kind == "direction" and quantity in self.wanted:
                self.take(quantity, key)

    def take_by_value(self) -> None:
        unnamed = [key for key in self._unassigned() if read_result_name(key).direction is None]
        directions, wanted = list(filter(self._is_direction, unnamed)), self.wanted
        has_a_spare = len(directions) > len(wanted) and AZIMUTH in wanted
        if has_a_spare and self._is_reversed(directions[0]):
            del directions[0]  # such as the heading of a wave as it crosses an array
        if self.caller.calling.pick_azimuth == NO_SUCH_ITEM:
            # The first direction is then the azimuth that the user declines, unless it points back.
            if directions and not self._points_back(directions[0]):
                del directions[0]
        elif len(wanted) == 2 and len(directions) == 1:
            # A lone back-azimuth stays one if the item before it may be a faulty azimuth.
            doubtful = list(filter(self._may_be_direction, self._unassigned()))
            values = self.values[directions[0]]
            if directions[0] in doubtful[1:] and _are_parallel(values, self.truth.back_azimuth_deg):
                wanted = [BACK_AZIMUTH]
        for quantity, key in zip(wanted, directions, strict=False):
            self.take(quantity, key)

    def _points_back(self, key: Pick) -> bool:
        degrees = self.values[key] * self.scale(key)
        return _mostly_small(turn_deg(degrees - self.truth.back_azimuth_deg))

    def _is_reversed(self, key: Pick) -> bool:
        """Whether an item is nearest to the azimuth + 180°, or to the back-azimuth + 180°."""
        degrees = self.values[key] * self.scale(key)
        true_deg = np.array([self.truth.azimuth_deg, self.truth.back_azimuth_deg])
        as_given = np.nansum(abs(turn_deg(degrees - true_deg)), axis=1)
        turned_round = np.nansum(abs(turn_deg(degrees + 180 - true_deg)), axis=1)
        return bool(turned_round.min() < as_given.min())

    def unjudged(self) -> tuple[Unjudged, ...]:
        declined = [
            key
            for key in self.values
            if read_result_name(key).direction not in (None, *self.wanted)
        ]
        return tuple(
            Unjudged(key, bool(self.wanted) and key not in declined and self._may_be_direction(key))
            for key in self._unassigned()
        )

    def scale(self, key: Pick) -> float:
        """The factor that turns an item into degrees. Code that takes radians may give them."""
        if unit := self.caller.calling.azimuth_unit:
            return _DEG_PER_RAD if unit == "rad" else 1.0
        small = key in self.values and not (abs(self.values[key]) > 7).any()
        return _DEG_PER_RAD if small and self.caller.calling.angles == "rad" else 1.0

    def gives_arrival_heading(self, source: Source) -> bool:
        """Whether the item taken for the back-azimuth is really the heading on arrival."""
        key = self.keys.get(BACK_AZIMUTH, "")
        if (
            len(self.values) < 2
            or key not in self.values
            or read_result_name(key).direction == BACK_AZIMUTH
        ):
            return False
        values = self.values[key] * source.scales[BACK_AZIMUTH]
        answered = np.isfinite(values)
        arrival = turn_deg(values - (self.truth.back_azimuth_deg + 180))[answered]
        start = turn_deg(values - self.truth.azimuth_deg)[answered]
        return bool(
            answered.any() and _mostly_small(arrival) and abs(arrival).sum() <= abs(start).sum()
        )

    def _is_direction(self, key: Pick) -> bool:
        """Whether an item is the azimuth or the back-azimuth, perhaps with a known fault."""
        values, (lat1, lon1, lat2, lon2) = self.values[key] * self.scale(key), self.pairs
        on_a_map = np.degrees(np.arctan2(wrap(lon2 - lon1), lat2 - lat1))
        true_directions = (self.truth.azimuth_deg, self.truth.back_azimuth_deg, on_a_map)
        with np.errstate(invalid="ignore"):
            forms = (values, -values, 90 - values, values * _DEG_PER_RAD)
            return any(_are_parallel(form, right) for form in forms for right in true_directions)

    def _may_be_direction(self, key: Pick) -> bool:
        """Whether an item could be a faulty direction.

        That is so if it is always NaN, or if it has the size of an angle and is neither a
        status, a coordinate nor a multiple of the distance.
        """
        if read_item_name(self.subject, key).kind == "status":
            return False
        values = self.values[key]
        if np.isnan(values).all():
            return not self._answers_of(key).reasons
        answered = np.isfinite(values)
        if not answered.any() or (abs(values[answered]) > 720).any():
            return False
        if any(_mostly_small(1e6 * turn_deg(values - column)[answered]) for column in self.pairs):
            return False
        ratio = values[answered] / np.maximum(self.truth.distance_km[answered], 1e-9)
        return not (answered.sum() > 2 and np.ptp(ratio) < 0.02 * abs(np.median(ratio)))


def _mostly_small(miss_deg: Floats) -> bool:
    """Whether most of these differences between directions are small."""
    return bool(np.mean(abs(miss_deg) < _SAME_DIRECTION_DEG) > 0.7)


def _are_parallel(first_deg: Floats, second_deg: Floats) -> bool:
    """Whether two sets of directions mostly point the same way, or opposite ways."""
    return _mostly_small(turn_deg(2 * (first_deg - second_deg)) / 2)
