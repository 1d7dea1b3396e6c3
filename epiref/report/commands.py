"""The documents of the smaller commands."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from epiref.earth.pairs import point_pair
from epiref.plugins.bounds import format_bound
from epiref.report.columns import Column, lengths, table, words
from epiref.report.document import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Table,
    length,
    number,
)

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.evidence.one_pair import PairResult
    from epiref.papers.new_tables import TableRow
    from epiref.papers.tables import TableCheck
    from epiref.verdicts.entries import MethodEntry
    from epiref.verdicts.selftest import SelfTest


def distance(results: Sequence[PairResult]) -> Iterator[Block]:
    def exact(header: str, key: str) -> Column:
        return Column(header, [number(getattr(result, key), ".6f") for result in results])

    further = [
        exact(header, key)
        for header, key in (("Azimuth, °", "azimuth_deg"), ("Hypocentral, km", "hypocentral_km"))
        if len(results) > 1 and any(getattr(result, key) is not None for result in results)
    ]
    ellipsoids = words("Ellipsoid", (result.ellipsoid for result in results))
    yield table(
        words("Method", (result.method for result in results)),
        exact("Distance, km", "distance_km"),
        exact("Reference, km", "reference_km"),
        lengths("Error", (result.error_km for result in results), signed=True)
        if len(results) > 1
        else Column("Error", [length(results[0].error_km, signed=True)]),
        *[*further, ellipsoids][:2],  # more would not fit a terminal
    )
    if len(results) == 1 and (rows := list(_further(results[0]))):
        yield Table(("Quantity", "Method", "Error"), rows, "lrr")
    for result in results:
        if result.reason:
            yield Paragraph(f"{result.method} has no answer here: it {result.reason}.")
        if result.budget:
            yield table(
                words(f"Budget of {result.method}", (share.cause for share in result.budget)),
                lengths("Error", (share.error_km for share in result.budget), signed=True),
            )


def _further(result: PairResult) -> Iterator[tuple[str, ...]]:
    for name, value, error in (
        ("Azimuth", result.azimuth_deg, result.azimuth_error_deg),
        (
            "Back-azimuth, as what it gives + 180°" if result.forward else "Back-azimuth",
            result.back_azimuth_deg,
            result.back_azimuth_error_deg,
        ),
    ):
        if value is not None:
            yield name, f"{value:.6f}°", number(error, "+.4g", "°")
    if result.hypocentral_km is not None:
        off = length(result.hypocentral_error_km, signed=True)
        yield "Hypocentral distance", f"{result.hypocentral_km:.6f} km", off


def methods(entries: Sequence[MethodEntry], broken: Mapping[str, str]) -> Iterator[Block]:
    rows = [(m.name, m.ellipsoid, m.domain, m.source) for m in entries]
    yield Table(("Method", "Ellipsoid", "Valid domain", "Source"), rows, "llll")
    claims = [
        (
            f"{c.id} †" if c.variant else c.id,
            m.name,
            c.domain,
            format_bound(c.bound_km, c.bound_relative),
            c.verdict,
        )
        for m in entries
        for c in m.claims
    ]
    yield Table(("Claim", "Method", "Domain", "Bound", "On record"), claims, "lllrl")
    yield Paragraph("† The source's bound, put to a variant of its method.")
    if broken:
        yield Bullets([("broken", f"{name}: {reason}") for name, reason in broken.items()])


def selftest(result: SelfTest) -> Iterator[Block]:
    rows = [
        (c.against, c.ellipsoid, c.library, f"{c.pairs:,}", f"{c.max_nm:.1f}")
        for c in result.checks
    ]
    yield Table(("Against", "Ellipsoid", "Library", "Pairs", "Largest, nm"), rows, "lllrr")
    worst = max(result.checks, key=lambda check: check.max_nm)
    outcome = "Passed: it is under" if result.passed else "Failed: it should be under"
    yield Paragraph(
        f"The largest disagreement is {result.max_nm:.1f} nm, at {point_pair(worst.worst)}. "
        f"{outcome} {result.limit_nm:g} nm."
    )


def tables(check: TableCheck) -> Iterator[Block]:
    rows = [(t.table, f"{t.cells}", f"{t.agree}", f"{t.minor}", f"{t.major}") for t in check.tables]
    yield Table(("Table", "Cells", "Agree", "Off in the last digit", "Off by more"), rows, "lrrrr")
    yield Paragraph("The tables were read by OCR, so a discrepancy may not be the printer's.")
    for each in check.tables:
        found = sorted(
            (d for d in check.discrepancies if d.table == each.table), key=lambda d: d.minor
        )
        yield Heading(2, each.table)
        yield Paragraph(f"The cost is {each.cost}.")
        rows = [(d.cell, d.printed, d.right, f"{d.cost_km:.4f}", d.note) for d in found]
        yield Table(("Cell", "Printed", "Right", "Cost, km", "Note"), rows, "lrrrl")


def generated(ellipsoid: str, table: Sequence[TableRow]) -> Iterator[Block]:
    yield Paragraph(
        f"On {ellipsoid}: A and B are the km in a minute of longitude and of latitude, and φ − ψ "
        "is the geographic less the reduced latitude."
    )
    rows = [
        (r.latitude, f"{r.a_km:.4f}", f"{r.b_km:.4f}", f"{r.reduction_arcsec:.1f}") for r in table
    ]
    yield Table(("Latitude", "A, km", "B, km", "φ − ψ, ″"), rows, "rrrr")
