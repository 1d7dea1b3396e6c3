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


def run_cases(cases: Sequence[Case], named: Sequence[Method] = ()) -> tuple[CaseResult, ...]:
    """Compute each case and compare it with the published value.

    `named` holds the methods under audit. A case that names one calls it as the audit does.
    """
    known = {name: method for method in named for name in (method.name, *method.spec[:1])}
    groups: dict[object, list[Case]] = {}
    for case in cases:
        groups.setdefault((case.method, case.ellipsoid, case.quantity), []).append(case)
    got: dict[str, float] = {}
    for group in groups.values():
        try:
            values = _compute_group(group, known).tolist()
            got |= zip((case.id for case in group), values, strict=False)
        except EpirefError as error:
            raise EpirefError(f"case {group[0].id}: {error}") from None
    return tuple(_judge_case(case, got.get(case.id, np.nan)) for case in cases)


def _compute_group(group: list[Case], named: Mapping[str, Method]) -> Floats:
    """Compute cases that share a method, an ellipsoid and a quantity."""
    first, pairs = group[0], Pairs.of(case.pair for case in group)
    if first.quantity == DATUM_MISS:
        moved = Pairs(*datum.to_jgd2000(*pairs[:2]), *pairs[2:])
        return reference.inverse(GRS80, moved).distance_km
    ellipsoid = parse_ellipsoid(first.ellipsoid) if first.ellipsoid else None
    method = named.get(first.method or "")
    if method is None or method.built_in:
        method = foreign.resolve(first.method or "", Calling())
    method = method.against(ellipsoid)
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
