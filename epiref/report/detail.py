"""The section of a report that describes one finding in detail."""

from collections.abc import Iterator, Sequence

from epiref.earth.pairs import format_pair
from epiref.evidence.results import Band, Cause, Finding
from epiref.plugins.quantities import DISTANCE, Quantity
from epiref.report import captions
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
    format_error,
    number,
    safe_names,
)
from epiref.report.remarks import detail_sentences, remarks_on, statistics_sentences
from epiref.report.sentences import brief_error, describe_pair, heading
from epiref.report.view import ResultView, results_of
from epiref.verdicts.entries import MethodEntry
from epiref.verdicts.report_data import Report


def findings_by_slug(report: Report) -> dict[str, Finding]:
    """Map a name that is safe in links and file names to each finding. The survey's come last."""
    findings = (*report.findings, *report.survey)
    slugs = safe_names(finding.claim or finding.method for finding in findings)
    return dict(zip(slugs, findings, strict=True))


def finding_section(
    finding: Finding, method: MethodEntry, slug: str, *, brief: bool, alone: bool
) -> Iterator[Block]:
    """Describe one finding: its method, its worst pair, its budget and its errors in bands.

    A `brief` section is for a terminal. `alone` says that the report has no other finding.
    """
    main, *others = results_of(finding)
    yield Heading(3, heading(finding), slug, fold=not alone, badge=finding.verdict)
    facts = {
        "Method:": method.name if finding.statement else "",
        "Source:": method.source,
        "Formula:": method.formula,
        "Note:": method.notes,
        "Reference:": f"the {finding.reference} on {finding.ellipsoid}; {finding.domain}",
    }
    yield Bullets([(label, text) for label, text in facts.items() if text])

    # In a terminal, and for a lone finding, the remarks have been shown with the verdict.
    remarks = remarks_on(finding)
    notes: list[str] = []
    if brief and alone:
        notes += statistics_sentences(finding)
    elif not brief and not alone:
        notes += [remark.text for remark in remarks]
    notes += detail_sentences(finding)
    if notes:
        yield Bullets([("", text) for text in notes])

    if finding.worst and not main.is_right:
        yield Paragraph(f"Worst pair: {describe_pair(finding.worst, main.quantity)}.")
        yield Code(finding.worst.replay)
    examples = [remark.example for remark in remarks if remark.example]
    if brief:  # the first example's replay has been shown with the verdict
        examples = examples[1:]
    if replays := [example.replay for example in examples if example != finding.worst]:
        yield Paragraph(f"To replay the {'other pairs' if brief else 'pairs'} named above:")
        yield from map(Code, dict.fromkeys(replays))

    if finding.where.by_distance:
        yield from _error_breakdown(finding, main.quantity, slug, brief=brief, alone=alone)
    elif main.quantity.recorded_as != DISTANCE:  # a direction has no budget and no figures
        yield from _quantity_summary(main)
    for result in others:
        yield from _quantity_summary(result)


