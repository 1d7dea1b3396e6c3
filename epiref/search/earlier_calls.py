"""Finding out whether the code's answers depend on earlier calls, as they do if it keeps state."""

import numpy as np

from epiref.earth.pairs import Pairs, wrap
from epiref.plugins.quantities import Quantity
from epiref.running.host import restart_host
from epiref.sampling.fair import generator
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, grade
from epiref.search.job import Job

_STARTS = 12
# From each start a pair takes these steps, as a locator's does. Code that reuses its last result
# is most likely to do so for a pair that is almost the same, or that differs in one coordinate.
_STEPS_DEG = np.vstack([np.outer([0, 1e-7, 1e-5, 1e-3], [1, 1, -1, -1]), 0.05 * np.eye(4)])
_TOLERANCE = 1e-6  # km or degrees


def ask_in_two_orders(job: Job) -> tuple[bool, list[dict[Quantity, Batch]]]:
    """Ask for some lines, and then for the same lines backwards in a new process.

    Returns whether any answer differs, and all the answers.
    """
    starts = job.source.ordinary(generator(job.seed, "earlier calls"), _STARTS)
    copies = starts.take(np.repeat(np.arange(starts.size), len(_STEPS_DEG)))
    offsets = np.tile(np.cumsum(_STEPS_DEG, axis=0), (starts.size, 1))
    lat1, lon1, lat2, lon2 = np.array(copies.pairs) + offsets.T
    moved = Pairs(np.clip(lat1, -90, 90), wrap(lon1), np.clip(lat2, -90, 90), wrap(lon2))
    lines = job.space.solve(moved)._replace(depth_km=copies.depth_km, height_km=copies.height_km)
    lines = lines.take(job.space.holds(lines))
    if not lines.size:
        return False, []
    if job.in_both_styles:
        lines = Lines.join([lines, lines.in_style(other=True)])

    forwards = grade(job.subject, job.space.ellipsoid, lines, job.quantities)
    if any(batch.untested.size or batch.stuck for batch in forwards.values()):
        return False, [forwards]  # a second try would cost the same hang again
    restart_host(job.subject.method.function)
    reverse = slice(None, None, -1)
    backwards = grade(job.subject, job.space.ellipsoid, lines.take(reverse), job.quantities)
    for quantity in job.quantities:
        first, second = forwards[quantity], backwards[quantity]
        errors = first.spread(first.graded.error), second.spread(second.graded.error)[reverse]
        if (abs(quantity.difference(*errors)) > _TOLERANCE).any():
            return True, [forwards, backwards]
    return False, [forwards, backwards]
