"""The table of known patterns. To add one, add an entry here and a case to the tests.

Where two entries fit alike, the earlier one is named. The table goes on in `directions`, `depths`
and `alterations`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from epiref.earth.ellipsoid import GRS80, USUAL, WGS84
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.evidence.causes import surfaces
from epiref.evidence.causes.depths import depth_patterns
from epiref.evidence.causes.directions import direction_patterns
from epiref.evidence.causes.model import MEAN_RADIUS_KM, Constant, Pattern, Words
from epiref.plugins import registry
from epiref.plugins.method import Method
from epiref.plugins.quantities import DESTINATION, HYPOCENTRAL, Quantity
from epiref.plugins.spherical import GEOCENTRIC_ANGLE, GEOGRAPHIC_ANGLE
from epiref.search.job import Job

_RADIUS = Constant(MEAN_RADIUS_KM, 5000, 8000)
_DEGREE = Constant(KM_PER_DEGREE, 90, 130)
_ELLIPSOID = (Constant(WGS84.a_km, 6370, 6385), Constant(WGS84.f, 1 / 320, 1 / 280))
_CLOSER = "Use a closer formula; karney is exact at any distance."


def patterns(job: Job, quantity: Quantity) -> list[Pattern]:
    """List the patterns that a quantity can have, in order of preference."""
    if quantity.is_direction:
        return direction_patterns(job, quantity)
    along_the_surface = [*_spheres(job), *_formulas(job), *_flat_earths(job), *_ellipsoids(job)]
    if quantity == HYPOCENTRAL:
        return [*depth_patterns(bool(job.space.height_km)), *along_the_surface]
    if quantity == DESTINATION:
        return [_SCALE, *(each for each in along_the_surface if each.direct)]
    # A built-in formula is tried first on itself, which ends the fitting at once.
    name = job.subject.method.name
    itself = [each for each in along_the_surface if each.method and each.method.name == name]
    others = [each for each in along_the_surface if each not in itself]
    return [_SCALE, *itself, *others]


def rarer_surfaces(job: Job, quantity: Quantity) -> list[Pattern]:
    """List the surfaces that are tried only when those of `patterns` leave some error."""
    if quantity.is_direction or quantity == DESTINATION:
        return []
    return [*_hubeny_on_each_ellipsoid(), *_spheres_of_local_radius(job)]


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
            yield sphere(
                kind,
                words=words,
                constants=(_RADIUS, *latitudes.ratio),
                direct=surfaces.destination_on_sphere,
                terms=frozenset() if job.quantity == DESTINATION else surfaces.HAVERSINE_TERMS,
            )
    yield sphere(
        "sphere",
        function=surfaces.sphere_with_rough_radians,
        words=rough_radian,
        constants=(_RADIUS, Constant(180 / np.pi, 57.0, 57.6)),
    )


def _spheres_of_local_radius(job: Job) -> Iterator[Pattern]:
    def words(
        kind: str, taken_at: str, equator_km: float, _: float, pole_km: float, *ratio: float
    ) -> Words:
        latitudes = surfaces.LATITUDES[kind].words
        return Words(
            f"A local radius, on {latitudes}",
            f"It behaves as a sphere, on {latitudes}, whose radius varies with latitude: from "
            f"{equator_km:.0f} km at the equator to {pole_km:.0f} km at the poles, taken at "
            f"{taken_at}.",
            _better_earth(job),
        )

    places = ["the mean latitude", "the epicentre", "the station", "both ends"]
    for kind, more in (("sphere", []), ("geocentric", ["the mean geocentric latitude"])):
        for taken_at in places + more:
            yield Pattern(
                kind,
                "surface",
                partial(surfaces.sphere_of_local_radius, taken_at),
                partial(words, kind, taken_at),
                (*[Constant(MEAN_RADIUS_KM, 6300, 6440)] * 3, *surfaces.LATITUDES[kind].ratio),
                tolerance=0.002,  # so many constants come close to many formulas
            )


def _hubeny_on_each_ellipsoid() -> Iterator[Pattern]:
    """Yield Hubeny's formula in the form whose terms can be altered."""
    for ellipsoid in dict.fromkeys([GRS80, *USUAL]):
        on = "" if ellipsoid == GRS80 else f", on {ellipsoid.name}"
        yield Pattern(
            "formula",
            "surface",
            partial(surfaces.hubeny, ellipsoid),
            Words(f"The formula hubeny{on}", f"It is built on the formula hubeny{on}.", _CLOSER),
            method=registry.named("hubeny"),
            terms=surfaces.HUBENY_TERMS,
            tolerance=0.002,
        )


def _formulas(job: Job) -> Iterator[Pattern]:
    """Yield a pattern for each built-in formula that is more than a sphere."""
    spheres = plain_spheres()
    remedy = _better_earth(job) if job.subject.angular else _CLOSER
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
        yield Pattern(
            "flat-earth",
            "surface",
            partial(surfaces.flat, cosine),
            partial(words, which),
            (_DEGREE, _DEGREE),
            direct=partial(surfaces.destination_on_map, cosine),
            terms=frozenset({cosine}),
        )
    yield Pattern(
        "missing-cosine",
        "surface",
        partial(surfaces.flat, None),
        _no_cosine_words,
        (_DEGREE, Constant(KM_PER_DEGREE, 20, 130)),
        direct=partial(surfaces.destination_on_map, None),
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


def _no_cosine_words(north_km: float, east_km: float) -> Words:
    sentence = (
        "It lacks the cosine of latitude: on a flat map, it takes a degree of longitude as "
        f"{east_km:.3f} km everywhere."
    )
    if east_km > 0.98 * north_km:
        return Words(surfaces.NO_COSINE_TITLE, sentence, surfaces.NO_COSINE_REMEDY)
    return Words(
        f"A fixed {east_km:.4g} km in a degree of longitude",
        sentence,
        f"Use {north_km:.4g} km times the cosine of the mean latitude in its place.",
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
        direct = partial(surfaces.destination_on_ellipsoid, a_km=usual.a_km, flattening=usual.f)
        yield Pattern("ellipsoid", "surface", function, words(usual.name), direct=direct)
    yield Pattern(
        "ellipsoid",
        "surface",
        surfaces.geodesic,
        lambda a_km, f: words(f"{1000 * a_km:.1f},{1 / f:.4f}"),
        _ELLIPSOID,
        direct=surfaces.destination_on_ellipsoid,
    )