def _error_breakdown(
    finding: Finding, quantity: Quantity, slug: str, *, brief: bool, alone: bool
) -> Iterator[Block]:
    """Show the main quantity's errors in figures, in a budget by cause, and in bands."""
    error = f"{quantity.words} error of {finding.method}"
    caption = f"The {error}, by length of line. {captions.conditions([finding])}"
    yield Figure(f"{slug}-distance", caption, headline=alone or bool(finding.claim))
    error += f" on {captions.ellipsoid_title(finding.ellipsoid)}"
    caption = f"The largest {error}, by epicentre latitude and azimuth. Hatched cells have no pair."
    yield Figure(f"{slug}-map", caption, headline=alone)
    if finding.by_station:
        caption = f"The largest {error}, at each station. {captions.COASTLINE_CREDIT}"
        yield Figure(f"{slug}-stations", caption, headline=True)
    if len(finding.budget) > 1 or finding.ellipsoid_cost:
        yield Heading(4, "Budget")
        if len(finding.budget) > 1:
            yield Figure(f"{slug}-budget", f"The {error}, by cause.", headline=alone)
        yield budget_table(finding.budget, quantity)
    if cost := finding.ellipsoid_cost:
        largest, rms = format_error(quantity, cost.max_km), format_error(quantity, cost.rms_km)
        at_worst = format_error(quantity, cost.at_worst_km, signed=True)
        yield Paragraph(
            f"Apart from these, the geodesic on {finding.ellipsoid} differs from that on wgs84 by "
            f"up to {largest}, RMS {rms}, and {at_worst} at the worst pair."
        )
    yield Heading(4, "Where")
    yield _band_table(quantity, "Distance, km", finding.where.by_distance)
    if not brief:
        yield _band_table(quantity, "Epicentre latitude, °", finding.where.by_latitude)
        yield _band_table(quantity, "Azimuth, °", finding.where.by_azimuth)


def budget_table(
    causes: Sequence[Cause], quantity: Quantity, *, name: str = "", caption: str = ""
) -> Table:
    """Tabulate how much each cause adds to the error."""
    unit = unit_for([max((cause.max_km for cause in causes), default=0)], quantity)
    return table(
        words("Cause", (c.cause for c in causes)),
        lengths("At the worst pair", (c.at_worst_km for c in causes), signed=True, unit=unit),
        lengths("Largest", (c.max_km for c in causes), unit=unit),
        lengths("RMS", (c.rms_km for c in causes), unit=unit),
        name=name,
        caption=caption,
    )


def _band_table(quantity: Quantity, header: str, bands: Sequence[Band]) -> Table:
    unit = unit_for((band.max_km for band in bands), quantity)
    percentages = [
        MISSING if band.max_relative is None else figure(100 * band.max_relative) for band in bands
    ]
    return table(
        words(header, (f"{band.low:,.5g} to {band.high:,.5g}" for band in bands)),
        lengths("Largest", (band.max_km for band in bands), unit=unit),
        Column("Relative, %", percentages),
        lengths("RMS", (band.rms_km for band in bands), unit=unit),
        counts("Pairs in the RMS", (band.short_pairs or band.fair_pairs for band in bands)),
    )


def _quantity_summary(result: ResultView) -> Iterator[Block]:
    """Summarise one quantity's errors in a paragraph, and in a table by distance."""
    quantity, worst = result.quantity, result.worst
    yield Heading(4, quantity.words.capitalize())
    text = f"Over {result.pairs:,} pairs, RMS {brief_error(quantity, result.rms)}."
    if result.is_right:
        text = f"Over {result.pairs:,} pairs, every answer is right."
    elif worst:
        size = brief_error(quantity, result.worst_size)
        depth = "" if worst.depth_km is None else f", {worst.depth_km:.4g} km deep"
        text += f" The worst is {size} off, at {format_pair(worst.pair)}{depth}."
    if result.unanswered:
        text += (
            f" No answer at {result.no_answer:,}, such as {format_pair(result.unanswered.pair)}."
        )
    yield Paragraph(text)
    if result.bands and not result.is_right:
        yield table_by_distance(result)


def table_by_distance(result: ResultView) -> Table:
    """Tabulate a quantity's largest error and its RMS in each band of distance."""
    quantity = result.quantity
    largest, rms = [band.max for band in result.bands], [band.rms for band in result.bands]
    distances = [f"{band.low_km:,.5g} to {band.high_km:,.5g}" for band in result.bands]
    columns = [words("Distance, km", distances)]
    for header, errors in (("Largest", largest), ("RMS", rms)):
        if quantity.is_direction:
            columns.append(Column(f"{header}, °", [number(error, ".3g") for error in errors]))
        else:
            columns.append(lengths(header, errors, unit=unit_for(largest, quantity)))
    return table(*columns)
