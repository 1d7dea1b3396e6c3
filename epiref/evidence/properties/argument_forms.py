"""The properties `broadcasts` and `integers`: other forms of the arguments get the same answers.

Those answers stay out of the record, since the verdict is on floats of one shape.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Mask, Pairs, checked_pairs
from epiref.evidence.properties.trials import LIMIT_KM, Trial, ask, shown
from epiref.plugins.quantities import (
    DESTINATION,
    Quantity,
)
from epiref.running.answers import Answers, NoAnswer
from epiref.running.broadcasting import broadcast_answers
from epiref.running.calling import PythonCaller
from epiref.running.host import restart_host
from epiref.running.integers import integer_answers, takes_whole_degrees
from epiref.running.subject import Source
from epiref.sampling.space import Lines
from epiref.search.record import Record

# No result has as many items as there are stations, so the axes of a table cannot be mistaken.
_EVENTS, _STATIONS = 5, 17
_FORMS_OF_BROADCAST = {
    (_STATIONS,): f"one event is given with an array of {_STATIONS} stations",
    (_EVENTS, _STATIONS): f"a column of {_EVENTS} events is given with a row of stations",
}
_CANDIDATES, _WHOLE_PAIRS = 128, 48
_LIMIT_DEG = 1e-3
_FAR_KM = 19_900  # nearer the antipode, the last bit may decide which way a line runs
_RETURNED_NOTHING = ("exception", "crash", "hang")
_PLAIN_WHOLE_PAIRS = [
    (35, 139, 36, 140),
    (-33, -71, -34, -70),
    (-17, 179, -17, -180),
    (0, 0, 0, 1),
    (0, 0, 1, 0),
    (0, 0, 0, 0),
    (0, 0, 0, 180),
    (89, 0, 89, 1),
    (90, 0, 89, 0),
]


class _Outcome(NamedTuple):
    """What the code gave for some lines in another form, and the words for both forms."""

    answers: Answers
    form: str  # reads on from "when"
    usual_form: str


def broadcasts(record: Record) -> Iterator[Trial]:
    takers = [(source, x) for source, x in _python_callers(record) if x.style == "arrays"]
    table = _events_by_stations(record) if takers else None
    if table is None:
        return
    for source, caller in takers:
        for shape in _FORMS_OF_BROADCAST:
            lines = table.take(slice(np.prod(shape))).in_style(other=caller is source.other)
            usual = _usual_answers(record, source, lines)
            if _answered(usual).all():  # or else one such pair may rightly spoil the whole call
                outcome = _broadcast(record, caller, lines, shape)
                yield from _compared(record, source, lines, usual, outcome)


def integers(record: Record) -> Iterator[Trial]:
    whole = _whole_degrees(record)
    if whole is None:
        return
    for source, caller in _python_callers(record):
        if not takes_whole_degrees(caller.calling):
            continue
        lines = whole.in_style(other=caller is source.other)
        usual = _usual_answers(record, source, lines)
        rows = np.flatnonzero(_answered(usual))
        outcome = _with_integers(record, caller, lines.take(rows))
        rows = rows[: outcome.answers.tested]
        usual = {quantity: values[rows] for quantity, values in usual.items()}
        yield from _compared(record, source, lines.take(rows), usual, outcome)


def _python_callers(record: Record) -> Iterator[tuple[Source, PythonCaller]]:
    """Each function that is judged, in each style that it takes."""
    for source in record.job.subject.sources:
        judged = any(quantity in record.job.quantities for quantity in source.scales)
        for caller in (source.caller, source.other):
            if judged and isinstance(caller, PythonCaller):
                yield source, caller


def _usual_answers(record: Record, source: Source, lines: Lines) -> dict[Quantity, Floats]:
    judged = (quantity for quantity in source.scales if quantity in record.job.quantities)
    return {quantity: ask(record, lines, quantity=quantity)[0] for quantity in judged}


def _answered(answers: Mapping[Quantity, Floats]) -> Mask:
    return np.asarray(np.isfinite(list(answers.values())).all(axis=0))


def _compared(
    record: Record,
    source: Source,
    lines: Lines,
    usual: Mapping[Quantity, Floats],
    outcome: _Outcome,
) -> list[Trial]:
    """A trial for each quantity that the call gives."""
    values = outcome.answers.values[: lines.size, : len(source.scales)]
    with np.errstate(over="ignore"):
        scaled = values * list(source.scales.values())
    given = dict(zip(source.scales, np.where(np.isfinite(scaled), scaled, np.nan).T, strict=True))
    trials = [_trial(record, lines, q, usual[q], given[q], outcome) for q in usual]
    if any(np.any(trial.broken & ~np.asarray(trial.raised)) for trial in trials):
        restart_host(record.job.subject.method.function)  # compiled code may have overrun an array
    return trials


def _trial(
    record: Record,
    lines: Lines,
    quantity: Quantity,
    usual: Floats,
    given: Floats,
    outcome: _Outcome,
) -> Trial:
    tried = np.isfinite(usual)
    gap = quantity.difference(given, usual)
    limit: Floats | float = LIMIT_KM
    if quantity.is_direction:
        off_the_poles = np.maximum(abs(lines.lat1), abs(lines.lat2)) < 90
        tried &= off_the_poles & (lines.distance_km > LIMIT_KM) & (lines.distance_km < _FAR_KM)
        limit = _LIMIT_DEG
    if bound := record.job.bounds.get(quantity):  # two answers that keep it may differ by twice it
        limit = np.minimum(limit, 2 * bound.allowed(abs(usual)))
    reasons, raised = outcome.answers.reasons, np.zeros(lines.size, dtype=bool)
    raised[[row for row, why in reasons.items() if why.kind in _RETURNED_NOTHING]] = True

    def detail(i: int) -> str:
        if i in reasons:
            return f"{reasons[i].detail.rstrip('.')}, when {outcome.form}"
        name = f" as the {record.job.name_of(quantity)}" if quantity.is_direction else ""
        now, before = (shown(record, quantity, x[i], lines.distance_km[i]) for x in (given, usual))
        return f"gives {now}{name} when {outcome.form}, but {before} {outcome.usual_form}"

    gap_km = None if quantity.is_direction else gap
    return Trial(lines, tried, tried & ~(abs(gap) <= limit), detail, gap_km, raised=raised)


def _broadcast(
    record: Record, caller: PythonCaller, lines: Lines, shape: tuple[int, ...]
) -> _Outcome:
    answers: Answers | NoAnswer
    if record.job.subject.method.built_in:
        lat1, lon1, lat2, lon2 = (column.reshape(-1, _STATIONS) for column in lines.pairs)
        answers = _of_built_in(caller, lines, lat1[:, :1], lon1[:, :1], lat2[:1], lon2[:1])
    else:
        answers = broadcast_answers(caller, lines.columns, shape)
    if isinstance(answers, NoAnswer):
        reasons = dict.fromkeys(range(lines.size), answers)
        answers = replace(Answers.blank(lines.size, len(caller.picks)), reasons=reasons)
    return _Outcome(answers, _FORMS_OF_BROADCAST[shape], "in arrays of one shape")


def _with_integers(record: Record, caller: PythonCaller, lines: Lines) -> _Outcome:
    if record.job.subject.method.built_in:
        answers = _of_built_in(caller, lines, *(column.astype(int) for column in lines.pairs))
    else:
        answers = integer_answers(caller, lines.columns)
    kind = "ints" if caller.style in ("scalars", "points") else "integer arrays"
    return _Outcome(answers, f"the degrees are given as {kind}", "for floats")


def _of_built_in(caller: PythonCaller, lines: Lines, *coordinates: np.ndarray) -> Answers:
    """Users reach a built-in only through `epiref.distance`, which prepares arguments so."""
    pairs, _ = checked_pairs(*coordinates)
    return caller([*pairs, lines.depth_km, lines.height_km])


def _events_by_stations(record: Record) -> Lines | None:
    """Every station for one event after another, all in the domain. If few fit, they repeat."""
    space, models = record.job.space, record.ordinary.take(slice(_CANDIDATES))
    first = space.keep(_rounded_first(models.pairs)).take(slice(1))
    if not first.size:
        return None
    lat, lon = np.repeat(first.lat1, models.size), np.repeat(first.lon1, models.size)
    around, _ = reference.direct(space.ellipsoid, lat, lon, models.azimuth_deg, models.distance_km)
    stations = space.keep(
        _rounded_first(around)._replace(lat1=np.tile(lat, 2), lon1=np.tile(lon, 2))
    )
    if stations.size < 2:
        return None
    stations = stations.take(np.resize(np.arange(stations.size), _STATIONS))

    # The other events lie ever nearer to the first, so that some suit a narrow domain too.
    away_km = models.distance_km * np.geomspace(1, 1e-4, models.size)
    moves, _ = reference.direct(space.ellipsoid, lat, lon, models.azimuth_deg, away_km)
    moves = _rounded_first(moves.take(slice(None, None, 4)))
    lat, lon = np.append(first.lat1, moves.lat2), np.append(first.lon1, moves.lon2)
    crossed = np.broadcast_arrays(lat[:, None], lon[:, None], stations.lat2, stations.lon2)
    table = space.solve(Pairs(*(column.flatten() for column in crossed)))
    events = np.flatnonzero(space.holds(table).reshape(-1, _STATIONS).all(axis=1))
    rows = np.resize(events, _EVENTS)[:, None] * _STATIONS + np.arange(_STATIONS)
    return table.take(rows.ravel())._replace(
        depth_km=np.repeat(np.resize(models.depth_km, _EVENTS), _STATIONS),
        height_km=np.tile(np.resize(models.height_km, _STATIONS), _EVENTS),
    )


def _rounded_first(pairs: Pairs) -> Pairs:
    """The pairs to two decimals, for reading, and then as they were, for a domain too small."""
    return Pairs.join([Pairs(*np.round(pairs, 2)), pairs])


def _whole_degrees(record: Record) -> Lines | None:
    """Pairs of whole degrees in the domain, unless all that it has are a point and itself."""
    space, models = record.job.space, record.ordinary.take(slice(_CANDIDATES))
    rounded = Pairs(*(np.round(column) + 0.0 for column in models.pairs))
    eastward = rounded._replace(lat2=rounded.lat1, lon2=np.minimum(rounded.lon1 + 1, 180))
    plain = _PLAIN_WHOLE_PAIRS if record.job.source.searchable else []
    pairs = Pairs.join([Pairs.of(plain), rounded, eastward])
    if record.job.quantity == DESTINATION:  # it is given no point 2, but an azimuth and a length
        azimuth_deg, length_km = models.azimuth_deg.round(), models.distance_km.round()
        pairs, _ = reference.direct(space.ellipsoid, *rounded[:2], azimuth_deg, length_km)
    lines = space.keep(pairs)
    apart = lines.distance_km > LIMIT_KM
    if not apart.any():
        return None
    lines = Lines.join(lines.take(each).take(slice(_WHOLE_PAIRS)) for each in (apart, ~apart))
    return lines._replace(
        depth_km=np.clip(np.resize(models.depth_km, lines.size).round(), *space.depths_km),
        height_km=np.trunc(np.resize(models.height_km, lines.size)),
    )
