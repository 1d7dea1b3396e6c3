"""The table of known patterns. To add one, add an entry here and a case to the tests.

Where two entries fit alike, the earlier one is named. Those of a direction are in `directions`.
"""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from epiref.earth.ellipsoid import USUAL, WGS84
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes import surfaces
from epiref.evidence.causes.directions import direction_patterns
from epiref.evidence.causes.model import MEAN_RADIUS_KM, Constant, Pattern, Words
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.plugins.quantities import DESTINATION, DISTANCE, HYPOCENTRAL, Quantity
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE
from epiref.search.job import Job

_RADIUS = Constant(MEAN_RADIUS_KM, 5000, 8000)
_DEGREE = Constant(KM_PER_DEGREE, 90, 130)
_ELLIPSOID = (Constant(WGS84.a_km, 6370, 6385), Constant(WGS84.f, 1 / 320, 1 / 280))


def patterns(job: Job, quantity: Quantity) -> list[Pattern]:
    """List the patterns that a quantity can have, in order of preference."""
    if quantity.is_direction:
        return direction_patterns(job, quantity)
    along_the_surface = [*_spheres(job), *_formulas(job), *_flat_earths(job), *_ellipsoids(job)]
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


def _scale_words(factor: float) -> Words:
    how_much = f"{abs(factor - 1) * 100:.3g}% too {'long' if factor > 1 else 'short'}"
    return Words(
        f"Distances {how_much}",
        f"Its distances are {how_much}, as by a wrong constant.",
        f"Mend the constant that multiplies the distance: divide it by {factor:.7g}.",
    )


_SCALE = Pattern("scale", "scale", np.multiply, _scale_words, (Constant(1.0, 0.5, 2.0),))


def _better_earth(job: Job) -> str:
    """Write the remedy for a model of the Earth that is too rough."""
    if job.quantity == DESTINATION:
        return "Follow the geodesic on the ellipsoid, as GeographicLib's Direct does."
    if job.subject.angular:
        return "Take the angle between geocentric latitudes: tan ψ = (1 − f)² tan φ."
    return "Use a formula for the ellipsoid, such as andoyer or karney."


def _sphere_words(job: Job, kind: str, radius_km: float, *ratio: float) -> Words:
    latitudes = surfaces.LATITUDES[kind].words
    sphere = f"A sphere of {radius_km:.7g} km"
    sentence = f"It behaves as a sphere of radius {radius_km:.3f} km, on {latitudes}."
    remedy = _better_earth(job)
    if job.subject.angular and abs(radius_km - MEAN_RADIUS_KM) < 0.01:
        sphere, sentence = "An angle", f"It behaves as an angle on a sphere, on {latitudes}."
        if ratio and kind == "geocentric":
            remedy = f"Multiply tan φ by {1 - job.space.ellipsoid.e2:.8f}, not {ratio[0]:.8f}."
    if kind == "geocentric-backwards":
        return Words(surfaces.BACKWARDS_TITLE, sentence, surfaces.BACKWARDS_REMEDY)
    if kind == "sphere" and not job.subject.angular:
        return Words(sphere, sentence, remedy)
    return Words(f"{sphere}, on {latitudes}", sentence, remedy)


def _spheres(job: Job) -> Iterator[Pattern]:
    def rough_radian(radius_km: float, degrees: float) -> Words:
        # Show enough decimals, at least four, for the radian to be seen to be wrong.
        differ = (n for n in range(4, 12) if round(degrees, n) != round(180 / np.pi, n))
        sphere = _sphere_words(job, "sphere", radius_km)
        return Words(
            f"A sphere of {radius_km:.7g} km, with a rough π",
            f"{sphere.sentence} It takes a radian for {degrees:.{next(differ, 12)}f}°, as by too "
            "few digits of π.",
            f"Write π in full, and {sphere.remedy[0].lower()}{sphere.remedy[1:]}",
        )

    sphere = partial(Pattern, step="surface", function=surfaces.sphere, is_sphere=True)
    for kind, latitudes in surfaces.LATITUDES.items():
        words = partial(_sphere_words, job, kind)
        if kind == "authalic":
            function = partial(surfaces.authalic_sphere, job.space.ellipsoid)
            yield sphere(kind, function=function, words=words, constants=(_RADIUS,))
        else:
            yield sphere(kind, words=words, constants=(_RADIUS, *latitudes.ratio))
    yield sphere(
        "sphere",
        function=surfaces.sphere_with_rough_radians,
        words=rough_radian,
        constants=(_RADIUS, Constant(180 / np.pi, 57.0, 57.6)),
    )


def _formulas(job: Job) -> Iterator[Pattern]:
    """Yield a pattern for each built-in formula that is more than a sphere."""
    spheres = plain_spheres()
    remedy = "Use a closer formula; karney is exact at any distance."
    if job.subject.angular:
        remedy = _better_earth(job)
    for method in registry.built_in():
        if method.stages and method not in spheres:
            name = method.name
            words = Words(f"The formula {name}", f"It behaves as the built-in {name}.", remedy)
            function = partial(surfaces.by_method, method)
            yield Pattern("formula", "surface", function, words, method=method)


