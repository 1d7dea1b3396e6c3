"""Calling a method on some lines, and comparing its answers with the reference."""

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

LeftOut: TypeAlias = Mapping[Quantity, Sequence[Zone]]  # the lines not to ask for, after hangs
_Replies: TypeAlias = Sequence[tuple[Ints, Reply]]  # for each style, the rows asked and the reply

_MAX_ERROR = 1e100  # errors are capped here, so that their squares stay finite
_METRE_KM, _METRE_DEG = 1e-3, 1e-5
# How far a point may be off, from the reference's own error and the rounding of its coordinates.
_POINT_UNCERTAINTY_KM = 3e-11
# The angle by which that can turn a line of one metre.
FINEST_DEG = float(np.degrees(_POINT_UNCERTAINTY_KM / _METRE_KM))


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
        """Take one row, as a `Graded` of size 1."""
        return self.take(np.array([row]))

    def answered(self) -> "Graded":
        """Drop the lines that have no answer."""
        missing = np.isnan(self.error)
        return self.take(~missing) if missing.any() else self

    def breaks(self, bound: Bound) -> Mask:
        """Mark the pairs that err by more than a bound, or have no answer."""
        return ~(abs(self.error) <= bound.allowed(self.truth))

    def ratio(self, bound: Bound) -> Floats:
        """Divide the size of each error by what a bound allows on that line."""
        return abs(self.error) / bound.allowed(self.truth)


class Batch(NamedTuple):
    """The outcome of asking the code for one quantity on some lines."""

    graded: Graded  # the lines that were tried, in their order
    tried: Mask  # which of the lines asked for were tried
    untested: Lines
    reasons: Mapping[int, NoAnswer]  # why rows of `graded` have no answer, where that is known
    stuck: tuple[int, ...] = ()  # the rows at which the code hung, or crashed once too often
    mutated: bool = False  # the code changed the arrays that it was given
    # Text that a program printed besides its answers, with the pairs before and after it.
    strays: Mapping[str, Lines] = {}

    def reason(self, row: int) -> NoAnswer:
        """Say why a row of `graded` has no answer."""
        return self.reasons.get(row, NoAnswer("bad result", "returned nan"))

    def spread(self, column: Floats) -> Floats:
        """Expand a column of `graded` to all the lines asked for, with NaN for the untested."""
        values = np.full(len(self.tried), np.nan)
        values[self.tried] = column
        return values

    def take(self, kept: Mask, untested: Lines) -> "Batch":
        """Keep some rows of `graded`, with their reasons, and replace the untested lines."""
        rows = (np.cumsum(kept) - 1).tolist()
        reasons = {rows[row]: reason for row, reason in self.reasons.items() if kept[row]}
        stuck = tuple(rows[row] for row in self.stuck if kept[row])
        return Batch(self.graded.take(kept), kept[kept], untested, reasons, stuck)

    @classmethod
    def join(cls, parts: Sequence["Batch"]) -> "Batch":
        starts = np.cumsum([0, *(part.graded.size for part in parts)]).tolist()
        reasons: dict[int, NoAnswer] = {}
        stuck: list[int] = []
        strays: dict[str, Lines] = {}
        for start, part in zip(starts, parts, strict=False):
            reasons |= {start + row: reason for row, reason in part.reasons.items()}
            stuck += [start + row for row in part.stuck]
            strays.update(part.strays)
        return cls(
            Graded.join(part.graded for part in parts),
            np.concatenate([part.tried for part in parts]),
            Lines.join(part.untested for part in parts),
            reasons,
            tuple(stuck),
            strays=strays,
        )

    def zones(self) -> list[Zone]:
        """Choose a zone to leave out around each line on which the code got stuck."""
        if not self.stuck:
            return []
        answered = self.graded.answered().lines
        return [Zone.around(self.graded.at(row).lines, answered) for row in self.stuck]


def has_one_direction(quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid) -> Mask:
    """Mark the lines that have just one true value for an azimuth or a back-azimuth.

    Such a line keeps a metre away from coincident points, from a pole, and from the stretch of the
    opposite parallel that two shortest geodesics reach.
    """
    to_antipode_km = np.pi * ellipsoid.b_km - lines.distance_km
    two_geodesics = (to_antipode_km < _METRE_KM) & (abs(lines.lat1 + lines.lat2) < _METRE_DEG)
    off_the_pole = _to_pole_deg(quantity, lines) > _METRE_DEG
    unique: Mask = (lines.distance_km >= _METRE_KM) & off_the_pole & ~two_geodesics
    return unique


def _to_pole_deg(quantity: Quantity, lines: Lines) -> Floats:
    """Measure from the end at which a direction is taken to the nearer pole."""
    return 90 - abs(lines.lat1 if quantity == AZIMUTH else lines.lat2)


