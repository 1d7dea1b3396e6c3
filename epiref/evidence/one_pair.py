"""Pairs by one method, beside the reference, with no search."""

from dataclasses import dataclass

import numpy as np

from epiref.earth import reference
from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Mask, Pair, Pairs, checked
from epiref.errors import EpirefError
from epiref.plugins.method import Method
from epiref.running.probing import prepare
from epiref.running.subject import Quantity, Subject
from epiref.sampling.space import MAX_DEPTH_KM, Space
from epiref.search.grading import grade, truth

DEEPEST_KM = MAX_DEPTH_KM + 100  # a little under the deepest earthquakes
HIGHEST_KM = -10.0


@dataclass(frozen=True)
class Share:
    cause: str
    error_km: float


@dataclass(frozen=True, kw_only=True)
class PairResult:
    method: str
    ellipsoid: str
    distance_km: float | None
    reference_km: float
    error_km: float | None
    azimuth_deg: float | None
    back_azimuth_deg: float | None
    hypocentral_km: float | None
    reason: str | None  # why there is no distance
    budget: tuple[Share, ...]


def valid_at(method: Method, pairs: Pairs) -> Mask:
    if method.domain == GLOBE:
        return np.ones(pairs.size, dtype=bool)
    space = Space(method.domain, method.ellipsoid)
    return space.holds(space.solve(pairs))


def ready(method: Method, pairs: Pairs) -> Subject:
    """The method probed, after an error for any pair outside its valid domain."""
    if not (valid := valid_at(method, pairs)).all():
        outside = pairs.take(~valid).take(slice(1))
        km = reference.inverse(method.ellipsoid, outside).distance_km[0]
        raise EpirefError(
            f"{method.name} is valid only for {method.domain}; the pair {outside.row(0)} is "
            f"{km:,.1f} km long, at mean latitude {outside.mean_lat[0]:.4g}°"
        )
    if method.built_in:
        return prepare(method, pairs)
    from epiref.sampling.fair import probes

    return prepare(method, probes(Space(method.domain, method.ellipsoid)))


def distances_km(method: Method, pairs: Pairs) -> Floats:
    """NaN where the formula gives NaN; an error where the code fails."""
    reply = ready(method, pairs).ask(pairs, ["distance"])["distance"]
    for row, reason in reply.batch.reasons.items():
        raise EpirefError(f"{method.name} {reason} at {pairs.row(row)}")
    return reply.values


def at_pair(
    method: Method, pair: Pair, ellipsoid: Ellipsoid | None, depth_km: float | None, split: bool
) -> PairResult:
    method = method.against(ellipsoid)
    pairs, ellipsoid = Pairs.of([pair]), ellipsoid or method.ellipsoid
    subject = ready(method, pairs)
    depth = checked("depth in km", [depth_km or 0], HIGHEST_KM, DEEPEST_KM)
    lines = Space(GLOBE, ellipsoid).solve(pairs)._replace(depth_km=depth)
    reference.confirm(ellipsoid, pair, float(lines.distance_km[0]))
    asked = [q for q in subject.outputs if q != "hypocentral" or depth_km is not None]
    batches = grade(subject, ellipsoid, lines, asked)

    def value(quantity: Quantity) -> float | None:
        number = float(batches[quantity].graded.value[0]) if quantity in batches else np.nan
        return None if np.isnan(number) else number

    graded, answered = batches["distance"].graded, value("distance") is not None
    shares = {}
    if split and answered:
        from epiref.search.stages import Stages

        shares = Stages(subject, ellipsoid).split(lines, graded.value)
    return PairResult(
        method=method.name,
        ellipsoid=ellipsoid.name,
        distance_km=value("distance"),
        reference_km=float(truth("distance", lines, ellipsoid, subject.angular)[0]),
        error_km=float(graded.error[0]) if answered else None,
        azimuth_deg=value("azimuth"),
        back_azimuth_deg=value("back-azimuth"),
        hypocentral_km=value("hypocentral"),
        reason=None if answered else batches["distance"].reply.reason(0),
        budget=tuple(Share(cause, float(km[0])) for cause, km in shares.items()),
    )
