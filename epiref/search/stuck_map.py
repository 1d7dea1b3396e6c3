"""Outlining the region in which code hangs or stops, so that the panel can go on outside it.

Such code usually tests its input, as in `IF (ELAT .GT. 80) STOP`. So the region is drawn as a few
boxes, such as "the epicentre is north of 79.9°", which hold every pair that got stuck and none that
was answered. The boxes are found one at a time, and each limit by limit, as a rule learner would.
"""

from collections.abc import Iterator

import numpy as np

from epiref.earth.pairs import Floats
from epiref.plugins.quantities import Quantity
from epiref.sampling.fair import generator
from epiref.sampling.short import lengths_km, short_lines
from epiref.sampling.space import Lines
from epiref.search.grading import Batch, grade
from epiref.search.hangs import Box, Limit, Zone, in_box, measure_lines
from epiref.search.job import Job

_SURVEY_PAIRS = 16_384
# The code may get stuck this often in the survey, and then in the panel. A hang costs a second.
_SURVEY_TRIES, _PANEL_TRIES = 8, 20
_MOST_BOXES = 8
_ANSWERS_OF_A_BATCH = 16_384  # that are kept
# This zone holds no line. Like any other, it shortens the time limit.
_NOWHERE = ((Limit(0, 1, np.inf),),)


class StuckMap:
    """The pairs on which the code got stuck in one style of call, and some that it answered."""

    def __init__(self, other_style: bool) -> None:
        self._other_style = other_style
        self._stuck: list[Floats] = []  # as `measure_lines` gives them
        self._answered: list[Floats] = []
        self._tries_left = _PANEL_TRIES

    def survey(self, job: Job, quantity: Quantity) -> Iterator[dict[Quantity, Batch]]:
        """Try lines from all over the domain, leaving none out. Yields the answers.

        A box reaches to the nearest answered pairs, so the more there are, the closer it fits.
        """
        rng = generator(job.seed, "stuck map")
        lines = job.source.ordinary(rng, _SURVEY_PAIRS)
        if job.source.searchable and lengths_km(job.space):
            count = _SURVEY_PAIRS // 4
            lines = Lines.join([lines, short_lines(job.space, job.seed, count, 0, count)])
        lines = lines.take(rng.permutation(lines.size)).in_style(other=self._other_style)
        left_out = {quantity: [Zone(self._other_style, boxes=_NOWHERE)]}
        for _ in range(_SURVEY_TRIES):
            batches = grade(job.subject, job.space.ellipsoid, lines, [quantity], left_out)
            self._take_in(batches[quantity])
            yield batches
            lines = batches[quantity].untested
            if not lines.size:
                return

    def redraw(self, batch: Batch) -> Zone | None:
        """Take in a batch that got stuck, and outline the region. None if it is too ragged."""
        self._tries_left -= 1
        if self._tries_left < 0:
            return None
        self._take_in(batch)
        stuck, answered = np.hstack(self._stuck), np.hstack(self._answered)
        boxes: list[Box] = []
        while stuck.size:
            box = _fit_box(stuck, answered)
            if box is None or len(boxes) == _MOST_BOXES:
                self._tries_left = 0
                return None
            boxes.append(box)
            stuck = stuck[:, ~in_box(box, stuck)]
        return Zone(self._other_style, boxes=tuple(boxes))

    def _take_in(self, batch: Batch) -> None:
        measures = measure_lines(batch.graded.lines)
        is_stuck = np.zeros(batch.graded.size, dtype=bool)
        for row, reason in batch.reasons.items():
            is_stuck[row] = reason.kind in ("hang", "crash")
        self._stuck.append(measures[:, is_stuck])
        self._answered.append(measures[:, ~is_stuck][:, -_ANSWERS_OF_A_BATCH:])


def _fit_box(stuck: Floats, answered: Floats) -> Box | None:
    """Find a box with many of the stuck pairs and no answered pair, if there is one."""
    limits: list[Limit] = []
    inside = answered
    while inside.size:
        limit = _best_limit(stuck, inside)
        if limit is None:
            return None
        limits.append(limit)
        stuck, inside = stuck[:, limit.holds(stuck)], inside[:, limit.holds(inside)]

    # Drop each limit that the others make needless, and move the rest out to an answered pair.
    for limit in list(limits):
        others = [each for each in limits if each is not limit]
        if not in_box(others, answered).any():
            limits = others
    for index, limit in enumerate(limits):
        held_back = answered[limit.row, in_box(limits[:index] + limits[index + 1 :], answered)]
        limits[index] = limit._replace(value=float((limit.sign * held_back).max()))
    return tuple(limits)


def _best_limit(stuck: Floats, answered: Floats) -> Limit | None:
    """Choose the limit that best keeps stuck pairs and sheds answered ones, by information gain."""
    share_stuck = stuck.shape[1] / (stuck.shape[1] + answered.shape[1])
    best, best_gain = None, 0.0
    for row in range(len(stuck)):
        for sign in (1, -1):
            values, others = np.sort(sign * stuck[row]), np.sort(sign * answered[row])
            stuck_kept = len(values) - np.searchsorted(values, values)
            answered_kept = len(others) - np.searchsorted(others, values)
            gains = stuck_kept * np.log(stuck_kept / (stuck_kept + answered_kept) / share_stuck)
            gains[answered_kept == len(others)] = 0
            if gains.max() > best_gain:
                best_gain = gains.max()
                best = Limit(row, sign, float(np.nextafter(values[gains.argmax()], -np.inf)))
    return best
