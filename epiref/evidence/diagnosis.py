"""Simple questions to put to the code: a sample of its answers, and how often it gives none."""

import numpy as np

from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.evidence.results import Unanswered
from epiref.plugins.quantities import Quantity
from epiref.sampling.fair import generator
from epiref.search.grading import Graded
from epiref.search.record import Record

PAIRS = 256  # in a sample of ordinary answers
FEWEST = 8  # answers from which anything can be concluded


def answered(record: Record, quantity: Quantity) -> Graded:
    """Call the code on a small fair sample, and keep the answered lines of nonzero length."""
    graded = record.grade(record.ordinary.take(slice(PAIRS)), quantity).graded
    return graded.take(np.isfinite(graded.error) & (graded.lines.distance_km > 0))


def far_off(record: Record) -> bool:
    """Tell whether the code typically errs by over 1% or 1°, or often gives no answer."""
    graded, asked = answered(record, record.job.quantity), min(record.ordinary.size, PAIRS)
    if graded.size < 0.7 * asked or not graded.size:
        return not record.stuck()
    rough = 1 if record.tally().frame.is_direction else graded.truth / 100
    return typical(graded.error / rough) > 1


def typical(values: Floats) -> float:
    """Return the size that three values in four stay under, which a rare fault does not move."""
    return float(np.percentile(abs(values), 75)) if len(values) else 0.0


def unanswered_shares(record: Record, quantity: Quantity) -> tuple[Unanswered, ...]:
    """Count how often coincident and antipodal points go unanswered, for fair epicentres."""
    tally, job = record.tally(quantity), record.job
    if not tally.no_answer or record.stuck(quantity) or not job.source.searchable:
        return ()
    lat, lon = record.ordinary.take(slice(job.effort.checks)).pairs[:2]
    north, east = generator(job.seed, "shares").uniform(-0.5, 0.5, (2, len(lat)))
    geometries = {
        "coincident points": Pairs(lat, lon, lat, lon),
        "exact antipodes": Pairs(lat, lon, -lat, wrap(lon + 180)),
        "near antipodes (within 0.5°)": Pairs(
            lat, lon, np.clip(north - lat, -90, 90), wrap(lon + 180 + east)
        ),
    }
    shares = []
    for geometry, pairs in geometries.items():
        errors = record.grade(job.space.keep(pairs), quantity).graded.error
        if no_answer := int(np.isnan(errors).sum()):
            shares.append(Unanswered(geometry, len(errors), no_answer))
    return tuple(shares)