def _flat_earths(job: Job) -> Iterator[Pattern]:
    def words(which: str, north_km: float, east_km: float) -> Words:
        scale = f"{north_km:.3f} km a degree"
        title = f"A flat Earth, at {scale}"
        if abs(east_km - north_km) > 0.002:
            scale += f" of latitude and {east_km:.3f} km of longitude"
        return Words(
            title,
            f"It takes the Earth as flat, at {scale}, with the cosine of the {which} latitude.",
            _better_earth(job),
        )

    for which, cosine in surfaces.COSINES.items():
        function = partial(surfaces.flat, cosine)
        yield Pattern("flat-earth", "surface", function, partial(words, which), (_DEGREE, _DEGREE))
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, lambda pairs: 1.0),
        lambda north_km, east_km: Words(
            surfaces.NO_COSINE_TITLE,
            "It lacks the cosine of latitude: on a flat map, it takes a "
            f"degree of longitude as {east_km:.3f} km everywhere.",
            surfaces.NO_COSINE_REMEDY,
        ),
        (_DEGREE, Constant(KM_PER_DEGREE, 20, 130)),
    )
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, lambda pairs: np.cos(pairs.mean_lat)),
        Words(
            "The cosine of a latitude left in degrees",
            "On a flat map, it takes the cosine of the latitude in degrees, as if they were "
            "radians.",
            "Convert the latitude to radians before taking its cosine.",
        ),
        (_DEGREE,),
    )
    yield Pattern(
        "flat-earth",
        "surface",
        surfaces.flat_on_ellipsoid,
        lambda a_km, f: Words(
            "A flat Earth, in Richter's form",
            "It takes the Earth as flat, in Richter's form, on an ellipsoid with "
            f"a = {a_km:.3f} km and 1/f = {1 / f:.2f}.",
            _better_earth(job),
        ),
        _ELLIPSOID,
    )


def _ellipsoids(job: Job) -> Iterator[Pattern]:
    def words(name: str) -> Words:
        if job.subject.angular:
            return Words(
                "A length in degrees, and not an angle",
                "It gives the length of a geodesic in degrees: try --unit deg-as-km.",
                "Give --unit deg-as-km, or take the angle between geocentric latitudes.",
            )
        return Words(
            f"Another ellipsoid: {name}",
            f"It is the geodesic on another ellipsoid: try --ellipsoid {name}.",
            surfaces.ellipsoid_remedy(job.space.ellipsoid, name),
        )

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
    right_angle = Words(
        "Depth and distance joined at a right angle",
        "It joins depth and surface distance at a right angle, as on a flat Earth.",
        "Take the straight line between the two points in Earth-centred x, y and z.",
    )
    yield Pattern("flat-earth", "join", np.hypot, right_angle)
    twice = Words("The depth counted twice", "It counts the depth twice.", "Count the depth once.")
    yield Pattern("depth-twice", "twice", lambda km, depth, height: np.hypot(km, depth), twice)
    yield Pattern("depth-twice", "depth", lambda depth: 2 * depth, twice)
    if takes_height:
        yield Pattern("depth-twice", "twice", lambda km, z, h: np.hypot(km, z + h), twice)
        wrong_sign = Words(
            "The station's height taken as a depth",
            "The station's height has the wrong sign: it is taken as a depth.",
            "Reverse the sign of the station's height, so that it adds to the depth.",
        )
        yield Pattern("height-sign", "height", np.negative, wrong_sign)
        yield from _ignored_or_wrong_unit("height", "station's height")
    wrong_sign = Words(
        "The depth taken as a height",
        "Its depth has the wrong sign: it puts the source above the surface.",
        "Reverse the sign of the depth, which grows downward.",
    )
    yield Pattern("depth-sign", "depth", np.negative, wrong_sign)
    yield from _ignored_or_wrong_unit("depth", "depth")


def _ignored_or_wrong_unit(step: Literal["depth", "height"], name: str) -> Iterator[Pattern]:
    ignored = Words(
        f"The {name} ignored",
        f"It ignores the {name}.",
        f"Include the {name} in the vertical offset between source and station.",
    )
    yield Pattern(f"{step}-ignored", step, np.zeros_like, ignored)
    for factor, unit, suffix, verb in (
        (1e-3, "metres", "m", "Multiply"),
        (1e3, "km", "km", "Divide"),
    ):
        wrong_unit = Words(
            f"The {name} taken as {unit}",
            f"The {name} has the wrong unit: it is taken as {unit}. Is it {step}_{suffix}?",
            f"{verb} the {name} by 1000, or name it {step}_{suffix} in --order.",
        )
        yield Pattern(f"{step}-unit", step, partial(np.multiply, factor), wrong_unit)
