"""The known patterns of an azimuth or a back-azimuth, in order of preference."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.evidence.causes import surfaces
from epiref.evidence.causes.model import MEAN_RADIUS_KM, Constant, Pattern, Surface, Words
from epiref.plugins.quantities import BACK_AZIMUTH, Quantity
from epiref.search.job import Job


def direction_patterns(job: Job, quantity: Quantity) -> list[Pattern]:
    name = job.name_of(quantity)
    return [*_turns(name, quantity), *_surfaces(job, name)]


def _turns(name: str, quantity: Quantity) -> Iterator[Pattern]:
    """Yield the mistakes that turn, mirror or fold a direction, or give it in radians."""
    other_name = "azimuth" if quantity == BACK_AZIMUTH else "back-azimuth"
    its, the = f"Its {name}", f"The {name}"

    def turn(kind: str, function: Callable[[Floats, Floats], Floats], *words: str) -> Pattern:
        return Pattern(kind, "turn", function, Words(*words), jump=180 if kind == "folded" else 0)

    yield turn(
        "opposite",
        lambda own, other: own + 180,
        f"{the} reversed",
        f"{its} points the opposite way.",
        f"Add 180° to the {name}.",
    )
    yield turn(
        "other-end",
        lambda own, other: other,
        f"The {other_name} given for the {name}",
        f"It gives the {other_name} for the {name}.",
        f"Exchange the epicentre and the station in the formula for the {name}.",
    )
    yield turn(
        "flat-earth",
        lambda own, other: other + 180,
        f"{the} taken as the {other_name} ± 180°",
        f"{its} is the {other_name} ± 180°, which is right only on a flat Earth.",
        f"Work out the {name} by its own formula, with the two points exchanged.",
    )
    yield turn(
        "mirrored",
        lambda own, _: -own,
        f"{the} mirrored from east to west",
        f"{its} is mirrored: it runs anticlockwise from north. "
        "If its longitudes grow westward, give --west-positive.",
        "Reverse the sign of the longitude difference, or give --west-positive.",
    )
    yield turn(
        "mirrored",
        lambda own, _: 180 - own,
        f"{the} mirrored from north to south",
        f"{its} is mirrored from north to south.",
        "Reverse the sign of the northward term in atan2(east, north).",
    )
    yield turn(
        "mirrored",
        lambda own, _: 90 - own,
        f"{the} measured from east",
        f"{its} is mirrored: it runs anticlockwise from east.",
        "Exchange the arguments of atan2, to atan2(east, north).",
    )
    by_atan = "into half a circle, from {}, as by atan in place of atan2."
    folds: list[tuple[Callable[[Floats, Floats], Floats], str]] = [
        (lambda own, _: (own + 90) % 180 - 90, by_atan.format("−90° to 90°")),
        (lambda own, _: own % 180, by_atan.format("0° to 180°")),
        (lambda own, _: abs(turn_deg(own)), "into 0° to 180°, as by an arccosine."),
    ]
    for function, how in folds:
        title, remedy = f"{the} folded into half a circle", "Use atan2(east, north)."
        yield turn("folded", function, title, f"{its} is folded {how}", remedy)
    in_radians = (
        f"{the} in radians",
        f"{its} is in radians.",
        f"Convert the {name} to degrees, or give --azimuth-unit rad.",
    )
    yield turn("radians", lambda own, _: np.radians(own % 360), *in_radians)
    yield turn("radians", lambda own, _: np.radians(turn_deg(own)), *in_radians)


def _surfaces(job: Job, name: str) -> Iterator[Pattern]:
    """Yield the Earths on which a direction may be computed. Their size makes no difference."""
    ellipsoid, remedy = job.space.ellipsoid, f"Take the {name} from the geodesic, as karney does."

    def sphere(pairs: Pairs, *ratio: float) -> Surface:
        return surfaces.sphere(pairs, MEAN_RADIUS_KM, *ratio)

    for kind, latitudes in surfaces.LATITUDES.items():
        sentence = f"Its {name} is that on a sphere, on {latitudes.words}."
        words = Words(f"A sphere, on {latitudes.words}", sentence, remedy)
        if kind == "geocentric-backwards":
            words = Words(surfaces.BACKWARDS_TITLE, sentence, surfaces.BACKWARDS_REMEDY)
        if kind == "authalic":
            authalic = partial(surfaces.authalic_sphere, ellipsoid, radius_km=MEAN_RADIUS_KM)
            yield Pattern(kind, "surface", authalic, words)
        else:
            yield Pattern(kind, "surface", sphere, words, latitudes.ratio)

    on_a_map = Words("A flat Earth", f"Its {name} is that on a flat map.", remedy)
    for cosine in surfaces.COSINES.values():
        function = partial(surfaces.flat, cosine, east_km=1.0)
        north = (Constant(1.0, 0.98, 1.02),)
        yield Pattern("flat-earth", "surface", function, on_a_map, north, terms=frozenset({cosine}))
    richters = partial(surfaces.flat_on_ellipsoid, a_km=1.0, flattening=ellipsoid.f)
    yield Pattern("flat-earth", "surface", richters, on_a_map)
    no_cosine = Words(
        surfaces.NO_COSINE_TITLE,
        f"Its {name} lacks the cosine of latitude: it takes a degree of longitude for one of "
        "latitude.",
        surfaces.NO_COSINE_REMEDY,
    )
    function = partial(surfaces.flat, None, north_km=1.0)
    yield Pattern("missing-cosine", "surface", function, no_cosine)

    for usual in USUAL:
        words = Words(
            f"Another ellipsoid: {usual.name}",
            f"Its {name} is that on another ellipsoid: try --ellipsoid {usual.name}.",
            surfaces.ellipsoid_remedy(ellipsoid, usual.name),
        )
        function = partial(surfaces.geodesic, a_km=usual.a_km, flattening=usual.f)
        yield Pattern("ellipsoid", "surface", function, words)
