"""Is a plugin faithful to its source? Each case sets it against one published number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiref.earth import datum, reference
from epiref.earth.ellipsoid import GRS80, parse_ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown
from epiref.papers.casefile import DATUM_MISS, Case
from epiref.plugins import foreign
from epiref.plugins.method import Calling
from epiref.running.probing import prepare
from epiref.running.subject import Quantity

_ASKED: dict[str, Quantity] = {
    "distance_km": "distance",
    "distance_deg": "distance",
    "error_km": "distance",
    "azimuth_deg": "azimuth",
    "back_azimuth_deg": "back-azimuth",
    "hypocentral_km": "hypocentral",
}


@dataclass(frozen=True)
class CaseResult:
    id: str
    passed: bool
    printed: str
    got: float | None
    note: str | None  # a known misprint, or why the case failed


def run_cases(cases: Sequence[Case]) -> tuple[CaseResult, ...]:
    groups: dict[object, list[Case]] = {}
    for case in cases:
        groups.setdefault((case.method, case.ellipsoid, case.quantity), []).append(case)
    got: dict[str, float] = {}
    for group in groups.values():
        try:
            got |= zip((case.id for case in group), _compute(group).tolist(), strict=False)
        except EpirefError as error:
            raise EpirefError(f"case {group[0].id}: {error}") from None
    return tuple(_result(case, got.get(case.id, np.nan)) for case in cases)


def _compute(group: list[Case]) -> Floats:
    first, pairs = group[0], Pairs.of(case.pair for case in group)
    if first.quantity == DATUM_MISS:
        moved = Pairs(*datum.to_jgd2000(*pairs[:2]), *pairs[2:])
        return reference.inverse(GRS80, moved).distance_km
    ellipsoid = parse_ellipsoid(first.ellipsoid) if first.ellipsoid else None
    method = foreign.resolve(first.method or "", Calling()).against(ellipsoid)
    subject = prepare(method, pairs.take(slice(7)))
    known = {name: asked for name, asked in _ASKED.items() if asked in subject.outputs}
    if first.quantity not in known:
        working = method.working(*pairs) if method.working else {}
        if first.quantity not in working:
            raise unknown("quantity", first.quantity, [*known, *working])
        return working[first.quantity]
    asked = known[first.quantity]
    values = subject.ask(pairs, [asked], np.array([case.depth_km for case in group]))[asked].values
    if first.quantity == "error_km":
        truth_km = reference.inverse(ellipsoid or method.ellipsoid, pairs).distance_km
        return values - truth_km[: len(values)]
    return values / KM_PER_DEGREE if first.quantity == "distance_deg" else values


def _result(case: Case, got: float) -> CaseResult:
    as_printed = abs(got - case.expected) <= case.tolerance
    passed = as_printed if case.right is None else abs(got - case.right) <= case.tolerance
    note = case.misprint
    if not passed:
        wanted = case.printed if case.right is None else case.right
        note = (
            f"{case.method or datum.THREE_PARAMETERS} gives {case.quantity} = {got:.12g} at "
            f"{case.pair}; expected {wanted} ± {case.tolerance:g} ({case.reason})"
        )
    elif case.right is not None and as_printed:
        passed, note = False, "a misprint is on record, but the printed value agrees"
    return CaseResult(
        case.id, passed, case.printed, float(f"{got:.13g}") if np.isfinite(got) else None, note
    )
