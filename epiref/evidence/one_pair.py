"""One method's answers at given pairs, beside the reference, with no search."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiref.earth import reference
from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Mask, Pair, Pairs, floats_in_range
from epiref.errors import EpirefError
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DESTINATION,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.running.probing import prepare
from epiref.running.subject import Subject
from epiref.sampling.space import DEEPEST_KM, HIGHEST_KM, Space
from epiref.search.grading import Batch, Graded, grade


@dataclass(frozen=True)
class Share:
    """The part of the error at one pair that one cause accounts for."""

    cause: str
    error_km: float


@dataclass(frozen=True, kw_only=True)
class PairQuantity:
    """One quantity at one pair, as the code gives it: in km, or in degrees if it is an angle."""

    quantity: str
    unit: str
    value: float | None
    reference: float
    error: float | None
    reason: str | None  # why there is no answer


@dataclass(frozen=True, kw_only=True)
class PairResult:
    """One method at one pair. It is a row of the JSON of `epiref distance`."""

    method: str
    ellipsoid: str
    distance_km: float | None
    reference_km: float
    error_km: float | None
    azimuth_deg: float | None
    back_azimuth_deg: float | None
    hypocentral_km: float | None
    reason: str | None  # why there is no answer
    budget: tuple[Share, ...]
    azimuth_error_deg: float | None
    back_azimuth_error_deg: float | None
    hypocentral_error_km: float | None
    forward: bool  # the back-azimuth is worked out from the code's forward azimuth at point 2
    quantities: tuple[PairQuantity, ...]  # starting with the one that was asked for
    # For a destination: the direction that the code is given, the true point, and its own.
    given_azimuth_deg: float | None = None
    reference_lat: float | None = None
    reference_lon: float | None = None
    method_lat: float | None = None
    method_lon: float | None = None


def valid_at(method: Method, pairs: Pairs) -> Mask:
    """Find which pairs lie in the method's valid domain."""
    if method.domain == GLOBE:
        return np.ones(pairs.size, dtype=bool)
    space = Space(method.domain, method.ellipsoid)
    return space.holds(space.solve(pairs))


def ready(method: Method, pairs: Pairs) -> Subject:
    """Prepare a method for calling, after refusing any pair outside its valid domain."""
    if not (valid := valid_at(method, pairs)).all():
        outside = pairs.take(~valid).take(slice(1))
        km = reference.inverse(method.ellipsoid, outside).distance_km[0]
        raise EpirefError(
            f"{method.name} is valid only for {method.domain}; the pair {outside.row(0)} is "
            f"{km:,.1f} km long, at mean latitude {outside.mean_lat[0]:.4g}°"
        )
    if method.built_in:
        return prepare(method, pairs)
    from epiref.evidence.calling.hint import prepared
    from epiref.sampling.fair import probes

    space = Space(method.domain, method.ellipsoid)
    return prepared(method, space, probes(space))


def _checked_depth_and_height(
    method: Method, depth_km: Any, height_km: Any
) -> tuple[Floats, Floats]:
    """Check a depth and a height in km. One that is not given is zero."""
    if depth_km is None and method.calling.judged == HYPOCENTRAL:
        raise EpirefError("a hypocentral distance needs a depth")
    if height_km is not None and not any("height" in name for name in method.calling.names):
        raise EpirefError(f"{method.name} takes no height; name height_km or height_m in its order")
    return (
        floats_in_range("depth in km", 0 if depth_km is None else depth_km, HIGHEST_KM, DEEPEST_KM),
        floats_in_range("height in km", 0 if height_km is None else height_km, -12, -HIGHEST_KM),
    )


def values(method: Method, pairs: Pairs, depth_km: Any = None, height_km: Any = None) -> Floats:
    """Compute the method's own quantity. A NaN is passed on, but a failure of the code raises."""
    verticals = (
        np.resize(x, pairs.size) for x in _checked_depth_and_height(method, depth_km, height_km)
    )
    quantity = method.calling.judged
    reply = ready(method, pairs).ask(quantity, [*pairs, *verticals])[quantity]
    for row, reason in reply.batch.reasons.items():
        if np.isnan(reply.values[row]):
            raise EpirefError(f"{method.name} {reason} at {pairs.row(row)}")
    return reply.values


