"""Making a report's causes, notes and budget from an `ErrorSplit`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiref.earth.pairs import Floats, Pairs, format_pair
from epiref.earth.reference import central_angle_rad
from epiref.evidence.causes.explanation import ErrorSplit
from epiref.evidence.causes.model import FittedPattern
from epiref.evidence.causes.patterns import plain_spheres
from epiref.evidence.causes.surfaces import sphere_with_rough_radians
from epiref.evidence.faults.find_places import Cluster
from epiref.evidence.faults.remedies import remedy_for_error
from epiref.evidence.faults.sentences import describe_place
from epiref.evidence.results import Cause, Fault, NamedCause
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE
from epiref.search.grading import Graded
from epiref.search.places import Likelihood, Place, likelihoods
from epiref.search.stages import Stages

_NEGLIGIBLE = 1e-6  # km or degrees; a smaller error gets no note
# The name of a kind of cause in a budget, where that is not just the kind.
_BUDGET_ROWS = {
    "geocentric": "sphere, on geocentric latitudes",
    "geocentric-backwards": "sphere, on latitudes corrected the wrong way",
    "authalic": "sphere, on authalic latitudes",
    "reduced": "sphere, on reduced latitudes",
    "flat-earth": "flat Earth",
    "depth-twice": "depth counted twice",
    "place": "latitudes clamped",
}


def causes(split: ErrorSplit, worst: Graded, error_places: set[Place]) -> tuple[NamedCause, ...]:
    """Put each cause of the error into words, with its size. The largest comes first."""
    terms = split.terms(Graded.join([split.seen, worst]))
    named = [
        _pattern_cause(split, match, float(abs(term).max()))
        for match, term in zip(split.model.matches, terms.of_matches, strict=True)
    ]
    for cluster, term in zip(split.clusters, terms.of_places, strict=True):
        named.append(_place_cause(split, cluster, float(abs(term).max()), error_places))
    if split.precision.single:
        named.append(_single_precision_cause(split, float(abs(terms.rounding).max())))
    named = [cause for cause in named if cause.size > 0]
    return tuple(sorted(named, key=lambda cause: -cause.size))


def _format(split: ErrorSplit, size: float, digits: int = 3) -> str:
    """Write an error in the unit of the quantity that the code gives."""
    return split.job.subject.as_given(split.quantity).format(size, digits)


def _pattern_cause(split: ErrorSplit, match: FittedPattern, size: float) -> NamedCause:
    pattern, built_in = match.pattern, split.job.subject.method.built_in
    same_spheres = [] if pattern.method or built_in else _matching_built_in_spheres(split, match)
    also, title = "", match.words.title
    if same_spheres:
        opening = "So does" if len(same_spheres) == 1 else "So do"
        also = f" {opening} the built-in {' and '.join(each.name for each in same_spheres)}."
    if split.refuses_misread and pattern.kind == "swapped-coordinates":
        also += " That is also why it gives no answer beyond ±90° of longitude."
        title += ", hence the missing answers"
    if split.also_fitting and pattern.step == "surface":
        others = " or ".join(_BUDGET_ROWS.get(kind, kind) for kind in split.also_fitting[:2])
        also += f" Its rounding is too coarse here to rule out another Earth ({others})."
    method = same_spheres[0] if same_spheres else pattern.method
    return NamedCause(
        kind=pattern.kind,
        text=f"{match.words.sentence}{also} This costs up to {_format(split, size, 4)}.",
        size=size,
        sentence=None if built_in and pattern.method else match.words.sentence,
        method=method.name if method else None,
        title=title,
        remedy=match.words.remedy,
    )


def _matching_built_in_spheres(split: ErrorSplit, match: FittedPattern) -> list[Method]:
    """List the built-in spheres that differ from a fitted one by no more than rounding."""
    if match.pattern.step != "surface" or split.quantity != DISTANCE:
        return []
    if match.pattern.function is sphere_with_rough_radians:  # a fault that no built-in has
        return []
    pairs = split.fair.lines.pairs.take(slice(64))
    fitted = match(pairs).distance_km

    def gap(method: Method) -> float:
        return float(np.nanmedian(abs(method.function(*pairs) / fitted - 1)))

    tolerance = 4e-7 if split.precision.single else 1e-9
    return [method for method in plain_spheres() if gap(method) < tolerance]


def _place_cause(
    split: ErrorSplit, cluster: Cluster, size: float, error_places: set[Place]
) -> NamedCause:
    stands_alone = not (split.model.matches or split.precision.single)
    verb = "goes wrong" if stands_alone else "has a further fault"
    sentence = f"{split.job.it_or_its(split.quantity)} {verb} {describe_place(cluster.place)}."
    text = f"{sentence} This costs up to {_format(split, size, 4)}"
    example = cluster.example
    is_real = likelihoods(example.lines)[0] != Likelihood.UNREAL
    if is_real and not stands_alone:  # the example is a likely pair, and may not be the worst
        excess = float(example.error[0])
        text += (
            f". At {format_pair(example.lines.pairs.row(0), 9)} it gives "
            f"{_format(split, abs(excess))} {'more' if excess > 0 else 'less'} than its other "
            "causes would"
        )
    # The diagnosis lists causes before faults. Leave this one to the faults if it is the only
    # cause, or if no real network could meet it.
    if stands_alone:
        left_to_faults = bool(error_places)
    else:
        left_to_faults = cluster.place in error_places and not is_real
    remedy = remedy_for_error(split.quantity, cluster.place)
    return NamedCause(
        kind="place",
        text=f"{text}.",
        size=size,
        sentence=None if left_to_faults else sentence,
        title=f"A fault {describe_place(cluster.place)}",
        remedy=remedy or "Look for a branch or a special case that only such lines reach.",
    )


def _single_precision_cause(split: ErrorSplit, size: float) -> NamedCause:
    if split.quantity == split.job.quantity:
        sentence = "It works in single precision."
    else:
        sentence = f"{split.job.it_or_its(split.quantity)} is rounded in single precision."
    text = f"{sentence} This costs up to {_format(split, size)}"
    ordinary = float(np.percentile(abs(split.terms(split.fair).rounding), 99))
    if size > 20 * ordinary > 0:
        text += f", but under {_format(split, ordinary * 1.05, 2)} on 99% of lines"
    title, remedy = "Single precision", "Use double precision for the coordinates and every step."
    if split.precision.loses_short_lines and split.quantity == DISTANCE:
        title, remedy = "An arccosine in single precision", "Use atan2, or double precision."
    return NamedCause("single-precision", f"{text}.", size, sentence, title=title, remedy=remedy)


def covers(split: ErrorSplit, fault: Fault) -> bool:
    """Tell whether the causes that were found account for most of a fault's error."""
    example = fault.example
    error = example.error_deg if split.quantity.is_direction else example.error_km
    if error is None:
        return split.refuses_misread
    line = split.job.space.solve(Pairs.of([example.pair]))._replace(
        depth_km=np.array([example.depth_km or 0.0]), height_km=np.array([example.height_km or 0.0])
    )
    truth = split.job.subject.as_given(split.quantity).reference(line, split.job.space.ellipsoid)
    graded = Graded(line, truth + error, np.array([error]), truth)
    return bool(abs(split.unexplained(graded)[0]) < abs(error) / 2)


