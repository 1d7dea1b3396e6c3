"""The properties `broadcasts` and `integers`: other forms of the arguments get the same answers.

Those answers stay out of the record, since the verdict is on floats of one shape.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Floats, Mask, Pairs, checked_pairs
from epiref.evidence.properties.trials import LIMIT_KM, Trial, ask_in_domain, format_answer
from epiref.plugins.quantities import DESTINATION, Quantity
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
    """The code's answers when its arguments take another form, and the words for both forms."""

    answers: Answers
    form: str  # follows "when" in a sentence
    usual_form: str


def try_broadcasting(record: Record) -> Iterator[Trial]:
    """Give code that takes arrays one event with many stations, and then a column with a row."""
    callers = [each for each in _python_callers(record) if each[1].style == "arrays"]
    table = _events_by_stations(record) if callers else None
    if table is None:
        return
    for source, caller in callers:
        for shape, form in _FORMS_OF_BROADCAST.items():
            lines = table.take(slice(np.prod(shape))).in_style(other=caller is source.other)
            usual = _usual_answers(record, source, lines)
            if not _has_every_answer(usual).all():
                continue  # one pair with no answer may rightly spoil the whole call
            answers: Answers | NoAnswer
            if record.job.subject.method.built_in:
                lat1, lon1, lat2, lon2 = (column.reshape(-1, _STATIONS) for column in lines.pairs)
                answers = _ask_built_in(caller, lines, lat1[:, :1], lon1[:, :1], lat2[:1], lon2[:1])
            else:
                answers = broadcast_answers(caller, lines.columns, shape)
            if isinstance(answers, NoAnswer):
                reasons = dict.fromkeys(range(lines.size), answers)
                answers = replace(Answers.blank(lines.size, len(caller.picks)), reasons=reasons)
            outcome = _Outcome(answers, form, "in arrays of one shape")
            yield from _compare_forms(record, source, lines, usual, outcome)


def try_integers(record: Record) -> Iterator[Trial]:
    """Give the code whole degrees as integers."""
    whole = _lines_of_whole_degrees(record)
    if whole is None:
        return
    for source, caller in _python_callers(record):
        if not takes_whole_degrees(caller.calling):
            continue
        lines = whole.in_style(other=caller is source.other)
        usual = _usual_answers(record, source, lines)
        rows = np.flatnonzero(_has_every_answer(usual))
        asked = lines.take(rows)
        if record.job.subject.method.built_in:
            answers = _ask_built_in(caller, asked, *(column.astype(int) for column in asked.pairs))
        else:
            answers = integer_answers(caller, asked.columns)
        kind = "ints" if caller.style in ("scalars", "points") else "integer arrays"
        outcome = _Outcome(answers, f"the degrees are given as {kind}", "for floats")
        rows = rows[: answers.tested]
        usual = {quantity: values[rows] for quantity, values in usual.items()}
        yield from _compare_forms(record, source, lines.take(rows), usual, outcome)


def _python_callers(record: Record) -> Iterator[tuple[Source, PythonCaller]]:
    """Yield each Python function that is judged, once for each style of call that it takes."""
    for source in record.job.subject.sources:
        is_judged = any(quantity in record.job.quantities for quantity in source.scales)
        for caller in (source.caller, source.other):
            if is_judged and isinstance(caller, PythonCaller):
                yield source, caller


def _usual_answers(record: Record, source: Source, lines: Lines) -> dict[Quantity, Floats]:
    """The answers when the arguments are floats of one shape."""
    judged = (quantity for quantity in source.scales if quantity in record.job.quantities)
    return {quantity: ask_in_domain(record, lines, quantity=quantity)[0] for quantity in judged}


def _has_every_answer(answers: Mapping[Quantity, Floats]) -> Mask:
    return np.asarray(np.isfinite(list(answers.values())).all(axis=0))


def _ask_built_in(caller: PythonCaller, lines: Lines, *coordinates: np.ndarray) -> Answers:
    """Call a built-in method as `epiref.distance` does, which is how users reach it."""
    pairs, _ = checked_pairs(*coordinates)
    return caller([*pairs, lines.depth_km, lines.height_km])


def _compare_forms(
    record: Record,
    source: Source,
    lines: Lines,
    usual: Mapping[Quantity, Floats],
    outcome: _Outcome,
) -> list[Trial]:
    """Compare the answers in the other form with the usual ones, in a trial for each quantity."""
    values = outcome.answers.values[: lines.size, : len(source.scales)]
    with np.errstate(over="ignore"):
        scaled = values * list(source.scales.values())
    given = dict(zip(source.scales, np.where(np.isfinite(scaled), scaled, np.nan).T, strict=True))
    trials = [
        _compare_quantity(record, lines, quantity, usual[quantity], given[quantity], outcome)
        for quantity in usual
    ]
    if any(np.any(trial.broken & ~np.asarray(trial.raised)) for trial in trials):
        restart_host(record.job.subject.method.function)  # compiled code may have overrun an array
    return trials