def at_pair(
    method: Method,
    pair: Pair,
    ellipsoid: Ellipsoid | None,
    depth_km: float | None,
    split: bool,
    height_km: float | None = None,
) -> PairResult:
    """Compare all that a method gives at one pair with the reference. `split` adds the budget."""
    method = method.against(ellipsoid)
    pairs, ellipsoid = Pairs.of([pair]), ellipsoid or method.ellipsoid
    depth, height = map(np.atleast_1d, _checked_depth_and_height(method, depth_km, height_km))
    subject = ready(method, pairs)
    lines = Space(GLOBE, ellipsoid).solve(pairs)._replace(depth_km=depth, height_km=height)
    reference.confirm(ellipsoid, pair, float(lines.distance_km[0]))
    asked = [q for q in subject.quantities if q != HYPOCENTRAL or depth_km is not None]
    batches = grade(subject, ellipsoid, lines, asked)

    def figure(quantity: Quantity, column: str = "value") -> float | None:
        number = getattr(batches[quantity].graded, column)[0] if quantity in batches else np.nan
        return None if np.isnan(number) else float(number)

    shares, back = {}, figure(BACK_AZIMUTH)
    if split and figure(DISTANCE) is not None:
        from epiref.search.stages import Stages

        shares = Stages(subject, ellipsoid).split(lines, batches[DISTANCE].graded.value)
    own = batches[subject.quantity]
    result = PairResult(
        method=method.name,
        ellipsoid=ellipsoid.name,
        distance_km=figure(DISTANCE),
        reference_km=float(subject.as_given(DISTANCE).reference(lines, ellipsoid)[0]),
        error_km=figure(DISTANCE, "error"),
        azimuth_deg=figure(AZIMUTH),
        back_azimuth_deg=(back + 180) % 360 if back is not None and subject.forward else back,
        hypocentral_km=figure(HYPOCENTRAL),
        reason=own.reason(0).detail if figure(subject.quantity) is None else None,
        budget=tuple(Share(cause, float(km[0])) for cause, km in shares.items()),
        azimuth_error_deg=figure(AZIMUTH, "error"),
        back_azimuth_error_deg=figure(BACK_AZIMUTH, "error"),
        hypocentral_error_km=figure(HYPOCENTRAL, "error"),
        forward=subject.forward,
        quantities=tuple(
            _pair_quantity(subject, quantity, batches[quantity]) for quantity in asked
        ),
    )
    return _with_destination(result, subject, own.graded)


def _with_destination(result: PairResult, subject: Subject, found: Graded) -> PairResult:
    if subject.quantity != DESTINATION:
        return result
    _, _, true_lat, true_lon = found.lines.pairs.row(0)
    lat, lon = returned_point(subject, found)
    return replace(
        result,
        error_km=result.quantities[0].error,
        given_azimuth_deg=float(found.lines.azimuth_deg[0] % 360),
        reference_lat=true_lat,
        reference_lon=true_lon,
        method_lat=lat,
        method_lon=lon,
    )


def returned_point(subject: Subject, found: Graded) -> tuple[float | None, float | None]:
    """Ask the code again for its destination on one line, in the same style of call."""
    if np.isnan(found.error[0]):
        return None, None
    other = bool(found.lines.other_style[0])
    reply = subject.ask(DESTINATION, found.lines.columns, other=other)[DESTINATION]
    _, lat, lon = reply.batch.values[0].tolist()
    return (lat, lon) if np.isfinite(lat + lon) else (None, None)


def _pair_quantity(subject: Subject, quantity: Quantity, batch: Batch) -> PairQuantity:
    given = subject.as_given(quantity)
    value, error, right = (given.in_unit(float(column[0])) for column in batch.graded[1:])
    answered = not np.isnan(error)
    return PairQuantity(
        quantity=(given if given.is_direction else quantity).name,
        unit=given.unit,
        value=value if answered else None,
        reference=right,
        error=error if answered else None,
        reason=None if answered else batch.reason(0).detail,
    )
