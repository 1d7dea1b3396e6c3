"""An explanation read out: the causes with their sizes, what is left, and the budget."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiref.earth.pairs import Floats, point_pair
from epiref.earth.reference import central_angle_rad
from epiref.evidence.causes.explanation import ErrorSplit
from epiref.evidence.causes.model import FittedPattern
from epiref.evidence.causes.patterns import plain_spheres
from epiref.evidence.causes.surfaces import sphere_with_rough_radians
from epiref.evidence.faults.find_places import Cluster
from epiref.evidence.faults.sentences import describe_place
from epiref.evidence.results import Cause, Fault, NamedCause
from epiref.plugins.method import Method
from epiref.plugins.quantities import DISTANCE
from epiref.search.grading import Graded
from epiref.search.places import Likelihood, likelihoods
from epiref.search.stages import Stages

_WORTH_TELLING = 1e-6  # km or degrees
_BUDGET_ROWS = {
    "geocentric": "sphere, on geocentric latitudes",
    "geocentric-backwards": "sphere, on latitudes corrected the wrong way",
    "authalic": "sphere, on authalic latitudes",
    "reduced": "sphere, on reduced latitudes",
    "flat-earth": "flat Earth",
    "depth-twice": "depth counted twice",
}


def causes(split: ErrorSplit, worst: Graded, faults: Sequence[Fault]) -> tuple[NamedCause, ...]:
    """The largest first."""
    terms = split.terms(Graded.join([split.seen, worst]))
    named = [
        _of_match(split, match, float(abs(term).max()))
        for match, term in zip(split.model.matches, terms.of_matches, strict=True)
    ]
    for cluster, term in zip(split.clusters, terms.of_places, strict=True):
        named.append(_of_place(split, cluster, float(abs(term).max()), faults))
    if split.precision.single:
        named.append(_of_single_precision(split, float(abs(terms.rounding).max())))
    return tuple(sorted((x for x in named if x.size > 0), key=lambda cause: -cause.size))


def _shown(split: ErrorSplit, size: float, digits: int = 3) -> str:
    return split.job.subject.as_given(split.quantity).format(size, digits)


def _of_match(split: ErrorSplit, match: FittedPattern, size: float) -> NamedCause:
    pattern, built_in = match.pattern, split.job.subject.method.built_in
    twins = [] if pattern.method or built_in else _same_spheres(split, match)
    also = ""
    if twins:
        so = "So does" if len(twins) == 1 else "So do"
        also = f" {so} the built-in {' and '.join(each.name for each in twins)}."
    if split.also_fitting and pattern.step == "surface":
        others = " or ".join(_BUDGET_ROWS.get(kind, kind) for kind in split.also_fitting[:2])
        also += f" Its rounding is too coarse here to rule out another Earth ({others})."
    method = twins[0] if twins else pattern.method
    return NamedCause(
        kind=pattern.kind,
        text=f"{match.sentence}{also} This costs up to {_shown(split, size, 4)}.",
        size=size,
        sentence=None if built_in and pattern.method else match.sentence,
        method=method.name if method else None,
    )


def _same_spheres(split: ErrorSplit, match: FittedPattern) -> list[Method]:
    """The built-in spheres that differ from a fitted one by no more than rounding."""
    if match.pattern.step != "surface" or split.quantity != DISTANCE:
        return []
    if match.pattern.function is sphere_with_rough_radians:  # a fault that no built-in has
        return []
    pairs = split.fair.lines.pairs.take(slice(64))
    fitted = match(pairs).distance_km

    def gap(method: Method) -> float:
        return float(np.nanmedian(abs(method.function(*pairs) / fitted - 1)))

    most = 4e-7 if split.precision.single else 1e-9
    return [method for method in plain_spheres() if gap(method) < most]


def _of_place(
    split: ErrorSplit, cluster: Cluster, size: float, faults: Sequence[Fault]
) -> NamedCause:
    stands_alone = not (split.model.matches or split.precision.single)
    verb = "goes wrong" if stands_alone else "has a further fault"
    sentence = f"{split.job.it_or_its(split.quantity)} {verb} {describe_place(cluster.place)}."
    text = f"{sentence} This costs up to {_shown(split, size, 4)}"
    example = cluster.example
    is_real = likelihoods(example.lines)[0] != Likelihood.UNREAL
    if is_real and not stands_alone:  # the likeliest pair, which may be far from the worst
        excess = float(example.error[0])
        text += (
            f". At {point_pair(example.lines.pairs.row(0), 9)} it gives "
            f"{_shown(split, abs(excess))} {'more' if excess > 0 else 'less'} than its other "
            "causes would"
        )
    # A fault that no network meets waits for its turn among the faults, and does not lead.
    placed = {fault.place for fault in faults if fault.place and fault.kind in ("breach", "gross")}
    is_told = (
        bool(placed) if stands_alone else describe_place(cluster.place) in placed and not is_real
    )
    return NamedCause("place", f"{text}.", size, None if is_told else sentence)


def _of_single_precision(split: ErrorSplit, size: float) -> NamedCause:
    sentence = "It works in single precision."
    if split.quantity != split.job.quantity:
        sentence = f"{split.job.it_or_its(split.quantity)} is rounded in single precision."
    text = f"{sentence} This costs up to {_shown(split, size)}"
    ordinary = float(np.percentile(abs(split.terms(split.fair).rounding), 99))
    if size > 20 * ordinary > 0:
        text += f", but under {_shown(split, ordinary * 1.05, 2)} on 99% of lines"
    return NamedCause("single-precision", f"{text}.", size, sentence)


def what_remains(split: ErrorSplit, worst: Graded, faults: Sequence[Fault]) -> Iterator[str]:
    """Notes on the part of the error that no cause accounts for."""
    step, its = split.precision.printed_step, f"its {split.job.name_of(split.quantity)}"
    if step > max(abs(worst.error[0]) / 10, _WORTH_TELLING):
        yield f"It rounds {its}, in steps of up to {_shown(split, step)}."
    seen = Graded.join([split.seen, worst])
    left = abs(split.unexplained(seen))
    has_causes = split.model.matches or split.clusters or split.precision.single
    is_placed = split.fits and any(fault.place for fault in faults)
    if left.max() < _WORTH_TELLING or (not has_causes and is_placed):
        return
    if not has_causes:
        yield f"No known pattern explains the error of {its}."
        return
    where = point_pair(seen.lines.pairs.row(int(left.argmax())), 9)
    size = _shown(split, left.max())
    yield f"Up to {size} of the error of {its} remains unexplained, as at {where}."


def budget(split: ErrorSplit, worst: Graded) -> tuple[Cause, ...]:
    """The rows of each cause, and the remainder."""
    fair, seen = _by_row(split, split.fair), _by_row(split, Graded.join([split.seen, worst]))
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


def _by_row(split: ErrorSplit, graded: Graded) -> dict[tuple[str | None, str], Floats]:
    terms = split.terms(graded)
    rows: dict[tuple[str | None, str], Floats] = {}
    for match, term in zip(split.model.matches, terms.of_matches, strict=True):
        for name, km in _rows_of_match(split, match, graded, term).items():
            key = match.pattern.kind, name
            rows[key] = rows.get(key, 0.0) + km
    for cluster, term in zip(split.clusters, terms.of_places, strict=True):
        rows["place", f"a fault {describe_place(cluster.place)}"] = term
    if split.precision.single:
        rows["single-precision", "single precision"] = terms.rounding
    rows[None, "the remainder"] = terms.remainder
    return rows


def _rows_of_match(
    split: ErrorSplit, match: FittedPattern, graded: Graded, term: Floats
) -> dict[str, Floats]:
    """A sphere or a built-in formula has a row for each of its stages, and any other cause one."""
    job, pattern = split.job, match.pattern
    ellipsoid = job.space.ellipsoid
    is_distance_in_km = split.quantity == DISTANCE and not job.subject.angular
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
