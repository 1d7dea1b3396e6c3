"""The section of a report that one finding gets."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from epiref.evidence.findings import Band, Cause, Finding, QuantityFinding
from epiref.report import sentences
from epiref.report.document import (
    Block,
    Bullets,
    Code,
    Figure,
    Heading,
    Paragraph,
    Table,
    length,
    percent,
    point_pair,
)
from epiref.verdicts.entries import MethodEntry


def slugs(findings: Sequence[Finding]) -> list[str]:
    """A distinct name for each finding that is safe in a file's name."""
    names: list[str] = []
    for finding in findings:
        base = "-".join(re.findall("[a-z0-9]+", (finding.claim or finding.method).lower()))[-48:]
        name = base.strip("-") or "method"
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def section(finding: Finding, method: MethodEntry, slug: str, *, brief: bool) -> Iterator[Block]:
    """A brief section leaves out the tables by latitude and azimuth."""
    yield Heading(3, sentences.title(finding))
    facts = {"Source:": method.source, "Formula:": method.formula, "Note:": method.notes}
    facts["Reference:"] = f"the {finding.reference} on {finding.ellipsoid}; {finding.domain}"
    yield Bullets([(lead, text) for lead, text in facts.items() if text])
    # In a terminal the remarks stand with the verdict, a few lines up.
    remarks = sentences.remarks(finding)
    if texts := [remark.text for remark in remarks if not brief] + sentences.details(finding):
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
        yield budget_table(finding.budget)
    if cost := finding.ellipsoid_cost:
        yield Paragraph(
            f"Apart from these, its ellipsoid ({cost.cause}) adds up to {length(cost.max_km)}, "
            f"RMS {length(cost.rms_km)}, and {length(cost.at_worst_km, signed=True)} at the "
            "worst pair."
        )
    yield Heading(4, "Where")
    yield _bands("Distance", " km", finding.where.by_distance)
    if not brief:
        yield _bands("Epicentre latitude", "°", finding.where.by_latitude)
        yield _bands("Azimuth", "°", finding.where.by_azimuth)


def budget_table(causes: Sequence[Cause], name: str = "") -> Table:
    rows = [
        (c.cause, length(c.at_worst_km, signed=True), length(c.max_km), length(c.rms_km))
        for c in causes
    ]
    return Table(("Cause", "At the worst pair", "Largest", "RMS"), rows, "lrrr", name)


def _bands(what: str, unit: str, bands: Sequence[Band]) -> Table:
    rows = [
        (
            f"{band.low:,.5g} to {band.high:,.5g}{unit}",
            length(band.max_km),
            percent(band.max_relative),
            length(band.rms_km),
            f"{band.short_pairs or band.fair_pairs:,}",
        )
        for band in bands
    ]
    return Table((what, "Largest", "Relative", "RMS", "Pairs in the RMS"), rows, "lrrrr")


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
    rows = [
        (f"{b.low_km:,.5g} to {b.high_km:,.5g} km", size(b.max), size(b.rms))
        for b in side.by_distance
    ]
    if rows:
        yield Table(("Distance", "Largest", "RMS"), rows, "lrr")
