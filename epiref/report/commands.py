"""The output of the smaller commands: `distance`, `methods`, `selftest` and `tables`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import remainder
from typing import TYPE_CHECKING

from epiref.earth.pairs import format_pair
from epiref.plugins.bounds import format_bound
from epiref.plugins.quantities import CENTRAL_ANGLE, DESTINATION, DISTANCE, QUANTITIES, Quantity
from epiref.report.columns import Column, lengths, table, words
from epiref.report.document import (
    MISSING,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Table,
    format_angle,
    format_error,
    format_point,
    length,
    number,
)

if TYPE_CHECKING:  # `epiref distance` must not wait for the other commands' modules
    from epiref.evidence.one_pair import PairQuantity, PairResult
    from epiref.papers.new_tables import TableRow
    from epiref.papers.tables import TableCheck
    from epiref.verdicts.entries import MethodEntry
    from epiref.verdicts.selftest import SelfTest


def distance(results: Sequence[PairResult]) -> Iterator[Block]:
    """Show what methods give for one pair: distances, other quantities, and missing answers."""
    shown = []
    for quantity in (DISTANCE, CENTRAL_ANGLE):
        rows = [result for result in results if _quantity_of(result.quantities[0]) == quantity]
        if rows:
            shown.append(_distance_table(rows, quantity, alone=len(results) == 1))
    if others := _other_quantities_table(results):
        shown.append(others)
    yield from shown
    if not any("Ellipsoid" in each.headers for each in shown):
        yield Paragraph(_name_the_ellipsoids(results))
    for result in results:
        if result.given_azimuth_deg is not None:
            yield Paragraph(
                f"{result.method} was sent {result.reference_km:.6f} km from point 1, at an "
                f"azimuth of {result.given_azimuth_deg:.6f}°, on {result.ellipsoid}."
            )
        yield from map(Paragraph, _missing_answer_sentences(result))
        if result.budget:
            yield _budget_table(result)


def _name_the_ellipsoids(results: Sequence[PairResult]) -> str:
    methods: dict[str, list[str]] = {}
    for result in results:
        methods.setdefault(result.ellipsoid, []).append(result.method)
    if len(methods) == 1:
        return f"The reference is on {results[0].ellipsoid}."
    parts = (f"on {ellipsoid} for {', '.join(names)}" for ellipsoid, names in methods.items())
    return f"The reference is {'; '.join(parts)}."


def _quantity_of(given: PairQuantity) -> Quantity:
    quantity = QUANTITIES[given.quantity]
    if quantity == DISTANCE and given.unit == "deg":
        return CENTRAL_ANGLE
    return quantity


def _distance_table(results: Sequence[PairResult], quantity: Quantity, *, alone: bool) -> Table:
    distances = [result.quantities[0] for result in results]
    errors = Column("Error", [_format_pair_error(given) for given in distances])
    extras = []
    if quantity == DISTANCE and not alone:
        errors = lengths("Error", (given.error for given in distances), signed=True)
        for header, values in (
            ("Azimuth, °", [result.azimuth_deg for result in results]),
            ("Hypocentral, km", [result.hypocentral_km for result in results]),
        ):
            if any(value is not None for value in values):
                extras.append(_decimal_column(header, values, 6))
    extras.append(words("Ellipsoid", (result.ellipsoid for result in results)))
    symbol, decimals = ("°", 8) if quantity.is_central_angle else ("km", 6)
    return table(
        words("Method", (result.method for result in results)),
        _decimal_column(f"Distance, {symbol}", [given.value for given in distances], decimals),
        _decimal_column(f"Reference, {symbol}", [given.reference for given in distances], decimals),
        errors,
        *extras[:2],  # more would not fit a terminal
    )


def _decimal_column(header: str, values: Sequence[float | None], decimals: int) -> Column:
    return Column(header, [number(value, f".{decimals}f") for value in values])


def _other_quantities_table(results: Sequence[PairResult]) -> Table | None:
    """Tabulate what is not a distance: all of it for one method, or the main one for several."""
    alone = len(results) == 1
    rows = []
    for result in results:
        shown = result.quantities if alone else result.quantities[:1]
        for given in shown:
            quantity = QUANTITIES[given.quantity]
            if quantity == DISTANCE:
                continue
            if quantity == DESTINATION:
                value = _format_destination(result.method_lat, result.method_lon)
                reference = _format_destination(result.reference_lat, result.reference_lon)
            else:
                value = _format_value(given.value, given.unit)
                reference = _format_value(given.reference, given.unit)
            name = quantity.words.capitalize()
            rows.append((result.method, name, value, reference, _format_pair_error(given)))
    if not rows:
        return None
    headers = ("Method", "Quantity", "It gives", "Reference", "Error")
    if alone:
        return Table(headers[1:], [row[1:] for row in rows], "lrrr")
    return Table(headers, rows, "llrrr")


def _format_destination(lat: float | None, lon: float | None) -> str:
    return "no answer" if lat is None or lon is None else format_point(lat, lon, digits=11)


def _format_value(value: float | None, unit: str) -> str:
    if value is None:
        return "no answer"
    return number(value, ".6f", " km" if unit == "km" else "°")


def _format_pair_error(given: PairQuantity) -> str:
    if given.value is None or given.error is None:
        return MISSING
    if given.unit == "km":
        return length(given.error, signed=_quantity_of(given) != DESTINATION)
    # Where no single direction is right, as at a pole, any answer is graded with an error of 0.
    if given.error == 0 and abs(remainder(given.value - given.reference, 360)) > 1e-3:
        return "not judged: no one direction is right here"
    return format_angle(given.error, signed=True)


def _missing_answer_sentences(result: PairResult) -> Iterator[str]:
    """Say why answers are missing. A reason shared with the main quantity is given only once."""
    if result.reason:
        yield f"{result.method} has no answer here: it {result.reason}."
    for given in result.quantities[1:]:
        if given.reason not in (None, result.reason):
            name = QUANTITIES[given.quantity].words
            yield (
                f"{result.method} gives no {name} here: it {given.reason}; "
                f"the reference is {_format_value(given.reference, given.unit)}."
            )


def _budget_table(result: PairResult) -> Table:
    causes = words(f"Budget of {result.method}", (share.cause for share in result.budget))
    errors_km = [share.error_km for share in result.budget]
    if result.quantities[0].unit == "km":
        return table(causes, lengths("Error", errors_km, signed=True))
    angles = [format_error(CENTRAL_ANGLE, km, signed=True) for km in errors_km]
    return table(causes, Column("Error", angles))


def methods(entries: Sequence[MethodEntry], broken: Mapping[str, str]) -> Iterator[Block]:
    """List the methods, their published claims, and the plugins that could not be loaded."""
    rows = [(m.name, m.ellipsoid, m.domain, m.source) for m in entries]
    yield Table(("Method", "Ellipsoid", "Valid domain", "Source"), rows, "llll")
    claims = []
    for method in entries:
        for claim in method.claims:
            name = f"{claim.id} †" if claim.variant else claim.id
            bound = format_bound(claim.bound_km, claim.bound_relative)
            claims.append((name, method.name, claim.domain, bound, claim.verdict))
    yield Table(("Claim", "Method", "Domain", "Bound", "On record"), claims, "lllrl")
    yield Paragraph("† The source's bound, put to a variant of its method.")
    if broken:
        yield Bullets([("broken", f"{name}: {reason}") for name, reason in broken.items()])


def selftest(result: SelfTest) -> Iterator[Block]:
    """Show how closely the reference agrees with each check, and which languages work."""
    rows = [
        (c.against, c.ellipsoid, c.library, f"{c.pairs:,}", f"{c.max_nm:.1f}")
        for c in result.checks
    ]
    yield Table(("Against", "Ellipsoid", "Library", "Pairs", "Largest, nm"), rows, "lllrr")
    worst = max(result.checks, key=lambda check: check.max_nm)
    is_under = result.max_nm < result.limit_nm
    yield Paragraph(
        f"The largest disagreement is {result.max_nm:.1f} nm, at {format_pair(worst.worst)}. "
        f"It {'is' if is_under else 'should be'} under {result.limit_nm:g} nm."
    )

    yield Paragraph("A known routine, called in each language:")
    items = []
    for each in result.languages:
        program = f", with {each.program}" if each.program else ""
        reason = f": {each.reason}" if each.reason else ""
        items.append((each.status, f"{each.language}{program}{reason}"))
    yield Bullets(items)

    failed = [each.language for each in result.languages if each.status == "failed"]
    if failed:
        yield Paragraph(
            f"Failed: trust no audit of a routine in {' or '.join(failed)} on this machine. "
            "Such code can still be audited as a program, with --command."
        )
    if not is_under:
        yield Paragraph("Failed: the reference is in doubt, so trust no audit on this machine.")
    if result.passed:
        yield Paragraph("Passed.")


def tables(check: TableCheck) -> Iterator[Block]:
    """Show which cells of the papers' printed tables differ from their recomputed values."""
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
    """Show a table like those in the papers, computed anew for an ellipsoid."""
    yield Paragraph(
        f"On {ellipsoid}: A and B are the km in a minute of longitude and of latitude, and φ − ψ "
        "is the geographic less the reduced latitude."
    )
    rows = [
        (r.latitude, f"{r.a_km:.4f}", f"{r.b_km:.4f}", f"{r.reduction_arcsec:.1f}") for r in table
    ]
    yield Table(("Latitude", "A, km", "B, km", "φ − ψ, ″"), rows, "rrrr")