def what_remains(split: ErrorSplit, worst: Graded, faults: Sequence[Fault]) -> Iterator[str]:
    """Write notes on the part of the error that no cause accounts for."""
    step, its = split.precision.printed_step, f"its {split.job.name_of(split.quantity)}"
    if step > max(abs(worst.error[0]) / 10, _NEGLIGIBLE):
        yield f"It rounds {its}, in steps of up to {_format(split, step)}."
    seen = Graded.join([split.seen, worst])
    residual = abs(split.unexplained(seen))
    has_causes = split.model.matches or split.clusters or split.precision.single
    is_placed = split.fits and any(fault.place for fault in faults)
    if residual.max() < _NEGLIGIBLE or (not has_causes and is_placed):
        return
    if not has_causes:
        yield f"No known pattern explains the error of {its}."
        return
    where = format_pair(seen.lines.pairs.row(int(residual.argmax())), 9)
    size = _format(split, residual.max())
    yield f"Up to {size} of the error of {its} remains unexplained, as at {where}."


def budget(split: ErrorSplit, worst: Graded) -> tuple[Cause, ...]:
    """Draw up a budget from the fitted causes, with a last row for the remainder."""
    fair, seen = (
        _budget_terms(split, split.fair),
        _budget_terms(split, Graded.join([split.seen, worst])),
    )
    return tuple(
        Cause(
            cause=name,
            at_worst_km=float(km[-1]),
            max_km=float(abs(km).max()),
            rms_km=float(np.sqrt(np.mean(fair[kind, name] ** 2))),
            kind=kind,
        )
        for (kind, name), km in seen.items()
    )


def _budget_terms(split: ErrorSplit, graded: Graded) -> dict[tuple[str | None, str], Floats]:
    """Split each pair's error among the rows of the budget, keyed by kind of cause and name."""
    terms = split.terms(graded)
    rows: dict[tuple[str | None, str], Floats] = {}
    for match, term in zip(split.model.matches, terms.of_matches, strict=True):
        for name, km in _pattern_budget_terms(split, match, graded, term).items():
            key = match.pattern.kind, name
            rows[key] = rows.get(key, 0.0) + km
    for cluster, term in zip(split.clusters, terms.of_places, strict=True):
        rows["place", f"a fault {describe_place(cluster.place)}"] = term
    if split.precision.single:
        rows["single-precision", "single precision"] = terms.rounding
    rows[None, "the remainder"] = terms.remainder
    return rows


def _pattern_budget_terms(
    split: ErrorSplit, match: FittedPattern, graded: Graded, term: Floats
) -> dict[str, Floats]:
    """Split a pattern's term into rows: one a stage for a sphere or a formula, or else one."""
    job, pattern = split.job, match.pattern
    ellipsoid = job.space.ellipsoid
    is_distance_in_km = job.subject.as_given(split.quantity) == DISTANCE
    if is_distance_in_km and pattern.method:
        stages = Stages(replace(job.subject, method=pattern.method), ellipsoid)
        return stages.steps(graded.lines, graded.truth + term)
    if is_distance_in_km and pattern.is_sphere:
        radius_km = ellipsoid.mean_radius_km
        central = radius_km * central_angle_rad(ellipsoid, graded.lines.pairs) - graded.truth
        on_its_latitudes = (graded.truth + term) * radius_km / match.constants[0] - graded.truth
        return {
            "geodesic to central angle": central,
            "choice of latitude": on_its_latitudes - central,
            "choice of radius": term - on_its_latitudes,
        }
    return {_BUDGET_ROWS.get(pattern.kind, pattern.kind.replace("-", " ")): term}
