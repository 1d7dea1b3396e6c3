"""Errors of distance that fit a known pattern, each told in one sentence."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.earth.sphere import arc
from epiref.evidence.findings import Unanswered
from epiref.plugins.signature import Quantity
from epiref.sampling.fair import generator
from epiref.search.grading import Graded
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


def diagnose_distance(record: Record, quantity: Quantity) -> tuple[str, ...]:
    """Which known formula the distance is, as far as its errors tell."""
    return tuple(islice(_fine(record, answered(record, quantity)), 1))


def typical(values: Floats) -> float:
    """The size that three in four stay under, so that a second, rarer fault hides nothing."""
    return float(np.percentile(abs(values), 75)) if len(values) else 0.0


def _fine(record: Record, graded: Graded) -> Iterator[str]:
    ellipsoid, pairs = record.job.space.ellipsoid, graded.lines.pairs
    size = typical(graded.error)
    if graded.size < FEWEST or size < 10 * reference.RESOLUTION_KM:
        return
    single = _single_precision(record, graded)
    lat1, lon1, lat2, lon2 = map(np.radians, pairs)
    angles = {
        "geographic": arc(lat1, lat2, lon2 - lon1),
        "geocentric": reference.central_angle_rad(ellipsoid, pairs),
        "reduced": arc(ellipsoid.reduced_rad(lat1), ellipsoid.reduced_rad(lat2), lon2 - lon1),
    }
    for latitude, angle in angles.items():
        radius = float(np.median(graded.value / np.maximum(angle, 1e-300)))
        if typical(graded.value - radius * angle) < size / 300:
            sphere = f"a sphere of radius {radius:.3f} km"
            if record.job.subject.angular:
                sphere = "an angle on a sphere"
            precision = ", in single precision" * single
            yield f"It behaves as {sphere}, on {latitude} latitudes{precision}."
    for other in USUAL:
        if typical(graded.value - reference.inverse(other, pairs).distance_km) < size / 300:
            yield f"It is the geodesic on another ellipsoid: try --ellipsoid {other.name}."
    if single:
        yield "It works in single precision."


def _single_precision(record: Record, graded: Graded) -> bool:
    """Whether its output is all single-precision numbers, or its input is cut to them."""
    subject = record.job.subject
    raw = graded.value / subject.method.calling.scale
    coarse = np.mean(raw * 8 == np.round(raw * 8)) > 0.9  # whole numbers are rounded, not single
    if np.mean(abs(raw.astype(np.float32) - raw) <= 1e-15 * abs(raw)) > 0.9 and not coarse:
        return True
    pairs = graded.lines.pairs
    cut = Pairs(*(column.astype(np.float32).astype(float) for column in pairs))
    lines = record.like(graded.lines, cut)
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
    if not tally.no_answer or record.stuck(quantity) or job.listing:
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
