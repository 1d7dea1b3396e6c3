"""Assuming, for an audit with no bound, the way of calling that the code's answers clearly fit.

With a bound nothing is assumed, since a swapped order may be the very bug that is looked for.
Nothing is ever assumed against a flag, a decorator or the code's own names.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from epiref.evidence.calling.best_fit import (
    changed_options,
    ends_are_in_doubt,
    find_better_fit,
    judges_another_item,
    with_ends_swapped,
)
from epiref.evidence.calling.trials import CallTrials
from epiref.plugins.method import Method
from epiref.plugins.quantities import Quantity
from epiref.plugins.signature import Unfit
from epiref.running.host import isolated
from epiref.running.probing import prepare
from epiref.running.subject import Subject
from epiref.sampling.space import Lines, Space
from epiref.search.grading import grade

_CLOSE_SHARE, _CLOSE_DEG = 0.02, 3.0  # the errors of answers that are rough, but of the right kind


def with_assumed_calling(method: Method, space: Space, ordinary: Lines) -> Method:
    """Add to a method's calling the options that its answers show, if they are far off without.

    `ordinary` is a few pairs that the method ought to answer. Trial lines come from `space`.
    """
    method = isolated(method)
    subject = _prepared_or_none(method, ordinary)
    method = subject.method if subject else method
    trials = CallTrials(method, space, keeps_stated=True)
    if subject is None or not _is_close(subject, subject.quantity, space, ordinary):
        fit = find_better_fit(trials)
        if fit and not judges_another_item(fit, method.calling):
            changes = changed_options(fit.calling, method.calling)
            method = replace(method, calling=method.calling.changed("answers", changes))
            subject = _prepared_or_none(method, ordinary)
    if subject is None:
        return method
    return _with_assumed_directions(subject, space, ordinary, trials)


def _with_assumed_directions(
    subject: Subject, space: Space, ordinary: Lines, trials: CallTrials
) -> Method:
    """Let the directions settle their own unit, and the ends where the names leave doubt."""
    method, calling = subject.method, subject.method.calling
    directions = [quantity for quantity in subject.quantities if quantity.is_direction]
    if subject.quantity.is_direction or all(
        _is_close(subject, q, space, ordinary) for q in directions
    ):
        return method
    orders = [{}, {"order": with_ends_swapped(calling)}] if ends_are_in_doubt(method) else [{}]
    units = [{}] if calling.states("azimuth_unit") else [{}, {"azimuth_unit": "rad"}]
    for order, unit in product(orders, units):
        tried = replace(method, calling=calling.changed("answers", order | unit))
        other = _prepared_or_none(tried, ordinary) if order or unit else subject
        judged = [q for q in other.quantities if q.is_direction] if other else []
        # On short lines even a flat map gives the right directions.
        if other and judged and all(_is_close(other, q, space, trials.short_lines) for q in judged):
            return other.method
    return method


def _prepared_or_none(method: Method, ordinary: Lines) -> Subject | None:
    try:
        return prepare(method, ordinary.columns)
    except Unfit:
        return None


def _is_close(subject: Subject, quantity: Quantity, space: Space, lines: Lines) -> bool:
    """Whether most answers on these lines are roughly right. Code that hangs is not tried again."""
    batch = grade(subject, space.ellipsoid, lines, [quantity])[quantity]
    allowed = _CLOSE_DEG if quantity.is_direction else _CLOSE_SHARE * batch.graded.truth
    return bool(batch.stuck or not lines.size or np.mean(abs(batch.graded.error) <= allowed) > 0.7)
