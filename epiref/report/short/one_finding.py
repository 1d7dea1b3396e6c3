"""The short answer for one method on one domain, which is also pytest's message of a failure."""

from collections.abc import Iterator, Sequence

from epiref.earth.pairs import format_pair
from epiref.evidence.results import Finding, Property, Witness
from epiref.plugins.snippets import METHODS_WITH_CODE
from epiref.report import summary
from epiref.report.document import Block, Bullets, Code, Paragraph, Table, format_error, length
from epiref.report.remarks import NO_CALLING_FITS, calling_sentences, range_sentences
from epiref.report.sentences import describe_example, verdict_lines
from epiref.report.short.causes import KEEPS_THE_BOUND, CauseRow, budget_rows, cause_rows
from epiref.report.short.fitting import (
    LINES_FOR_ONE_METHOD,
    count_of,
    left_out_sentence,
    longest_that_fits,
)
from epiref.report.view import ResultView, main_quantity, results_of

_ROWS_BEFORE_REMARKS = 3  # this many causes matter more than any optional remark
_ORDINARY_LINES_KM = (100, 10_000)  # on shorter or longer lines a direction is ill conditioned


def answer_for_one(
    finding: Finding,
    *,
    is_light: bool,
    opening: Sequence[tuple[str, str]] = (),
    inputs: Sequence[Block] = (),
    closing: Sequence[str] = (),
    verbose: str,
) -> list[Block]:
    """Lay out one finding in a screen.

    `opening` has any lines to go before the verdict, `inputs` the blocks on files and cases, and
    `closing` the sentences to go last. `verbose` is what the user types to see the rest.
    """
    lines = [*opening, *verdict_lines(finding, with_unbounded=False)]
    if is_light:
        lines.append(("light", summary.LIGHT_NOTE))
    top: list[Block] = [Bullets(lines)]
    if guesses := [*calling_sentences(finding, ["answers"]), *filter(None, [finding.hint])]:
        top.append(Paragraph(" ".join(guesses)))
    assumptions = [*calling_sentences(finding, ["names"]), *finding.assumptions]
    if finding.far_off:  # its faults and properties say nothing of a formula
        if not finding.hint:
            top.append(Paragraph(NO_CALLING_FITS))
        return [*top, *_worst_pair(finding), *_bullets(assumptions), *inputs]

    rows = cause_rows(finding) or budget_rows(finding)
    required = [*map(_describe_property, _decisive_properties(finding)), *assumptions]
    remarks = list(_optional_remarks(finding))

    def lay_out(optional_items: int) -> list[Block]:
        remark_count = min(max(optional_items - len(rows[:_ROWS_BEFORE_REMARKS]), 0), len(remarks))
        row_count = optional_items - remark_count
        left_out = left_out_sentence(
            verbose,
            "the tables",
            count_of(len(rows) - row_count, "cause"),
            count_of(len(remarks) - remark_count, "remark"),
            "the other details",
        )
        reference = f"Errors are against the {finding.reference} on {finding.ellipsoid}."
        return [
            *top,
            *_cause_table(rows[:row_count]),
            *_advice(finding, rows),
            *_worst_pair(finding),
            *_bullets([*required, *remarks[:remark_count]]),
            *inputs,
            Paragraph(" ".join([*closing, reference, left_out])),
        ]

    return longest_that_fits(lay_out, len(rows) + len(remarks), LINES_FOR_ONE_METHOD)


def _bullets(texts: Sequence[str]) -> list[Block]:
    return [Bullets([("", text) for text in texts])] if texts else []


def _cause_table(rows: Sequence[CauseRow]) -> Iterator[Block]:
    if any(row.remedy for row in rows):
        yield Table(("Cause", "Up to", "To mend it"), rows, "lrl")
    elif rows:
        yield Table(("Cause", "Up to"), [(row.cause, row.size) for row in rows], "lr")


