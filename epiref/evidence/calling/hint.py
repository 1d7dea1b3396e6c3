"""Suggesting the flags that would fit code whose answers are far off."""

from typing import Any

import numpy as np

from epiref.earth.lengths import format_length
from epiref.errors import EpirefError
from epiref.evidence.calling.best_fit import changed_options, find_better_fit, judges_another_item
from epiref.evidence.calling.notes import coordinates_by_name
from epiref.evidence.calling.trials import PAIRS, CallTrials
from epiref.plugins.calling_options import as_flags, describe_options
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    DESTINATION,
    UNITS,
)
from epiref.plugins.signature import Calling, Unfit
from epiref.processes.command_lines import join_words
from epiref.running.answers import NoAnswer
from epiref.running.host import isolated
from epiref.running.probing import prepare
from epiref.running.routine import Routine
from epiref.running.subject import Subject
from epiref.sampling.space import Lines, Space
from epiref.search.record import Record


class WronglyCalled(EpirefError):
    """The code gives no answers as it is called. The message suggests other flags."""


def prepared(method: Method, space: Space, ordinary: Lines, *more: Any, **options: Any) -> Subject:
    """Prepare a method for calling. If it cannot be called, the error suggests flags that fit."""
    method = isolated(method)
    try:
        return prepare(method, ordinary.columns, *more, **options)
    except Unfit as error:
        style = "" if isinstance(method.function, Routine) else "--call, "
        hint = call_hint(method, space)
        hint = hint or f"Describe its arguments with --order, {style}--arg and --pick."
        raise WronglyCalled(f"{error}. {hint}") from None


def no_answer_anywhere(method: Method, reason: NoAnswer, hint: str | None) -> EpirefError:
    hint = hint or "No --call, --order, --angles, --pick or --unit that was tried fits it."
    return WronglyCalled(f"{method.name} gave no answer at any pair: it {reason}. {hint}")


def is_nonsense(record: Record) -> bool:
    """Whether most answers are off by half their size or by 30°, even on short lines."""
    job = record.job
    lines = record.ordinary.take(slice(PAIRS))
    if job.source.searchable:
        lines = CallTrials(job.subject.method, job.space).short_lines
        lines = lines._replace(height_km=np.zeros(lines.size))
    graded = record.grade(lines).graded.answered()
    allowed = 30 if job.quantity.is_direction else graded.truth / 2
    return graded.size > PAIRS / 2 and bool(np.mean(abs(graded.error) > allowed) > 0.7)


def call_hint(method: Method, space: Space, *, has_cause: bool = False) -> str | None:
    """Suggest the flags with which the code's answers would be right, if any are found.

    An item of the result is not given up for another quantity if it was named, or if `has_cause`
    says that a known mistake accounts for its answers.
    """
    fit = find_better_fit(CallTrials(method, space))
    if fit is None:
        return None
    given, changes = method.calling, changed_options(fit.calling, method.calling)
    if (has_cause or given.states("pick")) and judges_another_item(fit, given):
        return None
    flags = join_words(as_flags(changes))
    if changes.get("west_positive") is False and given.sources.get("west_positive") in (
        None,
        "flag",
    ):
        rest = join_words(as_flags({k: v for k, v in changes.items() if k != "west_positive"}))
        flags = f"{rest or 'it'} without --west-positive"
    guess = describe_options(changes, **_words_for_changes(method, fit.calling, changes))
    text = f"Perhaps {guess}: try {flags}."
    if any(given.sources.get(option) == "names" for option in changes):
        text = (
            f"It does not do what its own names say: {guess}. That is a fault of the code; or, if "
            f"it is the names that are wrong, try {flags}."
        )
    text += (
        f" It then errs by up to {fit.calling.given_quantity.format(fit.largest)} on {PAIRS} "
        f"trial lines of up to {format_length(fit.longest_km, digits=2)}."
    )
    station_first = "order" in changes and fit.calling.names[0] in ("lat2", "lon2")
    if "west_positive" in changes or station_first:
        text += " But code that subtracts the wrong way round looks just the same."
    return text


def _words_for_changes(method: Method, new: Calling, changes: dict[str, Any]) -> dict[str, str]:
    """Word the changes that read better against what was given than on their own."""
    given, unit = method.calling, UNITS[changes.get("unit", "km")].words
    given_unit = UNITS["deg" if given.judged.is_direction and given.unit == "km" else given.unit]
    words = {
        "pick": f"the {new.given_quantity.words} is its item {changes.get('pick')!r}",
        "unit": f"it returns {unit}, not {given_unit.words}",
    }
    if new.judged == DESTINATION:
        words["pick"] = f"the latitude and longitude are its items {changes.get('pick')}"
        words["unit"] = f"it takes the distance in {unit}"
    swapped = [{"lat": "lon", "lon": "lat"}.get(x[:3], x[:3]) + x[3:] for x in given.places]
    if list(new.places) == swapped:
        words["order"] = "latitude and longitude are swapped"
    elif isinstance(method.function, Routine):
        words["order"] = coordinates_by_name(method.function.interface, new)
    return words
