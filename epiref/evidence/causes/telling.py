"""An explanation read out: the causes with their sizes, what is left, and the budget."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, point_pair
from epiref.earth.reference import central_angle_rad
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes.explanation import ErrorSplit
from epiref.evidence.causes.model import FittedPattern
from epiref.evidence.causes.patterns import plain_spheres
from epiref.evidence.clusters import Cluster
from epiref.evidence.findings import Cause, Fault, NamedCause
from epiref.plugins.method import Method
from epiref.plugins.signature import ANGLES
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


def causes(found: ErrorSplit, worst: Graded, faults: Sequence[Fault]) -> tuple[NamedCause, ...]:
    """The largest first."""
    sizes = iter(float(abs(term).max()) for term in found.terms(_with(found, worst)))
    named = [_of_match(found, match, next(sizes)) for match in found.model.matches]
    named += [_of_place(found, place, next(sizes), faults) for place in found.places]
    if found.precision.single:
        named.append(_of_single_precision(found, next(sizes)))
    return tuple(sorted((x for x in named if x.size > 0), key=lambda cause: -cause.size))


def _with(found: ErrorSplit, worst: Graded) -> Graded:
    return Graded.join([found.seen, worst])


def _shown(found: ErrorSplit, size: float, digits: int = 3) -> str:
    if found.model.quantity in ANGLES:
        return f"{size:.{digits}g}°"
    if found.model.quantity == "distance" and found.model.job.subject.angular:
        return f"{size / KM_PER_DEGREE:.{digits}g}°"
    return format_length(size, digits=digits)


def _of_match(found: ErrorSplit, match: FittedPattern, size: float) -> NamedCause:
    pattern, built_in = match.pattern, found.model.job.subject.method.built_in
    twins = [] if pattern.method or built_in else _same_spheres(found, match)
    also = ""
    if twins:
        so = "So does" if len(twins) == 1 else "So do"
        also = f" {so} the built-in {' and '.join(each.name for each in twins)}."
    if found.also_fitting and pattern.step == "surface":
        others = " or ".join(_BUDGET_ROWS.get(kind, kind) for kind in found.also_fitting[:2])
        also += f" Its rounding is too coarse here to rule out another Earth ({others})."
    method = twins[0] if twins else pattern.method
    return NamedCause(
        kind=pattern.kind,
        text=f"{match.sentence}{also} This costs up to {_shown(found, size, 4)}.",
        size=size,
        sentence=None if built_in and pattern.method else match.sentence,
        method=method.name if method else None,
    )


def _same_spheres(found: ErrorSplit, match: FittedPattern) -> list[Method]:
    """The built-in spheres that differ from a fitted one by no more than rounding."""
    if match.pattern.step != "surface" or found.model.quantity != "distance":
        return []
    pairs = found.fair.lines.pairs.take(slice(64))
    fitted = match(pairs).distance_km

    def gap(method: Method) -> float:
        return float(np.nanmedian(abs(method.function(*pairs) / fitted - 1)))

    most = 4e-7 if found.precision.single else 1e-9
    return [method for method in plain_spheres() if gap(method) < most]


def _subject(found: ErrorSplit) -> str:
    job, quantity = found.model.job, found.model.quantity
    return "It" if quantity == job.quantity else f"Its {job.name_of(quantity)}"


def _of_place(
    found: ErrorSplit, place: Cluster, size: float, faults: Sequence[Fault]
) -> NamedCause:
    stands_alone = not (found.model.matches or found.precision.single)
    verb = "goes wrong" if stands_alone else "has a further fault"
    sentence = f"{_subject(found)} {verb} {place.place}."
    text = f"{sentence} This costs up to {_shown(found, size, 4)}"
    example = place.example
    is_real = likelihoods(example.lines)[0] != Likelihood.UNREAL
    if is_real and not stands_alone:
        expected = found.model.minus(example.value, example.error)[0]
        expected = expected % 360 if found.model.quantity in ANGLES else expected
        text += (
            f": at {point_pair(example.lines.pairs.row(0), 9)} it gives "
            f"{_shown(found, example.value[0], 7)}, where its other causes would give "
            f"{_shown(found, expected, 7)}"
        )
    # A fault that no network meets waits for its turn among the faults, and does not lead.
    placed = {fault.place for fault in faults if fault.place and fault.kind in ("breach", "gross")}
    is_told = bool(placed) if stands_alone else place.place in placed and not is_real
    return NamedCause("place", f"{text}.", size, None if is_told else sentence)


def _of_single_precision(found: ErrorSplit, size: float) -> NamedCause:
    sentence = "It works in single precision."
    if _subject(found) != "It":
        sentence = f"{_subject(found)} is rounded in single precision."
    text = f"{sentence} This costs up to {_shown(found, size)}"
    ordinary = float(np.percentile(abs(found.terms(found.fair)[-2]), 99))
    if size > 20 * ordinary > 0:
        text += f", but under {_shown(found, ordinary * 1.05, 2)} on 99% of lines"
    return NamedCause("single-precision", f"{text}.", size, sentence)


def what_remains(found: ErrorSplit, worst: Graded, faults: Sequence[Fault]) -> Iterator[str]:
    """Notes on the part of the error that no cause accounts for."""
    step, its = found.precision.printed_step, f"its {found.model.job.name_of(found.model.quantity)}"
    if step > max(abs(worst.error[0]) / 10, _WORTH_TELLING):
        yield f"It rounds {its}, in steps of up to {_shown(found, step)}."
    seen = _with(found, worst)
    left = abs(found.unexplained(seen))
    has_causes = found.model.matches or found.places or found.precision.single
    is_placed = found.fits and any(fault.place for fault in faults)
    if left.max() < _WORTH_TELLING or (not has_causes and is_placed):
        return
    if not has_causes:
        yield f"No known pattern explains the error of {its}."
        return
    where = point_pair(seen.lines.pairs.row(int(left.argmax())), 9)
    size = _shown(found, left.max())
    yield f"Up to {size} of the error of {its} remains unexplained, as at {where}."


def budget(found: ErrorSplit, worst: Graded) -> tuple[Cause, ...]:
    """The rows of each cause, and the remainder."""
    fair, seen = _by_row(found, found.fair), _by_row(found, _with(found, worst))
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


def _by_row(found: ErrorSplit, graded: Graded) -> dict[tuple[str | None, str], Floats]:
    terms = iter(found.terms(graded))
    rows: dict[tuple[str | None, str], Floats] = {}
    for match in found.model.matches:
        for name, km in _split(found, match, graded, next(terms)).items():
            key = match.pattern.kind, name
            rows[key] = rows.get(key, 0.0) + km
    for place in found.places:
        rows["place", f"a fault {place.place}"] = next(terms)
    rounding, remainder = terms
    if found.precision.single:
        rows["single-precision", "single precision"] = rounding
    rows[None, "the remainder"] = remainder
    return rows


def _split(
    found: ErrorSplit, match: FittedPattern, graded: Graded, term: Floats
) -> dict[str, Floats]:
    """A sphere or a built-in formula has a row for each of its stages, and any other cause one."""
    job, pattern = found.model.job, match.pattern
    ellipsoid, is_length = job.space.ellipsoid, not job.subject.angular
    if found.model.quantity == "distance" and is_length and pattern.method:
        stages = Stages(replace(job.subject, method=pattern.method), ellipsoid)
        return stages.steps(graded.lines, graded.truth + term)
    if found.model.quantity == "distance" and is_length and pattern.is_sphere:
        radius_km = ellipsoid.mean_radius_km
        central = radius_km * central_angle_rad(ellipsoid, graded.lines.pairs) - graded.truth
        on_its_latitudes = (graded.truth + term) * radius_km / match.constants[0] - graded.truth
        return {
            "geodesic to central angle": central,
            "choice of latitude": on_its_latitudes - central,
            "choice of radius": term - on_its_latitudes,
        }
    return {_BUDGET_ROWS.get(pattern.kind, pattern.kind.replace("-", " ")): term}