def _advice(finding: Finding, rows: Sequence[CauseRow]) -> Iterator[Block]:
    """Offer the simplest formula that keeps the bound, as code in the user's language."""
    offered = next((x for x in finding.alternatives if x.method in METHODS_WITH_CODE), None)
    if offered is None:
        return
    # If some causes may stay, then mending the others is enough, and a new formula is a choice.
    can_be_mended = any(row.remedy == KEEPS_THE_BOUND for row in rows)
    text = f"{'Or' if can_be_mended else 'To keep the bound,'} use {offered.method}"
    if offered.method != "karney":
        text += f", which errs by up to {length(offered.max_km, digits=3)} here"
    elif finding.on_wgs84:
        text += f", with the constants of {finding.ellipsoid} in place of WGS84's"
    yield Paragraph(f"{text}:")
    yield Code(f"epiref methods {offered.method} --code {finding.language or 'LANGUAGE'}")


def _worst_pair(finding: Finding) -> Iterator[Block]:
    """Show one pair and its replay: of the quantity that fails the run, if any does."""
    main, *others = results_of(finding)
    refuted = [result for result in others if result.verdict == "refuted" and result.faults]
    pair: Witness | None = finding.worst
    lead, quantity = "Worst", main.quantity
    if refuted and main.verdict != "refuted":
        pair, quantity = refuted[0].faults[0].example, refuted[0].quantity
        lead = f"Its {quantity.words}"
    elif main.verdict == "refuted" and not _worst_breaks_the_bound(finding, main):
        pair, lead = finding.counterexample or finding.unanswered, "For example"
    elif main.is_right or pair is None:
        pair, lead = finding.unanswered, "For example"
    if pair:
        yield Paragraph(f"{lead}: {describe_example(pair, quantity)}.")
        yield Code(pair.replay)


def _worst_breaks_the_bound(finding: Finding, main: ResultView) -> bool:
    """Whether the largest error is itself a breach, which it may not be of a relative bound."""
    if finding.worst is None or main.bound is None:
        return False
    return main.worst_size > main.bound + (main.bound_relative or 0) * finding.worst.reference_km


def _decisive_properties(finding: Finding) -> list[Property]:
    """List the properties that fail the run, and those that cast doubt on the verdict itself."""
    names = {failure.name for failure in finding.failures if failure.kind == "property"}
    names.add("sets-its-values")
    return [each for each in finding.properties if not each.holds and each.name in names]


def _describe_property(broken: Property) -> str:
    if broken.example is None:
        return f"The property {broken.name} fails."
    where = format_pair(broken.example.pair)
    return f"The property {broken.name} fails: at {where} it {broken.example.detail}."


def _optional_remarks(finding: Finding) -> Iterator[str]:
    """Yield what else is worth a line, with the most important first."""
    main, *others = results_of(finding)
    if not main.causes:
        yield from (fault.sentence for fault in main.faults if fault.place and not fault.remedy)
    for result in others:
        if not result.bound:
            yield _describe_unbounded(result)
    yield from finding.observations
    decisive = _decisive_properties(finding)
    if broken := [
        each.name
        for each in finding.properties
        if not (each.holds or each.only_rounding or each.only_raises or each in decisive)
    ]:
        yield f"Properties that fail: {', '.join(broken)}."
    if main.verdict != "refuted" and not main.is_right:
        if finding.rms_km is not None:
            yield f"Its RMS error is {format_error(main_quantity(finding), main.rms, digits=3)}."
        yield from range_sentences(finding)


def _describe_unbounded(result: ResultView) -> str:
    """Sum up a further quantity that has no bound, such as the azimuth, in one sentence."""
    subject, quantity = f"Its {result.quantity.words}", result.quantity
    if result.worst is None:
        return f"{subject} is never given."
    worst = format_error(quantity, result.worst_size, digits=3)
    text = f"{subject} is right" if result.is_right else f"{subject} errs by up to {worst}"
    shortest_km, longest_km = _ORDINARY_LINES_KM
    bands = [x for x in result.bands if x.low_km >= shortest_km and x.high_km <= longest_km]
    usual = max((band.max for band in bands), default=result.worst_size)
    if usual < result.worst_size / 2 and not result.is_right:
        text = (
            f"{subject} errs by up to {format_error(quantity, usual, digits=3)} on lines of "
            f"{bands[0].low_km:,.0f} to {bands[-1].high_km:,.0f} km, and by {worst} on a line of "
            f"{length(result.worst.distance_km, digits=3)}"
        )
    if result.no_answer:
        text += f"; {result.no_answer:,} of {result.pairs:,} pairs get no answer"
    return f"{text}."