def _compare_quantity(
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
    if bound := record.job.bounds.get(quantity):  # two answers within it may differ by twice it
        limit = np.minimum(limit, 2 * bound.allowed(abs(usual)))
    reasons, raised = outcome.answers.reasons, np.zeros(lines.size, dtype=bool)
    raised[[row for row, reason in reasons.items() if reason.kind in _RETURNED_NOTHING]] = True

    def detail(row: int) -> str:
        if row in reasons:
            return f"{reasons[row].detail.rstrip('.')}, when {outcome.form}"
        name = f" as the {record.job.name_of(quantity)}" if quantity.is_direction else ""
        now = format_answer(record, quantity, given[row], lines.distance_km[row])
        before = format_answer(record, quantity, usual[row], lines.distance_km[row])
        return f"gives {now}{name} when {outcome.form}, but {before} {outcome.usual_form}"

    gap_km = None if quantity.is_direction else gap
    return Trial(lines, tried, tried & ~(abs(gap) <= limit), detail, gap_km, raised=raised)


def _events_by_stations(record: Record) -> Lines | None:
    """Make a table of lines in the domain, with every station for one event after another.

    If too few events or stations fit in the domain, they are repeated.
    """
    space, samples = record.job.space, record.ordinary.take(slice(_CANDIDATES))
    first = space.keep(_rounded_then_exact(samples.pairs)).take(slice(1))
    if not first.size:
        return None
    lat, lon = np.repeat(first.lat1, samples.size), np.repeat(first.lon1, samples.size)
    around, _ = reference.direct(
        space.ellipsoid, lat, lon, samples.azimuth_deg, samples.distance_km
    )
    stations = space.keep(
        _rounded_then_exact(around)._replace(lat1=np.tile(lat, 2), lon1=np.tile(lon, 2))
    )
    if stations.size < 2:
        return None
    stations = stations.take(np.resize(np.arange(stations.size), _STATIONS))

    # The other events lie ever nearer to the first, so that some suit a narrow domain too.
    away_km = samples.distance_km * np.geomspace(1, 1e-4, samples.size)
    other_events, _ = reference.direct(space.ellipsoid, lat, lon, samples.azimuth_deg, away_km)
    other_events = _rounded_then_exact(other_events.take(slice(None, None, 4)))
    lat, lon = np.append(first.lat1, other_events.lat2), np.append(first.lon1, other_events.lon2)
    every_pair = np.broadcast_arrays(lat[:, None], lon[:, None], stations.lat2, stations.lon2)
    table = space.solve(Pairs(*(column.flatten() for column in every_pair)))
    events = np.flatnonzero(space.holds(table).reshape(-1, _STATIONS).all(axis=1))
    rows = np.resize(events, _EVENTS)[:, None] * _STATIONS + np.arange(_STATIONS)
    return table.take(rows.ravel())._replace(
        depth_km=np.repeat(np.resize(samples.depth_km, _EVENTS), _STATIONS),
        height_km=np.tile(np.resize(samples.height_km, _STATIONS), _EVENTS),
    )


def _rounded_then_exact(pairs: Pairs) -> Pairs:
    """The pairs to two decimals, which read better; and then unrounded, for a tiny domain."""
    return Pairs.join([Pairs(*np.round(pairs, 2)), pairs])


def _lines_of_whole_degrees(record: Record) -> Lines | None:
    """Lines of whole degrees in the domain; or None if the only such lines have no length."""
    space, samples = record.job.space, record.ordinary.take(slice(_CANDIDATES))
    rounded = Pairs(*(np.round(column) + 0.0 for column in samples.pairs))
    eastward = rounded._replace(lat2=rounded.lat1, lon2=np.minimum(rounded.lon1 + 1, 180))
    plain = _PLAIN_WHOLE_PAIRS if record.job.source.searchable else []
    pairs = Pairs.join([Pairs.of(plain), rounded, eastward])
    if record.job.quantity == DESTINATION:  # the code takes an azimuth and a length, not point 2
        azimuth_deg, length_km = samples.azimuth_deg.round(), samples.distance_km.round()
        pairs, _ = reference.direct(space.ellipsoid, *rounded[:2], azimuth_deg, length_km)
    lines = space.keep(pairs)
    apart = lines.distance_km > LIMIT_KM
    if not apart.any():
        return None
    lines = Lines.join(lines.take(each).take(slice(_WHOLE_PAIRS)) for each in (apart, ~apart))
    return lines._replace(
        depth_km=np.clip(np.resize(samples.depth_km, lines.size).round(), *space.depths_km),
        height_km=np.trunc(np.resize(samples.height_km, lines.size)),
    )
