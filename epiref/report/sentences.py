"""Findings in plain words."""

from epiref.evidence.findings import Finding, Witness
from epiref.report.document import length, percent, point_pair


def title(finding: Finding) -> str:
    if finding.claim:
        return f"{finding.method}: {finding.claim}"
    return (
        f"{finding.method} on {finding.domain}"
        if finding.domain.startswith("the ")
        else f"{finding.method}, {finding.domain}"
    )


def subject(finding: Finding) -> str:
    """What was put to the test."""
    if finding.statement:
        return finding.statement + " †" * finding.variant
    bound = f", within {length(finding.bound_km)}" if finding.bound_km else ""
    return title(finding) + bound


def outcome(finding: Finding) -> str:
    """What came of it."""
    parts = []
    if worst := finding.worst:
        lead = "the worst error found is" if finding.verdict == "confirmed" else "errs by up to"
        where = " where it answers" if finding.no_answer else ""
        parts.append(f"{lead} {length(abs(worst.error_km or 0))}{where}")
    if finding.no_answer:
        parts.append(f"no answer at {finding.no_answer:,} of {finding.pairs:,} pairs")
    reach = []
    shortest = min((band.low for band in finding.where.by_distance), default=0)
    if finding.holds_to_km and finding.holds_to_km > shortest * 1.0001 + 0.001:
        reach.append(f"under {length(finding.holds_to_km)}")
    if finding.holds_to_lat_deg:
        reach.append(f"below {finding.holds_to_lat_deg:.1f}° of latitude")
    if reach:
        parts.append(f"holds only {', or '.join(reach)}")
    for side in finding.quantities:
        if side.verdict == "refuted":
            parts.append(f"its {side.quantity} breaks the bound of {side.bound:g}°")
    if len(bounded := [side.quantity for side in finding.quantities if side.bound]) == 1:
        parts.append(f"of the two directions only its {bounded[0]} was found and judged")
    if finding.on_record and finding.on_record != finding.verdict:
        parts.append(f"CHANGED: it is on record as {finding.on_record}")
    return "; ".join(parts)


def faults(finding: Finding) -> list[str]:
    """The diagnoses and the broken properties, a sentence each."""
    found = [*finding.diagnosis, *(text for side in finding.quantities for text in side.diagnosis)]
    counts = [("distance", finding.no_answer_by_geometry)]
    counts += [(side.quantity, side.no_answer_by_geometry) for side in finding.quantities]
    for quantity, shares in counts:
        if shares:
            places = ", ".join(f"{percent(s.no_answer / s.pairs)} of {s.geometry}" for s in shares)
            found.append(f"It gives no {quantity} for {places}.")
    found += [
        f"{law.name} fails: at {point_pair(law.example.pair)} it {law.example.detail}."
        for law in finding.properties
        if law.example
    ]
    if finding.untested:
        found.append(
            f"{finding.untested:,} pairs were left untested after a hang or repeated failures."
        )
    if finding.outside_domain:
        found.append(
            f"{finding.outside_domain:,} pairs lie outside its domain and were not judged."
        )
    return found


def witness(found: Witness) -> str:
    where = point_pair(found.pair)
    if found.event is not None:
        where = f"event {found.event} and station {found.station}, {where}"
    if found.method_km is None:
        return f"at {where} it {found.reason}; the reference is {found.reference_km:.6f} km"
    return (
        f"at {where} it gives {found.method_km:.12g} km and the reference "
        f"{found.reference_km:.12g} km, an error of {length(found.error_km, signed=True, digits=5)}"
    )
