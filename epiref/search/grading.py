"""A method's answers set against the reference."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Ints, Mask, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.bounds import Bound
from epiref.plugins.quantities import AZIMUTH, Quantity
from epiref.running.answers import NoAnswer
from epiref.running.subject import Reply, Subject
from epiref.sampling.space import Lines
from epiref.search.hangs import Zone

LeftOut: TypeAlias = Mapping[Quantity, Sequence[Zone]]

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

    def answered(self) -> "Graded":
        missing = np.isnan(self.error)
        return self.take(~missing) if missing.any() else self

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
    strays: Mapping[str, Lines] = {}  # what a program wrote besides, with the pairs on each side

    def reason(self, row: int) -> NoAnswer:
        """Why a pair has no answer."""
        return self.reasons.get(row, NoAnswer("bad result", "returned nan"))

    def spread(self, column: Floats) -> Floats:
        """A column of `graded` over all the lines asked for, with NaN for the untested."""
        values = np.full(len(self.tried), np.nan)
        values[self.tried] = column
        return values

    def take(self, kept: Mask, untested: Lines) -> "Batch":
        """Some of the rows of `graded`."""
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
            strays={text: near for part in parts for text, near in part.strays.items()},
        )

    def zones(self) -> list[Zone]:
        """Where the code got stuck, and so is not to be asked again."""
        if not self.stuck:
            return []
        answered = self.graded.answered().lines
        return [Zone.around(self.graded.at(row).lines, answered) for row in self.stuck]


def has_one_direction(quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid) -> Mask:
    """Which lines keep a metre from the places where there are several true values: the point
    itself, a pole, and the stretch of the opposite parallel that two shortest lines reach.
    """
    to_far_km = np.pi * ellipsoid.b_km - lines.distance_km
    two_ways = (to_far_km < _METRE_KM) & (abs(lines.lat1 + lines.lat2) < _METRE_DEG)
    off_the_pole = _to_pole_deg(quantity, lines) > _METRE_DEG
    unique: Mask = (lines.distance_km >= _METRE_KM) & off_the_pole & ~two_ways
    return unique


def _to_pole_deg(quantity: Quantity, lines: Lines) -> Floats:
    return 90 - abs(lines.lat1 if quantity == AZIMUTH else lines.lat2)


def _beyond_doubt(error: Floats, quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid) -> Floats:
    """A direction's error, less what the reference cannot resolve.

    That is all of it where there are several true values. Elsewhere it is the angle that the blur
    of a point subtends from the nearest such place.
    """
    to_pole_km = _to_pole_deg(quantity, lines) * KM_PER_DEGREE
    to_far_km = np.pi * ellipsoid.b_km - lines.distance_km
    lever_km = np.minimum(np.minimum(lines.distance_km, to_far_km), to_pole_km)
    doubt = np.degrees(_BLUR_KM / np.maximum(lever_km, _METRE_KM))
    unique = has_one_direction(quantity, lines, ellipsoid)
    judged: Floats = (error - np.clip(error, -doubt, doubt)) * unique
    return judged


def grade(
    subject: Subject,
    ellipsoid: Ellipsoid,
    lines: Lines,
    quantities: Iterable[Quantity],
    left_out: LeftOut | None = None,
) -> dict[Quantity, Batch]:
    """Ask for each quantity, and subtract the reference from all that those calls give."""
    batches: dict[Quantity, Batch] = {}
    for asked in quantities:
        if asked in batches:
            continue
        calls = _call_in_each_style(subject, lines, asked, (left_out or {}).get(asked, ()))
        for quantity in calls[0][1]:
            replies = [(rows, given[quantity]) for rows, given in calls]
            batches[quantity] = _batch(subject, ellipsoid, lines, quantity, replies)
    return batches


def _call_in_each_style(
    subject: Subject, lines: Lines, quantity: Quantity, zones: Sequence[Zone]
) -> Sequence[tuple[Ints, dict[Quantity, Reply]]]:
    """For each style, the rows that were asked for and what came back."""
    wanted = np.ones(lines.size, dtype=bool)
    for zone in zones:
        wanted &= ~zone.contains(lines)
    calls = []
    for other in (False, True):
        rows = np.flatnonzero(wanted & ((lines.other_style > 0) == other))
        if len(rows) or not other:
            some = lines if len(rows) == lines.size else lines.take(rows)
            given = subject.ask(quantity, some.columns, other=other, hurried=bool(zones))
            calls.append((rows, given))
    return calls


_Replies: TypeAlias = Sequence[tuple[Ints, Reply]]


def _batch(
    subject: Subject, ellipsoid: Ellipsoid, lines: Lines, quantity: Quantity, replies: _Replies
) -> Batch:
    tried, value = _in_order(replies, lines.size)
    done, untested = lines, lines.take(slice(0))
    if len(value) < lines.size:
        done, untested = lines.take(tried), lines.take(~tried)
    reasons: dict[int, NoAnswer] = {}
    stuck: tuple[int, ...] = ()
    if not np.isfinite(value).all():
        reasons, stuck = _failures(replies, tried)
        value = np.where(np.isfinite(value), value, np.nan)
    right = subject.as_given(quantity).reference(done, ellipsoid)
    error: Floats = np.clip(value - right, -_HUGE, _HUGE)
    if quantity.is_direction:
        # Past 1e15° a double holds no direction, and would seem to be exactly right.
        error = np.where(abs(error) > 1e15, 180.0, turn_deg(error))
        error = _beyond_doubt(error, quantity, done, ellipsoid)
    mutated = any(reply.batch.mutated for _, reply in replies)
    strays = {
        text: lines.take(rows[max(row - 1, 0) : row + 1])
        for rows, reply in replies
        for text, row in reply.batch.strays.items()
    }
    graded = Graded(done, value, error, right)
    return Batch(graded, tried, untested, reasons, stuck, mutated, strays)


def _in_order(replies: _Replies, size: int) -> tuple[Mask, Floats]:
    """Which of the lines were tried, and their values."""
    if len(replies[-1][1].values) == size:
        return np.ones(size, dtype=bool), replies[-1][1].values
    tried, values = np.zeros(size, dtype=bool), np.empty(size)
    for rows, reply in replies:
        reached = rows[: len(reply.values)]
        tried[reached], values[reached] = True, reply.values
    return tried, values[tried]


def _failures(replies: _Replies, tried: Mask) -> tuple[dict[int, NoAnswer], tuple[int, ...]]:
    """Among the rows that were tried: why some have no answer, and where the code got stuck."""
    row_among_tried = np.cumsum(tried) - 1
    reasons: dict[int, NoAnswer] = {}
    stuck = []
    for rows, reply in replies:
        failed = {*reply.batch.reasons, *np.flatnonzero(np.isinf(reply.values)).tolist()}
        reasons |= {int(row_among_tried[rows[i]]): reply.reason(i) for i in failed}
        if reply.batch.stuck:
            stuck.append(int(row_among_tried[rows[len(reply.values) - 1]]))
    return reasons, tuple(stuck)