def _subtract_unresolved(
    error: Floats, quantity: Quantity, lines: Lines, ellipsoid: Ellipsoid
) -> Floats:
    """Reduce the errors of a direction by what the reference cannot resolve.

    Where there are several true values, the error becomes zero. Elsewhere it loses the angle that a
    point's uncertainty subtends, seen from the nearest place that has several.
    """
    to_pole_km = _to_pole_deg(quantity, lines) * KM_PER_DEGREE
    to_antipode_km = np.pi * ellipsoid.b_km - lines.distance_km
    lever_km = np.minimum(np.minimum(lines.distance_km, to_antipode_km), to_pole_km)
    unresolved = np.degrees(_POINT_UNCERTAINTY_KM / np.maximum(lever_km, _METRE_KM))
    unique = has_one_direction(quantity, lines, ellipsoid)
    judged: Floats = (error - np.clip(error, -unresolved, unresolved)) * unique
    return judged


def grade(
    subject: Subject,
    ellipsoid: Ellipsoid,
    lines: Lines,
    quantities: Iterable[Quantity],
    left_out: LeftOut | None = None,
) -> dict[Quantity, Batch]:
    """Ask the code for each quantity, and compare its answers with the reference.

    A call may give further quantities besides the one asked for. Those are graded too.
    """
    batches: dict[Quantity, Batch] = {}
    for asked in quantities:
        if asked in batches:
            continue
        calls = _call_in_each_style(subject, lines, asked, (left_out or {}).get(asked, ()))
        for quantity in calls[0][1]:
            replies = [(rows, given[quantity]) for rows, given in calls]
            batches[quantity] = _grade_replies(subject, ellipsoid, lines, quantity, replies)
    return batches


def _call_in_each_style(
    subject: Subject, lines: Lines, quantity: Quantity, zones: Sequence[Zone]
) -> Sequence[tuple[Ints, dict[Quantity, Reply]]]:
    """Call the code once for each style, on the lines that are meant for it and in no zone."""
    wanted = np.ones(lines.size, dtype=bool)
    for zone in zones:
        wanted &= ~zone.contains(lines)
    calls = []
    for other in (False, True):
        rows = np.flatnonzero(wanted & ((lines.other_style > 0) == other))
        if len(rows) or not other:
            asked = lines if len(rows) == lines.size else lines.take(rows)
            given = subject.ask(quantity, asked.columns, other=other, hurried=bool(zones))
            calls.append((rows, given))
    return calls


def _grade_replies(
    subject: Subject, ellipsoid: Ellipsoid, lines: Lines, quantity: Quantity, replies: _Replies
) -> Batch:
    """Put the replies back in the order of the lines, and subtract the reference from them."""
    if len(replies[-1][1].values) == lines.size:  # one call answered every line, so copy nothing
        tried, value = np.ones(lines.size, dtype=bool), replies[-1][1].values
    else:
        tried, value = np.zeros(lines.size, dtype=bool), np.empty(lines.size)
        for rows, reply in replies:
            reached = rows[: len(reply.values)]
            tried[reached], value[reached] = True, reply.values
        value = value[tried]
    tested, untested = lines, lines.take(slice(0))
    if len(value) < lines.size:
        tested, untested = lines.take(tried), lines.take(~tried)
    reasons: dict[int, NoAnswer] = {}
    stuck: tuple[int, ...] = ()
    if not np.isfinite(value).all():
        reasons, stuck = _collect_failures(replies, tried)
        value = np.where(np.isfinite(value), value, np.nan)
    truth = subject.as_given(quantity).reference(tested, ellipsoid)
    error: Floats = np.clip(value - truth, -_MAX_ERROR, _MAX_ERROR)
    if quantity.is_direction:
        # Past 1e15° a double holds no direction, and would seem to be exactly right.
        error = np.where(abs(error) > 1e15, 180.0, turn_deg(error))
        error = _subtract_unresolved(error, quantity, tested, ellipsoid)
    mutated = any(reply.batch.mutated for _, reply in replies)
    strays = {
        text: lines.take(rows[max(row - 1, 0) : row + 1])
        for rows, reply in replies
        for text, row in reply.batch.strays.items()
    }
    graded = Graded(tested, value, error, truth)
    return Batch(graded, tried, untested, reasons, stuck, mutated, strays)


def _collect_failures(
    replies: _Replies, tried: Mask
) -> tuple[dict[int, NoAnswer], tuple[int, ...]]:
    """Find why rows have no answer, and where the code got stuck, counting only the rows tried."""
    row_among_tried = np.cumsum(tried) - 1
    reasons: dict[int, NoAnswer] = {}
    stuck = []
    for rows, reply in replies:
        failed = {*reply.batch.reasons, *np.flatnonzero(np.isinf(reply.values)).tolist()}
        reasons |= {int(row_among_tried[rows[i]]): reply.reason(i) for i in failed}
        if reply.batch.stuck:
            stuck.append(int(row_among_tried[rows[len(reply.values) - 1]]))
    return reasons, tuple(stuck)
