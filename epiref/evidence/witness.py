"""Pairs as reports show them: confirmed by a second library, with a way to replay them."""

import shlex
from dataclasses import replace

import numpy as np

from epiref.earth import reference
from epiref.earth.pairs import Pair
from epiref.evidence.findings import QuantityWitness, Witness
from epiref.plugins.method import Calling
from epiref.running.subject import Quantity
from epiref.search.grading import ANGLES, Graded, truth
from epiref.search.job import Job


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def witness(job: Job, found: Graded, reason: str | None = None) -> Witness:
    pair, ellipsoid = found.lines.pairs.row(0), job.space.ellipsoid
    distance_km = float(found.lines.distance_km[0])
    reference.confirm(ellipsoid, pair, distance_km)
    shown = Witness(
        lat1=pair[0],
        lon1=pair[1],
        lat2=pair[2],
        lon2=pair[3],
        distance_km=distance_km,
        reference_km=float(truth("distance", found.lines, ellipsoid, job.subject.angular)[0]),
        method_km=_number(found.value[0]),
        error_km=_number(found.error[0]),
        reason=reason,
        replay=_replay(job, pair),
    )
    if job.listing and job.listing.crossed:
        event, station = (int(end[0]) for end in job.listing.ends(found.lines.serial.astype(int)))
        names = job.listing.events.names[event], job.listing.stations.names[station]
        return replace(shown, event=names[0], station=names[1])
    return shown


def _replay(job: Job, pair: Pair) -> str:
    """A command that shows this pair again, or a Python call if no command can name the method."""
    method, ellipsoid = job.subject.method, job.space.ellipsoid
    numbers = [repr(x).removesuffix(".0") for x in pair]
    options = {key: getattr(method.calling, key) for key in ("unit", "order", "call", "pick")}
    options = {k: v for k, v in options.items() if v != getattr(Calling, k) and not method.built_in}
    if not method.spec:
        keywords = "".join(f", {key}={value!r}" for key, value in options.items())
        name = method.name if method.name.isidentifier() else "function"
        return f"epiref.distance({', '.join(numbers)}, method={name}{keywords})"
    if ellipsoid != method.ellipsoid or method.on_ellipsoid:
        options["ellipsoid"] = ellipsoid.name
    flags = [word for key, value in options.items() for word in (f"--{key}", str(value))]
    naming = method.spec if len(method.spec) > 1 else ("--method", *method.spec)
    return shlex.join(["epiref", "distance", *numbers, *naming, *flags])


def quantity_witness(job: Job, quantity: Quantity, found: Graded) -> QuantityWitness:
    lat1, lon1, lat2, lon2 = pair = found.lines.pairs.row(0)
    reference.confirm(job.space.ellipsoid, pair, float(found.lines.distance_km[0]))
    return QuantityWitness(
        lat1=lat1,
        lon1=lon1,
        lat2=lat2,
        lon2=lon2,
        distance_km=float(found.lines.distance_km[0]),
        depth_km=None if quantity in ANGLES else float(found.lines.depth_km[0]),
        value=_number(found.value[0]),
        reference=float(truth(quantity, found.lines, job.space.ellipsoid)[0]),
        error=_number(found.error[0]),
    )
