"""The table of known patterns. To add one, add an entry here and a case to the tests.

Where two entries fit alike, the earlier one is named.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

import numpy as np

from epiref.earth.ellipsoid import USUAL, WGS84
from epiref.earth.pairs import Floats, Pairs, turn_deg
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes import surfaces
from epiref.evidence.causes.model import MEAN_RADIUS_KM, Constant, Pattern, Surface
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.plugins.quantities import BACK_AZIMUTH, DISTANCE, HYPOCENTRAL, Quantity
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE
from epiref.search.job import Job

_RADIUS = Constant(MEAN_RADIUS_KM, 5000, 8000)
_DEGREE = Constant(KM_PER_DEGREE, 90, 130)
_ELLIPSOID = (Constant(WGS84.a_km, 6370, 6385), Constant(WGS84.f, 1 / 320, 1 / 280))
# The words for each sort of latitude ψ, its kind of cause, and the ratio tan ψ / tan φ. Each
# range covers the ellipsoids in use.
_LATITUDES = {
    "geocentric latitudes": ("geocentric", Constant(1 - WGS84.e2, 0.9928, 0.9938)),
    "latitudes corrected the wrong way: tan φ is divided by (1 − f)², where geocentric ones "
    "multiply": ("geocentric-backwards", Constant(1 / (1 - WGS84.e2), 1.0062, 1.0073)),
    "reduced latitudes": ("reduced", Constant(1 - WGS84.f, 0.9964, 0.9969)),
}
# The latitudes whose cosine a flat Earth may take.
_COSINES: dict[str, Callable[[Pairs], Floats]] = {
    "mean": lambda pairs: np.cos(np.radians(pairs.mean_lat)),
    "epicentre's": lambda pairs: np.cos(np.radians(pairs.lat1)),
    "station's": lambda pairs: np.cos(np.radians(pairs.lat2)),
}


def patterns(job: Job, quantity: Quantity) -> list[Pattern]:
    """List the patterns that a quantity can have, in order of preference."""
    if quantity.is_direction:
        name = job.name_of(quantity)
        return [*_turned_directions(name, quantity), *_direction_surfaces(job, name)]
    along_the_surface = [*_spheres(job), *_formulas(), *_flat_earths(), *_ellipsoids(job)]
    if quantity == HYPOCENTRAL:
        return [*_depth_and_height_patterns(bool(job.space.height_km)), *along_the_surface]
    if quantity != DISTANCE:
        return []
    # A built-in formula is tried first on itself, which ends the fitting at once.
    name = job.subject.method.name
    itself = [each for each in along_the_surface if each.method and each.method.name == name]
    others = [each for each in along_the_surface if each not in itself]
    return [_SCALE, *itself, *others]


def plain_spheres() -> list[Method]:
    """List the built-in methods that are just a sphere of some radius."""
    return [m for m in registry.built_in() if m.family in (GEOGRAPHIC_ANGLE, GEOCENTRIC_ANGLE)]


_SCALE = Pattern(
    "scale",
    "scale",
    lambda km, factor: km * factor,
    lambda factor: (
        f"Its distances are {abs(factor - 1) * 100:.3g}% too "
        f"{'long' if factor > 1 else 'short'}, as by a wrong constant."
    ),
    (Constant(1.0, 0.5, 2.0),),
)


def _spheres(job: Job) -> Iterator[Pattern]:
    def words(latitudes: str, radius_km: float, *ratio: float) -> str:
        if (
            job.subject.as_given(DISTANCE).is_central_angle
            and abs(radius_km - MEAN_RADIUS_KM) < 0.01
        ):
            return f"It behaves as an angle on a sphere, on {latitudes}."
        return f"It behaves as a sphere of radius {radius_km:.3f} km, on {latitudes}."

    geographic, authalic = (partial(words, f"{x} latitudes") for x in ("geographic", "authalic"))
    sphere = partial(Pattern, step="surface", function=surfaces.sphere, is_sphere=True)
    yield sphere("sphere", sentence=geographic, constants=(_RADIUS,))
    for latitudes, (kind, ratio) in _LATITUDES.items():
        yield sphere(kind, sentence=partial(words, latitudes), constants=(_RADIUS, ratio))
    on_authalic = partial(surfaces.authalic_sphere, job.space.ellipsoid)
    yield sphere("authalic", function=on_authalic, sentence=authalic, constants=(_RADIUS,))
    yield sphere(
        "sphere",
        function=surfaces.sphere_with_rough_radians,
        sentence=lambda radius_km, degrees: (
            f"{geographic(radius_km)} It takes a radian for "
            f"{degrees:.{_decimals_that_differ(degrees)}f}°, as by too few digits of π."
        ),
        constants=(_RADIUS, Constant(180 / np.pi, 57.0, 57.6)),
    )


def _decimals_that_differ(degrees_in_a_radian: float) -> int:
    """Count the decimals, at least four, that show a rough radian to be wrong."""
    true = 180 / np.pi
    return next((n for n in range(4, 12) if round(degrees_in_a_radian, n) != round(true, n)), 12)


def _formulas() -> Iterator[Pattern]:
    """Yield a pattern for each built-in formula that is more than a sphere."""
    spheres = plain_spheres()
    for method in registry.built_in():
        if method.stages and method not in spheres:
            sentence = f"It behaves as the built-in {method.name}."
            function = partial(surfaces.by_method, method)
            yield Pattern("formula", "surface", function, sentence, method=method)


def _flat_earths() -> Iterator[Pattern]:
    def words(which: str, north_km: float, east_km: float) -> str:
        scale = f"{north_km:.3f} km a degree"
        if abs(east_km - north_km) > 0.002:
            scale += f" of latitude and {east_km:.3f} km of longitude"
        return f"It takes the Earth as flat, at {scale}, with the cosine of the {which} latitude."

    for which, cosine in _COSINES.items():
        function = partial(surfaces.flat, cosine)
        yield Pattern("flat-earth", "surface", function, partial(words, which), (_DEGREE, _DEGREE))
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, lambda pairs: 1.0),
        lambda north_km, east_km: (
            "It lacks the cosine of latitude: on a flat map, it takes a "
            f"degree of longitude as {east_km:.3f} km everywhere."
        ),
        (_DEGREE, Constant(KM_PER_DEGREE, 20, 130)),
    )
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, lambda pairs: np.cos(pairs.mean_lat)),
        "On a flat map, it takes the cosine of the latitude in degrees, as if they were radians.",
        (_DEGREE,),
    )
    yield Pattern(
        "flat-earth",
        "surface",
        surfaces.flat_on_ellipsoid,
        lambda a_km, f: (
            "It takes the Earth as flat, in Richter's form, on an ellipsoid with "
            f"a = {a_km:.3f} km and 1/f = {1 / f:.2f}."
        ),
        _ELLIPSOID,
    )


def _ellipsoids(job: Job) -> Iterator[Pattern]:
    def words(name: str) -> str:
        if job.subject.as_given(DISTANCE).is_central_angle:
            return "It gives the length of a geodesic in degrees: try --unit deg-as-km."
        return f"It is the geodesic on another ellipsoid: try --ellipsoid {name}."

    for usual in USUAL:
        function = partial(surfaces.geodesic, a_km=usual.a_km, flattening=usual.f)
        yield Pattern("ellipsoid", "surface", function, words(usual.name))
    yield Pattern(
        "ellipsoid",
        "surface",
        surfaces.geodesic,
        lambda a_km, f: words(f"{1000 * a_km:.1f},{1 / f:.4f}"),
        _ELLIPSOID,
    )


def _depth_and_height_patterns(takes_height: bool) -> Iterator[Pattern]:
    right_angle = "It joins depth and surface distance at a right angle, as on a flat Earth."
    yield Pattern("flat-earth", "join", np.hypot, right_angle)
    twice = "It counts the depth twice."
    yield Pattern("depth-twice", "twice", lambda km, depth, height: np.hypot(km, depth), twice)
    yield Pattern("depth-twice", "depth", lambda depth: 2 * depth, twice)
    if takes_height:
        both = Pattern("depth-twice", "twice", lambda km, z, h: np.hypot(km, z + h), twice)
        wrong_sign = "The station's height has the wrong sign: it is taken as a depth."
        yield from (both, Pattern("height-sign", "height", np.negative, wrong_sign))
        yield from _ignored_or_wrong_unit("height", "station's height")
    wrong_sign = "Its depth has the wrong sign: it puts the source above the surface."
    yield Pattern("depth-sign", "depth", np.negative, wrong_sign)
    yield from _ignored_or_wrong_unit("depth", "depth")


def _ignored_or_wrong_unit(step: Literal["depth", "height"], name: str) -> Iterator[Pattern]:
    yield Pattern(f"{step}-ignored", step, np.zeros_like, f"It ignores the {name}.")
    for factor, unit, suffix in ((1e-3, "metres", "m"), (1e3, "km", "km")):
        sentence = f"The {name} has the wrong unit: it is taken as {unit}. Is it {step}_{suffix}?"
        yield Pattern(f"{step}-unit", step, partial(np.multiply, factor), sentence)


def _turned_directions(name: str, quantity: Quantity) -> Iterator[Pattern]:
    """Yield the mistakes that turn, mirror or fold a direction, or give it in radians."""
    other_end_name = "azimuth" if quantity == BACK_AZIMUTH else "back-azimuth"
    its = f"Its {name}"
    turns: list[tuple[str, Callable[[Floats, Floats], Floats], str]] = [
        ("opposite", lambda own, other: own + 180, f"{its} points the opposite way."),
        ("other-end", lambda own, other: other, f"It gives the {other_end_name} for the {name}."),
        (
            "flat-earth",
            lambda own, other: other + 180,
            f"{its} is the {other_end_name} ± 180°, which is right only on a flat Earth.",
        ),
        (
            "mirrored",
            lambda own, _: -own,
            f"{its} is mirrored: it runs anticlockwise from north. "
            "If its longitudes grow westward, give --west-positive.",
        ),
        ("mirrored", lambda own, _: 180 - own, f"{its} is mirrored from north to south."),
        (
            "mirrored",
            lambda own, _: 90 - own,
            f"{its} is mirrored: it runs anticlockwise from east.",
        ),
        (
            "folded",
            lambda own, _: (own + 90) % 180 - 90,
            f"{its} is folded into half a circle, from −90° to 90°, as by atan in place of atan2.",
        ),
        (
            "folded",
            lambda own, _: own % 180,
            f"{its} is folded into half a circle, from 0° to 180°, as by atan in place of atan2.",
        ),
        (
            "folded",
            lambda own, _: abs(turn_deg(own)),
            f"{its} is folded into 0° to 180°, as by an arccosine.",
        ),
        ("radians", lambda own, _: np.radians(own % 360), f"{its} is in radians."),
        ("radians", lambda own, _: np.radians(turn_deg(own)), f"{its} is in radians."),
    ]
    for kind, function, sentence in turns:
        yield Pattern(kind, "turn", function, sentence, jump=180.0 if kind == "folded" else 0.0)


def _direction_surfaces(job: Job, name: str) -> Iterator[Pattern]:
    """Yield the Earths on which a direction may be computed. Their size makes no difference."""
    on_a_sphere = f"Its {name} is that on a sphere, on"

    def sphere(pairs: Pairs, *ratio: float) -> Surface:
        return surfaces.sphere(pairs, MEAN_RADIUS_KM, *ratio)

    yield Pattern("sphere", "surface", sphere, f"{on_a_sphere} geographic latitudes.")
    for latitudes, (kind, ratio) in _LATITUDES.items():
        yield Pattern(kind, "surface", sphere, f"{on_a_sphere} {latitudes}.", (ratio,))
    authalic = partial(surfaces.authalic_sphere, job.space.ellipsoid, radius_km=MEAN_RADIUS_KM)
    yield Pattern("authalic", "surface", authalic, f"{on_a_sphere} authalic latitudes.")
    on_a_map, north = f"Its {name} is that on a flat map.", Constant(1.0, 0.98, 1.02)
    for cosine in _COSINES.values():
        function = partial(surfaces.flat, cosine, east_km=1.0)
        yield Pattern("flat-earth", "surface", function, on_a_map, (north,))
    richters = partial(surfaces.flat_on_ellipsoid, a_km=1.0, flattening=job.space.ellipsoid.f)
    yield Pattern("flat-earth", "surface", richters, on_a_map)
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, lambda pairs: 1.0, north_km=1.0),
        f"Its {name} lacks the cosine of latitude: it takes a degree of longitude for one of "
        "latitude.",
    )
    for usual in USUAL:
        function = partial(surfaces.geodesic, a_km=usual.a_km, flattening=usual.f)
        sentence = f"Its {name} is that on another ellipsoid: try --ellipsoid {usual.name}."
        yield Pattern("ellipsoid", "surface", function, sentence)
