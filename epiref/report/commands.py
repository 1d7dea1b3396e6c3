"""The documents of the smaller commands."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import remainder
from typing import TYPE_CHECKING

from epiref.earth.pairs import point_pair
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.bounds import format_bound
from epiref.plugins.quantities import (
    QUANTITIES,
)
from epiref.report.columns import Column, lengths, table, words
from epiref.report.document import (
    MISSING,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Table,
    length,
    number,
)
from epiref.report.sentences import angle, point

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.evidence.one_pair import PairQuantity, PairResult
    from epiref.papers.new_tables import TableRow
    from epiref.papers.tables import TableCheck
    from epiref.verdicts.entries import MethodEntry
    from epiref.verdicts.selftest import SelfTest


def distance(results: Sequence[PairResult]) -> Iterator[Block]:
    """The distances, the further quantities, and then why any of them has no answer."""
    for unit in ("km", "deg"):
        if rows := [r for r in results if _is_distance(r.quantities[0], unit)]:
            yield _distances(rows, unit, alone=len(results) == 1)
    if further := _further(results):
        yield further
    for result in results:
        if result.given_azimuth_deg is not None:
            yield Paragraph(
                f"{result.method} was sent {result.reference_km:.6f} km from point 1, at an "
                f"azimuth of {result.given_azimuth_deg:.6f}°, on {result.ellipsoid}."
            )
        yield from map(Paragraph, _missing(result))
        if result.budget:
            yield _budget(result)


def _is_distance(given: PairQuantity, unit: str) -> bool:
    return (given.quantity, given.unit) == ("distance", unit)


def _distances(results: Sequence[PairResult], unit: str, *, alone: bool) -> Table:
    own = [result.quantities[0] for result in results]
    errors = Column("Error", list(map(_error, own)))
    last = [words("Ellipsoid", (result.ellipsoid for result in results))]
    if unit == "km" and not alone:
        errors = lengths("Error", (each.error for each in own), signed=True)
        last = [*_further_columns(results), *last][:2]  # more would not fit a terminal
    symbol, decimals = ("km", 6) if unit == "km" else ("°", 8)
    return table(
        words("Method", (result.method for result in results)),
        _exact(f"Distance, {symbol}", [each.value for each in own], decimals),
        _exact(f"Reference, {symbol}", [each.reference for each in own], decimals),
        errors,
        *last,
    )


def _exact(header: str, values: Sequence[float | None], decimals: int = 6) -> Column:
    return Column(header, [number(value, f".{decimals}f") for value in values])


def _further_columns(results: Sequence[PairResult]) -> list[Column]:
    further = {
        "Azimuth, °": [result.azimuth_deg for result in results],
        "Hypocentral, km": [result.hypocentral_km for result in results],
    }
    return [_exact(header, values) for header, values in further.items() if set(values) != {None}]


def _further(results: Sequence[PairResult]) -> Table | None:
    """All but the distance, for one method. Of several, each has only what was asked for."""
    alone = len(results) == 1
    rows = [
        (
            result.method,
            QUANTITIES[given.quantity].words.capitalize(),
            *_beside_the_reference(result, given),
            _error(given),
        )
        for result in results
        for given in (result.quantities if alone else result.quantities[:1])
        if given.quantity != "distance"
    ]
    headers = ("Method", "Quantity", "It gives", "Reference", "Error")
    if not rows:
        return None
    if alone:
        return Table(headers[1:], [row[1:] for row in rows], "lrrr")
    return Table(headers, rows, "llrrr")


def _beside_the_reference(result: PairResult, given: PairQuantity) -> tuple[str, str]:
    if given.quantity != "destination":
        return _in_full(given.value, given.unit), _in_full(given.reference, given.unit)
    return (
        _point(result.method_lat, result.method_lon),
        _point(result.reference_lat, result.reference_lon),
    )


def _point(lat: float | None, lon: float | None) -> str:
    return "no answer" if lat is None or lon is None else point(lat, lon, digits=11)


def _in_full(value: float | None, unit: str) -> str:
    return "no answer" if value is None else number(value, ".6f", " km" if unit == "km" else "°")


def _error(given: PairQuantity) -> str:
    if given.value is None or given.error is None:
        return MISSING
    if given.unit == "km":
        return length(given.error, signed=given.quantity != "destination")
    if given.error == 0 and abs(remainder(given.value - given.reference, 360)) > 1e-3:
        return "not judged: no one direction is right here"
    return angle(given.error, signed=True)


def _missing(result: PairResult) -> Iterator[str]:
    """One call may give all the quantities, so the reason of the first is told once."""
    if result.reason:
        yield f"{result.method} has no answer here: it {result.reason}."
    for given in result.quantities[1:]:
        if given.reason not in (None, result.reason):
            name = QUANTITIES[given.quantity].words
            yield (
                f"{result.method} gives no {name} here: it {given.reason}; "
                f"the reference is {_in_full(given.reference, given.unit)}."
            )


def _budget(result: PairResult) -> Table:
    errors_km = [share.error_km for share in result.budget]
    errors = lengths("Error", errors_km, signed=True)
    if result.quantities[0].unit == "deg":
        errors = Column("Error", [angle(km / KM_PER_DEGREE, signed=True) for km in errors_km])
    return table(words(f"Budget of {result.method}", (x.cause for x in result.budget)), errors)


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
