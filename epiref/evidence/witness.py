"""Pairs as reports show them: confirmed by a second library, with a way to replay them."""

import shlex
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Pair
from epiref.evidence.findings import Witness
from epiref.plugins.signature import ANGLES, Quantity, as_flags
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.tallies.frame import SHORTEST_RELATIVE_KM


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def witness(record: Record, quantity: Quantity, found: Graded) -> Witness:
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
        replay=_command(job, pair, options)
        if job.subject.method.spec
        else _python_call(job, quantity, pair, options),
        event=event,
        station=station,
        depth_km=options.get("depth"),
        height_km=options.get("height"),
        call=options.get("call"),
    )
    truth, value, error = float(found.truth[0]), _number(found.value[0]), _number(found.error[0])
    if quantity in ANGLES:
        return replace(shown, reference_deg=truth, method_deg=value, error_deg=error)
    share = error / truth if error is not None and truth >= SHORTEST_RELATIVE_KM else None
    return replace(shown, reference_km=truth, method_km=value, error_km=error, relative_error=share)


def _replay_options(job: Job, quantity: Quantity, found: Graded) -> dict[str, Any]:
    """The keywords of `epiref.distance` that ask for this pair as the search did."""
    method = job.subject.method
    options: dict[str, Any] = {} if method.built_in else method.calling.changes()
    if style := _style_to_name(job, quantity, found):
        options["call"] = style
    if quantity == "hypocentral":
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
    unanswered = np.isnan(found.error[0]) and not job.subject.method.built_in
    return "arrays" if unanswered and used.style == "arrays" else None


def _numbers(pair: Pair) -> list[str]:
    return [repr(x).removesuffix(".0") for x in pair]


def _command(job: Job, pair: Pair, options: dict[str, Any]) -> str:
    method, ellipsoid = job.subject.method, job.space.ellipsoid
    if ellipsoid != method.ellipsoid or method.on_ellipsoid:
        options = options | {"ellipsoid": ellipsoid.name}
    naming = method.spec if len(method.spec) > 1 else ("--method", *method.spec)
    return shlex.join(["epiref", "distance", *_numbers(pair), *naming, *as_flags(options)])


def _python_call(job: Job, quantity: Quantity, pair: Pair, options: dict[str, Any]) -> str:
    """For a function that no command can name. Such a call gives one quantity alone."""
    subject, source = job.subject, job.subject.source(quantity)
    if quantity != job.quantity and source is subject.sources[0]:
        final = quantity == "back-azimuth" and subject.forward
        options = options | {
            "quantity": "final-azimuth" if final else quantity,
            "pick": source.caller.picks[list(source.scales).index(quantity)],
            "unit": "deg" if source.scales[quantity] == 1 else "rad",
        }
    name = subject.method.name if subject.method.name.isidentifier() else "function"
    keywords = [f"{key}={value!r}" for key, value in options.items() if "azimuth" not in key]
    return f"epiref.distance({', '.join([*_numbers(pair), f'method={name}', *keywords])})"
