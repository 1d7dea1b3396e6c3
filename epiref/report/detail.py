"""The section of a report that one finding gets."""

from collections.abc import Iterator, Sequence
from functools import partial

from epiref.earth.pairs import point_pair
from epiref.evidence.results import Band, Cause, Finding, QuantityFinding
from epiref.plugins.quantities import (
    QUANTITIES,
)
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
    number,
    safe_names,
)
from epiref.report.labels import error_size, heading
from epiref.report.remarks import details, remarks_on, statistics
from epiref.verdicts.entries import MethodEntry
from epiref.verdicts.report_data import Report


def by_slug(report: Report) -> dict[str, Finding]:
    """Every finding, the survey's last, by the name that its links and figures have."""
    findings = (*report.findings, *report.survey)
    slugs = safe_names(finding.claim or finding.method for finding in findings)
    return dict(zip(slugs, findings, strict=True))


def section(
    finding: Finding, method: MethodEntry, slug: str, *, brief: bool, alone: bool
) -> Iterator[Block]:
    """A brief section leaves out the tables by latitude and azimuth."""
    yield Heading(3, heading(finding), slug, fold=not alone, badge=finding.verdict)
    facts = {"Method:": method.name if finding.statement else "", "Source:": method.source}
    facts |= {"Formula:": method.formula, "Note:": method.notes}
    facts["Reference:"] = f"the {finding.reference} on {finding.ellipsoid}; {finding.domain}"
    yield Bullets([(lead, text) for lead, text in facts.items() if text])
    yield from _notes(finding, brief=brief, alone=alone)
    yield from _replays(finding, brief=brief)
    if finding.where.by_distance:
        yield from _distance_errors(finding, slug, brief=brief)
    for side in finding.quantities:
        if side.quantity != finding.quantity or not finding.where.by_distance:
            yield from _other_quantity(side)


def _notes(finding: Finding, *, brief: bool, alone: bool) -> Iterator[Block]:
    """In a terminal, and for a lone finding, the remarks already stand with the verdict."""
    texts: list[str] = []
    if brief and alone:
        texts += statistics(finding)
    elif not brief and not alone:
        texts += [remark.text for remark in remarks_on(finding)]
    texts += details(finding)
    if texts:
        yield Bullets([("", text) for text in texts])


def _replays(finding: Finding, *, brief: bool) -> Iterator[Block]:
    if finding.worst and not sentences.is_right(finding):
        yield Paragraph(f"Worst pair: {sentences.witness(finding.worst)}.")
        yield Code(finding.worst.replay)
    examples = [remark.example for remark in remarks_on(finding) if remark.example]
    if brief:  # the first stands with the verdict
        examples = examples[1:]
    if replays := [x.replay for x in examples if x != finding.worst]:
        yield Paragraph(f"To replay the {'other pairs' if brief else 'pairs'} named above:")
        yield from map(Code, dict.fromkeys(replays))


def _distance_errors(finding: Finding, slug: str, *, brief: bool) -> Iterator[Block]:
    name, size = finding.method, partial(error_size, finding)
    caption = f"The error of {name} against distance."
    yield Figure(f"{slug}-distance", caption, headline=bool(finding.claim))
    caption = "The largest error by epicentre latitude and azimuth. Grey has no pair."
    yield Figure(f"{slug}-map", caption)
    if finding.by_station:
        caption = f"The largest error of {name} at each station."
        yield Figure(f"{slug}-stations", caption, headline=True)
    if len(finding.budget) > 1 or finding.ellipsoid_cost:
        yield Heading(4, "Budget")
        if len(finding.budget) > 1:
            yield Figure(f"{slug}-budget", "The error by its causes.")
        yield budget_table(finding.budget, angular=finding.angular)
    if cost := finding.ellipsoid_cost:
        yield Paragraph(
            f"Apart from these, its ellipsoid ({cost.cause}) adds up to {size(cost.max_km)}, "
            f"RMS {size(cost.rms_km)}, and {size(cost.at_worst_km, signed=True)} at the "
            "worst pair."
        )
    yield Heading(4, "Where")
    yield _band_table(finding, "Distance, km", finding.where.by_distance)
    if not brief:
        yield _band_table(finding, "Epicentre latitude, °", finding.where.by_latitude)
        yield _band_table(finding, "Azimuth, °", finding.where.by_azimuth)


def budget_table(causes: Sequence[Cause], *, name: str = "", angular: bool = False) -> Table:
    unit = unit_for([max((c.max_km for c in causes), default=0)], angular=angular)
    return table(
        words("Cause", (c.cause for c in causes)),
        lengths("At the worst pair", (c.at_worst_km for c in causes), signed=True, unit=unit),
        lengths("Largest", (c.max_km for c in causes), unit=unit),
        lengths("RMS", (c.rms_km for c in causes), unit=unit),
        name=name,
    )


def _band_table(finding: Finding, what: str, bands: Sequence[Band]) -> Table:
    unit = unit_for((band.max_km for band in bands), angular=finding.angular)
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


def _other_quantity(side: QuantityFinding) -> Iterator[Block]:
    size = partial(sentences.size, side)
    yield Heading(4, QUANTITIES[side.quantity].words.capitalize())
    text, worst = f"Over {side.pairs:,} pairs, RMS {size(side.rms)}.", side.worst
    if sentences.is_right(side):
        text = f"Over {side.pairs:,} pairs, every answer is right."
    elif worst:
        deep = "" if worst.depth_km is None else f", {worst.depth_km:.4g} km deep"
        text += (
            f" The worst is {size(abs(worst.error or 0))} off, at {point_pair(worst.pair)}{deep}."
        )
    if side.unanswered:
        text += f" No answer at {side.no_answer:,}, such as {point_pair(side.unanswered.pair)}."
    yield Paragraph(text)
    if side.by_distance and not sentences.is_right(side):
        yield _quantity_table(side)


def _quantity_table(side: QuantityFinding) -> Table:
    bands = side.by_distance
    largest, rms = [band.max for band in bands], [band.rms for band in bands]

    def column(header: str, values: Sequence[float | None]) -> Column:
        if side.unit == "km":
            return lengths(header, values, unit=unit_for(largest))
        return Column(f"{header}, °", [number(x, ".3g") for x in values])

    distances = words("Distance, km", (f"{b.low_km:,.5g} to {b.high_km:,.5g}" for b in bands))
    return table(distances, column("Largest", largest), column("RMS", rms))
