"""Asking the prover about a job's bound. Every pair that it tries goes into the job's record."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from epiref.earth.pairs import Floats, Pair, Pairs
from epiref.evidence.results import Proof
from epiref.plugins.method import Function
from epiref.plugins.quantities import (
    DISTANCE,
)
from epiref.processes.child import Lost, Marker
from epiref.running import unpacking
from epiref.running.calling import PythonCaller, quiet
from epiref.running.host import restart_host, run_in_host
from epiref.running.routine import RoutineCaller
from epiref.running.scripts.script import Script
from epiref.running.subject import Caller
from epiref.running.workers import Workers
from epiref.sampling.space import Space
from epiref.search.job import Job
from epiref.search.record import Record
from epiref.search.sources import DomainPairs

if TYPE_CHECKING:
    from epiref.proof import prover
    from epiref.proof.traces import Refusal, TracedCode

_TRACING_LIMIT_S = 120.0
_CLAIM_TIGHTNESS = 0.018  # how near a claim's upper limit is brought to its worst error
_SHARE_OF_RANGE = 0.97  # of the range in which a refuted claim was seen to hold
_RANGE_BOXES = 40_000


def prove(record: Record, workers: Workers) -> Proof | None:
    """Attempt the job's proof, if it asks for one."""
    job, tally = record.job, record.tally()
    if job.proof == "none":
        return None
    if set(job.bounds) - {DISTANCE} or job.quantity != DISTANCE:
        return _not_proved("only a bound on the epicentral distance can be proved")
    if job.bound and (breach := tally.shortest_breach(job.bound)):
        reach_km = _proved_range(
            record, float(breach.lines.distance_km[0]) * _SHARE_OF_RANGE, workers
        )
        return replace(_not_proved("the bound is broken"), holds_to_km=reach_km)
    worst = tally.worst()
    if tally.untested or not worst:
        return _not_proved("the search was cut short")
    worst_km = abs(float(worst.error[0]))
    if isinstance(job.source, DomainPairs):
        return _prove_over_domain(record, worst_km, workers)
    if job.in_both_styles and job.source.listing.size > sum(job.effort.other):
        return _not_proved("the list is too long to try whole in both styles of call")
    return Proof(proved=True, upper_km=worst_km, reason=None, always_answers=True)


def _prove_over_domain(record: Record, worst_km: float, workers: Workers) -> Proof:
    """Prove the bound on the job's whole domain, in each style of call."""
    job = record.job
    found = _prove_each_style(
        record, job.space, worst_km, workers, tighten=_CLAIM_TIGHTNESS if job.claim else None
    )
    boxes = sum(proof.boxes for proof in found)
    if not found[-1].proved:
        return replace(_not_proved(found[-1].reason or ""), boxes=boxes, argued_km=_argued_km(job))
    upper_km = max(proof.upper_km or 0 for proof in found)
    always = all(proof.always_answers for proof in found) or None  # `judge` knows if it is False
    proof = Proof(proved=True, upper_km=upper_km, reason=None, boxes=boxes, always_answers=always)
    if job.subject.method.built_in:  # `epiref.distance` gives it equal arrays, whatever it is given
        return proof
    source = job.subject.sources[0]
    return replace(proof, styles=tuple(x.style for x in (source.caller, source.other) if x))


def _proved_range(record: Record, reach_km: float, workers: Workers) -> float | None:
    """Try briefly to prove a refuted claim up to this distance, and return it if that succeeds."""
    job = record.job
    if not (job.claim and job.source.searchable) or reach_km <= max(job.space.distances[0], 1):
        return None
    if max(map(abs, job.space.latitudes)) > 85:  # near a pole the proof would be slow
        return None
    space = replace(job.space, domain=replace(job.space.domain, max_distance_km=reach_km))
    found = _prove_each_style(record, space, 0.0, workers, most_boxes=_RANGE_BOXES)
    return reach_km if found[-1].proved else None


