"""Running cases: each checks a method against one number that its source published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from epiref.earth import datum, reference
from epiref.earth.ellipsoid import GRS80, Ellipsoid, parse_ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown
from epiref.evidence.one_pair import ready
from epiref.papers.casefile import DATUM_MISS, Case
from epiref.plugins.method import Function, Method
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.plugins.signature import Calling
from epiref.processes.child import Lost, Marker
from epiref.running import foreign
from epiref.running.host import run_in_host
from epiref.running.subject import Subject

_QUANTITY_TO_ASK: dict[str, Quantity] = {
    "distance_km": DISTANCE,
    "distance_deg": DISTANCE,
    "error_km": DISTANCE,
    "azimuth_deg": AZIMUTH,
    "back_azimuth_deg": BACK_AZIMUTH,
    "hypocentral_km": HYPOCENTRAL,
}


@dataclass(frozen=True)
class CaseResult:
    id: str
    passed: bool
    printed: str
    got: float | None
    note: str | None  # a known misprint, or why the case failed


@dataclass(frozen=True, kw_only=True)
class CaseSummary:
    """The distances that share a title and a method, as printed, as we compute them, and true."""

    title: str
    method: str
    ellipsoid: str  # of the reference
    pairs: int
    printed: str | None  # these three are given for a single pair
    ours_km: float | None
    reference_km: float | None
    max_from_printed_km: float | None  # of our values; None if one of them is missing
    max_from_reference_km: float | None


def summarise_cases(
    cases: Sequence[Case], results: Sequence[CaseResult], named: Sequence[Method] = ()
) -> tuple[CaseSummary, ...]:
    """Set the cases of distance that have a title beside the reference."""
    got = {result.id: result.got for result in results}
    groups: dict[tuple[str, str, str | None], list[Case]] = {}
    for case in cases:
        if case.title and case.method and case.quantity == "distance_km":
            groups.setdefault((case.title, case.method, case.ellipsoid), []).append(case)
    summaries = []
    for (title, name, asked), group in groups.items():
        ellipsoid = parse_ellipsoid(asked) if asked else _find_method(name, named).ellipsoid
        true_km = reference.inverse(ellipsoid, Pairs.of(case.pair for case in group)).distance_km
        ours_km = np.array([got[case.id] for case in group], float)
        printed_km = np.array([case.expected for case in group])
        is_single = len(group) == 1
        summaries.append(
            CaseSummary(
                title=title,
                method=name,
                ellipsoid=ellipsoid.name,
                pairs=len(group),
                printed=group[0].printed if is_single else None,
                ours_km=got[group[0].id] if is_single else None,
                reference_km=float(true_km[0]) if is_single else None,
                max_from_printed_km=_largest_size(ours_km - printed_km),
                max_from_reference_km=_largest_size(ours_km - true_km),
            )
        )
    return tuple(summaries)


def _largest_size(differences: Floats) -> float | None:
    return float(abs(differences).max()) if np.isfinite(differences).all() else None


def _find_method(name: str, named: Sequence[Method]) -> Method:
    """Find a case's method. A user's code that is under audit is called as the audit calls it."""
    for method in named:
        if name in (method.name, *method.spec[:1]) and not method.built_in:
            return method
    return foreign.resolve(name, Calling())


def run_cases(cases: Sequence[Case], named: Sequence[Method] = ()) -> tuple[CaseResult, ...]:
    """Compute each case and compare it with the published value.

    `named` holds the methods under audit. A case that names one calls it as the audit does.
    """
    groups: dict[object, list[Case]] = {}
    for case in cases:
        groups.setdefault((case.method, case.ellipsoid, case.quantity), []).append(case)
    got: dict[str, float] = {}
    for group in groups.values():
        try:
            values = _compute_group(group, named).tolist()
            got |= zip((case.id for case in group), values, strict=False)
        except EpirefError as error:
            raise EpirefError(f"case {group[0].id}: {error}") from None
    return tuple(_judge_case(case, got.get(case.id, np.nan)) for case in cases)


def _compute_group(group: list[Case], named: Sequence[Method]) -> Floats:
    """Compute cases that share a method, an ellipsoid and a quantity."""
    first, pairs = group[0], Pairs.of(case.pair for case in group)
    if first.quantity == DATUM_MISS:
        moved = Pairs(*datum.to_jgd2000(*pairs[:2]), *pairs[2:])
        return reference.inverse(GRS80, moved).distance_km
    ellipsoid = parse_ellipsoid(first.ellipsoid) if first.ellipsoid else None
    method = _find_method(first.method or "", named).against(ellipsoid)
    subject = ready(method, pairs.take(slice(0)))
    offered = [name for name, asked in _QUANTITY_TO_ASK.items() if asked in subject.quantities]
    if first.quantity in offered:
        depth_km = np.array([case.depth_km for case in group])
        return _ask_method(subject, first.quantity, pairs, depth_km, ellipsoid or method.ellipsoid)
    working = _intermediate_values(subject.method, pairs)
    if first.quantity not in working:
        raise unknown("quantity", first.quantity, [*offered, *working])
    return working[first.quantity]


def _ask_method(
    subject: Subject, quantity: str, pairs: Pairs, depth_km: Floats, ellipsoid: Ellipsoid
) -> Floats:
    """Call a method, and convert its answers to the quantity that the cases name."""
    asked = _QUANTITY_TO_ASK[quantity]
    values = subject.ask(asked, [*pairs, depth_km, 0 * depth_km])[asked].values
    if asked == BACK_AZIMUTH and subject.forward:
        return (values + 180) % 360  # the method gives the forward azimuth at point 2
    if quantity == "error_km":
        return values - reference.inverse(ellipsoid, pairs).distance_km[: len(values)]
    return values / KM_PER_DEGREE if quantity == "distance_deg" else values


def _intermediate_values(method: Method, pairs: Pairs) -> Mapping[str, Floats]:
    """Get the named intermediate values of a method's `working` function, if it has one."""
    if not method.working:
        return {}
    try:
        return run_in_host(method.working, partial(_call_working, pairs), method.calling.timeout_s)
    except Lost as lost:
        raise EpirefError(f"the working of {method.name} {lost}") from None


def _call_working(pairs: Pairs, working: Function, marker: Marker) -> dict[str, Floats]:
    return dict(working(*pairs))


def _judge_case(case: Case, got: float) -> CaseResult:
    matches_printed = abs(got - case.expected) <= case.tolerance
    correct = case.expected if case.right is None else case.right
    passed = abs(got - correct) <= case.tolerance
    note = case.misprint
    if not passed:
        wanted = case.printed if case.right is None else case.right
        note = (
            f"{case.method or datum.THREE_PARAMETERS} gives {case.quantity} = {got:.12g} at "
            f"{case.pair}; expected {wanted} ± {case.tolerance:g} ({case.reason})"
        )
    elif case.right is not None and matches_printed:
        passed, note = False, "a misprint is on record, but the printed value agrees"
    shown = float(f"{got:.13g}") if np.isfinite(got) else None
    return CaseResult(case.id, passed, case.printed, shown, note)
