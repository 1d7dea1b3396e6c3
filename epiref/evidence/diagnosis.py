"""Errors of distance that fit a known pattern, each told in one sentence."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.evidence.findings import Unanswered
from epiref.evidence.one_pair import valid_at
from epiref.plugins import registry
from epiref.plugins.method import Method, Stage
from epiref.plugins.signature import Quantity
from epiref.plugins.spherical import latitudes, on_sphere, sphere_stages
from epiref.running.calling import quiet
from epiref.sampling.fair import generator
from epiref.search.grading import Graded
from epiref.search.job import Job
from epiref.search.record import Record

PAIRS = 256
FEWEST = 8


def answered(record: Record, quantity: Quantity) -> Graded:
    """Some ordinary pairs that the code answers."""
    graded = record.grade(record.ordinary.take(slice(PAIRS)), quantity).graded
    return graded.take(np.isfinite(graded.error) & (graded.lines.distance_km > 0))


def far_off(record: Record) -> bool:
    """Whether it is rough by 1% or 1°, or wrong in a way that keeps it from answering."""
    graded, asked = answered(record, record.job.quantity), min(record.ordinary.size, PAIRS)
    if graded.size < 0.7 * asked or not graded.size:
        return not record.stuck()
    return (
        typical(graded.error / (1 if record.tally().frame.is_direction else graded.truth / 100)) > 1
    )


def typical(values: Floats) -> float:
    """The size that three in four stay under, so that a second, rarer fault hides nothing."""
    return float(np.percentile(abs(values), 75)) if len(values) else 0.0


class Recognised(NamedTuple):
    diagnosis: tuple[str, ...] = ()
    like: Method | None = None  # a formula with stages, from which the code differs by a remainder
    single_precision: bool = False


def recognise(record: Record) -> Recognised:
    """Which known formula the distance is, as far as its errors tell."""
    graded, job = answered(record, "distance"), record.job
    size = typical(graded.error)
    if graded.size < FEWEST or size < 10 * reference.RESOLUTION_KM:
        return Recognised()
    single = _single_precision(record, graded)
    for words, like in _formulas(job, graded):
        with quiet():
            miss = np.nan_to_num(graded.value - like.function(*graded.lines.pairs), nan=np.inf)
            if typical(miss) < size / 300:
                sentence = f"{words}, in single precision." if single else f"{words}."
                return Recognised((sentence,), None if job.subject.angular else like, single)
    return Recognised(("It works in single precision.",), None, True) if single else Recognised()


def _formulas(job: Job, graded: Graded) -> Iterator[tuple[str, Method]]:
    ellipsoid = job.space.ellipsoid
    for name, latitude in latitudes(ellipsoid).items():
        angle = on_sphere(1.0, latitude, *graded.lines.pairs)
        radius = float(np.median(graded.value / np.maximum(angle, 1e-300)))
        sphere = (
            "an angle on a sphere" if job.subject.angular else f"a sphere of radius {radius:.3f} km"
        )
        function, stages = partial(on_sphere, radius, latitude), sphere_stages(ellipsoid, latitude)
        like = Method(name=name, function=function, ellipsoid=ellipsoid, stages=tuple(stages))
        yield f"It behaves as {sphere}, on {name} latitudes", like
    for other in USUAL:
        geodesic = registry.named("karney").against(other)
        like = replace(geodesic, ellipsoid=ellipsoid, stages=(Stage("ellipsoid"),))
        yield f"It is the geodesic on another ellipsoid: try --ellipsoid {other.name}", like
    if job.subject.method.built_in:
        return
    for method in registry.built_in():
        if method.stages and valid_at(method, graded.lines.pairs).all():
            yield f"It behaves as the built-in {method.name}", method


def _single_precision(record: Record, graded: Graded) -> bool:
    """Whether its output is all single-precision numbers, or its input is cut to them."""
    subject = record.job.subject
    raw = graded.value / subject.method.calling.scale
    coarse = np.mean(raw * 8 == np.round(raw * 8)) > 0.9  # whole numbers are rounded, not single
    if np.mean(abs(raw.astype(np.float32) - raw) <= 1e-15 * abs(raw)) > 0.9 and not coarse:
        return True
    pairs = graded.lines.pairs
    cut = Pairs(*(column.astype(np.float32).astype(float) for column in pairs))
    lines = record.moved_to(graded.lines, cut)
    moved = abs(lines.distance_km - graded.lines.distance_km) > 10 * reference.RESOLUTION_KM
    if moved.sum() < FEWEST:
        return False
    # Output printed to few decimals is deaf to that cut too, but then its digits give it away.
    printed = any(np.allclose(raw, np.round(raw, digits), 0, 1e-9) for digits in range(5))
    printed |= all(float(f"{x:.7g}") == float(f"{x:.14g}") for x in raw)
    return bool(np.mean(record.values(lines)[moved] == graded.value[moved]) > 0.9 and not printed)


def unanswered_shares(record: Record, quantity: Quantity) -> tuple[Unanswered, ...]:
    """How often coincident and antipodal points go unanswered, with point 1 uniform by area."""
    tally, job = record.tally(quantity), record.job
    if not tally.no_answer or record.stuck(quantity) or not job.source.searchable:
        return ()
    lat, lon = record.ordinary.take(slice(job.effort.checks)).pairs[:2]
    north, east = generator(job.seed, "shares").uniform(-0.5, 0.5, (2, len(lat)))
    kinds = {
        "coincident points": Pairs(lat, lon, lat, lon),
        "exact antipodes": Pairs(lat, lon, -lat, wrap(lon + 180)),
        "near antipodes (within 0.5°)": Pairs(
            lat, lon, np.clip(north - lat, -90, 90), wrap(lon + 180 + east)
        ),
    }
    errors = {k: record.grade(job.space.keep(p), quantity).graded.error for k, p in kinds.items()}
    shares = (Unanswered(kind, len(e), int(np.isnan(e).sum())) for kind, e in errors.items())
    return tuple(share for share in shares if share.no_answer)
