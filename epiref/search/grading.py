"""A method's answers set against the reference."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.bounds import Bound
from epiref.plugins.signature import ANGLES, Quantity
from epiref.running.answers import NoAnswer
from epiref.running.subject import Reply, Subject
from epiref.sampling.space import Lines
from epiref.search.places import Zone

Shunned: TypeAlias = Mapping[Quantity, Sequence[Zone]]

_HUGE = 1e100  # errors are capped here, so that their squares stay finite
_METRE_KM, _METRE_DEG = 1e-3, 1e-5
_BLUR_KM = 3e-11  # of a point, from the reference's own error and the rounding of its coordinates
FINEST_DEG = float(np.degrees(_BLUR_KM / _METRE_KM))  # what that can do to a line of a metre


class Graded(NamedTuple):
    """Lines with a method's values, its errors and the truth. An error of NaN means no answer."""

    lines: Lines
    value: Floats
    error: Floats
    truth: Floats

    @classmethod
    def join(cls, parts: Iterable["Graded"]) -> "Graded":
        lines, *columns = zip(*parts, strict=True)
        return cls(Lines.join(lines), *map(np.concatenate, columns))

    @property
    def size(self) -> int:
        return len(self.value)

    def take(self, which: Mask | Ints | slice) -> "Graded":
        return Graded(self.lines.take(which), *(column[which] for column in self[1:]))

    def at(self, row: int) -> "Graded":
        return self.take(np.array([row]))

    def breaks(self, bound: Bound) -> Mask:
        """Which pairs err by more than a bound, or have no answer."""
        return ~(abs(self.error) <= bound.allowed(self.truth))

    def ratio(self, bound: Bound) -> Floats:
        """The size of each error, over what a bound allows there."""
        return abs(self.error) / bound.allowed(self.truth)


class Batch(NamedTuple):
    """What came of asking for one quantity on some lines."""

    graded: Graded  # those that were tried, in their order
    tried: Mask  # over all that were asked for
    untested: Lines
    reasons: Mapping[int, NoAnswer]  # by row of `graded`, for those that have one
    stuck: tuple[int, ...] = ()  # the rows at which it hung, or crashed once too often
    mutated: bool = False

    def reason(self, row: int) -> NoAnswer:
        """Why a pair has no answer."""
        return self.reasons.get(row, NoAnswer("bad result", "returned nan"))

    def spread(self, column: Floats) -> Floats:
        """A column of `graded` over all the lines asked for, with NaN for the untested."""
        values = np.full(len(self.tried), np.nan)
        values[self.tried] = column
        return values

    def take(self, kept: Mask, untested: Lines) -> "Batch":
        rows = (np.cumsum(kept) - 1).tolist()
        reasons = {rows[row]: reason for row, reason in self.reasons.items() if kept[row]}
        stuck = tuple(rows[row] for row in self.stuck if kept[row])
        return Batch(self.graded.take(kept), kept[kept], untested, reasons, stuck)

    @classmethod
    def join(cls, parts: Sequence["Batch"]) -> "Batch":
        starts = np.cumsum([0, *(part.graded.size for part in parts)]).tolist()
        placed = list(zip(starts, parts, strict=False))
        return cls(
            Graded.join(part.graded for part in parts),
            np.concatenate([part.tried for part in parts]),
            Lines.join(part.untested for part in parts),
            {start + row: text for start, part in placed for row, text in part.reasons.items()},
            tuple(start + row for start, part in placed for row in part.stuck),
        )

    def zones(self) -> list[Zone]:
        """Where not to ask again."""
        answered = self.graded.lines.take(~np.isnan(self.graded.error)) if self.stuck else None
        return [Zone.around(self.graded.at(row).lines, answered) for row in self.stuck if answered]


def truth(
    quantity: Quantity,
    lines: Lines,
    ellipsoid: Ellipsoid,
    angular: bool = False,
    forward: bool = False,
) -> Floats:
    """The reference value of a quantity, in km or degrees, by the code's conventions."""
    if quantity == "hypocentral":
        return reference.chord_km(ellipsoid, lines.pairs, lines.depth_km, lines.height_km)
    if quantity == "azimuth":
        return np.mod(lines.azimuth_deg, 360)
    if quantity == "back-azimuth":
        return np.mod(lines.back_azimuth_deg + 180 * forward, 360)
    if angular:
        return np.degrees(reference.central_angle_rad(ellipsoid, lines.pairs)) * KM_PER_DEGREE
    return lines.distance_km


