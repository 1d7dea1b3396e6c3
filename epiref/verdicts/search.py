"""The third step of an audit: from the panel's answers, close in on the worst pairs."""

from collections.abc import Mapping
from itertools import combinations

from epiref.errors import EpirefError
from epiref.evidence.calling.hint import call_hint, no_answer_anywhere
from epiref.evidence.ranges import search_ranges
from epiref.plugins.quantities import QUANTITIES
from epiref.search.job import Job
from epiref.search.panel import PanelAnswers
from epiref.search.record import Record
from epiref.search.refine import refine
from epiref.verdicts.plan import Plan


def search(
    plan: Plan, panels: Mapping[Job, PanelAnswers]
) -> tuple[list[Record], dict[str, Record]]:
    """Search each job for its worst pairs. Return its record, and those of the usual ranges.

    The records count each other's answers from here on.
    """
    records = [Record(job, panels[job]) for job in plan.jobs]
    for record in records:
        if not plan.is_cell:  # a method may answer in one band of distance, and not in another
            _refuse_if_nothing_to_judge(record)
        _try_known_breaches(record)
    by_range = {}
    if plan.for_ranges and all(record.tally().worst() and not record.stuck() for record in records):
        by_range = search_ranges(plan.for_ranges)
    for one, other in combinations([*records, *by_range.values()], 2):
        one.share_with(other)
    for record in records:
        refine(record)
    return records, by_range


def _try_known_breaches(record: Record) -> None:
    """Try the pairs that broke the bound in an earlier run."""
    for known in record.job.known_breaches:
        quantity = QUANTITIES[known.quantity]
        if quantity in record.job.quantities:
            line = record.job.line_of(known)
            record.grade(line.take(record.job.source.holds(line)), quantity)


def _refuse_if_nothing_to_judge(record: Record) -> None:
    job, tally, method = record.job, record.tally(), record.job.subject.method
    if not tally.pairs:
        raise EpirefError(f"no pair was tested: none lies in the domain of {method.name}")
    if not tally.worst() and job.source.searchable and not method.built_in:
        hint = None if record.stuck() else call_hint(method, job.space)
        raise no_answer_anywhere(method, tally.failures[0][1], hint)
