"""Witnesses: pairs as a report shows them, each with a command that replays it."""

from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Pair
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.one_pair import returned_point
from epiref.evidence.results import Witness
from epiref.plugins.calling_options import as_flags
from epiref.plugins.quantities import (
    DESTINATION,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.processes.command_lines import join_words
from epiref.running.routine import RoutineCaller
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.tallies.frame import SHORTEST_RELATIVE_KM


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def witness(record: Record, quantity: Quantity, found: Graded) -> Witness:
    """Describe one graded pair, after confirming its reference with a second library."""
    job, line = record.job, found.lines
    pair, distance_km = line.pairs.row(0), float(line.distance_km[0])
    reference.confirm(job.space.ellipsoid, pair, distance_km)
    reason, (event, station) = record.reason(found, quantity), job.source.names(line)
    options = _replay_options(job, quantity, found)
    shown = Witness(
        lat1=pair[0],
        lon1=pair[1],
        lat2=pair[2],
        lon2=pair[3],
        distance_km=distance_km,
        reference_km=distance_km,
        method_km=None,
        error_km=None,
        reason=reason.detail if reason else None,
        reason_kind=reason.kind if reason else None,
        replay=_replay_command(job, quantity, pair, options)
        if job.subject.method.spec
        else _replay_in_python(job, quantity, pair, options),
        event=event,
        station=station,
        depth_km=options.get("depth"),
        height_km=options.get("height"),
        call=options.get("call"),
    )
    return _with_figures(shown, job, quantity, found)


def _with_figures(shown: Witness, job: Job, quantity: Quantity, found: Graded) -> Witness:
    """Fill in a witness's values: in degrees for a direction, in km, or in both for an angle."""
    truth, value, error = float(found.truth[0]), float(found.value[0]), float(found.error[0])
    if quantity.is_direction:
        return _in_degrees(shown, truth, value, error)
    if quantity == DISTANCE and job.subject.angular:
        shown = _in_degrees(shown, *(km / KM_PER_DEGREE for km in (truth, value, error)))
    if quantity == DESTINATION:
        lat, lon = returned_point(job.subject, found)
        azimuth_deg = float(found.lines.azimuth_deg[0] % 360)
        shown = replace(shown, azimuth_deg=azimuth_deg, method_lat=lat, method_lon=lon)
    return replace(
        shown,
        reference_km=truth,
        method_km=_finite_or_none(value),
        error_km=_finite_or_none(error),
        relative_error=_finite_or_none(error / truth) if truth >= SHORTEST_RELATIVE_KM else None,
    )


def _in_degrees(shown: Witness, truth: float, value: float, error: float) -> Witness:
    return replace(
        shown,
        reference_deg=truth,
        method_deg=_finite_or_none(value),
        error_deg=_finite_or_none(error),
    )


def _replay_options(job: Job, quantity: Quantity, found: Graded) -> dict[str, Any]:
    """Collect the keywords of `epiref.distance` that call the code as the search did."""
    method = job.subject.method
    options: dict[str, Any] = {} if method.built_in else method.calling.stated_options()
    if style := _style_to_name(job, quantity, found):
        options["call"] = style
    caller = job.subject.caller
    if isinstance(caller, RoutineCaller) and isinstance(caller.judged[0], str):
        # Pick by name: on the pairs that a replay probes, the routine may write other arguments.
        options["pick"] = ",".join(map(str, caller.judged))
    if quantity == HYPOCENTRAL:
        options["depth"] = float(found.lines.depth_km[0])
        if job.space.height_km:
            options["height"] = float(found.lines.height_km[0])
    return options


def _style_to_name(job: Job, quantity: Quantity, found: Graded) -> str | None:
    """The style of call that gave this answer, if a replay might otherwise choose another."""
    source = job.subject.source(quantity)
    used = source.other if source.other and found.lines.other_style[0] else source.caller
    if source.other and "scalars" in (used.style, source.caller.style):
        return used.style
    if job.subject.method.built_in or used.style not in ("arrays", "points"):
        return None
    unanswered = np.isnan(found.error[0]) and used.style == "arrays"
    return used.style if unanswered or (_is_local(job) and not source.other) else None


def _is_local(job: Job) -> bool:
    """Whether the job covers less than the pairs on which a replay would probe the code."""
    return job.space.domain != job.subject.method.domain or not job.source.searchable


def _coordinate_texts(pair: Pair) -> list[str]:
    return [repr(x).removesuffix(".0") for x in pair]


def _is_further_item(job: Job, quantity: Quantity) -> bool:
    """Whether a quantity comes in the same result as the quantity of the verdict."""
    return quantity != job.quantity and job.subject.source(quantity) is job.subject.sources[0]


def _options_for_item(job: Job, quantity: Quantity) -> dict[str, Any]:
    """Collect the keywords that ask for a further item of the result as the only quantity."""
    source = job.subject.source(quantity)
    return {
        "quantity": job.subject.as_given(quantity).name,
        "pick": source.caller.picks[list(source.scales).index(quantity)],
        "unit": "deg" if source.scales[quantity] == 1 else "rad",
    }


def _without_further_picks(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if not key.startswith("pick_")}


def _replay_command(job: Job, quantity: Quantity, pair: Pair, options: dict[str, Any]) -> str:
    """Write the `epiref distance` command that replays a pair.

    A direction's item is named, since a replay may not recognise a faulty direction by itself.
    """
    if _is_further_item(job, quantity):
        alone = _options_for_item(job, quantity)
        if alone["quantity"] == "final-azimuth":
            options = _without_further_picks(options) | alone
        else:
            options = options | {f"pick_{quantity.name.replace('-', '_')}": alone["pick"]}
    method, ellipsoid = job.subject.method, job.space.ellipsoid
    if ellipsoid != method.ellipsoid or method.on_ellipsoid:
        options = options | {"ellipsoid": ellipsoid.name}
    naming = method.spec if len(method.spec) > 1 else ("--method", *method.spec)
    return join_words(["epiref", "distance", *_coordinate_texts(pair), *naming, *as_flags(options)])


def _replay_in_python(job: Job, quantity: Quantity, pair: Pair, options: dict[str, Any]) -> str:
    """Write the Python call that replays a pair, for a function that no command can name."""
    options = _without_further_picks(options)
    if _is_further_item(job, quantity):
        options |= _options_for_item(job, quantity)
    method = job.subject.method
    if method.calling.needs_ellipsoid and job.space.ellipsoid != method.ellipsoid:
        options["ellipsoid"] = job.space.ellipsoid.name
    name = method.name if method.name.isidentifier() else "function"
    keywords = [f"{key}={value!r}" for key, value in options.items()]
    return f"epiref.distance({', '.join([*_coordinate_texts(pair), f'method={name}', *keywords])})"