def _beyond_doubt(error: Floats, quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid) -> Floats:
    """A direction's error, less what the reference cannot resolve.

    That is all of it within a metre of a place where there are several true values: the point
    itself, a pole, and the stretch of the opposite parallel that two shortest lines reach.
    Further off, it is the angle that the blur of a point subtends from the nearest of those.
    """
    to_pole_deg = 90 - abs(lines.lat1 if quantity == "azimuth" else lines.lat2)
    to_far_km = np.pi * ellipsoid.b_km - lines.distance_km
    two_ways = (to_far_km < _METRE_KM) & (abs(lines.lat1 + lines.lat2) < _METRE_DEG)
    unique = (lines.distance_km >= _METRE_KM) & (to_pole_deg > _METRE_DEG) & ~two_ways
    lever_km = np.minimum(np.minimum(lines.distance_km, to_far_km), to_pole_deg * KM_PER_DEGREE)
    doubt = np.degrees(_BLUR_KM / np.maximum(lever_km, _METRE_KM))
    judged: Floats = (error - np.clip(error, -doubt, doubt)) * unique
    return judged


def grade(
    subject: Subject,
    ellipsoid: Ellipsoid,
    lines: Lines,
    quantities: Iterable[Quantity],
    shunned: Shunned | None = None,
) -> dict[Quantity, Batch]:
    """Ask for each quantity, and subtract the reference from all that those calls give."""
    batches: dict[Quantity, Batch] = {}
    for asked in quantities:
        if asked in batches:
            continue
        other, wanted = lines.other_style > 0, np.ones(lines.size, dtype=bool)
        for zone in (zones := (shunned or {}).get(asked, ())):
            wanted &= ~zone.holds(lines)
        replies = []
        for style in (False, True):
            rows = np.flatnonzero(wanted & (other == style))
            if len(rows) or not style:
                some = lines if len(rows) == lines.size else lines.take(rows)
                replies.append(
                    (rows, subject.ask(asked, some.columns, other=style, hurried=bool(zones)))
                )
        for quantity in replies[0][1]:
            parts = [(rows, reply[quantity]) for rows, reply in replies]
            batches[quantity] = _batch(subject, ellipsoid, lines, quantity, parts)
    return batches


def _batch(
    subject: Subject,
    ellipsoid: Ellipsoid,
    lines: Lines,
    quantity: Quantity,
    parts: Sequence[tuple[Ints, Reply]],
) -> Batch:
    tried, value = np.ones(lines.size, dtype=bool), parts[-1][1].values
    if len(value) < lines.size:
        tried, value = ~tried, np.empty(lines.size)
        for rows, reply in parts:
            tried[rows[: len(reply.values)]], value[rows[: len(reply.values)]] = True, reply.values
        value = value[tried]
    done = lines if len(value) == lines.size else lines.take(tried)
    reasons: dict[int, NoAnswer] = {}
    stuck: list[int] = []
    if not (answered := np.isfinite(value)).all():
        row_of = np.cumsum(tried) - 1
        for rows, reply in parts:
            odd = {*reply.batch.reasons, *np.flatnonzero(np.isinf(reply.values)).tolist()}
            reasons |= {int(row_of[rows[i]]): reply.reason(i) for i in odd}
            stuck += [int(row_of[rows[len(reply.values) - 1]])] if reply.batch.stuck else []
        value = np.where(answered, value, np.nan)
    right = truth(quantity, done, ellipsoid, subject.angular, subject.forward)
    error: Floats = np.clip(value - right, -_HUGE, _HUGE)
    if quantity in ANGLES:
        # Past 1e15° a double holds no direction, and would seem to be exactly right.
        error = np.where(abs(error) > 1e15, 180.0, turn_deg(error))
        error = _beyond_doubt(error, quantity, done, ellipsoid)
    untested = lines.take(slice(0) if done is lines else ~tried)
    mutated = any(reply.batch.mutated for _, reply in parts)
    return Batch(Graded(done, value, error, right), tried, untested, reasons, tuple(stuck), mutated)
