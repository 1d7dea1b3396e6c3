"""Simple questions to put to the code: some ordinary answers, and how often it has none."""

import numpy as np

from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.evidence.results import Unanswered
from epiref.plugins.quantities import Quantity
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
    rough = 1 if record.tally().frame.is_direction else graded.truth / 100
    return typical(graded.error / rough) > 1


def typical(values: Floats) -> float:
    """The size that three in four stay under, so that a second, rarer fault hides nothing."""
    return float(np.percentile(abs(values), 75)) if len(values) else 0.0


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
