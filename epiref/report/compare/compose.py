"""The short answer and the full report of a comparison, as lists of blocks."""

from collections import Counter
from collections.abc import Iterator

from epiref.evidence.results import Finding, Witness
from epiref.report import reading, summary
from epiref.report.compare import table
from epiref.report.document import Block, Bullets, Code, Figure, Heading, Paragraph
from epiref.report.remarks import NO_CALLING_FITS, calling_sentences
from epiref.report.sentences import describe_example
from epiref.report.short.fitting import LINES_FOR_SEVERAL, left_out_sentence, longest_that_fits
from epiref.report.view import main_quantity
from epiref.verdicts.compare import Cell, ComparisonReport


def short_answer(report: ComparisonReport, verbose: str = "--verbose") -> list[Block]:
    """Lay out a comparison in one screen. With many methods it shows only their worst errors."""
    failing = [each for each in _judged_cells(report) if each[0].verdict == "refuted"]
    examples = list(_example(*failing[0])) if failing else []

    def lay_out(with_statistics: int) -> list[Block]:
        statistics = "" if with_statistics else "the RMS, the bias"
        closing = [
            *summary.footnotes(report.findings),
            left_out_sentence(verbose, statistics, "each cell's worst pair"),
            "For a method's causes, audit it alone.",
        ]
        return [
            _verdict(report),
            table.error_table(report, worst_only=not with_statistics),
            Paragraph(" ".join(table.notes(report))),
            *examples,
            *_assumptions(report),
            *reading.files_in_brief(report.files, report.skipped),
            Paragraph(" ".join(closing)),
        ]

    return longest_that_fits(lay_out, 1, LINES_FOR_SEVERAL)


def document(report: ComparisonReport, *, titled: bool = True) -> list[Block]:
    """Lay out the full report: the verdict, the table, the figure, and each cell's worst pair."""
    figure_caption = (
        "The largest error found at each distance, against "
        f"{table.describe_reference(report)}. Vertical lines divide the bands of the table."
    )
    blocks: list[Block] = [Heading(1, "epiref report"), Heading(2, "Verdicts")] if titled else []
    blocks += [
        _verdict(report),
        *_assumptions(report),
        *reading.files(report.files),
        *reading.skipped(report.skipped),
        Heading(2, "Errors by distance"),
        Paragraph(table.caption(report), repeats_caption=True),
        table.error_table(report),
        Figure(table.NAME, figure_caption, headline=True),
        Heading(2, "The worst pairs"),
    ]
    for cell, finding in _judged_cells(report):
        for pair in filter(None, [finding.worst, finding.unanswered]):
            blocks += _show_pair(cell, finding, pair)
    origin = report.provenance
    versions = ", ".join(f"{name} {version}" for name, version in origin.versions.items())
    made_with = f"epiref {origin.epiref}, seed {origin.seed}; {versions}."
    return [*blocks, Heading(2, "Made with"), Paragraph(made_with)]


def _judged_cells(report: ComparisonReport) -> list[tuple[Cell, Finding]]:
    return [(x, report.findings[x.finding]) for x in report.cells if x.finding is not None]


def _verdict(report: ComparisonReport) -> Bullets:
    """Give the verdict on the whole table, which is that of its worst cell."""
    counts = Counter(finding.verdict for finding in report.findings)
    verdict = next(x for x in ("refuted", "incomplete", "confirmed", "measured") if x in counts)
    text = f"Errors against {table.describe_reference(report)}."
    if bound := table.describe_bound(report):
        text = (
            f"Cells within {bound} of {table.describe_reference(report)}: "
            f"{counts['confirmed']} of {len(report.findings)}."
        )
    lines: list[tuple[str, str]] = [(verdict, text)]
    if far_off := dict.fromkeys(f.method for f in report.findings if f.far_off):
        failure = ("failed", f"The answers of {', '.join(far_off)} are far off, as it was called.")
        lines.insert(0 if verdict == "measured" else 1, failure)
    if summary.is_light(report):
        lines.append(("light", summary.LIGHT_NOTE))
    return Bullets(lines)


def _assumptions(report: ComparisonReport) -> Iterator[Block]:
    """Say how each method was called, where that was not the user's own choice."""
    sentences: dict[str, list[str]] = {}
    advice: dict[str, str] = {}  # one is enough, though each band may have its own figures
    for finding in report.findings:
        said = sentences.setdefault(finding.method, [])
        said += [*calling_sentences(finding), *finding.assumptions]
        if finding.hint or finding.far_off:
            advice.setdefault(finding.method, finding.hint or NO_CALLING_FITS)
    items = []
    for name, said in sentences.items():
        if text := " ".join(filter(None, [*dict.fromkeys(said), advice.get(name)])):
            items.append(("", f"{name}: {text}"))
    if items:
        yield Bullets(items)


def _example(cell: Cell, finding: Finding) -> Iterator[Block]:
    """Show a pair that breaks the bound: the worst, unless only others do."""
    is_over = finding.margin_km is not None and finding.margin_km < 0 and not finding.bound_relative
    if pair := finding.worst if is_over else finding.counterexample:
        yield from _show_pair(cell, finding, pair)


def _show_pair(cell: Cell, finding: Finding, pair: Witness) -> Iterator[Block]:
    example = describe_example(pair, main_quantity(finding))
    yield Paragraph(f"{cell.method}, {table.band_name(cell)}: {example}.")
    yield Code(pair.replay)