def _prove_each_style(
    record: Record, space: Space, worst_km: float, workers: Workers, **options: Any
) -> "list[prover.ProofAttempt]":
    """Attempt a proof for each style of call that does different arithmetic, until one fails."""
    from epiref.proof import prover
    from epiref.proof.traces import TracedCode

    job, source = record.job, record.job.subject.sources[0]
    ordinary = record.ordinary.pairs.row(0)
    callers = [caller for caller in (source.caller, source.other) if caller]
    traces = [_trace_in_fresh_host(caller, ordinary, workers) for caller in callers]
    if traces[0] != traces[-1]:
        worst_km = 0.0  # the worst error may belong to the other style
    km, share = job.bound or (None, None)
    options |= {"angular": job.subject.angular, "step": "Proving"}
    found: list[prover.ProofAttempt] = []
    with quiet():
        for style, trace in enumerate(traces):
            answer = partial(_answer, record, space, style > 0)
            if not (style and isinstance(trace, TracedCode) and trace == traces[0]):
                found.append(
                    prover.prove(trace, space, km, share, worst_km, answer, workers, **options)
                )
            elif reason := prover.disagreement(trace, space, answer):
                found.append(prover.ProofAttempt(False, None, reason, 0))
            if not found[-1].proved:
                break
    return found


def _answer(record: Record, space: Space, other_style: bool, pairs: Pairs) -> Floats:
    return record.values(space.solve(pairs).in_style(other=other_style))


def _not_proved(reason: str) -> Proof:
    return Proof(proved=False, upper_km=None, reason=reason)


def _argued_km(job: Job) -> float | None:
    """The limit from Kawabata's equations, proved on paper, if the job is his claim."""
    from epiref.proof import kawabata

    own = job.subject.method.built_in and job.space.ellipsoid == job.subject.method.ellipsoid
    return kawabata.upper_km() if own and job.claim and job.claim.id == kawabata.CLAIM else None


def _trace_in_fresh_host(
    caller: Caller, ordinary: Pair, workers: Workers
) -> "TracedCode | Refusal":
    """Trace the code's arithmetic as it is before any call, and then load the code afresh."""
    from epiref.proof.traces import Refusal

    if not isinstance(caller, PythonCaller):
        kind = "compiled code" if isinstance(caller, RoutineCaller) else "a program"
        return Refusal(f"it is {kind}, which cannot be traced")
    if isinstance(caller.function, Script):
        return Refusal(f"it is {caller.function.language.name} code, which cannot be traced")
    if caller.style == "matrix":
        return Refusal("it works on matrices, which cannot be traced")
    # The task goes to the host, where the function is already.
    task = partial(_trace, replace(caller, function=print, padding=()), ordinary)
    if workers.progress:
        workers.progress("Tracing", 0, 1)
    restart_host(caller.function)
    try:
        return run_in_host(caller.function, task, _TRACING_LIMIT_S)
    except Lost as lost:
        return Refusal(f"while it was traced it {lost}")
    finally:
        restart_host(caller.function)


def _trace(
    caller: PythonCaller, ordinary: Pair, function: Function, marker: Marker
) -> "TracedCode | Refusal":
    """Trace the function in its host."""
    from epiref.proof.tracing.tracer import trace

    calling, style, pick = caller.calling, caller.style, caller.picks[0]
    groups, scale = calling.points, calling.scale

    def evaluate(*pair: Any) -> Any:
        arguments: Any = tuple(calling.arguments(pair, caller.ellipsoid))
        if calling.latitudes == "geocentric" and style != "arrays":
            # These went through numpy, whereas in the search the code gets Python's floats.
            named = zip(calling.names, arguments, strict=True)
            arguments = tuple(x.item() if name.startswith("lat") else x for name, x in named)
        if style == "points":
            arguments = [arguments[group] for group in groups]
        value = unpacking.item(function(*arguments), pick, calling.unit, arrays=style == "arrays")
        return value if scale == 1 else value * scale

    return trace(evaluate, style, ordinary)
