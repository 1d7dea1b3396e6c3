"""The output of `epiref identify`."""

from collections.abc import Iterator, Sequence

from epiref.bulletins.identify import Answer, Identification, Outlier
from epiref.plugins.quantities import UNITS
from epiref.report import reading
from epiref.report.columns import Column, counts, lengths, table, words
from epiref.report.document import Block, Bullets, Heading, Paragraph, number

_MAX_OUTLIERS_LISTED = 30


def identify(result: Identification) -> Iterator[Block]:
    """Show which formula made a bulletin: the verdict, the files read, and then the evidence."""
    answers = [result, *result.also]
    if result.also:
        yield Bullets(
            [(a.verdict, f"in {UNITS[a.unit].words}: {_verdict_sentence(a)}") for a in answers]
        )
    else:
        yield Bullets([(result.verdict, _verdict_sentence(result))])
    yield from reading.files(result.files)
    for answer in answers:
        if result.also:
            yield Heading(3, f"In {UNITS[answer.unit].words}")
        yield from _evidence(answer)
    yield from reading.skipped(result.skipped)


def _verdict_sentence(result: Answer) -> str:
    fitting = [candidate for candidate in result.candidates if candidate.fits]
    names = ", ".join(
        f"karney on {c.ellipsoid}" if c.method == "karney" else c.method for c in fitting
    )
    if result.verdict == "none":
        return "no method gives these distances as they stand."
    if result.verdict == "ambiguous":
        return f"these rows cannot separate {names}. Longer lines or more digits would."
    return f"{result.answer} ({names})." if len(fitting) > 1 else f"{names}."


def _evidence(result: Answer) -> Iterator[Block]:
    """Show how rows were matched, how well each candidate fits, and the rows that do not."""
    printed = "with every digit"
    if result.precision > 1e-10:
        printed = f"{result.rounding} to {result.precision:g} {result.unit}"
    text = f"Rows: {result.rows:,}, {printed}. "
    text += f"A row matches within {result.tolerance:.3g} {result.unit}."
    if result.coarser_rows:
        text += f" Rows with fewer digits, which get more room: {result.coarser_rows:,}."
    if result.allowed_for:
        text += f" Allowed for: {', '.join(result.allowed_for)}."
    yield Paragraph(text)
    if result.explanations:
        yield Bullets([("fits" if e.fits else "closest", e.sentence) for e in result.explanations])

    # Show those that fit, a few runners-up, and all of the user's own methods.
    limit = max(sum(c.fits for c in result.candidates) + 3, 8)
    shown = [c for rank, c in enumerate(result.candidates) if rank < limit or not c.built_in]
    yield table(
        words("Method", (c.method for c in shown)),
        words("Ellipsoid", (c.ellipsoid for c in shown)),
        words("Fits", ("yes" if c.fits else "no" for c in shown)),
        counts("Rows matched", (c.matched for c in shown)),
        lengths("RMS", (c.rms_km for c in shown), digits=3),
    )
    if any(not c.fits and c.matched > result.rows / 2 for c in shown):
        yield Paragraph(
            "A method that matches most rows still does not fit if its misses are narrow, if its "
            "residuals grow with distance, or if another is far more likely."
        )
    if result.outliers:
        yield from _outlier_blocks(result.outliers, result.candidates[0].method)


def _outlier_blocks(outliers: Sequence[Outlier], method: str) -> Iterator[Block]:
    text = f"Rows that {method} does not match: {len(outliers):,}. The RMS leaves them out."
    if len(outliers) > _MAX_OUTLIERS_LISTED:
        text += f" The first {_MAX_OUTLIERS_LISTED} follow, and the JSON has all."
    yield Paragraph(text)
    rows = outliers[:_MAX_OUTLIERS_LISTED]
    in_one_file = len({outlier.file for outlier in outliers}) == 1
    if in_one_file and rows[0].line:
        where = Column("Line", [str(row.line) for row in rows])
    else:
        where = words("File", (f"{row.file}:{row.line}" if row.line else row.file for row in rows))
    yield table(
        where,
        words("Station", (row.name for row in rows)),
        Column("Printed", [f"{row.printed:.10g}" for row in rows]),
        Column("Computed", [number(row.computed, ".7g") for row in rows]),
        lengths("Difference", (row.residual_km for row in rows), signed=True),
    )
