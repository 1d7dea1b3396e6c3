"""The section of a report that one finding gets."""

from collections.abc import Iterator, Sequence
from functools import partial

from epiref.earth.pairs import point_pair
from epiref.evidence.findings import Band, Cause, Finding, QuantityFinding
from epiref.report import sentences
from epiref.report.columns import Column, counts, figure, lengths, table, unit_for, words
from epiref.report.document import (
    MISSING,
    Block,
    Bullets,
    Code,
    Figure,
    Heading,
    Paragraph,
    Table,
    length,
    number,
    safe_names,
)
from epiref.report.remarks import details, remarks_on, statistics
from epiref.verdicts.entries import MethodEntry


def slugs(findings: Sequence[Finding]) -> list[str]:
    return safe_names(finding.claim or finding.method for finding in findings)


def section(
    finding: Finding, method: MethodEntry, slug: str, *, brief: bool, alone: bool
) -> Iterator[Block]:
    """A brief section leaves out the tables by latitude and azimuth."""
    yield Heading(3, sentences.title(finding), slug, fold=not alone, badge=finding.verdict)
    facts = {"Source:": method.source, "Formula:": method.formula, "Note:": method.notes}
    facts["Reference:"] = f"the {finding.reference} on {finding.ellipsoid}; {finding.domain}"
    yield Bullets([(lead, text) for lead, text in facts.items() if text])
    # In a terminal the remarks stand with the verdict, a few lines up.
    remarks = remarks_on(finding)
    texts = [] if brief or alone else [remark.text for remark in remarks]
    texts += statistics(finding) if brief and alone else []
    if texts := texts + details(finding):
        yield Bullets([("", text) for text in texts])
    if finding.worst:
        yield Paragraph(f"Worst pair: {sentences.witness(finding.worst)}.")
        yield Code(finding.worst.replay)
    examples = [remark.example for remark in remarks if remark.example][brief:]
    if replays := [x.replay for x in examples if x != finding.worst]:
        yield Paragraph(f"To replay the {'other ' * brief}pairs named above:")
        yield from map(Code, dict.fromkeys(replays))
    if finding.where.by_distance:
        yield from _lengths(finding, slug, brief=brief)
    for side in finding.quantities:
        if side.quantity != finding.quantity or not finding.where.by_distance:
            yield from _side(side)


def _lengths(finding: Finding, slug: str, *, brief: bool) -> Iterator[Block]:
    name = finding.claim or finding.method
    yield Figure(f"{slug}-distance", f"{name}: error against distance.", bool(finding.claim))
    yield Figure(
        f"{slug}-map", f"{name}: largest error by epicentre latitude and azimuth; grey has no pair."
    )
    if finding.by_station:
        yield Figure(f"{slug}-stations", f"{name}: largest error at each station.", True)
    if len(finding.budget) > 1 or finding.ellipsoid_cost:
        yield Heading(4, "Budget")
        if len(finding.budget) > 1:
            yield Figure(f"{slug}-budget", f"{name}: the error by its causes.")
        yield budget_table(finding.budget)
    if cost := finding.ellipsoid_cost:
        yield Paragraph(
            f"Apart from these, its ellipsoid ({cost.cause}) adds up to {length(cost.max_km)}, "
            f"RMS {length(cost.rms_km)}, and {length(cost.at_worst_km, signed=True)} at the "
            "worst pair."
        )
    yield Heading(4, "Where")
    yield _bands("Distance, km", finding.where.by_distance)
    if not brief:
        yield _bands("Epicentre latitude, °", finding.where.by_latitude)
        yield _bands("Azimuth, °", finding.where.by_azimuth)


def budget_table(causes: Sequence[Cause], name: str = "") -> Table:
    unit = unit_for([max((c.max_km for c in causes), default=0)])
    return table(
        words("Cause", (c.cause for c in causes)),
        lengths("At the worst pair", (c.at_worst_km for c in causes), signed=True, unit=unit),
        lengths("Largest", (c.max_km for c in causes), unit=unit),
        lengths("RMS", (c.rms_km for c in causes), unit=unit),
        name=name,
    )


def _bands(what: str, bands: Sequence[Band]) -> Table:
    unit = unit_for(band.max_km for band in bands)
    return table(
        words(what, (f"{band.low:,.5g} to {band.high:,.5g}" for band in bands)),
        lengths("Largest", (band.max_km for band in bands), unit=unit),
        Column(
            "Relative, %",
            [MISSING if b.max_relative is None else figure(100 * b.max_relative) for b in bands],
        ),
        lengths("RMS", (band.rms_km for band in bands), unit=unit),
        counts("Pairs in the RMS", (band.short_pairs or band.fair_pairs for band in bands)),
    )


def _side(side: QuantityFinding) -> Iterator[Block]:
    size = partial(sentences.size, side)
    yield Heading(4, "Hypocentral distance" if side.unit == "km" else side.quantity.capitalize())
    text = f"Over {side.pairs:,} pairs, RMS {size(side.rms)}."
    if worst := side.worst:
        deep = "" if worst.depth_km is None else f", {worst.depth_km:.4g} km deep"
        text += (
            f" The worst is {size(abs(worst.error or 0))} off, at {point_pair(worst.pair)}{deep}."
        )
    if side.unanswered:
        text += f" No answer at {side.no_answer:,}, such as {point_pair(side.unanswered.pair)}."
    yield Paragraph(text)
    if bands := side.by_distance:
        columns: dict[str, list[float | None]] = {
            "Largest": [b.max for b in bands],
            "RMS": [b.rms for b in bands],
        }
        yield table(
            words("Distance, km", (f"{b.low_km:,.5g} to {b.high_km:,.5g}" for b in bands)),
            *(
                lengths(header, values, unit=unit_for(columns["Largest"]))
                if side.unit == "km"
                else Column(f"{header}, °", [number(x, ".3g") for x in values])
                for header, values in columns.items()
            ),
        )
