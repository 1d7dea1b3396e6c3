"""Pairs as reports show them: confirmed by a second library, with a way to replay them."""

import shlex
from dataclasses import replace
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.evidence.faults import Group
from epiref.evidence.findings import Fault, QuantityWitness, Witness
from epiref.plugins.signature import ANGLES, Quantity, as_flags, name_of
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.tallies.frame import SHORTEST_RELATIVE_KM


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def witness(record: Record, quantity: Quantity, found: Graded) -> Witness:
    job, lines = record.job, found.lines
    pair, distance_km = lines.pairs.row(0), float(lines.distance_km[0])
    reference.confirm(job.space.ellipsoid, pair, distance_km)
    truth, value, error = float(found.truth[0]), _number(found.value[0]), _number(found.error[0])
    shown = Witness(
        lat1=pair[0],
        lon1=pair[1],
        lat2=pair[2],
        lon2=pair[3],
        distance_km=distance_km,
        reference_km=distance_km,
        method_km=None,
        error_km=None,
        reason=str(record.reason(found, quantity) or "") or None,
        replay=_replay(job, quantity, found),
    )
    if quantity in ANGLES:
        shown = replace(shown, reference_deg=truth, method_deg=value, error_deg=error)
    else:
        share = error / truth if error is not None and truth >= SHORTEST_RELATIVE_KM else None
        shown = replace(
            shown, reference_km=truth, method_km=value, error_km=error, relative_error=share
        )
    if quantity == "hypocentral":
        height_km = float(lines.height_km[0]) if job.space.height_km else None
        shown = replace(shown, depth_km=float(lines.depth_km[0]), height_km=height_km)
    if job.listing and job.listing.crossed:
        event, station = (int(end[0]) for end in job.listing.ends(lines.serial.astype(int)))
        names = job.listing.events.names[event], job.listing.stations.names[station]
        return replace(shown, event=names[0], station=names[1])
    return shown


def _replay(job: Job, quantity: Quantity, found: Graded) -> str:
    """A command that shows this pair again, or a Python call if no command can name the method."""
    method, ellipsoid, lines = job.subject.method, job.space.ellipsoid, found.lines
    numbers = [repr(x).removesuffix(".0") for x in lines.pairs.row(0)]
    options: dict[str, Any] = {} if method.built_in else method.calling.changes()
    source = job.subject.source(quantity)
    style = (source.other if lines.other_style[0] and source.other else source.caller).style
    unanswered = bool(np.isnan(found.error[0])) and style == "arrays" and not method.built_in
    if unanswered or (source.other and "scalars" in (style, source.caller.style)):
        options["call"] = style
    if quantity == "hypocentral":
        options["depth"] = float(lines.depth_km[0])
        options |= {"height": float(lines.height_km[0])} if job.space.height_km else {}
    if not method.spec:
        if quantity != job.quantity and source is job.subject.sources[0]:
            pick = source.caller.picks[list(source.scales).index(quantity)]
            final = quantity == "back-azimuth" and job.subject.forward
            options |= {"quantity": "final-azimuth" if final else quantity, "pick": pick}
            options |= {"unit": "deg" if source.scales[quantity] == 1 else "rad"}
        keywords = "".join(
            f", {key}={value!r}" for key, value in options.items() if "azimuth" not in key
        )
        name = method.name if method.name.isidentifier() else "function"
        return f"epiref.distance({', '.join(numbers)}, method={name}{keywords})"
    if ellipsoid != method.ellipsoid or method.on_ellipsoid:
        options["ellipsoid"] = ellipsoid.name
    naming = method.spec if len(method.spec) > 1 else ("--method", *method.spec)
    return shlex.join(["epiref", "distance", *numbers, *naming, *as_flags(options)])


def quantity_witness(found: Witness) -> QuantityWitness:
    """The same pair, with its figures in the quantity's own unit."""
    is_direction = found.reference_deg is not None
    return QuantityWitness(
        lat1=found.lat1,
        lon1=found.lon1,
        lat2=found.lat2,
        lon2=found.lon2,
        distance_km=found.distance_km,
        depth_km=found.depth_km,
        value=found.method_deg if is_direction else found.method_km,
        reference=found.reference_km if found.reference_deg is None else found.reference_deg,
        error=found.error_deg if is_direction else found.error_km,
        height_km=found.height_km,
        replay=found.replay,
    )


def fault(record: Record, quantity: Quantity, group: Group) -> Fault:
    frame, own = record.tally(quantity).frame, quantity == record.job.quantity
    name = name_of(quantity)
    level = "the bound" if frame.bound else "1°" if frame.is_direction else "1 m"
    verb = {
        "breach": f"{'It' if own else f'Its {name}'} errs by more than {level}",
        "gross": f"{'It' if own else f'Its {name}'} errs by more than "
        + ("10°" if frame.is_direction else "2%"),
        "no answer": f"It gives no {'answer' if own else name}",
        "hang": "It hangs" if own else f"Its {name} hangs",
    }[group.kind]
    only = "only " * bool(group.alone and group.place and not record.tally(quantity).untested)
    style = f", when called with {group.style}" if group.style else ""
    return Fault(
        kind=group.kind,
        place=group.place,
        sentence=f"{verb} {only}{group.words}{style}.",
        example=witness(record, quantity, group.example),
    )
